"""One input cut into cells, and the certified bound on its moment problem."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import EPSILON, Array
from otcanonical.moments.features import FeatureSet
from otcanonical.moments.sets import MomentSet
from otcanonical.proof.programmes import Programmes


@dataclass(frozen=True)
class Cut:
    """A branch's extra constraint on the mass of the cells from `edge` upwards."""

    edge: float
    mass: float
    #: It is at most `mass` if this is +1, and at least that if it is −1.
    sign: int

    def implies(self, other: "Cut") -> bool:
        """That mass falls as the edge rises."""
        sign = self.sign
        return sign == other.sign and sign * self.edge <= sign * other.edge and sign * self.mass <= sign * other.mass


class Bounds(NamedTuple):
    """For each payoff: its bound, the cells and weights that come nearest to it, and the prices of the constraints."""

    values: Array
    cells: Array
    weights: Array
    prices: Array
    #: What each took, in the units of `costs`.
    work: Array

    def of(self, rows: Array) -> "Bounds":
        return Bounds(*(array[rows] for array in self))

    @staticmethod
    def summed(values: Array, cells: Array, weights: Array, size: int) -> "Bounds":
        """Those that took a sum over this many cells, and no programme."""
        return Bounds(values, cells, weights, np.empty((len(values), 0)), np.full(len(values), size))


class Axis(ABC):
    """Cells that cover an input's values. Payoffs are constant on each, and have the shape (payoffs, cells)."""

    lows: Array
    highs: Array
    #: Whether the input has a choice of laws, and whether that choice can be split by a `Cut`.
    adapts, takes_cuts = True, False

    @property
    def size(self) -> int:
        return self.lows.size

    @property
    def sizes(self) -> Array:
        """Each cell's share of the whole."""
        widths = self.highs - self.lows
        return widths / (widths.sum() or 1.0)

    @property
    def reach(self) -> tuple[float, float]:
        """The outermost ends that are finite."""
        ends = np.concatenate([self.lows, self.highs])
        return ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()

    @property
    def core(self) -> tuple[float, float]:
        """The range without the far tails of a law."""
        return self.reach

    @property
    def centre(self) -> float:
        return sum(self.core) / 2

    @property
    def can_split(self) -> Array:
        ends = np.maximum(np.abs(self.lows), np.abs(self.highs))
        return (self.highs / 2 - self.lows / 2 > 2 * EPSILON * ends) & np.isfinite(ends)

    @abstractmethod
    def split(self, cells: Array) -> "Axis":
        """With these cells halved."""

    @abstractmethod
    def bound(self, payoffs: Array, cuts: list[Cut]) -> Bounds:
        """Upper bounds on the mean of each payoff, over all the input's laws. A payoff may be infinite."""

    def masses(self, bounds: Bounds) -> Array:
        """What the law that comes nearest to each bound puts on each cell."""
        masses = np.zeros((len(bounds.values), self.size))
        np.add.at(masses, (np.arange(len(masses))[:, None], bounds.cells), bounds.weights)
        return masses

    def losses(self, payoffs: Array, bounds: Bounds, cuts: list[Cut], is_monotone: bool) -> Array:
        """About how much each bound owes to the width of each cell."""
        return self.masses(bounds) * jumps(payoffs)


def whole_box(axes: Sequence[Axis]) -> Array:
    """The low and the high corner of all the cells, of shape (2, inputs)."""
    return np.array([(axis.lows[0], axis.highs[-1]) for axis in axes]).T


def jumps(payoffs: Array) -> Array:
    """How far each cell's payoff stands above the lower of its neighbours'."""
    padded = np.pad(payoffs, ((0, 0), (1, 1)), "edge")
    return np.maximum(payoffs - np.minimum(padded[:, :-2], padded[:, 2:]), 0.0)


class FreeAxis(Axis):
    """One whose bounds come from linear programmes, which take payoffs from 0 up."""

    def bound(self, payoffs: Array, cuts: list[Cut]) -> Bounds:
        least, greatest = payoffs.min(axis=1), payoffs.max(axis=1)
        is_finite = np.isfinite(greatest)
        if is_finite.all() and not least.any():
            found = self._bound(np.ascontiguousarray(payoffs), cuts)
            return found._replace(values=np.minimum(found.values, greatest))
        least = np.where(is_finite, least, 0.0)
        found = self._bound(np.where(is_finite[:, None], payoffs - least[:, None], np.isinf(payoffs)), cuts)
        values = least + found.values + 4 * EPSILON * (np.abs(least) + np.abs(found.values))
        return found._replace(values=np.where(is_finite, np.minimum(values, greatest), np.inf))

    @abstractmethod
    def _bound(self, payoffs: Array, cuts: list[Cut]) -> Bounds:
        """The same, for finite payoffs that are not negative."""


