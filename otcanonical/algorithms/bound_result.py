"""An interval that holds the true optimum, and the verdict that it gives on a limit."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

import numpy as np
import openturns as ot

from otcanonical.algorithms.envelope import CDFEnvelopeResult
from otcanonical.algorithms.result import RobustResult, Tables
from otcanonical.classes import checks
from otcanonical.display import Displayed, Rows
from otcanonical.plots import BLUE, RED, band
from otcanonical.search.run import CONVERGED

MET, VIOLATED, UNDECIDED = "met", "violated", "undecided"


class GuaranteedBoundResult(Displayed):
    """The true optimum lies between an attained value and a proved bound.

    For an envelope, `index` and `upper` choose a threshold and a side, as in its `getExtremalDistribution`.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> algo = otc.RobustProbabilityAlgorithm(ot.SymbolicFunction("x", "x"), inputs, ">=", 4.0)
    >>> bound = otc.GuaranteedBoundAlgorithm(algo, monotonicity=[1])
    >>> bound.run()
    >>> [bound.getResult().getVerdict(limit) for limit in (0.2, 0.3)]
    ['violated', 'met']
    """

    _remark = "The interval holds the true optimum, provided that the declaration of the model is true."

    def __init__(
        self, attained: RobustResult, ends: list[tuple[float, float]], declared: str, limit: float | None
    ) -> None:
        self._attained, self._ends, self._declared, self._limit = attained, ends, declared, limit
        self._calls, self._stop_reason = 0, CONVERGED
        self._warnings: list[str] = []

    def getInterval(self, index: int | None = None, upper: bool | None = None) -> ot.Interval:
        """The interval that holds the true optimum."""
        return ot.Interval(*self._ends[self._position(index, upper)])

    def getVerdict(self, limit: float | None = None, index: int | None = None, upper: bool | None = None) -> str:
        """Whether a maximum is at most `limit`, or a minimum at least it: "met", "violated" or "undecided"."""
        if limit is None and self._limit is None:
            raise ValueError("a verdict needs a limit: pass one, or call setLimit before the run")
        limit = checks.finite_number(self._limit if limit is None else limit, "the limit")
        position = self._position(index, upper)
        low, high = self._ends[position]
        if self._attained._outcomes[position].risk.minimise:
            low, high, limit = -high, -low, -limit
        return MET if high <= limit else VIOLATED if low > limit else UNDECIDED

    def getAttainedResult(self) -> Any:
        """The algorithm's own result, which gives the inner end of the interval."""
        return self._attained

    def getExtremalDistribution(self, index: int | None = None, upper: bool | None = None) -> ot.JointDistribution:
        """The distribution that attains the inner end."""
        return self._attained._distribution(self._attained._outcomes[self._position(index, upper)])

    def getCallsNumber(self) -> int:
        """The points given to the model, by the search and the bound."""
        return self._calls

    def getStopReason(self) -> str:
        """Either "converged", if the interval closed, or "call budget", "time budget", "stop callback"…"""
        return self._stop_reason

    def getWarnings(self) -> list[str]:
        """Limits of the guarantee."""
        return list(self._warnings)

    def draw(self, nominal: Any = None) -> ot.Graph:
        """For an envelope: its plot, with the bands in which the true lowest and highest CDF lie."""
        if not isinstance(self._attained, CDFEnvelopeResult):
            raise ValueError("only the bound of an envelope can be drawn")
        graph, x = self._attained.draw(nominal), np.array(self._attained.getThresholds())
        lower, upper = np.array(self._ends).reshape(2, -1, 2)
        bands = [band(x, lower, "guaranteed band", RED), band(x, upper, "", BLUE)]
        graph.setDrawables([*bands, *graph.getDrawables()])
        return graph

    def _position(self, index: Any, upper: bool | None) -> int:
        return self._attained._position(index, upper) if isinstance(self._attained, CDFEnvelopeResult) else 0

    def _headline(self) -> str:
        if len(self._ends) > 1:
            return f"guaranteed to within {max(high - low for low, high in self._ends):.3g}"
        verdict = "" if self._limit is None else f"; limit {self._limit:g}: {self.getVerdict()}"
        return f"guaranteed {_outwards(*self._ends[0])}{verdict}"

    def _rows(self) -> Rows:
        pairs = zip(self._attained._outcomes, self._ends, strict=True)
        rows = [(f"{'Least' if one.risk.minimise else 'Greatest'} {one.risk}", _outwards(*ends)) for one, ends in pairs]
        if self._limit is not None and len(self._ends) == 1:
            rows.append(("Verdict", f"{self.getVerdict()}, for the limit {self._limit:g}"))
        rows += [("Declared", self._declared), ("Bound", f"{self._stop_reason}; {self._calls:,} model calls")]
        return rows + [("Warning", text) for text in self._warnings]

    def _record(self) -> dict[str, Any]:
        ends = [[end if np.isfinite(end) else None for end in pair] for pair in self._ends]
        if len(ends) > 1:
            return {"guaranteed_interval": ends[: len(ends) // 2], "upper_guaranteed_interval": ends[len(ends) // 2 :]}
        verdict = {} if self._limit is None else {"limit": self._limit, "verdict": self.getVerdict()}
        return {"guaranteed_interval": ends[0], **verdict}

    def _tables(self) -> Tables:
        if not isinstance(self._attained, CDFEnvelopeResult):
            return {"bound": (["from", "to"], self._ends)}
        header = ["threshold", "lower CDF from", "lower CDF to", "upper CDF from", "upper CDF to"]
        return {
            "bound": (header, np.column_stack([self._attained.getThresholds(), *np.reshape(self._ends, (2, -1, 2))]))
        }

    def _graphs(self) -> dict[str, Any]:
        return {"envelope": self.draw()} if isinstance(self._attained, CDFEnvelopeResult) else {}


def _outwards(low: float, high: float) -> str:
    """Rounded away from the middle, so that the printed interval holds the optimum too."""
    ends = [
        Context(7, way).create_decimal(repr(end)).normalize()
        for end, way in ((low, ROUND_FLOOR), (high, ROUND_CEILING))
    ]
    return "between {:.7g} and {:.7g}".format(*map(float, ends))
