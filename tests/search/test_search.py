"""What the search promises beyond its optimum: few calls, an answer on any budget, and plain results."""

import os
import subprocess
import sys

import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st

import otcanonical as otc
from benchmarks.generator import generate
from benchmarks.hard_cases import fire_satellite, hard_cases
from otcanonical.algorithms.setting import Setting
from otcanonical.classes.inputs import Inputs
from otcanonical.models.formula_model import FormulaModel
from otcanonical.problem.functionals.tails import Probability
from otcanonical.problem.grid import Grid
from otcanonical.problem.model import Budget, Limits, Model
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.lines import interpolated
from otcanonical.search.settings import Settings
from otcanonical.search.solve import Options, Task, solve
from otcanonical.search.surveying.survey import survey
from tests import reference as ref


def surveyed(function, size):
    grid = Grid(Model(function, Budget(Limits())), Inputs(ref.admissible([(0, 1, [0.4, 0.2])] * size)).problem)
    return survey(grid, np.inf, np.random.default_rng(0))


@pytest.mark.parametrize(("name", "seed"), [("branches", 0), ("branches", 1), ("branches", 2), ("frame", 0)])
def test_problems_whose_widest_basin_is_not_the_best(name, seed):
    algorithm, best = hard_cases()[name]
    assert ref.solved(algorithm, seed=seed).getProbability() > 0.999 * best


def test_the_flood_model_takes_few_calls():
    algorithm = otc.RobustProbabilityAlgorithm(
        otc.VectorizedFunction(4, ref.flood), ref.admissible(ref.flood_table(2)), ">=", 4
    )
    result = ref.solved(algorithm)
    assert result.getProbability() == pytest.approx(0.213398, rel=1e-5) and result.getCallsNumber() < 250_000


def test_a_small_budget_on_the_fire_satellite_passes_its_nominal_value():
    result = ref.solved(fire_satellite(30_000))
    assert result.getCallsNumber() <= 30_000 and result.getProbability() > 2 * 0.039


@pytest.mark.parametrize("number", [36043, 36044])
def test_neighbours_on_a_large_grid_do_not_take_the_calls_that_the_winner_needs(number):
    """A few grids of seven inputs are worth the whole budget."""
    problem = generate(number)
    best = ref.solved(problem.algorithm).getQuantile()
    problem.algorithm.setMaximumCallsNumber(100_000)
    assert problem.shortfall(ref.solved(problem.algorithm).getQuantile(), best) < 0.01


@pytest.mark.parametrize(
    ("combine", "threshold", "truth"), [(np.max, 7, 1 - (25 / 26) ** 4), (np.min, 4, (1 / 5) ** 4)]
)
def test_series_and_parallel_systems_reach_cantellis_bounds_on_a_budget(combine, threshold, truth):
    """Their outputs repeat wherever the deciding input does, which must not pass for a staircase."""
    model = otc.VectorizedFunction(4, lambda x: combine(x, axis=1))
    algorithm = otc.RobustProbabilityAlgorithm(model, ref.admissible([(0, 10, [2, 5])] * 4), ">", threshold)
    algorithm.setMaximumCallsNumber(100_000)
    assert ref.solved(algorithm).getProbability() == pytest.approx(truth, rel=0.01)


def test_with_calls_for_no_search_the_nominal_laws_quadrature_stands():
    """Two atoms integrate a cubic as the law does: E X³ = 1/4."""
    inputs = otc.AdmissibleSet([otc.MomentClass.FromDistribution(ot.Uniform(0, 1), 2)] * 2)
    algorithm = otc.RobustExpectationAlgorithm(ot.SymbolicFunction(["a", "b"], ["a^3 + b^3"]), inputs)
    algorithm.setMaximumCallsNumber(10)
    assert ref.solved(algorithm).getExpectation() == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize(("calls", "is_exact"), [(30_000, False), (100_000, True)])
