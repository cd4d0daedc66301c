"""A limit has a direction that cannot be missed."""

import re

import openturns as ot
import pytest

import otcanonical as otc
from otcanonical.study.cli import main
from tests import reference as ref
from tests.studies import PROBABILITY, SERIAL, codes, run, write_study

pytestmark = pytest.mark.usefixtures("no_pictures")

INPUTS = '[[inputs]]\nname = "x"\nbounds = [0, 20]\nmean = 10\nstd = 1\nmonotonicity = 1'
#: By Cantelli's inequality, the 10 % quantile lies between 10 − 3 and 10 + 1/3.
LEAST, GREATEST = 7, 10 + 1 / 3


def study(folder, keys):
    return write_study(folder, 'formula = "x"', f'[[analyses]]\nkind = "quantile"\nlevel = 0.1\n{keys}', INPUTS)


@pytest.mark.parametrize(
    ("keys", "words", "value", "status"),
    [
        ("at_least = 6", "at least 6", LEAST, 0),
        ("at_least = 8", "at least 8", LEAST, 5),
        ("limit = 8\nminimize = true", "at least 8", LEAST, 5),
        ("at_most = 11", "at most 11", GREATEST, 0),
    ],
)
def test_check_the_terminal_and_the_report_show_it(keys, words, value, status, tmp_path, capsys):
    assert main(["check", str(study(tmp_path, keys))]) == 0 and words in capsys.readouterr().out
    record = run(study(tmp_path, keys), *SERIAL, status=status)
    assert record["analyses"][0]["value"] == pytest.approx(value) and not record["warnings"]
    report = re.sub(r"<[^>]*>", "", (tmp_path / "out" / "report.html").read_text("utf-8"))
    assert words in capsys.readouterr().out and f"limit {words}" in report


def test_a_bare_limit_keeps_its_meaning_and_warns_where_it_looks_reversed(tmp_path):
    record = run(study(tmp_path, "limit = 11"), *SERIAL)
    assert record["analyses"][0]["value"] == pytest.approx(GREATEST) and codes(record) == {"reversed-limit"}


@pytest.mark.parametrize(
    "keys", ["at_most = 9\nat_least = 6", "at_most = 9\nminimize = true", "at_least = 9\nlimit = 9"]
)
def test_two_directions_are_refused(keys, tmp_path):
    run(study(tmp_path, keys), status=2)


def test_a_limit_in_per_cent_on_a_probability_is_named(tmp_path):
    assert "limit-above-one" in codes(run(write_study(tmp_path, analyses=PROBABILITY + "at_most = 5"), *SERIAL))


MARGIN = ot.SymbolicFunction(["x", "size"], ["size - x"])
KNOWN = otc.AdmissibleSet([otc.MomentClass.FromMeanAndStandardDeviation(0, 20, 10, 1), 14.0])


@pytest.mark.parametrize(
    ("algorithm", "minimise", "limit", "words"),
    [
        (otc.RobustQuantileAlgorithm(MARGIN, KNOWN, 0.1), False, 5, r"setMinimization\(True\)"),
        (otc.RobustQuantileAlgorithm(MARGIN, KNOWN, 0.9), True, 0, r"setMinimization\(False\)"),
        (otc.RobustProbabilityAlgorithm(MARGIN, KNOWN, ">", 0), False, 0.99, "more often required to be at least"),
        (otc.RobustProbabilityAlgorithm(MARGIN, KNOWN, "<", 0), False, 5, "percentage, write 0.05"),
        (otc.RobustSuperquantileAlgorithm(MARGIN, KNOWN, 0.05), True, 0, "mean of the highest 95 %"),
    ],
)
def test_python_warns_of_a_limit_that_is_unlikely_to_be_meant(algorithm, minimise, limit, words):
    result, bound = ref.solved(algorithm, minimise), otc.GuaranteedBoundAlgorithm(algorithm)
    bound.setMaximumCallsNumber(20_000)
    bound.run()
    for own in (result, bound.getResult()):
        with pytest.warns(UserWarning, match=words):
            own.getVerdict(limit)


@pytest.mark.filterwarnings("error")
def test_the_usual_directions_get_no_warning():
    assert ref.solved(otc.RobustQuantileAlgorithm(MARGIN, KNOWN, 0.1), True).getVerdict(2) == "violated"
    assert ref.solved(otc.RobustProbabilityAlgorithm(MARGIN, KNOWN, "<", 0)).getVerdict(0.01) == "violated"


def test_a_design_warns_of_a_reversed_requirement_before_any_work():
    requirement = otc.RobustQuantileAlgorithm(MARGIN, KNOWN, 0.05), 1.0
    with pytest.warns(UserWarning, match="Requirement 1: the limit asks whether the greatest 5 % quantile"):
        otc.RobustDesignAlgorithm(ot.SymbolicFunction("size", "size"), [requirement], {"size": (10, 30)})


def test_a_study_warns_of_a_lower_limit_on_a_superquantile(tmp_path):
    analysis = '[[analyses]]\nkind = "superquantile"\nlevel = 0.05\nat_least = 1'
    assert codes(run(write_study(tmp_path, 'formula = "x"', analysis, INPUTS), *SERIAL)) == {
        "lower-limit-on-upper-tail"
    }
