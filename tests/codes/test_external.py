"""External codes: no finished run is lost or repeated, whatever is killed."""

import contextlib
import json
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

from otcanonical.study.cli import main
from tests.studies import QUANTILE, SERIAL, edit, logged, run, undated, write_external, write_study

pytestmark = pytest.mark.usefixtures("no_pictures")

ENRICHED = "[enrichment]\nruns = 4\nbatch = 2"


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start(path, *options):
    command = [sys.executable, "-m", "otcanonical", "run", path, "--output", path.parent / "out", *options]
    # A test run started in the background would pass on its deafness to Ctrl-C.
    return psutil.Popen(
        command, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )


def have_ended(processes):
    assert processes
    with contextlib.suppress(psutil.NoSuchProcess):
        return all(not one.is_running() or one.status() == psutil.STATUS_ZOMBIE for one in processes)


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    return run(write_external(tmp_path_factory.mktemp("whole"), model=ENRICHED), *SERIAL)["analyses"]


@pytest.mark.parametrize(("workers", "after", "whole_job"), [("1", 4, False), ("2", 4, False), ("1", 11, True)])
def test_a_killed_study_resumes(workers, after, whole_job, tmp_path, uninterrupted):
    started = "len((home / 'started.log').read_text().splitlines())"
    hold = f"while {started} > {after} and (home / 'hold').exists(): time.sleep(0.02)"
    path = write_external(tmp_path, hold, ENRICHED)
    (tmp_path / "hold").touch()
    study = start(path, "--workers", workers)
    wait_until(lambda: len(logged(tmp_path, "started")) > after)
    children = study.children(recursive=True)
    for process in [study, *children * whole_job]:
        process.kill()
    study.wait()
    (tmp_path / "hold").unlink()
    assert run(path, *SERIAL)["analyses"] == uninterrupted
    assert len(logged(tmp_path)) == len(set(logged(tmp_path))) == 14
    assert len(logged(tmp_path, "started")) == 14 + whole_job
    wait_until(lambda: have_ended(children))


def test_a_worker_ends_with_a_study_that_it_still_takes_for_its_parent():
    """On Windows, a process keeps the number of its parent for ever."""
    study = psutil.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
    script = f"import os, time; os.getppid = lambda: {study.pid}; from otcanonical.study.running import workers; "
    worker = psutil.Popen(
        [sys.executable, "-uc", f"{script}workers._follow({study.pid}); print(); time.sleep(200)"],
        stdout=subprocess.PIPE,
    )
    assert worker.stdout.readline() and worker.poll() is None
    study.kill()
    assert worker.wait(100) == 1
    study.wait()


@pytest.mark.parametrize("workers", ["1", "2"])
def test_ctrl_c_ends_the_code_and_blames_no_run(workers, tmp_path):
    path = write_external(tmp_path, "while (home / 'hold').exists(): time.sleep(0.02)")
    (tmp_path / "hold").touch()
    study = start(path, "--workers", workers)
    wait_until(lambda: len(logged(tmp_path, "started")) == int(workers))
    children = study.children(recursive=True)
    study.send_signal(signal.SIGINT)
    assert b"Traceback" not in study.communicate()[1] and study.returncode == 130
    wait_until(lambda: have_ended(children))
    (tmp_path / "hold").unlink()
    assert not run(path, *SERIAL)["surrogate"]["failed_runs"]


def test_only_a_changed_model_runs_again(tmp_path):
    (tmp_path / "first").mkdir()
    (tmp_path / "first" / "mesh").write_text("coarse")
    run(write_external(tmp_path / "first", model='depends = ["mesh"]'), *SERIAL)
    home = shutil.move(tmp_path / "first", tmp_path / "moved")
    shutil.rmtree(home / "out" / "runs")
    run(write_external(home, model='depends = ["mesh"]\ntimeout = 50', design=12), *SERIAL)
    assert len(logged(home)) == 12
    (home / "mesh").write_text("fine")
    run(home / "study.toml", *SERIAL)
    assert len(logged(home)) == 24
    doubled = run(write_external(home, "a *= 2", 'depends = ["mesh"]', design=12), *SERIAL)
    assert len(logged(home)) == 36 and doubled["analyses"][0]["value"] > 10.1


