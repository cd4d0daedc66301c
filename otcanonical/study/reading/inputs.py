"""The [[inputs]] tables of a study."""

import re
from dataclasses import dataclass
from typing import Any

import openturns as ot

from otcanonical.classes.admissible_set import AdmissibleSet, check_dimension
from otcanonical.classes.contamination import ContaminationClass
from otcanonical.classes.moment_class import MomentClass
from otcanonical.classes.unimodal import UnimodalClass
from otcanonical.study.reading.section import Section, nearest

_MOMENT_KEYS = ("moments", "mean", "std", "mode")


@dataclass(frozen=True)
class Remarks:
    """What a study says of an input besides its class: a nominal law, and how the model depends on it."""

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
            nominal = _read_law(section, "nominal") if "nominal" in section else None
            remarks.append(Remarks(nominal, section.number("monotonicity", 0), section.number("lipschitz", None)))
        except ValueError as error:
            errors.append(str(error))
    if errors:
        raise ValueError("\n".join(errors))
    inputs = AdmissibleSet(marginals)
    inputs.setDescription([section.get("name", str) for section in sections])
    return inputs, dict(zip(inputs._names, remarks, strict=True))


def _read_marginal(section: Section) -> Any:
    section.allow(
        "name", "bounds", *_MOMENT_KEYS, "distribution", "contamination", "nominal", "monotonicity", "lipschitz"
    )
    name = section.get("name", str)
    if not name.strip() or any(character < " " for character in name):
        raise section.error(f"the name {name!r} must be one line of text")
    section.where += f" ({name})"
    if "distribution" not in section and "contamination" not in section:
        known = _read_moments(section, name)
        return UnimodalClass._of(known, section.number("mode")) if "mode" in section else known
    if any(key in section for key in _MOMENT_KEYS):
        raise section.error("give either a distribution or moments; to give both, call the distribution nominal")
    law = _read_law(section, "distribution")
    if "contamination" not in section:
        return law
    lower, upper = _read_bounds(section)
    return ContaminationClass(law, section.number("contamination"), lower, upper, name)


def _read_bounds(section: Section) -> tuple[Any, Any]:
    bounds = section.get("bounds", list)
    if len(bounds) != 2:
        raise section.error(f"bounds must be [lower, upper], with decimal points; got {bounds}")
    return bounds[0], bounds[1]


def _read_moments(section: Section, name: str) -> MomentClass:
    lower, upper = _read_bounds(section)
    if "moments" in section and ("mean" in section or "std" in section):
        raise section.error("give either moments, or mean and std")
    if "std" in section:
        return MomentClass.FromMeanAndStandardDeviation(
            lower, upper, section.number("mean"), section.number("std"), name
        )
    moments = [section.get("mean", object)] if "mean" in section else section.get("moments", list, [])
    return MomentClass(lower, upper, moments, name)


def _read_law(section: Section, key: str) -> ot.Distribution:
    """An OpenTURNS distribution written as "Normal(30, 7.5)", truncated to the bounds if there are any."""
    text = section.get(key, str)
    match = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text)
    if not match:
        raise section.error(f'{key} must have the form "Normal(30, 7.5)"; got {text!r}')
    names = [factory.build().getName() for factory in ot.DistributionFactory.GetUniVariateFactories()]
    if match[1] not in names:
        raise section.error(f"unknown distribution {match[1]!r}; {nearest(match[1], names)}")
    bounds = (
        MomentClass(*_read_bounds(section), name=section.get("name", str)).getRange() if "bounds" in section else None
    )
    try:
        law = getattr(ot, match[1])()
        parameters = [float(word) for word in match[2].split(",")]
        if len(parameters) != law.getParameterDimension():
            raise ValueError(f"its parameters are {law.getParameterDescription()}")
        law.setParameter(parameters)
        whole = law.getRange()
        is_cut = bounds is not None and not (
            bounds.contains(whole.getLowerBound()) and bounds.contains(whole.getUpperBound())
        )
        is_cut |= bounds is not None and not (whole.getFiniteLowerBound()[0] and whole.getFiniteUpperBound()[0])
        return ot.Distribution(ot.TruncatedDistribution(law, bounds) if is_cut else law)
    except (TypeError, ValueError, RuntimeError) as error:
        raise section.error(f"{key} {text!r} is not valid: {error}") from None
