"""The operations that a graph may hold. Each has its value at a point, its interval, and the intervals of its slopes.

A slope's interval holds every difference quotient along that operand within the operands' intervals. So a jump has
an infinite slope, and a pole has any.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.expression import intervals
from otcanonical.expression.intervals import (
    LINE,
    ONE,
    ZERO,
    Interval,
    absolute,
    add,
    hull,
    monotone,
    multiply,
    negate,
    power,
    where,
    widened,
)

_SHARE, _RISE = Interval(0.0, 1.0), Interval(0.0, np.inf)


class Operation(NamedTuple):
    value: Callable[..., Any]
    enclose: Callable[..., Interval]
    slopes: Callable[..., tuple[Interval, ...]]


def _smooth(function: Callable[[Array], Array], slope: Callable[[Interval], Interval]) -> Operation:
    """A function that is monotone on its domain."""
    domain = DOMAINS.get(function.__name__, ())
    return Operation(function, lambda a: monotone(function, a, *domain), lambda a: (slope(a),))


def _steps(function: Callable[[Array], Array]) -> Operation:
    """A function that never falls, is flat between its jumps, and is computed exactly."""

    def enclose(a: Interval) -> Interval:
        return Interval(function(a.low), function(a.high))

    return Operation(function, enclose, lambda a: (where(function(a.low) == function(a.high), ZERO, _RISE),))


def _times(factor: float, a: Interval) -> Interval:
    return multiply(widened(Interval.at(factor)), a)


def _exp(a: Interval) -> Interval:
    return monotone(np.exp, a)


def _cosh(a: Interval) -> Interval:
    return monotone(np.cosh, absolute(a), 0.0)


def _square(a: Interval) -> Interval:
    return power(a, 2)


def _bell(a: Interval) -> Interval:
    return _times(2 / np.sqrt(np.pi), _exp(negate(_square(a))))


def _positive_part(a: Interval) -> Interval:
    return Interval(np.maximum(a.low, 0.0), np.maximum(a.high, 0.0))


def _inverse(a: Interval, exponent: float = -1) -> Interval:
    """For the slope of a function whose domain is where `a` is not negative."""
    return power(_positive_part(a), exponent)


def _within_one(a: Interval, exponent: float) -> Interval:
    return _inverse(add(ONE, negate(_square(a))), exponent)


def _half_away(x: Array) -> Array:
    """OpenTURNS rounds a half away from 0."""
    return np.sign(x) * np.floor(np.abs(x) + 0.5)


def _power_slope(a: Interval, exponent: float) -> Interval:
    slope = multiply(Interval.at(exponent), power(_positive_part(a) if exponent % 1 else a, exponent - 1))
    has_pole = (exponent < 0 and exponent % 2 == 1) & (a.low < 0) & (a.high >= 0)
    return where(has_pole, LINE, slope)


def _raised_slopes(base: Interval, exponent: Interval) -> tuple[Interval, ...]:
    result = intervals.raised(base, exponent)
    slopes = multiply(result, multiply(exponent, _inverse(base))), multiply(result, intervals.logarithm(base))
    return tuple(where(base.low > 0, slope, LINE) for slope in slopes)


def _maximum_slopes(a: Interval, b: Interval) -> tuple[Interval, ...]:
    return tuple(
        where(x.low >= y.high, where(x.high > y.low, ONE, _SHARE), where(x.high < y.low, ZERO, _SHARE))
        for x, y in ((a, b), (b, a))
    )


def _soft_maximum(a: Interval, b: Interval) -> Interval:
    """The result may be a small difference, so its error is taken on the size of the terms."""
    low, high = np.logaddexp(a.low, b.low), np.logaddexp(a.high, b.high)
    return widened(Interval(low, high), intervals.SLACK)


def _soft_maximum_slopes(a: Interval, b: Interval) -> tuple[Interval, ...]:
    return tuple(power(add(ONE, _exp(add(y, negate(x)))), -1) for x, y in ((a, b), (b, a)))


def _choice(condition: Interval, a: Interval, b: Interval) -> Interval:
    return where(condition.low > 0, a, where(condition.high > 0, hull(a, b), b))


def _choice_slopes(condition: Interval, a: Interval, b: Interval) -> tuple[Interval, ...]:
    is_open = (condition.low <= 0) & (condition.high > 0)
    jump = multiply(_RISE, add(a, negate(b)))
    return where(is_open, jump, ZERO), _choice(condition, ONE, ZERO), _choice(condition, ZERO, ONE)


_SINE, _COSINE = partial(intervals.wave, np.sin, crest=np.pi / 2), partial(intervals.wave, np.cos, crest=0.0)

#: Where the first operand must lie, for the operations that are not defined everywhere.
DOMAINS = {
    **dict.fromkeys(("log", "raised"), (0.0, np.inf)),
    **dict.fromkeys(("arcsin", "arccos", "arctanh"), (-1.0, 1.0)),
    "log1p": (-1.0, np.inf),
    "arccosh": (1.0, np.inf),
}
#: `power` takes its exponent, a number, after its operand. `choice` gives its second operand if its first is positive.
OPERATIONS: dict[str, Operation] = {
    "add": Operation(np.add, add, lambda a, b: (ONE, ONE)),
    "negate": Operation(np.negative, negate, lambda a: (negate(ONE),)),
    "multiply": Operation(np.multiply, multiply, lambda a, b: (b, a)),
    "power": Operation(np.power, power, lambda a, exponent: (_power_slope(a, exponent),)),
    "raised": Operation(np.power, intervals.raised, _raised_slopes),
    "maximum": Operation(np.maximum, lambda a, b: Interval(*map(np.maximum, a, b)), _maximum_slopes),
    "logaddexp": Operation(np.logaddexp, _soft_maximum, _soft_maximum_slopes),
    "choice": Operation(lambda condition, a, b: np.where(condition > 0, a, b), _choice, _choice_slopes),
    "absolute": Operation(
        np.abs,
        absolute,
        lambda a: (
            Interval(np.where(a.low >= 0, 1.0, -1.0), np.where(a.high > 0, 1.0, np.where(a.low >= 0, 1.0, -1.0))),
        ),
    ),
    # A float's 0 may have either sign, and the angle of a point turns on which.
    "sign_bit": Operation(
        lambda x: np.copysign(1.0, x),
        lambda a: Interval(np.where(a.low > 0, 1.0, -1.0), np.where(a.high < 0, -1.0, 1.0)),
        lambda a: (where((a.low > 0) | (a.high < 0), ZERO, LINE),),
    ),
    "inexact": Operation(np.positive, widened, lambda a: (ONE,)),
    "sin": Operation(np.sin, _SINE, lambda a: (_COSINE(a),)),
    "cos": Operation(np.cos, _COSINE, lambda a: (negate(_SINE(a)),)),
    "tan": Operation(
        np.tan,
        intervals.tangent,
        lambda a: (where(intervals.may_hold(a, np.pi / 2, np.pi), LINE, add(ONE, _square(intervals.tangent(a)))),),
    ),
    "cosh": Operation(np.cosh, _cosh, lambda a: (monotone(np.sinh, a),)),
    "exp": _smooth(np.exp, _exp),
    "expm1": _smooth(np.expm1, _exp),
    "log": _smooth(np.log, _inverse),
    "log1p": _smooth(np.log1p, lambda a: _inverse(add(ONE, a))),
    "cbrt": _smooth(np.cbrt, lambda a: _times(1 / 3, power(absolute(a), -2 / 3))),
    "sinh": _smooth(np.sinh, _cosh),
    "tanh": _smooth(np.tanh, lambda a: power(_cosh(a), -2)),
    "arcsin": _smooth(np.arcsin, lambda a: _within_one(a, -0.5)),
    "arccos": _smooth(np.arccos, lambda a: negate(_within_one(a, -0.5))),
    "arctan": _smooth(np.arctan, lambda a: _inverse(add(ONE, _square(a)))),
    "arcsinh": _smooth(np.arcsinh, lambda a: _inverse(add(ONE, _square(a)), -0.5)),
    "arccosh": _smooth(np.arccosh, lambda a: _inverse(add(_square(a), negate(ONE)), -0.5)),
    "arctanh": _smooth(np.arctanh, lambda a: _within_one(a, -1)),
    "erf": _smooth(lambda x: scipy.special.erf(x), _bell),
    "erfc": _smooth(lambda x: scipy.special.erfc(x), lambda a: negate(_bell(a))),
    "is_positive": _steps(lambda x: np.greater(x, 0).astype(float)),
    "is_nonnegative": _steps(lambda x: np.greater_equal(x, 0).astype(float)),
    "round": _steps(_half_away),
    **{name: _steps(getattr(np, name)) for name in ("floor", "ceil", "trunc", "rint", "sign")},
}
