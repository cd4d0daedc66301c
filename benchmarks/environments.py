"""Running a peer in an environment of its own, so that its pins and its licence stay apart from ours."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.common import ROOT


@contextmanager
def python_with(*packages: str) -> Iterator[str]:
    """The Python of a new environment that holds these packages."""
    with tempfile.TemporaryDirectory() as folder:
        python = str(Path(folder) / "bin" / "python")
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
        yield python


def run_script(python: str, name: str, *arguments: object) -> list[str]:
    """The lines that a script of this folder prints. With -E, no PYTHONPATH can bring in other packages."""
    command = [python, "-E", str(ROOT / "benchmarks" / name), *map(str, arguments)]
    return subprocess.check_output(command, text=True).splitlines()
