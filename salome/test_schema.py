"""The YACS schema under Salome's own driver. `make test-salome` runs this."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
# Salome's servers listen on the host's name, so they get a network that has only loopback.
ISOLATED = ["unshare", "--net", "--uts", *["--map-root-user"] * (os.geteuid() != 0), "sh", "-c"]
ISOLATED += ['ip link set lo up && hostname localhost && exec "$@"', "sh"]


def test_the_schema_passes_the_quantile_to_the_next_node(tmp_path):
    shutil.copy(HERE.parent / "data" / "flood.toml", tmp_path)
    driver = Path(sys.executable).with_name("driver")
    environment = os.environ | {"PATH": f"{driver.parent}{os.pathsep}{os.environ['PATH']}:/usr/sbin"}
    subprocess.run(
        [*ISOLATED, driver, HERE / "robust_study.xml"], cwd=tmp_path, env=environment, check=True, timeout=300
    )
    assert float((tmp_path / "results" / "margin.txt").read_text()) == pytest.approx(6 - 5.729939, abs=1e-5)
    assert (tmp_path / "results" / "report.html").is_file()
