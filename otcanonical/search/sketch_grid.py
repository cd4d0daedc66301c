"""The exact grid, read from a sketch in place of the model."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.grid import Grid
from otcanonical.problem.integrator import Integrator
from otcanonical.search.sketch import Sketch


class SketchGrid(Grid):
    """If `is_corrected`, lines are put right by the model's own values at the present atoms."""

    def __init__(self, grid: Integrator, sketch: Sketch, is_corrected: bool) -> None:
        self._sketch, self._true = sketch.under(grid.model.budget), Grid(grid.model, grid.problem)
        super().__init__(self._sketch, grid.problem)
        self.jumps, self._is_corrected = grid.jumps, is_corrected

    def line_values(self, axes: list[Array], i: int, positions: Array, chosen: Array, is_live: Array) -> Array:
        shapes = self._sketch.shapes(i, positions)
        on_anchors = self._sketch.contracted([*axes[:i], None, *axes[i:]]).reshape(
            len(shapes) if axes else 1, shapes.shape[2], -1
        )
        if chosen.shape[1] < on_anchors.shape[2] or not is_live.all():
            on_anchors = np.take_along_axis(on_anchors, chosen[:, None], axis=2)
        values = shapes @ on_anchors
        if self._is_corrected:
            size = self.sets[i].size
            errors = self._true.line_values(axes, i, positions[:, :size], chosen, is_live) - values[:, :size]
            # Shepard's weights: each position takes the error of the atoms nearest to it.
            nearness = 1 / (np.square((positions[:, :, None] - positions[:, None, :size]) / self.sets[i].scale) + 1e-20)
            values += nearness / nearness.sum(axis=2, keepdims=True) @ errors
        return values
