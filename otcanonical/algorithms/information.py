"""The value of information: which input is worth measuring."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import openturns as ot

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.controls import Followed
from otcanonical.algorithms.result import Tables
from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import JSON, Array
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import Nominal
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.known import Known
from otcanonical.classes.marginal import Marginal
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic, labelled
from otcanonical.display import Rows
from otcanonical.plots import BLUE, ORANGE, Graphs, bars, label_bars, new_graph
from otcanonical.problem.model import ModelError
from otcanonical.results import AnyResult
from otcanonical.runnable import Runnable

_COLUMNS = ["next moment", "nominal distribution"]


class InformationValueResult(AnyResult):
    """How far the robust value would recede with more knowledge of each input. NaN: it does not apply.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, []), otc.MomentClass(0, 1, [])])
    >>> algo = otc.RobustExpectationAlgorithm(ot.SymbolicFunction(["a", "b"], ["a + 3 * b"]), inputs)
    >>> information = otc.InformationValueAlgorithm(algo)
    >>> information.run()
    >>> print(information.getResult().getRanking())
    [1,0]
    """

    def __init__(self, base: ValueResult, values: Array, dependent: float, diagnostics: list[Diagnostic]) -> None:
        """`values` is (inputs, 2), and `dependent` the value with any dependence."""
        self._base, self._names, self._diagnostics = base, Inputs(base._inputs).names, diagnostics
        self._minimise = base._outcomes[0].risk.minimise
        falls = base._outcomes[0].value - values
        self._gains = -falls if self._minimise else falls
        self._independence = (dependent - base._outcomes[0].value) * (-1 if self._minimise else 1)

    def getBaseResult(self) -> ValueResult:
        """The algorithm's result with present knowledge.

        Returns
        -------
        result
            Of the algorithm's own kind. The gains are measured from its value.
        """
        return self._base

    def getNextMomentGains(self) -> ot.Point:
        """How far the value falls, or a minimum rises, once an input's next moment is known.

        Returns
        -------
        ot.Point
            One gain for each input, in the value's unit, or NaN if the input can take no further moment. A gain carries
            the error of two searches, so one near zero may be slightly negative.
        """
        return ot.Point(np.ascontiguousarray(self._gains[:, 0]))

    def getDistributionGains(self) -> ot.Point:
        """How far the value falls, or a minimum rises, once an input is known to follow its nominal law.

        Returns
        -------
        ot.Point
            One gain for each input, in the value's unit. It is NaN if the input has no nominal law, is known already or
            is in a dependent group, or if a warning says that no value is given.
        """
        return ot.Point(np.ascontiguousarray(self._gains[:, 1]))

    def getIndependenceGain(self) -> float:
        """What the assumption of independence is worth: how much more extreme the value is with any dependence.

        Unimodal and contaminated inputs stay independent, and so do known continuous ones that are in no group.

        Returns
        -------
        float
            In the value's unit. It is NaN for a Sobol' index, if no further inputs can be made dependent, or if a
            warning says that no value is given.
        """
        return self._independence

    def getRanking(self) -> ot.Indices:
        """The inputs in order of what is gained by measuring them.

        Returns
        -------
        ot.Indices
            Their places, counted from 0, by the greater of their two gains, the greatest first. NaN counts as 0.
        """
        return ot.Indices(np.argsort(-np.nan_to_num(self._gains).max(axis=1), kind="stable").tolist())

    def draw(self) -> ot.Graph:
        """Draw the gains.

        Returns
        -------
        ot.Graph
            Each input's bars, by rank. A negative gain is drawn as 0.
        """
        title = "Value of information" + f" (independence is worth {self._independence:.3g})" * (
            self._independence >= 0
        )
        graph = new_graph(title, f"{'rise' if self._minimise else 'fall'} of the robust value", "rank", "upper right")
        order = list(self.getRanking())
        gains, ranks = np.nan_to_num(self._gains[order]), np.arange(1, len(order) + 1)
        for k, (offset, colour) in enumerate([(-0.18, BLUE), (0.18, ORANGE)]):
            if np.isfinite(self._gains[:, k]).any():
                graph.add(bars(ranks + offset, np.maximum(gains[:, k], 0), 0.34, f"{_COLUMNS[k]} known", colour))
        label_bars(graph, ranks, gains.max(axis=1), [self._names[i] for i in order])
        return graph

    def _rows(self) -> Rows:
        return self._findings() + labelled(self._diagnostics)

    def _findings(self) -> Rows:
        rows = self._base._estimates()[:1]
        for i in self.getRanking():
            pairs = zip(self._gains[i], _COLUMNS, strict=True)
            known = [f"{gain:.4g} with its {what}" for gain, what in pairs if not np.isnan(gain)]
            rows.append((self._names[i], "gains " + ", ".join(known) if known else "nothing more to learn"))
        if not np.isnan(self._independence):
            rows.append(("Independence", f"is worth {self._independence:.4g}: the value is that much worse without it"))
        return rows

    def _headline(self) -> str:
        return f"measure {self._names[self.getRanking()[0]]} first"

    def _entry(self) -> JSON:
        return self._base._entry() | self._record()

    def _record(self) -> JSON:
        gains = [[None if np.isnan(gain) else gain for gain in row] for row in self._gains.tolist()]
        pairs = zip(self._names, gains, strict=True)
        return {
            "information": [{"name": name, "next_moment": a, "distribution": b} for name, (a, b) in pairs],
            "independence": None if np.isnan(self._independence) else self._independence,
        }

    def _tables(self) -> Tables:
        return {"information": (self._names, self._gains.T)}

    def _graphs(self) -> Graphs:
        return {"information": self.draw()}


class InformationValueAlgorithm(Followed, Runnable[InformationValueResult]):
    """Reruns an algorithm with more knowledge of one input at a time, to say what to go and measure.

    A run gives an `InformationValueResult`. It takes the algorithm's seed, solver, executor and limits, which apply to
    each of its searches.

    Parameters
    ----------
    algorithm : robust algorithm
        Any but an envelope. It need not have been run.
    nominal : ot.Distribution or list, optional
        What the measurements are expected to show: a joint law, or a law or None for each input. The default is the law
        given to `AdmissibleSet.FromDistribution`, if any. After exact moments alone, the next one takes the same
        relative place in its range as the nominal law's does; in other classes, it takes the law's own value where that
        fits. With no nominal law, it takes the middle of its range.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, [0.5])])
    >>> algo = otc.RobustExpectationAlgorithm(ot.SymbolicFunction("x", "x^2"), inputs)
    >>> information = otc.InformationValueAlgorithm(algo, ot.Uniform(0, 1))
    >>> information.run()
    >>> print(information.getResult().getNextMomentGains())
    [0.166667]
    """

    def __init__(self, algorithm: RobustAlgorithm[Any], nominal: Nominal | None = None) -> None:
        if not isinstance(algorithm, ValueAlgorithm):
            raise ValueError("the value of information needs an algorithm with one value, such as a quantile")
        self._algorithm, inputs = algorithm, algorithm.getAdmissibleSet()
        remembered = [one and one.law for one in Inputs(inputs).nominal]
        laws = remembered if nominal is None else Inputs(inputs).laws(nominal, "the nominal distribution")
        self._misfits: list[Diagnostic] = []
        self._refined: list[list[Marginal | None]] = []
        grouped = {i for group in Inputs(inputs).groups for i in group.block.inputs}
        for i, (one, law) in enumerate(zip(Inputs(inputs), laws, strict=True)):
            known = None if law is None or one.is_known else Known(law)
            if known and not one.resembles(law):
                self._misfits.append(catalogue.GAIN_MISFIT(name=one.name))
            self._refined.append([one.with_next_moment(law), None if i in grouped else known])

    def _execute(self, base: ValueResult | None = None) -> None:
        inputs = self._algorithm.getAdmissibleSet()
        base = base or self._solve(self._algorithm._variant(), lambda percent: None, with_errors=True)
        values, dependent = np.full((len(self._refined), 2), np.nan), np.nan
        diagnostics, steps = [*self._misfits, *base.getDiagnostics()], values.size + 1

        def value_with(change: str, changed: Callable[[], AdmissibleSet | None], step: int) -> float:
            """NaN if the change does not apply, or cannot go with the rest of what is known."""
            try:
                if not (other := changed()):
                    return np.nan
                variant = self._algorithm._variant(inputs=other)
                result = self._solve(variant, partial(self._report, step, steps), with_errors=False)
            except ModelError:
                raise
            except ValueError as error:
                diagnostics.append(replace(catalogue.GAIN_MISSING(cause=str(error)), rerun=change))
                return np.nan
            new = [diagnostic for diagnostic in result.getDiagnostics() if diagnostic not in base.getDiagnostics()]
            diagnostics.extend(replace(diagnostic, rerun=change) for diagnostic in new)
            return result._outcomes[0].value

        for step, (i, k) in enumerate(np.ndindex(values.shape)):
            if marginal := self._refined[i][k]:
                change = f"With the {_COLUMNS[k]} of {Inputs(inputs).names[i]} known"
                values[i, k] = value_with(change, partial(Inputs(inputs).replaced, i, marginal), step)
        if not self._algorithm._risk.reads_inputs:
            dependent = value_with("With any dependence", Inputs(inputs).with_any_dependence, values.size)
        self._result = InformationValueResult(base, values, dependent, diagnostics)

    def _solve(self, variant: ValueAlgorithm[Any], report: Callable[[float], None], with_errors: bool) -> ValueResult:
        variant.setProgressCallback(report)
        variant._execute(with_errors)
        return variant.getResult()

    def _report(self, step: int, steps: int, percent: float) -> None:
        if self._limits.progress:
            self._limits.progress((100 * step + percent) / steps)
