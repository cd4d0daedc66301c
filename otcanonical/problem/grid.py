"""The exact law of the output under product measures: the model on the grid of their atoms."""

import copy
from collections.abc import Sequence
from math import prod
from typing import Self

import numpy as np

from otcanonical.arrays import Array, cell_indices
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.model import Model
from otcanonical.problem.population import Population, merge, product_measure, product_weights
from otcanonical.problem.problem import Problem

MAXIMUM_CELLS = 1_000_000
#: Up to this many scenarios, a batch shares one grid. Past it, skipping weightless cells pays for a loop over members.
SHARED_SCENARIOS = 1000


class Grid(Integrator):
    """Integrates exactly, at a cost that multiplies with each input."""

    is_exact = True
    _recent: dict[tuple[bytes, ...], Array] | None = None

    def __init__(self, model: Model, problem: Problem) -> None:
        super().__init__(model, problem)
        self.cells = problem.cells
        self._leaders = [block.leader for block in problem.blocks]
        if any(one.spread for one in self.sets):
            raise ValueError("a known, unimodal or contaminated input has no grid; use the sampled search")
        if self.cells > MAXIMUM_CELLS:
            raise ValueError(
                f"these inputs make a grid of {self.cells:,} cells (N + 1 atoms for N moments, multiplied over the "
                f"inputs), past the limit of {MAXIMUM_CELLS:,}; give fewer moments, or use a sampled search"
            )

    def for_one_job(self) -> Self:
        other = copy.copy(self)
        other._recent = {}
        return other

    def values(self, atoms: Sequence[Array]) -> Array:
        """A polish asks for one grid several times: to choose its cells, to check them, and to verify the result."""
        if self._recent is None:
            return super().values(atoms)
        key = tuple(x.tobytes() for x in atoms)
        if key not in self._recent:
            self._recent = dict(list(self._recent.items())[-1:]) | {key: super().values(atoms)}
        return self._recent[key]

    def law(self, population: Population) -> Law:
        atoms, weights = zip(*map(_trim, population.atoms, population.weights), strict=True)
        values = self.tables(atoms) if len(population) > 1 else self.values([x[0] for x in atoms])[None]
        factors = {i: weights[i] for i in self._leaders}
        return Law(values, product_weights(list(factors.values()), len(population)), factors=factors)

    def support(self, measure: Population) -> tuple[Array, Array]:
        """The points and weights of one measure, with the atoms of a lone input that all but coincide taken as one."""
        parts = []
        for block in self.problem.blocks:
            one, points, weights = block.sets[0], measure.points(block.inputs), measure.weights[block.leader]
            if not block.is_group:
                atoms, weights = merge(points[..., 0], weights, 1e-5 * one.scale, one.edges)
                points = atoms[..., None]
            parts.append((points[weights > 0], weights[weights > 0]))
        return product_measure([block.inputs for block in self.problem.blocks], parts)

    def scenarios(self, i: int) -> int:
        return self.cells // self.problem.block(i).size

    def coarse(self, i: int, atoms: Array, weights: Array, blur: Array) -> tuple[Array, Array]:
        """Merging would break a group's points apart, and would move the output that constraints hold."""
        if self.problem.block(i).is_group:
            return atoms, weights
        one, may_merge = self.sets[i], not (len(self.jumps[i]) or self.problem.constraints)
        atoms, weights = merge(atoms, weights, blur * one.scale * may_merge, one.edges)
        live_first = np.arange(len(atoms))[:, None], np.argsort(weights == 0, axis=1, kind="stable")
        return atoms[live_first], weights[live_first]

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
        if self.problem.has_groups:
            values, factors = self.table(population, i, positions)
            return values, product_weights(list(factors.values()), len(population))
        pairs = enumerate(zip(population.atoms, population.weights, strict=True))
        ends = [np.flatnonzero(w.any(axis=0))[-1] + 1 for w in population.weights]
        others = [(x[:, : ends[j]], w[:, : ends[j]]) for j, (x, w) in pairs if j != i]
        if prod(x.shape[1] for x, _ in others) > SHARED_SCENARIOS:
            return self._line_by_member(others, i, positions[..., 0])
        weights = product_weights([w for _, w in others], len(population))
        is_live = weights > 0
        # Each member's scenarios with weight come first. The rest, which fill its row, repeat the first.
        chosen = np.argsort(~is_live, axis=1, kind="stable")[:, : is_live.sum(axis=1).max()]
        weights = np.take_along_axis(weights, chosen, axis=1)
        chosen = np.where(weights > 0, chosen, chosen[:, :1])
        return self.line_values([x for x, _ in others], i, positions[..., 0], chosen, weights > 0), weights

    def _line_by_member(self, others: list[tuple[Array, Array]], i: int, positions: Array) -> tuple[Array, Array]:
        """Each member on its own weighted atoms. `others` has the atoms and weights of each other input."""
        is_live = [w > 0 for _, w in others]
        most = np.prod([live.sum(axis=1) for live in is_live], axis=0).max()
        values, odds = np.empty((*positions.shape, most)), np.zeros((len(positions), most))
        for k in range(len(positions)):
            kept = [(x[k][live[k]][None], w[k][live[k]][None]) for (x, w), live in zip(others, is_live, strict=True)]
            axes = [x for x, _ in kept]
            own = self.model.grids([*axes[:i], positions[k, None], *axes[i:]])
            own = own.reshape(prod(x.size for x in axes[:i]), positions.shape[1], -1).swapaxes(0, 1)
            own = own.reshape(positions.shape[1], -1)
            count = own.shape[1]
            values[k, :, :count], values[k, :, count:] = own, own[:, :1]
            odds[k, :count] = product_weights([w for _, w in kept], 1)
        return values, odds

    def line_values(self, axes: list[Array], i: int, positions: Array, chosen: Array, is_live: Array) -> Array:
        """Values (batch, positions, scenarios) in the `chosen` cells, (batch, scenarios), of the other inputs' axes."""
        sizes = [axis.shape[1] for axis in axes]
        if self.model.is_costly or (is_live.all() and chosen.shape[1] == prod(sizes)):
            values = self.model.grids([*axes[:i], positions, *axes[i:]])
            values = values.reshape(len(positions), prod(sizes[:i]), positions.shape[1], -1).swapaxes(1, 2)
            return np.take_along_axis(values.reshape(*positions.shape, -1), chosen[:, None], axis=2)
        members = np.nonzero(is_live)[0]
        columns = [axis[members, k] for axis, k in zip(axes, cell_indices(chosen[is_live], sizes), strict=True)]
        points = np.column_stack([*columns[:i], np.zeros(members.size), *columns[i:]])
        values = self.model.lines(points, i, positions[members].T)
        places = np.cumsum(is_live).reshape(is_live.shape) - 1
        return values[:, places].swapaxes(0, 1)


def _trim(atoms: Array, weights: Array) -> tuple[Array, Array]:
    """Drop as many weightless atoms as every member of the batch has."""
    size = int(np.count_nonzero(weights, axis=1).max())
    if size == weights.shape[1]:
        return atoms, weights
    kept = np.arange(len(atoms))[:, None], np.argsort(weights == 0, axis=1, kind="stable")[:, :size]
    return atoms[kept], weights[kept]
