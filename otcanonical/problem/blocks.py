"""A block is one input, or a group of inputs that may have any joint law. Blocks are independent of each other.

With the other blocks held, a mean of the output is linear in a block's joint law, and so are all its constraints: those
of each input, which bear on one coordinate, and its correlations. So a group is searched as one input is, with points
for atoms, and K constraints take K + 1 points.

Points have the shape (..., n, inputs). In a `Population`, the inputs of a group have the same weights, and their k-th
atoms together make the k-th point.
"""

import copy
from collections.abc import Sequence
from math import inf, prod
from typing import NamedTuple, Self

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments import programmes
from otcanonical.moments.features import DiscreteSet
from otcanonical.moments.sets import TOLERANCE, MomentSet, Rows

#: The share of random couplings in which each input's atoms come in a random order, and not a monotone one.
SHUFFLED = 0.3


class Correlation(NamedTuple):
    """Between two inputs, by their places in the group."""

    first: int
    second: int
    low: float
    high: float


class Block:
    """`inputs` are places in the model. A group with correlations is ready once it has `rested_on` some points."""

    #: Whether it is a `CoupledBlock`, whose measures are not lists of points.
    is_coupled = False

    def __init__(
        self, inputs: Sequence[int], sets: Sequence[MomentSet], correlations: Sequence[Correlation] = ()
    ) -> None:
        self.inputs, self.is_group = list(inputs), len(inputs) > 1
        self.sets = [_with_rows(one) if self.is_group else one for one in sets]
        self.correlations = list(correlations)
        self.is_free = not self.sets[0].is_single
        self.size = 1 + sum(one.size - 1 for one in self.sets) + len(correlations)
        self.low = np.concatenate([[1.0], *(one.low[1:] for one in self.sets), [one.low for one in correlations]])
        self.high = np.concatenate([[1.0], *(one.high[1:] for one in self.sets), [one.high for one in correlations]])
        #: Points that carry a measure of the block, if it has correlations.
        self.landmarks: Array = np.empty((0, len(inputs)))
        self._first: Array = np.empty(0)
        if correlations:
            self.means, deviations = np.array([mean_and_deviation(one) for one in self.sets]).T
            # A correlation of 0 needs no deviation. Its row still needs a unit, or small inputs would always meet it.
            is_stated = np.array([one.shared_moments >= 2 for one in self.sets]) & (deviations > 0)
            self.deviations = np.where(is_stated, deviations, [one.scale for one in self.sets])

    @property
    def leader(self) -> int:
        """The input that stands for the block."""
        return self.inputs[0]

    @property
    def is_convex(self) -> bool:
        return all(one.is_convex for one in self.sets)

    @property
    def point_count(self) -> float:
        """How many points its inputs can form. It is infinite unless they are all discrete."""
        return prod(float(one.values.size or inf) for one in self.sets)

    def with_spare_atom(self) -> Self:
        other = copy.copy(self)
        other.size += self.is_free
        if not self.is_group:
            other.sets = [self.sets[0].with_spare_atom()]
        return other

    def rested_on(self, points: Array, weights: Array) -> Self:
        """The block with one of its measures, whose weightless points widen the choice of others."""
        other = copy.copy(self)
        other.landmarks, other._first = points, weights
        return other

    def scores(self, points: Array) -> Array:
        """Each coordinate less its mean, over its deviation."""
        return (points - self.means) / self.deviations

    def rows(self, points: Array) -> Array:
        """The constrained functions, of shape (..., rows, n). The first is the mass."""
        return self._joined([one.rows(points[..., j]) for j, one in enumerate(self.sets)], points)

    def reply_rows(self, points: Array, weights: Array, shifts: Array) -> Rows:
        """As for one input, with `shifts` of shape (batch, inputs)."""
        own = [one.reply_rows(points[..., j], weights, shifts[:, j]) for j, one in enumerate(self.sets)]
        if not self.is_group:
            return own[0]
        last = self.low.size - len(self.correlations)
        low = np.concatenate([[1.0], *(one.low[1:] for one in own), self.low[last:]])
        high = np.concatenate([[1.0], *(one.high[1:] for one in own), self.high[last:]])
        return Rows(self._joined([one.values for one in own], points), low, high)

    def rows_near(self, origin: Array, points: Array, weights: Array) -> tuple[Array, Array]:
        """The rows at measures, (..., rows, n), and their slopes in each coordinate, (inputs, ..., rows, n)."""
        own = [one.rows_near(origin[..., j], points[..., j], weights) for j, one in enumerate(self.sets)]
        if not self.is_group:
            return own[0][0], own[0][1:]
        rows = self._joined([values for values, _ in own], points)
        slopes, row = np.zeros((len(own), *rows.shape)), 1
        for j, (_, part) in enumerate(own):
            slopes[j, ..., row : row + part.shape[-2] - 1, :] = part[..., 1:, :]
            row += part.shape[-2] - 1
        scores = self.scores(points) if self.correlations else points
        for k, (i, j, _, _) in enumerate(self.correlations, row):
            slopes[i, ..., k, :] = scores[..., j] / self.deviations[i]
            slopes[j, ..., k, :] = scores[..., i] / self.deviations[j]
        return rows, slopes

    def admits(self, points: Array, weights: Array) -> bool:
        if not all(one.admits(x, weights) for one, x in zip(self.sets, points.T, strict=True)):
            return False
        if not self.correlations:
            return True
        own, (rows, slopes) = slice(-len(self.correlations), None), self.rows_near(points, points, weights)
        slack = TOLERANCE + (np.abs(slopes[:, own]) * np.spacing(np.abs(points.T))[:, None]).sum(axis=0) @ weights
        means = rows[own] @ weights
        return bool(np.all((means >= self.low[own] - slack) & (means <= self.high[own] + slack)))

    def quadrature(self, is_short: bool = False) -> tuple[Array, Array]:
        """One measure, which is like the nominal law in each input that has one, unless there are correlations."""
        if self.correlations:
            live = self._first > 0
            return self._filled(self.landmarks[None, live], self._first[None, live], 0)
        measures = [one.quadrature(is_short) for one in self.sets]
        if not self.is_group:
            return measures[0][0][:, None], measures[0][1]
        return self._filled(*_coupled([(x[None], w[None]) for x, w in measures]), 0)

    def draw(self, count: int, rng: np.random.Generator, heed: programmes.Heed) -> tuple[Array, Array]:
        """Random measures, as points (count, size, inputs) and weights (count, size)."""
        if not self.is_group:
            atoms, weights = self.sets[0].draw(count, rng)
            return atoms[..., None], weights
        if not self.correlations:
            return self._filled(*self.couplings(count, rng), slice(None))
        drawn = [self.couplings(count, rng)[0] for _ in range(3)]
        points = np.hstack([np.tile(self.landmarks, (count, 1, 1)), *drawn])
        first = np.tile(self._first, (count, 1))
        rows = self.reply_rows(points, first, np.zeros((count, len(self.sets))))
        found = programmes.maximise(rng.random(points.shape[:2]), *rows, heed)
        columns, weights = programmes.resized(found.columns, found.weights, self.size)
        points = points[np.arange(count)[:, None], columns]
        points[~found.solved], weights[~found.solved] = self.quadrature()
        return points, weights

    def couplings(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Random measures of each input, joined in a random way. They ignore the correlations."""
        measures, is_shuffled = [], rng.random((count, 1)) < SHUFFLED
        for one in self.sets:
            atoms, weights = one.draw(count, rng)
            keys = np.where(is_shuffled, rng.random(atoms.shape), rng.choice([-1, 1], (count, 1)) * atoms)
            order = np.arange(count)[:, None], np.argsort(keys, axis=1)
            measures.append((atoms[order], weights[order]))
        return _coupled(measures)

    def _filled(self, points: Array, weights: Array, members: int | slice) -> tuple[Array, Array]:
        spare = 0, self.size - weights.shape[1]
        return np.pad(points, ((0, 0), spare, (0, 0)), "edge")[members], np.pad(weights, ((0, 0), spare))[members]

    def _joined(self, own: list[Array], points: Array) -> Array:
        if not self.is_group:
            return own[0]
        scores = self.scores(points) if self.correlations else points
        products = [(scores[..., i] * scores[..., j])[..., None, :] for i, j, _, _ in self.correlations]
        return np.concatenate([own[0], *(rows[..., 1:, :] for rows in own[1:]), *products], axis=-2)


def mean_and_deviation(one: MomentSet) -> tuple[float, float]:
    """Those of one measure of a set."""
    atoms, weights = one.simplest()
    mean = one.centre + float(weights @ (atoms - one.centre))
    return mean, float(weights @ (atoms - mean) ** 2) ** 0.5


def _with_rows(one: MomentSet) -> MomentSet:
    """A set of one measure has no rows of its own. In a group it needs them, as its atoms may be split."""
    if not one.is_single:
        return one
    values, masses = one.simplest()
    return DiscreteSet(MomentSet(one.lower, one.upper, []), values[masses > 0], masses[masses > 0])


def _coupled(measures: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Lay each input's atoms along [0, 1] by weight, in the order given. Each stretch that none cuts is a point."""
    below = np.hstack([np.cumsum(weights, axis=1)[:, :-1] for _, weights in measures])
    above = np.hstack([np.cumsum(weights[:, ::-1], axis=1)[:, -2::-1] for _, weights in measures])
    # Each cut is measured from the nearer end, or the light atom of a far bound would be lost in the rounding of 1.
    is_upper = above < below
    cuts = np.where(is_upper, -above, below)
    order = np.lexsort((cuts, is_upper))
    cuts, is_upper = (np.take_along_axis(own, order, axis=1) for own in (cuts, is_upper))
    weights = np.diff(cuts, axis=1, prepend=0.0, append=0.0) + np.diff(is_upper, axis=1, prepend=False, append=True)

    owners = np.repeat(np.arange(len(measures)), [atoms.shape[1] - 1 for atoms, _ in measures])[order]
    columns = []
    for j, (atoms, _) in enumerate(measures):
        cuts_passed = np.pad(np.cumsum(owners == j, axis=1), ((0, 0), (1, 0)))
        columns.append(np.take_along_axis(atoms, cuts_passed, axis=1))
    return np.stack(columns, axis=-1), np.maximum(weights, 0.0)
