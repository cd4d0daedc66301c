"""The search on generated problems that it was not tuned on."""

import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.common import few, header, row, sized, solve
from benchmarks.generator import generate

#: The search was tuned on lower numbers.
FIRST, COUNT = sized((108_000, 48), (48_002, 1))
SEEDS = few(range(3))
#: A small budget, and the most inputs on which it is tried.
FEW_CALLS, FEW_INPUTS = 100_000, 7
DEFAULT, LIMITED = "Default", f"{FEW_CALLS:,} calls, up to {FEW_INPUTS} inputs"


class Trial(NamedTuple):
    search: str
    problem: str
    #: From the best value of all the runs on that problem.
    shortfall: float
    calls: int
    seconds: float


def trials(number: int) -> list[Trial]:
    """Times are the process's own, so two can run at once."""
    warnings.simplefilter("ignore")
    problem, runs = generate(number), []
    for search in (DEFAULT, LIMITED) if problem.inputs <= FEW_INPUTS else (DEFAULT,):
        if search == LIMITED:
            problem.algorithm.setMaximumCallsNumber(FEW_CALLS)
        for seed in SEEDS:
            start = time.process_time()
            result = solve(problem.algorithm, seed)
            runs.append((search, problem.value(result), result.getCallsNumber(), time.process_time() - start))
    best = max(value for _, value, _, _ in runs)
    return [Trial(search, problem.name, problem.shortfall(value, best), *costs) for search, value, *costs in runs]


def main() -> None:
    """Calls and seconds are geometric means."""
    with ProcessPoolExecutor(2) as pool:
        found = [trial for own in pool.map(trials, range(FIRST, FIRST + COUNT)) for trial in own]
    header("Search", "Runs", "Within 0.1 %", "Within 1 %", "Worst shortfall", "Calls", "Seconds")
    for search in (DEFAULT, LIMITED):
        short, *costs = np.transpose([trial[2:] for trial in found if trial.search == search])
        calls, seconds = np.exp(np.log(costs).mean(axis=1))
        counts = ((short < most).sum() for most in (1e-3, 1e-2))
        row(search, short.size, *counts, f"{short.max():.2%}", f"{calls:.2g}", f"{seconds:.2f}")
    print("\nShort by 0.1 % or more:\n")
    for trial in found:
        if trial.shortfall >= 1e-3:
            print(f"- {trial.search}, {trial.problem}: {trial.shortfall:.2%}")
