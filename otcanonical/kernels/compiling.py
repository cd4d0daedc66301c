"""Compiling a kernel on its first call, and keeping the result on disk where that is possible."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Any:
    return _cached(lambda cache: numba.njit(cache=cache, error_model="numpy")(function))


def elementwise(function: Callable[..., float]) -> Any:
    """As a NumPy ufunc of floats."""
    signature = numba.float64(*[numba.float64] * function.__code__.co_argcount)
    return _cached(lambda cache: numba.vectorize([signature], cache=cache)(function))


def _cached(make: Callable[[bool], Any]) -> Any:
    try:
        return make(True)
    except RuntimeError:  # No folder can be written to.
        return make(False)
