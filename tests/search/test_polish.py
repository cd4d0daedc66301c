"""The batched polish, against closed forms and brute force."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import otcanonical as otc
from benchmarks.generator import generate
from otcanonical.classes.inputs import Inputs
from otcanonical.problem.constraints import Constraint
from otcanonical.problem.functionals.means import Expectation, OutputMoment
from otcanonical.problem.functionals.tails import Probability, Quantile
from otcanonical.problem.functionals.variance import Variance
from otcanonical.problem.grid import Grid
from otcanonical.problem.model import Budget, Limits, Model
from otcanonical.search.polishing import interior
from otcanonical.search.polishing.layout import Layout
from otcanonical.search.polishing.polish import trials_of
from otcanonical.search.polishing.programme import Programme, Stage
from tests import reference as ref

TIGHT = interior.Tolerance(1e-3, 1e-10, 1e-12, 60)


def grid_of(function, table):
    return Grid(Model(function, Budget(Limits())), Inputs(ref.admissible(table)).problem)


def nearest_with_sum(targets, totals):
    """Minimise the distance to each row of targets, over 0 ≤ v ≤ 2 with a given sum."""

    def evaluate(members, v):
        gaps = v - targets[members]
        values, slopes = (
            np.column_stack([(gaps**2).sum(axis=1) / 2, v.sum(axis=1)]),
            np.stack([gaps, 1 + 0 * v], axis=1),
        )
        return interior.Evaluation(values, slopes, np.zeros(values.shape, dtype=bool))

    low, high = (np.column_stack([np.full(len(totals), end), totals]) for end in (-np.inf, np.inf))
    box = interior.Box(0 * targets, 0 * targets, 0 * targets + 2, 0 * targets + 1)
    return interior.minimise(evaluate, low, high, box, np.full(len(targets), np.inf), TIGHT)


@given(st.integers(0, 2**32), st.integers(2, 8))
def test_projections_on_the_simplex_agree_with_the_sorting_formula(seed, size):
    targets = np.random.default_rng(seed).normal(size=(5, size))
    shifts = ((np.cumsum(-np.sort(-targets), axis=1) - 1) / np.arange(1, size + 1)).max(axis=1, keepdims=True)
    found = nearest_with_sum(targets, np.ones(5))
    assert found.states == pytest.approx(np.maximum(targets - shifts, 0), abs=1e-3)
    assert found.objectives == pytest.approx((np.minimum(shifts, targets) ** 2).sum(axis=1) / 2, abs=1e-7)


def test_an_impossible_programme_is_doubted_and_leaves_the_others_alone():
    found = nearest_with_sum(np.zeros((2, 3)), np.array([7.0, 1.5]))
    assert found.doubts[0] > 1 and found.doubts[1] < 1e-9 and found.states[1] == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize("risk", [Probability(2.0, True, False), Quantile(0.8), Expectation(), Variance()])
def test_the_slopes_of_every_row_are_those_of_its_values(risk):
    classes = [otc.MomentClass(0, 1, [0.5, 1 / 3, 0.25]), otc.MomentClass(-3, 9, [(0, 1), (2, 3)])]
    inputs = otc.AdmissibleSet([*classes, otc.MomentClass(0, 2, [0.5]), otc.MomentClass(0, 2, [1, 1.2])])
    inputs.addDependence([2, 3])
    problem = Inputs(inputs).problem.constrained([Constraint(OutputMoment(2), 1, 9)])
    grid = Grid(Model(lambda x: x[:, 0] * x[:, 2] + np.sin(x[:, 1]) + x[:, 3] ** 2, Budget(Limits())), problem)
    layout, rng = Layout(grid), np.random.default_rng(0)
    drawn, lines = problem.draw(5, rng), np.arange(5)
    trials = trials_of(
        layout, risk, np.hstack(drawn.atoms), np.hstack(drawn.weights), lines, np.full(5, 2.0), np.full(5, 0.1)
    )
    programme = Programme(layout, risk, trials, np.ones(5), Stage.ROUGH)
    origin, units = programme.variables.origin, programme.variables.units
    here = programme.evaluate(lines, origin)
    # The move keeps each block's mass, as the slopes in the weights are for laws.
    move = 1e-6 * rng.random(origin.shape) * (units > 0)
    for start, end in pairwise(layout.count + layout.block_starts):
        move[:, start:end] -= origin[:, start:end] * move[:, start:end].sum(axis=1, keepdims=True)
    there = programme.evaluate(lines, origin + move)
    expected = (here.slopes @ move[:, :, None])[..., 0]
    assert (there.values - here.values)[~there.is_new] == pytest.approx(expected[~there.is_new], rel=0.01, abs=2e-9)


def test_a_line_of_a_large_grid_gives_the_mean_that_its_cells_do():
    grid = grid_of(lambda x: np.sin(x @ np.arange(1.0, 10)), [(0, 1, [0.4, 0.2])] * 9)
    population = grid.problem.draw(12, np.random.default_rng(0))
    values, odds = grid.line(population, 4, population.points([4]))
    law = grid.law(population)
    means = np.einsum("bk,bks,bs->b", population.weights[4], values, odds)
    assert means == pytest.approx((law.values * law.weights).sum(axis=1), abs=1e-12)


@settings(max_examples=10)
@given(st.lists(st.floats(0.1, 0.6), min_size=2, max_size=4), st.floats(0.65, 0.95))
def test_a_parallel_system_whose_optimum_is_on_a_kink_gives_markovs_product(means, threshold):
    model = otc.VectorizedFunction(len(means), lambda x: x.min(axis=1))
    inputs = ref.admissible([(0, 1, [mean]) for mean in means])
    found = ref.solved(otc.RobustProbabilityAlgorithm(model, inputs, ">=", threshold)).getProbability()
    assert found == pytest.approx(np.prod(np.divide(means, threshold)), rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_step_that_barely_passes_the_threshold_counts_in_full(seed):
    """The steps must add up to 12, and Markov's inequality gives the most mass that each input can put on its own."""
    model = otc.VectorizedFunction(2, lambda x: np.floor(7 * x).clip(0, [7, 6]).sum(axis=1))
    algorithm = otc.RobustProbabilityAlgorithm(model, ref.admissible([(0, 1, [0.3]), (0, 1, [0.05])]), ">=", 11.999)
    steps = [(0.3 * 7 / k) * (0.05 * 7 / (12 - k)) for k in (6, 7)]
    assert ref.solved(algorithm, seed=seed).getProbability() >= max(steps) * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_narrow_peak_on_a_monotone_model_is_not_passed_over(seed):
    """All the mass can sit on the peak, which is at the means. Without it, the answer would be under a half."""

    def peaked(x):
        return x.sum(axis=1) + 2 * np.exp(-np.square((x - [0.37, 0.61]) / 0.008).sum(axis=1))

    inputs = ref.admissible([(0, 1, [0.37]), (0, 1, [0.61])])
    algorithm = otc.RobustProbabilityAlgorithm(otc.VectorizedFunction(2, peaked), inputs, ">=", 1.9)
    assert ref.solved(algorithm, seed=seed).getProbability() == pytest.approx(1)


