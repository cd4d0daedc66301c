"""Loosening what is stated, against closed forms and against searches that start cold."""

import math
import pickle
from itertools import pairwise

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import otcanonical as otc
from otcanonical.algorithms.margins import find_margin
from tests import reference as ref

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

X = ot.SymbolicFunction("x", "x")
SUM = ot.SymbolicFunction(["a", "b"], ["a + b"])
spread = otc.MomentClass.FromMeanAndStandardDeviation


def loosened(algorithm, share=0.1, limit=None):
    sensitivity = otc.AssumptionSensitivityAlgorithm(algorithm, share)
    if limit is not None:
        sensitivity.setLimit(limit)
    sensitivity.run()
    return sensitivity.getResult()


def quantile(known, alpha=0.9, model=X):
    return otc.RobustQuantileAlgorithm(model, otc.AdmissibleSet(known if isinstance(known, list) else [known]), alpha)


def codes(result):
    return {diagnostic.code for diagnostic in result.getDiagnostics()}


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.floats(-1e3, 1e3), st.floats(0.01, 50), st.sampled_from([0.8, 0.95]), st.floats(0.02, 0.3), st.booleans())
def test_cantellis_quantile(mean, deviation, alpha, share, minimise):
    algorithm = quantile(spread(mean - 20 * deviation, mean + 20 * deviation, mean, deviation), alpha)
    algorithm.setAlpha(1 - alpha if minimise else alpha)
    algorithm.setMinimization(minimise)
    step = share * deviation
    expected = {"deviation": step * math.sqrt(alpha / (1 - alpha)), "mean": step, "lower": 0, "upper": 0}
    changes = loosened(algorithm, share).getChanges()
    assert changes == pytest.approx({("x", fact): size for fact, size in expected.items()}, abs=1e-3 * step)
    assert list(changes)[:2] == [("x", "deviation"), ("x", "mean")]


def test_cantellis_probability_and_its_margins():
    algorithm = otc.RobustProbabilityAlgorithm(X, otc.AdmissibleSet([otc.MomentClass(-10, 10, [0, 1])]), ">=", 3)
    result = loosened(algorithm, limit=0.2)
    assert result.getChanges()["x", "mean"] == pytest.approx(1 / (1 + 2.9**2) - 0.1, rel=1e-5)
    assert result.getChanges()["x", "deviation"] == pytest.approx(1.21 / 10.21 - 0.1, rel=1e-5)
    margins = result.getMargins()
    assert list(margins) == [("x", "deviation"), ("x", "mean")]
    assert 0.495 <= margins["x", "deviation"] <= 0.5 and 0.99 <= margins["x", "mean"] <= 1


def test_the_flood_agrees_with_cold_searches_in_a_search_for_each_input():
    def cold(i, lower=0.0, upper=0.0, mean=0.0, deviation=1.0):
        own = [list(row) for row in facts]
        own[i] = [own[i][0] + lower, own[i][1] + upper, own[i][2] + mean, own[i][3] * deviation]
        return ref.solved(quantile([spread(*row) for row in own], 0.95, model)).getQuantile()

    facts = [(low, high, m[0], math.sqrt(m[1] - m[0] ** 2)) for low, high, m in ref.flood_table(2)]
    model = otc.VectorizedFunction(4, ref.flood)
    result = loosened(quantile([spread(*row) for row in facts], 0.95, model))
    base, changes = result.getBaseResult(), list(result.getChanges().items())
    for (name, fact), change in changes[:-1]:
        i = int(name[1])
        width, deviation = facts[i][1] - facts[i][0], facts[i][3]
        sides = {"lower": [-0.1 * width], "upper": [0.1 * width], "deviation": [0.9, 1.1]}
        worst = max(cold(i, **{fact: size}) for size in sides.get(fact, [-0.1 * deviation, 0.1 * deviation]))
        assert change == pytest.approx(max(worst - base.getQuantile(), 0), abs=0.02 * changes[0][1])
    assert changes[0][0][1] == "lower" and result.getCallsNumber() <= 4 * base.getCallsNumber()
    # A negative flow has no height.
    assert math.isnan(changes[-1][1]) and codes(result) == {"move-fails-model"}


def test_quantiles_move_towards_their_neighbours():
    known = otc.QuantileClass(0, 10, {0.5: 2, 0.9: (4, 5)})
    changes = loosened(otc.RobustExpectationAlgorithm(X, otc.AdmissibleSet([known]))).getChanges()
    expected = {"quantile 0.9": 0.4 * 0.5, "quantile 0.5": 0.5 * 0.3, "upper": 0.1 * 1, "lower": 0}
    assert changes == pytest.approx({("x", fact): size for fact, size in expected.items()}, abs=1e-6)


def test_a_correlation_moves_by_the_share():
    inputs = otc.AdmissibleSet([spread(-60, 60, 0, 1), spread(-60, 60, 0, 2)])
    inputs.addDependence([0, 1], {(0, 1): 0.5})
    changes = loosened(otc.RobustQuantileAlgorithm(SUM, inputs, 0.9)).getChanges()
    assert changes["a", "correlation with b"] == pytest.approx(3 * (7.4**0.5 - 7**0.5), rel=1e-3)


