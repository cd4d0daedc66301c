"""Ordinary codes and tables, with nothing wrong in them, meet a loose limit with no warning."""

import numpy as np
import openpyxl
import pytest

from otcanonical.study.cli import main
from otcanonical.study.examples import EXAMPLES
from tests.studies import HEIGHT, MONOTONE, Q95, SERIAL, run, write_limited, write_study

pytestmark = pytest.mark.usefixtures("no_pictures")

PEAK, LAST = 'result = { column = "H", reduce = "max" }', 'result = { token = "H =", reduce = "last" }'
CODES = {
    "a bare number": ("print h", ""),
    "adaptive steps to a fixed end": (
        'print "time,dt,H"; for (t = 0; t < 1; t += h / 50) print t "," h / 50 "," h * t; print "1,0.01," h',
        PEAK,
    ),
    "steps that pass the end": ('print "t H"; for (t = 0; t < 1 + h / 50; t += h / 50) print t, (t > 0.5) * h', PEAK),
    "iterations to convergence": (
        'print "Iter  residual  H"; for (i = 1; i < 8 * h; i++) print i, 2 ^ -i, h; print "Converged in", i, "steps"',
        PEAK,
    ),
    "errors that measure accuracy": (
        'for (i = 1; i < 3 * h; i++) print "pass", i, "relative error =", h * 10 ^ -i; print "H =", h; '
        'print "0 errors,", int(h), "warnings"',
        LAST,
    ),
    "a banner, a log and a duration": (
        'print "Enabling floating point exception trapping"; for (i = 1; i <= 5; i++) print "Time = " i / 5 '
        '"\\ncontinuity errors : sum local = " h / 1e9 "\\nExecutionTime = " i * h " s\\nH =", h * i / 5; print "End"',
        LAST,
    ),
    "a warning in some runs": ('if (h > 3) print "WARNING: supercritical flow" > "/dev/stderr"; print "H =", h', LAST),
    "a summary and a report under the table": (
        'print "t H\\ns m\\n1", h / 2 "\\n2", h "\\nmean", 0.75 * h "\\nmax", h "\\n\\nCPU time =", h / 7, "s"',
        PEAK + '\nunit = "m"',
    ),
    "a mesh that depends on the inputs": ('print "node x H"; for (i = 1; i < 9 * h; i++) print i, i / 9, h / i', PEAK),
    "a status that never changes": (
        'print "{\\"status\\": \\"ok\\", \\"iterations\\": " int(h) ", \\"H\\": " h "}"',
        "result = { token = '\"H\":' }",
    ),
}


def assert_quiet(record):
    assert not record["warnings"] and record["analyses"][0]["verdict"] == "met"
    assert record["analyses"][0]["value"] == pytest.approx(HEIGHT, rel=0.01)


@pytest.mark.parametrize("name", CODES)
def test_ordinary_codes(name, tmp_path):
    record = run(write_limited(tmp_path, *CODES[name], limit=6), *SERIAL)
    assert_quiet(record)
    assert record["code_runs"]["new"] == 20


POINTS = np.array([(500 + 2500 * (i * 0.618034 % 1), 15 + 30 * (i + 0.5) / 60) for i in range(60)])
TABLES = {
    "plain": ("Q,Ks,H", "{q},{ks},{h}"),
    "an index from pandas": (",Q,Ks,H", "{k},{q},{ks},{h}"),
    "a French spreadsheet": ("Cas;Q;Ks;H", "essai {k};{q:.2f};{ks:.4f};{h:.5f}"),
    "a row of units": ("Q\tKs\tH\nm3/s\t-\tm", "{q}\t{ks}\t{h}"),
    "comments": ("# Campaign of 12 May 2024\n# 60 runs, mesh 3\n# Q Ks H", "{q:14.6E} {ks:14.6E} {h:14.6E}"),
    "a status that never changes": ("Q,Ks,H,status,ierr", "{q},{ks},{h},OK,0"),
    "diagnostics of the solver": ("Q,Ks,H,iterations,residual,error,cpu", "{q},{ks},{h},{n},{r},{r},{q}"),
    "categories": ("host,regime,Q,Ks,H", "node{n},{regime},{q},{ks},{h}"),
    "dates and quotes": ('"date","Q [m3/s]","Ks","H [m]"', '"2024-05-{n:02d} 10:{k:02d}","{q}","{ks}","{h}"'),
    "a workbook": ("Run,Q,Ks,H", "{k},{q},{ks},{h}"),
}


@pytest.mark.parametrize("name", TABLES)
def test_ordinary_tables(name, tmp_path):
    head, form = TABLES[name]
    rows = []
    for k, (q, ks) in enumerate(POINTS):
        h = (q / 9 / ks) ** 0.6
        rows.append(form.format(k=k, q=q, ks=ks, h=h, n=int(3 * h), r=h / 1e9, regime="high" if h > 3 else "low"))
    text = "\n".join([head, *rows]) + "\n"
    file = tmp_path / ("runs.xlsx" if "workbook" in name else "runs.csv")
    if "workbook" in name:
        book = openpyxl.Workbook()
        for row in (["Flood study"], [], head.split(","), *(list(map(float, row.split(","))) for row in rows)):
            book.active.append(row)
        book.active.merge_cells("A1:D1")
        book.save(file)
    else:
        file.write_text(text.replace(".", ",") if "French" in name else text)
    path = write_study(tmp_path, f'runs = "{file.name}"\noutput = "H"', Q95 + "at_most = 6", MONOTONE)
    assert_quiet(run(path, *SERIAL))


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name not in ("salome", "reactor")])
def test_the_shipped_examples(name, tmp_path):
    assert main(["example", name, "--output", str(tmp_path)]) == 0
    record = run(tmp_path / f"{name}.toml", *SERIAL)
    assert not [one["code"] for one in record["diagnostics"] if one["level"] == "doubt"]
