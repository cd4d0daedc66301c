"""The command, its study files and its outputs."""

import csv
import json
import os
import pty
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import numpy as np
import openturns as ot
import pytest

import otcanonical as otc
from otcanonical.study.cli import main
from otcanonical.study.examples import example_file
from tests import reference as ref
from tests.studies import INPUTS, PROBABILITY, QUANTILE, SERIAL, edit, run, undated, write_study

ENVELOPE = '[[analyses]]\nkind = "envelope"\nthresholds = [4, 10]\n'


def test_a_formula_study_writes_every_output(tmp_path, capsys):
    record = run(write_study(tmp_path, analyses=PROBABILITY + ENVELOPE + QUANTILE + "minimize = true"), *SERIAL)
    assert record["format"] == 1 and record["seed"] == 0 and record["versions"]["openturns"].startswith("1.")
    probability, envelope, quantile = record["analyses"]
    assert probability["kind"] == "probability" and probability["value"] == pytest.approx(0.28)
    assert envelope["value"] == pytest.approx([1 / 3, 0.72]) and quantile["minimize"]
    assert "0.28" in capsys.readouterr().out

    table = ot.Sample.ImportFromCSVFile(str(tmp_path / "out" / "analysis-1-distribution.csv"))
    assert list(table.getDescription()) == ["a", "weight of a", "b", "weight of b"]
    assert list(table[:, 0].asPoint()) == probability["extremal_distribution"][0]["atoms"]
    assert np.array(table)[:, 2] @ np.array(table)[:, 3] == pytest.approx(2)
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert page.count("data:image/png") == 7 and not re.search(r'(src|href)="(?!data:|#)|url\(|@import', page)
    assert sorted(os.listdir(tmp_path / "out")) == sorted([*record["files"], "result.json"])

    (tmp_path / "out" / "notes.csv").write_text("mine")
    record = run(write_study(tmp_path), *SERIAL)
    assert sorted(os.listdir(tmp_path / "out")) == sorted([*record["files"], "result.json", "notes.csv"])


@pytest.mark.parametrize(
    ("source", "option"),
    [
        ("def f(x):\n    return x[:, 0] + x[:, 1]", ""),
        ("from helper import add\ndef f(a, b):\n    return add(a, b)", ""),
        ("def f(x):\n    return [float(x[0]) + x[1]]", "vectorized = false"),
        ("import openturns as ot\nf = ot.SymbolicFunction(['u', 'v'], ['u + v'])", ""),
    ],
)
def test_python_models(source, option, tmp_path):
    (tmp_path / "model.py").write_text(source)
    (tmp_path / "helper.py").write_text("from operator import add")
    record = run(write_study(tmp_path, f'python = "model.py:f"\n{option}'), *SERIAL)
    assert record["analyses"][0]["value"] == pytest.approx(0.28)


def reactor_study(folder, rows, more):
    """The example's temperature, on its first rows, with no code and with more settings."""
    table = (ref.ROOT / "data" / "reactor_synthetic_runs.csv").read_text().splitlines()
    (folder / "runs.csv").write_text("\n".join(table[: 1 + rows]))
    inputs = (ref.ROOT / "data" / "reactor.toml").read_text("utf-8").split("[model]")[0]
    rest = '[model]\nruns = "runs.csv"\noutput = "T_synthetic"\n[[analyses]]\nkind = "quantile"\nlevel = 0.95\n'
    (folder / "reactor.toml").write_text(inputs + rest + more, "utf-8")
    return otc.runStudy(folder / "reactor.toml", folder / "out", workers=1)


def test_the_reactor_example_runs_on_a_small_budget(tmp_path):
    """In full it takes minutes, and is among the full-size tests."""
    assert main(["example", "reactor", "--output", str(tmp_path)]) == 0
    path, table = tmp_path / "reactor.toml", tmp_path / "reactor_synthetic_runs.csv"
    table.write_text("\n".join(table.read_text().splitlines()[:61]))
    edit(path, '[enrichment]\nruns = 500  # at most\nbatch = 250\nuntil = "decided"', "")
    edit(path, "[[analyses]]", "[[analyses]]\nmax_seconds = 2")
    record = otc.runStudy(path, tmp_path / "out", workers=1)
    assert [len(output["surrogate"]["inputs"]) for output in record["outputs"]] == [27, 27]
    assert record["analyses"][0]["wilks"]["runs"] == 60 and record["code_runs"]["new"] > 0


@pytest.mark.full_size
@pytest.mark.timeout(1800)
def test_the_reactor_example_meets_its_limits_by_search(tmp_path):
    assert main(["example", "reactor", "--output", str(tmp_path)]) == 0
    temperature, oxidation, _ = run(tmp_path / "reactor.toml")["analyses"]
    for record, truth in ((temperature, 750.0), (oxidation, 2.237)):
        assert record["verdict_basis"] == "search"
        assert record["surrogate_interval"][0] < truth < record["surrogate_interval"][1]


