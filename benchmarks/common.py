"""Timing and tables for the benchmarks."""

import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).parent.parent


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
