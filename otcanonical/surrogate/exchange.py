"""Passing between our processes and OpenTURNS' regression results."""

from typing import Any

import numpy as np
import openturns as ot

from otcanonical.arrays import EPSILON, Array
from otcanonical.problem.model import Budget, Model
from otcanonical.surrogate.fit import Hyperparameters
from otcanonical.surrogate.matern import Matern
from otcanonical.surrogate.process import GaussianProcess, MaternModel, MaternProcess


def sample(array: Array) -> ot.Sample:
    return ot.Sample(np.ascontiguousarray(array.reshape(len(array), -1)))


def to_result(process: MaternProcess, names: list[str], output: str) -> ot.GaussianProcessRegressionResult:
    """OpenTURNS' own regression at our hyperparameters.

    The nugget goes in as noise: as a nugget factor, it would make the metamodel jump at each run.
    """
    kernel = process.hyper.kernel
    if kernel.radial:
        covariance = ot.MaternModel(list(kernel.lengths), 2.5)
    else:
        factors = [ot.MaternModel([length], 2.5) for length in kernel.lengths]
        for factor in factors:
            factor.setNuggetFactor(0.0)
        covariance = ot.ProductCovarianceModel(factors)
    covariance.setAmplitude([process.hyper.variance**0.5])
    covariance.setNuggetFactor(0.0)
    x, y = sample(process.x), sample(process.y)
    x.setDescription(names)
    y.setDescription([output])
    return _conditioned(x, y, covariance, ot.ConstantBasisFactory(len(names)).build(), process.noise)


class ForeignProcess(GaussianProcess):
    """A process that a user fitted, with any kernel and trend. OpenTURNS evaluates it."""

    def __init__(self, result: ot.GaussianProcessRegressionResult) -> None:
        self.result = result
        self._kernel = ot.CovarianceModel(result.getCovarianceModel())
        self._kernel.setNuggetFactor(0.0)
        self._weights = np.array(result.getCovarianceCoefficients())[:, 0]
        x = np.array(result.getInputSample())
        noise = np.diag(np.array(result.getCovarianceModel().discretize(sample(x)))) - self.prior_variance(x)
        y = self._outputs(x)
        given = _given_noise(y - self.mean(x), self._weights)
        super().__init__(x, y, np.maximum(noise + given, 1e-12 * self.prior_variance(x)))
        self._twin = self._matern_twin()

    def _outputs(self, x: Array) -> Array:
        """The runs' outputs. Given a trend function, OpenTURNS keeps them less that trend, and the basis empty."""
        kept = np.array(self.result.getOutputSample())[:, 0]
        if self.result.getBasis().getSize():
            return kept
        covariances = np.array(self.result.getCovarianceModel().computeCrossCovariance(sample(x), sample(x)))
        trend = self.mean(x) - covariances @ self._weights
        rounding = len(x) * EPSILON * np.abs(covariances) @ np.abs(self._weights)
        return kept if (np.abs(trend) <= rounding).all() else kept + trend

    @property
    def weights(self) -> Array:
        return self._weights

    def prior(self, first: Array, second: Array) -> Array:
        return np.array(self._kernel.computeCrossCovariance(sample(first), sample(second)))

    def prior_variance(self, points: Array) -> Array:
        if self._kernel.isStationary():
            return np.full(len(points), self._kernel.computeAsScalar(points[0], points[0]))
        return np.array([self._kernel.computeAsScalar(point, point) for point in points])

    def regressors(self, points: Array) -> Array:
        basis = self.result.getBasis()
        columns = [np.array(basis.build(k)(sample(points))) for k in range(basis.getSize())]
        return np.hstack([np.empty((len(points), 0)), *columns])

    def mean(self, points: Array) -> Array:
        return np.array(self.result.getMetaModel()(sample(points)))[:, 0]

    def model(self, budget: Budget) -> Model:
        return MaternModel(self._twin, budget) if self._twin else super().model(budget)

    def _matern_twin(self) -> MaternProcess | None:
        """The same mean on the tuned path, if the kernel is ours and the trend constant."""
        rng = np.random.default_rng(0)
        # A trend may be flat over the runs alone, so half the probes lie far beyond them.
        reach = np.repeat([0.5, 10.0], 64)[:, None] * np.ptp(self.x, axis=0)
        probes = (self.x.min(axis=0) + self.x.max(axis=0)) / 2 + reach * rng.uniform(-1, 1, reach.shape)
        lengths = np.array(self._kernel.getScale())
        if lengths.size != self.x.shape[1] or self.result.getBasis().getSize() > 1:
            return None
        try:
            mean = self.mean(probes)
        except (RuntimeError, TypeError):  # The trend is not defined out there, so it is no constant.
            return None
        for radial in (False, True):
            hyper = Hyperparameters(Matern(lengths, radial), float(self.prior_variance(probes)[0]), 0.0)
            trend = mean - MaternProcess(self.x, self.y, hyper, (0.0, self._weights)).mean(probes)
            if np.ptp(trend) < 1e-9 * self.y.std():
                return MaternProcess(self.x, self.y, hyper, (float(trend.mean()), self._weights))
        return None


def accept_result(result: Any) -> ForeignProcess:
    """The process of a regression's result, of a fitter's, or of the older `ot.KrigingAlgorithm`'s."""
    older = getattr(ot, "KrigingResult", ())
    if not isinstance(result, (ot.GaussianProcessRegressionResult, ot.GaussianProcessFitterResult, older)):
        raise ValueError(
            "FromResult takes what getResult() gives for an ot.GaussianProcessRegression, an ot.GaussianProcessFitter "
            f"or an ot.KrigingAlgorithm, not {type(result).__name__}"
        )
    if result.getOutputSample().getDimension() != 1:
        raise ValueError(f"the process has {result.getOutputSample().getDimension()} outputs but must have one")
    if isinstance(result, older):
        return ForeignProcess(_from_kriging(result))
    return ForeignProcess(result if isinstance(result, ot.GaussianProcessRegressionResult) else _regression(result))


def _given_noise(residuals: Array, weights: Array) -> Array:
    """OpenTURNS does not give back the noise that a user set, but each residual is noise × weight."""
    telling = np.abs(weights) > 1e-6 * np.abs(weights).max()
    noise = np.divide(residuals, weights, out=np.zeros(weights.size), where=telling)
    noise[~telling] = np.median(noise[telling]) if telling.any() else 0.0
    return noise


def _regression(fitted: ot.GaussianProcessFitterResult) -> ot.GaussianProcessRegressionResult:
    regression = ot.GaussianProcessRegression(fitted)
    regression.run()
    return regression.getResult()


def _conditioned(x: Any, y: Any, covariance: Any, basis: Any, noise: Array) -> ot.GaussianProcessRegressionResult:
    """The regression at the covariance model's own parameters."""
    fitter = ot.GaussianProcessFitter(x, y, covariance, basis)
    fitter.setOptimizeParameters(False)
    fitter.setNoise(list(noise))
    fitter.run()
    return _regression(fitter.getResult())


def _from_kriging(result: Any) -> ot.GaussianProcessRegressionResult:
    x, y = result.getInputSample(), result.getOutputSample()
    residuals = np.array(y - result.getMetaModel()(x))[:, 0]
    noise = _given_noise(residuals, np.array(result.getCovarianceCoefficients())[:, 0])
    # Residuals this small are the rounding of an interpolation, not noise.
    is_noisy = np.abs(residuals).max() > 1e-9 * np.ptp(np.array(y))
    return _conditioned(x, y, result.getCovarianceModel(), result.getBasis(), np.maximum(noise, 0.0) * is_noisy)
