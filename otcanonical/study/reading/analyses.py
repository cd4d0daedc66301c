"""The [[analyses]] tables of a study."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from otcanonical.algorithms.bound import GuaranteedBoundAlgorithm
from otcanonical.algorithms.envelope import CDFEnvelopeAlgorithm
from otcanonical.algorithms.grounds import Unprovable
from otcanonical.algorithms.information import InformationValueAlgorithm
from otcanonical.algorithms.means import RobustExpectationAlgorithm, RobustSuperquantileAlgorithm
from otcanonical.algorithms.probability import RobustProbabilityAlgorithm
from otcanonical.algorithms.quantile import RobustQuantileAlgorithm
from otcanonical.algorithms.question import Question
from otcanonical.algorithms.sensitivity import AssumptionSensitivityAlgorithm
from otcanonical.algorithms.setting import METHODS
from otcanonical.algorithms.slips import slips
from otcanonical.algorithms.sobol import RobustSobolAlgorithm
from otcanonical.algorithms.stages import Algorithm, Sequel
from otcanonical.algorithms.system import RobustSystemAlgorithm
from otcanonical.algorithms.variance import RobustVarianceAlgorithm
from otcanonical.assessment.verdict import BASES
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.output_facts import OPERATORS
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.diagnostics.issuing import issue
from otcanonical.models.calling import Function
from otcanonical.study.reading.criteria import outputs_of_criteria, read_criteria, read_output
from otcanonical.study.reading.inputs import Remarks
from otcanonical.study.reading.knowledge import constrain_output
from otcanonical.study.reading.limits import LIMIT_KEYS, read_limit
from otcanonical.study.reading.outputs import Output
from otcanonical.study.reading.section import Section

_COMMON = ("kind", "name", "minimize", "starts", "max_calls", "max_seconds", "search")
_VERDICT = (*LIMIT_KEYS, "basis")
_BOUND = ("bound", "bound_calls", "bound_seconds")
_SEQUELS = ("information", "sensitivity")
#: The further keys of each kind.
_EXTRAS = {
    "quantile": (*_BOUND, *_VERDICT, *_SEQUELS),
    "probability": (*_BOUND, *_VERDICT, *_SEQUELS),
    "system": (*_BOUND, *_VERDICT, *_SEQUELS),
    "superquantile": (*_BOUND, *_VERDICT, *_SEQUELS),
    "expectation": (*_BOUND, *_VERDICT, *_SEQUELS),
    "variance": (*_VERDICT, *_SEQUELS),
    "sobol": (*_VERDICT, *_SEQUELS),
    "envelope": _BOUND,
}
BOUND, INFORMATION, SENSITIVITY = "Bound", "Value of information", "Sensitivity"
#: The kind that is made of other analyses, and its keys. `design.py` reads them.
DESIGN, _DESIGN_KEYS = "design", ("kind", "name", "cost", "requirements", "max_calls", "max_seconds")

#: For each kind: its algorithm, and its own keys with their readers, in the order of the algorithm's arguments.
KINDS: dict[str, tuple[Any, dict[str, Callable[[Section, str], Any]]]] = {
    "quantile": (RobustQuantileAlgorithm, {"level": Section.number}),
    "probability": (
        RobustProbabilityAlgorithm,
        {"operator": lambda section, key: section.choice(key, OPERATORS), "threshold": Section.number},
    ),
    "system": (
        RobustSystemAlgorithm,
        {"criteria": read_criteria, "needed": lambda section, key: section.whole(key, 1, 1)},
    ),
    "superquantile": (RobustSuperquantileAlgorithm, {"level": Section.number}),
    "expectation": (RobustExpectationAlgorithm, {}),
    "variance": (RobustVarianceAlgorithm, {}),
    "sobol": (
        RobustSobolAlgorithm,
        {
            "input": lambda section, key: section.get(key, str),
            "total": lambda section, key: section.get(key, bool, False),
        },
    ),
    "envelope": (CDFEnvelopeAlgorithm, {"thresholds": lambda section, key: section.numbers(key, None)}),
}


@dataclass(frozen=True)
class Analysis:
    """One question of a study. `settings` are the values of its kind's own keys."""

    section: Section
    kind: str
    settings: dict[str, Any]
    #: The one that it is about, or those of a system's criteria.
    outputs: tuple[Output, ...]
    output_constraints: Sequence[Section]
    limit: float | None
    minimise: bool

    @staticmethod
    def read(
        section: Section, outputs: Mapping[str, Output], output_constraints: Sequence[Section]
    ) -> list["Analysis"]:
        """One analysis, or one for each of a list of levels."""
        if section.get("kind", object, None) == DESIGN:
            settings = {"cost": section.allow(*_DESIGN_KEYS).get("cost", str)}
            return [Analysis(section, DESIGN, settings, tuple(outputs.values()), (), None, True)]
        if isinstance(section.get("level", object, None), list) and section.numbers("level"):
            name = section.get("name", str, "")
            each = [
                {"level": level} | ({"name": f"{name} {level}"} if name else {}) for level in section.numbers("level")
            ]
            sections = (section.with_values(**own) for own in each)
            return [analysis for own in sections for analysis in Analysis.read(own, outputs, output_constraints)]
        if "kind" not in section:
            section.allow(
                *_COMMON,
                *_DESIGN_KEYS,
                "output",
                *_EXTRAS["quantile"],
                *(key for _, keys in KINDS.values() for key in keys),
            )
        kind = section.choice("kind", [*KINDS, DESIGN])
        section.allow(*_COMMON, *KINDS[kind][1], *_EXTRAS[kind], *([] if kind == "system" else ["output"]))
        names = outputs_of_criteria(section, outputs) if kind == "system" else (read_output(section, outputs),)
        for fact in output_constraints:
            if kind == "system" or (read_output(fact, outputs),) != names:
                raise section.error(
                    f"it is not about {read_output(fact, outputs)} alone, so it cannot honour {fact.where}; put it in "
                    "a study that has no such constraint"
                )
        settings = {key: read(section, key) for key, read in KINDS[kind][1].items()}
        limit, minimise = read_limit(section)
        if limit is not None:
            issue(slips(Question(kind, settings, minimise, None), limit, section.where, "limit" not in section))
        if "basis" in section and limit is None:
            raise section.error("basis says how a limit may be met, so it needs at_most or at_least")
        own = tuple(outputs[name] for name in names)
        return [Analysis(section, kind, settings, own, output_constraints, limit, minimise)]

    @property
    def name(self) -> str:
        if self.kind == DESIGN:
            return self.section.get("name", str, DESIGN)
        name = f"{self.question.name} of {self.outputs[0].name}" if "output" in self.section else self.question.name
        return self.section.get("name", str, name)

    @property
    def question(self) -> Question:
        output = None if self.kind in ("system", DESIGN) else self.outputs[0].name
        return Question(self.kind, self.settings, self.minimise, output)

    def algorithm(self, models: Mapping[str, Function], inputs: AdmissibleSet, seed: int) -> Algorithm:
        """`models` has a function for each output."""
        section, settings = self.section, self.settings
        with section.blamed():
            if self.kind == "system":
                criteria = [(models[name], operator, threshold) for name, operator, threshold in settings["criteria"]]
                algorithm = KINDS[self.kind][0](criteria, inputs, settings["needed"])
            else:
                algorithm = KINDS[self.kind][0](models[self.outputs[0].name], inputs, *settings.values())
        algorithm.setSeed(seed)
        algorithm.setMinimization(self.minimise)
        with section.blamed():
            algorithm.setSearchMethod(section.choice("search", METHODS, "auto"))
        if "basis" in section:
            algorithm.setVerdictBasis(section.choice("basis", BASES))
        constrain_output(algorithm, self.output_constraints)
        if "starts" in section:
            with section.blamed():
                algorithm.getSolver().setStartsNumber(section.whole("starts", 1))
        if "max_calls" in section:
            algorithm.setMaximumCallsNumber(section.whole("max_calls", 1))
        if "max_seconds" in section:
            algorithm.setMaximumTimeDuration(section.number("max_seconds", positive=True))
        return algorithm

    @property
    def needs_bound(self) -> bool:
        """Whether it is an error if there can be none. A limit alone only asks for one where there can."""
        return self.section.get("bound", bool, any(key in self.section for key in _BOUND))

    def sequels(self, algorithm: Algorithm, remarks: dict[str, Remarks]) -> dict[str, Callable[[], Sequel]]:
        """What makes each algorithm that builds on this analysis's result, by the name of its stage."""
        section, own = self.section, [remarks[name] for name in algorithm.getAdmissibleSet().getDescription()]
        sequels: dict[str, Callable[[], Sequel]] = {}
        if self.needs_bound or (self.limit is not None and "bound" not in section and "bound" in _EXTRAS[self.kind]):
            sequels[BOUND] = partial(self._bound, algorithm, own)
        if section.get("information", bool, False):
            sequels[INFORMATION] = partial(InformationValueAlgorithm, algorithm, [one.nominal for one in own])
        if section.get("sensitivity", bool, False):
            sequels[SENSITIVITY] = partial(self._sensitivity, algorithm)
        return sequels

    @contextmanager
    def excusing(self, obstacles: list[Diagnostic]) -> Iterator[None]:
        """What prevents a bound that is not needed is noted, for the verdict to say."""
        try:
            yield
        except Unprovable as error:
            if self.needs_bound:
                raise self.section.error(error.obstacle.in_study().message) from None
            obstacles.append(error.obstacle)

    def _bound(self, algorithm: Algorithm, remarks: list[Remarks]) -> GuaranteedBoundAlgorithm:
        bound = GuaranteedBoundAlgorithm(algorithm, *zip(*map(self._declared, remarks), strict=True))
        if "bound_calls" in self.section:
            bound.setMaximumCallsNumber(self.section.whole("bound_calls", 1))
        if "bound_seconds" in self.section:
            bound.setMaximumTimeDuration(self.section.number("bound_seconds", positive=True))
        if self.limit is not None:
            bound.setLimit(self.limit)
        return bound

    def _sensitivity(self, algorithm: Algorithm) -> AssumptionSensitivityAlgorithm:
        sensitivity = AssumptionSensitivityAlgorithm(algorithm)
        if self.limit is not None:
            sensitivity.setLimit(self.limit)
        return sensitivity

    def _declared(self, remarks: Remarks) -> tuple[float | None, float | None]:
        """An input's monotonicity and Lipschitz constant. For a system, every criterion must move the same way."""
        directions = {output.name: remarks.declared("monotonicity", output) for output in self.outputs}
        if self.kind != "system":
            return directions[self.outputs[0].name], remarks.declared("lipschitz", self.outputs[0])
        ways = {
            (directions[name] or 0) * (1 if ">" in operator else -1) for name, operator, _ in self.settings["criteria"]
        }
        return ways.pop() if len(ways) == 1 else None, None
