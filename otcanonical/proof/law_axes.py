"""The axes of inputs whose law is known, contaminated or unimodal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import EPSILON, Array
from otcanonical.moments.sets import MomentSet
from otcanonical.proof import costs
from otcanonical.proof.axis import Axis, Bounds, Cut, FreeAxis, MomentAxis, jumps

#: The first cells of a law are cut at these levels, and at the same from its upper end.
FIRST_LEVELS = np.array([1e-6, 1e-4, 1e-2, 0.1, 0.3, 0.5])
#: Past those, the distances from the median grow as these multiples, up to the greatest float. Each is the last to the
#: power 1.12, so that a tail of a greater exponent than that has a finite bound on its mean.
FAR = 2.0 ** (1.12 ** np.arange(61))
#: A CDF may round a tail of less than this mass to 0. If such tails hold this share of a mean, it has no bound.
FAR_MASS, FAR_SHARE = 1e-12, 1e-3


@dataclass(frozen=True)
class Law:
    """What a proof needs of a known distribution."""

    below: Callable[[Array], Array]
    above: Callable[[Array], Array]
    quantiles: Callable[[Array], Array]
    #: Either may be infinite.
    ends: tuple[float, float]
    #: The values of a discrete law, save for those far in an unbounded tail.
    values: Array
    #: Its CDF may count an atom that lies this far above the point.
    blur: float

    def masses(self, edges: Array) -> tuple[Array, Array]:
        """Those of the cells between these edges, which span the whole law, and their rounding errors."""
        inner = edges[1:-1]
        if self.values.size > 1:
            # Half way between two atoms, no blur can miscount either.
            middles = np.append(self.values[:-1] / 2 + self.values[1:] / 2, self.values[-1])
            is_listed = (inner >= self.values[0]) & (inner <= self.values[-1])
            inner = np.where(is_listed, middles[np.searchsorted(self.values, inner, "right") - 1], inner)
        below = np.concatenate([[0.0], self.below(inner), [1.0]])
        above = np.concatenate([[1.0], self.above(inner), [0.0]])
        # Each is a difference of the tail that is the smaller there.
        masses = np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)).clip(0.0)
        return masses, 4 * EPSILON * np.minimum(below[1:], above[:-1])

    def first_edges(self, least_tail: float) -> Array:
        """A tail that has less than this mass is left as one cell."""
        inner = self.quantiles(np.unique([*FIRST_LEVELS, *(1 - FIRST_LEVELS)]))
        if least_tail:
            return np.unique([*inner, *self.ends, *self.quantiles(np.array([least_tail, 1 - least_tail]))])
        median = inner[FIRST_LEVELS.size - 1]
        with np.errstate(over="ignore"):
            lower, upper = (median + (end - median) * FAR for end in inner[[0, -1]])
        edges = [inner, np.array(self.ends)]
        for far, tail in ((lower, self.below), (upper, self.above)):
            far = far[(self.ends[0] < far) & (far < self.ends[1])]
            edges.append(far[: int((tail(far) > 0).sum()) + 1] if far.size else far)
        return np.unique(np.concatenate(edges))


class LawAxis(Axis):
    """A known law, save for a `share` of the mass that may be anywhere within `bounds`. Cells hold their upper ends."""

    def __init__(self, law: Law, edges: Array, share: float = 0.0, bounds: tuple[float, ...] = ()) -> None:
        self._law, self._share, self._bounds = law, share, bounds
        self._edges = edges = np.unique([*edges, *bounds])
        edges = np.repeat(edges, 2) if edges.size == 1 else edges
        masses, errors = law.masses(edges)
        lows, highs = edges[:-1], edges[1:]
        is_free = (lows >= bounds[0]) & (highs <= bounds[1]) if share else np.zeros(lows.size, dtype=bool)
        is_kept = (masses + errors > 0) | is_free
        if law.values.size and not share:
            lows, highs, is_kept = _on_values(law.values, lows, highs, is_kept)
        elif law.blur:
            highs = np.minimum(highs + law.blur, edges[-1])
        self._errors = errors[is_kept]
        self.lows, self.highs, self._masses, self._is_free = (
            array[is_kept] for array in (lows, highs, masses, is_free)
        )
        self.adapts = bool(share)

    @property
    def sizes(self) -> Array:
        widths = np.where(self._is_free, self.highs - self.lows, 0.0)
        return (1 - self._share) * self._masses + self._share * widths / (widths.sum() or 1.0)

    @property
    def core(self) -> tuple[float, float]:
        below, above = np.cumsum(self._masses), np.cumsum(self._masses[::-1])[::-1]
        is_usual = (np.minimum(below, above) > 2 * FIRST_LEVELS[0]) | self._is_free
        low, high = np.clip([self.lows[is_usual][0], self.highs[is_usual][-1]], *self.reach)
        return low, high

    def split(self, cells: Array) -> "LawAxis":
        middles = self.lows[cells] / 2 + self.highs[cells] / 2
        return LawAxis(self._law, np.append(self._edges, middles), self._share, self._bounds)

    @property
    def can_split(self) -> Array:
        values = self._law.values
        is_listed = (self.lows < values[-1]) & (self.highs > values[0]) if values.size and not self._share else True
        return super().can_split & (self.highs - self.lows > 4 * self._law.blur) & is_listed

    def bound(self, payoffs: Array, cuts: list[Cut]) -> Bounds:
        """Payoffs are summed with their signs, as one that is far in a tail may dwarf all the others."""
        greatest, worst = payoffs.max(axis=1), np.where(self._is_free, payoffs, -np.inf).argmax(axis=1)[:, None]
        finite = np.where(np.isfinite(payoffs), payoffs, 0.0)
        free = self._share * np.take_along_axis(finite, worst, axis=1)[:, 0]
        rounding = np.abs(finite) @ (self._errors + 4 * self.size * EPSILON * self._masses) + 4 * EPSILON * np.abs(free)
        values = (1 - self._share) * finite @ self._masses + free + rounding
        values = np.where(np.isfinite(greatest), np.minimum(values, greatest), np.inf)
        return Bounds.summed(values, worst, np.full(worst.shape, self._share), self.size)

    def has_heavy_tail(self, tops: Array) -> bool:
        """Whether the mean of these values owes so much to an unbounded end that what lies past it may count too."""
        below, above = np.cumsum(self._masses), np.cumsum(self._masses[::-1])[::-1]
        is_far = np.zeros(self.size, dtype=bool)
        for end, tail in zip(self._law.ends, (below, above), strict=True):
            is_far |= np.isinf(end) & (tail <= max(FAR_MASS, tail.min()))
        with np.errstate(invalid="ignore"):
            parts = np.nan_to_num(self._masses * (tops - tops[np.searchsorted(below, 0.5)]), posinf=1e300)
        return bool(parts[is_far].clip(0.0).sum() > FAR_SHARE * np.abs(parts).sum())

    def masses(self, bounds: Bounds) -> Array:
        return super().masses(bounds) + (1 - self._share) * self._masses


def _on_values(values: Array, lows: Array, highs: Array, is_kept: Array) -> tuple[Array, Array, Array]:
    """Cells drawn in to the values that they hold. The first also holds its lower end."""
    first = np.searchsorted(values, lows, "right")
    first[0] = np.searchsorted(values, lows[0])
    last = np.searchsorted(values, highs, "right") - 1
    is_listed = (lows >= values[0]) & (highs <= values[-1])
    inner = (values[np.clip(places, 0, values.size - 1)] for places in (first, last))
    lows, highs = (np.where(is_listed, own, outer) for own, outer in zip(inner, (lows, highs), strict=True))
    return lows, highs, is_kept & ~(is_listed & (first > last))


class UnimodalAxis(FreeAxis):
    """By Khintchine's theorem, the input is uniform between its mode and an end, whose law is one of a moment set.

    So a payoff's mean is that of its average between the mode and that end. On each cell, that average is monotone.
    """

    def __init__(self, ends: MomentSet, mode: float, edges: Array) -> None:
        self._set, self._mode = ends, mode
        self._edges = np.unique([*ends.span, mode, *edges, *(ends.landmarks if ends.is_single else ())])
        self._ends = MomentAxis(ends, self._edges)
        self.lows, self.highs = self._edges[:-1], self._edges[1:]
        self._first_above = int(np.searchsorted(self._edges, mode))

    def split(self, cells: Array) -> "UnimodalAxis":
        return UnimodalAxis(self._set, self._mode, np.append(self._edges, (self.lows[cells] + self.highs[cells]) / 2))

    def _bound(self, payoffs: Array, cuts: list[Cut]) -> Bounds:
        found = self._ends.bound(self._of_ends(payoffs), [])
        return found._replace(work=found.work + costs.AVERAGING * self.size)

    def _of_ends(self, payoffs: Array) -> Array:
        """The payoff of each cell of the far end."""
        k, widths = self._first_above, self.highs - self.lows
        sides = [(payoffs[:, :k][:, ::-1], widths[:k][::-1]), (payoffs[:, k:], widths[k:])]
        below, above = (np.cumsum(own * width, axis=1) / np.cumsum(width) for own, width in sides)
        at_mode = payoffs[:, max(k - 1, 0) : k + 1].min(axis=1, keepdims=True)
        averages = np.hstack([below[:, ::-1], at_mode, above]) * (1 + 8 * self.size * EPSILON)
        if self._set.is_single:
            return averages[:, np.searchsorted(self._edges, self._set.landmarks)]
        return np.maximum(averages[:, :-1], averages[:, 1:])

    def masses(self, bounds: Bounds) -> Array:
        k, widths = self._first_above, self.highs - self.lows
        of_ends = np.zeros((len(bounds.values), self.size))
        cells = np.searchsorted(self.highs, (self._ends.lows + self._ends.highs) / 2)
        np.add.at(of_ends.T, cells, self._ends.masses(bounds).T)
        densities = of_ends / np.maximum(np.abs(self.lows - self._mode), np.abs(self.highs - self._mode))
        below, above = np.cumsum(densities[:, :k], axis=1), np.cumsum(densities[:, k:][:, ::-1], axis=1)[:, ::-1]
        return np.hstack([below, above]) * widths

    def losses(self, payoffs: Array, bounds: Bounds, cuts: list[Cut], is_monotone: bool) -> Array:
        own = self.masses(bounds) * jumps(payoffs)
        return (
            own
            if self._set.is_single
            else own + self._ends.losses(self._of_ends(payoffs - payoffs.min(axis=1, keepdims=True)), bounds, [], True)
        )
