"""The surrogate against OpenTURNS' own regression, refits and real runs."""

import copy
import itertools
import json
import pickle

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

import otcanonical as otc
from otcanonical.surrogate.fit import Likelihood
from otcanonical.usecases import ReactorModel
from tests.reference import ROOT

RNG = np.random.default_rng(0)
X, FRESH = RNG.random((60, 3)), RNG.random((40, 3))


def wave(x):
    return np.sin(4 * x[:, 0]) + x[:, 1] * x[:, 2]


Y = wave(X) + 0.02 * RNG.standard_normal(60)
KERNELS = pytest.mark.parametrize("kernel", ["product", "radial"])


def regression(x, y, covariance, basis, noise=0.0):
    fitter = ot.GaussianProcessFitter(x, y[:, None], covariance, basis)
    fitter.setOptimizeParameters(False)
    if noise:
        fitter.setNoise([noise] * len(x))
    fitter.run()
    algorithm = ot.GaussianProcessRegression(fitter.getResult())
    algorithm.run()
    return algorithm.getResult()


def assert_same_process(surrogate, result):
    axes = [np.linspace(0, 1, 4), [0.3], np.linspace(0.1, 0.9, 3)]
    assert surrogate.evaluateGrid(axes).shape == (4, 1, 3)
    expected = np.ravel(result.getMetaModel()(list(itertools.product(*axes))))
    assert surrogate.evaluateGrid(axes).ravel() == pytest.approx(expected, abs=1e-8 * Y.std())
    assert np.ravel(ot.Function(surrogate)(FRESH)) == pytest.approx(
        np.ravel(result.getMetaModel()(FRESH)), abs=1e-8 * Y.std()
    )
    variance = ot.GaussianProcessConditionalCovariance(result).getConditionalMarginalVariance(ot.Sample(FRESH))
    assert np.ravel(surrogate.getConditionalVariance(FRESH)) == pytest.approx(np.ravel(variance), rel=1e-4, abs=1e-7)


@KERNELS
@pytest.mark.parametrize("y", [Y, wave(X)], ids=["noisy", "exact"])
def test_predictions_agree_with_openturns(kernel, y):
    surrogate = otc.KrigingSurrogate(X, y, kernel)
    result = surrogate.getGaussianProcessResult()
    assert isinstance(result, ot.GaussianProcessRegressionResult)
    assert_same_process(surrogate, result)
    assert np.ravel(surrogate(X)) == pytest.approx(np.ravel(result.getMetaModel()(X)), abs=1e-8 * y.std())
    slopes = approx_fprime(FRESH[0], lambda x: surrogate(x)[0], 1e-5)
    assert np.ravel(ot.Function(surrogate).gradient(FRESH[0])) == pytest.approx(slopes, abs=1e-3)


@KERNELS
def test_a_grid_too_large_for_one_product_is_cut_correctly(kernel):
    surrogate = otc.KrigingSurrogate(X, Y, kernel)
    axes = [np.linspace(0, 1, 3), np.linspace(0, 1, 1100), np.linspace(0, 1, 2)]
    expected = np.ravel(surrogate(list(itertools.product(*axes))))
    assert surrogate.evaluateGrid(axes).ravel() == pytest.approx(expected, abs=1e-8 * Y.std())


@KERNELS
def test_leave_one_out_agrees_with_refits_and_the_nugget_is_found(kernel):
    surrogate = otc.KrigingSurrogate(X, Y, kernel)
    result, noise = surrogate.getGaussianProcessResult(), surrogate.getNoiseVariance()
    refits = [
        regression(
            np.delete(X, k, 0), np.delete(Y, k), result.getCovarianceModel(), result.getBasis(), noise
        ).getMetaModel()(X[k])[0]
        for k in range(60)
    ]
    assert np.ravel(surrogate.getLeaveOneOutPredictions()) == pytest.approx(refits, abs=1e-8)
    assert surrogate.getQ2() == pytest.approx(1 - np.mean((Y - refits) ** 2) / Y.var())
    assert 0.01 < noise**0.5 < 0.04


