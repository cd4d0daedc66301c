"""What every result offers: a plot, plain data, and progress in the log of OpenTURNS."""

import json
import pickle

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import otcanonical as otc
from otcanonical.algorithms.output_plot import OutputLaw
from otcanonical.study.reporting.pictures import picture
from tests import reference as ref
from tests.studies import SERIAL, run, write_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MODEL = ot.SymbolicFunction(["a", "b"], ["a + 2 * b"])
MODEL.setOutputDescription(["y"])
INPUTS = otc.AdmissibleSet([otc.MomentClass(0, 10, [1]), otc.MomentClass(0, 1, [0.5])])
STUDY_INPUTS = "".join(
    f'[[inputs]]\nname = "{name}"\nbounds = [0, {upper}]\nmoments = [{mean}]\n'
    for name, upper, mean in [("a", 10, 1), ("b", 1, 0.5)]
)
QUANTILE, IN_STUDY = otc.RobustQuantileAlgorithm(MODEL, INPUTS, 0.8), 'kind = "quantile"\nlevel = 0.8\n'


def ran(algorithm):
    algorithm.run()
    return algorithm.getResult()


def bounded(limit):
    bound = otc.GuaranteedBoundAlgorithm(QUANTILE)
    bound.setLimit(limit)
    return bound


def design():
    failure = otc.RobustProbabilityAlgorithm(MODEL, otc.AdmissibleSet([INPUTS.getMarginal(0), 0]), ">", 4)
    return otc.RobustDesignAlgorithm(ot.SymbolicFunction("b", "-b"), [(failure, 0.5)], {"b": (0, 2)})


#: Each algorithm, and the analysis of a study that asks the same.
CASES = {
    "quantile": (QUANTILE, IN_STUDY),
    "probability": (
        otc.RobustProbabilityAlgorithm(MODEL, INPUTS, ">=", 5.0),
        'kind = "probability"\noperator = ">="\nthreshold = 5.0',
    ),
    "system": (
        otc.RobustSystemAlgorithm([(MODEL, ">", 6), (MODEL, "<", -1)], INPUTS),
        'kind = "system"\ncriteria = [["y", ">", 6], ["y", "<", -1]]',
    ),
    "superquantile": (otc.RobustSuperquantileAlgorithm(MODEL, INPUTS, 0.8), 'kind = "superquantile"\nlevel = 0.8'),
    "expectation": (otc.RobustExpectationAlgorithm(MODEL, INPUTS), 'kind = "expectation"'),
    "variance": (otc.RobustVarianceAlgorithm(MODEL, INPUTS), 'kind = "variance"'),
    "sobol": (otc.RobustSobolAlgorithm(MODEL, INPUTS, "a", True), 'kind = "sobol"\ninput = "a"\ntotal = true'),
    "envelope": (otc.CDFEnvelopeAlgorithm(MODEL, INPUTS, [3, 6]), 'kind = "envelope"\nthresholds = [3, 6]'),
    "bound": (bounded(9), IN_STUDY + "at_most = 9"),
    "information": (otc.InformationValueAlgorithm(QUANTILE), IN_STUDY + "information = true"),
    "sensitivity": (otc.AssumptionSensitivityAlgorithm(QUANTILE), IN_STUDY + "sensitivity = true"),
}
X = np.random.default_rng(0).random((40, 2))
ALGORITHMS = {name: case[0] for name, case in CASES.items()}
ALGORITHMS |= {"design": design(), "screening": otc.InputScreening(X, X[:, 1])}


@pytest.mark.usefixtures("no_pictures")
@pytest.mark.parametrize("name", CASES)
def test_as_dict_is_the_entry_of_result_json(name, tmp_path):
    algorithm, analysis = CASES[name]
    study = write_study(tmp_path, 'formula = "a + 2 * b"\noutput = "y"', f"[[analyses]]\n{analysis}", STUDY_INPUTS)
    [entry], found = run(study, *SERIAL)["analyses"], ran(algorithm).asDict()
    assert found.keys() == entry.keys() and found["value"] == pytest.approx(entry["value"])
    asked = {"kind", "name", "level", "operator", "threshold", "criteria", "input", "minimize", "output", "verdict"}
    assert {key: found.get(key) for key in asked} == {key: entry.get(key) for key in asked}


