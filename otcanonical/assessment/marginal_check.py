"""Recomputing what was stated of one input from the OpenTURNS distribution that a user is given.

The search holds its constraints in a basis of its own. This shares none of that, so it notices a constraint that was
lost or bent on the way there.
"""

from collections.abc import Iterator
from fractions import Fraction
from math import comb, sqrt
from typing import NamedTuple

import numpy as np
import openturns as ot

from otcanonical.arrays import EPSILON, Array
from otcanonical.classes.statements import Ends, Statements

#: A fact holds if it is met to this share of its own scale: a hundred times what the search allows itself.
SHARE = 1e-9
#: The same for the mean of a function. Its scale is its whole range, as its lower moments cannot be taken out.
SHARE_OF_RANGE = 1e-10
#: A stated number, an atom or a function's value may carry this many roundings.
ROUNDINGS = 16


class Breach(NamedTuple):
    """A stated fact that the distribution does not have, and what it has in its place."""

    fact: str
    stated: Ends
    found: float


class Pieces(NamedTuple):
    """A mixture of uniform laws. A point mass starts where it ends."""

    starts: Array
    ends: Array
    weights: Array

    def moment(self, order: int, centre: float) -> float:
        """About a centre. The mean of x^k over [a, b] is that of the products a^j b^(k − j)."""
        starts, ends = self.starts - centre, self.ends - centre
        return float(self.weights @ np.mean([starts**j * ends ** (order - j) for j in range(order + 1)], axis=0))

    def reaches(self, centre: float) -> Array:
        return np.maximum(np.abs(self.starts - centre), np.abs(self.ends - centre))

    @property
    def roundings(self) -> Array:
        return ROUNDINGS * np.spacing(self.reaches(0.0))


def breach(fact: str, stated: Ends, found: float, allowance: float = 0.0) -> list[Breach]:
    return [] if stated[0] - allowance <= found <= stated[1] + allowance else [Breach(fact, stated, float(found))]


def marginal_breaches(stated: Statements, distribution: ot.Distribution) -> list[Breach]:
    pieces = _pieces(distribution, skipped=stated.contamination is not None)
    share = 1.0 if stated.contamination is None else stated.contamination
    found = breach("the mass within the bounds", (share, share), pieces.weights.sum(), SHARE)
    if not pieces.weights.size:
        return found
    found += breach("the least value", stated.bounds, pieces.starts.min())
    found += breach("the greatest value", stated.bounds, pieces.ends.max())
    if stated.values.size:
        outside = pieces.weights[~np.isin(pieces.starts, stated.values)].sum()
        found += breach("the mass off the listed values", (0.0, 0.0), outside)
    if stated.mode is not None:
        apart = pieces.weights[(pieces.starts > stated.mode) | (pieces.ends < stated.mode)].sum()
        found += breach("the mass in peaks away from the mode", (0.0, 0.0), apart)
    return [*found, *_of_moments(stated, pieces), *_of_quantiles(stated, pieces), *_of_means(stated, pieces)]


def usual_distance(stated: Statements, mean: float) -> float:
    """The greatest standard deviation that the bounds and the second moment allow."""
    variance = max((mean - stated.bounds[0]) * (stated.bounds[1] - mean), 0.0)
    if len(stated.moments) > 1:
        about_mean = stated.moments[1].high - (Fraction(mean) - Fraction(stated.origin)) ** 2
        variance = min(variance, abs(float(about_mean)))
    return sqrt(variance)


def _pieces(distribution: ot.Distribution, skipped: bool) -> Pieces:
    """`skipped` leaves out the first part of a mixture, which is a trusted law."""
    law = distribution.getImplementation()
    if law.getClassName() != "Mixture":
        atoms = np.array(law.getSupport())[:, 0]
        return Pieces(atoms, atoms, np.array(law.getProbabilities()))
    parts = list(zip(law.getDistributionCollection(), law.getWeights(), strict=True))
    # OpenTURNS leaves out a part that has no weight.
    if skipped and (len(parts) > 1 or parts[0][0].getImplementation().getClassName() != "Dirac"):
        parts = parts[1:]
    rows = [(part.getRange().getLowerBound()[0], part.getRange().getUpperBound()[0], mass) for part, mass in parts]
    return Pieces(*np.reshape(rows, (-1, 3)).T)


def _of_moments(stated: Statements, pieces: Pieces) -> Iterator[Breach]:
    """While the lower moments are exact, each is taken about the mean. Far from 0, a raw one would hide any error."""
    mean = stated.origin + pieces.moment(1, stated.origin)
    distance = usual_distance(stated, mean)
    for order, moment in enumerate(stated.moments, 1):
        lower = stated.moments[: order - 1]
        centre = mean if all(earlier.is_exact for earlier in lower) else stated.origin
        shift = Fraction(stated.origin) - Fraction(centre)
        # By the binomial theorem, the moment about the centre is the stated one plus this.
        factors = [comb(order, j) * shift ** (order - j) for j in range(order)]
        added = sum(
            factor * value for factor, value in zip(factors, [Fraction(1), *(m.low for m in lower)], strict=True)
        )
        rounding = moment.rounding + sum(abs(float(a)) * m.rounding for a, m in zip(factors[1:], lower, strict=True))
        reaches = pieces.reaches(centre)
        allowance = SHARE * (pieces.weights @ reaches**order + distance**order) + ROUNDINGS * rounding
        allowance += pieces.weights @ ((reaches + pieces.roundings) ** order - reaches**order)
        ends = float(moment.low + added), float(moment.high + added)
        if breach("", ends, pieces.moment(order, centre), allowance):
            origin = stated.origin if order > 1 else 0.0
            offset = Fraction(stated.origin) - Fraction(origin)
            fact = f"the moment of order {order}" + (f" about {origin:.15g}" if origin else "")
            yield Breach(fact, (float(moment.low + offset), float(moment.high + offset)), pieces.moment(order, origin))
    if stated.deviation:
        allowance = SHARE * distance + pieces.roundings.max()
        yield from breach("the standard deviation", stated.deviation, sqrt(pieces.moment(2, mean)), allowance)


def _of_quantiles(stated: Statements, pieces: Pieces) -> Iterator[Breach]:
    for level, (low, high) in stated.quantiles.items():
        allowance = SHARE * min(level, 1 - level) + ROUNDINGS**2 * EPSILON
        below, at_most = pieces.weights[pieces.starts < low].sum(), pieces.weights[pieces.starts <= high].sum()
        yield from breach(f"the mass below {low:.15g}", (0.0, level), below, allowance)
        yield from breach(f"the mass up to {high:.15g}", (level, 1.0), at_most, allowance)


def _of_means(stated: Statements, pieces: Pieces) -> Iterator[Breach]:
    if stated.function is None:
        return
    atoms, weights = pieces.starts, pieces.weights
    values, elsewhere = stated.function(atoms), stated.function(np.append(np.linspace(*stated.bounds, 65), atoms))
    beside = [stated.function(np.clip(atoms + side * pieces.roundings, *stated.bounds)) for side in (-1, 1)]
    # At a jump, the side that the atom is on still moves little.
    roundings = np.abs(np.array(beside) - values).min(axis=0) + ROUNDINGS * EPSILON * np.abs(values)
    for k, (symbol, ends) in enumerate(stated.means):
        mean = values[k] @ weights
        scale = min(mean - elsewhere[k].min(), elsewhere[k].max() - mean)
        yield from breach(symbol, ends, mean, SHARE_OF_RANGE * abs(scale) + roundings[k] @ weights)