@pytest.mark.parametrize("upper", [30, 1000])
def test_a_staircase_under_wide_bounds_reaches_a_law_made_by_hand(upper):
    """Cantelli's law on the first input, and the second on 0, 3 and the point that its moments then ask."""
    model = otc.VectorizedFunction(2, lambda x: x[:, 0] + np.floor(x[:, 1]))
    first, low = 1 / (1 + 2.5**2), -1.7724
    below, above = 1 / (low * (low - 3)), 1 / (3 * (3 - low))
    algorithm = otc.RobustProbabilityAlgorithm(model, ref.admissible([(-5, upper, [0, 1])] * 2), ">", 2.5)
    assert ref.solved(algorithm).getProbability() > 0.9999 * (first * (1 - below) + (1 - first) * above)


@pytest.mark.parametrize("seed", range(3))
def test_a_resonance_on_a_slope_reaches_cantellis_bound(seed):
    model = otc.VectorizedFunction(2, lambda x: 10 / (1 + ((x[:, 0] - 7.3) / 1e-4) ** 2) + x @ [0.1, 0.01])
    algorithm = otc.RobustProbabilityAlgorithm(model, ref.admissible([(0, 10, [5, 26]), (0, 1, [0.5])]), ">", 5.73)
    assert ref.solved(algorithm, seed=seed).getProbability() == pytest.approx(1 / (1 + 2.3**2), rel=1e-3)


def test_failures_on_both_sides_reach_chebyshevs_bound():
    model = otc.VectorizedFunction(2, lambda x: np.abs(x).max(axis=1))
    inputs = ref.admissible([(-1e4, 1e4, [0, variance]) for variance in (4, 9)])
    found = ref.solved(otc.RobustProbabilityAlgorithm(model, inputs, ">", 20)).getProbability()
    assert found == pytest.approx(1 - (1 - 4 / 400) * (1 - 9 / 400), rel=1e-4)


@pytest.mark.parametrize("seed", [0, 9, 20])
def test_a_tail_that_can_just_reach_its_mass_and_no_more_does_not_hide_the_true_optimum(seed):
    """On this staircase, one step higher holds a mass of 0.1 at most, and the quantile needs more than that."""
    result = ref.solved(generate(958).algorithm, seed=seed)
    law = result.getExtremalDistribution()
    outputs = np.ravel(generate(958).algorithm.getModel()(law.getSupport()))
    assert np.array(law.getProbabilities()) @ (outputs > 0.22) > 0.1 and result.getQuantile() > 0.22