@pytest.mark.full_size
def test_the_screened_reactor_study_goes_from_its_table_to_the_report(tmp_path):
    record = reactor_study(tmp_path, 1000, "[screening]\nkeep = 9")
    assert record["surrogate"]["inputs"] == ["x10", "x22", "x25", "x2", "x12", "x9", "x14", "x15", "x13"]
    low, high = record["analyses"][0]["surrogate_interval"]
    assert low < 750.0 < high and record["analyses"][0]["value"] == pytest.approx(750, abs=10)
    page = (tmp_path / "out" / "report.html").read_text("utf-8").split("<pre>")[0]
    assert all(words in page for words in ("Synthetic", "Leave-one-out Q²", "unreliable", "Screening dropped"))
    assert otc.KrigingSurrogate.Load(tmp_path / "out" / "surrogate.npz").getQ2() == record["surrogate"]["q2"]


def test_a_table_with_a_code_is_screened_and_enriched(tmp_path):
    rows = np.random.default_rng(0).random((40, 3)) * [3, 3, 1]
    lines = [f"{a},{b},{c},{a + b}" for a, b, c in rows]
    (tmp_path / "runs.csv").write_text("\n".join(["a,b,c,y", "1,1,1,", *lines]))
    model = (
        'formula = "a + b + 0 * c"\nruns = "runs.csv"\noutput = "y"\n[screening]\n[enrichment]\nruns = 12\nbatch = 6'
    )
    record = run(write_study(tmp_path, model, inputs=INPUTS + '[[inputs]]\nname = "c"\nbounds = [0, 1]'), *SERIAL)
    assert record["surrogate"]["inputs"] == ["a", "b"] and record["surrogate"]["runs"] == 52
    assert (
        record["analyses"][0]["value"] == pytest.approx(0.28, abs=0.005) and len(record["surrogate"]["enrichment"]) == 3
    )
    assert "1 of 53 runs failed and were dropped (table rows 2)" in record["warnings"][0]


def test_serial_threaded_and_local_parallel_runs_agree(tmp_path):
    path = write_study(tmp_path, 'formula = "a * sin(b)"', QUANTILE + ENVELOPE.replace("10]", "6]"))
    serial = undated(run(path, *SERIAL))
    assert undated(run(path, "--workers", "2")) == serial
    with ThreadPoolExecutor(3) as executor:
        assert undated(otc.runStudy(path, tmp_path / "out", executor=executor)) == serial


