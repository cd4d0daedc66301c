"""The exact law of the output under product measures: the model on the grid of their atoms."""

from math import prod

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.cells import Cells
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.model import Model
from otcanonical.problem.population import Population, merge, product_measure, product_weights
from otcanonical.problem.problem import Problem

MAXIMUM_CELLS = 1_000_000
#: Past this many cells, a sample is the better use of the time.
LARGEST_USUAL_GRID = 200_000


class Grid(Integrator):
    """Integrates exactly, at a cost that multiplies with each input."""

    is_exact = True

    def __init__(self, model: Model, problem: Problem) -> None:
        super().__init__(model, problem)
        self.cells = problem.cells
        self._leaders = [block.leader for block in problem.blocks]
        if any(marginal.spread for marginal in self.sets):
            raise ValueError("a known, unimodal or contaminated input has no grid; use the sampled search")
        if self.cells > MAXIMUM_CELLS:
            raise ValueError(
                f"these inputs make a grid of {self.cells:,} cells (N + 1 atoms for N moments, multiplied over the "
                f"inputs), past the limit of {MAXIMUM_CELLS:,}; give fewer moments, or use a sampled search"
            )

    def law(self, population: Population) -> Law:
        atoms, weights = zip(*map(_trim, population.atoms, population.weights), strict=True)
        values = self.tables(atoms)
        factors = {i: weights[i] for i in self._leaders}
        return Law(values, product_weights(list(factors.values()), len(population)), factors=factors)

    def support(self, measure: Population) -> tuple[Array, Array]:
        """The points and weights of one measure, with the atoms of a lone input that all but coincide taken as one."""
        parts = []
        for block in self.problem.blocks:
            marginal, points, weights = block.sets[0], measure.points(block.inputs), measure.weights[block.leader]
            if not block.is_group:
                atoms = points[..., 0]
                atoms, weights = merge(atoms, weights, 1e-5 * marginal.scale, marginal.piece_of(atoms))
                points = atoms[..., None]
            parts.append((points[weights > 0], weights[weights > 0]))
        return product_measure([block.inputs for block in self.problem.blocks], parts)

    def scenarios(self, i: int) -> int:
        return self.cells // self.problem.block(i).size

    def coarse(self, i: int, atoms: Array, weights: Array, blur: Array) -> tuple[Array, Array]:
        """Merging would break a group's points apart, and would move the output that constraints hold."""
        if self.problem.block(i).is_group or self.problem.constraints or len(self.jumps[i]):
            return atoms, weights
        return merge(atoms, weights, blur[:, None] * self.sets[i].scale, self.sets[i].piece_of(atoms))

    def live_scenarios(self, population: Population, i: int) -> Array:
        counts = [np.count_nonzero(population.weights[j], axis=1) for j in self._leaders if j != i]
        return np.prod([np.ones(len(population), dtype=int), *counts], axis=0)

    def table(self, population: Population, i: int, positions: Array) -> tuple[Array, dict[int, Array]]:
        atoms, weights = map(list, zip(*map(_trim, population.atoms, population.weights), strict=True))
        for j, own in enumerate(self.problem.block(i).inputs):
            atoms[own] = positions[..., j]
        before = prod(atoms[j].shape[1] for j in self._leaders if j < i)
        values = self.tables(atoms).reshape(len(positions), before, positions.shape[1], -1).swapaxes(1, 2)
        return values.reshape(*positions.shape[:2], -1), {j: weights[j] for j in self._leaders if j != i}

    def line(self, population: Population, i: int, positions: Array) -> tuple[Array, Array]:
        along, own = population.copy(), self.problem.owners[i]
        along.put(self.problem.block(i).inputs, positions, np.ones(positions.shape[:2]))
        cells = Cells(along, [0 if axis == own else axis + (axis < own) for axis in self.problem.owners])
        return cells.as_lines(self.model.cells(cells))


def _trim(atoms: Array, weights: Array) -> tuple[Array, Array]:
    """Drop as many weightless atoms as every member of the batch has."""
    size = int(np.count_nonzero(weights, axis=1).max())
    if size == weights.shape[1]:
        return atoms, weights
    kept = np.arange(len(atoms))[:, None], np.argsort(weights == 0, axis=1, kind="stable")[:, :size]
    return atoms[kept], weights[kept]
