"""Stated moments: whether a distribution has them, and whether their digits are enough to tell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.moments.canonical import (
    Rationals,
    affine_moments,
    determined_measure,
    is_interior,
    moments_to_canonical,
    next_range,
)

#: Rounding may blur a moment by at most this share of its feasible range.
MAXIMUM_BLUR = 1e-5
#: Moments that users computed carry a few roundings, not one.
ROUNDINGS = 8


@dataclass(frozen=True)
class Moment:
    """An interval for one moment, of no width if it is exact, and the size of one rounding of it."""

    low: Fraction
    high: Fraction
    rounding: float = 0.0

    @property
    def is_exact(self) -> bool:
        return self.low == self.high


@dataclass(frozen=True)
class Constraints:
    """Bounds on X, and its moments E[(X − origin)^k] for k = 1, 2, …"""

    lower: float
    upper: float
    moments: tuple[Moment, ...]
    origin: float = 0.0

    def with_moments(self, moments: Sequence[Moment]) -> "Constraints":
        return replace(self, moments=tuple(moments))

    @property
    def offset(self) -> Fraction:
        """With U on [0, 1], X − origin is offset + width U."""
        return Fraction(self.lower) - Fraction(self.origin)

    @property
    def width(self) -> Fraction:
        return Fraction(self.upper) - Fraction(self.lower)

    def mean_and_variance(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The ranges that the bounds and the first two moments leave them."""
        start, end = self.offset, self.offset + self.width
        low, high = (max(self.moments[0].low, start), min(self.moments[0].high, end)) if self.moments else (start, end)
        middle = min(max((start + end) / 2, low), high)
        least, most = Fraction(0), (middle - start) * (end - middle)
        if len(self.moments) > 1:
            least = max(least, self.moments[1].low - max(low**2, high**2))
            most = min(most, self.moments[1].high - min(max(Fraction(0), low), high) ** 2)
        return (self.origin + float(low), self.origin + float(high)), (float(least), float(max(most, least)))

    def to_unit(self, moments: Rationals) -> list[Fraction]:
        return affine_moments(moments, -self.offset / self.width, 1 / self.width)

    def from_unit(self, moments: Rationals) -> list[Fraction]:
        return affine_moments(moments, self.offset, self.width)

    def next_range(self, moments: Rationals, canonical: Rationals) -> tuple[Fraction, Fraction]:
        """The range of the moment that follows `moments`, whose canonical moments are given."""
        unit = self.to_unit(moments)
        low, high = (self.from_unit([*unit, end])[-1] for end in next_range(canonical))
        return low, high

    def hold_strictly(self, moments: Rationals) -> bool:
        """Whether a sequence is strictly inside the intervals and the moment space."""
        pairs = zip(self.moments, moments, strict=True)
        inside = all(stated.is_exact or stated.low < value < stated.high for stated, value in pairs)
        return inside and is_interior(moments_to_canonical(self.to_unit(moments)))


class InfeasibleMoment(ValueError):
    """No distribution has the moment of this order, which had to lie in [low, high]."""

    def __init__(self, order: int, low: Fraction, high: Fraction) -> None:
        super().__init__(order, low, high)
        self.order, self.low, self.high = order, low, high


class MissingDigits(ValueError):
    """Rounding blurs the moment of this order over this share of its range."""

    def __init__(self, order: int, blur: float) -> None:
        super().__init__(order, blur)
        self.order, self.blur = order, blur


class CollapsedClass(MissingDigits):
    """The moment of this order is on the boundary only to rounding, which may hide a spread of `blur`."""


def leading_exact_moments(constraints: Constraints) -> tuple[list[Fraction], list[Fraction], tuple[Diagnostic, ...]]:
    """The moments up to the first true interval, their canonical moments, and cautions about their digits.

    A moment within rounding of an end of its range is moved onto that end.
    """
    moments: list[Fraction] = []
    canonical: list[Fraction] = []
    cautions = []
    for order, stated in enumerate(constraints.moments, 1):
        low, high = constraints.next_range(moments, canonical)
        blur_low, blur_high = (_blur(constraints, [*canonical, Fraction(end)]) for end in (0, 1))
        above_low, below_high = stated.high - low, high - stated.low
        if above_low < -ROUNDINGS * blur_low or below_high < -ROUNDINGS * blur_high:
            raise InfeasibleMoment(order, low, high)
        if low == high:
            moments.append(low)
            canonical.append(Fraction(0))
            continue
        gap, blur, end = min((above_low, blur_low, low), (below_high, blur_high, high))
        if blur > MAXIMUM_BLUR * (high - low) and gap < high - low:
            raise MissingDigits(order, float(blur / (high - low)))
        if gap <= ROUNDINGS * blur:
            value = end
        elif not stated.is_exact:
            break
        else:
            value = stated.low
            if gap < 1000 * blur:
                cautions.append(catalogue.MOMENT_NEAR_LIMIT(order=order))
        moments.append(value)
        canonical.append((value - low) / (high - low))
    return moments, canonical, tuple(cautions)


def _blur(constraints: Constraints, canonical: Rationals) -> Fraction:
    """How far rounding moves the last moment from the end of its range that `canonical` reaches.

    That distance is the mean of a monic polynomial that vanishes on the measure at that end, so the
    polynomial's coefficients weigh the roundings.
    """
    order = len(canonical)
    atoms, _ = determined_measure(canonical)
    inner = atoms[(atoms > 1e-14) & (atoms < 1 - 1e-14)]
    roots = np.abs(float(constraints.offset) + float(constraints.width) * np.concatenate([atoms, inner]))
    if not is_interior(canonical[:-1]):
        roots = np.full(order, roots.max())
    roots = np.resize(np.sort(roots)[::-1], order)
    coefficients = np.poly(-roots)[::-1]
    return Fraction(float(coefficients[1:] @ [moment.rounding for moment in constraints.moments[:order]]))