@settings(max_examples=8)
@given(st.lists(st.floats(-2, 1), min_size=4, max_size=4), st.booleans())
def test_the_likelihoods_gradient(logs, radial):
    likelihood = Likelihood(X, Y, radial)
    assert likelihood(np.array(logs))[1] == pytest.approx(
        approx_fprime(logs, lambda v: likelihood(v)[0], 1e-6), abs=1e-5
    )


FOREIGN = {
    "matern": (ot.MaternModel([0.5, 1, 2], [1.5], 2.5), ot.ConstantBasisFactory(3).build(), 0.0),
    "linear trend": (ot.SquaredExponential([0.3, 0.5, 0.5]), ot.LinearBasisFactory(3).build(), 1e-3),
    "no trend": (ot.AbsoluteExponential([1.0] * 3), ot.Basis(), 0.0),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_users_own_process(name, tmp_path):
    result = regression(X, Y, *FOREIGN[name])
    surrogate = otc.KrigingSurrogate.FromResult(result)
    surrogate.save(tmp_path / "saved")
    for same in (surrogate, otc.KrigingSurrogate.Load(tmp_path / "saved"), pickle.loads(pickle.dumps(surrogate))):
        assert_same_process(same, result)
    refit = regression(X[1:], Y[1:], *FOREIGN[name]).getMetaModel()(X[0])[0]
    assert surrogate.getLeaveOneOutPredictions()[0, 0] == pytest.approx(refit, abs=1e-6)


def test_a_python_trend_is_not_saved_as_a_pickle(tmp_path):
    result = regression(X, Y, ot.SquaredExponential([0.3] * 3), ot.Basis([ot.PythonFunction(3, 1, lambda x: [x[0]])]))
    with pytest.raises(ValueError, match="pickle"):
        otc.KrigingSurrogate.FromResult(result).save(tmp_path / "saved")
    assert not list(tmp_path.iterdir())


@KERNELS
def test_saving_and_copying_change_nothing(kernel, tmp_path):
    surrogate = otc.KrigingSurrogate(X, Y, kernel)
    surrogate.setInputDescription(["a", "é", "c"])
    surrogate.save(tmp_path / "saved")
    for same in (
        otc.KrigingSurrogate.Load(tmp_path / "saved"),
        copy.deepcopy(surrogate),
        pickle.loads(pickle.dumps(surrogate)),
    ):
        assert same(FRESH) == surrogate(FRESH) and same.getQ2() == surrogate.getQ2()
        assert list(same.getInputDescription()) == ["a", "é", "c"]


@pytest.mark.parametrize("name", ["format1.surrogate", "format1_from_result.surrogate"])
def test_released_files_still_open(name):
    """Both hold a fit of sin on 12 points of [0, 3]."""
    surrogate = otc.KrigingSurrogate.Load(ROOT / "tests" / "formats" / name)
    assert surrogate([1.0])[0] == pytest.approx(np.sin(1.0), abs=1e-3) and surrogate.getInputSample().getSize() == 12


def test_other_files_are_refused(tmp_path):
    (tmp_path / "pickled").write_bytes(pickle.dumps([1]))
    np.savez(tmp_path / "later.npz", header=json.dumps({"kind": "otcanonical surrogate", "format": 99}))
    for name, message in ("pickled", "not an archive"), ("later.npz", "format 99"):
        with pytest.raises(ValueError, match=message):
            otc.KrigingSurrogate.Load(tmp_path / name)


def test_duplicates_a_constant_column_and_wild_units_just_work():
    def dress(x):
        return np.column_stack([x * [1e-16, 1e11, 1] + [0, 0, 1e6], np.full(len(x), 7.0)])

    surrogate = otc.KrigingSurrogate(dress(np.vstack([X, X[:9]])), 1e-12 * np.concatenate([Y, Y[:9]]))
    plain = np.ravel(otc.KrigingSurrogate(X, Y)(FRESH))
    assert 1e12 * np.ravel(surrogate(dress(FRESH))) == pytest.approx(plain, abs=1e-4)
    assert 1e12 * np.ravel(surrogate.getGaussianProcessResult().getMetaModel()(dress(FRESH))) == pytest.approx(
        plain, abs=1e-4
    )


def test_a_constant_output():
    assert otc.KrigingSurrogate(X, np.full(60, 3.0))(FRESH[0])[0] == pytest.approx(3)


def test_failed_runs_are_dropped_with_their_rows():
    y = Y.copy()
    y[[4, 17]] = np.nan
    with pytest.warns(UserWarning, match="2 failed runs.*rows 4, 17"):
        surrogate = otc.KrigingSurrogate(X, y)
    assert list(surrogate.getDroppedIndices()) == [4, 17] and surrogate.getOutputSample().getSize() == 58


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: otc.KrigingSurrogate(X, Y[:-1]), "60 rows.*59"),
        (lambda: otc.KrigingSurrogate(X[:4], Y[:4]), "too few runs"),
        (lambda: otc.KrigingSurrogate(X, X), "3 columns"),
        (lambda: otc.KrigingSurrogate(X, Y, "cubic"), "radial"),
        (lambda: otc.KrigingSurrogate(np.arange(6000), np.arange(6000)), "limit of 5000"),
        (lambda: otc.KrigingSurrogate.FromResult(3), "GaussianProcessRegression"),
        (lambda: otc.KrigingSurrogate(X, Y).evaluateGrid([[0.5]]), "3 axes"),
        (lambda: otc.KrigingSurrogate(X, Y).evaluateGrid([range(1000)] * 3), "limit"),
        (lambda: otc.KrigingSurrogate(X, Y)([0.5]), "dimension 3"),
        (lambda: otc.InputScreening(X, 0 * Y), "same in every run"),
        (lambda: otc.InputScreening(X, Y).setSelectionSize(4), "out of 3"),
    ],
)
def test_bad_input_says_what_to_do(action, message):
    with pytest.raises(ValueError, match=message):
        action()