def test_hanging_and_crashing_runs_are_recorded_and_retried_on_request(tmp_path):
    body = (
        "if not (home / 'mended').exists():\n    if a > 9.375: time.sleep(600)\n    if a < 0.625: sys.exit('diverged')"
    )
    path = write_external(tmp_path, body, "timeout = 2", design=16)
    record = run(path, *SERIAL)
    causes = sorted(one["cause"] for one in record["surrogate"]["failed_runs"])
    assert "status 1 (diverged)" in causes[0] and "time-out of 2 s" in causes[1] and "2 of 16" in record["warnings"][0]
    assert "diverged" in (tmp_path / "out" / "report.html").read_text("utf-8")
    (tmp_path / "mended").touch()
    assert undated(run(path, *SERIAL)) == undated(record) and len(logged(tmp_path, "started")) == 16
    assert (
        not run(path, *SERIAL, "--retry-failed")["surrogate"]["failed_runs"] and len(logged(tmp_path, "started")) == 18
    )


def test_a_wrong_set_up_stops_soon_and_mending_the_reader_costs_no_run(tmp_path, capsys):
    run(write_external(tmp_path, "print('y =', a + b)", 'result = { token = "Y =" }', design=30), *SERIAL, status=3)
    assert "holds 'Y =' 0 times" in capsys.readouterr().err and len(logged(tmp_path)) == 8
    run(write_external(tmp_path, "print('y =', a + b)", 'result = { token = "y =" }', design=30), *SERIAL)
    assert len(logged(tmp_path)) == 30


def test_the_example_fills_templates_and_finds_the_formulas_value(tmp_path):
    assert main(["example", "external", "--output", str(tmp_path)]) == 0
    text = (tmp_path / "external.toml").read_text()
    inputs = text[text.index("[[inputs]]") :]
    exact = run(write_study(tmp_path / "exact", 'formula = "(Q / (9 * Ks))^0.6"', "", inputs), *SERIAL)
    found = run(tmp_path / "external.toml")
    assert found["analyses"][0]["value"] == pytest.approx(exact["analyses"][0]["value"], rel=1e-3)


def test_odd_names_and_arguments_reach_no_shell(tmp_path):
    names = ["a; b", "$(touch x)"]
    (tmp_path / "code.py").write_text(
        "import sys\nassert sys.argv[3] == '; touch y'\nprint(sum(map(float, sys.argv[1:3])))"
    )
    inputs = "".join(f"[[inputs]]\nname = {json.dumps(name)}\nbounds = [0, 1]\n" for name in names)
    command = json.dumps([sys.executable, "-IS", "code.py", "@a; b@", "@$(touch x)@", "; touch y"])
    record = run(write_study(tmp_path, f"command = {command}", QUANTILE, inputs), *SERIAL)
    assert record["analyses"][0]["value"] == pytest.approx(2, abs=0.01) and not list(tmp_path.rglob("[xy]"))


STUBBORN = """
if a > 9.375 and not (home / "mended").exists():
    import signal, subprocess
    signal.signal(signal.SIGTERM, lambda *_: (home / "asked").touch())
    daemon = "trap '' TERM; sleep 600 & echo $! > " + str(home / "daemon")
    subprocess.run(["sh", "-c", daemon], start_new_session=True)
    while True: time.sleep(1)
"""


def test_a_time_out_asks_first_then_kills_even_a_daemon_and_a_longer_one_retries(tmp_path):
    path = write_external(tmp_path, STUBBORN, "timeout = 2", design=16)
    assert len(run(path, *SERIAL)["surrogate"]["failed_runs"]) == 1 and (tmp_path / "asked").exists()
    daemon = int((tmp_path / "daemon").read_text())
    wait_until(lambda: not psutil.pid_exists(daemon) or psutil.Process(daemon).status() == psutil.STATUS_ZOMBIE)
    (tmp_path / "mended").touch()
    edit(path, "timeout = 2", "timeout = 1.9")
    assert run(path, *SERIAL)["code_runs"]["new"] == 0
    shutil.rmtree(tmp_path / "out" / "runs")
    edit(path, "timeout = 1.9", "timeout = 20")
    record = run(path, *SERIAL)
    assert record["code_runs"]["new"] == 1 and not record["surrogate"]["failed_runs"]


@pytest.mark.parametrize(("status", "retried"), [(137, 1), (143, 1), (139, 0)])
def test_a_kill_that_a_shell_reports_is_retried_but_a_crash_is_not(status, retried, tmp_path):
    path = write_external(tmp_path, f"if a > 8.75 and not (home / 'calm').exists(): sys.exit({status})", design=8)
    assert len(run(path, *SERIAL)["surrogate"]["failed_runs"]) == 1
    (tmp_path / "calm").touch()
    assert run(path, *SERIAL)["code_runs"]["new"] == retried
