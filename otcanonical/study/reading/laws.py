"""Distributions written as text, such as "LogNormalMuSigma(30, 5)", and bounds."""

import math
import re
from functools import cache

import openturns as ot

from otcanonical.classes import checks
from otcanonical.classes.arguments import Distribution
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.issuing import issue
from otcanonical.study.reading.section import Section, nearest


def read_bounds(section: Section) -> tuple[float, float]:
    bounds = section.get("bounds", list)
    if len(bounds) != 2:
        raise section.error(f"bounds must be [lower, upper], with decimal points; got {bounds}")
    return bounds[0], bounds[1]


def read_law(section: Section, key: str) -> ot.Distribution:
    """An OpenTURNS distribution, truncated to the bounds if there are any."""
    text = section.get(key, str)
    match = re.fullmatch(r"\s*(?:ot\.)?(\w+)\s*\((.*)\)\s*", text)
    if not match:
        raise section.error(f'{key} must have the form "Normal(30, 7.5)"; got {text!r}')
    if match[1] not in _law_names():
        raise section.error(f"unknown distribution {match[1]!r}; {nearest(match[1], _law_names())}")
    bounds = _interval(section) if "bounds" in section else None
    try:
        law = _built(getattr(ot, match[1]), [float(word) for word in match[2].split(",")] if match[2].strip() else [])
        if re.search(r"\d,\d", text) and ", " in text:
            issue([catalogue.COMMA_IN_LAW(where=section.where, text=text, law=str(law))])
        return ot.Distribution(_truncated(law, *bounds) if bounds else law)
    except (TypeError, ValueError, RuntimeError) as error:
        raise section.error(f"{key} {text!r} is not valid: {error}") from None


@cache
def _law_names() -> list[str]:
    laws = [factory.build().getName() for factory in ot.DistributionFactory.GetUniVariateFactories()]
    return laws + [kind.__name__ for kind in ot.DistributionParametersImplementation.__subclasses__()]


def _built(kind: type, parameters: list[float]) -> Distribution:
    """With fewer parameters than it has, a law takes the defaults of its constructor."""
    blank = kind()
    is_native = isinstance(blank, ot.DistributionImplementation)
    names = list(blank.getParameterDescription() if is_native else blank.getDescription())
    if is_native and len(parameters) == len(names):
        blank.setParameter(parameters)
        return blank
    try:
        if len(parameters) > len(names):
            raise TypeError("Wrong number of parameters")
        made = kind(*parameters)
    except (TypeError, NotImplementedError) as error:
        if "Wrong number" not in str(error):
            raise
        raise ValueError(f"its parameters are {', '.join(names)}") from None
    return made if is_native else made.getDistribution()


def _interval(section: Section) -> tuple[float, float]:
    """Bounds, of which either may be infinite."""
    lower, upper = (
        end if end in (-math.inf, math.inf) else checks.finite_number(end, f"{section.where}: each bound")
        for end in read_bounds(section)
    )
    if not lower < upper:
        raise section.error(f"the lower bound {lower} must be below the upper bound {upper}")
    return lower, upper


def _truncated(law: Distribution, lower: float, upper: float) -> Distribution:
    whole = law.getRange()
    cuts_below = lower > (whole.getLowerBound()[0] if whole.getFiniteLowerBound()[0] else -math.inf)
    cuts_above = upper < (whole.getUpperBound()[0] if whole.getFiniteUpperBound()[0] else math.inf)
    if not (cuts_below or cuts_above):
        return law
    if math.isinf(upper):
        return ot.TruncatedDistribution(law, lower, ot.TruncatedDistribution.LOWER)
    if math.isinf(lower):
        return ot.TruncatedDistribution(law, upper, ot.TruncatedDistribution.UPPER)
    return ot.TruncatedDistribution(law, ot.Interval(lower, upper))
