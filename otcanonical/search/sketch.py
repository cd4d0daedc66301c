"""A sketch of the model: a table of its values from which sweeps can read the rest, with no more calls.

Lay the model out as a matrix, with a row for each value of input i and a column for each scenario of the others. For
most physical models that matrix has a low rank: 2 for any sum or product of terms in one input each. Then every row is
a combination of a few *anchor* rows,

    f(x_i, rest) ≈ Σ_k a_ik(x_i) f(anchor_ik, rest),

and the shapes a_ik can be fitted on a few columns, the input's profile. Doing so for each input in turn leaves

    f(x) ≈ Σ a_1k(x_1) … a_dl(x_d) f(anchor_1k, …, anchor_dl),

a Tucker interpolation, which needs the model only on the grid of the anchors. Its error is measured on fresh points.
On a large grid, the table is read as a short sum of products: a function of the first half of the inputs times one of
the second. Each half has only about the square root of the grid's cells.

A sketch only guides the search: the polish, and every value that is returned, use the model itself.
"""

import copy
from collections.abc import Sequence
from math import prod

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.model import Budget, Model
from otcanonical.search.profiles import Profile

#: No more anchors are added once profiles are matched to this share of the output's scale.
RANK_ERROR = 3e-4


class Sketch(Model):
    """It spends no calls, but heeds the clock."""

    def __init__(self, model: Model, profiles: Sequence[Profile], scale: float, most_cells: float) -> None:
        rows = [_weighted(profile.values, scale) for profile in profiles]
        pivots, errors = zip(*map(_pivots, rows), strict=True)
        anchors = [np.array(order[:rank]) for order, rank in zip(pivots, _ranks(errors, most_cells), strict=True)]
        self._nodes = [profile.nodes for profile in profiles]
        #: For each input, of shape (nodes, anchors).
        self._shapes = [np.linalg.lstsq(one[k].T, one.T, rcond=1e-9)[0].T for one, k in zip(rows, anchors, strict=True)]
        self._rises = [np.diff(a, axis=0) / np.diff(x)[:, None] for a, x in zip(self._shapes, self._nodes, strict=True)]
        # The column of ones makes each row of shapes add up to 1, so the table may be centred, which keeps its digits.
        table = model.grids([nodes[k][None] for nodes, k in zip(self._nodes, anchors, strict=True)])
        self.centre = float(np.median(table))
        self._table = table - self.centre
        #: The inputs of each half, and its factor of the table, of shape (anchors of each, terms).
        self.sides = range(len(anchors) // 2), range(len(anchors) // 2, len(anchors))
        self._cores: list[Array] = []
        self.budget = model.budget

    def under(self, budget: Budget) -> "Sketch":
        other = copy.copy(self)
        other.budget = budget
        return other

    def shapes(self, i: int, x: Array) -> Array:
        """The shapes of input i at positions of shape (batch, n), as (batch, n, anchors)."""
        nodes, shapes = self._nodes[i], self._shapes[i]
        if nodes.size == 1:
            return np.broadcast_to(shapes[0], (*x.shape, 1))
        left = nodes[1:-1].searchsorted(x, side="right")
        return shapes.take(left, axis=0) + (x - nodes[left])[..., None] * self._rises[i].take(left, axis=0)

    def halve(self, error: float) -> None:
        """Prepare the halves, with the fewest products that leave this root mean square error in the table."""
        ranks = [[self._shapes[i].shape[1] for i in side] for side in self.sides]
        left, sizes, right = np.linalg.svd(self._table.reshape(prod(ranks[0]), -1), full_matrices=False)
        left_out = np.hypot.accumulate(sizes[::-1]) / self._table.size**0.5
        terms = max(int((left_out > error).sum()), 1)
        self._cores = [(left * sizes)[:, :terms].reshape(*ranks[0], terms), right[:terms].T.reshape(*ranks[1], terms)]

    def halves(self, axes: Sequence[Array], i: int) -> list[Array]:
        """The two factors of the values on a batch of grids, if input i stays on its anchors.

        Each is of shape (batch, cells of its half, anchors, terms). The half without input i has one anchor.
        """
        self.budget.heed()
        factors = []
        for inputs, core in zip(self.sides, self._cores, strict=True):
            laid = np.moveaxis(core, inputs.index(i), -2) if i in inputs else core[..., None, :]
            values = _contract(laid, [self.shapes(j, axes[j]) for j in inputs if j != i])
            values = np.moveaxis(values.reshape(len(values), *laid.shape[-2:], -1), 3, 1)
            factors.append(np.broadcast_to(values, (len(axes[i]), *values.shape[1:])))
        return factors

    def _laid_out(self, i: int) -> Array:
        """The table with the axis of input i last."""
        ranks = [shapes.shape[1] for shapes in self._shapes]
        return self._table.reshape(prod(ranks[:i]), ranks[i], -1).swapaxes(1, 2).reshape(1, -1)

    def contracted(self, axes: Sequence[Array | None]) -> Array:
        """Values on a batch of grids, as (batch, cells). One input may have no axis: it stays on its anchors."""
        self.budget.heed()
        batch = next((len(axis) for axis in axes if axis is not None), 1)
        kept = next((i for i, axis in enumerate(axes) if axis is None), len(axes) - 1)
        shapes = [self.shapes(i, axis) for i, axis in enumerate(axes) if axis is not None]
        return _contract(self._laid_out(kept), shapes).reshape(batch, -1) + self.centre

    def grids(self, axes: Sequence[Array]) -> Array:
        return self.contracted(axes)

    def points(self, points: Array) -> Array:
        step = max(1, 2**18 // self._table.size)
        parts = (points[start : start + step].T[:, :, None] for start in range(0, len(points), step))
        return np.concatenate([self.contracted(list(part))[:, 0] for part in parts])


def _contract(table: Array, shapes: Sequence[Array]) -> Array:
    """Each product takes the slowest axis off the table, and puts an input's positions on as the fastest."""
    values = table.reshape(1, -1)
    for own in shapes:
        values = values.reshape(len(values), own.shape[2], -1).swapaxes(1, 2) @ own.swapaxes(1, 2)
    return values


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
