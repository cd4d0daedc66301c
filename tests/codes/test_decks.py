"""What goes to a code, and what is taken for its result."""

import subprocess

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import otcanonical as otc
from otcanonical.codes.marks import Marks, Variable
from tests import reference as ref
from tests.studies import FLOOD, HEIGHT, Q95, SERIAL, edit, logged, run, write_awk, write_study
from tests.tools import program

pytestmark = pytest.mark.usefixtures("no_pictures")

ALPHA = '[[inputs]]\nname = "alpha"\nbounds = [1e-5, 2e-5]\nmean = 1.2e-5\nstd = 1e-6\n'
SWITCH = FLOOD[: FLOOD.rindex("[[")] + '[[inputs]]\nname = "n"\ndistribution = "Bernoulli(0.2)"\n'


def value(record):
    return record["analyses"][0]["value"]


def all_runs(folder):
    return np.loadtxt(folder / "out" / "all-runs.csv", delimiter=";", skiprows=1)


def test_a_fortran_code_with_a_fixed_width_deck_goes_to_a_report(tmp_path):
    subprocess.run([program("gfortran"), ref.ROOT / "tests" / "deck.f90", "-o", tmp_path / "deck"], check=True)
    (tmp_path / "deck.template").write_text("@Q:8.2f@@Ks:8.3f@@slope:10.4E@@gates:2d@\n")
    inputs = f"""{FLOOD}
[[inputs]]
name = "slope"
bounds = [8e-4, 1e-3]
mean = 9e-4

[[inputs]]
name = "gates"
distribution = "Binomial(2, 0.3)"
"""
    model = """command = ["./deck"]
templates = { "deck.inp" = "deck.template" }
result = { file = "deck.out", column = "HEIGHT", reduce = "max" }
unit = "m"
[enrichment]
runs = 12
batch = 6"""
    formula = 'formula = "(Q / (300 * Ks * sqrt(slope)))^0.6 * (1 + 0.1 * gates)"'
    exact = run(write_study(tmp_path / "exact", formula, Q95, inputs), *SERIAL)
    assert value(run(write_study(tmp_path, model, Q95, inputs), *SERIAL)) == pytest.approx(value(exact), rel=5e-3)
    flow, friction, slope, gates, height = all_runs(tmp_path).T
    assert height == pytest.approx((flow / (300 * friction * slope**0.5)) ** 0.6 * (1 + 0.1 * gates), rel=1e-7)
    assert set(gates) == {0, 1, 2} and "output [m]" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("mark", "columns"), [("@alpha:10.4E@", 10), ("@alpha@", 10), ("@alpha@", 8)])
def test_a_small_number_keeps_its_exponent_within_a_field(mark, columns, tmp_path):
    record = run(write_awk(tmp_path, f"print substr($0, 1, {columns}) * 1e5", "", mark, ALPHA), *SERIAL)
    assert value(record) == pytest.approx(1.2 + 0.1 * 19**0.5, rel=1e-4)  # Cantelli's bound.
    assert all_runs(tmp_path)[:, 0].tolist() == list(map(float, logged(tmp_path)))


@settings(max_examples=300)
@given(st.floats(-30, 30), st.floats(-6, 3), st.floats(0, 1), st.booleans(), st.sampled_from(["", ":.8E", ":#.9g"]))
def test_a_rounded_point_is_written_exactly_and_stays_near_and_within_the_bounds(size, ratio, share, flip, spec):
    lower, upper = sorted((-1) ** flip * 10**size * np.array([1, 1 + 10**ratio]))
    x, mark = min(lower + share * (upper - lower), upper), f"@x{spec}@".encode()
    marks = Marks([Variable("x", float(lower), float(upper))], [mark])
    [point] = marks.rounded(np.array([[x]]))
    text = marks.filled(mark, point)
    assert float(text) == point[0] and b"." in text and lower <= point[0] <= upper
    assert abs(point[0] - x) <= (0.02 if spec else 1e-3) * (upper - lower)
    assert spec or len(text) <= 10 or b"e" not in text or marks.warnings(point[None])[0].code == "long-mark"


