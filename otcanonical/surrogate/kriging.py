"""The kriging surrogate, as an OpenTURNS function."""

import copy
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress
from math import prod
from pathlib import Path
from typing import Any, Self

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.arguments import Numbers
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic, warning_texts
from otcanonical.diagnostics.issuing import issue
from otcanonical.models.array_function import ArrayFunction
from otcanonical.plots import BLUE, GREY, cloud, curve, new_graph
from otcanonical.problem.model import Budget, Limits, Model
from otcanonical.surrogate import exchange, hidden, storage
from otcanonical.surrogate.choice import fit_best
from otcanonical.surrogate.fit import Hyperparameters, fit
from otcanonical.surrogate.process import MaternProcess, Process, TiltedProcess
from otcanonical.surrogate.runs import Runs, clean_runs, sample_names, twin_doubts
from otcanonical.surrogate.transforms import TransformedProcess
from otcanonical.text.printing import printable

MAXIMUM_RUNS = 5000
MAXIMUM_GRID = 100_000_000
LOW_Q2 = 0.9
KERNELS = ("product", "radial")
TRANSFORMS = ("none", "auto")


class KrigingSurrogate(ArrayFunction):
    """A Gaussian process fitted to runs of a costly code, to use in its place.

    The kernel is an anisotropic Matérn 5/2, and the trend by default a constant. The lengths and a nugget are estimated
    by maximum likelihood. Failed runs (NaN or infinite) are dropped, and repeated points averaged.

    Parameters
    ----------
    inputSample, outputSample : ot.Sample, data frame or array
        One row for each run, and one column of outputs. The columns' names become the surrogate's. With d inputs, it
        takes from max(5, d + 2) to 5,000 distinct runs that did not fail.
    kernel : {"product", "radial"}, default "product"
        A product over the inputs, which predicts a grid much faster, or a function of one scaled distance.
    transform : {"none", "auto"}, default "none"
        "auto" takes logarithms of inputs and of the output, and a linear trend, where they clearly predict better.

    Examples
    --------
    >>> import numpy as np, otcanonical as otc
    >>> x = np.linspace(0, 3, 15)
    >>> surrogate = otc.KrigingSurrogate(x, np.sin(x))
    >>> round(surrogate([1.0])[0], 3), surrogate.getQ2() > 0.999
    (0.841, True)
    """

    _result: ot.GaussianProcessRegressionResult | None = None

    def __init__(
        self, inputSample: Numbers, outputSample: Numbers, kernel: str = "product", transform: str = "none"
    ) -> None:
        if kernel not in KERNELS:
            raise ValueError(f'the kernel must be "product" or "radial", not {kernel!r}')
        if transform not in TRANSFORMS:
            raise ValueError(f'the transform must be "none" or "auto", not {transform!r}')
        runs = clean_runs(inputSample, outputSample, MAXIMUM_RUNS)
        runs = replace(runs, transform=transform, doubts=runs.doubts + twin_doubts(runs.x))
        self._adopt(runs, _fitted(runs, kernel == "radial", None))
        issue(self.getDiagnostics(), stacklevel=2)

    @classmethod
    def FromResult(cls, result: Any) -> Self:
        """The surrogate of a process that OpenTURNS fitted, with any kernel, and a trend given or estimated.

        Parameters
        ----------
        result : OpenTURNS result
            That of an `ot.GaussianProcessRegression`, an `ot.GaussianProcessFitter` or an `ot.KrigingAlgorithm`, with
            one output.

        Returns
        -------
        KrigingSurrogate
            It keeps the process's hyperparameters.
        """
        process = exchange.accept_result(result)
        names = sample_names(result.getInputSample(), result.getOutputSample(), process.x.shape[1])
        return cls._from(Runs(process.x, process.y, *names, [], process.x[:0]), process)

    @classmethod
    def Load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file written by `save`. It runs no code.

        Parameters
        ----------
        path : str or os.PathLike
            The file.

        Returns
        -------
        KrigingSurrogate
            The same runs and fit.
        """
        return cls._from(*storage.load(Path(path)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the runs and the fit to one versioned file.

        A process from `FromResult` that contains a Python function is refused.

        Parameters
        ----------
        path : str or os.PathLike
            The file. One that exists is replaced.
        """
        storage.save(Path(path), self._named_runs(), self._process)

    def getInputSample(self) -> ot.Sample:
        """The inputs of the runs that the fit uses.

        Returns
        -------
        ot.Sample
            One row for each distinct point that did not fail.
        """
        x = exchange.sample(self._runs.x)
        x.setDescription(self.getInputDescription())
        return x

    def getOutputSample(self) -> ot.Sample:
        """The outputs of the runs that the fit uses.

        Returns
        -------
        ot.Sample
            One row for each of `getInputSample`. A repeated point has the mean of its outputs.
        """
        y = exchange.sample(self._runs.y)
        y.setDescription(self.getOutputDescription())
        return y

    def getDroppedIndices(self) -> ot.Indices:
        """The rows that were dropped as failed runs.

        Returns
        -------
        ot.Indices
            Their places in the samples given to the constructor, counted from 0.
        """
        return ot.Indices(self._runs.failed)

    def getQ2(self) -> float:
        """The share of the output's variance that leave-one-out predictions explain.

        Returns
        -------
        float
            At most 1. It describes the region of the runs, not the tails. A constant output gives 1.
        """
        y = self._runs.y
        return float(1 - np.mean((y - self._process.leave_one_out[0]) ** 2) / y.var()) if np.ptp(y) else 1.0

    def getLeaveOneOutPredictions(self) -> ot.Sample:
        """Each run's prediction from the others, at fixed hyperparameters.

        Returns
        -------
        ot.Sample
            One row for each of `getInputSample`.
        """
        return exchange.sample(self._process.leave_one_out[0])

    def getNoiseVariance(self) -> float:
        """The variance of the runs about the prediction that no further run would explain: the nugget.

        Returns
        -------
        float
            In the output's unit, squared. If it differs between runs, as with a logarithm of the output, its mean.
        """
        return float(self._process.noise.mean())

    def getConditionalVariance(self, points: Any) -> ot.Sample | float:
        """The variance of the prediction, without the nugget. With a logarithm of the output, it is to first order.

        Parameters
        ----------
        points : sequence of float, ot.Sample, array or data frame
            One point, or one row for each point.

        Returns
        -------
        float or ot.Sample
            The variance at the point, or one column of variances.
        """
        self._require_order(points)
        rows = checks.float_array(points, "the points")
        variance = self._process.variance(self._rows(np.atleast_2d(rows)))
        return float(variance[0]) if rows.ndim == 1 else exchange.sample(variance)

    def getWarnings(self) -> list[str]:
        """Reasons to distrust the surrogate. Every result computed on it repeats them.

        Returns
        -------
        list of str
            Dropped or suspect runs, and a Q² below 0.9.
        """
        return warning_texts(self.getDiagnostics())

    def getDiagnostics(self) -> list[Diagnostic]:
        """The warnings as objects, for a script to act on, and any notes.

        Returns
        -------
        list of diagnostics
            Each has a stable `code`, a `level`, a `message` and a `remedy`: see :doc:`/diagnostics`.
        """
        return self._runs.dropped_warnings() + self._fit_doubts()

    def getGaussianProcessResult(self) -> ot.GaussianProcessRegressionResult:
        """The same process as an OpenTURNS result.

        Returns
        -------
        ot.GaussianProcessRegressionResult
            It is built when first asked for.

        Raises
        ------
        ValueError
            If ``transform="auto"`` chose a logarithm or a linear trend.
        """
        if isinstance(self._process, TransformedProcess):
            raise ValueError(
                f"an OpenTURNS result cannot hold this surrogate, which has {self._describe_transform()}; "
                'fit it with transform="none"'
            )
        if isinstance(self._process, exchange.ForeignProcess):
            return self._process.result
        if self._result is None and isinstance(self._process, MaternProcess):
            self._result = exchange.to_result(self._process, self._runs.names, self._runs.output)
        return self._result

    def evaluateGrid(self, axes: Sequence[Any]) -> Array:
        """The predictions on a grid.

        Parameters
        ----------
        axes : sequence of sequences of float
            The values of each input. The grid may have 100,000,000 cells.

        Returns
        -------
        numpy.ndarray
            It has one axis for each input.
        """
        if len(axes) != self.getInputDimension():
            raise ValueError(f"a grid needs {self.getInputDimension()} axes, one for each input, not {len(axes)}")
        hidden.announce()
        vectors = [checks.finite_vector(axis, f"axis {i}") for i, axis in enumerate(axes)]
        shape = [vector.size for vector in vectors]
        if prod(shape) > MAXIMUM_GRID:
            raise ValueError(f"a grid of {prod(shape):,} cells is past the limit of {MAXIMUM_GRID:,}")
        return self._process.model(Budget(Limits())).grids([vector[None] for vector in vectors]).reshape(shape)

    def drawValidation(self) -> ot.Graph:
        """Draw the leave-one-out predictions against the runs.

        Returns
        -------
        ot.Graph
            One dot for each run, with Q² in the title.
        """
        y, name = self._runs.y, self.getOutputDescription()[0]
        graph = new_graph(f"Leave-one-out validation, Q² = {self.getQ2():.4f}", f"{name}, run", f"{name}, predicted")
        graph.add(curve([y.min(), y.max()], [y.min(), y.max()], "", GREY, "dashed"))
        graph.add(cloud(y, self._process.leave_one_out[0], "", BLUE))
        return graph

    def __repr__(self) -> str:
        parts = [f"{len(self._runs.y)} runs", f"{self.getInputDimension()} inputs", f"Q² = {self.getQ2():.4f}"]
        return printable(f"KrigingSurrogate({', '.join(filter(None, [*parts, self._describe_transform()]))})")

    __str__ = __repr__

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """OpenTURNS copies functions freely, and the fit never changes, so copies share it."""
        return copy.copy(self)

    @classmethod
    def _from(cls, runs: Runs, process: Process) -> Self:
        self = cls.__new__(cls)
        self._adopt(runs, process)
        return self

    def _adopt(self, runs: Runs, process: Process) -> None:
        ArrayFunction.__init__(self, runs.x.shape[1])
        self._runs, self._process = runs, process
        self.setInputDescription(runs.names)
        self.setOutputDescription([runs.output])

    def _named_runs(self) -> Runs:
        return replace(self._runs, names=list(self.getInputDescription()), output=self.getOutputDescription()[0])

    def _describe_transform(self) -> str:
        """Empty for the plain model."""
        if not isinstance(process := self._process, TransformedProcess):
            return ""
        names = [*self.getInputDescription(), "the output"]
        logged = list(compress(names, [*process.transforms.knees, process.transforms.output_knee]))
        parts = [f"logarithms of {', '.join(logged)}"] * bool(logged)
        return " and ".join(parts + ["a linear trend"] * isinstance(process.inner, TiltedProcess))

    def _fit_doubts(self) -> list[Diagnostic]:
        doubts, y = [], self._runs.y
        if self.getQ2() < LOW_Q2:
            doubts.append(catalogue.LOW_Q2(q2=self.getQ2(), least=LOW_Q2))
        if np.ptp(y) <= 1e-14 * np.abs(y).max():
            doubts.append(catalogue.CONSTANT_OUTPUT(value=float(y[0])))
        return doubts + self._runs.doubts

    def _refitted(self, x: Array, y: Array) -> Self:
        """A surrogate of these runs and some more, which may have failed. A user's becomes a product Matérn 5/2."""
        runs, fitted = self._runs_with(x, y), self._process.fitted
        start = fitted.hyper if isinstance(fitted, MaternProcess) else None
        return self._from(runs, _fitted(runs, bool(start and start.kernel.radial), start))

    def _runs_with(self, x: Array, y: Array) -> Runs:
        old = self._named_runs()
        new = clean_runs(np.vstack([old.x, x]), np.concatenate([old.y, y]), MAXIMUM_RUNS)
        return replace(old, x=new.x, y=new.y, failures=np.vstack([old.failures, new.failures]))

    def _evaluate(self, points: Array) -> Array:
        hidden.announce()
        return self._process.mean(points)

    def _gradient(self, point: Any) -> list[list[float]]:
        if isinstance(self._process, (MaternProcess, TransformedProcess)):
            return self._process.mean_slopes(np.array([point], dtype=float)).T.tolist()
        return np.array(self.getGaussianProcessResult().getMetaModel().gradient(point)).tolist()

    def _search_model(self, checked: Callable[[Array], Array], budget: Budget) -> Model:
        model = self._process.model(budget)
        return Model(checked, budget) if type(model) is Model else model


def _fitted(runs: Runs, radial: bool, start: Hyperparameters | None) -> Process:
    """Transforms are chosen afresh at each fit, as new runs lie in the tails, which tell the most."""
    if runs.transform == "auto":
        return fit_best(runs.x, runs.y, radial)
    return MaternProcess(runs.x, runs.y, fit(runs.x, runs.y, radial, start))
