"""The [[analyses]] tables of a study."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.bound import GuaranteedBoundAlgorithm
from otcanonical.algorithms.envelope import CDFEnvelopeAlgorithm
from otcanonical.algorithms.information import InformationValueAlgorithm
from otcanonical.algorithms.means import RobustExpectationAlgorithm, RobustSuperquantileAlgorithm
from otcanonical.algorithms.probability import OPERATORS, RobustProbabilityAlgorithm
from otcanonical.algorithms.quantile import RobustQuantileAlgorithm
from otcanonical.algorithms.setting import METHODS
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.study.inputs import Remarks
from otcanonical.study.section import Section

_COMMON = ("kind", "name", "minimize", "starts", "max_calls", "max_seconds", "search")
_BOUND = ("bound", "bound_calls", "bound_seconds")
#: The further keys of each kind.
_EXTRAS = {
    "quantile": (*_BOUND, "limit", "information"),
    "probability": (*_BOUND, "limit", "information"),
    "envelope": _BOUND,
}

#: For each kind: its algorithm, and its own keys with their readers, in the order of the algorithm's arguments.
KINDS: dict[str, tuple[Any, dict[str, Callable[[Section, str], Any]]]] = {
    "quantile": (RobustQuantileAlgorithm, {"level": Section.number}),
    "probability": (
        RobustProbabilityAlgorithm,
        {"operator": lambda section, key: section.choice(key, OPERATORS), "threshold": Section.number},
    ),
    "superquantile": (RobustSuperquantileAlgorithm, {"level": Section.number}),
    "expectation": (RobustExpectationAlgorithm, {}),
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
            section.allow(*_COMMON, *_EXTRAS["quantile"], *(key for _, keys in KINDS.values() for key in keys))
        kind = section.choice("kind", KINDS)
        section.allow(*_COMMON, *KINDS[kind][1], *_EXTRAS.get(kind, ["information"]))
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
        algorithm.setSearchMethod(section.choice("search", METHODS, "auto"))
        if "starts" in section:
            algorithm.getSolver().setStartsNumber(section.whole("starts", 1))
        if "max_calls" in section:
            algorithm.setMaximumCallsNumber(section.whole("max_calls", 1))
        if "max_seconds" in section:
            algorithm.setMaximumTimeDuration(section.number("max_seconds", positive=True))
        return algorithm

    def sequels(self, algorithm: Any, remarks: dict[str, Remarks]) -> dict[str, Any]:
        """The algorithms that build on this analysis's result, by the name of their stage."""
        section, own = self.section, [remarks[name] for name in algorithm.getAdmissibleSet().getDescription()]
        sequels: dict[str, Any] = {}
        with section.blamed():
            if section.get("bound", bool, any(key in section for key in (*_BOUND, "limit"))):
                declared = [one.monotonicity for one in own], [one.lipschitz for one in own]
                sequels["Guaranteed bound"] = bound = GuaranteedBoundAlgorithm(algorithm, *declared)
                if "limit" in section:
                    bound.setLimit(section.number("limit"))
                if "bound_calls" in section:
                    bound.setMaximumCallsNumber(section.whole("bound_calls", 1))
                if "bound_seconds" in section:
                    bound.setMaximumTimeDuration(section.number("bound_seconds", positive=True))
            elif "limit" in section:
                raise section.error("a verdict on a limit needs the bound; remove bound = false")
            if section.get("information", bool, False):
                sequels["Value of information"] = InformationValueAlgorithm(algorithm, [one.nominal for one in own])
        return sequels