def test_formats_that_lose_the_input_are_refused_or_named():
    with pytest.raises(ValueError, match="too few digits"):
        Marks([Variable("x", 1e-5, 2e-5)], [b"@x:8.3f@"])
    with pytest.raises(ValueError, match="cannot write each of the values"):
        Marks([Variable("x", 0.5, 1.5, (0.5, 1.5))], [b"@x:3d@"])
    coarse = Marks([Variable("x", 0.04, 1)], [b"@x:4.1f@ @x:.5f@"])
    assert coarse.rounded(np.array([[0.04], [0.66]])).tolist() == [[0.1], [0.7]]
    assert "Give it more digits" in coarse.warnings(np.empty((0, 1)))[0].message
    assert (
        "no decimal point"
        in Marks([Variable("x", 100, 3000)], [b"@x:10.0f@"]).warnings(np.array([[1250.0]]))[0].message
    )
    with pytest.raises(ValueError, match="overflows"):
        Marks([Variable("x", 1, 9)], [b"@x:4g@"]).rounded(np.array([[1.2345]]))


def test_a_switch_takes_only_its_values_as_integers(tmp_path):
    action, enriched = "print $1 / 1000 * ($2 == 1 ? 3 : 1)", "[enrichment]\nruns = 4\nbatch = 2"
    assert value(run(write_awk(tmp_path, action, enriched, "@Q@ @n@", SWITCH), *SERIAL)) == pytest.approx(
        5.978, abs=2e-3
    )
    assert {line.split()[1] for line in logged(tmp_path)} == {"0", "1"}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_enrichment_in_python_gives_a_count_only_its_values():
    code, x = ot.SymbolicFunction(["x", "n"], ["x * sqrt(n)"]), np.array([[k / 7, 40 + 5 * k % 21] for k in range(8)])
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, [0.3]), ot.Poisson(50)])
    algorithm = otc.RobustExpectationAlgorithm(otc.KrigingSurrogate(x, code(x)), inputs)
    algorithm.setMaximumCallsNumber(20_000)
    enrichment = otc.SurrogateEnrichment(algorithm, code, 12)
    enrichment.setBatchSize(12)
    enrichment.run()
    assert (np.array(enrichment.getInputSample())[:, 1] % 1).tolist() == [0] * 12


@pytest.mark.parametrize(
    ("action", "model", "cause"),
    [
        ('print "H =", (h > 4 ? "1.#INF00" : h)', 'result = { token = "H =" }', "'1.#INF00' is no number"),
        ("print (h > 4 ? -999 : h)", "failed = [-999]", "marks a failed run"),
        ('if (h < 4) print h > "out.txt"', 'files = ["out.txt"]\nresult = { file = "out.txt" }', "did not write"),
        (
            'print (h < 4 ? "H = " h : "diverged") >> "out.txt"',
            'files = ["out.txt"]\nresult = { file = "out.txt", token = "H =", occurrence = -1 }',
            "0 times",
        ),
    ],
)
def test_what_is_no_result_is_a_failed_run(action, model, cause, tmp_path):
    (tmp_path / "out.txt").write_text("H = 2.5\n" if "token" in model else "2.5\n")
    failed = run(write_awk(tmp_path, action, model), *SERIAL)["surrogate"]["failed_runs"]
    flow, friction, height = all_runs(tmp_path).T
    truth = (flow / 9 / friction) ** 0.6
    assert height == pytest.approx(np.where(truth > 4, np.nan, truth), rel=1e-5, nan_ok=True)
    assert failed and all(cause in one["cause"] for one in failed)
    assert 'alt="Where runs failed"' in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_an_output_that_never_changes_is_a_doubt_even_if_it_was_given_too(tmp_path):
    (tmp_path / "out.txt").write_text("2.5\n")
    record = run(
        write_awk(tmp_path, 'print 2.5 > "out.txt"', 'files = ["out.txt"]\nresult = { file = "out.txt" }'), *SERIAL
    )
    assert "the same in every run" in record["warnings"][0] and not record["surrogate"]["failed_runs"]


def test_a_codes_undeclared_marker_is_named_and_declaring_it_costs_no_run(tmp_path):
    path = write_awk(tmp_path, "print (h < 1.7 ? -1 : h)")
    assert "write failed = [-1]" in " ".join(run(path, *SERIAL)["warnings"])
    edit(path, "[model]", "[model]\nfailed = [-1]")
    record = run(path, *SERIAL)
    assert record["code_runs"]["new"] == 0 and value(record) == pytest.approx(HEIGHT, rel=0.02)


def test_a_line_whose_fields_vary_between_runs_is_a_doubt(tmp_path):
    action = r'printf "R DZ=%8.3f%8.3f%8.3f\n", -$1 / 20, h, 0.25'
    record = run(write_awk(tmp_path, action, 'result = { token = "R", skip_columns = 2 }'), *SERIAL)
    assert "number of fields on the value's line varies" in " ".join(record["warnings"])
