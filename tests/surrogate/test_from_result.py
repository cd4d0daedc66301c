"""`FromResult` on each way in which OpenTURNS builds a process, against OpenTURNS' own refits."""

import numpy as np
import openturns as ot
import pytest

import otcanonical as otc
from tests import reference as ref

CODE, TREND = ot.SymbolicFunction("a", "100 + 5*a + sin(a)"), ot.SymbolicFunction("a", "100 + 5*a")
X = np.linspace(0, 10, 15)[:, None]
FRESH = np.linspace(0.2, 12, 9)[:, None]


def result_of(algorithm):
    algorithm.run()
    return algorithm.getResult()


def matern(nugget=1e-12):
    kernel = ot.MaternModel([2.0], 2.5)
    kernel.setNuggetFactor(nugget)
    return kernel


def fitted(kind, x, basis, kernel=None, noise=0.0):
    algorithm = kind(x, CODE(x), kernel or matern(), basis)
    algorithm.setOptimizeParameters(False)
    if noise:
        algorithm.setNoise(list(noise * (1 + x[:, 0])))
    return result_of(algorithm)


def regression(x, *arguments, **keywords):
    return result_of(ot.GaussianProcessRegression(fitted(ot.GaussianProcessFitter, x, *arguments, **keywords)))


def given(x, trend=TREND, kernel=None):
    return result_of(ot.GaussianProcessRegression(x, CODE(x), kernel or matern(), trend))


LINEAR = ot.LinearBasisFactory(1).build()
WAYS = {
    "given trend": given,
    "given constant": lambda x: given(x, ot.SymbolicFunction("a", "125")),
    "given trend, flat over the runs": lambda x: given(x, ot.SymbolicFunction("a", "125 + 9 * max(a - 10, 0)")),
    "given trend, nugget": lambda x: given(x, kernel=matern(0.01)),
    "given trend, smooth kernel": lambda x: given(x, kernel=ot.SquaredExponential([1.5])),
    "no trend": lambda x: regression(x, ot.Basis()),
    "no trend, noise": lambda x: regression(x, ot.Basis(), noise=1e-3),
    "one function": lambda x: regression(x, ot.Basis([TREND])),
    "quadratic": lambda x: regression(x, ot.QuadraticBasisFactory(1).build()),
    "noise": lambda x: regression(x, LINEAR, noise=1e-3),
    "nugget": lambda x: regression(x, LINEAR, matern(0.01)),
    "product": lambda x: regression(x, LINEAR, ot.ProductCovarianceModel([matern(0.01)])),
    "isotropic": lambda x: regression(x, LINEAR, ot.IsotropicCovarianceModel(matern(), 1)),
    "tensorized": lambda x: regression(x, LINEAR, ot.TensorizedCovarianceModel([matern(0.01)])),
    "not stationary": lambda x: regression(x + 1, LINEAR, ot.FractionalBrownianMotionModel([1.0], [1.0], [0.8])),
    "older": lambda x: fitted(ot.KrigingAlgorithm, x, LINEAR),
    "older, noise": lambda x: fitted(ot.KrigingAlgorithm, x, LINEAR, noise=1e-3),
}


@pytest.mark.parametrize("way", WAYS)
def test_runs_predictions_and_leave_one_out(way):
    result = WAYS[way](X)
    surrogate = otc.KrigingSurrogate.FromResult(result)
    x = result.getInputSample()
    assert np.ravel(surrogate.getOutputSample()) == pytest.approx(np.ravel(CODE(x)), abs=1e-7)
    expected = np.ravel(result.getMetaModel()(FRESH))
    assert np.ravel(surrogate(FRESH)) == pytest.approx(expected, abs=1e-6)
    assert surrogate.evaluateGrid([FRESH]) == pytest.approx(expected, abs=1e-6)
    refits = [WAYS[way](np.delete(X, k, 0)).getMetaModel()(x[k])[0] for k in range(15)]
    assert np.ravel(surrogate.getLeaveOneOutPredictions()) == pytest.approx(refits, abs=1e-4)


def test_a_fitters_result_is_conditioned_on_its_runs():
    surrogate = otc.KrigingSurrogate.FromResult(fitted(ot.GaussianProcessFitter, X, LINEAR))
    assert surrogate([4.0])[0] == pytest.approx(CODE([4.0])[0], abs=0.01)


def test_a_given_trend_survives_a_file_and_enrichment(tmp_path):
    otc.KrigingSurrogate.FromResult(given(X)).save(tmp_path / "saved")
    # The released file holds the outputs less the trend.
    for path in (tmp_path / "saved", ref.ROOT / "tests" / "formats" / "format1_given_trend.surrogate"):
        surrogate = otc.KrigingSurrogate.Load(path)
        assert surrogate.getQ2() > 0.9999 and surrogate.getOutputSample()[0, 0] == pytest.approx(100)
    algorithm = otc.RobustQuantileAlgorithm(surrogate, ref.admissible([(0, 10, [1])]), 0.75)
    assert result_of(otc.SurrogateEnrichment(algorithm, CODE, 4)).getQuantile() == pytest.approx(119.243, abs=0.01)
