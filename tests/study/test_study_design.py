"""Designs and sensitivities in study files."""

import csv

import numpy as np
import pytest

from otcanonical.study.cli import main
from tests.studies import SERIAL, codes, edit, run, write_study

pytestmark = pytest.mark.usefixtures("no_pictures")

INPUTS = """
[[inputs]]
name = "x"
bounds = [-10, 10]
mean = 0
std = 1

[[inputs]]
name = "h"
unit = "m"
design = [0, 8]
"""
#: By Cantelli's inequality, the least h that passes is 3.
OVERFLOW = """
[[analyses]]
name = "overflow"
kind = "probability"
operator = ">"
threshold = 0
at_most = 0.1
basis = "search"
"""
DESIGN = '[[analyses]]\nkind = "design"\ncost = "2 * h"\nrequirements = ["overflow"]\n'
MEAN = '[[analyses]]\nname = "mean"\nkind = "expectation"\n'


def study(folder, analyses=DESIGN + OVERFLOW, model='formula = "x - h"', inputs=INPUTS):
    return write_study(folder, model, analyses, inputs)


def report(folder):
    return (folder / "out" / "report.html").read_text("utf-8")


def test_every_analysis_is_answered_at_the_design(tmp_path, capsys):
    path = study(tmp_path, DESIGN + OVERFLOW + MEAN)
    assert main(["check", str(path)]) == 0 and "to be chosen in [0, 8]" in capsys.readouterr().out
    design, overflow, mean = run(path, *SERIAL)["analyses"]
    height = design["design"]["h"]
    assert 3 <= height <= 3.003 and design["value"] == 2 * height and design["passes"]
    assert overflow["verdict"] == "met" and mean["value"] == pytest.approx(-height)
    assert (
        capsys.readouterr().out.count(f"h = {height} m") == 3
        and report(tmp_path).count(f'With h = <span class="n">{height}') == 2
    )
    rows = list(csv.reader((tmp_path / "out" / "verdicts.csv").read_text().splitlines(), delimiter=";"))
    assert all(f"h = {height} m" in row[2] for row in rows[1:])


def test_no_design_that_passes_is_a_violation(tmp_path):
    record = run(study(tmp_path, inputs=INPUTS.replace("[0, 8]", "[0, 2]")), *SERIAL, status=5)
    assert record["analyses"][0]["design"] == {"h": 2} and "no-design-passes" in codes(record)
    assert "No design was found" in report(tmp_path)


def test_a_cost_may_be_an_analysis_and_every_limit_is_a_requirement_by_default(tmp_path):
    analyses = f'[[analyses]]\nkind = "design"\ncost = "mean"\n{OVERFLOW}{MEAN}minimize = true'
    design = run(study(tmp_path, analyses), *SERIAL)["analyses"][0]
    assert design["value"] == pytest.approx(-3, rel=1e-3)
    assert design["requirements"] == ["overflow"] and not design["minimize"]


def test_one_surrogate_serves_every_design_and_its_runs_are_kept(tmp_path):
    model = 'formula = "x + sin(x) / 2 - h - h^2 / 10"\n[surrogate]\ndesign = 30\n[enrichment]\nruns = 16\nbatch = 8'
    path = study(tmp_path, model=model)
    record = run(path, *SERIAL)
    height = max(np.roots([0.1, 1, -3 - np.sin(3) / 2]))
    assert height <= record["analyses"][0]["design"]["h"] <= 1.03 * height and record["code_runs"]["new"] == 46
    heights = np.loadtxt(tmp_path / "out" / "all-runs.csv", delimiter=";", skiprows=1)[:, 1]
    assert heights.min() < 0.5 and heights.max() > 7.5
    edit(path, DESIGN, "")
    edit(path, "design = [0, 8]", "design = [0, 8]\nvalue = 2")
    assert run(path, *SERIAL, status=5)["code_runs"]["new"] == 0


def test_proposed_runs_cover_the_range(tmp_path):
    path = study(tmp_path, model='runs = []\noutput = "y"')
    assert main(["propose", str(path), "--runs", "20"]) == 0
    x, h = np.loadtxt(tmp_path / "study-runs-1.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    np.savetxt(tmp_path / "study-runs-1.csv", np.c_[x, h, x - h], delimiter=",", header="x,h,y", comments="")
    edit(path, "runs = []", 'runs = ["study-runs-1.csv"]')
    assert np.ptp(h) > 7 and main(["propose", str(path), "--runs", "5"]) == 0
    heights = np.loadtxt(tmp_path / "study-runs-2.csv", delimiter=",", skiprows=1, usecols=1)
    assert np.abs(heights - 3).min() < 0.01


def test_a_sensitivity_with_its_margins(tmp_path, capsys):
    inputs = INPUTS.replace("design = [0, 8]", "value = 4")
    [analysis] = run(study(tmp_path, f"{OVERFLOW}sensitivity = true", inputs=inputs), *SERIAL)["analyses"]
    deviation, mean, *_ = analysis["sensitivity"]
    assert deviation["fact"] == "deviation" and deviation["change"] == pytest.approx(1.21 / 17.21 - 1 / 17)
    assert 0.99 <= mean["holds_to"] <= 1 and mean["violated_beyond"]
    assert "Deviation of x" in report(tmp_path) and "most sensitive to the deviation of x" in capsys.readouterr().out
    assert (tmp_path / "out" / "analysis-1-sensitivity.csv").read_text().count("\n") == 5


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (DESIGN, "", "give it a value too"),
        (DESIGN, DESIGN * 2, "one design at most"),
        ("design = [0, 8]", "value = 1", "nothing to choose"),
        ("design = [0, 8]", "design = [8, 0]", "the lower first"),
        ("design = [0, 8]", "design = [0, 8]\nvalue = 9", "outside the range"),
        ("design = [0, 8]", "design = [0, 8]\nstd = 1", "std does not go with design"),
        ('["overflow"]', '["overflo"]', "the nearest valid one is 'overflow'"),
        ('at_most = 0.1\nbasis = "search"', "", "has no limit"),
        ("2 * h", "2 * h + x", "it uses x"),
        ("2 * h", "weight", "the name of an analysis, or a formula"),
        ('"2 * h"', '"2 * h"\nat_most = 3', "unknown key 'at_most'"),
        ("at_most = 0.1", "at_most = 0", "strictly between 0 and 1"),
        ('"x - h"', '"x - h"\n[enrichment]\nruns = 5\nuntil = "decided"', "remove until"),
    ],
)
def test_a_design_that_cannot_be_made_is_refused_before_any_work(old, new, words, tmp_path, capsys):
    edit(path := study(tmp_path), old, new)
    assert main(["check", str(path)]) == 2 and words in capsys.readouterr().err
