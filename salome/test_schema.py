"""The YACS schema under Salome's own driver, in an environment that lacks our package. `make test-salome` runs this."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.isolation import ISOLATED

COMMAND = os.environ.get("OTCANONICAL_COMMAND", Path(__file__).parent.parent / ".venv" / "bin" / "otcanonical")


def drive(folder):
    """Salome's paths lead to packages that are not ours, as they do in its shell."""
    (folder / "packages").mkdir(exist_ok=True)
    (folder / "packages" / "openturns.py").write_text("raise ImportError('the OpenTURNS of Salome')")
    driver = Path(sys.executable).with_name("driver")
    paths = {"PATH": f"{driver.parent}:/usr/bin:/bin", "PYTHONPATH": str(folder / "packages")}
    command = [*ISOLATED, driver, "robust_study.xml"]
    return subprocess.run(command, cwd=folder, env=os.environ | paths, capture_output=True, text=True, timeout=300)


def test_the_schema_passes_the_quantile_on_and_a_failed_study_stops_the_chain(tmp_path):
    assert subprocess.run([sys.executable, "-I", "-c", "import otcanonical"], capture_output=True).returncode
    subprocess.run([COMMAND, "example", "salome"], cwd=tmp_path, check=True)
    study, margin = tmp_path / "flood.toml", tmp_path / "results" / "margin.txt"
    study.write_text(study.read_text().partition("information =")[0])
    ended = drive(tmp_path)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    assert float(margin.read_text()) == pytest.approx(6 - 5.729939, abs=1e-5)
    assert (tmp_path / "results" / "report.html").is_file()

    margin.unlink()
    study.write_text(study.read_text().replace("level", "levle"))
    ended = drive(tmp_path)
    assert ended.returncode and "unknown key 'levle'" in ended.stdout + ended.stderr and not margin.exists()
