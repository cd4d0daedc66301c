"""The memory of a process that refuses a table just under the limit of size."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import few, header, row

STUDY = """format = 1
model = { runs = "runs.csv", output = "y" }
inputs = [{ name = "x", bounds = [0, 1] }]
analyses = [{ kind = "expectation" }]
"""
#: Each table's header, and the text that is repeated to fill 48 MB.
TABLES = {
    "Too many rows": ("x,y\n", "0.5,1\n"),
    "No such column": ("a,b\n", "0.5,1\n"),
    "One line": ("x,y\n", "1,"),
    "Wide rows": ("x,y" + ",z" * 1100 + "\n", "0.5,1" + ",7" * 1100 + "\n"),
}


def peak(*arguments: str | Path) -> float:
    """The peak of the command's resident memory, in MB, on Linux."""
    quiet = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)
    process = subprocess.Popen([sys.executable, "-m", "otcanonical", *arguments], **quiet)
    return os.wait4(process.pid, 0)[2].ru_maxrss * 1024 / 1e6


def main() -> None:
    header("48 MB table", "Peak MB", "Against printing the version")
    idle = peak("--version")
    with tempfile.TemporaryDirectory() as name:
        study = Path(name, "study.toml")
        study.write_text(STUDY)
        for title, (start, piece) in few(TABLES.items()):
            with open(Path(name, "runs.csv"), "w") as file:
                file.write(start)
                file.writelines(piece * (10**6 // len(piece)) for _ in range(48))
            megabytes = peak("check", study)
            row(title, f"{megabytes:.0f}", f"{megabytes / idle:.2f}")
