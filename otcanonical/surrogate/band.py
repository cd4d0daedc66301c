"""The band in which a process expects the code to lie, and where it is wide."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.model import Budget, Model
from otcanonical.problem.population import Population
from otcanonical.surrogate.fit import fit
from otcanonical.surrogate.process import MaternProcess, Process
from otcanonical.surrogate.transforms import TransformedProcess, Transforms

#: The band's half-width in standard deviations: 95 % at each point.
SIGMAS = 1.96
#: The most by which the deviation is stretched away from the runs.
STRETCH = 4.0
#: The surrogate is unreliable where its error passes this share of the runs' standard deviation.
UNRELIABLE = 0.1
#: Past the outputs of all the runs, the error grows by this share of the way gone. It was set on the misses of a
#: resonance, which the runs show only as a gentle rise.
EXTRAPOLATION = 0.06
PROBES = 300


def overshoot(values: Array, y: Array) -> Array:
    """How far each value lies outside the range of the runs' outputs."""
    return np.maximum(np.maximum(values - y.max(), y.min() - values), 0.0)


def errors(process: Process, points: Array, stretch: float) -> tuple[Array, Array]:
    """The standard deviation of the prediction, and that of a run, which adds the nugget.

    A form that fits the runs closely has a narrow band everywhere, so outputs that no run gave add an error.
    """
    unseen = EXTRAPOLATION * overshoot(process.mean(points), process.y)
    error, deviation = _stretched(process, points, stretch)
    return error + unseen, deviation + unseen


def _stretched(process: Process, points: Array, stretch: float) -> Array:
    """The same two without that error, of shape (2, points).

    Kriging is overconfident where it extrapolates, and errs towards the mean: errors of 4 to 6 deviations
    are usual at a worst case. So a deviation above the median one among the runs is multiplied by their
    ratio, up to `stretch`, though not beyond the spread of the runs themselves.
    """
    fitted, own = process.as_fitted(points)
    error = np.sqrt(fitted.variance(own))
    ratio = np.minimum(error / np.sqrt(np.median(fitted.leave_one_out[1])), stretch)
    excess = overshoot(process.mean(points), process.y)
    if stretch > 1 and isinstance(process, TransformedProcess) and process.transforms.output_knee:
        # A logarithm also fits a pole, until past the runs. Up to twice the stretch there halves the misses on those.
        ratio = np.maximum(ratio, 1) * (1 + np.minimum(excess / process.y.std(), 1))

    def deviations(error: Array) -> Array:
        widths = SIGMAS * np.array([error, np.sqrt(error**2 + fitted.noise.mean())])
        return process.on_own_scale(points, widths) / SIGMAS

    # Under a logarithm, the spread on the fitted scale can be many times that on the output's own. Both are limits.
    limit = process.y.std() + excess
    return np.maximum(deviations(error), np.minimum(deviations(np.minimum(error * ratio, fitted.y.std())), limit))


@dataclass(frozen=True)
class Cells:
    """The support of one measure, with the process's mean and errors there."""

    points: Array
    weights: Array
    mean: Array
    error: Array
    deviation: Array

    @staticmethod
    def of(process: Process, grid: Integrator, measure: Population, stretch: float = 1.0) -> "Cells":
        points, weights = grid.support(measure)
        return Cells(points, weights, process.mean(points), *errors(process, points, stretch))

    def law(self, sigmas: float) -> Law:
        """The output's law if the code lay this many deviations above the mean."""
        return Law((self.mean + sigmas * self.deviation)[None], self.weights[None])

    def stakes(self, risk: Functional, level: float) -> Array:
        """How much the risk hangs on the code's value in each cell, given its level."""
        return self.weights * risk.sensitivity(risk.sign * self.mean - level, self.deviation)


class Shifted(Model):
    """A multiple of the deviation, plus the mean if `has_mean`. `deviation` is what `emulate_deviation` gives."""

    is_smooth = is_costly = True

    def __init__(
        self, process: Process, deviation: Process, sigmas: float, budget: Budget, has_mean: bool = True
    ) -> None:
        self._mean, self._deviation, self._sigmas = process.model(budget), deviation.model(budget), sigmas
        self._range, self._has_mean = np.array([process.y.min(), process.y.max()]), has_mean
        self._charge(budget)

    def _charge(self, budget: Budget) -> None:
        self.budget, self._mean, self._deviation = budget, self._mean.under(budget), self._deviation.under(budget)

    def _shifted(self, mean: Array, deviation: Array) -> Array:
        shift = self._sigmas * (deviation + EXTRAPOLATION * overshoot(mean, self._range))
        return mean + shift if self._has_mean else shift

    def points(self, points: Array) -> Array:
        return self._shifted(self._mean.points(points), self._deviation.points(points))

    def grids(self, axes: Sequence[Array]) -> Array:
        return self._shifted(self._mean.grids(axes), self._deviation.grids(axes))

    def lines(self, points: Array, i: int, column: Array) -> Array:
        return self._shifted(self._mean.lines(points, i, column), self._deviation.lines(points, i, column))

    def slopes(self, points: Array, values: Array | None, steps: Array) -> Array:
        mean = self._mean.points(points)
        sides = np.sign(mean - mean.clip(*self._range))[:, None]
        rises = self._mean.slopes(points, mean, steps) * (self._has_mean + self._sigmas * EXTRAPOLATION * sides)
        return rises + self._sigmas * self._deviation.slopes(points, None, steps)


def scatter(grid: Integrator, count: int, rng: np.random.Generator) -> Array:
    """Atoms of random extreme measures, the light ones in the tails favoured."""
    columns = []
    for one, (x, w) in zip(grid.sets, [one.draw(count, rng) for one in grid.sets], strict=True):
        atoms = x[np.arange(count), (np.sqrt(w) / rng.exponential(size=w.shape)).argmax(axis=1)]
        atoms[rng.random(count) > np.sqrt(one.share)] = np.nan
        columns.append(one.emit(atoms, rng.beta(0.5, 0.5, count).clip(1e-4, 1 - 1e-4)))
    return np.column_stack(columns)


def emulate_deviation(
    process: Process, grid: Integrator, found: Sequence[Cells], stretch: float, rng: np.random.Generator
) -> Process:
    """A second, small process that predicts the deviation, less its part for outputs that no run gave.

    The true deviation costs a solve with all the runs at each point: too much for a search. The part that is left out
    costs nothing, and has a kink that no process would follow.
    """
    points, weights = np.vstack([cells.points for cells in found]), np.concatenate([cells.weights for cells in found])
    near = points[np.argsort(rng.exponential(size=weights.size) / np.sqrt(weights))[: PROBES // 3]]
    probes = np.unique(np.vstack([near, scatter(grid, PROBES - len(near), rng)]), axis=0)
    _, deviation = _stretched(process, probes, stretch)
    if not isinstance(process, TransformedProcess):
        return MaternProcess(probes, deviation, fit(probes, deviation, radial=False, check=grid.model.budget.heed))
    # Under a logarithm the deviation is a share of the output, and may span as many decades.
    knee = float(np.quantile(deviation, 0.02)) * bool(process.transforms.output_knee)
    transforms = Transforms(process.transforms.knees, knee)
    u, z = transforms.inputs(probes), transforms.output(deviation)
    inner = MaternProcess(u, z, fit(u, z, radial=False, check=grid.model.budget.heed))
    return TransformedProcess(probes, deviation, transforms, inner)
