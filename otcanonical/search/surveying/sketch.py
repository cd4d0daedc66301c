"""A sketch of the model: a table of its values from which sweeps can read the rest, with no more calls.

Lay the model out as a matrix, with a row for each value of input i and a column for each scenario of the others. For
most physical models that matrix has a low rank: 2 for any sum or product of terms in one input each. Then every row is
a combination of a few *anchor* rows,

    f(x_i, rest) ≈ Σ_k a_ik(x_i) f(anchor_ik, rest),

and the shapes a_ik can be fitted on a few columns, the input's profile. Doing so for each input in turn leaves

    f(x) ≈ Σ a_1k(x_1) … a_dl(x_d) f(anchor_1k, …, anchor_dl),

a Tucker interpolation, which needs the model only on the grid of the anchors. Its error is measured on fresh points.
A sketch only guides the search: the polish, and every value that is returned, use the model itself.
"""

import copy
from collections.abc import Sequence
from math import prod

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import Array
from otcanonical.problem.cells import Cells
from otcanonical.problem.model import Budget, Model
from otcanonical.problem.population import Population
from otcanonical.search.surveying.profiles import Profile

#: No more anchors are added once profiles are matched to this share of the output's scale.
RANK_ERROR = 3e-4


class Sketch(Model):
    """It spends no calls, but heeds the clock."""

    def __init__(self, model: Model, profiles: Sequence[Profile], scale: float, most_cells: float) -> None:
        rows = [_weighted(profile.values, scale) for profile in profiles]
        pivots, errors = zip(*map(_pivots, rows), strict=True)
        anchors = [np.array(order[:rank]) for order, rank in zip(pivots, _ranks(errors, most_cells), strict=True)]
        self._ranks = np.array([own.size for own in anchors])
        #: For each input, its nodes, padded with infinity; and its shapes there, of shape (nodes, anchors).
        self._nodes = np.full((len(profiles), max(profile.nodes.size for profile in profiles) + 1), np.inf)
        self._shapes = np.zeros((*self._nodes.shape, self._ranks.max()))
        for i, (profile, own, k) in enumerate(zip(profiles, rows, anchors, strict=True)):
            self._nodes[i, : len(own)] = profile.nodes
            self._shapes[i, : len(own), : k.size] = np.linalg.lstsq(own[k].T, own.T, rcond=1e-9)[0].T
        # The column of ones makes each row of shapes add up to 1, so the table may be centred, which keeps its digits.
        table = model.grids([nodes[k][None] for nodes, k in zip(self._nodes, anchors, strict=True)])
        self._centre = float(np.median(table))
        self._table = table - self._centre
        self.budget = model.budget

    def under(self, budget: Budget) -> "Sketch":
        other = copy.copy(self)
        other.budget = budget
        return other

    def cells(self, cells: Cells) -> Array:
        self.budget.heed()
        first, order = cells.leaders[0], np.concatenate([cells.leaders[1:], cells.leaders[:1]])
        table = self._table.reshape(self._ranks[:first].prod(), self._ranks[first], -1).swapaxes(1, 2).ravel()
        growths = np.cumprod(cells.lengths.max(axis=0)[1:] / self._ranks[order[:-1]])
        room, values = np.empty((4, int(table.size * growths.max(initial=1.0)) + 1)), np.empty(cells.counts.sum())
        kernels.tucker.fill_values(
            table, self._nodes, self._shapes, self._ranks, cells.atoms, cells.weights, cells.starts, order, room, values
        )
        values += self._centre
        return values

    def grids(self, axes: Sequence[Array]) -> Array:
        whole = Population(list(axes), [np.ones(axis.shape) for axis in axes])
        return self.cells(Cells(whole, range(len(axes)))).reshape(len(whole), -1)

    def points(self, points: Array) -> Array:
        return self.grids(list(points.T[:, :, None]))[:, 0]


def _weighted(values: Array, scale: float) -> Array:
    """Profiles on a common scale, where a far larger output counts for less, and a heavy column of ones."""
    gaps = values - np.median(values)
    columns = gaps / (scale + np.abs(gaps).mean(axis=0)) / values.shape[1] ** 0.5
    return np.column_stack([columns, np.full(len(values), 1e3)])


def _pivots(rows: Array) -> tuple[list[int], list[float]]:
    """Rows that each add the most to those before, by Gram and Schmidt; and the largest residual left after each."""
    residuals, order, errors = rows.copy(), [], []
    # A rank near the number of scenarios would fit them all, and no other.
    for _ in range(min(len(rows), max(2 * rows.shape[1] // 3, 2))):
        order.append(int(np.square(residuals).sum(axis=1).argmax()))
        direction = residuals[order[-1]] / np.linalg.norm(residuals[order[-1]])
        residuals -= np.outer(residuals @ direction, direction)
        errors.append(float(np.linalg.norm(residuals, axis=1).max()))
        if errors[-1] < RANK_ERROR:
            break
    return order, errors


def _ranks(errors: Sequence[list[float]], most_cells: float) -> list[int]:
    """The anchors of each input: the one with the largest error gets the next, while the table has room."""
    ranks = [1] * len(errors)
    while growing := [
        i for i, rank in enumerate(ranks) if rank < len(errors[i]) and prod(ranks) * (rank + 1) / rank <= most_cells
    ]:
        ranks[max(growing, key=lambda i: errors[i][ranks[i] - 1])] += 1
    return ranks
