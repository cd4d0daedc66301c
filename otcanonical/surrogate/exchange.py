"""Passing between our processes and OpenTURNS' regression results."""

from typing import Any

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.search.model import Budget, Model
from otcanonical.surrogate.fit import Hyperparameters
from otcanonical.surrogate.matern import Matern
from otcanonical.surrogate.process import MaternModel, MaternProcess, Process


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
    fitter = ot.GaussianProcessFitter(x, y, covariance, ot.ConstantBasisFactory(len(names)).build())
    fitter.setOptimizeParameters(False)
    fitter.setNoise(list(process.noise))
    fitter.run()
    regression = ot.GaussianProcessRegression(fitter.getResult())
    regression.run()
    return regression.getResult()


class ForeignProcess(Process):
    """A process that a user fitted, with any kernel and trend. OpenTURNS evaluates it."""

    def __init__(self, result: ot.GaussianProcessRegressionResult) -> None:
        self.result = result
        self._kernel = ot.CovarianceModel(result.getCovarianceModel())
        self._kernel.setNuggetFactor(0.0)
        self._weights = np.array(result.getCovarianceCoefficients())[:, 0]
        x = np.array(result.getInputSample())
        noise = np.diag(np.array(result.getCovarianceModel().discretize(sample(x)))) - self.prior_variance(x)
        y = np.array(result.getOutputSample())[:, 0]
        # OpenTURNS does not give back the noise that a user set, but each residual is noise × weight.
        residuals = y - self.mean(x)
        telling = np.abs(self._weights) > 1e-6 * np.abs(self._weights).max()
        given = np.divide(residuals, self._weights, out=np.zeros(len(x)), where=telling)
        given[~telling] = np.median(given[telling]) if telling.any() else 0.0
        super().__init__(x, y, np.maximum(noise + given, 1e-12 * self.prior_variance(x)))
        self._twin = self._matern_twin()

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
        probes = self.x.mean(axis=0) + 2 * self.x.std(axis=0) * rng.standard_normal((32, self.x.shape[1]))
        probes = np.clip(probes, self.x.min(axis=0), self.x.max(axis=0)) * (1 - 1e-6)
        lengths = np.array(self._kernel.getScale())
        if lengths.size != self.x.shape[1] or self.result.getBasis().getSize() > 1:
            return None
        for radial in (False, True):
            hyper = Hyperparameters(Matern(lengths, radial), float(self.prior_variance(probes)[0]), 0.0)
            trend = self.mean(probes) - MaternProcess(self.x, self.y, hyper, (0.0, self._weights)).mean(probes)
            if np.ptp(trend) < 1e-9 * self.y.std():
                return MaternProcess(self.x, self.y, hyper, (float(trend.mean()), self._weights))
        return None


def accept_result(result: Any) -> ForeignProcess:
    if not isinstance(result, ot.GaussianProcessRegressionResult):
        raise ValueError(
            f"FromResult takes the result of ot.GaussianProcessRegression, not {type(result).__name__}; "
            "pass a fitter's result through that algorithm first"
        )
    if result.getOutputSample().getDimension() != 1:
        raise ValueError(f"the process has {result.getOutputSample().getDimension()} outputs but must have one")
    return ForeignProcess(result)
