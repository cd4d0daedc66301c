"""Intervals that hold the exact result of an operation, on arrays of any shapes that broadcast.

Ends may be infinite, and are never NaN. The part of an interval that lies outside a function's domain is ignored, as
a model must be defined wherever its inputs may go. An interval that lies wholly outside gives the whole line.
"""

import sys
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import Array

#: The relative error allowed to a library's function. The worst is SciPy's erfc, with 6e-14 far in its tail. An
#: exponent that was rounded costs a power 8e-14 at most.
SLACK = 2e-13
#: These powers are taken as products, which are exact wherever the result is a float.
EXACT_POWERS = (2, 3, 4)
_TINY, _LARGEST = sys.float_info.min, sys.float_info.max


class Interval(NamedTuple):
    low: Any
    high: Any

    @staticmethod
    def at(x: Any) -> "Interval":
        return Interval(np.asarray(x, dtype=float), np.asarray(x, dtype=float))


ZERO, ONE, LINE = Interval.at(0.0), Interval.at(1.0), Interval(np.array(-np.inf), np.array(np.inf))


def add(a: Interval, b: Interval) -> Interval:
    return Interval(kernels.rounding.sum_down(a.low, b.low), -kernels.rounding.sum_down(-a.high, -b.high))


def negate(a: Interval) -> Interval:
    return Interval(-a.high, -a.low)


def multiply(a: Interval, b: Interval) -> Interval:
    return Interval(kernels.rounding.least_product(*a, *b), -kernels.rounding.least_product(*negate(a), *b))


def hull(a: Interval, b: Interval) -> Interval:
    return Interval(np.minimum(a.low, b.low), np.maximum(a.high, b.high))


def where(condition: Array, a: Interval, b: Interval) -> Interval:
    return Interval(np.where(condition, a.low, b.low), np.where(condition, a.high, b.high))


def absolute(a: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high))


def widened(a: Interval, floor: Any = _TINY) -> Interval:
    """By a library's error. `floor` covers an underflow."""
    low, high = np.minimum(a.low, _LARGEST), np.maximum(a.high, -_LARGEST)
    return Interval(low - SLACK * np.abs(low) - floor, high + SLACK * np.abs(high) + floor)


def monotone(function: Callable[[Array], Array], a: Interval, start: float = -np.inf, end: float = np.inf) -> Interval:
    """For a function that is monotone on its domain, from `start` to `end`."""
    ends = np.clip(a.low, start, end), np.clip(a.high, start, end)
    # At 0 a library is exact, so no sign is lost there.
    found = hull(*(widened(Interval.at(function(x)), np.where(x == 0, 0.0, _TINY)) for x in ends))
    limits = function(np.array([start, end]))
    if limits.min() >= 0:
        found = Interval(np.maximum(found.low, 0.0), found.high)
    return where((a.high < start) | (a.low > end), LINE, found)


def power(a: Interval, exponent: float) -> Interval:
    if exponent in (0, 1):
        return a if exponent else ONE

    def of_size(size: Interval) -> Interval:
        if exponent in EXACT_POWERS:
            return reduce(multiply, [size] * int(exponent))
        return monotone(lambda x: np.abs(x) ** exponent, size, 0.0)

    if exponent % 1:
        return of_size(a)
    size = of_size(absolute(a))
    if exponent % 2 == 0:
        return size
    across = LINE if exponent < 0 else Interval(-of_size(Interval.at(-a.low)).high, of_size(Interval.at(a.high)).high)
    return where(a.low >= 0, size, where(a.high <= 0, negate(size), across))


def logarithm(a: Interval) -> Interval:
    return monotone(np.log, a, 0.0)


def raised(base: Interval, exponent: Interval) -> Interval:
    """With an exponent that varies. A negative base has a power of either sign where that is whole."""
    size = monotone(np.exp, multiply(exponent, logarithm(absolute(base))))
    return Interval(np.where(base.low < 0, -size.high, size.low), size.high)


def wave(function: Callable[[Array], Array], a: Interval, crest: float) -> Interval:
    """For the sine or the cosine, which is 1 at `crest`."""
    found = hull(*(widened(Interval.at(function(x)), np.where(x == 0, 0.0, _TINY)) for x in a))
    low = np.where(may_hold(a, crest + np.pi, 2 * np.pi), -1.0, np.maximum(found.low, -1.0))
    return Interval(low, np.where(may_hold(a, crest, 2 * np.pi), 1.0, np.minimum(found.high, 1.0)))


def tangent(a: Interval) -> Interval:
    return where(may_hold(a, np.pi / 2, np.pi), LINE, widened(Interval(np.tan(a.low), np.tan(a.high))))


def may_hold(a: Interval, start: float, period: float) -> Array:
    """Whether start + k × period may lie in the interval for some whole k."""
    turns = widened(Interval((a.low - start) / period, (a.high - start) / period), SLACK)
    return np.asarray(np.ceil(turns.low) <= turns.high)
