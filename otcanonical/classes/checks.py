"""Checks of users' arguments, with errors that say what would be valid."""

import math
import numbers
from typing import Any

import numpy as np

from otcanonical.arrays import Array


def finite_number(value: Any, what: str) -> float:
    try:
        number = math.nan if isinstance(value, (str, bytes, bool)) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{what} must be a finite number, not {value!r}")
    return number


def probability_level(value: Any, what: str) -> float:
    level = finite_number(value, what)
    if not 0 < level < 1:
        raise ValueError(f"{what} must lie strictly between 0 and 1, as 0.95 does; got {value!r}")
    return level


def whole_number(value: Any, what: str, least: int, most: float = math.inf) -> int:
    integral = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not integral or isinstance(value, bool) or value < least:
        raise ValueError(f"{what} must be a whole number of at least {least}, not {value!r}")
    if value > most:
        raise ValueError(f"{what} is past the limit of {most:,}; got {int(value):,}")
    return int(value)


def float_array(values: Any, what: str) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must hold numbers only, in rows of equal length ({error})") from None


def finite_vector(values: Any, what: str) -> Array:
    """A list, a point or a one-column sample, as a vector."""
    vector = float_array(values, what)
    if vector.ndim == 2 and vector.shape[1] == 1:
        vector = vector[:, 0]
    if vector.ndim != 1 or not vector.size:
        raise ValueError(f"{what} must be a list or a single column of numbers, not of shape {vector.shape}")
    if not np.isfinite(vector).all():
        index = int(np.isfinite(vector).argmin())
        raise ValueError(f"{what} must be finite numbers, but the one at index {index} is {vector[index]}")
    return vector


def unit_parameters(values: Any, dimension: int) -> Array:
    """Rows of points of the unit cube. A solver's overshoot by a finite-difference step is clipped."""
    rows = float_array(values, "a parameter")
    if rows.ndim != 2 or rows.shape[1] != dimension:
        raise ValueError(f"a parameter must have dimension {dimension}, not shape {rows.shape[1:]}")
    outside = ~((rows >= -2e-4) & (rows <= 1 + 2e-4))
    if outside.any():
        raise ValueError(f"every coordinate of a parameter must lie in [0, 1]; got {rows[outside][0]}")
    return np.clip(rows, 0.0, 1.0)


def interval(value: Any, what: str) -> tuple[float, float]:
    """The ends of a pair, or a number twice."""
    ends = (
        list(value) if hasattr(value, "__len__") and not isinstance(value, str) and np.ndim(value) else [value, value]
    )
    if len(ends) != 2:
        raise ValueError(f"{what} must be a number or a pair (low, high), not {value!r}")
    low, high = (finite_number(end, what) for end in ends)
    if low > high:
        raise ValueError(f"{what} has the reversed interval {value!r}; give (low, high)")
    return low, high


def interval_text(ends: tuple[float, float]) -> str:
    return f"{ends[0]:.15g}" if ends[0] == ends[1] else f"[{ends[0]:.15g}, {ends[1]:.15g}]"


def moment_list(moments: Any, label: str) -> None:
    if isinstance(moments, (str, bytes, dict)) or not hasattr(moments, "__len__"):
        raise ValueError(f"{label}: the moments must be a list such as [E[X], E[X²]], not {moments!r}")