def test_the_synthetic_reactor_runs_are_screened_and_fitted():
    runs = np.loadtxt(ROOT / "data" / "reactor_synthetic_runs.csv", delimiter=",", skiprows=1)
    assert runs == pytest.approx(np.array(ReactorModel(27).buildRuns(withOxidation=True)), rel=1e-5)
    screening = otc.InputScreening(runs[:, :27], runs[:, 27])
    screening.run()
    assert sorted(list(screening.getResult().getRanking())[:9]) == list(range(9))
    assert set(range(9)) <= set(screening.getResult().getSelectedIndices()) <= set(range(18))
    with pytest.warns(UserWarning, match="Q² is 0.8"):
        surrogate = otc.KrigingSurrogate(runs[:, :9], runs[:, 27])
    fresh = np.array(ReactorModel(27).buildRuns(3000, seed=1))
    assert 1 - np.mean((np.ravel(surrogate(fresh[:, :9])) - fresh[:, 27]) ** 2) / fresh[:, 27].var() >= 0.86


def test_screening_sees_pure_interactions_and_not_constants_or_noise():
    x = np.random.default_rng(1).uniform(-np.pi, np.pi, (600, 6))
    x[:, 5] = 1
    screening = otc.InputScreening(x, np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2)
    screening.run()
    assert sorted(list(screening.getResult().getRanking())[:3]) == [0, 1, 2]
    assert list(screening.getResult().getSelectedIndices()) == [0, 1, 2]
    screening.setSelectionSize(4)
    screening.run()
    assert len(screening.getResult().getSelectedIndices()) == 4 and isinstance(screening.getResult().draw(), ot.Graph)


@pytest.mark.parametrize("size", [1, 2, 6])
def test_a_batch_listed_again_after_rounding_is_doubted(size):
    rng = np.random.default_rng(size)
    x, noise = rng.random((30, size)), rng.normal(size=30)
    with pytest.warns(UserWarning):
        once = otc.KrigingSurrogate(x, noise)
        twice = otc.KrigingSurrogate(np.vstack([x, x.round(6)]), np.tile(noise, 2))
    assert "repeat" not in str(once.getWarnings()) and "60 of the 60 runs all but repeat" in str(twice.getWarnings())


def test_the_close_pairs_that_enrichment_makes_are_not_doubted():
    x = np.random.default_rng(0).random((30, 3))
    x = np.vstack([x, x[:6] + np.array([0.002, 0, 0])])
    assert not otc.KrigingSurrogate(x, x.sum(axis=1)).getWarnings()
