"""Maximum-likelihood lengths and nugget of a Matérn 5/2 process with a constant or a linear trend."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from otcanonical.arrays import Array, keep_freed_memory
from otcanonical.surrogate.matern import Matern

#: Lengths, as multiples of each input's range, and the nugget, as a share of the process's variance.
LENGTHS = (0.02, 100.0)
NUGGETS = (1e-8, 10.0)
#: A trend may fit the runs to rounding. The process then keeps this share of the output's variance.
LEAST_VARIANCE = 1e-20
#: Several starts are tried on this many runs, and the best is finished on all of them.
TRIAL_RUNS = 200
TRIAL_STARTS = ((0.5, 1e-1), (2.0, 1e-2), (1.0, 1e-5))


@dataclass(frozen=True)
class Hyperparameters:
    """The covariance is variance × (kernel + nugget on the diagonal)."""

    kernel: Matern
    variance: float
    nugget: float


def fit(
    x: Array,
    y: Array,
    radial: bool,
    start: Hyperparameters | None = None,
    check: Callable[[], object] | None = None,
    is_linear: bool = False,
) -> Hyperparameters:
    """Fit on scaled inputs and outputs, from `start` if it is given. `check` is called at each step, and may raise."""
    keep_freed_memory()
    ranges = np.ptp(x, axis=0)
    varies = ranges > 0
    # Nothing is known of a constant column, so it is given no effect.
    lengths = np.where(varies, ranges, 1e12 * np.maximum(np.abs(x[0]), 1.0))
    if np.ptp(y) <= 1e-14 * np.abs(y).max():
        return Hyperparameters(Matern(lengths, radial), (1e-12 * (abs(y[0]) or 1.0)) ** 2, 1e-4)
    unit, scaled = (x - x.min(axis=0))[:, varies] / ranges[varies], (y - y.mean()) / y.std()
    likelihood = Likelihood(unit, scaled, radial, check, is_linear)
    if start:
        logs = np.log([*(start.kernel.lengths[varies] / ranges[varies]), start.nugget])
    else:
        some = np.random.default_rng(0).permutation(len(x))[: max(TRIAL_RUNS, 12 * unit.shape[1])]
        trial = Likelihood(unit[some], scaled[some], radial, check, is_linear)
        starts = [np.log([*[length] * unit.shape[1], nugget]) for length, nugget in TRIAL_STARTS]
        logs = min((trial.maximise(start) for start in starts), key=lambda logs: trial(logs)[0])
        # A weak input that few runs cannot see must not start where its gradient has vanished.
        logs[:-1] = np.minimum(logs[:-1], np.log(10.0))
    logs = likelihood.maximise(logs)
    likelihood(logs)
    lengths[varies] *= np.exp(logs[:-1])
    return Hyperparameters(Matern(lengths, radial), float(likelihood.variance * y.var()), float(np.exp(logs[-1])))


class Likelihood:
    """Minus the log-likelihood per run, with trend and variance profiled out, and its gradient.

    With a = K⁻¹(y − trend) and the profiled variance v, the derivative in any parameter is
    tr((K⁻¹ − a aᵀ / v) dK) / 2n. The parameters are the logarithms of the lengths and the nugget.
    """

    def __init__(
        self, x: Array, y: Array, radial: bool, check: Callable[[], object] | None = None, is_linear: bool = False
    ) -> None:
        self._y, self._radial, self._check = y, radial, check
        self._basis = np.column_stack([np.ones(len(x)), x - 0.5]) if is_linear else np.ones((len(x), 1))
        self._x = x
        self.variance = 1.0

    def maximise(self, start: Array) -> Array:
        bounds = np.log([*[LENGTHS] * (start.size - 1), NUGGETS])
        options = {"maxiter": 100, "ftol": 1e-6, "gtol": 1e-4}
        return scipy.optimize.minimize(
            self, np.clip(start, *bounds.T), jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).x

    def __call__(self, logs: Array) -> tuple[float, Array]:
        if self._check:
            self._check()
        size, kernel, nugget = self._y.size, Matern(np.exp(logs[:-1]), self._radial), np.exp(logs[-1])
        correlations = kernel.among(self._x)
        matrix = correlations.copy()
        np.fill_diagonal(matrix, 1 + nugget)
        factor, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failed:
            return 1e3, np.zeros_like(logs)
        solved = scipy.linalg.lapack.dpotrs(factor, np.column_stack([self._basis, self._y]), lower=True)[0]
        products = self._basis.T @ solved
        trend = np.linalg.lstsq(products[:, :-1], products[:, -1], rcond=1e-14)[0]
        weights = solved[:, -1] - solved[:, :-1] @ trend
        self.variance = max(float(weights @ (self._y - self._basis @ trend)) / size, LEAST_VARIANCE)
        value = np.log(self.variance) / 2 + np.log(np.diag(factor)).mean()
        sensitivity = scipy.linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
        sensitivity -= np.outer(weights, weights / self.variance)
        gradient = kernel.length_gradient(self._x, correlations, sensitivity)
        return value, np.append(gradient, nugget * np.trace(sensitivity) / 2) / size
