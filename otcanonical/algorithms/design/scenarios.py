"""A worst case that was found at one design, and its value at others."""

import numpy as np

from otcanonical.algorithms.nearby import OneValue
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import Array
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.model import Limits
from otcanonical.search.carrying import carried


class Scenario:
    """Its distribution is admissible at every design, so its value there is at most the worst case."""

    def __init__(self, found: ValueResult, algorithm: OneValue, places: list[int]) -> None:
        """`algorithm` is the one that found it, and `places` are those of the design variables among its inputs."""
        grid, risk = algorithm._setting.grid(Limits(), algorithm.getSeed()), algorithm._risk
        self.measure, self._spread, self._places = found._measure, found._spread, places
        self._points, self._weights = grid.aimed(risk).support(self.measure)
        # A sample's support has far fewer points than the estimate of its value, and is brought in line with that.
        self._bias = 0.0 if grid.is_exact else self._on_support(grid, algorithm, self._points) - found._score
        self.calls = grid.model.budget.calls

    def score(self, grid: Integrator, algorithm: OneValue, design: Array, is_followed: bool) -> float:
        """At a design, whose grid is given.

        An optimum has several cells just on the level, and any change of design leaves one of them short. So its value
        as it stands falls away on every side. One that `is_followed` is polished, and so keeps up with the worst case.
        """
        if is_followed and grid.is_exact and grid.free:
            measure = carried(grid, algorithm._risk, self.measure, self._spread)
            return float(algorithm._risk.score(grid.law(measure))[0])
        points = self._points.copy()
        points[:, self._places] = design
        return self._on_support(grid, algorithm, points) - self._bias

    def _on_support(self, grid: Integrator, algorithm: OneValue, points: Array) -> float:
        law = Law(grid.model.points(points)[None], np.atleast_2d(self._weights))
        return float(algorithm._risk.score(law)[0])
