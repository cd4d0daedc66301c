"""The search on the generated problems that it was not tuned on, beside the first release."""

import csv
import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.common import QUICK, ROOT, few, header, row, sized, timed
from benchmarks.generator import Generated, generate

FIRST_RELEASE = "baa6d58"
SEEDS = few(range(2))

#: One run: the problem's number, and the value, calls and seconds.
Line = dict[str, float]


def install_first_release(folder: Path) -> Path:
    """The Python of a new environment that holds it."""
    python, archive = folder / "bin" / "python", folder / "release.tar.gz"
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run(["git", "archive", "--prefix=release/", "--output", archive, FIRST_RELEASE], cwd=ROOT, check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", archive], check=True)
    return python


def solve_all(python: Path | str, *options: str) -> list[Line]:
    """With -E, as a PYTHONPATH that names this checkout would put it in the first release's place."""
    printed = subprocess.check_output(
        [python, "-E", ROOT / "benchmarks" / "solve_generated.py", *options, *sized([], ["--count=2"])], text=True
    )
    return [json.loads(line) for line in printed.splitlines()]


def import_seconds(name: str) -> float:
    return min(timed(subprocess.check_call, [sys.executable, "-c", f"import {name}"])[1] for _ in few(range(9)))


def main() -> None:
    # Times are each process's own, so two can run at once.
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        first = pool.submit(lambda: solve_all(sys.executable if QUICK else install_first_release(Path(folder))))
        seeds = [pool.submit(solve_all, sys.executable, f"--seed={seed}") for seed in SEEDS]
        short = pool.submit(solve_all, sys.executable, "--calls=100000", f"--most-inputs={sized(7, 99)}")
    runs = {
        "Default": [line for seed in seeds for line in seed.result()],
        "100,000 calls, up to 7 inputs": short.result(),
        f"Release {FIRST_RELEASE}": first.result(),
    }
    with open(ROOT / "data" / "generated_best.csv") as file:
        best = {int(line["problem"]): float(line["value"]) for line in csv.DictReader(file)}
    for line in (line for lines in runs.values() for line in lines):
        best[int(line["number"])] = max(best.get(int(line["number"]), -np.inf), line["value"])
    report(runs, best, {int(line["number"]): generate(int(line["number"])) for line in runs["Default"]})
    ratio = import_seconds("otcanonical") / import_seconds("openturns")
    print(f"\n`import otcanonical` takes {ratio:.1f} times as long as `import openturns`.")


def report(runs: dict[str, list[Line]], best: dict[int, float], problems: dict[int, Generated]) -> None:
    """Calls and seconds are geometric means."""
    header("Search", "Runs", "Within 0.1 %", "Within 1 %", "Worst shortfall", "Calls", "Seconds")
    misses = []
    for name, lines in runs.items():
        numbers = [int(line["number"]) for line in lines]
        short = np.array([problems[k].shortfall(one["value"], best[k]) for k, one in zip(numbers, lines, strict=True)])
        calls, seconds = np.exp(np.log([(line["calls"], line["seconds"]) for line in lines]).mean(axis=0))
        shares = (f"{(short < most).mean():.1%}" for most in (1e-3, 1e-2))
        row(name, len(lines), *shares, f"{short.max():.2%}", f"{calls:.2g}", f"{seconds:.2f}")
        misses += [(name, problems[k].name, gap) for k, gap in zip(numbers, short, strict=True) if gap >= 1e-3]
    print("\nShort by 0.1 % or more:\n", *(f"- {name}, {title}: {gap:.2%}" for name, title, gap in misses), sep="\n")
