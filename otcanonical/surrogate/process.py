"""A Gaussian process conditioned on runs: its mean, its error, and its leave-one-out values."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.problem.model import Budget, Model
from otcanonical.surrogate.fit import Hyperparameters
from otcanonical.surrogate.matern import TABLE, slices

#: The share of the runs that is held out at either end of the outputs, and their least number.
HELD_OUT, LEAST_HELD_OUT = 1 / 8, 3
#: Two searches agree to about this share of the output's deviation at best, so no fit is taken to be more exact.
LEAST_NOISE = 1e-5


class Process(ABC):
    """A prediction with its error. `noise` is each run's variance about the smooth part that the mean predicts."""

    def __init__(self, x: Array, y: Array, noise: Array) -> None:
        self.x, self.y, self.noise = x, y, noise

    @abstractmethod
    def mean(self, points: Array) -> Array: ...

    @abstractmethod
    def variance(self, points: Array) -> Array:
        """The conditional variance of the smooth part."""

    @abstractmethod
    def covariance(self, points: Array) -> Array: ...

    @cached_property
    @abstractmethod
    def leave_one_out(self) -> tuple[Array, Array]:
        """Each run's prediction and its variance, had that run been left out."""

    def model(self, budget: Budget) -> Model:
        """The mean, as the search calls it."""
        return Model(self.mean, budget)

    @property
    def fitted(self) -> "Process":
        """The process that is Gaussian."""
        return self

    @cached_property
    @abstractmethod
    def held_out_errors(self) -> tuple[float, float]:
        """For the runs of the lowest outputs, then of the highest, when they are predicted from all the others.

        Each is the root mean square of their errors, in their own standard deviations.
        """

    def noise_at(self, mean: Array) -> Array:
        """The variance of a run about these predictions."""
        return np.full(len(mean), self.noise.mean() + (LEAST_NOISE * self.y.std()) ** 2)


