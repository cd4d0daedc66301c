"""The design that was chosen, and how it fares against each limit."""

from typing import NamedTuple

import numpy as np
import openturns as ot

from otcanonical.algorithms.design.variables import Variables
from otcanonical.algorithms.question import Question
from otcanonical.algorithms.result import Tables
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import JSON, Array
from otcanonical.assessment.verdict import Verdict, direction, reach_without_proof
from otcanonical.classes import checks
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic, labelled, unique
from otcanonical.display import Rows
from otcanonical.plots import BLUE, GREY, RED, Graphs, bars, cloud, curve, label_bars, new_graph
from otcanonical.results import AnyResult
from otcanonical.search.run import CONVERGED

#: A probability's limit would be lost on an even axis if the curve went this many times higher. A logarithmic axis
#: then goes as far below the limit.
DECADES = 30.0


class Checked(NamedTuple):
    """The full search of a requirement at the design, or with no limit that of the cost."""

    label: str
    result: ValueResult
    limit: float | None
    #: With one variable: some of its values and the worst case at each, of shape (points, 2).
    curve: Array | None = None

    @property
    def verdict(self) -> Verdict | None:
        return None if self.limit is None else self.result._verdict(self.limit)

    @property
    def room(self) -> float:
        """How far the value is on the safe side of its limit."""
        sign = self.result._outcomes[0].risk.direction
        return np.inf if self.limit is None else sign * self.limit - self.result._score


