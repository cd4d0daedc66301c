"""The time and memory of large problems, and what the first run after installing costs."""

import os
import re
import resource
import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

import otcanonical as otc
from benchmarks.common import QUICK, ROOT, few, header, row, sized, solve, timed
from otcanonical.usecases import FloodModel, ReactorModel


def envelope(order: int) -> Any:
    thresholds = np.linspace(2, 8, sized(30, 2))
    return solve(otc.CDFEnvelopeAlgorithm(FloodModel().model, FloodModel().getAdmissibleSet(order), thresholds))


def reactor(size: int, runs: int = 0) -> Any:
    """With a number of runs, the surrogate's fit is part of the case."""
    case = ReactorModel(size)
    table = case.buildRuns(runs) if runs else None
    model = otc.KrigingSurrogate(table[:, :size], table[:, size], transform="auto") if table else case.model
    return solve(otc.RobustQuantileAlgorithm(model, case.getAdmissibleSet(), 0.95))


CASES = {
    "Flood envelope of 30 thresholds, two moments": partial(envelope, 2),
    "Reactor, 9 inputs": partial(reactor, 9),
    "Reactor, 27 inputs, on a sample": partial(reactor, 27),
    "Reactor, 27 inputs, from 1,000 runs": partial(reactor, 27, 1000),
}


def measured(name: str) -> list[str]:
    """For a new process. A first small search loads the libraries and the kernels, which are measured apart."""
    warnings.simplefilter("ignore")
    solve(otc.RobustQuantileAlgorithm(FloodModel().model, FloodModel().getAdmissibleSet(1), 0.5))
    result, seconds = timed(CASES[name])
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return [name, f"{result.getCallsNumber():.1e}", f"{seconds:.2g}", f"{megabytes:.0f}"]


def script_seconds(script: str, **variables: str) -> float:
    """From a folder that is not the checkout."""
    with tempfile.TemporaryDirectory() as folder:
        run = partial(subprocess.check_output, cwd=folder, env=os.environ | variables)
        return timed(run, [sys.executable, "-E", "-c", script])[1]


def main() -> None:
    header("Case", "Calls", "Seconds", "Peak MB")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for cells in pool.map(measured, few(CASES)):
            row(*cells)
    print()
    header("Script", "Seconds")
    example = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[0]
    if not QUICK:
        with tempfile.TemporaryDirectory() as empty_cache:
            row("The README's example, the first time", f"{script_seconds(example, NUMBA_CACHE_DIR=empty_cache):.1f}")
    scripts = {"The README's example, afterwards": example}
    scripts |= {f"`import {name}`": f"import {name}" for name in ("otcanonical", "openturns")}
    for name, script in scripts.items():
        row(name, f"{min(script_seconds(script) for _ in few(range(3))):.1f}")
