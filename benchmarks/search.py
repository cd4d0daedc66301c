"""The search on generated problems that it was not tuned on, beside the last release."""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from benchmarks.common import few, header, row, sized
from benchmarks.generator import Generated, generate
from benchmarks.releases import RELEASE, Line, release_python, solve_apart

#: The search was tuned on lower numbers.
FIRST, COUNT = sized((48_000, 48), (48_002, 1))
SEEDS = few(range(3))


def main() -> None:
    solve = partial(solve_apart, kind="generated", first=FIRST, count=COUNT)
    # Times are each process's own, so two can run at once.
    with release_python() as release, ThreadPoolExecutor(2) as pool:
        released = pool.submit(solve, release)
        seeds = [pool.submit(solve, sys.executable, seed=seed) for seed in SEEDS]
        short = [pool.submit(solve, sys.executable, seed=seed, calls=100_000, most_inputs=7) for seed in SEEDS]
        runs = {
            "Default": [line for seed in seeds for line in seed.result()],
            "100,000 calls, up to 7 inputs": [line for seed in short for line in seed.result()],
            f"Release {RELEASE}": released.result(),
        }
    problems = {line["number"]: generate(int(line["number"])) for line in released.result()}
    report(runs, problems)
    print()
    header("Inputs", "Problems", "Times faster than the release")
    seconds = {line["number"]: line["seconds"] for line in released.result()}
    for least, most in ((2, 4), (5, 7), (8, 12), (2, 12)):
        lines = [line for line in runs["Default"] if least <= problems[line["number"]].inputs <= most]
        if logs := [np.log(seconds[line["number"]] / line["seconds"]) for line in lines]:
            row(f"{least} to {most}", len(lines) // len(SEEDS), f"{np.exp(np.mean(logs)):.1f}")


def report(runs: dict[str, list[Line]], problems: dict[float, Generated]) -> None:
    """The best known value is the best of all these runs. Calls and seconds are geometric means."""
    every_line = [line for lines in runs.values() for line in lines]
    best = {number: max(line["value"] for line in every_line if line["number"] == number) for number in problems}
    header("Search", "Runs", "Within 0.1 %", "Within 1 %", "Worst shortfall", "Calls", "Seconds")
    misses = []
    for name, lines in runs.items():
        own = [problems[line["number"]] for line in lines]
        short = np.array(
            [problem.shortfall(line["value"], best[line["number"]]) for problem, line in zip(own, lines, strict=True)]
        )
        calls, seconds = np.exp(np.log([(line["calls"], line["seconds"]) for line in lines]).mean(axis=0))
        shares = (f"{(short < most).mean():.1%}" for most in (1e-3, 1e-2))
        row(name, len(lines), *shares, f"{short.max():.2%}", f"{calls:.2g}", f"{seconds:.2f}")
        misses += [
            f"- {name}, {problem.name}: {gap:.2%}" for problem, gap in zip(own, short, strict=True) if gap >= 1e-3
        ]
    print("\nShort by 0.1 % or more:\n", *misses, sep="\n")
