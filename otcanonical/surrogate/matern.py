"""Sums of Matérn 5/2 kernels, on points and on grids."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod, sqrt

import numpy as np

from otcanonical.arrays import Array

#: Numbers in one temporary table. This bounds memory and keeps the work in cache.
TABLE = 2**17
#: The most cells on either side of one matrix product.
SIDE = 512
#: A matrix product and an exponential pay off from this many inputs of at most this many values, at this many points.
MANY_INPUTS, FEW_VALUES, MANY_POINTS = 6, 8, 64


def correlation(s: Array) -> Array:
    """The kernel at distance s, in units of length / √5."""
    return ((s / 3 + 1) * s + 1) * np.exp(-s)


def slices(count: int, step: int) -> Iterator[slice]:
    return (slice(start, start + max(step, 1)) for start in range(0, count, max(step, 1)))


@dataclass(frozen=True)
class Matern:
    """The anisotropic kernel: a product over the inputs, or a function of one scaled distance."""

    lengths: Array
    radial: bool

    def __call__(self, points: Array, centres: Array) -> Array:
        """The correlations, of shape (points, centres)."""
        matrix = np.empty((len(points), len(centres)))
        for rows in slices(len(points), 4 * TABLE // len(centres)):
            combined = self._over_inputs(points[rows], centres)
            matrix[rows] = correlation(np.sqrt(combined)) if self.radial else combined
        return matrix

    def _offsets(self, i: int, x: Array, centres: Array) -> Array:
        return (x[:, None] - centres[:, i]) * (sqrt(5) / self.lengths[i])

    def _table(self, i: int, x: Array, centres: Array) -> Array:
        """One input's share: squared distances that add up, or correlations that multiply."""
        offsets = self._offsets(i, x, centres)
        return np.square(offsets) if self.radial else correlation(np.abs(offsets))

    def _gathered(self, i: int, x: Array, centres: Array) -> Array:
        """The same, computed once for each value, as the cells of a grid repeat few."""
        values, index = np.unique(x, return_inverse=True)
        return self._table(i, values, centres)[index]

    def _over_inputs(self, points: Array, centres: Array, skipped: int | None = None) -> Array:
        """The shares of all the inputs but one, combined.

        Scenarios take few values in each input. The logarithm of their product is then a sum over those values, which
        one matrix product gives for all such inputs at once, ten times sooner than they could be gathered.
        """
        ordered = np.sort(points.T, axis=1)
        is_new = np.diff(ordered, axis=1, prepend=-np.inf) > 0
        is_used = np.arange(len(ordered)) != skipped
        is_few = is_used & (is_new.sum(axis=1) <= FEW_VALUES)
        is_few &= is_few.sum() >= MANY_INPUTS and len(points) >= MANY_POINTS
        tables = [self._gathered(i, points[:, i], centres) for i in np.flatnonzero(is_used & ~is_few).tolist()]
        if is_few.any():
            inputs, places = np.nonzero(is_new & is_few[:, None])
            values = ordered[inputs, places]
            s = np.abs(values[:, None] - centres.T[inputs]) * (sqrt(5) / self.lengths[inputs, None])
            sums = (points[:, inputs] == values).astype(float) @ (
                s * s if self.radial else np.log1p((s / 3 + 1) * s) - s
            )
            tables.append(sums if self.radial else np.exp(sums, out=sums))
        return self._combine(tables or [np.full((len(points), len(centres)), float(not self.radial))])

    def _combine(self, tables: list[Array]) -> Array:
        combined = tables[0]
        for table in tables[1:]:
            (np.add if self.radial else np.multiply)(combined, table, out=combined)
        return combined

    def sum_at(self, points: Array, centres: Array, weights: Array) -> Array:
        """Σ_j weights_j k(point, centre_j) at each point."""
        parts = [self(points[rows], centres) @ weights for rows in slices(len(points), 4 * TABLE // len(centres))]
        return np.concatenate(parts) if parts else np.empty(0)

    def slopes_at(self, points: Array, centres: Array, weights: Array) -> Array:
        """The gradient of that sum at each point."""
        slopes = np.empty(points.shape)
        for rows in slices(len(points), TABLE // len(centres)):
            combined = self._combine([self._gathered(i, x, centres) for i, x in enumerate(points[rows].T)])
            if self.radial:
                s = np.sqrt(combined)
                combined = (1 + s) * np.exp(-s) / 3
            combined *= weights
            for i, x in enumerate(points[rows].T):
                values, index = np.unique(x, return_inverse=True)
                u = self._offsets(i, values, centres)
                if not self.radial:
                    u *= (1 + np.abs(u)) / (3 + 3 * np.abs(u) + u * u)
                slopes[rows, i] = -sqrt(5) / self.lengths[i] * np.einsum("pn,pn->p", combined, u[index])
        return slopes

    def sum_on_grid(self, axes: Sequence[Array], centres: Array, weights: Array) -> Array:
        """That sum on one grid, flattened with the last axis fastest.

        The inputs are split in two groups, each with a table of its cells against the centres. For the
        product kernel, the grid is then one matrix product of the two.
        """
        sizes = [axis.size for axis in axes]
        cut = min(range(len(axes) + 1), key=lambda k: max(prod(sizes[:k]), prod(sizes[k:])))
        if max(prod(sizes[:cut]), prod(sizes[cut:])) > SIDE:
            longest = int(np.argmax(sizes))
            halves = [[*axes[:longest], half, *axes[longest + 1 :]] for half in np.array_split(axes[longest], 2)]
            parts = [self.sum_on_grid(half, centres, weights).reshape(prod(sizes[:longest]), -1) for half in halves]
            return np.hstack(parts).ravel()
        tables = [self._table(i, axis, centres) for i, axis in enumerate(axes)]
        neutral = np.full((1, len(centres)), float(not self.radial))
        operation = np.add if self.radial else np.multiply
        left, right = (_outer(operation, part or [neutral]) for part in (tables[:cut], tables[cut:]))
        return self._pair(left, right, weights).ravel()

    def sum_on_lines(self, points: Array, i: int, axis: Array, centres: Array, weights: Array) -> Array:
        """That sum at the points with coordinate i set to each value of `axis`, of shape (values, points)."""
        parts = []
        for rows in slices(len(points), 4 * TABLE // len(centres)):
            others = self._over_inputs(points[rows], centres, i)
            parts.append(self._pair(self._table(i, axis, centres), others, weights))
        return np.hstack(parts)

    def _pair(self, left: Array, right: Array, weights: Array) -> Array:
        """The sum for each row of one group's table with each row of the other's."""
        if not self.radial:
            return (left * weights) @ right.T
        values = np.empty((len(left), len(right)))
        for rows in slices(len(left), TABLE // 4 // right.size):
            for columns in slices(len(right), TABLE // 4 // weights.size):
                squares = left[rows, None] + right[columns]
                s = np.sqrt(squares)
                squares *= 1 / 3
                squares += s
                squares += 1
                squares *= np.exp(np.negative(s, out=s), out=s)
                values[rows, columns] = squares @ weights
        return values


def _outer(operation: np.ufunc, tables: list[Array]) -> Array:
    """Combine one row of each table, in every way."""
    result = tables[0]
    for table in tables[1:]:
        result = operation(result[:, None], table).reshape(-1, table.shape[1])
    return result
