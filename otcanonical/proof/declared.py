"""Bounds on y = sign × output over boxes, from the model's values at points and what is declared of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.model import Model
from otcanonical.proof.axis import Axis
from otcanonical.proof.declaration import Declaration
from otcanonical.proof.enclosure import Enclosure

#: The test points take no more than this share of the calls that are left.
TESTING_SHARE = 0.1


@dataclass(frozen=True)
class Declared(Enclosure):
    model: Model
    declaration: Declaration
    sign: float
    #: How far the model may go against the declaration before that is an error, and how far the bounds allow for it.
    noise: float
    slack: float
    #: Finite ends, of shape (2, inputs), beyond which the model is never called.
    reach: Array
    #: Points at which the declaration is also tested, of shape (points, inputs).
    test_points: Array

    def _top(self, side: float, lows: Array, highs: Array) -> tuple[Array, Array, Array]:
        """The bound on side × y over each box, the point it rests on, and the model there."""
        towards = side * self.sign * self.declaration.directions
        points, allowances = self.declaration.extreme(
            side * self.sign, *(np.clip(ends, *self.reach) for ends in (lows, highs))
        )
        values, allowances = self.model.points(points), allowances + self.slack
        total = side * self.sign * values + allowances
        is_beyond = ((highs > self.reach[1]) & (towards >= 0)) | ((lows < self.reach[0]) & (towards <= 0))
        total[(is_beyond & (self.declaration.slopes > 0)).any(axis=1)] = np.inf
        return np.where(allowances > 0, np.nextafter(total, np.inf), total), points, values

    def tops(self, lows: Array, highs: Array) -> Array:
        return self._top(1.0, lows, highs)[0]

    def bottoms(self, lows: Array, highs: Array) -> Array:
        return -self._top(-1.0, lows, highs)[0]

    def tested_tops(self, lows: Array, highs: Array, parents: Array | None) -> tuple[Array, Array]:
        """A box's evidence is the point that its top rests on, and then the model there."""
        tops, points, values = self._top(1.0, lows, highs)
        if parents is not None:
            self.declaration.test(parents[:, :-1], parents[:, -1], points, values, self.noise)
        return tops, np.column_stack([points, values])

    def test_cells(self, axes: Sequence[Axis], calls: float) -> int:
        """Between each test point and the point that its box's top rests on."""
        points = self.test_points
        needed = 2 * len(points)
        if not 0 < needed < TESTING_SHARE * calls:
            return 0
        lows, highs = np.empty((2, *points.shape))
        for i, axis in enumerate(axes):
            cells = np.minimum(np.searchsorted(axis.highs, points[:, i]), axis.size - 1)
            lows[:, i], highs[:, i] = axis.lows[cells], axis.highs[cells]
        self.tested_tops(lows, highs, np.column_stack([points, self.model.points(points)]))
        return needed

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
