"""The manual's two recipes on a real single-node SLURM. `make test-slurm` runs this."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.isolation import ISOLATED
from tests.studies import SERIAL, logged, run, write_external

HERE = Path(__file__).parent
DASK, OTHPC = re.findall(r"```py\n(.*?)```", (HERE.parent / "docs" / "clusters.md").read_text("utf-8"), re.DOTALL)


def run_on_slurm(folder, script, changes):
    """Returns what the script prints, and SLURM's record of the jobs."""
    for old, new in changes.items():
        assert old in script
        script = script.replace(old, new)
    (folder / "recipe.py").write_text(script)
    command = [*ISOLATED, "sh", HERE / "single_node.sh", sys.executable, "-P", "recipe.py"]
    ended = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=240)
    assert ended.returncode == 0, ended.stderr[-3000:]
    return ended.stdout, (folder / "jobs.txt").read_text()


def test_a_study_outlives_the_jobs_of_dask_jobqueue(tmp_path):
    """Its 12 runs of a second or more cannot all fit in a worker's life."""
    write_external(tmp_path, "time.sleep(1)", design=12)
    (tmp_path / "code.py").rename(tmp_path / "solver.py")  # Dask's workers import from their folder.
    (tmp_path / "study.toml").write_text((tmp_path / "study.toml").read_text().replace("code.py", "solver.py"))
    changes = {"ib0": "lo", "450m": "11s", "10m": "1s", "maximum_jobs=20": "maximum_jobs=1"}
    jobs = run_on_slurm(tmp_path, DASK, changes)[1]
    record = json.loads((tmp_path / "results" / "result.json").read_text())
    assert jobs.count("Account=my_project") > 1 and len(set(logged(tmp_path))) == 12
    assert record["analyses"] == run(write_external(tmp_path / "serial", design=12), *SERIAL)["analyses"]


def test_othpc_enriches_a_surrogate_with_its_key_and_memory(tmp_path):
    start = """
import numpy as np, openturns as ot, otcanonical as otc
my_code, x = ot.SymbolicFunction("x", "exp(x)"), np.linspace(0, 1, 6)[:, None]
inputs = otc.AdmissibleSet([otc.MomentClass(0, 3, [0.2])])
algo = otc.RobustQuantileAlgorithm(otc.KrigingSurrogate(x, my_code(x)), inputs, 0.9)
"""
    end = "print(enrichment.getResult().getQuantile())"
    printed, jobs = run_on_slurm(tmp_path, start + OTHPC + end, {"code, 200": "code, 4", "Size(20)": "Size(2)"})
    assert float(printed.split()[-1]) == pytest.approx(7.389, rel=0.02)  # exp(2), by Markov's bound.
    scripts = [path.read_text() for path in tmp_path.glob("logs/*/*_submission.sh")]
    assert jobs.count("MinMemoryNode=4000M") == sum("--wckey=my_project:my_code" in text for text in scripts) == 4
