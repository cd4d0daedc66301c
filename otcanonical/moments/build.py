"""From stated constraints to the set of measures that meets them."""

from contextlib import suppress
from fractions import Fraction

import numpy as np

from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.moments.canonical import Rationals, is_interior, moments_to_canonical
from otcanonical.moments.constraints import ROUNDINGS, Constraints, InfeasibleMoment, Moment, leading_exact_moments
from otcanonical.moments.intervals import IntervalSet
from otcanonical.moments.sets import MomentSet
from otcanonical.moments.single import SingleMeasure

#: The range of a moment that follows intervals is found numerically, to well within this share of it.
NEAR_MISS = 1e-6


def build_set(constraints: Constraints) -> tuple[MomentSet, list[Fraction]]:
    """The set, and the leading canonical moments that all its measures share."""
    reference, shared, cautions = leading_exact_moments(constraints)
    if len(reference) < len(constraints.moments):
        try:
            found, shared = _interval_set(constraints, reference, shared)
        except InfeasibleMoment as error:
            found, shared = _touching_set(constraints, error)
    elif is_interior(shared):
        found = MomentSet(constraints.lower, constraints.upper, shared)
    else:
        found = SingleMeasure(constraints, shared)
    found.cautions = tuple(dict.fromkeys(cautions + found.cautions))
    return found, shared


def _interval_set(
    constraints: Constraints, reference: list[Fraction], shared: list[Fraction]
) -> tuple[MomentSet, list[Fraction]]:
    """The same when an interval follows the exact moments in `reference`."""
    moments = [Moment(value, value) for value in reference]
    cautions: tuple[Diagnostic, ...] = ()
    for stated in constraints.moments[len(reference) :]:
        low, high = constraints.next_range(reference, moments_to_canonical(constraints.to_unit(reference)))
        if stated.high > low and stated.low < high:
            reference.append((max(low, stated.low) + min(high, stated.high)) / 2)
        else:
            reference = _reach_moment(constraints.with_moments(moments), [*reference, (low + high) / 2], stated)
        if not stated.low <= reference[-1] <= stated.high:
            # The moment only touches its range. That may pin earlier intervals to one of their ends;
            # what freedom remains is kept in a sliver along the boundary of the moment space.
            pinned = [_pin(moment, value) for moment, value in zip(moments, reference, strict=False)]
            if pinned != moments:
                return build_set(constraints.with_moments([*pinned, *constraints.moments[len(pinned) :]]))
            stated = Moment(reference[-1], reference[-1])
            cautions = (catalogue.MOMENT_AT_LIMIT(order=len(reference)),)
        moments.append(stated)
    found = IntervalSet(constraints.with_moments(moments), reference).recentred().recentred()
    found.cautions = cautions
    return found, shared


def _touching_set(constraints: Constraints, error: InfeasibleMoment) -> tuple[MomentSet, list[Fraction]]:
    """A moment that just misses the range found numerically may be met with an earlier interval at one of its ends."""
    stated = constraints.moments[error.order - 1]
    if max(stated.low - error.high, error.low - stated.high) < NEAR_MISS * (error.high - error.low):
        for k, moment in enumerate(constraints.moments[: error.order - 1]):
            for end in () if moment.is_exact else (moment.low, moment.high):
                pinned = [*constraints.moments[:k], Moment(end, end, moment.rounding), *constraints.moments[k + 1 :]]
                with suppress(InfeasibleMoment):
                    return build_set(constraints.with_moments(pinned))
    raise error


def _pin(moment: Moment, value: Fraction) -> Moment:
    for end in (moment.low, moment.high):
        if abs(value - end) < (moment.high - moment.low) / 10**9:
            return Moment(end, end, moment.rounding)
    return moment


def _reach_moment(earlier: Constraints, reference: Rationals, stated: Moment) -> list[Fraction]:
    """Move a sequence, within the earlier constraints, until its last moment meets `stated`.

    Each move goes nearly all the way to an extreme sequence, and the next is computed on the finer
    scale found there. A moment that only touches its range is approached, but not met.
    """
    order = len(reference)
    largest = Fraction(max(abs(earlier.lower - earlier.origin), abs(earlier.upper - earlier.origin))) ** order
    relaxed = earlier.with_moments([*earlier.moments, Moment(-2 * largest, 2 * largest)])
    point = np.array(reference)
    ends: list[Fraction] = []
    for _ in range(4):
        lowest, highest = IntervalSet(relaxed, list(point)).extreme_sequences([order])
        ends = [min([lowest[-1], *ends]), max([highest[-1], *ends])]
        extreme = lowest if stated.high < point[-1] else highest
        target = (max(stated.low, lowest[-1]) + min(stated.high, highest[-1])) / 2
        share = (min(max(target, stated.low), stated.high) - point[-1]) / (extreme[-1] - point[-1])
        moved = point + min(share, Fraction(999, 1000)) * (extreme - point)
        if not relaxed.hold_strictly(list(moved)):
            break
        point = moved
        if share <= Fraction(999, 1000):
            return list(point)
    gap = max(stated.low - point[-1], point[-1] - stated.high)
    if gap > Fraction(1, 10**10) * (ends[1] - ends[0]) + ROUNDINGS * Fraction(stated.rounding):
        raise InfeasibleMoment(order, *ends)
    return list(point)
