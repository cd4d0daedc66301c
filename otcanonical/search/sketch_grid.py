"""The exact grid, read from a sketch in place of the model."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.grid import Grid
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population, product_weights
from otcanonical.search.sketch import Sketch

#: Up to this many cells, reading those with no weight from a sketch costs less than picking out the others.
WHOLE_CELLS = 256


class SketchGrid(Grid):
    """If `is_corrected`, lines are put right by the model's own values at the present atoms."""

    def __init__(self, grid: Integrator, sketch: Sketch, is_corrected: bool) -> None:
        self._sketch, self._true = sketch.under(grid.model.budget), Grid(grid.model, grid.problem)
        super().__init__(self._sketch, grid.problem)
        self.jumps, self.turns, self._is_corrected = grid.jumps, grid.turns, is_corrected
        self._is_whole = not is_corrected and self.cells <= WHOLE_CELLS and self.problem.is_plain

    def coarse(self, i: int, atoms: Array, weights: Array, blur: Array) -> tuple[Array, Array]:
        return (atoms, weights) if self._is_whole else super().coarse(i, atoms, weights, blur)

    def live_scenarios(self, population: Population, i: int) -> Array:
        return np.full(len(population), self.scenarios(i)) if self._is_whole else super().live_scenarios(population, i)

    def line(self, population: Population, i: int, positions: Array) -> tuple[Array, Array]:
        if not self._is_whole:
            return super().line(population, i, positions)
        odds = product_weights([*population.weights[:i], *population.weights[i + 1 :]], len(population))
        shapes = self._sketch.shapes(i, positions[..., 0])
        return shapes @ self._on_anchors([*population.atoms[:i], *population.atoms[i + 1 :]], i, shapes), odds

    def _on_anchors(self, axes: list[Array], i: int, shapes: Array) -> Array:
        """Values (batch, anchors of input i, scenarios) on the whole grid of the other inputs' axes."""
        return self._sketch.contracted([*axes[:i], None, *axes[i:]]).reshape(
            len(shapes) if axes else 1, shapes.shape[2], -1
        )

    def line_values(self, axes: list[Array], i: int, positions: Array, chosen: Array, is_live: Array) -> Array:
        shapes = self._sketch.shapes(i, positions)
        on_anchors = self._on_anchors(axes, i, shapes)
        if chosen.shape[1] < on_anchors.shape[2] or not is_live.all():
            on_anchors = np.take_along_axis(on_anchors, chosen[:, None], axis=2)
        values = shapes @ on_anchors
        if self._is_corrected:
            size = self.sets[i].size
            errors = self._true.line_values(axes, i, positions[:, :size], chosen, is_live) - values[:, :size]
            values += self._nearness(i, positions) @ errors
        return values

    def _nearness(self, i: int, positions: Array) -> Array:
        """Shepard's weights (batch, positions, atoms): each position takes the error of the atoms nearest to it."""
        offsets = positions[:, :, None] - positions[:, None, : self.sets[i].size]
        nearness = 1 / (np.square(offsets / self.sets[i].scale) + 1e-20)
        return nearness / nearness.sum(axis=2, keepdims=True)
