"""Sets of measures that are constrained by more than powers of x: quantiles, other functions, or a list of values.

Each is still {μ : low ≤ E_μ rows ≤ high}, so its extreme points have one atom for each independent constraint, and the
sweeps' linear programmes hold as they are. What is lost is the canonical parameter. So measures come from linear
programmes too, over *landmarks* that are known to carry one.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from otcanonical.arrays import Array, nearest_of
from otcanonical.moments import programmes
from otcanonical.moments.sets import TOLERANCE, MomentSet

#: The points of each lattice on which the range of a mean is sought, and how often the best are then looked at closer.
LATTICE, ZOOMS = 513, 4
#: A discrete input tries all of its values in every sweep if it has no more than this.
FEW_VALUES = 24
#: Masses are differences of sums near 1, so one that is smaller than this cannot be held to the usual share of itself.
LEAST_UNIT = 1e-4


def mass_tolerance(masses: Array) -> Array:
    """The error allowed on stated masses. The output's quantile may jump at that very level, so this is a fifth of the
    surplus that it takes to move one."""
    return 1e-10 * np.minimum(masses, 1 - masses) + 1e-14 * masses


class Reach(NamedTuple):
    """The least and the greatest mean of a function over a set, and the two measures that have them."""

    low: float
    high: float
    atoms: Array
    #: Of shape (2, atoms).
    weights: Array


class FeatureSet(MomentSet):
    """The measures of `base` whose further rows have their means in [low, high]. It needs `rested_on` first."""

    has_parameter = is_basic = False
    #: The positions that every lattice and every sweep must try.
    special: Array = np.empty(0)

    def __init__(self, base: MomentSet, low: Array, high: Array, more_atoms: int) -> None:
        self.base, self.lower, self.upper, self.span = base, base.lower, base.upper, base.span
        self.centre, self.scale, self.cautions = base.centre, base.scale, base.cautions
        self.low, self.high = np.append(base.low, low), np.append(base.high, high)
        self.size, self.dimension, self.shared_moments = base.size + more_atoms, 0, base.shared_moments

    def further_rows(self, x: Array) -> Array:
        """At positions (..., n), of shape (..., rows, n)."""
        return np.empty((*x.shape[:-1], 0, x.shape[-1]))

    def rows(self, x: Array) -> Array:
        return np.concatenate([self.base.rows(x), self.further_rows(x)], axis=-2)

    def rows_near(self, origin: Array, atoms: Array, weights: Array) -> Array:
        """The further rows are steps, which keep the values that they have at the origin."""
        steps = self.further_rows(origin)
        return np.concatenate([self.base.rows_and_slopes(atoms), [steps, np.zeros_like(steps)]], axis=-2)

    def lattice(self) -> Array:
        """Sorted positions: even ones, some on the set's own scale, some ever nearer to each bound, and decades."""
        shares, near = np.linspace(0.0, 1.0, LATTICE), np.geomspace(1e-9, 1e-2, 50)
        spread = [self.place(np.concatenate([shares, near, 1 - near])), self.on_own_scale(shares)]
        if self.lower * self.upper > 0:
            spread.append(np.geomspace(self.lower, self.upper, LATTICE // 2))
        return np.unique(self.nearest(np.concatenate([*spread, self.special])))

    def rested_on(self, support: Array) -> Self | None:
        """The set with these landmarks, or None if they carry none of its measures."""
        self.landmarks = np.unique(np.concatenate([support, self.special, self.nearest(np.array(self.span))]))
        rows = self.rows(self.landmarks)
        # A vertex with fewer atoms than rows, as Simpson's rule is, may hold them only to the solver's tolerance.
        alternating = np.cos(np.pi * np.arange(self.landmarks.size))
        for payoff in (np.zeros(self.landmarks.size), alternating, -alternating):
            if not (found := programmes.solve(payoff, rows, self.low, self.high)):
                return None
            weights = programmes.settled(rows, self.low, self.high, found.weights)
            self._first = self.landmarks[weights > 0], weights[weights > 0]
            if self.admits(*self._first):
                return self
        return None

    def simplest(self) -> tuple[Array, Array]:
        atoms, weights = self._first
        return np.resize(atoms, self.size), np.pad(weights, (0, self.size - weights.size))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        shares = rng.random((2, count, 2 * self.size))
        positions = np.hstack(
            [np.tile(self.landmarks, (count, 1)), self.place(shares[0]), self.on_own_scale(shares[1])]
        )
        positions = self.nearest(positions)
        found = programmes.maximise(rng.random(positions.shape), self.rows(positions), self.low, self.high)
        columns, weights = programmes.resized(found.columns, found.weights, self.size)
        atoms = np.take_along_axis(positions, columns, axis=1)
        atoms[~found.solved], weights[~found.solved] = self.simplest()
        return atoms, weights

    def reach(self, function: Callable[[Array], Array]) -> Reach:
        """On a lattice, which is made finer about the atoms found."""
        lattice, extremes = np.union1d(self.lattice(), self.landmarks), []
        for sign in (-1.0, 1.0):
            positions, (atoms, weights) = lattice, self._first
            for zoom in range(ZOOMS):
                if not (
                    found := programmes.solve(sign * function(positions), self.rows(positions), self.low, self.high)
                ):
                    if not zoom:
                        raise ValueError("the constraints are too near the edge of the feasible ones; give intervals")
                    break
                live = np.flatnonzero(found.weights)
                atoms, weights = positions[live], found.weights[live]
                below, above = positions[np.clip([live - 1, live + 1], 0, positions.size - 1)]
                positions = np.union1d(self.nearest(np.linspace(below, above, 33).ravel()), [*atoms, *self.landmarks])
            extremes.append((atoms, weights))
        (first, first_weights), (last, last_weights) = extremes
        both = np.array([np.pad(first_weights, (0, last.size)), np.pad(last_weights, (first.size, 0))])
        atoms = np.append(first, last)
        return Reach(float(both[0] @ function(atoms)), float(both[1] @ function(atoms)), atoms, both)


class QuantileSet(FeatureSet):
    """The measures with P(X < low) ≤ level ≤ P(X ≤ high), for each of some levels.

    That is two rows for each. But both can only be at their ends if [low, high] has no mass, and they are then one and
    the same row. So a quantile takes one atom. An atom exactly on an end loosens both rows, which lets it count on
    either side.
    """

    def __init__(self, base: MomentSet, levels: Array, lows: Array, highs: Array) -> None:
        zeros = np.zeros_like(levels)
        super().__init__(base, np.append(zeros, levels), np.append(levels, zeros + 1), levels.size)
        self._lows, self._highs, self.special = lows, highs, np.union1d(lows, highs)
        self.edges = np.sort(np.append(self.special, np.nextafter(self.special, np.inf)))
        if base.shared_moments < 2 and self.special.size > 1:
            self.centre, self.scale = (
                float(np.median(self.special)),
                min(base.scale, float(np.diff(self.special).min())),
            )

    def further_rows(self, x: Array) -> Array:
        x = x[..., None, :]
        return np.concatenate([x < self._lows[:, None], x <= self._highs[:, None]], axis=-2).astype(float)

    def admits(self, atoms: Array, weights: Array, tolerance: float = TOLERANCE) -> bool:
        levels = self.low[-self._lows.size :] if self._lows.size else self._lows
        below, at_most = (self.further_rows(atoms) @ weights / weights.sum()).reshape(2, -1)
        slack = mass_tolerance(levels) * tolerance / TOLERANCE
        return bool(np.all((below <= levels + slack) & (at_most >= levels - slack))) and super().admits(
            atoms, weights, tolerance
        )

    def pieces(self, atoms: Array) -> Array:
        """An atom may reach a stated value from either side, and one that is on it stays."""
        ends = np.concatenate([[self.lower], np.repeat(self.special, 2), [self.upper]])
        piece = self.piece_of(atoms)
        return np.array([ends[piece], ends[piece + 1]])


class DiscreteSet(FeatureSet):
    """The measures of `base` on given values; if their `masses` are given too, the one measure that has them."""

    def __init__(self, base: MomentSet, values: Array, masses: Array | None = None) -> None:
        # The heaviest value needs no row. Each other's is over its mass, so that a rare one is held as well.
        listed = np.empty(0, dtype=int) if masses is None else np.argsort(masses)[:-1]
        stated = np.empty(0) if masses is None else masses[listed]
        self._units = np.maximum(stated, LEAST_UNIT)
        super().__init__(base, stated / self._units, stated / self._units, listed.size)
        self.values = self.edges = values
        self._listed = values[listed]
        if masses is not None:
            self.landmarks, self._first = values, (values, masses)
        self.special = values if values.size <= FEW_VALUES else values[[0, -1]]

    def further_rows(self, x: Array) -> Array:
        return (x[..., None, :] == self._listed[:, None]) / self._units[:, None]

    def nearest(self, x: Array) -> Array:
        return nearest_of(self.values, x)

    def lattice(self) -> Array:
        return self.values

    def pieces(self, atoms: Array) -> Array:
        return np.array([atoms, atoms])

    def admits(self, atoms: Array, weights: Array, tolerance: float = TOLERANCE) -> bool:
        return bool((atoms == self.nearest(atoms))[weights > 0].all()) and super().admits(atoms, weights, tolerance)
