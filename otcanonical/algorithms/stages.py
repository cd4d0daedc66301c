"""Algorithms and results as a study sees them. Nothing outside this folder uses their private members."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.bound import GuaranteedBoundAlgorithm
from otcanonical.algorithms.bound_result import GuaranteedBoundResult
from otcanonical.algorithms.enrichment import SurrogateEnrichment
from otcanonical.algorithms.information import InformationValueAlgorithm, InformationValueResult
from otcanonical.algorithms.result import RobustResult, Tables
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import JSON
from otcanonical.assessment.verdict import Evidence
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.display import Rows
from otcanonical.plots import Graphs

Algorithm: TypeAlias = RobustAlgorithm[Any]
#: An algorithm that builds on another's result.
Sequel: TypeAlias = GuaranteedBoundAlgorithm | InformationValueAlgorithm


@dataclass(frozen=True)
class Finding:
    """A result in each of the forms that outputs take."""

    result: RobustResult | GuaranteedBoundResult | InformationValueResult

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

    def evidence(self) -> Evidence:
        assert isinstance(self.result, (ValueResult, GuaranteedBoundResult))
        return self.result._evidence(0)


def execute(algorithm: Algorithm | Sequel, base: Finding | None, keep: Callable[[Finding], None]) -> None:
    """Run in silence, a sequel on its `base`. Any result is kept, even the one that Ctrl-C leaves."""
    start: Callable[..., None] = algorithm._execute
    try:
        start(base.result) if base else start()
    finally:
        if algorithm._result is not None:
            keep(Finding(algorithm._result))


def enrich(enrichment: SurrogateEnrichment, others: Sequence[tuple[Algorithm, float]]) -> list[Finding]:
    """Run it for these further algorithms and their limits too. Its own result comes first."""
    enrichment._others = list(others)
    enrichment.run()
    return [Finding(aim.result) for aim in enrichment._aims if aim.result]


def require_runnable(algorithm: Algorithm) -> None:
    """Refuse a grid that is too large, or a budget that is too small, with no call of the model."""
    algorithm._setting.grid(algorithm._limits, 0, algorithm._estimates())


def expected_calls(algorithm: Algorithm) -> float:
    return algorithm._expected_calls()


def output_facts(algorithm: Algorithm) -> list[str]:
    return [str(fact) for fact in algorithm._setting.facts]
