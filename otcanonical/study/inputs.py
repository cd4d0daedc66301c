"""The [[inputs]] tables of a study."""

from typing import Any

from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.moment_class import MomentClass
from otcanonical.study.section import Section


def read_inputs(sections: list[Section]) -> AdmissibleSet:
    """The admissible set. The error lists every input that is at fault, not just the first."""
    marginals, errors = [], []
    for section in sections:
        try:
            marginals.append(_read_input(section))
        except ValueError as error:
            errors.append(str(error))
    if errors:
        raise ValueError("\n".join(errors))
    inputs = AdmissibleSet(marginals)
    inputs.setDescription([section.get("name", str) for section in sections])
    return inputs


def _read_input(section: Section) -> Any:
    section.allow("name", "bounds", "moments", "mean", "std")
    name = section.get("name", str)
    if not name.strip() or any(character < " " for character in name):
        raise section.error(f"the name {name!r} must be one line of text")
    section.where += f" ({name})"
    bounds = section.get("bounds", list)
    if len(bounds) != 2:
        raise section.error(f"bounds must be [lower, upper], with decimal points; got {bounds}")
    if "moments" in section and ("mean" in section or "std" in section):
        raise section.error("give either moments, or mean and std")
    if "std" in section:
        return MomentClass.FromMeanAndStandardDeviation(
            bounds[0], bounds[1], section.number("mean"), section.number("std"), name
        )
    moments = [section.get("mean", object)] if "mean" in section else section.get("moments", list, [])
    return MomentClass(bounds[0], bounds[1], moments, name)
