"""The search against closed forms, published values and brute force. Every result is also recomputed."""

from fractions import Fraction

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import otcanonical as otc
from otcanonical.usecases import ReactorModel
from tests import reference as ref
from tests.reference import flood, flood_table, robust_probability, robust_quantile, samuels, total

STANDARD = [(-10, 10, [0, 1])]


@pytest.mark.parametrize(
    ("order", "expected"),
    # P(H ≤ 4) from the authors' code, as recorded in the tests of SciML/OptimalUncertaintyQuantification.jl.
    [
        (1, [0.8423597615, 0.8346769701, 0.8355977711]),
        (2, [0.9158574604, 0.9084523325, 0.9429896112]),
        (3, [0.9267572769, 0.9385050420, 0.9327169677]),
    ],
)
def test_the_authors_objective_values(order, expected):
    function = otc.ProbabilityOfFailureFunction(otc.VectorizedFunction(4, flood), ref.admissible(flood_table(order)), 4)
    parameters = [[p] * 4 * (order + 1) for p in (0.25, 0.5, 0.75)]
    assert np.ravel(ot.Function(function)(parameters)) == pytest.approx(expected, abs=1e-9)
    assert function(parameters[0])[0] == pytest.approx(expected[0], abs=1e-9)


@pytest.mark.parametrize(
    ("table", "symbol", "threshold", "expected"),
    [
        ([(0, 10, [1])], ">=", 4, 1 / 4),
        ([(0, 1e7, [1])], ">", 1e6, 1e-6),
        ([(0, 10, [(1, 2)])], ">=", 4, 1 / 2),
        (STANDARD, ">=", 2, 1 / 5),
        (STANDARD, "<", -2, 1 / 5),
        ([(-1e4, 1e4, [0, 1])], ">=", 1000, 1 / (1 + 1e6)),
        ([(-20, 20, [(-1, 0.5), (1, 2)])], ">=", 6, 2 / 36),
    ],
)
def test_markov_and_cantelli(table, symbol, threshold, expected):
    assert robust_probability(total, table, symbol, threshold) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("means", "threshold"),
    [([1, 2], 4), ([1, 2], 10), ([1, 2], 3e6), ([1, 1, 1], 4), ([0.5, 1, 3], 5), ([1, 2, 3], 6e6)],
)
def test_samuels(means, threshold):
    table = [(0, 2 * threshold, [mean]) for mean in means]
    assert robust_probability(total, table, ">=", threshold) == pytest.approx(samuels(means, threshold), rel=1e-6)


@pytest.mark.parametrize("alpha", [0.01, 0.5, 0.95, 1 - 1e-6])
def test_extreme_quantiles_from_mean_and_deviation(alpha):
    table = [(-1e4, 1e4, [0, 1])]
    assert robust_quantile(total, table, alpha) == pytest.approx((alpha / (1 - alpha)) ** 0.5, rel=1e-6)
    assert robust_quantile(total, table, alpha, minimise=True) == pytest.approx(
        -(((1 - alpha) / alpha) ** 0.5), rel=1e-6
    )


def test_a_small_least_probability_keeps_its_digits():
    assert robust_probability(total, [(0, 1e6 + 1, [2])], ">", 1, minimise=True) == pytest.approx(1e-6, rel=1e-6)


@pytest.mark.parametrize(("order", "quantity", "at", "best"), ref.best_known("flood"))
def test_best_known_flood_values(order, quantity, at, best):
    if quantity == "exceedance":
        found = robust_probability(flood, flood_table(order), ">=", at)
    else:
        found = robust_quantile(flood, flood_table(order), at, minimise=quantity == "min_quantile")
    assert found == pytest.approx(best, rel=1e-3)


@pytest.mark.full_size
def test_best_known_reactor_value():
    assert robust_quantile(ReactorModel().model._evaluate, ref.REACTOR, 0.95) >= 756.2


@pytest.mark.full_size
def test_later_rounds_count_for_a_group_that_is_too_large_for_the_rough_polish():
    """The first round of this seed ends on the reactor's lower peak, at 852.8."""
    reactor = ReactorModel(27)
    inputs = reactor.getAdmissibleSet()
    inputs.addDependence(range(27))
    assert ref.solved(otc.RobustQuantileAlgorithm(reactor.model, inputs, 0.95), seed=2).getQuantile() > 868.6


