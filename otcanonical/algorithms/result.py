"""What all results share: the distributions found, how the search went, and how that is shown."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape

import openturns as ot

from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.search.run import CONVERGED, Outcome, Run

ATTAINED = "Each value is attained by an admissible distribution, so the true optimum may be more extreme."

Rows = list[tuple[str, str]]


class RobustResult(ABC):
    """Values that admissible distributions attain. The true optima may be more extreme."""

    def __init__(self, inputs: AdmissibleSet, run: Run, outcomes: Sequence[Outcome]) -> None:
        self._inputs, self._outcomes = inputs, list(outcomes)
        self._calls, self._seconds, self._seed = run.budget.calls, run.budget.seconds, run.seed
        self._stop_reason = run.stop_reason
        self._warnings: list[str] = []
        if self.isStoppedEarly():
            self._warnings.append(f"The search stopped early ({run.stop_reason}): the optimum may be far more extreme.")

    def getCallsNumber(self) -> int:
        """The number of points given to the model."""
        return self._calls

    def getTimeDuration(self) -> float:
        """The run's duration in seconds."""
        return self._seconds

    def getStopReason(self) -> str:
        """One of "converged", "call budget", "time budget", "stop callback", "interrupted", "iteration limit"."""
        return self._stop_reason

    def isStoppedEarly(self) -> bool:
        """Whether the search ended before it converged."""
        return self._stop_reason != CONVERGED

    def getStartsNumber(self) -> int:
        """How many independent starts were followed to the end; for an envelope, at its least agreed point."""
        return self._least_agreed().starts

    def getAgreeingStartsNumber(self) -> int:
        """How many of those reached the value to about 0.1 %, or 1 if none did. Few is a reason for more starts."""
        return self._least_agreed().agreeing

    def getWarnings(self) -> list[str]:
        """Reasons to distrust this result."""
        return list(self._warnings)

    def _least_agreed(self) -> Outcome:
        return min(self._outcomes, key=lambda outcome: outcome.agreeing)

    def _distribution(self, outcome: Outcome) -> ot.JointDistribution:
        return self._inputs._distribution(*outcome.measure.first())

    @abstractmethod
    def _findings(self) -> Rows:
        """The labelled lines that say what was found."""

    def _rows(self) -> Rows:
        ending = f"stopped early ({self._stop_reason})" if self.isStoppedEarly() else self._stop_reason
        search = (
            f"{ending}; {self.getAgreeingStartsNumber()} of {self.getStartsNumber()} starts agreed; "
            f"{self._calls:,} model calls; seed {self._seed}"
        )
        return [*self._findings(), ("Search", search), *(("Warning", text) for text in self._warnings)]

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(label) for label, _ in rows)
        return "\n".join([type(self).__name__, *(f"  {label:{width}}  {text}" for label, text in rows), ATTAINED])

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(f"<tr><th {left}>{escape(a)}</th><td {left}>{escape(b)}</td></tr>" for a, b in self._rows())
        return f"<table>{rows}</table><p>{ATTAINED}</p>"


class ValueResult(RobustResult):
    """The result for one risk."""

    def getExtremalDistribution(self) -> ot.JointDistribution:
        """An admissible distribution that attains the value."""
        return self._distribution(self._outcomes[0])

    def _findings(self) -> Rows:
        outcome = self._outcomes[0]
        headline = (f"{'Least' if outcome.risk.minimise else 'Greatest'} {outcome.risk}", f"{outcome.value:.7g}")
        parts = zip(self._inputs._names, self._inputs._marginals, *outcome.measure.first(), strict=True)
        return [headline, *((name, marginal._describe_measure(x, w)) for name, marginal, x, w in parts)]
