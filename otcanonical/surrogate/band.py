"""The band in which a process expects the code to lie, and where it is wide."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.search.grid import Grid, Law
from otcanonical.search.model import Budget, Model
from otcanonical.search.population import Population, draw
from otcanonical.search.risks import Risk
from otcanonical.surrogate.fit import fit
from otcanonical.surrogate.process import MaternProcess, Process

#: The band's half-width in standard deviations: 95 % at each point.
SIGMAS = 1.96
PROBES = 300


@dataclass(frozen=True)
class Cells:
    """The support of one measure, with the process's mean and errors there."""

    points: Array
    weights: Array
    mean: Array
    #: The standard deviation of the prediction, and that of a run, which adds the nugget.
    error: Array
    deviation: Array

    @staticmethod
    def of(process: Process, grid: Grid, measure: Population) -> "Cells":
        points, weights = grid.support(measure)
        variance = process.variance(points)
        return Cells(points, weights, process.mean(points), np.sqrt(variance), np.sqrt(variance + process.noise.mean()))

    def law(self, sigmas: float) -> Law:
        """The output's law if the code lay this many deviations above the mean."""
        return Law((self.mean + sigmas * self.deviation)[None], self.weights[None])

    def stakes(self, risk: Risk, level: float) -> Array:
        """How much the risk hangs on the code's value in each cell, given its level."""
        return self.weights * risk.sensitivity(risk.sign * self.mean - level, self.deviation)


class Shifted(Model):
    """The mean plus a multiple of the deviation."""

    def __init__(self, process: Process, deviation: Process, sigmas: float, budget: Budget) -> None:
        super().__init__(lambda points: process.mean(points) + sigmas * deviation.mean(points), budget)
        self._mean, self._deviation, self._sigmas = process.model(budget), deviation.model(budget), sigmas

    def grids(self, axes: Sequence[Array]) -> Array:
        return self._mean.grids(axes) + self._sigmas * self._deviation.grids(axes)

    def slopes(self, points: Array, values: Array, steps: Array) -> Array:
        parts = [part.slopes(points, part.points(points), steps) for part in (self._mean, self._deviation)]
        return parts[0] + self._sigmas * parts[1]


def scatter(grid: Grid, count: int, rng: np.random.Generator) -> Array:
    """Atoms of random extreme measures, the light ones in the tails favoured."""
    population = draw(grid.sets, count, rng)
    picks = [(np.sqrt(w) / rng.exponential(size=w.shape)).argmax(axis=1) for w in population.weights]
    return np.column_stack([x[np.arange(count), pick] for x, pick in zip(population.atoms, picks, strict=True)])


def emulate_deviation(process: Process, grid: Grid, found: Sequence[Cells], rng: np.random.Generator) -> Process:
    """A second, small process that predicts the deviation.

    The true deviation costs a solve with all the runs at each point: too much for a search.
    """
    points, weights = np.vstack([cells.points for cells in found]), np.concatenate([cells.weights for cells in found])
    near = points[np.argsort(rng.exponential(size=weights.size) / np.sqrt(weights))[: PROBES // 3]]
    probes = np.unique(np.vstack([near, scatter(grid, PROBES - len(near), rng)]), axis=0)
    deviation = np.sqrt(process.variance(probes) + process.noise.mean())
    return MaternProcess(probes, deviation, fit(probes, deviation, radial=False))
