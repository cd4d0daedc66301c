"""Searching on the logarithm of an output that spans decades.

The sweeps' smoothing and the search's tolerances follow the output's spread. Beside that, a level some decades under
the bulk is lost. But an increasing function of the output has the same events, and quantiles at the same measures. The
logarithm gives every level its own scale, and makes a product of powers a sum, which a sketch then matches exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.cells import Cells
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import Budget, Model
from otcanonical.search.surveying.survey import scatter

#: The output spans decades if, at this many scattered points, the outer deciles of its size are this far apart. If it
#: reaches 0 they must be as far as the last, since any output is small near there.
PROBES, RATIO, SIGNED_RATIO = 64, 100.0, 1e4
#: The logarithm gives way to a line at this share of the least output seen, so that a 0 does no harm.
FLOOR = 1e-9


@dataclass(frozen=True)
class Logarithm:
    floor: float

    def __call__(self, values: Array) -> Array:
        return np.arcsinh(values / self.floor)

    @staticmethod
    def of(grid: Integrator) -> "Logarithm | None":
        """None if the output does not span decades."""
        values = grid.model.points(scatter(grid.sets, PROBES, np.random.default_rng(0)))
        sizes = np.abs(values[values != 0])
        if not sizes.size:
            return None
        low, high = np.quantile(sizes, [0.1, 0.9])
        if values.min() > 0 or values.max() < 0:
            return Logarithm(max(FLOOR * sizes.min(), 1e-200 * high)) if high > RATIO * low else None
        # Under the least size that was seen, the logarithm would turn the change of sign into a cliff.
        return Logarithm(max(sizes.min(), 1e-200 * high)) if high > SIGNED_RATIO * low else None


class LogarithmicModel(Model):
    def __init__(self, model: Model, logarithm: Logarithm) -> None:
        self._model, self._logarithm, self.budget = model, logarithm, model.budget
        self.is_smooth, self.is_costly = model.is_smooth, model.is_costly

    def under(self, budget: Budget) -> "LogarithmicModel":
        return LogarithmicModel(self._model.under(budget), self._logarithm)

    def points(self, points: Array) -> Array:
        return self._logarithm(self._model.points(points))

    def grids(self, axes: Sequence[Array]) -> Array:
        return self._logarithm(self._model.grids(axes))

    def cells(self, cells: Cells) -> Array:
        return self._logarithm(self._model.cells(cells))

    def lines(self, points: Array, i: int, column: Array) -> Array:
        return self._logarithm(self._model.lines(points, i, column))