def test_odd_names_stay_text(tmp_path):
    names = ["<b>x</b>", "=1+1", "a; b", "$\\frac{$", "débit"]
    inputs = "".join(f"[[inputs]]\nname = {json.dumps(name)}\nbounds = [0, 1]\n" for name in names)
    model = f'formula = {json.dumps(" + ".join(names))}\noutput = "<i>y"\n[screening]\nkeep = 5'
    record = run(write_study(tmp_path, model, QUANTILE + 'name = "<script>"', inputs), *SERIAL)
    assert record["analyses"][0]["value"] == pytest.approx(5, abs=0.01)
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "&lt;b&gt;x&lt;/b&gt;" in page and not any(tag in page for tag in ("<b>", "<i>", "<script>"))
    with open(tmp_path / "out" / "all-runs.csv", encoding="utf-8") as file:
        assert next(csv.reader(file, delimiter=";")) == ["<b>x</b>", "'=1+1", "a; b", "$\\frac{$", "débit", "<i>y"]
    assert ot.Sample.ImportFromCSVFile(str(tmp_path / "out" / "all-runs.csv")).getDimension() == 6
    again = write_study(tmp_path / "again", 'runs = "../out/all-runs.csv"\noutput = "<i>y"', QUANTILE, inputs)
    assert run(again, *SERIAL)["analyses"][0]["value"] == record["analyses"][0]["value"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("threshold =", "treshold =", "unknown key 'treshold'; the nearest valid one is 'threshold'"),
        ("kind =", "knd =", "nearest valid one is 'kind'"),
        ("[[analyses]]", "[[analysis]]", "nearest valid one is 'analyses'"),
        ("bounds = [0, 10]\nmean", "Bounds = [0, 10]\nmean", "nearest valid one is 'bounds'"),
        ('"probability"', '"probabilty"', "nearest valid one is 'probability'"),
        ("format = 1", "format = 2", "upgrade"),
        ("format = 1", "", "format = 1"),
        ("format = 1", "format = ", "not valid TOML"),
        ("mean = 2", "mean = 12", "input b: no distribution has these moments"),
        ("mean = 2", "std = 2", "'mean' is missing"),
        ("mean = 2", 'mean = "2"', "finite number"),
        ('name = "b"', 'name = "a"', "must all differ"),
        ("a + b", "a + c", "formula cannot be read"),
        ('formula = "a + b"', 'command = "code @a@ @b@"', "no shell"),
        ('formula = "a + b"', 'command = ["no-such-code", "@a@", "@b@"]', "was not found"),
        ('formula = "a + b"', 'command = ["echo", "@a@"]', "never receives input b"),
        ('formula = "a + b"', 'python = "model.py"', "file.py:function"),
        ('formula = "a + b"', 'runs = "runs.csv"\noutput = "y"', "there is no file 'runs.csv'"),
        ('formula = "a + b"', 'formula = "a"\ntimeout = 3', "timeout goes with command"),
        ("threshold = 10", "threshold = 10\nbound = true\n[surrogate]", "nothing is declared of inputs a, b"),
        ("mean = 2", 'distribution = "normale(1, 2)"', "nearest valid one is 'Normal'"),
        ("mean = 2", 'distribution = "Normal(1)"', "its parameters are"),
        ("mean = 2", "mean = 2\nmode = 9", "must lie in [0, 4]"),
        ("threshold = 10", "threshold = nan", "finite number"),
        ("mean = 2", "mean = 2,5", "Write a decimal point"),
        ("mean = 2", "mean = .5", "a digit on both sides"),
        ("mean = 2", "moments = [2, 1.5]", "write mean = 2 and std = 1.5"),
        ('formula = "a + b"', 'runs = "C:\\Users\\runs.csv"', "Windows path"),
        ('formula = "a + b"', 'runs = "old\\runs.csv"\noutput = "y"', "Windows path"),
        ("a + b", "a//2 + b", "// starts a comment"),
        ("a + b", "(a // 2) + b", "// starts a comment"),
        ("mean = 2", 'distribution = "LogNormalMuSigma(30)"', "its parameters are mu, sigma, gamma"),
        ('formula = "a + b"', 'formula = "a + b"\nfailed = [-999]', "failed needs runs"),
        ('formula = "a + b"', 'command = ["echo", "@a:5.3f@", "@b@"]', "@a:5.3f@ overflows: 10.000"),
        ('formula = "a + b"', 'command = ["echo", "@a:E10.4@", "@b@"]', "no valid format"),
        ('formula = "a + b"', 'command = ["echo", "@a@", "@b@"]\nresult = { pattern = "y = .*" }', "one group"),
    ],
)
def test_a_mistake_gives_its_cause_and_status_2(old, new, message, tmp_path, capsys):
    path = write_study(tmp_path)
    path.write_text(path.read_text().replace(old, new))
    assert main(["check", str(path)]) == 2 and run(path, status=2) is None
    assert capsys.readouterr().err.count(message) == 2 and not (tmp_path / "out").exists()


def test_the_flood_table_as_printed_is_refused_by_name(tmp_path, capsys):
    inputs = '[[inputs]]\nname = "Zm"\nbounds = [54, 55]\nmoments = [54.5, 2970]'
    assert main(["check", str(write_study(tmp_path, 'formula = "Zm"', inputs=inputs))]) == 2
    error = capsys.readouterr().err
    assert "input Zm" in error and "[2970.25, 2970.5]" in error


def test_check_runs_no_code(tmp_path, capsys):
    (tmp_path / "model.py").write_text("open(__file__ + '.ran', 'w')\nf = 1 / 0")
    path = write_study(tmp_path, 'python = "model.py:f"')
    assert main(["check", str(path)]) == 0 and not (tmp_path / "model.py.ran").exists()
    assert "a: feasible" in capsys.readouterr().out
    run(path, status=3)
    assert "ZeroDivisionError" in capsys.readouterr().err


def test_a_failing_model_and_a_spent_budget_have_their_own_statuses(tmp_path, capsys):
    run(write_study(tmp_path, 'formula = "sqrt(9 - a) + b"'), *SERIAL, status=3)
    assert "the point (a = " in capsys.readouterr().err
    assert not run(write_study(tmp_path, analyses=PROBABILITY + "max_calls = 100"), *SERIAL, status=4)["complete"]


def test_ctrl_c_writes_what_was_found(tmp_path):
    source = "n = []\ndef f(x):\n    n.append(1)\n    if len(n) > 9: raise KeyboardInterrupt\n    return x.sum(1)"
    (tmp_path / "model.py").write_text(source)
    record = run(write_study(tmp_path, 'python = "model.py:f"', PROBABILITY + QUANTILE), *SERIAL, status=130)
    assert [one["stop_reason"] for one in record["analyses"]] == ["interrupted", "not run"] and not record["complete"]


