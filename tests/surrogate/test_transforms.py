"""Surrogates that choose their transforms, against the codes that they stand for."""

import pickle

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import otcanonical as otc
from otcanonical.usecases import FloodModel
from tests import reference as ref

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = np.random.default_rng(0).uniform([1, 2, -1], [4, 9, 1], (40, 3))
FRESH = np.random.default_rng(1).uniform([0.5, 1, -1], [8, 15, 1], (50, 3))


def creep(x):
    return x[:, 0] ** 4 / x[:, 1] * np.exp(x[:, 2] + 0.1 * np.sin(2 * x[:, 2]))


@pytest.fixture(scope="module")
def surrogate():
    return otc.KrigingSurrogate(X, creep(X), transform="auto")


@settings(max_examples=6)
@given(st.floats(1.5, 5), st.floats(-4, -1), st.sampled_from([-1e-9, 1e11]))
def test_a_power_law_is_extrapolated(first, second, factor):
    def law(x):
        return factor * x[:, 0] ** first * x[:, 1] ** second

    fitted = otc.KrigingSurrogate(X, law(X), transform="auto")
    assert np.ravel(fitted(FRESH)) == pytest.approx(law(FRESH), rel=1e-3, abs=0)


def test_it_falls_back_to_the_plain_model_when_nothing_is_gained():
    x = np.random.default_rng(2).uniform(-3, 3, (40, 2))
    y = np.sin(2 * x[:, 0]) * np.cos(x[:, 1])
    auto, plain = otc.KrigingSurrogate(x, y, transform="auto"), otc.KrigingSurrogate(x, y)
    assert repr(auto) == repr(plain) and auto(x + 0.1) == plain(x + 0.1)


def test_grids_slopes_and_copies_go_through_it(surrogate, tmp_path):
    axes = [[-1.0, 0.0, 2.0], [3.0, 20.0], [0.5]]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    expected = np.ravel(surrogate(points))
    assert np.isfinite(expected).all() and surrogate.evaluateGrid(axes).ravel() == pytest.approx(expected, rel=1e-6)
    rises = [(creep(X[:1] + step) - creep(X[:1] - step))[0] / 2e-6 for step in 1e-6 * np.eye(3)]
    assert np.ravel(ot.Function(surrogate).gradient(X[0])) == pytest.approx(rises, rel=1e-2)
    surrogate.save(tmp_path / "file")
    for copy in (otc.KrigingSurrogate.Load(tmp_path / "file"), pickle.loads(pickle.dumps(surrogate))):
        assert np.ravel(copy(points)).tolist() == expected.tolist() and "logarithms of X0, X1, the output" in repr(copy)


def test_a_file_of_format_2_opens():
    loaded = otc.KrigingSurrogate.Load(ref.ROOT / "tests" / "formats" / "format2.surrogate")
    assert np.ravel(loaded(FRESH)) == pytest.approx(creep(FRESH), rel=1e-2)


def test_the_floods_worst_quantile_from_forty_nominal_runs():
    flood = FloodModel()
    ot.RandomGenerator.SetSeed(0)
    x = flood.distribution.getSample(40)
    fitted = otc.KrigingSurrogate(x, flood.model(x), transform="auto")
    result = ref.solved(otc.RobustQuantileAlgorithm(fitted, flood.getAdmissibleSet(2), 0.95))
    assert result.getQuantile() == pytest.approx(5.7299, abs=0.03) and result.getSurrogateInterval().contains([5.7299])
    assert any("logarithms of Q, Ks" in text for text in result.getAssumptions())


@pytest.mark.parametrize(
    ("lower", "threshold", "words"),
    [(0.0, 1.0, "logarithm of X0, yet the bounds"), (1.0, 0.0, "logarithm of the output")],
)
def test_a_logarithm_that_is_used_near_zero_is_a_doubt(surrogate, lower, threshold, words):
    inputs = ref.admissible([(lower, 4, [2]), (2, 9, []), (-1, 1, [])])
    result = ref.solved(otc.RobustProbabilityAlgorithm(surrogate, inputs, "<=", threshold))
    assert any(words in text for text in result.getWarnings())


def test_enrichment_chooses_again_when_a_new_run_changes_sign():
    code, x = ot.SymbolicFunction("x", "x^3 - 0.01"), np.linspace(1, 3, 12)[:, None]
    algorithm = otc.RobustExpectationAlgorithm(
        otc.KrigingSurrogate(x, code(x), transform="auto"), ref.admissible([(0, 3, [])])
    )
    algorithm.setMinimization(True)
    enrichment = otc.SurrogateEnrichment(algorithm, code, 4)
    enrichment.run()
    assert enrichment.getResult().getExpectation() == pytest.approx(-0.01, abs=2e-3)


def test_what_cannot_be_done_is_refused(surrogate):
    with pytest.raises(ValueError, match='transform="none"'):
        surrogate.getGaussianProcessResult()
    with pytest.raises(ValueError, match='"none" or "auto"'):
        otc.KrigingSurrogate(X, creep(X), transform="log")


@pytest.mark.parametrize("kernel", ["product", "radial"])
def test_scenarios_of_many_inputs_are_predicted_as_single_points_are(kernel):
    rng = np.random.default_rng(0)
    x, scenarios = rng.uniform(1, 2, (60, 9)), rng.choice([1.0, 1.4, 2.5], (100, 9))
    scenarios[:, 3] = rng.uniform(1, 2, 100)
    fitted = otc.KrigingSurrogate(x, np.sin(x.sum(axis=1)), kernel)
    assert np.ravel(fitted(scenarios)) == pytest.approx([fitted(point)[0] for point in scenarios], abs=1e-8)
