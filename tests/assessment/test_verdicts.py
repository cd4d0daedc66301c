"""A verdict needs all the evidence on one side of the limit, and says what it rests on."""

import html
import pickle
import re

import numpy as np
import openturns as ot
import pytest

import otcanonical as otc
from tests import reference as ref
from tests.studies import INPUTS, PROBABILITY, SERIAL, run, write_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
IDENTITY = otc.VectorizedFunction(1, ref.total)
MARKOV = ref.admissible([(0, 10, [1])])


def bounded(algorithm, **declared):
    bound = otc.GuaranteedBoundAlgorithm(algorithm, **(declared or {"monotonicity": 1}))
    bound.run()
    return pickle.loads(pickle.dumps(bound.getResult()))


def said(texts, words):
    return any(words in text for text in texts)


@pytest.mark.parametrize(
    ("algorithm", "minimise", "truth", "remedy"),
    [
        (otc.RobustProbabilityAlgorithm(IDENTITY, MARKOV, ">=", 4), False, 0.25, "monotonicity"),
        (otc.RobustProbabilityAlgorithm(IDENTITY, MARKOV, "<", 4), True, 0.75, "monotonicity"),
        (otc.RobustSuperquantileAlgorithm(IDENTITY, MARKOV, 0.5), False, 2, "GuaranteedBoundAlgorithm"),
        (otc.RobustVarianceAlgorithm(IDENTITY, MARKOV), False, 9, "can only be proved for"),
        (
            otc.RobustQuantileAlgorithm(IDENTITY, otc.AdmissibleSet([ot.Uniform(0, 1)]), 0.9),
            False,
            0.9,
            "GuaranteedBoundAlgorithm",
        ),
    ],
)
def test_an_attained_value_can_only_violate(algorithm, minimise, truth, remedy):
    result, step = ref.solved(algorithm, minimise), -0.01 if minimise else 0.01
    assert [result.getVerdict(truth + k * step) for k in (-1, 0, 1)] == ["violated", "undecided", "undecided"]
    assert said(result.getVerdictReasons(truth + step), remedy)


def test_a_limit_inside_the_sampling_error_is_not_violated():
    algorithm = otc.RobustExpectationAlgorithm(IDENTITY, otc.AdmissibleSet([ot.Exponential()]))
    algorithm.setMaximumCallsNumber(20_000)
    result = ref.solved(algorithm)
    limit = result.getConfidenceInterval(0.99).getLowerBound()[0]
    assert result.getVerdict(limit) == "undecided" and said(result.getVerdictReasons(limit), "sampling error")


def test_a_single_distribution_is_judged_exactly():
    inputs = ref.admissible([(0, 10, [3, 13, 63, 313])])
    result = bounded(otc.RobustProbabilityAlgorithm(IDENTITY, inputs, ">=", 5))
    assert [result.getVerdict(limit) for limit in (0.01, 0.4999, 0.5)] == ["violated", "violated", "met"]
    assert result.getAttainedResult().getVerdict(0.5) == "met" and said(result.getAssumptions(), "single distribution")


@pytest.mark.parametrize(("deviation", "symbol", "offset"), [(1e-6, ">", 1.5), (1e-7, ">", 1.5), (1e-6, "<", -1.5)])
def test_a_variance_that_rounding_lost_leaves_a_threshold_near_the_mean_undecided(deviation, symbol, offset):
    inputs = ref.admissible([(273, 373, [300.0, 300.0**2 + deviation**2])])
    result = bounded(otc.RobustProbabilityAlgorithm(IDENTITY, inputs, symbol, 300 + offset * deviation))
    assert result.getVerdict(0.01) == "undecided" and result.getInterval().contains([1 / (1 + offset**2)])
    assert said(result.getWarnings(), "exact fractions")
    far = bounded(otc.RobustProbabilityAlgorithm(IDENTITY, inputs, symbol, 300 + offset))
    assert far.getVerdict(0.01) == "met" and not said(far.getWarnings(), "threshold")


def test_a_verdict_lists_what_it_rests_on():
    measured = otc.MomentClass.FromSample(np.linspace(0, 2, 30), 1, 0, 10, name="load")
    inputs = otc.AdmissibleSet([measured, otc.MomentClass(0, 1, [0.5], "wear")])
    result = bounded(
        otc.RobustProbabilityAlgorithm(
            otc.VectorizedFunction(2, lambda x: ref.total(np.asarray(x, float))), inputs, ">", 10.5
        )
    )
    for words in ("load: increasing", "independent.", "wear in [0, 1]", "load are estimated from 30"):
        assert said(result.getAssumptions(), words) and words in repr(result)


X = np.linspace(0, 3, 12)
SHORT = otc.KrigingSurrogate(X, np.exp(X))


