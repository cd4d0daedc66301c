"""A real Dask cluster, on loopback."""

import subprocess
import sys

import pytest
from dask import config
from distributed import Client, LocalCluster

import otcanonical as otc
from tests import reference as ref
from tests.studies import SERIAL, logged, run, write_external


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        yield client


def test_starts_and_thresholds_give_the_serial_result(client):
    model, inputs = otc.VectorizedFunction(4, lambda x: ref.flood(x)), ref.admissible(ref.flood_table(3))
    # A small grid is one job at a time, with nothing to send. The starts of a larger one are several.
    larger = otc.RobustQuantileAlgorithm(
        otc.VectorizedFunction(8, lambda x: x.prod(axis=1)), ref.admissible([(0, 1, [0.4, 0.2])] * 8), 0.9
    )
    larger.getSolver().setStartsNumber(96)
    for algorithm in (larger, otc.CDFEnvelopeAlgorithm(model, inputs, [3, 4])):
        serial = ref.solved(algorithm, seed=3)._record()
        algorithm.setExecutor(client)
        before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        assert ref.solved(algorithm, seed=3)._record() == serial
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before


def test_a_study_survives_a_dying_worker_and_gives_the_serial_result(client, tmp_path):
    enriched = "[enrichment]\nruns = 4\nbatch = 2"
    serial = run(write_external(tmp_path / "serial", model=enriched), *SERIAL)
    # One run kills the worker that started it: the parent of its supervisor.
    body = """
if a > 8.75 and not (home / "killed").exists():
    (home / "killed").touch()
    os.kill(int(pathlib.Path(f"/proc/{os.getppid()}/stat").read_text().split()[3]), 9)
"""
    path = write_external(tmp_path / "dask", body, f'{enriched}\n[parallel]\nscheduler = "{client.scheduler.address}"')
    assert run(path)["analyses"] == serial["analyses"] and (path.parent / "killed").exists()
    assert sorted(logged(path.parent, "started")) == sorted(logged(tmp_path / "serial"))


def test_a_lost_scheduler_ends_the_study_clearly_and_loses_no_run(tmp_path, capsys):
    body = """
if len((home / "started.log").read_text().splitlines()) == 4:
    os.kill(int((home / "scheduler").read_text()), 9)
    time.sleep(2)
"""
    dask, file = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    scheduler = subprocess.Popen([*dask, "scheduler", "--port", "0", *local], cwd=tmp_path)
    worker = subprocess.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *local], cwd=tmp_path)
    try:
        with Client(scheduler_file=str(file)) as client:
            address = client.scheduler.address
        (tmp_path / "scheduler").write_text(str(scheduler.pid))
        path = write_external(tmp_path, body, f'[parallel]\nscheduler = "{address}"')
        with config.set({"distributed.comm.timeouts.connect": "5s"}):
            run(path, status=3)
    finally:
        for process in (scheduler, worker):
            process.kill()
            process.wait()
    error = capsys.readouterr().err
    assert "scheduler was lost" in error and "runs of the code are kept" in error
    run(path, *SERIAL)
    assert len(logged(tmp_path, "started")) == 10