def test_every_kind_of_result_is_drawn_and_archived():
    results = [pickle.loads(pickle.dumps(ran(algorithm))) for algorithm in ALGORITHMS.values()]
    assert {type(result).__name__ for result in results} == {name for name in otc.__all__ if name.endswith("Result")}
    for result in results:
        assert picture(result.draw()).whole.startswith(b"\x89PNG")
        assert "NaN" not in (text := json.dumps(result.asDict())) and "Infinity" not in text


def test_an_archive_keeps_the_limit_that_was_asked_about():
    sensitivity = otc.AssumptionSensitivityAlgorithm(QUANTILE)
    sensitivity.setLimit(0.5)
    for entry in (ran(QUANTILE).asDict(0.5), ran(sensitivity).asDict()):
        assert (entry["at_most"], entry["verdict"]) == (0.5, "violated")


def test_a_designs_archive_has_its_verdicts():
    entry = ran(design()).asDict()
    assert entry["design"]["b"] == pytest.approx(1, rel=2e-3) and entry["analyses"][0]["verdict"] == "met"


@pytest.mark.parametrize(("symbol", "minimise"), [(">=", False), ("<", True)])
def test_the_plot_shows_markovs_tail_and_calls_no_model(symbol, minimise):
    calls = []
    model = otc.VectorizedFunction(1, lambda x: calls.append(1) or x[:, 0])
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 1000, [1])])
    result = ref.solved(otc.RobustProbabilityAlgorithm(model, inputs, symbol, 200), minimise)
    calls.clear()
    graph = result.draw(ot.Exponential())
    worst, nominal, threshold = (np.array(drawable.getData()) for drawable in graph.getDrawables())
    assert graph.getLogScale() == ot.GraphImplementation.LOGY and set(threshold[:, 0]) == {200} and not calls
    assert np.interp(100, *worst.T) == pytest.approx(1 / 200, rel=1e-6)
    assert np.interp(5, *nominal.T) == pytest.approx(np.exp(-5), rel=0.1)


@settings(max_examples=10)
@given(st.integers(1, 20_000), st.integers(0, 100))
def test_a_thinned_law_keeps_its_distribution_function(size, seed):
    values, weights = np.random.default_rng(seed).lognormal(0, 3, (2, size))
    law = OutputLaw.thinned(values, weights)
    exact = [weights[values <= value].sum() / weights.sum() for value in law.values]
    assert law.values.size < 1300 and np.cumsum(law.weights) == pytest.approx(exact)


def test_an_endless_bound_is_drawn():
    inputs = otc.AdmissibleSet([ot.Normal(), ot.Normal()])
    inputs.addDependence([0, 1])
    result = ran(otc.GuaranteedBoundAlgorithm(otc.RobustExpectationAlgorithm(MODEL, inputs)))
    assert result.asDict()["guaranteed_interval"][1] is None and picture(result.draw()).whole


@pytest.fixture
def logged(capfd):
    """Gives what was written since it was last called, with the level INFO shown."""
    flags = ot.Log.Flags()
    ot.Log.Show(ot.Log.INFO)
    yield lambda: ot.Log.Flush() or "".join(capfd.readouterr())
    ot.Log.Show(flags)


@pytest.mark.parametrize("name", ["quantile", "bound", "information", "sensitivity", "design"])
def test_progress_goes_to_the_log_and_still_to_the_callback(name, logged):
    algorithm, percents = pickle.loads(pickle.dumps(ALGORITHMS[name])), []
    algorithm.setProgressCallback(percents.append)
    algorithm.run()
    lines = [line for line in logged().splitlines() if f"{type(algorithm).__name__}: " in line]
    assert "started" in lines[0] and " %" in lines[1] and "done" in lines[-1] and len(lines) <= 12
    assert percents[-1] == 100


@pytest.mark.usefixtures("no_pictures")
def test_a_study_that_python_runs_logs_its_stages(tmp_path, logged):
    otc.runStudy(write_study(tmp_path), tmp_path / "out", workers=1)
    assert "Writing the report" in logged()


def test_the_log_is_silent_by_default(capfd):
    QUANTILE.run()
    ot.Log.Flush()
    assert "".join(capfd.readouterr()) == ""