@pytest.mark.parametrize(
    "model",
    [
        ot.ComposedFunction(ot.SymbolicFunction("y", "y - 51"), ot.Function(SHORT)),
        ot.PythonFunction(1, 1, func_sample=lambda x: np.array(SHORT(x)) - 51),
        otc.VectorizedFunction(1, lambda x: np.array(SHORT(x)) - 51),
        SHORT.getGaussianProcessResult().getMetaModel() - ot.SymbolicFunction("x", "51"),
    ],
    ids=["composed", "PythonFunction", "VectorizedFunction", "OpenTURNS' metamodel"],
)
def test_a_hidden_surrogate_decides_nothing(model):
    algorithm = otc.RobustProbabilityAlgorithm(model, ref.admissible([(0, 4, [0.5])]), ">", 0)
    result = bounded(algorithm)
    assert result.getVerdict(0.01) == "undecided" and said(result.getVerdictReasons(0.01), "pass it directly")
    assert said(result.getWarnings(), "whose error this result ignores") and "guaranteed" not in result._headline()
    algorithm.setThreshold(-49)
    assert ref.solved(algorithm).getVerdict(0.01) == "undecided"


def quantile_on(surrogate, alpha=0.8, upper=3):
    return otc.RobustQuantileAlgorithm(surrogate, ref.admissible([(0, upper, [0.5])]), alpha)


def test_a_good_surrogate_decides_outside_its_interval_only():
    result = bounded(quantile_on(SHORT))
    interval, value = result.getAttainedResult().getSurrogateInterval(), result.getAttainedResult().getQuantile()
    inside = [(value + end[0]) / 2 for end in (interval.getLowerBound(), interval.getUpperBound())]
    assert [result.getVerdict(limit) for limit in (12, *inside, 12.4)] == ["violated", "undecided", "undecided", "met"]
    assert said(result.getVerdictReasons(inside[1]), "Enrich")


def test_an_unreliable_surrogate_meets_no_limit_and_every_sequel_carries_its_warnings():
    algorithm = quantile_on(SHORT, 0.95, 4)
    result, information = bounded(algorithm), otc.InformationValueAlgorithm(algorithm)
    assert [result.getVerdict(limit) for limit in (51, 1000, 1)] == ["undecided", "undecided", "violated"]
    information.run()
    own = set(ref.solved(algorithm).getWarnings())
    assert said(own, "unreliable") and own <= set(result.getWarnings()) & set(information.getResult().getWarnings())


@pytest.mark.parametrize(("failing", "verdict"), [(5, "met"), (25, "undecided"), (29, "undecided")])
def test_a_failed_run_matters_where_the_worst_case_may_lie(failing, verdict, tmp_path):
    x = np.linspace(0, 3, 31)
    otc.KrigingSurrogate(x, np.where(np.arange(31) == failing, np.nan, np.exp(x))).save(tmp_path / "file")
    result = bounded(quantile_on(otc.KrigingSurrogate.Load(tmp_path / "file")))
    assert result.getVerdict(13) == verdict and said(result.getAssumptions(), "runs failed")
    assert said(result.getVerdictReasons(13), f"1 run with X0 = {x[failing]:g}") == (verdict == "undecided")


def report(folder):
    """The page's text, without its markup and the copy of the study file."""
    page = (folder / "out" / "report.html").read_text("utf-8")
    return re.sub(r"<[^>]*>", "", re.sub(r"<(pre|style)>.*?</\1>", "", page, flags=re.DOTALL))


DECLARED = INPUTS.replace("bounds", "monotonicity = 1\nbounds")


@pytest.mark.parametrize(
    ("inputs", "keys", "verdict", "status"),
    [
        (DECLARED, "limit = 0.35", "met", 0),
        (DECLARED, "limit = 0.2", "violated", 5),
        (DECLARED, "limit = 0.28\nbound_calls = 20000", "undecided", 6),
        (DECLARED, "limit = 0.35\nbound = false", "undecided", 6),
        (INPUTS, "limit = 0.2", "violated", 5),
        (INPUTS, "limit = 0.35", "met", 0),
    ],
    ids=range(6),
)
def test_the_record_the_status_and_the_report_agree(inputs, keys, verdict, status, tmp_path):
    [record] = run(write_study(tmp_path, analyses=PROBABILITY + keys, inputs=inputs), *SERIAL, status=status)[
        "analyses"
    ]
    words = re.findall(r"(?<!would be )\b(met|violated|undecided)\b", report(tmp_path))
    assert set(words) == {record["verdict"]} == {verdict}
    page = html.unescape(report(tmp_path))
    assert all(text in page for text in record["assumptions"])
    # The report rounds the figures of a reason, and each stays on its side of the limit.
    for reason in record["verdict_reasons"]:
        figures = [float(text) for text in re.findall(r"\d\.\d+", reason)]
        printed = re.search(r"([\d.]*\d)".join(map(re.escape, re.split(r"\d\.\d+", reason))), page).groups()
        assert list(map(float, printed)) == pytest.approx(figures, abs=1e-4)
        assert all((float(a) > record["limit"]) == (b > record["limit"]) for a, b in zip(printed, figures, strict=True))
    low, high = record.get("guaranteed_interval", (0, 1))
    assert low <= 0.28 <= high and ("guaranteed" in report(tmp_path).lower()) == ("guaranteed_interval" in record)


