"""The model as a function of one group's known inputs, with every other input held in a few scenarios."""

from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.coupled import CoupledBlock
from otcanonical.problem.model import Model


@dataclass(frozen=True)
class Bench:
    """It gives y, which is the output times `sign`, so that more is worse."""

    model: Model
    block: CoupledBlock
    sign: float
    #: Of shape (scenarios, all the inputs), and their odds.
    scenarios: Array
    odds: Array
    #: No level comes nearer than this to 0 or 1.
    least_level: float

    @property
    def size(self) -> int:
        """How many known inputs there are."""
        return len(self.block.known)

    def value(self, j: int, levels: Array) -> Array:
        """That of known input j."""
        levels = levels.clip(self.least_level, 1 - self.least_level)
        return self.block.sets[self.block.inputs.index(self.block.known[j])].emit(levels, levels)

    def points(self, levels: Array) -> Array:
        """For rows of levels, of shape (rows, known inputs): each row in each scenario, with contiguous columns."""
        columns = np.tile(self.scenarios.T, len(levels))
        for j, i in enumerate(self.block.known):
            columns[i] = np.repeat(self.value(j, levels[:, j]), self.odds.size)
        return columns.T

    def y(self, points: Array) -> Array:
        """Of shape (rows, scenarios)."""
        return self.sign * self.model.points(points).reshape(-1, self.odds.size)

    def y_with(self, points: Array, j: int, values: Array) -> Array:
        """The same with another value of known input j in each row."""
        column = np.repeat(values, self.odds.size)[None]
        return self.sign * self.model.lines(points, self.block.known[j], column).reshape(-1, self.odds.size)

    def y_along(self, points: Array, j: int, values: Array) -> Array:
        """With each of these values of known input j in every row, of shape (values, rows, scenarios)."""
        y = self.sign * self.model.lines(points, self.block.known[j], values[:, None])
        return y.reshape(values.size, -1, self.odds.size)
