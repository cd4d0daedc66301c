"""The lowest and the highest CDF of the output."""

from collections.abc import Sequence

import numpy as np
import openturns as ot

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.result import RobustResult, Tables
from otcanonical.arrays import JSON, Array
from otcanonical.classes import checks, distributions
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import AnyFunction, Distribution, Numbers
from otcanonical.display import Rows
from otcanonical.plots import BLUE, GREY, RED, Graphs, curve, new_graph, stairs
from otcanonical.problem.functionals.tails import Probability, Quantile
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import Limits
from otcanonical.problem.population import Population
from otcanonical.search.run import Outcome, Run
from otcanonical.search.solve import Task

DEFAULT_THRESHOLDS = 25
MAXIMUM_THRESHOLDS = 2000
#: The default thresholds span these.
ENDS = Quantile(0.01, minimise=True), Quantile(0.99)


class CDFEnvelopeResult(RobustResult):
    """The extreme values of P(output ≤ threshold) that were found.

    Each is attained, so the true envelope may be wider.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> algo = otc.CDFEnvelopeAlgorithm(ot.SymbolicFunction("x", "x"), inputs, [2.0, 4.0, 8.0])
    >>> algo.run()
    >>> algo.getResult().computeQuantile(0.7)
    4.0
    """

    def __init__(self, inputs: AdmissibleSet, run: Run, outcomes: Sequence[Outcome], thresholds: Array) -> None:
        super().__init__(inputs, run, outcomes)
        self._thresholds = thresholds
        self._lower, self._upper = self._outcomes[: thresholds.size], self._outcomes[thresholds.size :]
        self._prefers_upper = False

    def getThresholds(self) -> ot.Point:
        """The thresholds.

        Returns
        -------
        ot.Point
            In increasing order.
        """
        return ot.Point(self._thresholds)

    def getLowerCDF(self) -> ot.Point:
        """The least P(output ≤ threshold) found: the side that high quantiles come from.

        Returns
        -------
        ot.Point
            One value for each threshold. They never fall.
        """
        # Every distribution was tried at every threshold, so only rounding or sampling could make it fall.
        return ot.Point(np.minimum.accumulate([outcome.value for outcome in self._lower[::-1]])[::-1].copy())

    def getUpperCDF(self) -> ot.Point:
        """The greatest P(output ≤ threshold) found.

        Returns
        -------
        ot.Point
            One value for each threshold. They never fall.
        """
        return ot.Point(
            np.maximum.accumulate(np.maximum([outcome.value for outcome in self._upper], self.getLowerCDF()))
        )

    def getExtremalDistribution(self, index: int, upper: bool | None = None) -> ot.Distribution:
        """A distribution that attains the lower or the upper CDF at one threshold.

        Parameters
        ----------
        index : int
            The threshold's place in `getThresholds`. A negative one counts from the end.
        upper : bool, optional
            Whether to take the upper CDF. The default is the lower, unless the algorithm was set to minimise.

        Returns
        -------
        ot.Distribution
            The joint law of the inputs. In general, it attains the envelope at that threshold only.
        """
        return self._distribution(self._outcomes[self._position(index, upper)])

    def getConfidenceInterval(self, index: int, level: float = 0.95, upper: bool | None = None) -> ot.Interval:
        """The sampling error of one value of the envelope.

        Parameters
        ----------
        index : int
            The threshold's place in `getThresholds`. A negative one counts from the end.
        level : float, default 0.95
            The confidence level, strictly between 0 and 1.
        upper : bool, optional
            Whether to take the upper CDF. The default is the lower, unless the algorithm was set to minimise.

        Returns
        -------
        ot.Interval
            It has no width if the value is exact. It does not cover an optimum that the search missed.
        """
        return ot.Interval(*self._confidence(self._outcomes[self._position(index, upper)], level))

    def getSurrogateInterval(self, index: int, upper: bool | None = None) -> ot.Interval:
        """Where one value of the envelope lies if the code stays within the surrogate's error band.

        Parameters
        ----------
        index : int
            The threshold's place in `getThresholds`. A negative one counts from the end.
        upper : bool, optional
            Whether to take the upper CDF. The default is the lower, unless the algorithm was set to minimise.

        Returns
        -------
        ot.Interval
            It does not cover a kernel or a trend that is wrong for the code, nor an optimum that the search missed.

        Raises
        ------
        ValueError
            If the model was not a `KrigingSurrogate`.
        """
        return self._surrogate_interval(self._position(index, upper))

    def _position(self, index: int | None, upper: bool | None) -> int:
        size = self._thresholds.size
        if not isinstance(index, (int, np.integer)) or not -size <= index < size:
            raise ValueError(f"the threshold's index must be a whole number from 0 to {size - 1}, not {index!r}")
        return int(index % size) + size * (self._prefers_upper if upper is None else upper)

    def computeQuantile(self, alpha: float) -> float:
        """The quantile of the lower CDF, which by duality stands for the greatest quantile.

        It is rounded up to a threshold; `RobustQuantileAlgorithm` finds it without that step.

        Parameters
        ----------
        alpha : float
            The level, strictly between 0 and 1.

        Returns
        -------
        float
            The first threshold at which the lower CDF reaches `alpha`. It is no proved bound.

        Raises
        ------
        ValueError
            If the lower CDF stays below `alpha` at every threshold.
        """
        reached = np.array(self.getLowerCDF()) >= checks.probability_level(alpha, "the level alpha")
        if not reached.any():
            raise ValueError(f"the lower CDF stays below {alpha} up to {self._thresholds[-1]}; add higher thresholds")
        return float(self._thresholds[reached.argmax()])

    def draw(self, nominal: Distribution | Numbers | None = None) -> ot.Graph:
        """Draw the envelope.

        Parameters
        ----------
        nominal : ot.Distribution or sequence of float, optional
            A law or a sample of the output, whose CDF is drawn too.

        Returns
        -------
        ot.Graph
            The lower and the upper CDF and, on a surrogate, the outer ends of their surrogate intervals.
            Between thresholds, each curve takes the outer of its two values, as nothing closer is known.
        """
        graph = new_graph("Envelope of the CDF", self._output_title, "P(output ≤ threshold)", "lower right")
        graph.add(curve(*stairs(self._thresholds, self.getUpperCDF(), upper=True), "highest CDF", BLUE))
        if nominal is not None:
            fine = np.linspace(self._thresholds[0], self._thresholds[-1], 300)
            graph.add(curve(fine, _cdf(nominal, fine), "nominal CDF", GREY, "dashed"))
        graph.add(curve(*stairs(self._thresholds, self.getLowerCDF(), upper=False), "lowest CDF", RED))
        if self._errors:
            lowest, highest = self._widened()
            graph.add(curve(*stairs(self._thresholds, lowest, upper=False), "with surrogate error", RED, "dotted"))
            graph.add(curve(*stairs(self._thresholds, highest, upper=True), "", BLUE, "dotted"))
        return graph

    def _widened(self) -> tuple[list[float], list[float]]:
        """The outer ends of the surrogate intervals."""
        size = self._thresholds.size
        return [error.low for error in self._errors[:size]], [error.high for error in self._errors[size:]]

    def _headline(self) -> str:
        return f"envelope of the CDF from {self._thresholds[0]:.6g} to {self._thresholds[-1]:.6g}"

    def _values(self) -> JSON:
        size = self._thresholds.size
        measures = [self._measure_record(outcome) for outcome in self._outcomes]
        values = {
            "thresholds": self._thresholds.tolist(),
            "value": list(self.getLowerCDF()),
            "extremal_distribution": measures[:size],
            "upper_value": list(self.getUpperCDF()),
            "upper_extremal_distribution": measures[size:],
        }
        if self._outcomes[0].estimate:
            sampling = [list(self._confidence(outcome, 0.95)) for outcome in self._outcomes]
            values |= {"confidence_interval": sampling[:size], "upper_confidence_interval": sampling[size:]}
        if intervals := [[error.low, error.high] for error in self._errors]:
            values |= {"surrogate_interval": intervals[:size], "upper_surrogate_interval": intervals[size:]}
        return values

    def _tables(self) -> Tables:
        columns = [self._thresholds, self.getLowerCDF(), self.getUpperCDF()]
        return {"envelope": (["threshold", "lower CDF", "upper CDF"], np.column_stack(columns))}

    def _graphs(self) -> Graphs:
        return {"envelope": self.draw()}

    def _findings(self) -> Rows:
        texts = [f"from {a:.6g} to {b:.6g}" for a, b in zip(self.getLowerCDF(), self.getUpperCDF(), strict=True)]
        for k, (low, high) in enumerate(zip(*self._widened(), strict=True)):
            texts[k] += f" (with surrogate error, {low:.4g} to {high:.4g})"
        return [(f"P(output ≤ {threshold:.7g})", text) for threshold, text in zip(self._thresholds, texts, strict=True)]


