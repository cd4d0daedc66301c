"""What a study gives its signer: digests, a summary, Wilks' value, and the scenarios that decide each value."""

import csv
import hashlib

import numpy as np
import pytest

import otcanonical as otc
from tests.assessment.test_verdicts import report
from tests.studies import SERIAL, codes, edit, run, write_study

INPUTS = "".join(f'[[inputs]]\nname = "{name}"\nbounds = [0, 1]\nmean = 0.5\nstd = 0.28867513\n' for name in "ab")
QUANTILE = '[[analyses]]\nkind = "quantile"\nlevel = 0.95\nname = "=peak"\nat_most = 3.2\nbasis = "search"\n'


def height(a, b):
    return np.sin(3 * a) + 2 * b


def table_study(folder, size=124, keys="", spoil=lambda y: None):
    x = np.random.default_rng(0).random((size, 2))
    y = height(*x.T)
    spoil(y)
    np.savetxt(folder / "runs.csv", np.c_[x, y], delimiter=",", header="a,b,H", comments="")
    return write_study(folder, f'runs = "runs.csv"\noutput = "H"\nunit = "m"\n{keys}', QUANTILE, INPUTS), np.sort(y)


def rows(path, delimiter=","):
    return list(csv.DictReader(path.read_text("utf-8").splitlines(), delimiter=delimiter))


def test_the_report_has_the_digests_and_the_summary_has_the_verdict(tmp_path):
    path, _ = table_study(tmp_path)
    record = run(path, *SERIAL)
    digests = {name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() for name in ("study.toml", "runs.csv")}
    assert {one["file"]: one["sha256"] for one in record["digests"]} == digests
    assert all(digest in report(tmp_path) for digest in digests.values()) and "calls of the surrogate" in report(
        tmp_path
    )
    [row] = rows(tmp_path / "out" / "verdicts.csv", ";")
    assert float(row["value"]) == record["analyses"][0]["value"] and float(row["limit"]) == 3.2
    assert [row[key] for key in ("name", "unit", "must be", "verdict")] == ["'=peak", "m", "at most", "met by search"]


@pytest.mark.parametrize(("size", "rank"), [(59, 1), (92, 1), (93, 2), (124, 3)])
def test_wilks_value_is_the_run_of_the_published_rank(size, rank, tmp_path):
    path, outputs = table_study(tmp_path, size, 'sampled = "nominal"')
    edit(path, 'at_most = 3.2\nbasis = "search"', "")
    [record] = run(path, *SERIAL)["analyses"]
    assert record["wilks"]["value"] == outputs[-rank] and "Wilks" in report(tmp_path)


@pytest.mark.parametrize(("size", "failed", "words"), [(58, 0, "it takes 59 nominal runs"), (93, 2, "2 of the 93")])
def test_wilks_value_needs_enough_runs_and_takes_a_failed_one_as_the_worst(size, failed, words, tmp_path):
    path, _ = table_study(tmp_path, size, 'sampled = "nominal"', lambda y: y[:failed].fill(np.nan))
    edit(path, 'at_most = 3.2\nbasis = "search"', "")
    [record] = run(path, *SERIAL)["analyses"]
    assert words in record["wilks_missing"] and not record.get("wilks")


@pytest.mark.parametrize(("law", "is_given"), [("Uniform(0, 1)", True), ("Beta(4, 2, 0, 1)", False)])
def test_wilks_value_needs_runs_that_are_like_the_nominal_laws(law, is_given, tmp_path):
    path, _ = table_study(tmp_path, keys='sampled = "nominal"')
    edit(path, 'name = "b"', f'name = "b"\nnominal = "{law}"')
    [record] = run(path, *SERIAL)["analyses"]
    assert ("wilks" in record) == is_given == ("values of b" not in record.get("wilks_missing", ""))


