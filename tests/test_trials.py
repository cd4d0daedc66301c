"""The batched polish, against closed forms and brute force."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import otcanonical as otc
from benchmarks.generator import generate
from otcanonical.classes.inputs import Inputs
from otcanonical.problem.grid import Grid
from otcanonical.problem.model import Budget, Limits, Model
from otcanonical.search.trials import interior
from otcanonical.search.trials.layout import Layout
from tests import reference as ref

TIGHT = interior.Tolerance(1e-3, 1e-10, 1e-12)


def grid_of(function, table):
    return Grid(Model(function, Budget(Limits())), Inputs(ref.admissible(table)).problem)


def nearest_with_sum(targets, totals):
    """Minimise the distance to each row of targets, over 0 ≤ v ≤ 2 with a given sum."""

    def evaluate(members, v):
        gaps, rows = v - targets[members], v.sum(axis=1, keepdims=True) - totals[members, None]
        return interior.Evaluation((gaps**2).sum(axis=1) / 2, gaps, rows, np.ones((len(v), 1, v.shape[1])))

    return interior.minimise(evaluate, 0 * targets, 0 * targets + 2, 1, np.full(len(targets), np.inf), None, TIGHT)


@given(st.integers(0, 2**32), st.integers(2, 8))
def test_projections_on_the_simplex_agree_with_the_sorting_formula(seed, size):
    targets = np.random.default_rng(seed).normal(size=(5, size))
    shifts = ((np.cumsum(-np.sort(-targets), axis=1) - 1) / np.arange(1, size + 1)).max(axis=1, keepdims=True)
    found = nearest_with_sum(targets, np.ones(5))
    assert found.variables == pytest.approx(np.maximum(targets - shifts, 0), abs=1e-3)
    assert found.objectives == pytest.approx((np.minimum(shifts, targets) ** 2).sum(axis=1) / 2, abs=1e-7)


def test_an_impossible_programme_is_doubted_and_leaves_the_others_alone():
    found = nearest_with_sum(np.zeros((2, 3)), np.array([7.0, 1.5]))
    assert found.doubts[0] > 1 and found.doubts[1] < 1e-9 and found.variables[1] == pytest.approx(0.5, abs=1e-5)


def test_the_flat_rows_hold_for_measures_of_each_class_and_for_no_other():
    grid = grid_of(ref.total, [(0, 1, [0.5, 1 / 3, 0.25]), (1e6, 1e6 + 2, [1e6 + 0.5]), (-3, 9, [(0, 1), (2, 3)])])
    layout, drawn = Layout(grid), grid.problem.draw(20, np.random.default_rng(0))
    atoms, weights = np.hstack(drawn.atoms), np.hstack(drawn.weights)
    right, wrong = ((layout.rows(x)[0] @ weights[:, :, None])[:, :, 0] - layout.targets for x in (atoms, atoms + 0.1))
    assert right[:, : layout.exact_rows] == pytest.approx(0, abs=1e-8) and right.min() > -1e-8
    assert np.abs(wrong[:, : layout.exact_rows]).max(axis=1).min() > 0.01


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
