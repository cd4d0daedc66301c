"""The [[analyses]] tables of a study."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.envelope import CDFEnvelopeAlgorithm
from otcanonical.algorithms.probability import OPERATORS, RobustProbabilityAlgorithm
from otcanonical.algorithms.quantile import RobustQuantileAlgorithm
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.study.section import Section

_COMMON = ("kind", "name", "minimize", "starts", "max_calls", "max_seconds")

#: For each kind: its algorithm, and its own keys with their readers, in the order of the algorithm's arguments.
KINDS: dict[str, tuple[Any, dict[str, Callable[[Section, str], Any]]]] = {
    "quantile": (RobustQuantileAlgorithm, {"level": Section.number}),
    "probability": (
        RobustProbabilityAlgorithm,
        {"operator": lambda section, key: section.choice(key, OPERATORS), "threshold": Section.number},
    ),
    "envelope": (CDFEnvelopeAlgorithm, {"thresholds": lambda section, key: section.numbers(key, None)}),
}


@dataclass(frozen=True)
class Analysis:
    """One question of a study. `settings` are the values of its kind's own keys."""

    section: Section
    kind: str
    settings: dict[str, Any]

    @staticmethod
    def read(section: Section) -> "Analysis":
        if "kind" not in section:
            section.allow(*_COMMON, *(key for _, keys in KINDS.values() for key in keys))
        kind = section.choice("kind", KINDS)
        section.allow(*_COMMON, *KINDS[kind][1])
        return Analysis(section, kind, {key: read(section, key) for key, read in KINDS[kind][1].items()})

    @property
    def name(self) -> str:
        settings = [str(value) for value in self.settings.values() if isinstance(value, (int, float, str))]
        return self.section.get("name", str, " ".join([self.kind, *settings]))

    def algorithm(self, model: Any, inputs: AdmissibleSet, seed: int) -> RobustAlgorithm[Any]:
        section = self.section
        with section.blamed():
            algorithm = KINDS[self.kind][0](model, inputs, *self.settings.values())
        algorithm.setSeed(seed)
        algorithm.setMinimization(section.get("minimize", bool, False))
        if "starts" in section:
            algorithm.getSolver().setStartsNumber(section.whole("starts", 1))
        if "max_calls" in section:
            algorithm.setMaximumCallsNumber(section.whole("max_calls", 1))
        if "max_seconds" in section:
            algorithm.setMaximumTimeDuration(section.number("max_seconds", positive=True))
        return algorithm
