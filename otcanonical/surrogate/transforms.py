"""Logarithms of the inputs and of the output, and the process that is fitted between them.

A surrogate does not know the bounds that it will be used on, and those may reach 0 or beyond. So each logarithm has a
*knee*, well under every run, below which it goes on as its own tangent: it is increasing, smooth and finite everywhere.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.model import Budget, Model
from otcanonical.surrogate.process import MaternProcess, Process

#: An output is at most e to this power times its knee, so that its square is still a float.
LARGEST_EXPONENT = 150.0


def logarithm(x: Array, knee: float) -> Array:
    """A knee of 0 stands for no transform, and a negative one for the mirror image, which suits negative values."""
    if not knee:
        return x
    return np.sign(knee) * (np.log(np.maximum(x / knee, 1.0)) + np.minimum(x / knee - 1, 0.0))


def logarithm_slope(x: Array, knee: float) -> Array:
    return 1 / (abs(knee) * np.maximum(x / knee, 1.0)) if knee else np.ones_like(x)


@dataclass(frozen=True)
class Transforms:
    """The knee of each input, and that of the output."""

    knees: tuple[float, ...]
    output_knee: float = 0.0

    def inputs(self, points: Array) -> Array:
        return np.column_stack([logarithm(x, knee) for x, knee in zip(points.T, self.knees, strict=True)])

    def output(self, y: Array) -> Array:
        return logarithm(y, self.output_knee)

    def restored(self, z: Array) -> Array:
        """The inverse of `output`."""
        if not self.output_knee:
            return z
        own = np.sign(self.output_knee) * z
        return self.output_knee * (np.exp(np.clip(own, 0.0, LARGEST_EXPONENT)) + np.minimum(own, 0.0))


class TransformedProcess(Process):
    """The prediction is the median of the output. Variances are to first order."""

    def __init__(self, x: Array, y: Array, transforms: Transforms, inner: MaternProcess) -> None:
        self.transforms, self.inner = transforms, inner
        super().__init__(x, y, inner.noise * self._stretches(y) ** 2)

    def mean(self, points: Array) -> Array:
        return self.transforms.restored(self.inner.mean(self.transforms.inputs(points)))

    def mean_slopes(self, points: Array) -> Array:
        slopes = [logarithm_slope(x, knee) for x, knee in zip(points.T, self.transforms.knees, strict=True)]
        inner = self.inner.mean_slopes(self.transforms.inputs(points))
        return self._stretches(self.mean(points))[:, None] * inner * np.column_stack(slopes)

    def variance(self, points: Array) -> Array:
        return self._stretches(self.mean(points)) ** 2 * self.inner.variance(self.transforms.inputs(points))

    def covariance(self, points: Array) -> Array:
        stretches = self._stretches(self.mean(points))
        return np.outer(stretches, stretches) * self.inner.covariance(self.transforms.inputs(points))

    @cached_property
    def leave_one_out(self) -> tuple[Array, Array]:
        predictions, variances = self.inner.leave_one_out
        return self.transforms.restored(predictions), variances * self._stretches(self.y) ** 2

    def model(self, budget: Budget) -> Model:
        return TransformedModel(self, budget)

    @property
    def fitted(self) -> Process:
        return self.inner

    @cached_property
    def held_out_errors(self) -> tuple[float, float]:
        return self.inner.held_out_errors

    def noise_at(self, mean: Array) -> Array:
        return self._stretches(mean) ** 2 * self.inner.noise_at(mean)

    def _stretches(self, y: Array) -> Array:
        """The output's change for a unit of the inner process's."""
        return 1 / logarithm_slope(y, self.transforms.output_knee)


class TransformedModel(Model):
    """A transform of each input keeps grids and lines as they are, and so the tuned path."""

    is_smooth = is_costly = True

    def __init__(self, process: TransformedProcess, budget: Budget) -> None:
        self._process, self._transforms = process, process.transforms
        self._charge(budget)

    def _charge(self, budget: Budget) -> None:
        self.budget, self._inner = budget, self._process.inner.model(budget)

    def points(self, points: Array) -> Array:
        return self._transforms.restored(self._inner.points(self._transforms.inputs(points)))

    def grids(self, axes: Sequence[Array]) -> Array:
        return self._transforms.restored(self._inner.grids(list(map(logarithm, axes, self._transforms.knees))))

    def lines(self, points: Array, i: int, column: Array) -> Array:
        own = logarithm(column, self._transforms.knees[i])
        return self._transforms.restored(self._inner.lines(self._transforms.inputs(points), i, own))

    def slopes(self, points: Array, values: Array | None, steps: Array) -> Array:
        return self._process.mean_slopes(points)
