"""The band in which a process expects the code to lie, and where it is wide.

It has one rule. Kriging's own deviation is too small where it extrapolates, and a worst case lies there. So the runs
with the highest outputs are held out and predicted from the others, and the deviation is scaled by how far that errs:

    width above the prediction = √((factor × deviation)² + (3.5 × noise's deviation)²)
    factor = 4.5 × the root mean square of the held-out errors, in deviations; and at least 3.5

The runs with the lowest outputs give the width below in the same way.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.scattering import extreme_atoms
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.model import Budget, Model
from otcanonical.surrogate.fit import fit
from otcanonical.surrogate.process import MaternProcess, Process
from otcanonical.surrogate.transforms import TransformedProcess, Transforms

#: The two numbers of the factor are the least with which intervals held the optimum in 94 % of designs, on the codes of
#: `benchmarks/calibration_codes.py`.
FACTOR, LEAST_FACTOR = 4.5, 3.5
#: What a fit takes for noise may be small steps or ripples, whose crests a worst case picks out in several inputs at
#: once. Those of four staircases add up to this many of their joint standard deviations.
NOISE_FACTOR = 3.5
#: A width is taken for this many standard deviations of the error, as that of a normal law's 95 % band is.
SIGMAS = 2.0
#: The surrogate is unreliable where its error passes this share of the runs' standard deviation.
UNRELIABLE = 0.1
#: The runs that can vouch for the band, and the share of them that it must hold. Wilks' 95/95 rule takes as many.
VOUCHERS, HELD = 59, 0.95
#: The points to which the width is fitted, for a search.
WIDTH_POINTS = 300


class Edge(NamedTuple):
    """A line along the band: the prediction, moved by a multiple of one side's width and of the runs' deviation."""

    #: 1 for the upper side, −1 for the lower, and 0 for the prediction itself.
    side: float
    widths: float = 1.0
    deviations: float = 0.0

    def towards(self, sign: float) -> "Edge":
        return self._replace(side=self.side * sign)


#: The band's own edge.
BAND = Edge(1.0)
#: On the milder side of a worst case, half the width is enough: kriging errs towards the mean.
INNER = Edge(1.0, -0.5)
#: Where the code may lie if the band is in doubt. Five widths hold every code of `benchmarks/calibration_codes.py`.
IN_DOUBT = Edge(1.0, 5.0, 1.0)


def factor(process: Process, side: float) -> float:
    return max(FACTOR * process.held_out_errors[side > 0], LEAST_FACTOR)


@dataclass(frozen=True)
class Cells:
    """The support of one measure, with a process's prediction there. An exact model has no `process`, and no error."""

    points: Array
    weights: Array
    mean: Array
    #: The variances of the prediction and of the noise.
    variance: Array
    noise: Array
    process: Process | None

    @staticmethod
    def of(process: Process, points: Array, weights: Array) -> "Cells":
        mean = process.mean(points)
        return Cells(points, weights, mean, process.variance(points), process.noise_at(mean), process)

    @staticmethod
    def exact(points: Array, weights: Array, values: Array) -> "Cells":
        return Cells(points, weights, values, np.zeros_like(values), np.zeros_like(values), None)

    def error(self, side: float) -> Array:
        """The part of the width that more runs would remove, as a standard deviation."""
        return np.sqrt(self.variance) * (factor(self.process, side) / SIGMAS if self.process else 0.0)

    def width(self, side: float) -> Array:
        return np.hypot(SIGMAS * self.error(side), NOISE_FACTOR * np.sqrt(self.noise))

    def at(self, edge: Edge) -> Array:
        spread = self.process.y.std() if self.process else 0.0
        return self.mean + edge.side * (edge.widths * self.width(edge.side) + edge.deviations * spread)

    def law(self) -> Law:
        """That of the prediction."""
        return Law(self.mean[None], self.weights[None])

    def level(self, risk: Functional) -> float:
        """The output about which the risk turns, times the risk's sign."""
        return float(risk.sharp_level(self.law())[0])

    def stakes(self, risk: Functional, level: float) -> Array:
        """How much the risk hangs on the code's value in each cell, given its level."""
        return self.weights * risk.sensitivity(risk.sign * self.mean - level, self.width(risk.sign) / SIGMAS)


def is_vouched_for(cells: Cells, weights: Array) -> bool:
    """Whether the band holds many runs that lie as far from the others as these cells do from them all.

    The distance is the variance of a prediction over that of the noise, which no transform changes.
    """
    process = cells.process
    assert process
    predictions, variances = process.leave_one_out
    distance = 1 + np.average(cells.variance / cells.noise, weights=weights)
    is_as_far = variances / process.noise_at(process.y) >= distance
    errors = ((process.y - predictions) / np.sqrt(variances))[is_as_far]
    is_held = (-factor(process, -1) <= errors) & (errors <= factor(process, 1))
    return bool(is_held.size >= VOUCHERS and is_held.mean() >= HELD)


class Shifted(Model):
    """An edge of the band, or only its distance from the prediction. `width` is what `emulate_width` gives."""

    is_smooth = is_costly = True

    def __init__(self, process: Process, width: Process, edge: Edge, budget: Budget, has_mean: bool = True) -> None:
        self._mean, self._width, self._has_mean = process.model(budget), width.model(budget), float(has_mean)
        self._times, self._offset = edge.side * edge.widths, edge.side * edge.deviations * float(process.y.std())
        self._charge(budget)

    def _charge(self, budget: Budget) -> None:
        self.budget, self._mean, self._width = budget, self._mean.under(budget), self._width.under(budget)

    def _shifted(self, mean: Array, width: Array) -> Array:
        return self._has_mean * mean + self._times * width + self._offset

    def points(self, points: Array) -> Array:
        return self._shifted(self._mean.points(points), self._width.points(points))

    def grids(self, axes: Sequence[Array]) -> Array:
        return self._shifted(self._mean.grids(axes), self._width.grids(axes))

    def lines(self, points: Array, i: int, column: Array) -> Array:
        return self._shifted(self._mean.lines(points, i, column), self._width.lines(points, i, column))

    def slopes(self, points: Array, values: Array | None, steps: Array) -> Array:
        rises = self._mean.slopes(points, None, steps), self._width.slopes(points, None, steps)
        return self._has_mean * rises[0] + self._times * rises[1]


def emulate_width(
    process: Process, side: float, grid: Integrator, found: Sequence[Cells], rng: np.random.Generator
) -> Process:
    """A second, small process that predicts one side's width, which costs a solve with all the runs at each point."""
    points, weights = np.vstack([cells.points for cells in found]), np.concatenate([cells.weights for cells in found])
    near = points[np.argsort(rng.exponential(size=weights.size) / np.sqrt(weights))[: WIDTH_POINTS // 3]]
    probes = np.unique(np.vstack([near, extreme_atoms(grid.sets, WIDTH_POINTS - len(near), rng)]), axis=0)
    width = Cells.of(process, probes, np.ones(len(probes))).width(side)
    if not isinstance(process, TransformedProcess):
        return MaternProcess(probes, width, fit(probes, width, radial=False, check=grid.model.budget.heed))
    # Under a logarithm the width is a share of the output, and may span as many decades.
    knee = float(np.quantile(width, 0.02)) if process.transforms.output_knee else 0.0
    transforms = Transforms(process.transforms.knees, knee)
    u, z = transforms.inputs(probes), transforms.output(width)
    inner = MaternProcess(u, z, fit(u, z, radial=False, check=grid.model.budget.heed))
    return TransformedProcess(probes, width, transforms, inner)
