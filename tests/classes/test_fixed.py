"""Inputs that are fixed at a value, in formulas, surrogates and codes."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import openturns as ot
import pytest

import otcanonical as otc
from tests import reference as ref
from tests.studies import FLOOD, Q95, SERIAL, codes, logged, run, write_awk, write_study

pytestmark = [pytest.mark.usefixtures("no_pictures"), pytest.mark.filterwarnings("ignore::UserWarning")]

MODEL = ot.SymbolicFunction(["x", "d"], ["x + d^2"])
#: By Cantelli's inequality, its worst 90 % quantile is 3.
X = otc.MomentClass.FromMeanAndStandardDeviation(-5, 10, 0, 1)
FIXED_KS = FLOOD.replace("bounds = [15, 45]\nmean = 30\nstd = 5", "value = 25")
#: Q is at most 3000, which Cantelli's bound would pass.
HEIGHT = (3000 / 9 / 25) ** 0.6


def quantile(model, value):
    return otc.RobustQuantileAlgorithm(model, otc.AdmissibleSet([X, value]), 0.9)


def runs(values):
    return np.column_stack([np.linspace(-5, 10, 40), np.random.default_rng(0).permutation(np.resize(values, 40))])


@pytest.mark.parametrize("value", [0, 2, -1.5, np.float32(2), np.int64(2), Fraction(1, 2), Decimal("0.5"), 1e-20])
def test_a_number_fixes_an_input(value):
    bound = otc.GuaranteedBoundAlgorithm(quantile(MODEL, value))
    bound.run()
    result = bound.getResult()
    interval = result.getInterval()
    assert [*interval.getLowerBound(), *interval.getUpperBound()] == pytest.approx([3 + float(value) ** 2] * 2, 1e-4)
    assert list(result.getExtremalDistribution().getMarginal(1).getSupport().asPoint()) == [float(value)]
    assert f"These inputs are fixed, with no scatter: d = {float(value):.15g}." in result.getAssumptions()


@pytest.mark.parametrize("value", [True, float("nan"), float("inf"), 1j, "3", None])
def test_what_is_no_finite_number_is_refused(value):
    with pytest.raises(ValueError, match="marginal 1"):
        otc.AdmissibleSet([X, value])


@pytest.mark.parametrize("values", [np.linspace(0, 4, 40), [2.0]])
def test_a_surrogate_keeps_its_error_at_a_fixed_input(values):
    x = runs(values)
    result = ref.solved(quantile(otc.KrigingSurrogate(x, MODEL(x)), 2))
    interval = result.getSurrogateInterval()
    assert interval.contains([7.0]) and 0 < interval.getVolume() < 0.5 and not result.getWarnings()


@pytest.mark.parametrize("values", [np.linspace(3, 4, 40), [2.5]])
def test_a_value_beyond_the_runs_gives_no_verdict(values):
    x = runs(values)
    result = ref.solved(quantile(otc.KrigingSurrogate(x, MODEL(x)), 2))
    assert "fixed-beyond-runs" in {doubt.code for doubt in result.getDiagnostics()}
    assert result.getVerdict(1) == "undecided"


@pytest.mark.parametrize(
    ("stated", "verdict"),
    [(2, "undecided"), (otc.MomentClass(0, 4, []), "undecided"), (4, "met"), (otc.DiscreteClass([0, 4], []), "met")],
)
def test_two_levels_of_runs_decide_nothing_between_them(stated, verdict):
    x = runs(np.resize([0.0, 4.0], 40))
    algorithm = quantile(otc.KrigingSurrogate(x, MODEL(x)), stated)
    algorithm.setVerdictBasis("search")
    result = ref.solved(algorithm)
    assert result.getVerdict(1000) == verdict
    assert ("between-two-levels" in {doubt.code for doubt in result.getDiagnostics()}) == (verdict != "met")


def test_a_run_that_failed_near_the_fixed_value_still_counts():
    x = np.vstack([runs(np.linspace(0, 4, 40)), [3.0, 2.02]])
    result = ref.solved(quantile(otc.KrigingSurrogate(x, np.append(np.ravel(MODEL(x[:-1])), np.nan)), 2))
    assert "failed-at-optimum" in {doubt.code for doubt in result.getDiagnostics()}


def test_a_code_is_only_given_the_fixed_value(tmp_path):
    record = run(write_awk(tmp_path, inputs=FIXED_KS), *SERIAL)
    assert {line.split()[1] for line in logged(tmp_path)} == {"25"}
    assert record["analyses"][0]["value"] == pytest.approx(HEIGHT, rel=1e-2)
    assert "Fixed at" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_table_may_vary_an_input_that_the_study_fixes(tmp_path):
    x = np.random.default_rng(0).uniform([500, 15], [3000, 45], (80, 2))
    (tmp_path / "runs.csv").write_text("Q,Ks,H\n" + "".join(f"{q},{ks},{(q / 9 / ks) ** 0.6}\n" for q, ks in x))
    record = run(write_study(tmp_path, 'runs = "runs.csv"\noutput = "H"', Q95, FIXED_KS), *SERIAL)
    assert record["analyses"][0]["value"] == pytest.approx(HEIGHT, rel=1e-3) and "far-rows" not in codes(record)


@pytest.mark.parametrize(
    ("more", "words"), [("mean = 3", "mean does not go with value"), ("bounds = [0, 1]", "neither")]
)
def test_a_value_goes_with_no_other_fact(more, words, tmp_path, capsys):
    run(write_study(tmp_path, 'formula = "Q / Ks"', Q95, f"{FIXED_KS}{more}"), status=2)
    assert words in capsys.readouterr().err
