"""Algorithms and results as a study sees them. Nothing outside this folder uses their private members."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from otcanonical.algorithms.aims import Surrogates
from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.bound import GuaranteedBoundAlgorithm
from otcanonical.algorithms.bound_result import GuaranteedBoundResult
from otcanonical.algorithms.design.algorithm import RobustDesignAlgorithm
from otcanonical.algorithms.design.result import RobustDesignResult
from otcanonical.algorithms.design.variables import Ranges
from otcanonical.algorithms.enrichment import SurrogateEnrichment
from otcanonical.algorithms.experiment import Served
from otcanonical.algorithms.information import InformationValueAlgorithm, InformationValueResult
from otcanonical.algorithms.result import RobustResult, Tables
from otcanonical.algorithms.sensitivity import AssumptionSensitivityAlgorithm
from otcanonical.algorithms.sensitivity_result import AssumptionSensitivityResult
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import JSON, Array
from otcanonical.assessment.verdict import Evidence
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.display import Rows
from otcanonical.models.calling import Function
from otcanonical.plots import Graphs

Algorithm: TypeAlias = RobustAlgorithm[Any]
#: What added runs serve: an algorithm, with its limit if it has one.
Goal: TypeAlias = tuple[Served, float | None]
#: An algorithm that builds on another's result.
Sequel: TypeAlias = GuaranteedBoundAlgorithm | InformationValueAlgorithm | AssumptionSensitivityAlgorithm


@dataclass(frozen=True)
class Finding:
    """A result in each of the forms that outputs take."""

    result: (
        RobustResult | GuaranteedBoundResult | InformationValueResult | AssumptionSensitivityResult | RobustDesignResult
    )

    def findings(self) -> Rows:
        """What it shows that its analysis does not."""
        return self.result._findings()

    def record(self) -> JSON:
        return self.result._record()

    def tables(self) -> Tables:
        return self.result._tables()

    def graphs(self) -> Graphs:
        return self.result._graphs()

    def diagnostics(self) -> list[Diagnostic]:
        return self.result.getDiagnostics()

    def scenarios(self) -> Array | None:
        """On a surrogate, the few points that decide a lone value, of shape (points, inputs)."""
        if not (isinstance(self.result, ValueResult) and self.result._errors):
            return None
        return self.result._errors[0].scenarios

    def checks(self) -> list["Finding"]:
        """For a design: the result of each requirement there, then that of a cost that is a worst case."""
        assert isinstance(self.result, RobustDesignResult)
        return list(map(Finding, self.result.getResults()))

    def evidence(self) -> Evidence:
        assert isinstance(self.result, (ValueResult, GuaranteedBoundResult))
        return self.result._evidence(0)


def design_of(
    cost: Function | Algorithm, requirements: Mapping[str, tuple[Algorithm, float]], variables: Ranges
) -> RobustDesignAlgorithm:
    """Its messages call the requirements by these words. It proves nothing, as each has its own bound in a study."""
    design = RobustDesignAlgorithm(cost, list(requirements.values()), variables)
    for k, label in enumerate(requirements):
        design._asked[k] = design._asked[k]._replace(label=label)
    design._proves = False
    return design


def execute(algorithm: Served | Sequel, base: Finding | None, keep: Callable[[Finding], None]) -> None:
    """Run in silence, a sequel on its `base`. Any result is kept, even the one that Ctrl-C leaves."""
    start: Callable[..., None] = algorithm._execute
    try:
        start(base.result) if base else start()
    finally:
        if algorithm._result is not None:
            keep(Finding(algorithm._result))


def enrich(
    goals: Sequence[Goal], surrogates: Surrogates, ends_when_decided: bool, enrichment: SurrogateEnrichment
) -> tuple[list[Finding], Surrogates]:
    """Run an enrichment for all these goals. Its code gives an output for each surrogate.

    Returns each goal's result, and the enriched surrogates.
    """
    enrichment._goals, enrichment._initial, enrichment._ends_when_decided = goals, list(surrogates), ends_when_decided
    enrichment.run()
    return [Finding(aim.result) for aim in enrichment._aims if aim.result], enrichment._refitted()


def require_runnable(algorithm: Algorithm) -> None:
    """Refuse a grid that is too large, or a budget that is too small, with no call of the model."""
    algorithm._setting.grid(algorithm._limits, 0, algorithm._estimates())


def model_of(algorithm: Algorithm) -> Function:
    return algorithm._setting.function


def expected_calls(algorithm: Algorithm) -> float:
    return algorithm._expected_calls()


def output_facts(algorithm: Algorithm) -> list[str]:
    return [str(fact) for fact in algorithm._setting.facts]
