"""How much each stated number matters, and its tornado plot."""

from dataclasses import dataclass
from math import isnan, nan

import numpy as np
import openturns as ot

from otcanonical.algorithms.margins import Margin
from otcanonical.algorithms.result import Tables
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import JSON
from otcanonical.classes.loosening import Move, subject
from otcanonical.diagnostics.diagnostic import Diagnostic, labelled
from otcanonical.display import Rows
from otcanonical.plots import BLUE, ORANGE, Graphs, bars, label_bars, new_graph
from otcanonical.results import AnyResult

#: A plot with more bars would not be legible.
MOST_BARS = 15


@dataclass(frozen=True)
class Effect:
    """What one move does. If it has no value, the change is NaN, and `obstacle` says why."""

    move: Move
    change: float = nan
    result: ValueResult | None = None
    obstacle: Diagnostic | None = None
    margin: Margin | None = None
    is_past_runs: bool = False

    @property
    def label(self) -> str:
        return f"{self.move.key[0]}: {subject(self.move.fact)}"

    def record(self) -> JSON:
        (name, fact), move = self.move.key, self.move
        record = {"name": name, "fact": fact, "stated": move.stated, "moved": move.number(1.0)}
        record |= {"change": None if isnan(self.change) else self.change, "past_runs": self.is_past_runs}
        if self.margin:
            record |= {"holds_to": self.margin.reached, "violated_beyond": self.margin.is_violated_beyond}
        return record

    def describe(self) -> str:
        move = self.move
        outcome = "no value" if isnan(self.change) else f"worse by {self.change:.4g}"
        text = f"{outcome} if it goes from {move.stated:.7g} to {move.number(1.0):.7g}"
        if self.margin:
            reached = f"{self.margin.reached:.7g}"
            if self.margin.is_violated_beyond:
                text += f"; the value, with any errors, passes the limit beyond about {reached}"
            else:
                text += f"; no violation was found as far as {reached}"
        return f"{text} (beyond the runs)" if self.is_past_runs else text


class AssumptionSensitivityResult(AnyResult):
    """How much worse the value gets when each stated number is loosened, with all the others as they were stated.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, []), otc.MomentClass(0, 1, [])])
    >>> algo = otc.RobustExpectationAlgorithm(ot.SymbolicFunction(["a", "b"], ["a - 3 * b"]), inputs)
    >>> sensitivity = otc.AssumptionSensitivityAlgorithm(algo)
    >>> sensitivity.run()
    >>> list(sensitivity.getResult().getChanges())[:2]
    [('b', 'lower'), ('a', 'upper')]
    """

    _remark = "Each change is attained, with one number moved at a time. The true one may be greater."

    def __init__(
        self,
        base: ValueResult,
        effects: list[Effect],
        share: float,
        limit: float | None,
        notes: list[Diagnostic],
        calls: int,
    ) -> None:
        self._base, self._effects, self._share, self._limit, self._calls = base, effects, share, limit, calls
        self._diagnostics = [*base.getDiagnostics(), *notes]
        #: A change is the difference of two values, so a smaller one than this tells nothing.
        self._noise = base._resolution + max(
            (base._sampling_error + effect.result._sampling_error for effect in effects if effect.result), default=0.0
        )

    def getBaseResult(self) -> ValueResult:
        """The algorithm's result with the numbers as they were stated.

        Returns
        -------
        result
            Of the algorithm's own kind. The changes are measured from its value.
        """
        return self._base

    def getChanges(self) -> dict[tuple[str, str], float]:
        """How much worse the value gets when each number moves to its worse side.

        Returns
        -------
        dict
            From (input's name, fact) to the change, in the value's unit, with the greatest first. A fact is "lower",
            "upper", "mean", "deviation", or one such as "quantile 0.95" or "correlation with Ks". A change is never
            negative. It is NaN if the move leaves no distribution, or if the model fails there: a warning says which.
        """
        return {effect.move.key: effect.change for effect in self._effects}

    def getMargins(self) -> dict[tuple[str, str], float]:
        """How far each of the leading numbers can move, alone, before the limit is violated.

        Returns
        -------
        dict
            From (input's name, fact) to the longest move that was found to keep the limit, in the number's unit and
            negative if it is downwards. If no move violates the limit, that is the longest one tried, and the printed
            result says so. The dict is empty if `setLimit` was not called, or if the limit leaves no room.
        """
        return {own.move.key: own.margin.distance for own in self._effects if own.margin}

    def getCallsNumber(self) -> int:
        """The cost of the run.

        Returns
        -------
        int
            The points given to the model by all the searches, the first included.
        """
        return self._calls

    def draw(self) -> ot.Graph:
        """Draw the tornado plot.

        Returns
        -------
        ot.Graph
            A bar for each of the 15 greatest changes, the greatest on top. A move that has no value has a label alone.
        """
        shown = [effect for effect in self._effects if not effect.change <= self._noise][:MOST_BARS]
        shown = shown or self._effects[:MOST_BARS]
        way = "fall" if self._base._outcomes[0].risk.minimise else "rise"
        title = f"Each stated number loosened by {100 * self._share:.3g} %"
        graph = new_graph(title, f"{way} of the robust value", "", "lower right")
        heights, changes = np.arange(len(shown), 0, -1.0), np.nan_to_num([effect.change for effect in shown])
        is_past = np.array([effect.is_past_runs for effect in shown])
        for chosen, legend, colour in [(~is_past, "", BLUE), (is_past, "beyond the surrogate's runs", ORANGE)]:
            if chosen.any():
                graph.add(bars(heights[chosen], changes[chosen], 0.7, legend, colour))
        labels = [f"{effect.label} (no value)" if isnan(effect.change) else effect.label for effect in shown]
        label_bars(graph, heights, changes, labels)
        return graph

    def _rows(self) -> Rows:
        return self._findings() + labelled(self._diagnostics)

    def _findings(self) -> Rows:
        rows = [(effect.label, effect.describe()) for effect in self._effects]
        noise = f"changes under {self._noise:.1g} are within the searches' own error"
        return [*self._base._estimates()[:1], *rows, ("Search", f"{self._base._calls_text(self._calls)}; {noise}")]

    def _entry(self) -> JSON:
        return self._base.asDict(self._limit) | self._record()

    def _record(self) -> JSON:
        return {"sensitivity": [effect.record() for effect in self._effects], "sensitivity_error": self._noise}

    def _tables(self) -> Tables:
        keys = ["name", "fact", "stated", "moved", "change", "holds_to"]
        records = [effect.record() for effect in self._effects]
        rows = [["" if record.get(key) is None else record[key] for key in keys] for record in records]
        return {"sensitivity": (["input", "fact", "stated", "moved to", "worse by", "limit holds to"], rows)}

    def _graphs(self) -> Graphs:
        return {"sensitivity": self.draw()}
