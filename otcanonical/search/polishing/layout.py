"""Measures as flat arrays: the atoms of all the inputs side by side, so that one NumPy call serves every input."""

from itertools import pairwise

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import Array, cell_indices
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.cells import Cells
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population, merge, product_weights
from otcanonical.search.sweeping.positions import own_strides


class Layout:
    """Atoms and weights have the shape (batch, atoms). Tables over the whole grid have the shape (batch, cells).

    The inputs of a group repeat its weights. A *block's weights* are those of its first input.
    """

    def __init__(self, grid: Integrator, may_grow: bool = False) -> None:
        """If measures `may_grow`, a polish can give weight to atoms that have none, as some functionals need."""
        self.grid, self._may_grow, problem = grid, may_grow, grid.problem
        blocks = [problem.block(i) for i in range(len(grid.sets))]
        self.sets = [block.sets[block.inputs.index(i)] for i, block in enumerate(blocks)]
        sizes = [block.size for block in blocks]
        self._starts, self.count = np.cumsum([0, *sizes]), sum(sizes)
        self.parts = [slice(*ends) for ends in pairwise(self._starts.tolist())]
        #: For each atom: its input, its block, that input's bounds, and whether it may move.
        self.inputs = np.repeat(np.arange(len(sizes)), sizes)
        self.blocks = np.array(problem.owners)[self.inputs]
        bounds = np.array([(marginal.lower, marginal.upper) for marginal in self.sets], dtype=float)
        self.lower, self.upper = bounds[self.inputs].T
        self.is_free = np.repeat([block.is_free for block in blocks], sizes)
        self.is_lone = self.is_free & np.repeat([not block.is_group for block in blocks], sizes)
        #: The atoms along each axis of the grid, and where each block's weights start among those of all the blocks.
        self.shape = np.array([block.size for block in problem.blocks])
        self.block_starts = np.cumsum([0, *self.shape])
        self._room = np.empty((2, 1 + np.cumprod(self.shape[:0:-1]).sum()))
        #: The atom of each of the blocks' weights, and the weight of each atom.
        self.leading_atoms = np.flatnonzero(np.isin(self.inputs, [block.leader for block in problem.blocks]))
        self.weight_places = self.block_starts[self.blocks] + np.arange(self.count) - self._starts[self.inputs]

    def split(self, flat: Array) -> list[Array]:
        return [flat[:, part] for part in self.parts]

    def used(self, weights: Array) -> Array:
        """The atoms that a polish works with."""
        return (weights > 0) | (self.is_free & self._may_grow)

    def population(self, atoms: Array, weights: Array) -> Population:
        return Population(self.split(atoms.copy()), self.split(weights.copy()))

    def points(self, atoms: Array, inputs: list[int]) -> Array:
        """Those of one block, of shape (batch, size, inputs)."""
        if len(inputs) == 1:
            return atoms[:, self.parts[inputs[0]], None]
        return np.stack([atoms[:, self.parts[i]] for i in inputs], axis=-1)

    def cell_atoms(self, cells: Array) -> Array:
        """The atoms that make each cell, of shape (cells, inputs)."""
        picks = np.column_stack(cell_indices(cells, self.shape.tolist()))
        return picks[:, self.grid.problem.owners] + self._starts[:-1]

    def strides(self, atoms: Array, weights: Array) -> Array:
        """What counts as a large move for each atom. Without two moments, other constraints may set its scale."""
        is_plain = self.grid.problem.is_plain
        return np.hstack(
            [
                marginal.stride(x) if is_plain or marginal.shared_moments >= 2 else own_strides(marginal, x, w)
                for marginal, x, w in zip(self.sets, self.split(atoms), self.split(weights), strict=True)
            ]
        )

    def heaviest(self, atoms: Array) -> Array:
        """About the most that the constraints allow for each of the blocks' weights."""
        rows = (block.rows(self.points(atoms, block.inputs)) for block in self.grid.problem.blocks)
        return 1 / np.hstack([np.abs(own).max(axis=1) for own in rows])

    def limits(self, atoms: Array) -> Array:
        """How far each atom may go before it meets a bound or a jump, of shape (2, batch, atoms)."""
        return np.concatenate(list(map(_limits, self.sets, self.grid.jumps, self.split(atoms))), axis=2)

    def factors(self, weights: Array) -> dict[int, Array]:
        """The weights along each axis, by the first input of its block."""
        return {block.leader: weights[:, self.parts[block.leader]] for block in self.grid.problem.blocks}

    def masses(self, weights: Array) -> Array:
        return product_weights(list(self.factors(weights).values()), len(weights))

    def gradients(self, tables: Array, rows: Array, block_weights: Array) -> Array:
        """The gradient of Σ table × masses in the blocks' weights, for these rows of the tables."""
        gradients, weights = np.empty(block_weights.shape), np.ascontiguousarray(block_weights)
        kernels.cells.fill_gradients(tables, rows, weights, self.block_starts, self._room, gradients)
        return gradients

    def values(self, atoms: Array, is_used: Array) -> Array:
        """The model in the cells whose atoms are all used, and NaN in the others."""
        is_live = np.ones((len(atoms), 1), dtype=bool)
        for own in reversed(self.factors(is_used).values()):
            is_live = (own[:, :, None] & is_live[:, None]).reshape(len(atoms), -1)
        values = np.full(is_live.shape, np.nan)
        cells = Cells(Population(self.split(atoms), self.split(is_used)), self.grid.problem.owners)
        values[is_live] = self.grid.model.cells(cells)
        return values

    def merged(self, atoms: Array, weights: Array, distance: float) -> tuple[Array, Array]:
        """A lone input's atoms join those within this many strides, unless a jump parts them."""
        pieces = [
            marginal.piece_of(x) + jumps[:, 1].searchsorted(x, side="right")
            for marginal, jumps, x in zip(self.sets, self.grid.jumps, self.split(atoms), strict=True)
        ]
        distances = np.where(self.is_lone, distance * self.strides(atoms, weights), -1.0)
        return merge(atoms, weights, distances, np.hstack(pieces) * len(self.sets) + self.inputs)


def _limits(marginal: MomentSet, jumps: Array, atoms: Array) -> Array:
    ends = marginal.pieces(atoms)
    if len(jumps):
        piece = jumps[:, 1].searchsorted(atoms, side="right")
        ends[0] = np.maximum(ends[0], np.append(marginal.lower, jumps[:, 1])[piece])
        ends[1] = np.minimum(ends[1], np.append(jumps[:, 0], marginal.upper)[piece])
    return ends
