"""The array types and helpers that every layer shares."""

import importlib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cache
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Array = NDArray[Any]
#: Plain data, as result.json holds it.
JSON = dict[str, Any]

EPSILON = float(np.finfo(float).eps)


@cache
def _controller() -> ThreadpoolController:
    """It only sees the libraries that are loaded, and SciPy loads its own on first use."""
    importlib.import_module("scipy.linalg")
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Keep linear algebra on one thread for a block.

    On small matrices threads gain nothing, and on a busy machine their waiting costs tenfold.
    """
    return _controller().limit(limits=1, user_api="blas")


def keep_freed_memory() -> None:
    """Let temporary arrays of a few megabytes reuse each other's memory, which saves up to a third of the time.

    The GNU allocator hands back to the system every freed block that is larger than any before it, up to 32 MB.
    """
    np.empty(30_000_000, dtype=np.uint8)


def nearest_of(values: Array, x: Array) -> Array:
    """For each x, the nearest of some sorted values."""
    return values[np.searchsorted((values[1:] + values[:-1]) / 2, x)]


def cell_indices(cells: Array, sizes: Sequence[int]) -> list[Array]:
    """As `np.unravel_index`, which takes no more than 32 or 64 axes."""
    return [cells // prod(sizes[k + 1 :]) % size for k, size in enumerate(sizes)]
