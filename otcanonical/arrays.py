"""The array types and helpers that every layer shares."""

import importlib
from contextlib import AbstractContextManager
from functools import cache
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


def nearest_of(values: Array, x: Array) -> Array:
    """For each x, the nearest of some sorted values."""
    return values[np.searchsorted((values[1:] + values[:-1]) / 2, x)]
