"""Timing and tables for the benchmarks."""

import csv
import io
import os
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import otcanonical as otc
from otcanonical.usecases import FloodModel, ReactorModel

ROOT = Path(__file__).parent.parent
#: Whether the benchmarks are only being tried, on sizes so small that their figures mean nothing.
QUICK = "OTCANONICAL_QUICK" in os.environ

Item = TypeVar("Item")


def sized(full: Item, quick: Item) -> Item:
    return quick if QUICK else full


def few(items: Iterable[Item]) -> list[Item]:
    """All of them, or only the first if the run is quick."""
    return list(islice(items, sized(None, 1)))


def hurried(algorithm: Item) -> Item:
    """The algorithm, with few calls if the run is quick."""
    if QUICK:
        algorithm.setMaximumCallsNumber(20_000)
    return algorithm


def timed(action: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return action(*arguments), time.perf_counter() - start


def solve(algorithm: Any, seed: int = 0) -> Any:
    algorithm.setSeed(seed)
    algorithm.run()
    return algorithm.getResult()


def header(*titles: str) -> None:
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: Any) -> None:
    texts: Iterable[str] = (f"{cell:.5g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def true_quantile(model: Any, distribution: Any, alpha: float) -> float:
    """The quantile of a model's output under a discrete distribution, by listing its support."""
    values = np.ravel(model(distribution.getSupport()))
    order = np.argsort(values)
    return float(values[order][np.argmax(np.cumsum(np.array(distribution.getProbabilities())[order]) >= alpha)])


def value_of(result: Any) -> float:
    return result.getQuantile() if isinstance(result, otc.RobustQuantileResult) else result.getProbability()


def peak_megabytes(action: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """What an action returns, and the peak of the memory that Python and NumPy allocate for it."""
    tracemalloc.start()
    try:
        return action(*arguments), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def save(figure: Any, name: str) -> None:
    """Plots go where the performance page shows them. Those of a quick run are drawn and dropped."""
    figure.savefig(sized(ROOT / "docs" / "figures" / f"{name}.png", io.BytesIO()), dpi=90)


def best_known_cases() -> Iterator[tuple[str, Any, float]]:
    """The name, the algorithm and the best value of each known case that has a grid."""
    with open(ROOT / "data" / "best_known.csv") as file:
        cases = [case for case in csv.DictReader(file) if case["model"] != "reactor27"]
    for case in cases:
        if case["model"] == "flood":
            model, inputs = FloodModel().model, FloodModel().getAdmissibleSet(int(case["moments"]))
        else:
            model, inputs = ReactorModel().model, ReactorModel().getAdmissibleSet()
        if case["quantity"] == "exceedance":
            algorithm = otc.RobustProbabilityAlgorithm(model, inputs, ">=", float(case["at"]))
        else:
            algorithm = otc.RobustQuantileAlgorithm(model, inputs, float(case["at"]))
        algorithm.setMinimization(case["quantity"] == "min_quantile")
        yield " ".join(case[key] for key in ("model", "moments", "quantity", "at")), algorithm, float(case["value"])