def _cdf(nominal: Distribution | Numbers, thresholds: Array) -> Array:
    if isinstance(nominal, (ot.Distribution, ot.DistributionImplementation)):
        distribution = distributions.as_distribution(nominal, 1, "the nominal distribution of the output")
        return np.array(distribution.computeCDF(ot.Sample(thresholds[:, None])))[:, 0]
    sample = np.sort(checks.finite_vector(nominal, "the nominal sample of the output"))
    return np.searchsorted(sample, thresholds, side="right") / sample.size


class CDFEnvelopeAlgorithm(RobustAlgorithm[CDFEnvelopeResult]):
    """The least and the greatest P(output ≤ threshold), at several thresholds.

    A run gives a `CDFEnvelopeResult`.

    Parameters
    ----------
    model : OpenTURNS function
        It has one output, which must be finite everywhere within the bounds.
    inputs : AdmissibleSet
        What is known of the model's inputs, in their order.
    thresholds : sequence of float, optional
        At most 2,000 finite values, which are sorted. By default, 25 that reach a little beyond the least 1 % quantile
        and the greatest 99 % quantile, in equal steps. For an output that spans decades, give your own.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> algo = otc.CDFEnvelopeAlgorithm(ot.SymbolicFunction("x", "x"), inputs, [2.0, 4.0])
    >>> algo.run()
    >>> print(algo.getResult().getLowerCDF())
    [0.5,0.75]
    """

    _kind = "envelope"

    def __init__(self, model: AnyFunction, inputs: AdmissibleSet, thresholds: Numbers | None = None) -> None:
        super().__init__(model, inputs)
        self._thresholds = None if thresholds is None else np.sort(checks.finite_vector(thresholds, "the thresholds"))
        if self._thresholds is not None and self._thresholds.size > MAXIMUM_THRESHOLDS:
            raise ValueError(
                f"{self._thresholds.size} thresholds is past the limit of {MAXIMUM_THRESHOLDS}; give fewer"
            )

    def _conclude(self, grid: Integrator, warm_start: Sequence[Population]) -> tuple[CDFEnvelopeResult, Run]:
        first, thresholds = None, self._thresholds
        if thresholds is None:
            first = self._solve(Task(grid, ENDS), warm_start, share=0.05)
            thresholds = _span(first)
        risks = [
            Probability(float(threshold), above=False, strict=False, minimise=lower)
            for lower in (True, False)
            for threshold in thresholds
        ]
        run = self._solve(Task(grid, list(dict.fromkeys(risks))), first or warm_start)
        result = CDFEnvelopeResult(self._setting.inputs, run, [run.outcome(risk) for risk in risks], thresholds)
        result._prefers_upper = self._minimise
        return result, run

    def _question_settings(self) -> JSON:
        return {"thresholds": None if self._thresholds is None else self._thresholds.tolist()}

    def _estimates(self) -> int:
        return 2 * (DEFAULT_THRESHOLDS + 1 if self._thresholds is None else self._thresholds.size)

    def _expected_calls(self) -> float:
        grid = self._setting.grid(Limits())
        return min(self._estimates() * self._solver._settings.shared().expected_calls(grid), self._limits.calls)


def _span(run: Run) -> Array:
    low, high = (run.outcome(end).value for end in ENDS)
    margin = 0.02 * ((high - low) or abs(high) or 1.0)
    return np.linspace(low - margin, high + margin, DEFAULT_THRESHOLDS)