class RobustDesignResult(AnyResult):
    """The best design found, with a full search of each requirement at that design.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1]), 0.0])
    >>> failure = otc.RobustProbabilityAlgorithm(ot.SymbolicFunction(["x", "h"], ["x - h"]), inputs, ">", 0.0)
    >>> design = otc.RobustDesignAlgorithm(ot.SymbolicFunction("h", "h"), [(failure, 0.25)], {"h": (1, 8)})
    >>> design.run()
    >>> design.getResult().getVerdicts()
    ['met']
    """

    _remark = "The design is the best that was found. A better one may exist, and each verdict is for this one alone."

    def __init__(
        self,
        variables: Variables,
        design: Array,
        cost: float | None,
        checks: list[Checked],
        stop_reason: str,
        calls: int,
    ) -> None:
        """`cost` is None if it is a worst case, which is then the last check."""
        self._variables, self._design, self._checks = variables, design, checks
        self._cost = checks[-1].result._value if cost is None else cost
        self._stop_reason, self._calls = stop_reason, calls
        self._diagnostics = self._own_diagnostics()
        self._diagnostics += unique(found for own in checks for found in own.result.getDiagnostics())

    def getOptimalPoint(self) -> ot.Point:
        """The design.

        Returns
        -------
        ot.Point
            A value for each variable, in the order in which they were given. **If no design passes, it is the one
            that comes nearest**: a warning then says so, and so does `getVerdicts`.
        """
        return ot.Point(self._design)

    def getOptimalValue(self) -> ot.Point:
        """The design's cost.

        Returns
        -------
        ot.Point
            Of dimension 1. For a cost that is an algorithm, it is that algorithm's value.
        """
        return ot.Point([self._cost])

    def getResults(self) -> list[ValueResult]:
        """The full search of each algorithm at the design.

        Returns
        -------
        list of results
            One for each requirement, in their order, and then one for the cost if that is an algorithm. Each is of its
            algorithm's own kind, with its extremal distribution and the reasons for its verdict.
        """
        return [own.result for own in self._checks]

    def getVerdicts(self) -> list[str]:
        """Whether the design meets each requirement.

        Returns
        -------
        list of str
            "met", "violated" or "undecided" for each, on its algorithm's own basis: see :doc:`/design`.
        """
        return [verdict.word for own in self._checks if (verdict := own.verdict)]

    def getCallsNumber(self) -> int:
        """The cost of the run.

        Returns
        -------
        int
            The points given to all the models. Those that assess a surrogate's error are not counted.
        """
        return self._calls

    def getStopReason(self) -> str:
        """Why the design was improved no further.

        Returns
        -------
        str
            "converged", "iteration limit", "call budget", "time budget" or "stop callback".
        """
        return self._stop_reason

    def draw(self, index: int = 0) -> ot.Graph:
        """Draw the design.

        Parameters
        ----------
        index : int, default 0
            With one variable: which worst case to draw, by its place in `getResults`.

        Returns
        -------
        ot.Graph
            With one variable, that worst case against the variable, with its limit. With several, or after a limit
            stopped the run, the place of each variable in its range.
        """
        own = self._checks[checks.whole_number(index, "the index", 0, len(self._checks) - 1)]
        return self._draw_places() if own.curve is None else self._draw_curve(own, own.curve)

    @property
    def _passes(self) -> bool:
        """Whether every value found is within its limit."""
        return all(own.room >= 0 for own in self._checks)

    def _stop_early(self, reason: str) -> None:
        self._stop_reason = reason
        self._diagnostics.append(catalogue.DESIGN_STOPPED(reason=reason))

    def _own_diagnostics(self) -> list[Diagnostic]:
        variables, found = self._variables, []
        if self._stop_reason != CONVERGED:
            found.append(catalogue.DESIGN_STOPPED(reason=self._stop_reason))
        failing = [own.label for own in self._checks if own.room < 0]
        unclear = [own.label for own in self._checks if own.room <= reach_without_proof(own.result._evidence(0))]
        if failing:
            found.append(catalogue.NO_DESIGN_PASSES(design=variables.describe(self._design), requirements=failing))
        elif unclear:
            found.append(catalogue.NO_DESIGN_CLEARS(design=variables.describe(self._design), requirements=unclear))
        is_at_end = (self._design == variables.lower) | (self._design == variables.upper)
        if names := [name for name, is_there in zip(variables.names, is_at_end, strict=True) if is_there]:
            found.append(catalogue.DESIGN_AT_END(names=names))
        return found

    def _draw_curve(self, own: Checked, points: Array) -> ot.Graph:
        (x, values), result, chosen = points.T, own.result, self._design[0]
        risk = result._outcomes[0].risk
        graph = new_graph("", self._variables.names[0], f"{'least' if risk.minimise else 'greatest'} {risk}")
        floor = -np.inf
        if risk.event and own.limit and values.max() > DECADES * own.limit:
            floor = own.limit / DECADES
            graph.setLogScale(ot.GraphImplementation.LOGY)
        graph.add(curve(x, np.maximum(values, floor), "worst case found", BLUE))
        if own.limit is not None:
            graph.add(curve(x[[0, -1]], [own.limit] * 2, "limit", RED, "dashed"))
        for error in result._errors:
            graph.add(curve([chosen] * 2, np.maximum([error.low, error.high], floor), "with surrogate error", GREY))
        legend = "design" if self._passes else "nearest design"
        graph.add(cloud([chosen], [max(result._value, floor)], legend, GREY, "fcircle"))
        graph.setLegendPosition("upper right")
        return graph

    def _draw_places(self) -> ot.Graph:
        variables = self._variables
        graph = new_graph("The design" if self._passes else "The nearest design", "place in its range, from 0 to 1", "")
        heights, shares = np.arange(self._design.size, 0, -1.0), variables.shares(self._design)
        graph.add(bars(heights, np.ones(heights.size), 0.5, "", BLUE + "30"))
        graph.add(bars(heights, shares, 0.5, "", BLUE))
        labels = [f"{name} = {value:.15g}" for name, value in zip(variables.names, self._design, strict=True)]
        label_bars(graph, heights, np.ones(heights.size), labels)
        return graph

    def _findings(self) -> Rows:
        rows = [("Design" if self._passes else "Nearest design", self._variables.describe(self._design))]
        if self._checks[-1].limit is not None:
            rows.append(("Cost", f"{self._cost:.7g}"))
        for own in self._checks:
            (quantity, value), *errors = own.result._estimates()
            texts = [f"{quantity[0].lower()}{quantity[1:]} is {value}", *(f"{a.lower()} {b}" for a, b in errors)]
            if verdict := own.verdict:
                texts.append(f"limit {direction(verdict.minimise)} {verdict.limit:.15g}: {verdict.label}")
            rows.append((own.label.capitalize(), "; ".join(texts)))
            rows += [("Why", text) for text in verdict.texts] if verdict else []
        return rows

    def _rows(self) -> Rows:
        search = f"{self._stop_reason}; {self._checks[0].result._calls_text(self._calls)}"
        return [*self._findings(), ("Search", search), *labelled(self._diagnostics)]

    def _entry(self) -> JSON:
        """In a study, each check is an analysis with its own entry."""
        last = self._checks[-1]
        is_maximised = last.limit is None and last.result._outcomes[0].risk.minimise
        entry = Question("design", {}, not is_maximised, None).record() | {"extremal_distribution": None}
        entries = [own.result.asDict(own.limit) | {"name": own.label} for own in self._checks]
        requirements = [own.label for own in self._checks if own.limit is not None]
        return entry | self._record() | {"requirements": requirements, "analyses": entries}

    def _record(self) -> JSON:
        results = self.getResults()
        early = [result.getStopReason() for result in results if result.isStoppedEarly()]
        stop_reason = early[0] if early and self._stop_reason == CONVERGED else self._stop_reason
        return {
            "value": self._cost,
            "design": dict(zip(self._variables.names, self._design.tolist(), strict=True)),
            "passes": self._passes,
            "stopped_early": stop_reason != CONVERGED,
            "stop_reason": stop_reason,
            "calls": self._calls,
            "assumptions": list(dict.fromkeys(text for result in results for text in result.getAssumptions())),
        }

    def _tables(self) -> Tables:
        tables: Tables = {"design": (self._variables.names, [self._design])}
        for number, own in enumerate(self._checks, 1):
            if own.curve is not None:
                tables[f"curve-{number}"] = [self._variables.names[0], "worst case"], own.curve
        return tables

    def _graphs(self) -> Graphs:
        count = 1 if self._checks[0].curve is None else len(self._checks)
        return {f"design-{index + 1}": self.draw(index) for index in range(count)}