class GaussianProcess(Process):
    """Universal kriging."""

    @abstractmethod
    def prior(self, first: Array, second: Array) -> Array:
        """The covariances of the smooth part before any run."""

    @abstractmethod
    def prior_variance(self, points: Array) -> Array: ...

    @abstractmethod
    def regressors(self, points: Array) -> Array:
        """The functions whose coefficients in the trend are estimated, of shape (points, functions)."""

    @cached_property
    def _factor(self) -> Array:
        return scipy.linalg.cholesky(self.prior(self.x, self.x) + np.diag(self.noise), lower=True)

    @cached_property
    def _trend_factors(self) -> tuple[Array, Array]:
        return np.linalg.qr(scipy.linalg.solve_triangular(self._factor, self.regressors(self.x), lower=True))

    def _explained(self, points: Array) -> tuple[Array, Array]:
        """A and B such that the conditional covariance is prior − AᵀA + BᵀB. B is the trend's own error."""
        known = scipy.linalg.solve_triangular(
            self._factor, self.prior(points, self.x).T, lower=True, check_finite=False
        )
        q, r = self._trend_factors
        return known, np.linalg.solve(r.T, self.regressors(points).T) - q.T @ known

    def variance(self, points: Array) -> Array:
        variance = self.prior_variance(points).copy()
        for rows in slices(len(points), 16 * TABLE // len(self.x)):
            known, trend = self._explained(points[rows])
            variance[rows] += np.einsum("np,np->p", trend, trend) - np.einsum("np,np->p", known, known)
        return np.maximum(variance, 0.0)

    def covariance(self, points: Array) -> Array:
        known, trend = self._explained(points)
        return self.prior(points, points) - known.T @ known + trend.T @ trend

    @cached_property
    def leave_one_out(self) -> tuple[Array, Array]:
        """By the formulas of Dubrule (1983)."""
        roots = self._precision_roots(np.arange(len(self.x)))
        precision = np.einsum("ij,ij->j", roots, roots)
        return self.y - self.weights / precision, 1 / precision

    @cached_property
    def held_out_errors(self) -> tuple[float, float]:
        order, count = np.argsort(self.y, kind="stable"), max(int(HELD_OUT * len(self.y)), LEAST_HELD_OUT)
        return self._held_out_error(order[:count]), self._held_out_error(order[-count:])

    def _held_out_error(self, runs: Array) -> float:
        """The same formulas hold for a group of runs. Its errors have the covariance R⁺ R⁺ᵀ."""
        inverse = np.linalg.pinv(self._precision_roots(runs))
        errors, variances = inverse @ (inverse.T @ self.weights[runs]), np.einsum("ij,ij->i", inverse, inverse)
        return float(np.sqrt(np.mean(errors**2 / variances)))

    def _precision_roots(self, runs: Array) -> Array:
        """R, with a column for each of these runs, such that RᵀR is their precision once the trend is estimated."""
        whitened = scipy.linalg.solve_triangular(self._factor, np.eye(len(self.x))[:, runs], lower=True)
        q, _ = self._trend_factors
        return whitened - q @ (q.T @ whitened)

    @property
    @abstractmethod
    def weights(self) -> Array:
        """The mean is the trend plus these weights times the prior covariances with the runs."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_factor", "_trend_factors")}


class MaternProcess(GaussianProcess):
    """A Matérn 5/2 process with a constant trend, which is estimated unless `solution` gives it."""

    def __init__(self, x: Array, y: Array, hyper: Hyperparameters, solution: tuple[float, Array] | None = None) -> None:
        super().__init__(x, y, np.full(len(x), hyper.variance * hyper.nugget))
        self.hyper = hyper
        if solution is None:
            ones, data = scipy.linalg.cho_solve(
                (self._factor, True), np.column_stack([np.ones(len(x)), y - y.mean()])
            ).T
            shift = data.sum() / ones.sum()
            solution = float(y.mean() + shift), data - shift * ones
        self.trend, self._weights = solution

    @property
    def weights(self) -> Array:
        return self._weights

    def prior(self, first: Array, second: Array) -> Array:
        return self.hyper.variance * self.hyper.kernel(first, second)

    def prior_variance(self, points: Array) -> Array:
        return np.full(len(points), self.hyper.variance)

    def regressors(self, points: Array) -> Array:
        return np.ones((len(points), 1))

    def mean(self, points: Array) -> Array:
        return self.trend + self.hyper.kernel.sum_at(points, self.x, self.hyper.variance * self._weights)

    def mean_on_grid(self, axes: Sequence[Array]) -> Array:
        return self.trend + self.hyper.kernel.sum_on_grid(axes, self.x, self.hyper.variance * self._weights)

    def mean_on_lines(self, points: Array, i: int, axis: Array) -> Array:
        return self.trend + self.hyper.kernel.sum_on_lines(points, i, axis, self.x, self.hyper.variance * self._weights)

    def mean_slopes(self, points: Array) -> Array:
        return self.hyper.kernel.slopes_at(points, self.x, self.hyper.variance * self._weights)

    def model(self, budget: Budget) -> Model:
        return MaternModel(self, budget)


class TiltedProcess(MaternProcess):
    """The same with a linear trend: `trend` at the middle of the runs, and a slope `tilt` in each input."""

    def __init__(
        self, x: Array, y: Array, hyper: Hyperparameters, solution: tuple[float, Array, Array] | None = None
    ) -> None:
        super().__init__(x, y, hyper, (0.0, np.zeros(len(x))))
        self._middle, self._ranges = x.mean(axis=0), np.ptp(x, axis=0)
        if solution is None:
            q, r = self._trend_factors
            tilt: Array = np.zeros(x.shape[1])
            whitened = scipy.linalg.solve_triangular(self._factor, y - y.mean(), lower=True)
            shift, *slopes = np.linalg.solve(r, q.T @ whitened)
            tilt[self._ranges > 0] = slopes / self._ranges[self._ranges > 0]
            weights = scipy.linalg.solve_triangular(self._factor.T, whitened - q @ (q.T @ whitened))
            solution = float(y.mean() + shift), weights, tilt
        self.trend, self._weights, self.tilt = solution

    def regressors(self, points: Array) -> Array:
        varies = self._ranges > 0
        return np.column_stack([np.ones(len(points)), (points - self._middle)[:, varies] / self._ranges[varies]])

    def mean(self, points: Array) -> Array:
        return super().mean(points) + (points - self._middle) @ self.tilt

    def mean_on_grid(self, axes: Sequence[Array]) -> Array:
        rises = np.zeros(1)
        for axis, middle, slope in zip(axes, self._middle, self.tilt, strict=True):
            rises = np.add.outer(rises, slope * (axis - middle)).ravel()
        return super().mean_on_grid(axes) + rises

    def mean_on_lines(self, points: Array, i: int, axis: Array) -> Array:
        others = np.delete(points - self._middle, i, axis=1) @ np.delete(self.tilt, i)
        return super().mean_on_lines(points, i, axis) + np.add.outer(self.tilt[i] * (axis - self._middle[i]), others)

    def mean_slopes(self, points: Array) -> Array:
        return super().mean_slopes(points) + self.tilt


class MaternModel(Model):
    """The tuned path: grids by matrix products, and analytic slopes."""

    is_smooth = is_costly = True

    def __init__(self, process: MaternProcess, budget: Budget) -> None:
        super().__init__(process.mean, budget)
        self._process = process

    def grids(self, axes: Sequence[Array]) -> Array:
        self.budget.spend(len(axes[0]) * int(np.prod([axis.shape[1] for axis in axes])))
        return np.array([self._process.mean_on_grid(grid) for grid in zip(*axes, strict=True)])

    def lines(self, points: Array, i: int, column: Array) -> Array:
        if column.shape[1] > 1:
            return super().lines(points, i, column)
        self.budget.spend(len(points) * len(column))
        return self._process.mean_on_lines(points, i, column[:, 0])

    def slopes(self, points: Array, values: Array | None, steps: Array) -> Array:
        return self._process.mean_slopes(points)
