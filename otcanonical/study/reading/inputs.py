"""The [[inputs]] tables of a study."""

from dataclasses import dataclass
from typing import Any

import openturns as ot

from otcanonical.classes.admissible_set import AdmissibleSet, check_dimension
from otcanonical.classes.contamination import ContaminationClass
from otcanonical.classes.inputs import Inputs, unimodal
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.moment_class import MomentClass
from otcanonical.study.reading.laws import read_bounds, read_law
from otcanonical.study.reading.section import Section

_MOMENT_KEYS = ("moments", "mean", "std", "mode")
_REMARK_KEYS = ("unit", "nominal", "monotonicity", "lipschitz")


@dataclass(frozen=True)
class Remarks:
    """What a study says of an input besides its class: its unit, a nominal law, and how the model depends on it."""

    unit: str
    nominal: ot.Distribution | None
    monotonicity: float
    lipschitz: float | None


def read_inputs(sections: list[Section]) -> tuple[AdmissibleSet, dict[str, Remarks]]:
    """The admissible set, and the remarks by name. The error lists every input at fault, not just the first."""
    check_dimension(len(sections))
    marginals, remarks, errors = [], [], []
    for section in sections:
        try:
            marginals.append(_read_marginal(section))
            nominal = read_law(section, "nominal") if "nominal" in section else None
            declared = section.number("monotonicity", 0), section.number("lipschitz", None)
            remarks.append(Remarks(section.get("unit", str, ""), nominal, *declared))
        except ValueError as error:
            errors.append(str(error))
    if errors:
        raise ValueError("\n".join(errors))
    inputs = AdmissibleSet(marginals)
    inputs.setDescription([section.get("name", str) for section in sections])
    return inputs, dict(zip(Inputs(inputs).names, remarks, strict=True))


def _read_marginal(section: Section) -> Marginal | ot.Distribution:
    section.allow("name", "bounds", *_MOMENT_KEYS, "distribution", "contamination", *_REMARK_KEYS)
    name = section.get("name", str)
    if not name.strip() or any(character < " " for character in name):
        raise section.error(f"the name {name!r} must be one line of text")
    section.where += f" ({name})"
    if "distribution" not in section and "contamination" not in section:
        known = _read_moments(section, name)
        return unimodal(known, section.number("mode")) if "mode" in section else known
    if any(key in section for key in _MOMENT_KEYS):
        raise section.error("give either a distribution or moments; to give both, call the distribution nominal")
    law = read_law(section, "distribution")
    if "contamination" not in section:
        return law
    lower, upper = read_bounds(section)
    return ContaminationClass(law, section.number("contamination"), lower, upper, name)


def _read_moments(section: Section, name: str) -> MomentClass:
    lower, upper = read_bounds(section)
    if "moments" in section and ("mean" in section or "std" in section):
        raise section.error("give either moments, or mean and std")
    if "std" in section:
        return MomentClass.FromMeanAndStandardDeviation(
            lower, upper, section.number("mean"), section.number("std"), name
        )
    moments = [section.get("mean", object)] if "mean" in section else section.get("moments", list, [])
    try:
        return MomentClass(lower, upper, moments, name)
    except ValueError as error:
        raise ValueError(f"{error}{_moments_hint(moments, error)}") from None


def _moments_hint(moments: list[Any], error: ValueError) -> str:
    """A second moment that no law has is most often a standard deviation."""
    are_numbers = len(moments) > 1 and all(isinstance(one, (int, float)) for one in moments[:2])
    if not (are_numbers and "order 2" in str(error) and moments[1] >= 0):
        return ""
    return (
        f". The moments are E[X] and E[X²]: if {moments[1]} is the standard deviation, write mean = {moments[0]} and "
        f"std = {moments[1]} in their place"
    )
