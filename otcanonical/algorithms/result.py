"""What all results share: the distributions found, how the search went, and how that is shown."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import openturns as ot

from otcanonical.algorithms.copulas import Copula
from otcanonical.algorithms.question import Question
from otcanonical.arrays import JSON, Array
from otcanonical.assessment.assumptions import SAMPLE_MISSES_NOTHING, input_assumptions, surrogate_assumptions
from otcanonical.assessment.cut_mass import cut_doubts, cut_mass
from otcanonical.assessment.result_check import input_doubts, output_doubts
from otcanonical.assessment.rounding import rounding_reach
from otcanonical.assessment.sampling_error import sampled_fact_doubts, sampling_warnings
from otcanonical.assessment.surrogate_doubts import surrogate_doubts
from otcanonical.assessment.surrogate_error import SurrogateError, assess
from otcanonical.assessment.verdict import Error, Evidence
from otcanonical.classes import checks
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.assembly import group_points
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.output_facts import Fact
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic, labelled, unique
from otcanonical.display import Rows
from otcanonical.plots import Graphs
from otcanonical.problem.model import INTERRUPT
from otcanonical.results import AnyResult
from otcanonical.search.run import CONVERGED, ITERATIONS, Outcome, Run
from otcanonical.search.settings import Settings
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.model_band import ModelBand

Tables = dict[str, tuple[list[str], Any]]
#: A verdict takes a sampled value to be wrong on one side with a risk of 1e-6.
VERDICT_LEVEL = 1 - 2e-6


class RobustResult(AnyResult):
    """Values that admissible distributions attain. The true optima may be more extreme."""

    _remark = "Each value is attained by an admissible distribution, so the true optimum may be more extreme."
    #: Its algorithm sets this, once the search is over.
    _question: Question

    def __init__(self, inputs: AdmissibleSet, run: Run, outcomes: Sequence[Outcome]) -> None:
        self._inputs, self._outcomes = inputs, list(outcomes)
        self._roundings = [rounding_reach(run, outcome) for outcome in outcomes]
        self._calls, self._seconds, self._seed = run.budget.calls, run.budget.seconds, run.seed
        self._stop_reason = CONVERGED
        self._diagnostics = [diagnostic for one in Inputs(inputs) for diagnostic in one.diagnostics]
        self._assumptions = input_assumptions(inputs)
        if any(outcome.estimate for outcome in outcomes):
            self._assumptions.append(SAMPLE_MISSES_NOTHING)
        #: Whether the model is a surrogate, or is built on one.
        self._is_approximate = False
        self._errors: list[SurrogateError] = []
        self._stop_early(run.stop_reason)
        if run.is_copula_rough:
            self._diagnostics.append(catalogue.COPULA_ROUGH())
        self._diagnostics += sampling_warnings(self._outcomes)
        self._diagnostics += cut_doubts(inputs, outcomes)
        self._diagnostics += input_doubts(Inputs(inputs), [outcome.measure for outcome in outcomes])
        self._facts: Sequence[Fact] = ()
        if (moved := max(map(max, self._roundings))) > 0:
            self._diagnostics.append(catalogue.THRESHOLD_ON_ATOM(size=moved))

    def getCallsNumber(self) -> int:
        """The cost of the search.

        Returns
        -------
        int
            The points given to the model. Those that assess a surrogate's error are not counted.
        """
        return self._calls

    def getTimeDuration(self) -> float:
        """The run's duration.

        Returns
        -------
        float
            In seconds.
        """
        return self._seconds

    def getStopReason(self) -> str:
        """Why the search ended.

        Returns
        -------
        str
            "converged", "call budget", "time budget", "stop callback", "interrupted" or "iteration limit". A search
            that converged may still have missed the optimum.
        """
        return self._stop_reason

    def isStoppedEarly(self) -> bool:
        """Whether the search ended before it converged.

        Returns
        -------
        bool
            If True, the optimum may be far more extreme than the value.
        """
        return self._stop_reason != CONVERGED

    def getStartsNumber(self) -> int:
        """How many independent starts were followed to the end.

        Returns
        -------
        int
            For an envelope, the count at its least agreed point.
        """
        return self._least_agreed().starts

    def getAgreeingStartsNumber(self) -> int:
        """How many starts reached the value, to about 0.1 %.

        It shows how wide the value's basin is, and not whether a better one exists: many starts can agree on a miss.

        Returns
        -------
        int
            A part of `getStartsNumber`, or 1 if no start did.
        """
        return self._least_agreed().agreeing

    def getAssumptions(self) -> list[str]:
        """What this result, and any verdict drawn from it, rests on.

        Returns
        -------
        list of str
            What no computation can check, such as the bounds, the moments and independence.
        """
        return list(self._assumptions)

    def _evidence(self, position: int) -> Evidence:
        """What the search alone shows of one optimum."""
        outcome, errors = self._outcomes[position], []
        value, minimise = outcome.value, outcome.risk.minimise

        def distances(low: float, high: float) -> tuple[float, float]:
            return (high - value, value - low) if minimise else (value - low, high - value)

        if outcome.estimate:
            # A proved bound needs no allowance for sampling, so this error only counts inwards.
            inwards = distances(*outcome.estimate.interval(VERDICT_LEVEL))[0]
            errors.append(Error("the sampling error", inwards, 0.0, catalogue.WITHIN_SAMPLING_ERROR))
        if self._errors:
            own = self._errors[position]
            sizes, reason = distances(own.low, own.high), catalogue.WITHIN_SURROGATE_ERROR
            errors.append(Error("the surrogate's error", *sizes, reason, is_surrogates=True, further=own.further))
        if any(self._roundings[position]):
            errors.append(Error("the rounding of the moments", *self._roundings[position], catalogue.WITHIN_ROUNDING))
        if (mass := cut_mass(self._inputs)) and outcome.risk.event:
            cause = "the mass that the bounds cut from the nominal law"
            errors.append(Error(cause, 0.0, mass, catalogue.WITHIN_CUT_MASS))
        is_only = not (any(block.is_free for block in Inputs(self._inputs).problem.blocks) or outcome.estimate)
        return Evidence(
            value,
            minimise,
            value if is_only else None,
            [] if is_only else [self._obstacle()],
            errors,
            self._diagnostics,
            outcome.risk.extreme,
        )

    def _obstacle(self) -> Diagnostic:
        """What stands between this result and a proof."""
        risk = self._outcomes[0].risk
        return catalogue.BOUND_NOT_RUN() if risk.tail or risk.averaged_mass else catalogue.NO_BOUND_FOR_QUANTITY()

    def _confidence(self, outcome: Outcome, level: float) -> tuple[float, float]:
        level = checks.probability_level(level, "the confidence level")
        return outcome.estimate.interval(level) if outcome.estimate else (outcome.value, outcome.value)

    def _stop_early(self, reason: str) -> None:
        if reason != self._stop_reason:
            self._stop_reason = reason
            kinds = {INTERRUPT: catalogue.SEARCH_INTERRUPTED, ITERATIONS: catalogue.SEARCH_UNSETTLED}
            self._diagnostics.append(kinds.get(reason, catalogue.SEARCH_LIMITED)(reason=reason))

    def _account_for(self, band: ModelBand, run: Run, edge_settings: Settings | None) -> None:
        """Add the error of the surrogates that these values were computed on."""
        self._is_approximate = True
        self._errors = assess(band, run, self._outcomes, edge_settings)
        found = []
        for k, surrogate in band.surrogates.items():
            fitted, label = Fitted(surrogate), band.label(k)
            doubts = surrogate_doubts(
                surrogate, [error.trusts[k] for error in self._errors], Inputs(self._inputs).names, run
            )
            found += [diagnostic.about(label) for diagnostic in (*fitted.runs.dropped_warnings(), *doubts)]
            self._assumptions += surrogate_assumptions(fitted.runs, fitted.describe_transform(), label)
        self._diagnostics += unique(found)
        self._assumptions = list(dict.fromkeys(self._assumptions))
        self._stop_early(run.stop_reason)
        self._seconds = run.budget.seconds

    def _note_facts(self, facts: Sequence[Fact], run: Run) -> None:
        self._facts = facts
        if facts:
            self._assumptions.append(f"What is stated of the output is true: {'; '.join(map(str, facts))}.")
            self._diagnostics += sampled_fact_doubts(facts, self._outcomes)
        laws = [run.records.best[outcome.risk].law for outcome in self._outcomes if not outcome.estimate]
        for fact in facts:
            each = (output_doubts(fact.symbol, fact.ends, fact.term, law.values[0], law.weights[0]) for law in laws)
            self._diagnostics += next(filter(None, each), [])

    def _note_hidden_surrogate(self) -> None:
        self._is_approximate = True
        self._diagnostics.append(catalogue.HIDDEN_SURROGATE())

    def _surrogate_interval(self, index: int) -> ot.Interval:
        if not self._errors:
            raise ValueError("this result has no surrogate interval, as its model was not a KrigingSurrogate")
        return ot.Interval(self._errors[index].low, self._errors[index].high)

    def _least_agreed(self) -> Outcome:
        return min(self._outcomes, key=lambda outcome: outcome.agreeing)

    def _distribution(self, outcome: Outcome) -> ot.Distribution:
        return Inputs(self._inputs).distribution(*outcome.measure.first())

    @abstractmethod
    def _findings(self) -> Rows:
        """The labelled lines that say what was found."""

    @abstractmethod
    def _headline(self) -> str:
        """The same in one line."""

    @abstractmethod
    def _values(self) -> JSON:
        """The same as plain data, with at least "value" and "extremal_distribution"."""

    @abstractmethod
    def _tables(self) -> Tables:
        """The same as tables of numbers, by name."""

    @abstractmethod
    def _graphs(self) -> Graphs:
        """The same as graphs or lists of panels, by name."""

    @property
    def _output_title(self) -> str:
        if self._question.output is None:
            return "margin of the system, which fails past 0"
        return "output" if self._question.output in ("", "y0") else self._question.output

    def _entry(self) -> JSON:
        return self._question.record() | self._record()

    def _record(self) -> JSON:
        return self._values() | {
            "stopped_early": self.isStoppedEarly(),
            "stop_reason": self._stop_reason,
            "calls": self._calls,
            "starts": self.getStartsNumber(),
            "agreeing_starts": self.getAgreeingStartsNumber(),
            "assumptions": self.getAssumptions(),
        }

    def _measure_record(self, outcome: Outcome) -> list[JSON]:
        parts = zip(Inputs(self._inputs), *outcome.measure.first(), strict=True)
        records, names = [one.record_measure(x, w) for one, x, w in parts], Inputs(self._inputs).names
        for inputs, points, weights in self._joint_measures(outcome):
            for i in inputs:
                records[i]["group"] = [names[j] for j in inputs]
            records[inputs[0]]["joint"] = {"points": points.tolist(), "weights": weights.tolist()}
        for copula in self._copulas(outcome):
            for i in copula.block.inputs:
                records[i]["group"] = [names[j] for j in copula.block.inputs]
            records[copula.block.leader]["strips"] = copula.strips.masses.size
        return records

    def _copulas(self, outcome: Outcome) -> list[Copula]:
        inputs = Inputs(self._inputs)
        return [Copula(block, outcome.measure, inputs.names) for block in inputs.problem.coupled]

    def _joint_measures(self, outcome: Outcome) -> list[tuple[list[int], Array, Array]]:
        """For each dependent group that has no known continuous law: its inputs, its points and their weights."""
        groups = [group.block.inputs for group in Inputs(self._inputs).groups if not group.block.is_coupled]
        return [(inputs, *group_points(inputs, *outcome.measure.first())) for inputs in groups]

    def _calls_text(self, calls: int) -> str:
        """Those of a surrogate are not to be taken for runs of the code."""
        return f"{calls:,} calls of the surrogate" if self._is_approximate else f"{calls:,} model calls"

    def _rows(self) -> Rows:
        ending = f"stopped early ({self._stop_reason})" if self.isStoppedEarly() else self._stop_reason
        search = f"{ending}; {self.getStartsNumber()} starts; {self._calls_text(self._calls)}; seed {self._seed}"
        return [*self._findings(), ("Search", search), *labelled(self._diagnostics)]
