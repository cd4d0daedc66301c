"""Compiling a kernel on its first call, and keeping the result on disk where that is possible."""

from collections.abc import Callable
from typing import Any

import numba

#: Sums may be taken in any order, which lets the processor do several terms at once.
_REORDERING = {"reassoc", "contract", "nsz"}


def compiled(function: Callable[..., Any]) -> Any:
    """Each operation is rounded as it is written."""
    return _jitted(function, False)


def reordered(function: Callable[..., Any]) -> Any:
    """For a kernel that only guides a search, so that its last bits do not matter."""
    return _jitted(function, _REORDERING)


def elementwise(function: Callable[..., float]) -> Any:
    """As a NumPy ufunc of floats."""
    signature = numba.float64(*[numba.float64] * function.__code__.co_argcount)
    return _cached(lambda cache: numba.vectorize([signature], cache=cache)(function))


def _jitted(function: Callable[..., Any], fastmath: set[str] | bool) -> Any:
    # Only other kernels call a private one, and a way in from Python takes as long to compile as the kernel does.
    is_private = function.__name__.startswith("_")
    options: dict[str, Any] = {"no_cfunc_wrapper": True, "no_cpython_wrapper": is_private}
    # With no allocation, there are no references to count.
    options |= {"_nrt": False, "error_model": "numpy", "fastmath": fastmath}
    return _cached(lambda cache: numba.njit(cache=cache and not is_private, **options)(function))


def _cached(make: Callable[[bool], Any]) -> Any:
    try:
        return make(True)
    except RuntimeError:  # No folder can be written to.
        return make(False)