def test_the_budget_chooses_between_grid_and_sample(calls, is_exact):
    """Either way, the answer is at least near the quantile under uniform inputs, which is about normal."""
    inputs = ref.admissible([(0, 1, [0.5, 1 / 3, 0.25])] * 8)
    algorithm = otc.RobustQuantileAlgorithm(otc.VectorizedFunction(8, ref.total), inputs, 0.9)
    algorithm.setMaximumCallsNumber(calls)
    result = ref.solved(algorithm)
    assert (result.getConfidenceInterval().getVolume() == 0) == is_exact
    assert result.getQuantile() > 4 + (1.28 if is_exact else 1.2) * (8 / 12) ** 0.5


@pytest.mark.parametrize("order", [2, 3])
def test_a_result_has_no_negligible_or_twin_atoms(order):
    table = ref.flood_table(order)
    result = ref.solved(otc.RobustQuantileAlgorithm(otc.VectorizedFunction(4, ref.flood), ref.admissible(table), 0.95))
    for i, (lower, upper, _) in enumerate(table):
        atoms, weights = np.transpose(ref.atoms_of(result.getExtremalDistribution().getMarginal(i)))
        assert weights.min() > 1e-8 and np.diff(atoms).min() > 1e-5 * (upper - lower)


@given(st.lists(st.floats(0.3, 2), min_size=2, max_size=5))
def test_a_product_of_powers_is_sketched_on_fresh_points(powers):
    def product(x):
        return ((1 + x) ** np.array(powers)).prod(axis=1)

    points = np.random.default_rng(1).random((200, len(powers)))
    assert surveyed(product, len(powers)).sketch.points(points) == pytest.approx(product(points), rel=0.01)


@given(st.floats(0.05, 0.95))
def test_a_jump_is_found_to_the_last_bits(place):
    found = surveyed(lambda x: ref.total(x) + (x[:, 1] >= place), 2)
    [(below, above)] = found.jumps[1]
    assert not found.is_rough and not len(found.jumps[0]) and place - 1e-14 < below < place <= above < place + 1e-14


def test_noise_and_slanted_steps_are_rough():
    assert surveyed(lambda x: np.exp(ref.total(x).astype(np.float32)), 2).is_rough
    assert surveyed(lambda x: np.floor(3 * ref.total(x)), 2).is_rough
    assert not surveyed(lambda x: np.exp(ref.total(x)), 2).is_rough


@pytest.mark.parametrize("seed", range(3))
def test_a_quantile_decades_under_the_bulk_mirrors_that_of_the_reciprocal(seed):
    """Brute force on the support gives 30177 for the greatest 0.9999 quantile of the reciprocal."""
    table = [(0.01, 100, [1, 1.0025]), (0.1, 100, [1, 1.0025])]
    least = ref.robust_quantile(lambda x: x[:, 0] ** 2 / x[:, 1] ** 5, table, 1e-4, minimise=True, seed=seed)
    assert 1 / least > 30176


def test_a_budget_that_ends_a_search_on_the_logarithm_keeps_what_it_found():
    model, inputs = (
        otc.VectorizedFunction(2, lambda x: np.exp(ref.total(x))),
        ref.admissible([(0, 20, [1]), (0, 20, [2])]),
    )
    algorithm = otc.RobustProbabilityAlgorithm(model, inputs, ">=", np.exp(10))
    algorithm.setMaximumCallsNumber(3000)
    result = ref.solved(algorithm)
    assert result.getCallsNumber() <= 3000 and result.getProbability() == pytest.approx(
        ref.samuels([1, 2], 10), rel=0.01
    )


