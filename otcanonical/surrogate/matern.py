"""Sums of Matérn 5/2 kernels, on points and on grids."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod, sqrt

import numpy as np
import scipy

from otcanonical import kernels
from otcanonical.arrays import Array

#: Numbers in one temporary table. This bounds memory and keeps the work in cache.
TABLE = 2**17
#: The most cells on either side of one matrix product.
SIDE = 512
#: Inputs that take no more values than this, between them, share a table of their correlations.
FEW_VALUES = 32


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
        for rows, combined in self._over_inputs(points, centres):
            matrix[rows] = self._finished(combined)
        return matrix

    def among(self, runs: Array) -> Array:
        """The upper triangle of the runs' correlations with each other. What lies under it means nothing."""
        matrix = np.zeros((len(runs), len(runs)))
        for rows in slices(len(runs), TABLE // 4 // len(runs)):
            own, later = runs[rows], runs[rows.start :]
            matrix[rows, rows.start :] = self(own, later) if self.radial else _product(own, later, self.lengths)
        return matrix

    def length_gradient(self, runs: Array, correlations: Array, weights: Array) -> Array:
        """The slopes in the log lengths of Σ weight × correlation, over the pairs of runs in the upper triangle."""
        scaled, gradient = _scaled(runs, runs, self.lengths)[0], np.zeros(self.lengths.size)
        if not self.radial:
            kernels.matern.fill_length_gradient(np.ascontiguousarray(scaled.T), weights * correlations, gradient)
            return gradient
        s = scipy.spatial.distance.cdist(scaled, scaled)
        pulls = np.triu(weights * (1 + s) * np.exp(-s) / 3, 1)
        # Σ pull × (a − b)² over the pairs, for each input at once.
        return (pulls.sum(axis=0) + pulls.sum(axis=1)) @ scaled**2 - 2 * np.einsum("ni,ni->i", scaled, pulls @ scaled)

    def _offsets(self, i: int, x: Array, centres: Array) -> Array:
        return (x[:, None] - centres[:, i]) * (sqrt(5) / self.lengths[i])

    def _table(self, i: int, x: Array, centres: Array) -> Array:
        """One input's share: squared distances that add up, or correlations that multiply."""
        offsets = self._offsets(i, x, centres)
        return np.square(offsets) if self.radial else correlation(np.abs(offsets))

    def _finished(self, combined: Array) -> Array:
        return correlation(np.sqrt(combined)) if self.radial else combined

    def _over_inputs(self, points: Array, centres: Array, skipped: int | None = None) -> Iterator[tuple[slice, Array]]:
        """For some of the points at a time, the shares of all the inputs but one, combined."""
        used = np.flatnonzero(np.arange(points.shape[1]) != skipped)
        parts = slices(len(points), TABLE // len(centres))
        if self.radial and used.size:
            own, others = _scaled(points[:, used], centres[:, used], self.lengths[used])
            yield from ((rows, scipy.spatial.distance.cdist(own[rows], others, "sqeuclidean")) for rows in parts)
            return
        table, lists, scattered = self._tabulated(points, centres, used)
        for rows in parts:
            products = np.empty((len(lists[rows]), len(centres)))
            kernels.matern.fill_products(table, lists[rows], products)
            if scattered:
                products *= _product(points[rows][:, scattered], centres[:, scattered], self.lengths[scattered])
            yield rows, products

    def _tabulated(self, points: Array, centres: Array, used: Array) -> tuple[Array, Array, list[int]]:
        """Scenarios take few values in most inputs, so the factors of those are looked up, several inputs at a time.

        Returns a table (rows, centres), the rows that each point multiplies, and the inputs that are left out.
        """
        most_rows, scattered = min(FEW_VALUES, len(points) / 4), []
        neutral, first_row = np.ones((1, len(centres))), np.zeros(len(points), dtype=int)
        tables, places = [neutral], [first_row]
        for i in used.tolist():
            values = np.unique(points[:, i])
            if values.size > most_rows:
                scattered.append(i)
                continue
            if len(tables[-1]) * values.size > most_rows:
                tables.append(neutral)
                places.append(first_row)
            tables[-1] = _outer(np.multiply, [tables[-1], self._table(i, values, centres)])
            places[-1] = places[-1] * values.size + values.searchsorted(points[:, i])
        # The kernel takes four rows at a time.
        padding = -len(tables) % 4
        tables, places = tables + [neutral] * padding, places + [first_row] * padding
        offsets = np.cumsum([0, *map(len, tables[:-1])])
        return np.vstack(tables), (np.column_stack(places) + offsets).astype(np.uint64), scattered

    def sum_at(self, points: Array, centres: Array, weights: Array) -> Array:
        """Σ_j weights_j k(point, centre_j) at each point."""
        parts = [self._finished(combined) @ weights for _, combined in self._over_inputs(points, centres)]
        return np.concatenate(parts) if parts else np.empty(0)

    def slopes_at(self, points: Array, centres: Array, weights: Array) -> Array:
        """The gradient of that sum at each point."""
        slopes = np.empty(points.shape)
        for rows, combined in self._over_inputs(points, centres):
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
        own = self._table(i, axis, centres)
        return np.hstack([self._pair(own, others, weights) for _, others in self._over_inputs(points, centres, i)])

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


def _scaled(points: Array, centres: Array, lengths: Array) -> list[Array]:
    """As offsets from one centre, which keep the digits of inputs that are far from 0."""
    return [(x - centres[0]) * (sqrt(5) / lengths) for x in (points, centres)]


def _product(points: Array, centres: Array, lengths: Array) -> Array:
    """The product kernel, of shape (points, centres)."""
    own, others = _scaled(points, centres, lengths)
    factors, distances = np.empty((2, len(points), len(centres)))
    kernels.matern.fill_factors(np.ascontiguousarray(own), np.ascontiguousarray(others.T), factors, distances)
    # Far from the runs, the factor may overflow where the exponential has long vanished.
    np.minimum(factors, 1e300, out=factors)
    factors *= np.exp(np.negative(distances, out=distances), out=distances)
    return factors


def _outer(operation: np.ufunc, tables: list[Array]) -> Array:
    """Combine one row of each table, in every way."""
    result = tables[0]
    for table in tables[1:]:
        result = operation(result[:, None], table).reshape(-1, table.shape[1])
    return result
