"""Measures as flat arrays: the atoms of all the inputs side by side, so that one NumPy call serves every input."""

from itertools import pairwise
from math import prod

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from otcanonical.arrays import Array, cell_indices
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population, product_weights
from otcanonical.search.programme import pieces

#: A gradient is found by dividing by the weights, so these are at least this. The product of seven is still a float.
NOTHING = 1e-40


class Layout:
    """Atoms and weights have the shape (batch, atoms). Tables over the whole grid have the shape (batch, cells)."""

    def __init__(self, grid: Integrator) -> None:
        self.grid, sets = grid, grid.sets
        self.sizes = [one.size for one in sets]
        self.starts = np.cumsum([0, *self.sizes[:-1]])
        self.count = sum(self.sizes)
        self._parts = [slice(*ends) for ends in pairwise([*self.starts, self.count])]
        #: For each atom: its input, and that input's bounds, centre and scale.
        self.inputs = np.repeat(np.arange(len(sets)), self.sizes)
        facts = np.array([(one.lower, one.upper, one.centre, one.scale) for one in sets])[self.inputs]
        self.lower, self.upper, self._centres, self._scales = facts.T.copy()
        self.is_free = np.isin(self.inputs, grid.free)
        #: The atoms that make each cell, of shape (cells, inputs).
        self.places = np.column_stack(cell_indices(np.arange(grid.cells), self.sizes)) + self.starts
        middle = len(sets) // 2
        seconds = prod(self.sizes[middle:])
        #: The same for the grids of the first and the second half of the inputs, whose product is the whole grid.
        self._halves = self.places[::seconds, :middle], self.places[:seconds, middle:]
        self._incidences = [np.eye(self.count)[half].sum(axis=1) for half in self._halves]
        self._tabulate_rows()

    def _tabulate_rows(self) -> None:
        """Each row is a polynomial in (x − centre) / scale, whose mean must equal a target, or else pass it."""
        terms = max(self.grid.sets[i].low.size for i in self.grid.free)
        exact, loose = [], []
        for i in self.grid.free:
            one = self.grid.sets[i]
            nodes = chebyshev.chebpts1(one.low.size)
            inverse = np.linalg.inv(polynomial.polyvander(nodes, nodes.size - 1))
            rows = np.zeros((nodes.size, self.count, terms))
            rows[:, self._parts[i], : nodes.size] = (one.rows(one.centre + one.scale * nodes) @ inverse.T)[:, None]
            for row, low, high in zip(rows, one.low, one.high, strict=True):
                if low == high:
                    exact.append((row, low))
                else:
                    loose += [(row, low), (-row, -high)]
        self.exact_rows = len(exact)
        self.targets = np.array([target for _, target in exact + loose])
        values = np.stack([row for row, _ in exact + loose], axis=2)
        slopes = np.zeros_like(values)
        slopes[:, :-1] = values[:, 1:] * np.arange(1, terms)[:, None] / self._scales[:, None, None]
        #: Of shape (atoms, powers, 2 × rows).
        self._coefficients = np.concatenate([values, slopes], axis=2)

    def rows(self, atoms: Array) -> tuple[Array, Array]:
        """The rows at each atom, and their slopes: (batch, rows, atoms). They are 0 at other inputs' atoms."""
        powers = np.ones((self.count, len(atoms), self._coefficients.shape[1]))
        scores = ((atoms - self._centres) / self._scales).T
        for k in range(1, powers.shape[2]):
            powers[:, :, k] = powers[:, :, k - 1] * scores
        both = (powers @ self._coefficients).transpose(1, 2, 0)
        return both[:, : self.targets.size], both[:, self.targets.size :]

    def heaviest(self, atoms: Array) -> Array:
        """About the most weight that the moments allow on each atom."""
        return 1 / np.maximum(np.abs(self.rows(atoms)[0]).max(axis=1), 1.0)

    def strides(self, atoms: Array) -> Array:
        """What counts as a large move for each atom."""
        return np.maximum(self._scales, np.abs(atoms - self._centres))

    def limits(self, atoms: Array) -> Array:
        """How far each atom may go before it meets a bound or a jump of the model, of shape (2, batch, atoms)."""
        ends = np.empty((2, *atoms.shape))
        ends[0], ends[1] = self.lower, self.upper
        for one, jumps, part in zip(self.grid.sets, self.grid.jumps, self._parts, strict=True):
            if len(jumps):
                ends[:, :, part] = pieces(one, jumps, atoms[:, part].ravel()).reshape(2, len(atoms), -1)
        return ends

    def split(self, flat: Array) -> list[Array]:
        return [flat[:, part] for part in self._parts]

    def population(self, atoms: Array, weights: Array) -> Population:
        return Population(self.split(atoms.copy()), self.split(weights.copy()))

    def masses(self, weights: Array) -> Array:
        return product_weights(self.split(weights), len(weights))

    def sums(self, table: Array, weights: Array) -> Array:
        """The gradient in the weights of Σ table × masses."""
        weights, (first, second) = np.maximum(weights, NOTHING), self._incidences
        logarithms, table = np.log(weights), table.reshape(len(table), len(first), -1)
        left, right = np.exp(logarithms @ first.T), np.exp(logarithms @ second.T)
        rows, columns = (table @ right[:, :, None])[:, :, 0], (left[:, None] @ table)[:, 0]
        return ((rows * left) @ first + (columns * right) @ second) / weights

    def values(self, atoms: Array, masses: Array) -> Array:
        """The model in the cells that have weight, and NaN in the others."""
        values, live = np.full(masses.shape, np.nan), np.flatnonzero(masses)
        seconds, columns = len(self._halves[1]), np.empty((len(self.sizes), live.size))
        rows = live // seconds
        # Where each cell lies in each half's grids, once those of all the trials are laid end to end.
        cells = rows, live + (live // masses.shape[1] - rows) * seconds
        sources = [(own, place) for half, place in zip(self._halves, cells, strict=True) for own in half.T]
        for column, (own, place) in zip(columns, sources, strict=True):
            atoms.take(own, axis=1).take(place, out=column, mode="clip")
        values.ravel()[live] = self.grid.model.points(columns.T)
        return values

    def merged(self, atoms: Array, weights: Array, distance: float) -> tuple[Array, Array]:
        """Each atom joins the first one within this many strides, at their centre of mass, unless a jump parts them."""
        offsets, piece = atoms[:, :, None] - atoms[:, None], self.limits(atoms)[0]
        is_close = np.abs(offsets) <= (distance * self.strides(atoms) * self.is_free)[:, None]
        is_close &= (
            (self.inputs[:, None] == self.inputs) & (piece[:, :, None] == piece[:, None]) & (weights > 0)[:, None]
        )
        moved = weights[:, :, None] * (is_close.argmax(axis=2)[:, :, None] == np.arange(self.count))
        weights = moved.sum(axis=1)
        shifts = (moved * offsets).sum(axis=1) / np.where(weights > 0, weights, 1.0)
        return np.clip(atoms + shifts, self.lower, self.upper), weights