def test_a_superquantile_on_a_budget_passes_the_quantile():
    def peak(x):
        return x[:, 2] / np.hypot(1 - (x[:, 0] / x[:, 1]) ** 2, 0.05)

    model, inputs = (
        otc.VectorizedFunction(3, peak),
        ref.admissible([(0.1, 3, [0.6, 0.4]), (0.5, 2, [1, 1.01]), (0, 40, [1])]),
    )
    algorithm = otc.RobustSuperquantileAlgorithm(model, inputs, 0.95)
    algorithm.setMaximumCallsNumber(30_000)
    assert (
        ref.solved(algorithm).getSuperquantile()
        > ref.solved(otc.RobustQuantileAlgorithm(model, inputs, 0.95)).getQuantile()
    )


def test_more_inputs_than_an_array_has_axes():
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 20, [1]), otc.MomentClass(0, 20, [2]), *[ot.Dirac(0.0)] * 70])
    algorithm = otc.RobustProbabilityAlgorithm(otc.VectorizedFunction(72, ref.total), inputs, ">=", 10)
    assert ref.solved(algorithm).getProbability() == pytest.approx(ref.samuels([1, 2], 10), rel=1e-6)


def test_a_threshold_on_a_plateau_of_a_sketched_model():
    """De Jong's step function. Mystic's differential evolution reaches 0.2318 too."""
    table = [(-5.12, 5.12, [0, 5.12**2 / 3])] * 3
    found = [ref.robust_probability(lambda x: ref.total(np.floor(x)), table, ">=", 7, seed=seed) for seed in range(10)]
    assert found[0] == pytest.approx(0.23181, rel=1e-4) and sorted(found)[1] == pytest.approx(found[0], rel=1e-4)


MEANS, DEVIATIONS = np.array([1, 2, 0.5, 3, 1.5]), np.array([0.1, 0.4, 0.15, 0.45, 0.375])


def loads(upper):
    return [(0, upper, [mean, mean**2 + deviation**2]) for mean, deviation in zip(MEANS, DEVIATIONS, strict=True)]


def sum_passed_by_hand(gap=7.31):
    """Each load has two atoms this far apart. The sum is this or more if any is high, which has odds over 1 %."""
    odds = (1 - np.sqrt(1 - 4 * DEVIATIONS**2 / gap**2)) / 2
    assert 1 - np.prod(1 - odds) > 0.01
    return (MEANS - odds * gap).sum() + gap


@pytest.mark.parametrize("seed", [0, 1])
def test_very_wide_bounds_lose_nothing_of_a_law_made_by_hand(seed):
    algorithm = otc.RobustQuantileAlgorithm(otc.VectorizedFunction(5, ref.total), ref.admissible(loads(1e5)), 0.99)
    assert ref.solved(algorithm, seed=seed).getQuantile() >= sum_passed_by_hand()


@pytest.mark.parametrize("seed", range(0, 10, 3))
@pytest.mark.parametrize(("sign", "level"), [(1, 0.99), (-1, 0.01)])
def test_a_quantile_leaves_a_plateau_that_only_the_best_law_passes(sign, level, seed):
    excess = otc.VectorizedFunction(5, lambda x: sign * np.maximum(x.sum(axis=1) - 15.2, 0))
    result = ref.solved(otc.RobustQuantileAlgorithm(excess, ref.admissible(loads(100)), level), sign < 0, seed)
    assert sign * result.getQuantile() >= sum_passed_by_hand() - 15.2 > 0


@pytest.mark.parametrize("sign", [1, -1])
def test_a_floor_or_a_cap_far_from_the_threshold_costs_no_precision(sign):
    model = otc.VectorizedFunction(3, lambda x: sign * np.maximum(x.sum(axis=1), 18))
    algorithm = otc.RobustProbabilityAlgorithm(
        model, ref.admissible([(0, 40, [mean]) for mean in (1, 2, 3)]), ">=" if sign > 0 else "<=", sign * 30
    )
    assert ref.solved(algorithm).getProbability() == pytest.approx(ref.samuels([1, 2, 3], 30), rel=1e-8)


