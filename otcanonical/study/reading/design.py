"""A study's design variables, and the analysis that chooses them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from otcanonical.algorithms.design.algorithm import RobustDesignAlgorithm
from otcanonical.algorithms.stages import Algorithm, design_of
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs
from otcanonical.codes.formula import formula_function, names_in
from otcanonical.models.calling import Function
from otcanonical.study.reading.analyses import DESIGN, Analysis
from otcanonical.study.reading.inputs import Remarks
from otcanonical.study.reading.section import Section, nearest


@dataclass(frozen=True)
class DesignVariables:
    """By name. In a study's admissible set they have their whole ranges, which the runs of a code must cover."""

    ranges: dict[str, tuple[float, float]]
    #: Their values until a design is chosen: as stated, or else the middles of their ranges.
    values: dict[str, float]

    @staticmethod
    def read(remarks: Mapping[str, Remarks], is_chosen: bool) -> "DesignVariables":
        ranges, values = {}, {}
        for name, section in ((name, own.section) for name, own in remarks.items() if "design" in own.section):
            if not (is_chosen or "value" in section):
                raise section.error('give it a value too, or add an analysis with kind = "design" to choose one')
            lower, upper = section.numbers("design")
            ranges[name], values[name] = (lower, upper), section.number("value", (lower + upper) / 2)
        return DesignVariables(ranges, values)

    def fixed_in(self, inputs: AdmissibleSet, design: Mapping[str, float] | None = None) -> AdmissibleSet:
        """The inputs as an analysis takes them."""
        names = Inputs(inputs).names
        return Inputs(inputs).fixed_at({names.index(name): value for name, value in (design or self.values).items()})


@dataclass(frozen=True)
class Design:
    """The analysis of kind "design". The others are named by their indices among all."""

    index: int
    requirements: list[int]
    #: An analysis, or a function of the variables.
    cost: int | Function

    @property
    def checked(self) -> list[int]:
        """The analyses that the design's own run answers, in its order."""
        return [*self.requirements, self.cost] if isinstance(self.cost, int) else self.requirements

    def algorithm(
        self, analyses: Sequence[Analysis], algorithms: Mapping[int, Algorithm], variables: DesignVariables
    ) -> RobustDesignAlgorithm:
        """`algorithms` has those of the `checked` analyses."""
        limits = {k: limit for k in self.requirements if (limit := analyses[k].limit) is not None}
        requirements = {f"question {k + 1}": (algorithms[k], limit) for k, limit in limits.items()}
        cost, section = algorithms[self.cost] if isinstance(self.cost, int) else self.cost, analyses[self.index].section
        with section.blamed():
            algorithm = design_of(cost, requirements, dict(variables.ranges.items()))
        if "max_calls" in section:
            algorithm.setMaximumCallsNumber(section.whole("max_calls", 1))
        if "max_seconds" in section:
            algorithm.setMaximumTimeDuration(section.number("max_seconds", positive=True))
        return algorithm


def read_design(analyses: Sequence[Analysis], variables: DesignVariables, inputs: Sequence[str]) -> Design | None:
    """`inputs` are the names of all the inputs."""
    indices = [index for index, analysis in enumerate(analyses) if analysis.kind == DESIGN]
    if not indices:
        return None
    section = analyses[indices[-1]].section
    if len(indices) > 1:
        raise section.error("a study has one design at most, as its other analyses are answered at that design")
    if not variables.ranges:
        raise section.error("there is nothing to choose; give an input design = [lower, upper]")
    requirements = [index for index, analysis in enumerate(analyses) if analysis.limit is not None]
    if "requirements" in section:
        requirements = list(dict.fromkeys(_named(section, analyses, name) for name in section.texts("requirements")))
    for analysis in (analyses[index] for index in requirements if analyses[index].limit is None):
        raise section.error(f"the requirement {analysis.name!r} has no limit; give it at_most or at_least")
    return Design(indices[0], requirements, _read_cost(section, analyses, variables, inputs))


def _named(section: Section, analyses: Sequence[Analysis], name: str) -> int:
    names = {index: analysis.name for index, analysis in enumerate(analyses) if analysis.kind != DESIGN}
    found = [index for index, own in names.items() if own == name]
    if len(found) > 1:
        raise section.error(f"{len(found)} analyses are named {name!r}; give each its own name")
    if not found:
        advice = nearest(name, list(names.values())) if names else "the study has no other"
        raise section.error(f"no analysis is named {name!r}; {advice}")
    return found[0]


def _read_cost(
    section: Section, analyses: Sequence[Analysis], variables: DesignVariables, inputs: Sequence[str]
) -> int | Function:
    text, names = section.get("cost", str), list(variables.ranges)
    if any(analysis.name == text and analysis.kind != DESIGN for analysis in analyses):
        if text in names:
            raise section.error(f"the cost {text!r} is both an analysis and a design variable; rename the analysis")
        return _named(section, analyses, text)
    rule = f"cost must be the name of an analysis, or a formula of the design variables ({', '.join(names)})"
    if others := [name for name in names_in(text, inputs) if name not in names]:
        raise section.error(f"{rule}; it uses {', '.join(others)}")
    try:
        function = formula_function(text, names, list(variables.values.values()))
    except ValueError as error:
        raise section.error(f"{rule}, and {error}") from None
    function.setInputDescription(names)
    return function
