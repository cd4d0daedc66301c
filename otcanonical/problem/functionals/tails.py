"""Functionals that depend on the mass at or above a level: probabilities and quantiles.

They are the two readings of one curve, the greatest mass M(h) that a measure can put above h. A probability fixes h and
asks for M. A quantile fixes M and asks for the highest h. So both have the same payoff, the indicator of y ≥ h, which
sweeps smooth into a logistic curve so that a near miss counts for something.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional, Tail
from otcanonical.problem.functionals.errors import apart, in_blocks, wilson_margins
from otcanonical.problem.law import Law

#: A sketch gives a plateau only to rounding: this share of its height, and this many smoothing widths. The polish keeps
#: cells further than that from the threshold.
ROUNDING, ROUNDING_IN_WIDTHS = 1e-14, 1e-9


class TailFunctional(Functional):
    """A functional that grows with the mass at or above a level of y."""

    # A mass is linear in each input's measure, so a vertex of its set attains the optimum.
    spare_atoms = 0
    is_monotone = True

    def slopes(self, law: Law) -> Array:
        return np.zeros_like(law.values)

    def payoff(self, y: Array, level: Array, width: Array) -> Array:
        return self.mean_payoff(y.reshape(len(y), -1, 1), np.ones((len(y), 1)), level, width).reshape(y.shape)

    def mean_payoff(self, y: Array, odds: Array, level: Array, width: Array) -> Array:
        """A plateau exactly at a threshold counts in full or not at all."""
        y, odds, level, width = map(np.ascontiguousarray, (y, odds, level, width))
        event, masses = self.event, np.empty(y.shape[:2])
        noises = ROUNDING * np.abs(level) + ROUNDING_IN_WIDTHS * width
        tie = 0.5 if not event else 1e-12 if event.is_open else 1.0
        kernels.sigmoid.fill_masses(y, odds, level, width, noises, tie, masses)
        return masses


def levels_of(y: Array, weights: Array, masses: Array | float, widths: Array | float) -> Array:
    """For y of shape (batch, cells), the levels above which these masses lie, once y is smoothed over the widths."""
    y, weights, levels = np.ascontiguousarray(y), np.ascontiguousarray(weights), np.empty(len(y))
    room = np.empty((2, y.shape[1]))
    kernels.sigmoid.fill_levels(y, weights, np.full(len(y), masses), np.full(len(y), widths), room, levels)
    return levels


@dataclass(frozen=True)
class Probability(TailFunctional):
    """The probability that the output is above (or below) a threshold, strictly or not."""

    threshold: float
    above: bool
    strict: bool
    minimise: bool = False
    limits = 0.0, 1.0

    @property
    def tail(self) -> Tail:
        return Tail(self.sign * self.threshold, is_open=self.strict != self.minimise)

    @property
    def sign(self) -> float:
        return 1.0 if self.above != self.minimise else -1.0

    def value(self, law: Law) -> Array:
        values, threshold = (law.values, self.threshold) if self.above else (-law.values, -self.threshold)
        event = values > threshold if self.strict else values >= threshold
        inside, outside = (law.weights * event).sum(axis=1), (law.weights * ~event).sum(axis=1)
        return inside / (inside + outside)

    def __str__(self) -> str:
        return f"P(output {'≤<≥>'[2 * self.above + self.strict]} {self.threshold:.12g})"

    def integrand(self, values: Array) -> Array:
        """1 for the outputs that are in the event, and 0 for the others."""
        return (self.counts(self.sign * values) != self.minimise).astype(float)

    def scale_within(self, low: float, high: float, law: Law) -> float:
        """A probability sets no scale."""
        return 0.0

    def loosened(self, low: float, high: float, law: Law, distances: Array) -> list[tuple[Self, float, float]]:
        """See `Constraint.loosened`. An optimum puts heavy cells on the threshold, so the threshold gives."""
        is_near = np.abs(law.values[0] - self.threshold) <= distances
        shift = float(distances[is_near].max(initial=distances @ law.weights[0])) * (1 if self.above else -1)
        rarer, likelier = (replace(self, threshold=self.threshold + by) for by in (shift, -shift))
        return [(rarer, 0.0, high)] * (high < 1) + [(likelier, low, 1.0)] * (low > 0)

    def transformed(self, function: Callable[[Array], Array]) -> Self:
        return replace(self, threshold=float(function(np.array(self.threshold))))

    def counts(self, y: Array) -> Array:
        """Which values of y the search wants."""
        return self.tail.holds(y)

    def level(self, y: Array, weights: Array, width: Array) -> Array:
        return np.full(len(y), self.sign * self.threshold, dtype=float)

    def sharpened(self, law: Law) -> Functional:
        return Step(self, 0.0)

    def stakes(self, law: Law) -> Callable[[Array], Array]:
        is_common = law.weights[0] @ self.counts(self.sign * law.values[0]) >= 0.5
        return lambda values: (self.counts(self.sign * values) != is_common).astype(float)

    def rare_side(self, law: Law) -> tuple[Array, Array]:
        y = self.sign * law.values[0]
        wanted = self.counts(y)
        return (y, wanted) if law.weights[0] @ wanted < 0.5 else (-y, ~wanted)

    def intervals(self, law: Law, blocks: int, deviations: Array, unexplored: float) -> tuple[Array, Array]:
        value, event = self.value(law), self.rare_side(law)[1]
        error = self.value(in_blocks(law, blocks)).std(ddof=1) / blocks**0.5
        margins = (
            wilson_margins(deviations, error, (law.weights[0, event] if event.any() else law.weights).max())
            + unexplored
        )
        return np.maximum(value - margins, 0.0), np.minimum(value + margins, 1.0)

    def resolution(self, score: float, spread: float) -> float:
        return abs(score)

    def sharp_level(self, law: Law) -> Array:
        return np.full(len(law.values), self.sign * self.threshold)


@dataclass(frozen=True)
class Quantile(TailFunctional):
    """The least value h of the output with P(output ≤ h) ≥ alpha.

    By duality, its maximum is the highest threshold that can still be passed with mass 1 − alpha.
    """

    alpha: float
    minimise: bool = False

    def __str__(self) -> str:
        return f"quantile of level {self.alpha:.12g}"

    @property
    def mass(self) -> float:
        """The mass that must lie at or above the quantile of y."""
        return self.alpha if self.minimise else 1 - self.alpha

    @property
    def tail(self) -> Tail:
        return Tail(mass=self.mass, margin=self.margin, tie=self.tie)

    @property
    def margin(self) -> float:
        """The surplus of mass to aim for, so that a sum that rounds differently finds the same quantile."""
        tail = min(self.alpha, 1 - self.alpha)
        return min(1e-9 * tail + 1e-13 * self.alpha, 1e-3 * tail)

    @property
    def tie(self) -> float:
        """A CDF this near alpha reaches it, so that no maximum rests on rounding."""
        return 4e-16 * self.alpha if self.minimise else self.margin / 2

    def value(self, law: Law) -> Array:
        each = np.arange(len(law.values))
        order = np.argsort(law.values, axis=1)
        weights = law.weights.take(order + each[:, None] * order.shape[1])
        # The smaller tail is summed.
        if self.alpha < 0.5:
            index = (np.cumsum(weights, axis=1) < self.alpha - self.tie).sum(axis=1)
        else:
            index = (np.cumsum(weights[:, :0:-1], axis=1) > 1 - self.alpha + self.tie).sum(axis=1)
        return law.values[each, order[each, index]]

    def score(self, law: Law) -> Array:
        return self.sign * self.cautious(law.caution).value(law)

    def hope(self, law: Law) -> Array:
        return self.sign * self.cautious(-law.caution).value(law)

    def transformed(self, function: Callable[[Array], Array]) -> Self:
        return self

    def cautious(self, share: float) -> "Quantile":
        return replace(self, alpha=self.alpha - self.sign * share * min(self.alpha, 1 - self.alpha)) if share else self

    def rare_side(self, law: Law) -> tuple[Array, Array]:
        side = 1.0 if self.alpha > 0.5 else -1.0
        depth, quantile = side * law.values[0], side * self.value(law)[0]
        on_it = depth >= quantile
        # A plateau at the quantile may hold far more than the tail's mass, and hide what lies beyond.
        return depth, on_it if law.weights[0] @ on_it < 3 * min(self.alpha, 1 - self.alpha) else depth > quantile

    def stakes(self, law: Law) -> Callable[[Array], Array]:
        side, value = 1.0 if self.alpha > 0.5 else -1.0, self.value(law)[0]
        has_plateau = not self.rare_side(law)[1][law.values[0] == value].any()
        return lambda values: ((side * values > side * value) | ((values == value) & (not has_plateau))).astype(float)

    def tail_error(self, law: Law, blocks: int) -> float:
        return self._cdf_error(law, blocks) / min(self.alpha, 1 - self.alpha)

    def _cdf_error(self, law: Law, blocks: int) -> float:
        """The standard error of the CDF at the quantile, and at least the weight of one scenario there."""
        parts, value = in_blocks(law, blocks), self.value(law)[0]
        cdfs = [(parts.weights * below).sum(axis=1) for below in (parts.values <= value, parts.values < value)]
        return max(*(cdf.std(ddof=1) / blocks**0.5 for cdf in cdfs), law.weights[law.values == value].mean())

    def intervals(self, law: Law, blocks: int, deviations: Array, unexplored: float) -> tuple[Array, Array]:
        """The quantiles of the levels that the error of the CDF leaves possible."""
        value, margins = self.value(law)[0], deviations * self._cdf_error(law, blocks) + unexplored
        order = np.argsort(law.values[0])
        cdf = np.cumsum(law.weights[0, order])[:-1]
        lows, highs = (law.values[0, order[np.searchsorted(cdf, self.alpha + side * margins)]] for side in (-1, 1))
        return apart(np.minimum(lows, value), np.maximum(highs, value), law)

    def dual(self, law: Law) -> Probability:
        return Probability(float(self.value(law)[0]), above=not self.minimise, strict=True)

    def sharpened(self, law: Law) -> Functional:
        return Step(self.dual(law), 1.0)

    def resolution(self, score: float, spread: float) -> float:
        return spread

    def level(self, y: Array, weights: Array, width: Array) -> Array:
        return levels_of(y, weights, self.mass, width)


@dataclass(frozen=True)
class Step(TailFunctional):
    """A probability with its plain indicator as payoff, aiming `ambition` widths past the threshold."""

    probability: Probability
    ambition: float

    @property
    def tail(self) -> Tail:
        return self.probability.tail

    @property
    def sign(self) -> float:
        return self.probability.sign

    def value(self, law: Law) -> Array:
        return self.probability.score(law)

    def resolution(self, score: float, spread: float) -> float:
        return abs(score)

    def level(self, y: Array, weights: Array, width: Array) -> Array:
        return self.ambition * width

    def payoff(self, y: Array, level: Array, width: Array) -> Array:
        return self.probability.counts(y - level[:, None, None]).astype(float)

    mean_payoff = Functional.mean_payoff


def spread_of(risk: Functional, law: Law) -> float:
    """The median distance of the output from the risk's level, which sets the scale of the smoothing."""
    y = risk.sign * law.values
    level = np.median(risk.sharp_level(law))
    distances = np.abs(y - level).ravel()
    weights = law.weights.ravel() * (distances > 1e-13 * abs(level))
    if not weights.any():
        return abs(float(level)) or 1.0
    return float(Quantile(0.5).value(Law(distances[None], weights[None] / weights.sum()))[0])