@pytest.mark.parametrize(
    ("known", "by_mean"),
    [
        (spread(-20, 20, (1, 2), (1, 3)), 0.3),
        (otc.MomentClass(0, 10, [1]), 0.3),
        (otc.MomentClass(-20, 20, [1, 5, 13]), 0.2),
        (otc.UnimodalClass(-20, 20, 1, [1, 5]), 0.2),
        (otc.DiscreteClass([0, 1, 2, 5], [1, 2]), 0.1),
        (otc.QuantileClass(-20, 20, {0.5: (-5, 5)}, [1, 5]), 0.2),
    ],
)
def test_a_mean_moves_by_a_share_of_the_deviation_in_every_class(known, by_mean):
    changes = loosened(otc.RobustExpectationAlgorithm(X, otc.AdmissibleSet([known]))).getChanges()
    assert changes.pop(("x", "mean")) == pytest.approx(by_mean, rel=2e-2)
    assert max(changes.values()) < 0.02 * by_mean


def test_the_bounds_of_other_classes_move():
    known = [otc.ContaminationClass(ot.Normal(), 0.1, -5, 5), otc.GeneralizedMomentClass(1, 3, X, [(1, 9)])]
    result = loosened(otc.RobustExpectationAlgorithm(SUM, otc.AdmissibleSet(known)))
    assert list(result.getChanges().values()) == pytest.approx([0.2, 0.1, 0, 0], abs=2e-3)
    assert "not-moved" in codes(result)


def test_a_move_that_leaves_no_distribution_is_reported():
    result = loosened(otc.RobustVarianceAlgorithm(X, otc.AdmissibleSet([spread(0, 1, 0.5, 0.48)])))
    assert math.isnan(result.getChanges()["x", "deviation"]) and codes(result) == {"move-leaves-nothing"}
    assert "no value" in str(result) and result.draw().getDrawables()


def test_a_bound_that_passes_the_runs_is_flagged():
    x = np.linspace(-2, 10, 30)[:, None]
    result = loosened(quantile(otc.MomentClass(0, 10, [1], "x"), 0.95, otc.KrigingSurrogate(x, x + np.sin(x) / 2)))
    [flag] = [found for found in result.getDiagnostics() if found.code == "moved-past-runs"]
    assert flag.figures["facts"] == ["x: upper bound"]
    assert pickle.loads(pickle.dumps(result)).getChanges() == result.getChanges()


def test_a_sobol_index_has_a_sensitivity():
    inputs = otc.AdmissibleSet([spread(-9, 9, 0, 1), spread(-9, 9, 0, 1)])
    changes = loosened(otc.RobustSobolAlgorithm(SUM, inputs, "a")).getChanges()
    assert list(changes.values())[:2] == pytest.approx([1 / 1.81 - 0.5, 1.21 / 2.21 - 0.5], rel=1e-4)


def test_a_violated_limit_leaves_no_margin():
    result = loosened(quantile(spread(-10, 10, 0, 1)), limit=2)
    assert result.getMargins() == {} and "no-margin" in codes(result)


def test_a_margin_that_is_never_reached_says_so():
    result = loosened(quantile(spread(-10, 10, 0, 1)), limit=11)
    assert "no violation was found" in str(result) and "passes the limit" not in str(result)


@settings(max_examples=200, derandomize=True)
@given(st.lists(st.floats(0, 5), min_size=4, max_size=4), st.floats(0.01, 8), st.floats(0.5, 200))
def test_a_margin_is_never_past_the_limit(rises, room, wall):
    def change(times):
        return float(np.interp(times, knots, heights)) if times <= wall else math.nan

    knots, heights = [0, 0.7, 3, 3.01, 100], np.cumsum([0, *rises])
    margin = find_margin(None, change, change(1.0), room, 100)
    assert change(margin.times) <= room and all(a <= b for a, b in pairwise(heights))
    assert not margin.is_violated_beyond or heights[-1] > room


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: (otc.CDFEnvelopeAlgorithm(X, otc.AdmissibleSet([spread(0, 9, 3, 1)])),), "one value"),
        (lambda: (quantile(spread(0, 9, 3, 1)), 10), "between 0 and 1"),
        (lambda: (quantile(ot.Normal()),), "every input here is known"),
    ],
)
def test_what_has_no_sensitivity_is_refused(make, words):
    with pytest.raises(ValueError, match=words):
        otc.AssumptionSensitivityAlgorithm(*make())


def test_a_margin_is_that_of_the_side_that_reaches_the_limit_first():
    """The worst quantile is max(m + 3, −30 (m + 0.2)) or more, so a fall of the mean m soon overtakes a rise."""
    inputs = otc.AdmissibleSet([otc.MomentClass.FromMeanAndStandardDeviation(-10, 10, 0, 1)])
    algorithm = otc.RobustQuantileAlgorithm(ot.SymbolicFunction("x", "max(x, -30 * (x + 3.2))"), inputs, 0.9)
    sensitivity = otc.AssumptionSensitivityAlgorithm(algorithm)
    sensitivity.setLimit(5)
    sensitivity.run()
    assert -0.367 < sensitivity.getResult().getMargins()["x", "mean"] < -0.3