@pytest.mark.parametrize(
    ("function", "table", "symbol", "threshold", "expected"),
    [
        (lambda x: np.abs(x[:, 0]), STANDARD, ">=", 3, 1 / 9),
        (lambda x: np.floor(x[:, 0]), STANDARD, ">=", 2, 1 / 5),
        (lambda x: np.floor(x[:, 0]), STANDARD, ">", 2, 1 / 10),
        (lambda x: np.abs(x[:, 0] - 0.6) < 0.002, [(0, 1, [0.3])], ">", 0, 0.3 / 0.598),
        (lambda x: (x > 0.7).all(axis=1), [(0, 1, [0.2])] * 4, ">=", 1, (2 / 7) ** 4),
        (lambda x: np.floor(total(x)), [(0, 9, [m]) for m in (0.5, 1, 3)], ">=", 5, samuels([0.5, 1, 3], 5)),
        (lambda x: np.maximum(total(x) - 4, 0), [(0, 9, [1]), (0, 9, [2])], ">", 0, samuels([1, 2], 4)),
        (lambda x: np.floor(flood(x)), flood_table(2), ">=", 4, 0.21339767694),
        (lambda x: total(x) + 1e-3 * np.sin(1e7 * x[:, 0]), STANDARD, ">=", 2.001, 1 / 5),
        (lambda x: flood(x.astype(np.float32)), flood_table(2), ">=", 4, 0.21339767694),
    ],
    ids=[
        "two tails",
        "step",
        "strict step",
        "spike",
        "box",
        "slanted step",
        "flat",
        "stepped flood",
        "noisy",
        "single",
    ],
)
def test_models_that_are_not_smooth_or_monotone(function, table, symbol, threshold, expected):
    assert robust_probability(function, table, symbol, threshold) == pytest.approx(expected, rel=1e-4)


def test_quantiles_of_a_stepped_model():
    assert robust_quantile(lambda x: np.floor(x[:, 0]), STANDARD, 0.95) == 4
    assert robust_quantile(lambda x: np.floor(x[:, 0]), STANDARD, 0.95, minimise=True) == -1


@pytest.mark.parametrize("minimise", [False, True])
@pytest.mark.parametrize(("symbol", "expected"), [("<", 0), ("<=", 1), (">", 0), (">=", 1)])
def test_strictness_on_a_constant_model_and_a_constant_input(symbol, expected, minimise):
    assert robust_probability(lambda x: 0 * x[:, 0] + 2, STANDARD, symbol, 2, minimise=minimise) == expected
    assert robust_probability(total, [(0.1, 7, [3.3, 3.3**2])], symbol, 3.3, minimise=minimise) == expected


def test_strictness_at_a_bound():
    table = [(0, 10, [1])]
    assert robust_probability(total, table, ">=", 10) == pytest.approx(0.1)
    assert robust_probability(total, table, ">", 10) == 0
    assert robust_probability(total, table, "<", 10, minimise=True) == pytest.approx(0.9)
    assert robust_probability(total, table, "<=", 10, minimise=True) == 1


def test_bounds_alone_give_the_models_extremes_even_with_many_inputs():
    assert robust_quantile(lambda x: total(x * (1 - x)), [(0, 1, [])] * 40, 0.5) == pytest.approx(10, rel=1e-6)


def test_a_fixed_input_beside_a_free_one():
    assert robust_probability(total, [(0, 4, [1, 1]), (0, 10, [1])], ">=", 5) == pytest.approx(1 / 4, rel=1e-6)


@pytest.mark.parametrize(("lower", "width"), [(1e-16, 1e-16), (1e11, 1e11), (1e6, 1.0), (-5.0, 1e-3)])
def test_results_do_not_depend_on_units(lower, width):
    mean, deviation = lower + 0.25 * width, 0.1 * width
    inputs = otc.AdmissibleSet(
        [otc.MomentClass.FromMeanAndStandardDeviation(lower, lower + width, mean, deviation)] * 2
    )
    result = ref.solved(otc.RobustQuantileAlgorithm(otc.VectorizedFunction(2, total), inputs, 0.9))
    expected = robust_quantile(total, [(0, 1, [0.25, 0.0725])] * 2, 0.9)
    assert (result.getQuantile() - 2 * lower) / width == pytest.approx(expected, rel=1e-6)
    moments = [Fraction(mean), Fraction(mean) ** 2 + Fraction(deviation) ** 2]
    ref.assert_admissible(result.getExtremalDistribution(), [(lower, lower + width, moments)] * 2)
    assert ref.quantile(total, result.getExtremalDistribution(), 0.9) == result.getQuantile()


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(1, 5), st.booleans())
def test_one_input_matches_a_fine_linear_programme(seed, order, minimise):
    rng = np.random.default_rng(seed)
    frequency, phase = rng.uniform(3, 15), rng.uniform(0, 6)
    atoms, weights = rng.random(9), rng.dirichlet(np.ones(9))
    moments = [float(weights @ atoms**k) for k in range(1, order + 1)]
    x = np.linspace(0, 1, 4001)
    sign = 1 if minimise else -1
    fails = np.sin(frequency * x + phase) >= 0.6
    expected = sign * linprog(sign * fails, A_eq=x ** np.arange(order + 1)[:, None], b_eq=[1, *moments]).fun
    found = robust_probability(
        lambda x: np.sin(frequency * x[:, 0] + phase), [(0, 1, moments)], ">=", 0.6, minimise=minimise
    )
    assert -1e-6 <= sign * (expected - found) <= 1e-2


def test_duality_between_the_quantile_and_the_lowest_cdf():
    worst = robust_quantile(flood, flood_table(2), 0.9)
    assert robust_probability(flood, flood_table(2), "<=", worst, minimise=True) == pytest.approx(0.9, abs=1e-6)
