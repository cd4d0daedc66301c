"""One input cut into cells, and the certified bound on its moment problem."""

from dataclasses import dataclass
from functools import cached_property, partial
from math import comb

import numpy as np

from otcanonical.arrays import EPSILON, Array
from otcanonical.enclosure.programmes import Programmes
from otcanonical.moments.features import FeatureSet
from otcanonical.moments.sets import MomentSet

#: The numbers held by one batch of linear programmes.
BATCH = 100_000


@dataclass(frozen=True)
class Cut:
    """A branch's extra constraint: the mass of the cells from `edge` upwards lies in [low, high]."""

    edge: float
    low: float
    high: float


@dataclass(frozen=True)
class Bounds:
    """For each payoff: its bound, the cells and weights that come nearest to it, and each cell's dual slack."""

    values: Array
    cells: Array
    weights: Array
    slack: Array


class Axis:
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
        #: The cells, and the columns that each has in a programme.
        self.size, self.order = self.lows.size, self._powers.low.size
        self._programmes: dict[tuple[Cut, ...], Programmes] = {}

    def split(self, cells: Array) -> "Axis":
        middles = (self.lows[cells] + self.highs[cells]) / 2
        return Axis(self.set, np.concatenate([self.lows, middles])) if cells.size else self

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

    @property
    def columns(self) -> int:
        return self.size * self.order

    def bound(self, payoffs: Array, cuts: list[Cut]) -> Bounds:
        """Upper bounds on the mean of each payoff, which is constant on each cell, over all the set's measures."""
        if self.set.is_single:
            weights = np.tile(self.set.simplest()[1], (len(payoffs), 1))
            values = (payoffs * weights).sum(axis=1) * (1 + 1e-12)
            return Bounds(np.minimum(values, payoffs.max(axis=1)), np.indices(weights.shape)[1], weights, 0 * weights)
        rows = np.vstack([self.control[0], *(np.repeat(self.lows >= cut.edge, self.order) for cut in cuts)])
        low, high = (np.append(getattr(self.set, end), [getattr(cut, end) for cut in cuts]) for end in ("low", "high"))
        if tuple(cuts) not in self._programmes:
            self._programmes = dict(list(self._programmes.items())[-8:]) | {tuple(cuts): Programmes(rows, low, high)}
        step = max(1, BATCH // self.columns)
        certify = partial(self._certify, self._programmes[tuple(cuts)], rows, low, high)
        parts = [certify(payoffs[start : start + step]) for start in range(0, len(payoffs), step)]
        return Bounds(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def _certify(
        self, programmes: Programmes, rows: Array, low: Array, high: Array, payoffs: Array
    ) -> tuple[Array, ...]:
        """The simplex only suggests a dual polynomial. The bound holds whatever it suggests."""
        each = self.order
        payoff = np.repeat(payoffs, each, axis=1)
        vertices = programmes.solve(payoff)
        prices = np.nan_to_num(vertices.prices, posinf=0.0, neginf=0.0)
        slack = prices @ rows - np.abs(prices[:, :each]) @ self.control[1] - payoff
        mean = np.maximum(prices * low, prices * high).sum(axis=1)
        rounding = 64 * len(rows) * EPSILON * (np.abs(prices) @ np.maximum(np.maximum(np.abs(low), np.abs(high)), 1.0))
        values = np.minimum(mean - slack.min(axis=1) + rounding, payoffs.max(axis=1))
        weights = np.where(vertices.solved[:, None], vertices.weights, 0.0)
        return values, vertices.columns // each, weights, slack.reshape(len(payoff), -1, each).min(axis=2)
