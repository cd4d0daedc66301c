"""Sensitivities against searches of each moved problem from nothing, on generated problems that were not tuned on."""

import contextlib
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice

import numpy as np

import otcanonical as otc
from benchmarks.common import header, row, sized, solve
from benchmarks.generator import Generated, generate
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.loosening import moves

FIRST, COUNT = sized((53_000, 30), (48_002, 1))
#: The cold reruns of a larger problem would take minutes.
MOST_INPUTS = 5
TOLERANCE = 0.02


def cold_changes(problem: Generated, base: float) -> dict[tuple[str, str], float]:
    """For each stated number, the worse of its moves, by a default search with another seed."""
    changes: dict[tuple[str, str], float] = {}
    for move in moves(Inputs(problem.algorithm.getAdmissibleSet()), 0.1):
        with contextlib.suppress(ValueError):  # The move leaves no distribution, or the model fails there.
            value = problem.value(solve(problem.algorithm._variant(inputs=move.applied(1.0)), seed=1))
            changes[move.key] = max(changes.get(move.key, 0.0), value - base)
    return changes


def compared(number: int) -> tuple[float, float, float]:
    """The greatest shortfall and excess, as shares of the largest change, and the calls in searches an input."""
    warnings.simplefilter("ignore")
    problem = generate(number)
    sensitivity = otc.AssumptionSensitivityAlgorithm(problem.algorithm)
    sensitivity.run()
    result = sensitivity.getResult()
    base, found = result.getBaseResult(), result.getChanges()
    cold = cold_changes(problem, problem.value(base))
    gaps = np.array([change - found[key] for key, change in cold.items()]) / (max(cold.values()) or 1.0)
    return np.nanmax(gaps), -np.nanmin(gaps), result.getCallsNumber() / base.getCallsNumber() / problem.inputs


def main() -> None:
    numbers = list(islice((number for number in count(FIRST) if generate(number).inputs <= MOST_INPUTS), COUNT))
    with ProcessPoolExecutor(2) as pool:
        short, beyond, calls = np.transpose(list(pool.map(compared, numbers)))
    header("Problems", "Within 2 % of the largest change", "Short by more", "Beyond by more", "Calls, median", "most")
    counts = [(np.maximum(short, beyond) <= TOLERANCE).sum(), (short > TOLERANCE).sum(), (beyond > TOLERANCE).sum()]
    row(len(numbers), *counts, f"{np.median(calls):.2f}", f"{calls.max():.2f}")
    print()
    for number, below, above in zip(numbers, short, beyond, strict=True):
        if max(below, above) > TOLERANCE:
            print(f"- {generate(number).name}: {below:.1%} short, {above:.1%} beyond")
