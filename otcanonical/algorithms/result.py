"""What all results share: the distributions found, how the search went, and how that is shown."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import openturns as ot

from otcanonical.algorithms.sampling_error import sampling_warnings
from otcanonical.algorithms.surrogate_error import SurrogateError, assess, error_warnings
from otcanonical.classes import checks
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.distributions import support_of
from otcanonical.display import Displayed, Rows
from otcanonical.plots import cdf_panel, stems
from otcanonical.search.run import CONVERGED, Outcome, Run
from otcanonical.surrogate.kriging import KrigingSurrogate

Tables = dict[str, tuple[list[str], Any]]


class RobustResult(Displayed):
    """Values that admissible distributions attain. The true optima may be more extreme."""

    _remark = "Each value is attained by an admissible distribution, so the true optimum may be more extreme."

    def __init__(self, inputs: AdmissibleSet, run: Run, outcomes: Sequence[Outcome]) -> None:
        self._inputs, self._outcomes = inputs, list(outcomes)
        self._calls, self._seconds, self._seed = run.budget.calls, run.budget.seconds, run.seed
        self._stop_reason = CONVERGED
        self._warnings: list[str] = []
        self._errors: list[SurrogateError] = []
        self._stop_early(run.stop_reason)
        self._warnings += sampling_warnings(self._outcomes)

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

    def _confidence(self, outcome: Outcome, level: float) -> tuple[float, float]:
        level = checks.probability_level(level, "the confidence level")
        return outcome.estimate.interval(level) if outcome.estimate else (outcome.value, outcome.value)

    def _stop_early(self, reason: str) -> None:
        if reason != self._stop_reason:
            self._stop_reason = reason
            self._warnings.append(f"The search stopped early ({reason}): the optimum may be far more extreme.")

    def _account_for(self, surrogate: KrigingSurrogate, run: Run) -> None:
        """Add the error of the surrogate that these values were computed on."""
        self._warnings += surrogate.getWarnings() + surrogate._reach_warnings(self._inputs._names, run.grid.sets)
        self._errors = assess(surrogate._process, run, self._outcomes)
        self._warnings += error_warnings(self._errors)
        self._stop_early(run.stop_reason)
        self._seconds = run.budget.seconds

    def _surrogate_interval(self, index: int) -> ot.Interval:
        if not self._errors:
            raise ValueError("this result has no surrogate interval, as its model was not a KrigingSurrogate")
        return ot.Interval(self._errors[index].low, self._errors[index].high)

    def _least_agreed(self) -> Outcome:
        return min(self._outcomes, key=lambda outcome: outcome.agreeing)

    def _distribution(self, outcome: Outcome) -> ot.JointDistribution:
        return self._inputs._distribution(*outcome.measure.first())

    @abstractmethod
    def _findings(self) -> Rows:
        """The labelled lines that say what was found."""

    @abstractmethod
    def _headline(self) -> str:
        """The same in one line."""

    @abstractmethod
    def _values(self) -> dict[str, Any]:
        """The same as plain data, with at least "value" and "extremal_distribution"."""

    @abstractmethod
    def _tables(self) -> Tables:
        """The same as tables of numbers, by name."""

    @abstractmethod
    def _graphs(self) -> dict[str, Any]:
        """The same as graphs or lists of panels, by name."""

    def _record(self) -> dict[str, Any]:
        return self._values() | {
            "stopped_early": self.isStoppedEarly(),
            "stop_reason": self._stop_reason,
            "calls": self._calls,
            "starts": self.getStartsNumber(),
            "agreeing_starts": self.getAgreeingStartsNumber(),
            "warnings": self.getWarnings(),
        }

    def _measure_record(self, outcome: Outcome) -> list[dict[str, Any]]:
        parts = zip(self._inputs._names, self._inputs._marginals, *outcome.measure.first(), strict=True)
        return [{"name": name, **marginal._record_measure(x, w)} for name, marginal, x, w in parts]

    def _rows(self) -> Rows:
        ending = f"stopped early ({self._stop_reason})" if self.isStoppedEarly() else self._stop_reason
        search = (
            f"{ending}; {self.getAgreeingStartsNumber()} of {self.getStartsNumber()} starts agreed; "
            f"{self._calls:,} model calls; seed {self._seed}"
        )
        return [*self._findings(), ("Search", search), *(("Warning", text) for text in self._warnings)]


class ValueResult(RobustResult):
    """The result for one risk."""

    def getExtremalDistribution(self) -> ot.JointDistribution:
        """An admissible distribution that attains the value."""
        return self._distribution(self._outcomes[0])

    def getConfidenceInterval(self, level: float = 0.95) -> ot.Interval:
        """The sampling error of the value under the extremal distribution. It has no width if the value is exact."""
        return ot.Interval(*self._confidence(self._outcomes[0], level))

    def getSurrogateInterval(self) -> ot.Interval:
        """Where the optimum lies if the code stays within the surrogate's pointwise 95 % band.

        It does not cover a kernel or a trend that is wrong for the code, nor an optimum that the search missed.
        """
        return self._surrogate_interval(0)

    def _estimates(self) -> Rows:
        outcome = self._outcomes[0]
        rows = [(f"{'Least' if outcome.risk.minimise else 'Greatest'} {outcome.risk}", f"{outcome.value:.7g}")]
        if outcome.estimate:
            rows.append(("With sampling error (95 %)", "{:.6g} to {:.6g}".format(*outcome.estimate.interval(0.95))))
        return rows + [("With surrogate error", f"{one.low:.6g} to {one.high:.6g}") for one in self._errors]

    def _findings(self) -> Rows:
        parts = zip(self._inputs._names, self._inputs._marginals, *self._outcomes[0].measure.first(), strict=True)
        return self._estimates() + [(name, marginal._describe_measure(x, w)) for name, marginal, x, w in parts]

    def _headline(self) -> str:
        (label, value), *others = self._estimates()
        return "; ".join([f"{label.split()[0].lower()} value {value}", *(f"{a.lower()} {b}" for a, b in others)])

    def _values(self) -> dict[str, Any]:
        values = {"value": self._outcomes[0].value, "extremal_distribution": self._measure_record(self._outcomes[0])}
        if estimate := self._outcomes[0].estimate:
            values["confidence_interval"] = list(estimate.interval(0.95))
        if self._errors:
            values["surrogate_interval"] = [self._errors[0].low, self._errors[0].high]
        return values

    def _tables(self) -> Tables:
        """Two columns an input. One with fewer atoms repeats its last, with no weight."""
        measures = [one for one in self._measure_record(self._outcomes[0]) if one["atoms"]]
        if not measures:
            return {}
        size = max(len(one["atoms"]) for one in measures)
        header, columns = [], []
        for one in measures:
            missing = (0, size - len(one["atoms"]))
            header += [one["name"], f"weight of {one['name']}"]
            columns += [np.pad(one["atoms"], missing, "edge"), np.pad(one["weights"], missing)]
        return {"distribution": (header, np.column_stack(columns))}

    def _graphs(self) -> dict[str, Any]:
        joint, panels = self.getExtremalDistribution(), []
        for i, (name, one) in enumerate(zip(self._inputs._names, self._inputs._sets(), strict=True)):
            marginal = joint.getMarginal(i)
            panels.append(
                cdf_panel(name, marginal, *one.span) if one.spread else stems(name, *support_of(marginal), *one.span)
            )
        return {"distribution": panels}