@pytest.mark.parametrize(
    ("code", "status", "doubts"),
    [(height, 0, set()), (lambda a, b: height(a, b) + 5, 6, {"scenarios-far-outside"})],
    ids=["as fitted", "another code"],
)
def test_deciding_scenarios_that_were_run_elsewhere_check_the_surrogate(code, status, doubts, tmp_path):
    path, _ = table_study(tmp_path)
    value = run(path, *SERIAL)["analyses"][0]["value"]
    table = tmp_path / "out" / "scenarios.csv"
    scenarios = rows(table)
    assert 1 <= len(scenarios) <= 5 and float(scenarios[0]["predicted H"]) == pytest.approx(value, rel=1e-3)
    with open(table, "w", newline="") as file:
        writer = csv.DictWriter(file, scenarios[0])
        writer.writeheader()
        writer.writerows(row | {"H": code(float(row["a"]), float(row["b"]))} for row in scenarios)
    filled = table.read_bytes()
    edit(path, "[model]", '[model]\nscenarios = "out/scenarios.csv"')
    record = run(path, *SERIAL, status=status)
    assert record["analyses"][0]["value"] == value and table.read_bytes() == filled
    assert {code for code in codes(record) if code.startswith("scenarios")} == doubts
    assert [rerun["is_inside"] for rerun in record["scenarios"]] == [not doubts] * len(scenarios)


def test_a_study_with_a_code_runs_its_scenarios_once(tmp_path):
    model = 'formula = "sin(3 * a) + 2 * b"\nscenarios = true\n[surrogate]\ndesign = 64'
    path = write_study(tmp_path, model, QUANTILE.replace("3.2", "4"), INPUTS)
    first, second = run(path, *SERIAL), run(path, *SERIAL)
    assert first["code_runs"]["new"] == 64 + len(first["scenarios"]) > 64 and second["code_runs"]["new"] == 0
    assert second["scenarios"] == first["scenarios"] and second["surrogate"]["runs"] == 64
    assert first["scenarios"][0]["value"] == pytest.approx(first["analyses"][0]["value"], rel=1e-3)


@pytest.mark.parametrize(
    ("widths", "doubt", "verdict"),
    [
        (1.2, "scenarios-outside", "violated"),
        (2, "scenarios-far-outside", "undecided"),
        (np.nan, "scenarios-failed", "violated"),
    ],
)
def test_a_wide_violation_falls_only_to_a_rerun_that_is_well_under_the_band(widths, doubt, verdict, tmp_path):
    path, _ = table_study(tmp_path, 12, '[surrogate]\ntransform = "none"')
    edit(path, "at_most = 3.2", "at_most = 1")
    run(path, *SERIAL, status=5)
    first = rows(tmp_path / "out" / "scenarios.csv")[0]
    edit(path, "[model]", '[model]\nscenarios = "checked.csv"')

    def rerun(value, status):
        (tmp_path / "checked.csv").write_text(f"a,b,H\n{first['a']},{first['b']},{value}\n")
        return run(path, *SERIAL, status=status)

    [band] = rerun(first["predicted H"], 5)["scenarios"]
    record = rerun(band["predicted"] - widths * (band["predicted"] - band["low"]), 5 if verdict == "violated" else 6)
    assert doubt in codes(record) and record["analyses"][0]["verdict"] == verdict


def test_a_scenario_that_contradicted_the_surrogate_is_fitted_from_then_on(tmp_path):
    """The runs miss a peak on the upper bound of b, where the worst case lies."""
    model = 'formula = "sin(3 * a) + 2 * b + 5 * (b > 0.999)"\nscenarios = true\n[surrogate]\ndesign = 64'
    path = write_study(tmp_path, model, QUANTILE.replace("3.2", "6"), INPUTS)
    assert "scenarios-far-outside" in codes(run(path, *SERIAL, status=6))
    edit(path, "scenarios = true", "")
    record = otc.runStudy(path, tmp_path / "out", workers=1)
    assert record["code_runs"]["new"] == 0 and record["surrogate"]["runs"] > 64
    assert record["analyses"][0]["verdict"] != "met"