def test_examples_are_valid_shipped_and_never_overwrite(tmp_path):
    for name in ("flood", "reactor", "external"):
        assert (
            main(["example", name, "--output", str(tmp_path)]) == main(["check", str(tmp_path / f"{name}.toml")]) == 0
        )
    assert all(
        example_file(name) == (ref.ROOT / "data" / name).read_bytes()
        for name in ("flood.toml", "reactor.toml", "reactor_code.py")
    )
    (tmp_path / "flood.toml").write_text("mine")
    assert (
        main(["example", "flood", "--output", str(tmp_path)]) == 2 and (tmp_path / "flood.toml").read_text() == "mine"
    )


def test_progress_is_bars_on_a_terminal_and_plain_lines_elsewhere(tmp_path):
    command = [sys.executable, "-m", "otcanonical", "run", write_study(tmp_path), *SERIAL]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stderr
    assert log.startswith(b"Analysis 1 of 1\n") and log.endswith(b"Writing the report\n") and b"\r" not in log
    screen, terminal = pty.openpty()
    pytest.importorskip("termios").tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen(command, cwd=tmp_path, stderr=terminal, stdout=subprocess.DEVNULL) as process:
        shown = b""
        while b"Writing the report" not in shown and process.poll() is None:
            shown += os.read(screen, 4096)
    assert b"Analysis 1 of 1" in shown and b"%|" in shown


def test_a_released_study_resumes_from_its_released_store_and_keeps_its_result_keys(tmp_path):
    shutil.copytree(ref.ROOT / "tests" / "formats" / "study1", tmp_path, dirs_exist_ok=True)
    released = json.loads((tmp_path / "out" / "result.json").read_text())
    record = run(tmp_path / "study.toml", *SERIAL)
    assert not (tmp_path / "finished.log").exists()
    assert released.keys() <= record.keys() and released["analyses"][0].keys() <= record["analyses"][0].keys()
    assert record["analyses"][0]["value"] == pytest.approx(released["analyses"][0]["value"], rel=1e-3)


def test_every_class_and_measure_from_a_study_file(tmp_path):
    laws = {
        "a": 'distribution = "Normal(1, 2)"',
        "b": 'bounds = [0, 4]\ndistribution = "Uniform(0, 2)"\ncontamination = 0.1',
        "c": "bounds = [0, 3]\nmode = 1",
        "d": 'bounds = [0, 1]\nmean = 0.5\nnominal = "Uniform(0, 1)"',
    }
    inputs = "".join(f'[[inputs]]\nname = "{name}"\n{keys}\n' for name, keys in laws.items())
    analyses = '[[analyses]]\nkind = "expectation"\ninformation = true\nstarts = 2\n'
    record = run(write_study(tmp_path, 'formula = "a + b + c + d^2"', analyses, inputs), *SERIAL)["analyses"][0]
    assert record["value"] == pytest.approx(1 + 1.3 + 2 + 0.5, abs=2e-3) and len(record["confidence_interval"]) == 2
    assert record["extremal_distribution"][2] == {"name": "c", "atoms": [3], "weights": [1], "mode": 1}
    assert record["information"][3]["distribution"] == pytest.approx(1 / 6, abs=2e-3)
    assert "Value of information" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_an_envelope_takes_a_bound(tmp_path):
    inputs = INPUTS.replace("bounds", "monotonicity = 1\nbounds")
    [record] = run(write_study(tmp_path, analyses=f"{ENVELOPE}bound_calls = 20000", inputs=inputs), *SERIAL)["analyses"]
    low, high = record["guaranteed_interval"][1]
    assert 0.6 < low <= 0.72 <= high < 0.7201


@pytest.mark.parametrize(("old", "new", "status"), [("mean = 2", "mean = 12", 2), ("a + b", "sqrt(9 - a) + b", 3)])
def test_a_failed_rerun_sets_the_old_outputs_aside(old, new, status, tmp_path):
    path, out = write_study(tmp_path), tmp_path / "out"
    record = run(path, *SERIAL)
    assert f'<time datetime="{record["date"]}">' in (out / "report.html").read_text("utf-8")
    assert abs(datetime.fromisoformat(record["date"]).timestamp() - path.stat().st_mtime) < 3600
    edit(path, old, new)
    for _ in range(2):
        assert run(path, *SERIAL, status=status) is None and os.listdir(out) == ["outdated"]
        assert json.loads((out / "outdated" / "result.json").read_text()) == record
        assert (out / "outdated" / "report.html").read_text("utf-8").count("Outdated:") == 1
    edit(path, new, old)
    assert undated(run(path, *SERIAL)) == undated(record) and not (out / "outdated").exists()
