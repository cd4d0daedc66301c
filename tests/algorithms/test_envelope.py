"""The envelope of the CDF."""

from unittest import mock

import numpy as np
import openturns as ot
import pytest
from openturns.viewer import View

import otcanonical as otc
from otcanonical.algorithms import envelope
from tests import reference as ref

IDENTITY = otc.VectorizedFunction(1, ref.total)
STANDARD = ref.admissible([(-100, 100, [0, 1])])


def test_both_sides_are_cantellis():
    result = ref.solved(otc.CDFEnvelopeAlgorithm(IDENTITY, STANDARD, [2, -1, 0.5, -3, 2]))
    t = np.array(result.getThresholds())
    assert list(t) == [-3, -1, 0.5, 2, 2]
    assert list(result.getLowerCDF()) == pytest.approx(np.where(t > 0, t**2 / (1 + t**2), 0), abs=1e-7)
    assert list(result.getUpperCDF()) == pytest.approx(np.where(t < 0, 1 / (1 + t**2), 1), abs=1e-7)
    assert result.computeQuantile(0.7) == 2
    with pytest.raises(ValueError, match="higher thresholds"):
        result.computeQuantile(0.9)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_flood_envelope_is_monotone_attained_and_as_good_as_the_best_known(order):
    thresholds = [2, 3, 3.5, 4, 4.01, 5, 6]
    table = ref.flood_table(order)
    result = ref.solved(
        otc.CDFEnvelopeAlgorithm(otc.VectorizedFunction(4, ref.flood), ref.admissible(table), thresholds)
    )
    lower, upper = np.array(result.getLowerCDF()), np.array(result.getUpperCDF())
    for k, threshold in enumerate(thresholds):
        for side, distribution in (
            (lower, result.getExtremalDistribution(k)),
            (upper, result.getExtremalDistribution(k, True)),
        ):
            ref.assert_admissible(distribution, table)
            assert ref.probability(ref.flood, distribution, "<=", threshold) == pytest.approx(side[k], abs=1e-12)
    for moments, quantity, at, best in ref.best_known("flood"):
        if (moments, quantity) == (order, "exceedance") and at in thresholds:
            assert 1 - lower[thresholds.index(at)] == pytest.approx(best, rel=1e-3)


def test_default_thresholds_span_the_robust_quantiles_and_the_plot_has_three_curves(tmp_path):
    result = ref.solved(otc.CDFEnvelopeAlgorithm(IDENTITY, STANDARD))
    assert result.getUpperCDF()[0] < 0.01 and result.getLowerCDF()[24] > 0.99
    for nominal in (ot.Normal(), ot.Normal().getSample(100)):
        assert list(result.draw(nominal).getLegends()) == ["highest CDF", "nominal CDF", "lowest CDF"]
    View(result.draw()).save(str(tmp_path / "envelope.png"))
    with pytest.raises(ValueError, match="from 0 to 24"):
        result.getExtremalDistribution(25)


def test_a_budget_leaves_a_whole_attained_envelope():
    algorithm = otc.CDFEnvelopeAlgorithm(IDENTITY, STANDARD)
    algorithm.setMaximumCallsNumber(500)
    with pytest.warns(UserWarning, match="stopped early"):
        result = ref.solved(algorithm)
    assert result.getCallsNumber() <= 500
    for k, (threshold, value) in enumerate(zip(result.getThresholds(), result.getLowerCDF(), strict=True)):
        assert ref.probability(ref.total, result.getExtremalDistribution(k), "<=", threshold) == pytest.approx(value)


def test_the_drawn_curves_hold_the_true_envelope_between_thresholds():
    """With a mean of 1 on [0, 10], Markov's inequality gives both curves."""
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    algorithm = otc.CDFEnvelopeAlgorithm(ot.SymbolicFunction("x", "x"), inputs, [-1.0, 0.2, 2.0, 8.0])
    algorithm.run()
    upper, lower = (np.array(one.getData()).T for one in algorithm.getResult().draw().getDrawables())
    x = np.linspace(0.01, 7.99, 100)
    assert (np.interp(x, *lower) <= np.maximum(1 - 1 / x, 0) + 1e-9).all()
    assert (np.interp(x, *upper) >= np.minimum(9 / (10 - x), 1) - 1e-9).all()
    assert np.interp([2.01, 7.99], *lower) == pytest.approx([0.5, 0.5])


def test_a_stop_just_after_the_thresholds_are_chosen_leaves_a_result():
    algorithm = otc.CDFEnvelopeAlgorithm(
        ot.SymbolicFunction("x", "x"), otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    )
    span, is_chosen = envelope._span, []
    algorithm.setStopCallback(lambda: bool(is_chosen))
    with (
        mock.patch.object(envelope, "_span", lambda run: is_chosen.append(True) or span(run)),
        pytest.warns(UserWarning),
    ):
        algorithm.run()
    result = algorithm.getResult()
    assert result.getStopReason() == "stop callback" and len(result.getLowerCDF()) == 25
