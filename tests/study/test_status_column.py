"""A run that a table's status column marks as bad is not a result."""

import numpy as np
import pytest

from otcanonical.study.reading.study import read_study
from tests.studies import HEIGHT, MONOTONE, Q95, SERIAL, edit, run, write_study

pytestmark = pytest.mark.usefixtures("no_pictures")

POINTS = np.array([(500 + 2500 * (i * 0.618034 % 1), 15 + 30 * (i + 0.5) / 60) for i in range(60)])
HEIGHTS = (POINTS[:, 0] / 9 / POINTS[:, 1]) ** 0.6
IS_SOUND = HEIGHTS < 3.8


def study(folder, name, good, bad, keys=""):
    """The runs that did not converge stopped short of their height."""
    heights = np.minimum(HEIGHTS, 1.9 + HEIGHTS / 2)
    rows = [f"{q},{ks},{h},{good if ok else bad}\n" for (q, ks), h, ok in zip(POINTS, heights, IS_SOUND, strict=True)]
    (folder / "runs.csv").write_text(f"Q,Ks,H,{name}\n" + "".join(rows))
    return write_study(folder, f'runs = "runs.csv"\noutput = "H"\n{keys}', Q95 + "at_most = 4.5", MONOTONE)


def test_a_limit_is_not_met_on_runs_that_did_not_converge(tmp_path):
    assert HEIGHT > 4.5
    path = study(tmp_path, "converged", True, False)
    [analysis] = run(path, *SERIAL, status=6)["analyses"]
    assert "status-column" in analysis["verdict_codes"]

    edit(path, "[model]", '[model]\nstatus = { column = "converged", good = [true, false] }')
    assert run(path, *SERIAL)["analyses"][0]["verdict"] == "met"


@pytest.mark.parametrize(
    ("name", "good", "bad", "listed"),
    [
        ("converged", "TRUE", "FALSE", "true"),
        ("ierr", "0", "3", "0"),
        ("exitCode", "0.0", "-1.0", "0"),
        ("remark", "", "diverged", '""'),
        ("outcome", "OK", "KO", '"ok"'),
        ("t_end", "100", "63.5", "100"),
    ],
)
def test_a_status_is_doubted_until_it_is_declared_and_then_its_bad_runs_fail(name, good, bad, listed, tmp_path):
    bad_rows = (np.flatnonzero(~IS_SOUND) + 2).tolist()
    [doubt] = read_study(study(tmp_path, name, good, bad)).model.table.doubts
    assert doubt.code == "status-column" and doubt.figures["states"][1] == {"text": bad, "rows": bad_rows}

    declared = f'status = {{ column = "{name}", good = [{listed}] }}'
    table = read_study(study(tmp_path, name, good, bad, declared)).model.table
    assert not table.doubts and table.failed_rows == bad_rows


@pytest.mark.parametrize(
    ("name", "good", "bad"), [("mesh", "coarse", "fine"), ("overtopped", "no", "yes"), ("status", "OK", "OK")]
)
def test_other_columns_raise_no_doubt(name, good, bad, tmp_path):
    assert not read_study(study(tmp_path, name, good, bad)).model.table.doubts


@pytest.mark.parametrize(
    ("status", "cause"),
    [
        ('column = "state", good = [1]', "no column 'state'"),
        ('column = "converged", good = ["yes"]', "no run has a good status; in row 2, converged is 'True'"),
        ('column = "H", good = [1]', "an input or the output"),
        ('column = "converged", good = []', "good must list"),
    ],
)
def test_a_status_that_cannot_be_meant_is_refused(status, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        read_study(study(tmp_path, "converged", True, False, f"status = {{ {status} }}"))


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("converged", "True", "False"),
        ("converged", "False", "False"),
        ("exit code", "1", "1"),
        ("remark", "", "hit max iterations"),
        ("message", "converged in {} its", "diverged"),
        ("status", "ok after {} its", "stalled"),
    ],
)
def test_a_status_is_judged_over_all_the_files_and_without_its_numbers(name, first, second, tmp_path):
    for file, text, runs in (("p.csv", first, range(58)), ("q.csv", second, range(58, 60))):
        rows = "".join(f"{POINTS[k, 0]},{POINTS[k, 1]},{HEIGHTS[k]},{text.format(k)}\n" for k in runs)
        (tmp_path / file).write_text(f"Q,Ks,H,{name}\n{rows}")
    path = write_study(tmp_path, 'runs = ["p.csv", "q.csv"]\noutput = "H"', Q95, MONOTONE)
    assert [doubt.code for doubt in read_study(path).model.table.doubts] == ["status-column"]
    if first == "True":
        edit(path, "[model]", '[model]\nstatus = { column = "converged", good = [true] }')
        assert read_study(path).model.table.failed_rows == ["2 of q.csv", "3 of q.csv"]
