"""The exact law of the output under product measures: the model on the grid of their atoms."""

from collections.abc import Sequence
from math import prod

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.model import Model, grid_points
from otcanonical.problem.population import Population, merge, product_weights

MAXIMUM_CELLS = 1_000_000
#: In a larger batch, some member always needs every atom, and merging saves nothing.
MERGED_BATCH = 8


class Grid(Integrator):
    """Integrates exactly, at a cost that multiplies with each input."""

    is_exact = True

    def __init__(self, model: Model, sets: Sequence[MomentSet]) -> None:
        super().__init__(model, sets)
        self.cells = prod(one.size for one in sets)
        if any(one.spread for one in sets):
            raise ValueError("a known, unimodal or contaminated input has no grid; use the sampled search")
        if self.cells > MAXIMUM_CELLS:
            raise ValueError(
                f"these inputs make a grid of {self.cells:,} cells (N + 1 atoms for N moments, multiplied over the "
                f"inputs), past the limit of {MAXIMUM_CELLS:,}; give fewer moments, or use a sampled search"
            )

    def law(self, population: Population) -> Law:
        atoms, weights = zip(*map(_trim, population.atoms, population.weights), strict=True)
        return Law(self.model.grids(atoms), product_weights(weights, len(population)))

    def support(self, measure: Population) -> tuple[Array, Array]:
        """The points and weights of one measure, with atoms that all but coincide taken as one."""
        parts = zip(self.sets, measure.atoms, measure.weights, strict=True)
        atoms, weights = zip(*(_trim(*merge(x, w, 1e-5 * one.scale)) for one, x, w in parts), strict=True)
        return grid_points(atoms), product_weights(weights, 1)[0]

    def scenarios(self, i: int) -> int:
        return self.cells // self.sets[i].size

    def line(self, population: Population, i: int, positions: Array, blur: Array) -> tuple[Array, Array]:
        batch = len(population)
        others = [
            _trim(*merge(x, w, blur * one.scale)) if batch <= MERGED_BATCH else (x, w)
            for j, (one, x, w) in enumerate(zip(self.sets, population.atoms, population.weights, strict=True))
            if j != i
        ]
        axes = [x for x, _ in others]
        values = self.model.grids([*axes[:i], positions, *axes[i:]])
        values = values.reshape(batch, prod(axis.shape[1] for axis in axes[:i]), positions.shape[1], -1).swapaxes(1, 2)
        return values.reshape(*positions.shape, -1), product_weights([w for _, w in others], batch)


def _trim(atoms: Array, weights: Array) -> tuple[Array, Array]:
    """Drop as many weightless atoms as every member of the batch has."""
    size = int(np.count_nonzero(weights, axis=1).max())
    if size == weights.shape[1]:
        return atoms, weights
    kept = np.arange(len(atoms))[:, None], np.argsort(weights == 0, axis=1, kind="stable")[:, :size]
    return atoms[kept], weights[kept]
