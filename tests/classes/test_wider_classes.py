"""Quantiles, generalised moments, lists of values and intervals for a deviation, against fine programmes."""

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import otcanonical as otc
from tests import reference as ref
from tests.reference import total

X = ot.SymbolicFunction("x", "x")
LOG = ot.SymbolicFunction(["x"], ["x", "log(x)"])
SPREAD = otc.MomentClass.FromMeanAndStandardDeviation


def worst(classes, function, threshold, symbol=">=", minimise=False):
    model = otc.VectorizedFunction(len(classes), function)
    result = ref.solved(otc.RobustProbabilityAlgorithm(model, otc.AdmissibleSet(classes), symbol, threshold), minimise)
    points, values, weights = ref.joint_law(function, result)
    assert weights @ ref.COMPARE[symbol](values, threshold) == pytest.approx(result.getProbability(), rel=1e-12)
    return result.getProbability(), points, weights


def test_the_flood_model_with_experts_quantiles():
    stated = [{0.05: 420, 0.5: 1220, 0.95: 2560}, {0.05: 18, 0.5: 30, 0.95: 42}]
    classes = [otc.QuantileClass(160, 3580, stated[0], [1320.42]), otc.QuantileClass(12.55, 47.45, stated[1])]
    value, points, weights = worst([*classes, *(otc.MomentClass(*row) for row in ref.flood_table(2)[2:])], ref.flood, 4)
    assert value > 0.31753
    ref.assert_moments(points, weights, [(160, 3580, [1320.42]), (12.55, 47.45, []), *ref.flood_table(2)[2:]])
    for x, quantiles in zip(points.T, stated, strict=False):
        assert all(weights @ (x < q) - 1e-10 <= level <= weights @ (x <= q) + 1e-10 for level, q in quantiles.items())


@pytest.mark.parametrize(
    ("symbol", "least", "most"), [(">", 0.1, 0.5), (">=", 0.5, 1.0), ("<", 0.0, 0.5), ("<=", 0.5, 0.9)]
)
def test_mass_on_a_stated_quantile_counts_on_either_side(symbol, least, most):
    known = otc.QuantileClass(0, 10, {0.5: 2, 0.9: (4, 5)})
    assert [worst([known], total, 2, symbol, way)[0] for way in (True, False)] == pytest.approx([least, most], abs=1e-9)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(0, 2))
def test_a_quantile_class_matches_a_fine_programme_and_never_raises_the_worst_case(seed, order):
    rng = np.random.default_rng(seed)
    sample, rate = rng.beta(2, 3, 999), rng.uniform(2, 12)
    quantiles = {level: round(np.quantile(sample, level), 2) for level in (0.2, 0.7)}
    moments, x = [np.mean(sample**k) for k in range(1, order + 1)], np.arange(4001) / 4000
    rows = [sign * side for q in quantiles.values() for sign, side in ((1.0, x < q - 1e-9), (-1.0, x <= q + 1e-9))]
    limits = [sign * level for level in quantiles for sign in (1, -1)]
    powers = x ** np.arange(order + 1)[:, None]
    expected = -linprog(-1.0 * (np.sin(rate * x) >= 0.9), rows, limits, powers, [1, *moments]).fun
    narrow, wide = (
        worst([one], lambda x: np.sin(rate * x[:, 0]), 0.9)[0]
        for one in (otc.QuantileClass(0, 1, quantiles, moments), otc.MomentClass(0, 1, moments))
    )
    assert expected - 1e-6 <= narrow <= min(expected + 5e-3, wide + 1e-6)


def test_a_mean_and_a_mean_logarithm():
    value, points, weights = worst([otc.GeneralizedMomentClass(0.1, 10, LOG, [1, -0.25])], total, 3)
    assert value == pytest.approx(0.169729, rel=1e-4)
    assert weights @ np.array(LOG(points)) == pytest.approx([1, -0.25], abs=1e-10)


@settings(max_examples=5)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_powers_as_generalised_moments_agree_with_a_moment_class(seed, order):
    rng = np.random.default_rng(seed)
    moments = [np.mean(rng.beta(2, 4, 50)[:, None] ** np.arange(1, order + 1), axis=0) for _ in range(2)]
    powers, threshold = ot.SymbolicFunction(["x"], [f"x^{k + 1}" for k in range(order)]), rng.uniform(0.9, 1.4)
    general = [otc.GeneralizedMomentClass(0, 1, powers, own) for own in moments]
    plain = [otc.MomentClass(0, 1, own) for own in moments]
    assert worst(general, total, threshold)[0] == pytest.approx(worst(plain, total, threshold)[0], rel=1e-3)


def test_functions_that_jump_or_follow_from_others():
    function = ot.SymbolicFunction(["x"], ["x", "2 * x + 1", "x > 3.3"])
    known = otc.GeneralizedMomentClass(0, 10, function, [2, 5, 0.1])
    mean = ref.solved(otc.RobustExpectationAlgorithm(ot.SymbolicFunction("x", "x^2"), otc.AdmissibleSet([known])))
    assert mean.getExpectation() == pytest.approx(0.1 * 100 + 3.3, rel=1e-6)


