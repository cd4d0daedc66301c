"""Faults of the machine and slips of the pen end in a clear error, and lose nothing."""

import copy
import errno
import io
import json
import os
import shutil
import sqlite3
import sys
import tomllib
from pathlib import Path

import openturns as ot
import pytest

import otcanonical as otc
from otcanonical.study.reading import toml
from otcanonical.study.reading.study import read_study
from tests import reference as ref
from tests.studies import SERIAL, logged, run, write_external, write_study

pytestmark = pytest.mark.usefixtures("no_pictures")

EVERY_KEY = """format = 1
seed = 1
model = { formula = "a + b + c + d + e + f + g + h", failed = [-999] }
surrogate = { design = 40 }
enrichment = { runs = 4, batch = 2, analysis = 1 }
parallel = { workers = 1 }
inputs = [
  { name = "a", bounds = [0, 1], values = [0, 1], mean = 0.5, monotonicity = 1 },
  { name = "b", bounds = [0, 9], mean = 3, std = [1, 2], lipschitz = 1, nominal = "Normal(3, 1)" },
  { name = "c", bounds = [0, 9], moments = [[2, 3], 10] },
  { name = "d", bounds = [0, 9], quantiles = [[0.5, [2, 3]]], mean = 3, std = 2 },
  { name = "e", bounds = [1, 9], means = [["log(e)", 1]] },
  { name = "f", bounds = [0, 9], distribution = "Normal(3, 1)", contamination = 0.1 },
  { name = "g", bounds = [0, 9], data = "g.csv", order = 1, confidence = 0.9, mode = 3 },
  { name = "h", bounds = [0, 9], mean = 3, std = 1 },
]
output_constraints = [{ moment = 1, value = [1, 50] }, { operator = ">", threshold = 40, value = [0, 0.5] }]
analyses = [
  { kind = "quantile", level = 0.9, at_most = 50, starts = 2, max_calls = 100000, max_seconds = 9 },
  { kind = "probability", operator = ">", threshold = 30, limit = 0.1 },
  { kind = "envelope", thresholds = [10, 20] },
]
"""


def numbers(node, path=()):
    """The path to each number."""
    if isinstance(node, (dict, list)):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from numbers(child, (*path, key))
    elif not isinstance(node, str):
        yield path


@pytest.mark.parametrize("path", [None, *numbers(tomllib.loads(EVERY_KEY))], ids=str)
def test_a_quoted_number_is_refused_and_shown(path, tmp_path, monkeypatch):
    (tmp_path / "g.csv").write_text("g\n" + "1.5\n4.25\n2.75\n3.5\n" * 3)
    (tmp_path / "study.toml").write_text(EVERY_KEY)
    if path is None or "failed" in path:
        assert read_study(tmp_path / "study.toml").seed == 1
        return
    holder = quoted = copy.deepcopy(tomllib.loads(EVERY_KEY))
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = str(holder[path[-1]])
    monkeypatch.setattr(toml, "parse", lambda *_: quoted)
    with pytest.raises(ValueError, match=f"must be .*, not {holder[path[-1]]!r}"):
        read_study(tmp_path / "study.toml")


def test_the_command_says_that_a_slip_loses_no_run(tmp_path, capsys):
    run(write_study(tmp_path, inputs='[[inputs]]\nname = "a"\nbounds = ["0", "1"]\nvalues = [0, 1]'), status=2)
    error = capsys.readouterr().err
    assert "bounds" in error and "runs of the code are kept" in error


def test_a_number_written_on_a_full_disk_is_not_trusted(tmp_path, monkeypatch, capsys):
    path, usage = write_external(tmp_path, design=8), shutil.disk_usage(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=0) if len(logged(tmp_path)) == 3 else usage)
        run(path, *SERIAL, status=2)
    error = capsys.readouterr().err
    assert "the disk is full" in error and "runs of the code are kept" in error
    assert run(path, *SERIAL)["code_runs"] == {"reused": 2, "new": 6, "of_other_versions": 0}


def test_a_store_with_no_room_says_so_and_repeats_no_run(tmp_path, monkeypatch, capsys):
    def connect(*arguments, connect=sqlite3.connect, **keywords):
        database = connect(*arguments, **keywords)
        database.execute(f"PRAGMA max_page_count = {1 if logged(tmp_path) else 1000}")
        return database

    path = write_external(tmp_path, design=30)
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", connect)
        run(path, *SERIAL, status=2)
    assert "the disk is full" in capsys.readouterr().err
    run(path, *SERIAL)
    assert len(logged(tmp_path)) == 30


@pytest.mark.parametrize("name", ["values.csv", "report.html", "result.json"])
def test_an_output_that_is_open_elsewhere_does_not_pass_for_a_new_one(name, tmp_path, monkeypatch, capsys):
    def replace(source, target, replace=os.replace):
        """As Windows does."""
        if tmp_path / "out" / name in (Path(source), Path(target)):
            raise PermissionError(errno.EACCES, "The file is being used by another process", str(source))
        replace(source, target)

    path, out = write_study(tmp_path), tmp_path / "out"
    run(path, *SERIAL)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace)
        for _ in range(2):
            run(path, *SERIAL, status=2)
            assert {file.name for file in out.iterdir()} == {name, "outdated", "OUTDATED.txt"}
            assert name in (out / "OUTDATED.txt").read_text() and "open in another program" in capsys.readouterr().err
    run(path, *SERIAL)
    assert {file.name for file in out.iterdir()} == {
        "result.json",
        *json.loads((out / "result.json").read_text())["files"],
    }


@pytest.mark.parametrize("encoding", ["cp1252", "cp932", "ascii"])
def test_results_print_in_the_code_pages_of_windows(encoding, monkeypatch):
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [3], "Δσ")])
    x = ot.Sample([[k] for k in range(11)])
    surrogate = otc.KrigingSurrogate(x, x)
    algorithms = [
        otc.RobustProbabilityAlgorithm(surrogate, inputs, ">=", 6),
        otc.CDFEnvelopeAlgorithm(surrogate, inputs, [6]),
    ]
    results = list(map(ref.solved, algorithms))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    print(inputs, inputs.getMarginal(0), surrogate, *algorithms, *results, flush=True)
    assert b"P(output >= 6)" in sys.stdout.buffer.getvalue()