def test_a_clipped_output_is_rough_only_for_a_threshold_beside_its_floor():
    found = surveyed(lambda x: np.maximum(ref.total(x), 1.0), 2)
    assert [found.about([Probability(level, True, False)]).is_rough for level in (1.0, 1.5)] == [True, False]


def test_a_rise_by_a_surrogates_noise_is_no_reason_to_go_on():
    """The first input's upper bound gives the quantile. The second has no effect, but the fit sees a faint one."""
    x = np.random.default_rng(3).uniform([1, 20], [1.9, 80], (20, 2))
    surrogate = otc.KrigingSurrogate(x, x[:, 0] * (1 + 4e-5 * np.sin(37 * x[:, 0])))
    inputs = ref.admissible([(1, 2, [1.5, 2.278]), (20, 80, [50, 2600])])
    with pytest.warns(UserWarning, match="beyond the runs"):
        result = ref.solved(otc.RobustQuantileAlgorithm(surrogate, inputs, 0.95))
    highest = max(surrogate([2, second])[0] for second in np.linspace(20, 80, 61))
    assert result.getQuantile() == pytest.approx(highest, rel=1e-5) and result.getStopReason() == "converged"


def test_a_quantile_that_is_still_being_raised_from_plateaus_says_so():
    excess = otc.VectorizedFunction(5, lambda x: np.maximum(x.sum(axis=1) - 15.2, 0))
    algorithm = otc.RobustQuantileAlgorithm(excess, ref.admissible(loads(100)), 0.99)

    def solved(seed, **settings):
        # A full search passes the plateau unaided.
        algorithm.getSolver()._settings = Settings(starts=3, patience=1, zooms=False, **settings)
        return ref.solved(algorithm, seed=seed)

    stuck = (seed for seed in range(40) if solved(seed, leaves_plateaus=False).getQuantile() == 0)
    seed = next(seed for seed in stuck if solved(seed).getQuantile() > 0)
    with pytest.warns(UserWarning, match="iteration limit"):
        solved(seed, plateaus=0)


FORMULA = ot.SymbolicFunction(list("abcdefgh"), ["exp(a * b) + max(c, d) / (1 + e^2) - sqrt(f + g) * (h > 0.5)"])


@given(st.integers(0, 99), st.integers(0, 7))
def test_a_formulas_graph_gives_the_values_of_its_function(seed, i):
    rng, inputs = np.random.default_rng(seed), ref.admissible([(0, 1, [0.4, 0.2])] * 8)
    read, called = (
        Setting(model, inputs).grid(Limits()) for model in (FORMULA, ot.PythonFunction(8, 1, func_sample=FORMULA))
    )
    population, positions, points = read.problem.draw(3, rng), rng.random((3, 20, 1)), rng.random((200, 8))
    before = FORMULA.getCallsNumber()
    lines = read.line(population, i, positions)[0], read.model.lines(points, i, positions[0])
    assert FORMULA.getCallsNumber() - before < read.model.budget.calls / 20
    assert lines[0] == pytest.approx(called.line(population, i, positions)[0])
    assert lines[1] == pytest.approx(called.model.lines(points, i, positions[0]))


def test_a_graph_that_is_not_its_functions_is_dropped():
    model = FormulaModel(ot.SymbolicFunction(["a", "b"], ["a + b"]), lambda x: x.prod(axis=1), Budget(Limits()))
    assert (model.lines(np.full((500, 2), 3.0), 0, np.array([[1.0], [2.0]])) == [[3.0], [6.0]]).all()


def test_a_formula_that_is_undefined_in_a_sweep_names_the_point():
    model = (
        Setting(ot.SymbolicFunction(["a", "b"], ["sqrt(a - 0.001) + b"]), ref.admissible([(0, 1, [])] * 2))
        .grid(Limits())
        .model
    )
    with pytest.raises(ValueError, match=r"a = 0\.0,"):
        model.lines(np.full((500, 2), 0.5), 0, np.array([[0.5], [0.0]]))