class MomentAxis(FreeAxis):
    """Closed cells that cover the bounds. A cell of no width stands for each value of a discrete input, and for each
    stated quantile, as mass exactly there counts on either side."""

    def __init__(self, one: MomentSet, edges: Array | None = None) -> None:
        self.set = one = one.relaxed
        #: The part of the set whose rows are polynomials. The others are constant on each cell.
        self._powers = one.base if isinstance(one, FeatureSet) else one
        stated = one.special if isinstance(one, FeatureSet) else np.empty(0)
        edges = np.unique(np.concatenate([one.span, stated, () if edges is None else edges]))
        edges = np.sort(np.append(edges, stated))
        values = one.landmarks if one.is_single else one.values
        self.lows, self.highs = (values, values) if values.size else (edges[:-1], edges[1:])
        self.adapts = self.takes_cuts = not one.is_single
        #: The columns that each cell has in a programme.
        self.order = self._powers.low.size
        self._programmes: dict[tuple[Cut, ...], Programmes] = {}

    @property
    def centre(self) -> float:
        return self.set.centre

    def split(self, cells: Array) -> "MomentAxis":
        middles = (self.lows[cells] + self.highs[cells]) / 2
        return MomentAxis(self.set, np.concatenate([self.lows, middles])) if cells.size else self

    @cached_property
    def control(self) -> tuple[Array, Array]:
        """The Bernstein coefficients of the set's rows on each cell, and bounds on their rounding errors.

        Over a cell, a polynomial lies above its least coefficient. Both have shape (rows, cells × (N + 1)), and only
        the polynomials have errors.
        """
        degree = self.order - 1
        nodes = (1 - np.cos(np.linspace(0, np.pi, degree + 1)))[:, None] / 2
        k = np.arange(degree + 1)
        from_values = np.linalg.inv([comb(degree, j) for j in k] * nodes**k * (1 - nodes) ** (degree - k))
        x = self.lows[:, None] + (self.highs - self.lows)[:, None] * nodes.T
        values, slopes = (part.reshape(-1, *x.shape) for part in self._powers.rows_and_slopes(x.ravel()))
        shift = np.spacing(np.maximum(np.abs(x).max(axis=1, keepdims=True), abs(self.set.centre)))
        noise = 64 * (degree + 1) * EPSILON * np.maximum(np.abs(values), 1.0) + 4 * np.abs(slopes) * shift
        errors = noise.max(axis=2, keepdims=True) * np.abs(from_values).sum(axis=1)
        steps = np.repeat(self.set.rows((self.lows + self.highs) / 2)[self.order :], self.order, axis=1)
        return np.vstack([(values @ from_values.T).reshape(degree + 1, -1), steps]), errors.reshape(degree + 1, -1)

    def _bound(self, payoffs: Array, cuts: list[Cut]) -> Bounds:
        """The simplex only suggests a dual polynomial. The bound holds whatever it suggests."""
        if self.set.is_single:
            weights = np.broadcast_to(self.set.simplest()[1], payoffs.shape)
            cells = np.broadcast_to(np.arange(self.size), payoffs.shape)
            return Bounds.summed(payoffs @ weights[0] * (1 + 1e-12), cells, weights, self.size)
        rows, owners = self._rows(cuts), np.repeat(np.arange(self.size), self.order)
        high = np.append(self.set.high, [cut.sign * cut.mass for cut in cuts])
        if tuple(cuts) not in self._programmes:
            self._programmes = dict(list(self._programmes.items())[-8:])
            one_sided = np.append(self.set.low, [-np.inf] * len(cuts))
            self._programmes[tuple(cuts)] = Programmes(rows, one_sided, high, owners)
        vertices, work = self._programmes[tuple(cuts)].solve(payoffs)
        prices = np.where(np.isfinite(vertices.prices), vertices.prices, 0.0)
        # A cut's row is never below −1.
        low = np.append(self.set.low, [-1.0] * len(cuts))
        errors = np.vstack([self.control[1], np.zeros((len(rows) - self.order, owners.size))])
        mean = np.maximum(prices * low, prices * high).sum(axis=1)
        rounding = 64 * len(rows) * EPSILON * (np.abs(prices) @ np.maximum(np.maximum(np.abs(low), np.abs(high)), 1.0))
        values = np.fmin(
            mean + kernels.primal.greatest_shortfalls(rows, errors, prices, payoffs, owners) + rounding, np.inf
        )
        weights = np.where(vertices.solved[:, None], vertices.weights, 0.0)
        return Bounds(values, vertices.columns, weights, prices, work)

    def _rows(self, cuts: list[Cut]) -> Array:
        steps = (np.repeat(cut.sign * (self.lows >= cut.edge), self.order) for cut in cuts)
        return np.ascontiguousarray(np.vstack([self.control[0], *steps]))

    def slacks(self, payoffs: Array, bounds: Bounds, cuts: list[Cut]) -> Array:
        """How far the dual polynomial lies above the payoff, of shape (payoffs, cells, columns of a cell)."""
        polynomials = (bounds.prices @ self._rows(cuts)).reshape(len(payoffs), self.size, -1)
        return polynomials - (payoffs - payoffs.min(axis=1, keepdims=True))[..., None]

    def losses(self, payoffs: Array, bounds: Bounds, cuts: list[Cut], is_monotone: bool) -> Array:
        """A cell's mass is paid for at one end and earns at the other. So it gains what the polynomial rises across it.

        That counts for a cell that has no mass too, if it nearly touches, with the most mass that it could have.
        """
        if self.set.is_single:
            return np.zeros_like(payoffs)
        slacks = self.slacks(payoffs, bounds, cuts)
        greatest_masses = 1 / np.abs(self.control[0]).reshape(-1, self.size, self.order).max(axis=0).min(axis=1)
        found = greatest_masses * np.maximum(np.ptp(slacks, axis=2) - slacks.min(axis=2).clip(0.0) / 2, 0.0)
        return found if is_monotone else found + super().losses(payoffs, bounds, cuts, is_monotone)
