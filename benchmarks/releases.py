"""Running the same cases in this checkout and in the last release, which has an environment of its own."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.common import QUICK, ROOT

RELEASE = "f10b44f"
#: One run: the case's number, and its value, calls, seconds and megabytes. A design adds its interval.
Line = dict[str, float]


@contextmanager
def release_python() -> Iterator[str]:
    """The Python of a new environment that holds the release. A quick run takes this one."""
    if QUICK:
        yield sys.executable
        return
    with tempfile.TemporaryDirectory() as folder:
        python, archive = Path(folder) / "bin" / "python", Path(folder) / "release.tar.gz"
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run(["git", "archive", "--prefix=release/", "--output", archive, RELEASE], cwd=ROOT, check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", archive], check=True)
        yield str(python)


def solve_apart(python: str, kind: str, **options: int | Path) -> list[Line]:
    """With -E, as a PYTHONPATH that names this checkout would put it in the release's place."""
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    printed = subprocess.check_output([python, "-E", ROOT / "benchmarks" / "solve_apart.py", kind, *flags], text=True)
    return [json.loads(line) for line in printed.splitlines()]