def table_study(folder, x, y, limit, upper):
    (folder / "runs.csv").write_text("x,H\n" + "".join(f"{a},{b}\n" for a, b in zip(x, y, strict=True)))
    inputs = f'[[inputs]]\nname = "x"\nbounds = [0, {upper}]\nmean = 0.5\nmonotonicity = 1\n'
    analyses = f'[[analyses]]\nkind = "quantile"\nlevel = 0.95\nlimit = {limit}\n'
    return write_study(folder, 'runs = "runs.csv"\noutput = "H"', analyses, inputs)


def test_a_study_whose_limit_is_inside_the_surrogates_error(tmp_path):
    path = table_study(tmp_path, X, np.exp(X), 51, 4)
    # With its logarithm the surrogate is all but exact, yet no run has shown that.
    [record] = run(path, *SERIAL, status=6)["analyses"]
    assert record["value"] == pytest.approx(np.exp(4)) and said(record["verdict_reasons"], "outputs that no run gave")
    run(table_study(tmp_path, X, np.exp(X), 10, 4), *SERIAL, status=5)
    path = table_study(tmp_path, X, np.exp(X), 51, 4)
    path.write_text(path.read_text() + '\n[surrogate]\ntransform = "none"')
    [record] = run(path, *SERIAL, status=6)["analyses"]
    assert record["guaranteed_interval"][1] < 51 < np.exp(4) and not record["proved"]
    assert "guaranteed" not in report(tmp_path).lower()


def stairs(folder, dip):
    x = np.linspace(0, 4, 21)
    path = table_study(folder, x, (x > 1.1) + 0.5 * (x > 3.1) - dip * (np.abs(x - 2) < 0.3), 5, 4)
    path.write_text(path.read_text().replace("0.95", "0.8"))
    return path


def test_runs_that_contradict_the_declaration_leave_no_bound_and_the_report_is_written(tmp_path):
    [record] = run(stairs(tmp_path, 0.2), *SERIAL, status=6)["analyses"]
    assert said(record["warnings"], "In the surrogate's own runs")
    assert record["guaranteed_interval"][1] is None and "no bound" in report(tmp_path)


def test_a_wiggle_widens_the_bound_and_leaves_a_far_limit_met(tmp_path):
    """On the stairs themselves, Markov's inequality puts the greatest quantile at 1."""
    [record] = run(stairs(tmp_path, 0), *SERIAL)["analyses"]
    assert record["verdict"] == "met" and 1 < record["guaranteed_interval"][1] < 1.5
    assert said(record["warnings"], "wiggles") and said(record["assumptions"], "goes against that by no more than")


def test_a_code_that_fails_where_it_is_highest_does_not_end_the_study(tmp_path):
    (tmp_path / "m.py").write_text("def f(a, b):\n    assert a + b < 8, 'diverged'\n    return a + b")
    model = 'python = "m.py:f"\nvectorized = false\n[surrogate]\ndesign = 32\n[enrichment]\nruns = 12\nbatch = 4'
    record = run(write_study(tmp_path, model, PROBABILITY + "limit = 0.9", DECLARED), *SERIAL, status=6)
    assert said(record["analyses"][0]["verdict_reasons"], "The code failed where the worst case may lie")
    assert len(record["surrogate"]["enrichment"]) == 4 and "diverged" in report(tmp_path)


@pytest.mark.parametrize("weight", [0, 0.02])
def test_a_dropped_input_that_matters_stands_against_a_narrow_violation(weight, tmp_path):
    """The runs have c anywhere in [0, 3], but it is known to lie near 2.8. The least mean is over 3 + 2.8³ weight."""
    x = np.random.default_rng(0).uniform(0, [10, 3], (60, 2))
    runs = np.c_[x, x[:, 0] + weight * x[:, 1] ** 3]
    np.savetxt(tmp_path / "runs.csv", runs, delimiter=",", header="a,c,H", comments="")
    inputs = '[[inputs]]\nname = "a"\nbounds = [0, 10]\nmean = 3\nstd = 1\n'
    inputs += '[[inputs]]\nname = "c"\nbounds = [0, 3]\nmean = 2.8\n'
    analyses = '[[analyses]]\nkind = "expectation"\nminimize = true\nlimit = 3.43\n'
    path = write_study(tmp_path, 'runs = "runs.csv"\noutput = "H"\n[screening]\nkeep = 1', analyses, inputs)
    [record] = run(path, *SERIAL, status=6 if weight else 5)["analyses"]
    assert said(record["warnings"], "depends on c, which") == bool(weight)
