"""Bounds on y = sign × output over boxes, from the model's values at points and what is declared of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.enclosure.axis import Axis
from otcanonical.enclosure.declaration import Declaration
from otcanonical.problem.model import Model


@dataclass(frozen=True)
class Declared:
    model: Model
    declaration: Declaration
    sign: float
    noise: float
    #: Finite ends, of shape (2, inputs), beyond which the model is never called.
    reach: Array

    def top(self, side: float, lows: Array, highs: Array) -> tuple[Array, Array, Array]:
        """The bound on side × y over each box, the point it rests on, and the model there."""
        towards = side * self.sign * self.declaration.directions
        points, allowances = self.declaration.extreme(
            side * self.sign, *(np.clip(ends, *self.reach) for ends in (lows, highs))
        )
        values = self.model.points(points)
        total = side * self.sign * values + allowances
        is_beyond = ((highs > self.reach[1]) & (towards >= 0)) | ((lows < self.reach[0]) & (towards <= 0))
        total[(is_beyond & (self.declaration.slopes > 0)).any(axis=1)] = np.inf
        return np.where(allowances > 0, np.nextafter(total, np.inf), total), points, values

    def tops(self, lows: Array, highs: Array) -> Array:
        return self.top(1.0, lows, highs)[0]

    def effects(self, axes: Sequence[Axis]) -> Array:
        """How much each input can move the bound, from the middle of the others, across its usual range."""
        declaration, count = self.declaration, len(axes)
        lows, highs = np.array([axis.core for axis in axes]).T
        points = np.tile([axis.centre for axis in axes], (count, 5, 1))
        points[range(count), :, range(count)] = np.linspace(lows, highs, 5).T
        swings = np.ptp(self.model.points(declaration.nearest(points.reshape(-1, count))).reshape(-1, 5), axis=1)
        found = np.where(
            declaration.directions == 0, np.nan_to_num(declaration.slopes, posinf=0) * (highs - lows), swings
        )
        return np.maximum(found, 0.02 * found.max() or 1.0)
