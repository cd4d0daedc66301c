"""A surrogate's error that its interval cannot show still stands against "met"."""

import numpy as np
import openturns as ot
import pytest

import otcanonical as otc
from tests import reference as ref
from tests.studies import SERIAL, run, write_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = np.linspace(0, 10, 30)[:, None]


def bounded(model, threshold):
    algorithm = otc.RobustProbabilityAlgorithm(model, ref.admissible([(0, 10, [1])]), ">=", threshold)
    bound = otc.GuaranteedBoundAlgorithm(algorithm, [1])
    bound.setMaximumCallsNumber(100_000)
    bound.run()
    return bound.getResult()


def test_an_input_that_the_runs_hardly_moved_is_a_doubt_once_dropped(tmp_path):
    b = np.random.default_rng(0).random(30) / 10
    (tmp_path / "runs.csv").write_text(
        "a,b,y\n" + "".join(f"{a},{b},{a + b}\n" for a, b in zip(X[:, 0], b, strict=True))
    )
    path = write_study(tmp_path, 'runs = "runs.csv"\noutput = "y"\n[screening]\nkeep = 1')
    path.write_text(path.read_text().replace("bounds", "monotonicity = 1\nbounds") + "limit = 0.2")  # Truly 0.28.
    assert "b has bounds [0, 10] and runs in" in " ".join(
        run(path, *SERIAL, status=6)["analyses"][0]["verdict_reasons"]
    )


def test_repeats_that_disagree_are_a_doubt_that_is_saved(tmp_path):
    x = np.repeat(X, 2, axis=0)
    otc.KrigingSurrogate(x, x[:, 0] + np.tile([-3, 3], 30)).save(tmp_path / "file")
    result = bounded(otc.KrigingSurrogate.Load(tmp_path / "file"), 11)
    assert result.getVerdict(1e-6) == "undecided" and "deviation of 4.24" in result.getVerdictReasons(1e-6)[0]
    assert not otc.KrigingSurrogate(x, x).getWarnings()


def test_a_regression_is_not_taken_for_the_code():
    fitter = ot.GaussianProcessFitter(X, X, ot.MaternModel([1.0], 2.5), ot.ConstantBasisFactory(1).build())
    for algorithm in (fitter, ot.LinearModelAlgorithm(X, np.minimum(X, 5))):
        algorithm.run()
        assert bounded(algorithm.getResult().getMetaModel(), 4.5).getVerdict(0.99) == "undecided"
    line = ot.SymbolicFunction("x", "x")
    assert bounded(ot.LinearCombinationFunction([line, line], [0.5, 0.5]), 4.5).getVerdict(0.3) == "met"


class Factored(otc.KrigingSurrogate):
    def _exec_sample(self, sample):
        return 2 * np.asarray(super()._exec_sample(sample))


@pytest.mark.parametrize("wrap", [lambda one: one, ot.Function])
def test_a_subclass_is_searched_as_it_answers(wrap):
    result = bounded(wrap(Factored(X, X)), 8)
    assert result.getAttainedResult().getProbability() == pytest.approx(0.25, rel=1e-3)
    assert result.getVerdict(0.2) == "undecided"