@given(st.integers(0, 2**32), st.integers(1, 12))
def test_an_interpolated_line_is_the_whole_one_whatever_its_rank(seed, rank):
    rng, asked = np.random.default_rng(seed), []
    table = 100 + rng.normal(size=(19, rank)) @ rng.normal(size=(rank, 1024))

    def values(rows, columns):
        asked.append(rows.size * columns.size)
        return table[np.ix_(rows, columns)]

    assert interpolated(values, *table.shape) == pytest.approx(table, abs=1e-6)
    assert rank > 4 or sum(asked) < table.size / 3


def test_a_warm_start_is_kept_by_a_search_that_has_no_calls_to_find_it():
    """Markov's law has all the mass that a mean of 1 allows at 8."""
    grid = Setting(otc.VectorizedFunction(1, ref.total), ref.admissible([(0, 10, [1])])).grid(Limits(calls=8))
    risk, markov = Probability(8.0, True, False), Population([np.array([[0.0, 8]])], [np.array([[7, 1]]) / 8])
    assert solve(Task(grid, [risk]), Options(), [markov]).outcome(risk).value == 1 / 8


def test_workers_find_every_kernel_compiled(tmp_path):
    script = """
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
import os
import otcanonical as otc
from otcanonical.usecases import FloodModel
algorithm = otc.CDFEnvelopeAlgorithm(FloodModel().model, FloodModel().getAdmissibleSet(2), [3, 4])
with ProcessPoolExecutor(1, get_context("spawn")) as pool:
    os.environ["NUMBA_DEBUG_CACHE"] = "1"
    pool.submit(int).result()
    del os.environ["NUMBA_DEBUG_CACHE"]
    algorithm.setExecutor(pool)
    algorithm.run()
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert "data loaded" in printed and "data saved" not in printed


def test_a_peak_in_three_of_many_inputs_is_not_hidden_by_the_sketch():
    """With half of each input's mass on the peak, and the others near their means, the output passes 8."""

    def peaked(x):
        return x.sum(axis=1) + 4 * np.exp(-np.square((x[:, :3] - [0.62, 0.41, 0.57]) / 0.03).sum(axis=1))

    assert ref.robust_quantile(peaked, [(0, 1, [0.5, 1 / 3])] * 8, 0.9) > 8


@pytest.mark.parametrize(
    ("change", "upper"),
    [(lambda s: np.expm1(3 * s), 20), (lambda s: s**6 - 100, 1e4), (lambda s: np.exp(s) - 100, 300)],
)
def test_an_output_that_spans_decades_and_reaches_zero_keeps_the_quantile_of_its_sum(change, upper):
    """If each input is 10 with odds of 0.1, and else 0, the sum is 10 or more with odds of 0.19."""
    found = ref.robust_quantile(lambda x: change(ref.total(x)), [(0, upper, [1])] * 2, 0.81)
    assert found == pytest.approx(change(10.0), rel=1e-5)


@pytest.mark.parametrize("upper", [1e4, 1e6])
def test_a_least_mean_under_wide_bounds_is_that_of_jensen(upper):
    model = otc.VectorizedFunction(2, lambda x: (ref.total(x) - 5) ** 2)
    algorithm = otc.RobustExpectationAlgorithm(model, ref.admissible([(0, upper, [(1, 2)])] * 2))
    assert ref.solved(algorithm, minimise=True).getExpectation() == pytest.approx(1, rel=1e-6)


def test_a_band_under_wide_bounds_is_mostly_reached_by_either_input():
    """Each input is 9 with odds of 1/9, and else 0. The limits page says that a search may miss that."""
    table = [(0, 1e4, [1])] * 2
    found = [ref.robust_probability(lambda x: abs(ref.total(x) - 10), table, "<=", 1, seed=seed) for seed in range(20)]
    assert np.mean(np.array(found) > 0.9999 * 2 * (1 / 9) * (8 / 9)) >= 0.75