@pytest.mark.parametrize("method", ["grid", "sample"])
def test_the_model_is_only_given_a_discrete_inputs_values(method):
    table = {0: 0.0, 1: 3.0, 4: 1.0, 7: 5.0}
    model = otc.VectorizedFunction(3, lambda x: np.array([table[n] + table[m] for n, m, _ in x]) + x[:, 2])
    classes = [otc.DiscreteClass(list(table), [2]), otc.DiscreteClass([0, 1], [0.5]), otc.MomentClass(0, 1, [0.5])]
    algorithm = otc.RobustExpectationAlgorithm(model, otc.AdmissibleSet(classes))
    algorithm.setSearchMethod(method)
    algorithm.setMaximumCallsNumber(300_000)
    assert ref.solved(algorithm).getExpectation() == pytest.approx(3 + 2 / 6 + 1.5 + 0.5, rel=5e-3)


def test_a_deviation_in_an_interval_is_about_the_mean_that_is_taken():
    """An interval for the second moment would let a mean at one end have a greater deviation."""
    inputs = otc.AdmissibleSet([SPREAD(-30, 30, (0, 5), (1, 2))])
    assert ref.solved(otc.RobustQuantileAlgorithm(X, inputs, 0.95)).getQuantile() == pytest.approx(5 + 2 * 19**0.5)
    variances = [ref.solved(otc.RobustVarianceAlgorithm(X, inputs), way).getVariance() for way in (True, False)]
    assert variances == pytest.approx([1, 4], rel=1e-8)


def test_the_best_mean_may_lie_inside_its_interval():
    inputs = otc.AdmissibleSet([SPREAD(-30, 30, (-5, 5), 1)])
    result = ref.solved(otc.RobustExpectationAlgorithm(ot.SymbolicFunction("x", "-(x - 1.7)^2"), inputs))
    assert result.getExpectation() == pytest.approx(-1, rel=1e-5)


@pytest.mark.parametrize(
    ("classes", "threshold", "truth", "gap"),
    [
        ([otc.QuantileClass(0, 10, {0.5: 2, 0.6: 2, 0.9: (4, 5)}, [2.2])], 4.5, 0.4, 1e-3),
        ([otc.DiscreteClass(range(8), [1]), otc.DiscreteClass(range(8), [2])], 4, ref.samuels([1, 2], 4), 1e-4),
        ([SPREAD(-9, 9, (0, 1), (0.5, 1))], 3, 0.2, 0.05),
    ],
)
def test_the_guaranteed_bound(classes, threshold, truth, gap):
    def on_values(x):
        assert len(classes) == 1 or (x == x.round()).all()
        return total(x)

    model = otc.VectorizedFunction(len(classes), on_values)
    algorithm = otc.RobustProbabilityAlgorithm(model, otc.AdmissibleSet(classes), ">=", threshold)
    bound = otc.GuaranteedBoundAlgorithm(algorithm, lipschitz=1)
    bound.setMaximumCallsNumber(400_000)
    bound.run()
    interval = bound.getResult().getInterval()
    assert truth - 1e-6 < interval.getLowerBound()[0] <= truth <= interval.getUpperBound()[0] < truth + gap


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: otc.QuantileClass(0, 10, {0.5: 6, 0.9: 4}, name="Q"), r"input Q.*level 0.5.*level 0.9.*\[6, 10\]"),
        (lambda: otc.QuantileClass(0, 10, {0.5: 12}), r"\[0, 10\]; got 12"),
        (lambda: otc.QuantileClass(0, 10, {95: 5}), "as 0.95 does"),
        (lambda: otc.QuantileClass(0, 10, [(0.5, 2)]), "must be a dict"),
        (lambda: otc.QuantileClass(0, 10, {0.5: 2}, [7]), r"quantiles.*E\[X\].*\[1, 6\]; got 7"),
        (lambda: otc.DiscreteClass([0, 1, 2], [0.5, 0.3]), r"E\[X\^2\].*\[0.5, 1\]; got 0.3"),
        (lambda: otc.GeneralizedMomentClass(0.1, 10, LOG, [1, 0.2]), r"E\[x\].*E\[log\(x\)\].*\[-1.8839"),
        (lambda: otc.GeneralizedMomentClass(0, 10, LOG, [1, -1]), "finite everywhere"),
        (lambda: otc.GeneralizedMomentClass(1, 10, LOG, [2]), "each of 2 outputs"),
        (lambda: SPREAD(0, 1, (0.1, 0.2), (0.45, 0.5)), r"standard deviation.*\[0, 0.4\]"),
        (lambda: otc.DiscreteClass([0, 1, 2]).buildDistribution([0.5]), "DiscreteClass has no canonical parameter"),
    ],
)
def test_bad_input_is_refused_with_the_range_that_could_be_met(action, message):
    with pytest.raises(ValueError, match=message):
        action()


@pytest.mark.parametrize("level", [0.3, 0.99, 0.999])
def test_a_quantile_at_a_stated_level_is_not_decided_by_rounding(level):
    algorithm = otc.RobustQuantileAlgorithm(X, otc.AdmissibleSet([otc.QuantileClass(0, 10, {0.1: 1, level: 5})]), level)
    assert [ref.solved(algorithm, way).getQuantile() for way in (True, False)] == pytest.approx([1, 5], rel=1e-6)


@pytest.mark.parametrize(("lower", "mean", "symbol"), [(1e-9, -14, ">="), (1e-12, -16, "<=")])
def test_cantellis_bound_on_a_logarithm_over_many_decades(lower, mean, symbol):
    known = otc.GeneralizedMomentClass(
        lower, 1, ot.SymbolicFunction(["x"], ["log(x)", "log(x)^2"]), [mean, mean**2 + 1]
    )
    assert worst([known], total, np.exp(mean + (3 if ">" in symbol else -3)), symbol)[0] == pytest.approx(0.1, rel=1e-3)
