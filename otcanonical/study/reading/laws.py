"""Distributions written as text, such as "LogNormalMuSigma(30, 5)", and bounds."""

import ast
import math
import re
from functools import cache
from typing import Any

import openturns as ot

from otcanonical.classes import checks
from otcanonical.classes.arguments import Distribution
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.issuing import issue
from otcanonical.study.reading.section import Section, nearest

#: Bounds may well cut a law at its median, as for a half-normal one. They seldom keep less on purpose.
LEAST_KEPT = 0.49
_FORM = 'must have the form "Normal(30, 7.5)"'


def read_bounds(section: Section) -> tuple[float, float]:
    """Either may be infinite."""
    bounds = section.get("bounds", list)
    if len(bounds) != 2:
        raise section.error(f"bounds must be [lower, upper], with decimal points; got {bounds}")
    for end in (end for end in bounds if end not in (-math.inf, math.inf)):
        checks.finite_number(end, f"{section.where}: each of bounds")
    return bounds[0], bounds[1]


def read_law(section: Section, key: str) -> ot.Distribution:
    """An OpenTURNS distribution, truncated to the bounds if there are any."""
    text = section.get(key, str)
    try:
        # Python refuses the zeros that lead a whole number.
        call = ast.parse(re.sub(r"(?<![\w.])(?<![eE][+-])0+(?=\d)", "", text.strip()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        call = None
    if not isinstance(call, ast.Call):
        raise section.error(f"{key} {_FORM}; got {text!r}")
    lower, upper = read_bounds(section) if "bounds" in section else (-math.inf, math.inf)
    if not lower < upper:
        raise section.error(f"the lower bound {lower} must be below the upper bound {upper}")
    try:
        law = _law(call)
        if law.getDimension() != 1:
            raise ValueError(f"it has {law.getDimension()} dimensions, and an input has one")
        if re.search(r"\d,\d", text) and ", " in text:
            issue([catalogue.COMMA_IN_LAW(where=section.where, text=text, law=str(law))])
        return ot.Distribution(_within(law, float(lower), float(upper), section.where, _name_of(call)))
    except (IndexError, TypeError, ValueError, RuntimeError) as error:
        raise section.error(f"{key} {text!r} is not valid: {error}") from None


@cache
def _law_names() -> list[str]:
    """Also those of other parametrisations, such as LogNormalMuSigma."""
    bases = ot.DistributionImplementation, ot.DistributionParametersImplementation
    kinds = {
        name: kind
        for name, kind in vars(ot).items()
        if isinstance(kind, type) and kind not in (*bases, ot.EllipticalDistribution)
    }
    names = {name for name, kind in kinds.items() if issubclass(kind, bases) and not name.endswith("Copula")}
    return sorted(names | {"UserDefined", "RandomMixture"} & set(vars(ot)))


def _name_of(call: ast.Call) -> str:
    return ast.unparse(call.func).removeprefix("ot.")


def _law(call: ast.Call) -> Distribution:
    """Nothing in the text is run: it may only name laws, numbers and lists."""
    name = _name_of(call)
    if name not in _law_names():
        raise ValueError(f"unknown distribution {name!r}; {nearest(name, _law_names())}")
    if call.keywords:
        raise ValueError("give its parameters in their order, with no names")
    kind, parameters = getattr(ot, name), [_parameter(node, float) for node in call.args]
    if isinstance(kind, type) and all(isinstance(parameter, float) for parameter in parameters):
        return _built(kind, parameters)
    if kind is ot.TruncatedDistribution and len(parameters) == 3:  # OpenTURNS would take the last for a side.
        return kind(parameters[0], ot.Interval(*parameters[1:]))
    try:
        return kind(*parameters)
    except (TypeError, NotImplementedError):  # OpenTURNS takes no float for a count.
        return kind(*(_parameter(node, int) for node in call.args))


def _parameter(node: ast.expr, whole: type) -> Any:
    """`whole` is the type to give a number that is written with digits alone."""
    if isinstance(node, ast.Call) and _name_of(node) == "Interval":
        return ot.Interval(*(_parameter(end, float) for end in node.args))
    if isinstance(node, ast.Call):
        return _law(node)
    if isinstance(node, (ast.List, ast.Tuple)):
        return [_parameter(item, whole) for item in node.elts]
    text = ast.unparse(node)
    try:
        return whole(text) if text.isdigit() else float(text)
    except ValueError:
        raise ValueError(f"{text} is not a number, a list or a law") from None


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


def _within(law: Distribution, lower: float, upper: float, where: str, name: str) -> Distribution:
    """Truncated, with a warning if little is left: the parameters may then be those of another parametrisation."""
    kept = law.computeProbability(ot.Interval([lower], [upper], [lower > -math.inf], [upper < math.inf]))
    if kept < LEAST_KEPT:
        others = [other for other in _law_names() if other.startswith((f"{name}Mu", f"{name}Lambda"))]
        kind = catalogue.LAW_CUT_OTHERWISE if others else catalogue.LAW_CUT
        warning = kind(where=where, kept=kept, law=str(law), median=law.computeQuantile(0.5)[0], others=others)
        if kept < ot.ResourceMap.GetAsScalar("Distribution-DefaultCDFEpsilon"):  # OpenTURNS cannot truncate it.
            raise ValueError(warning.message)
        issue([warning])
    return _truncated(law, lower, upper)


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
