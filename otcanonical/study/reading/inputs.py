"""The [[inputs]] tables of a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import inf
from typing import Any

import openturns as ot

from otcanonical.classes import checks
from otcanonical.classes.admissible_set import AdmissibleSet, check_dimension
from otcanonical.classes.contamination import ContaminationClass
from otcanonical.classes.discrete_class import DiscreteClass
from otcanonical.classes.fixed import DesignRange, Fixed
from otcanonical.classes.generalized_class import GeneralizedMomentClass
from otcanonical.classes.inputs import Inputs, unimodal
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.moment_class import MomentClass
from otcanonical.classes.quantile_class import QuantileClass
from otcanonical.codes.formula import formula_function
from otcanonical.moments.constraints import InfeasibleMoment
from otcanonical.study.reading import measurements
from otcanonical.study.reading.laws import read_bounds, read_law
from otcanonical.study.reading.outputs import Output
from otcanonical.study.reading.section import Section, require_name
from otcanonical.text.ledger import Ledger

_MOMENT_KEYS = ("moments", "mean", "std", "mode")
#: The key that marks each other kind of knowledge, and the keys that go with it.
_KINDS = {
    "distribution": ("contamination",),
    "quantiles": ("moments", "mean", "std"),
    "values": ("moments", "mean", "std"),
    "means": (),
    "data": ("mode", *measurements.KEYS),
    "value": (),
    "design": (),
}
_REMARK_KEYS = ("unit", "nominal", "monotonicity", "lipschitz")


@dataclass(frozen=True)
class Remarks:
    """What a study says of an input besides its class: its unit, a nominal law, and how the model depends on it."""

    unit: str
    nominal: ot.Distribution | None
    #: The law for nominal values: `nominal`, or else the trusted law of a contaminated input.
    nominal_law: ot.Distribution | None
    #: All its keys, for the report to quote.
    section: Section
    #: That of its file of measurements, if it has one.
    ledger: Ledger | None

    def declared(self, key: str, output: Output) -> float | None:
        """The `monotonicity` or the `lipschitz` of an output. A plain number is for every direct one."""
        if isinstance(self.section.get(key, object, None), dict):
            return self._by_output(key).number(output.name, None)
        return None if output.derivation else self.section.number(key, None)

    def require_declared_of(self, outputs: Mapping[str, Output]) -> None:
        for key in ("monotonicity", "lipschitz"):
            if isinstance(self.section.get(key, object, None), dict):
                self._by_output(key).allow(*outputs)
            for output in outputs.values():
                self.declared(key, output)

    def _by_output(self, key: str) -> Section:
        return self.section.table(key, f"{self.section.where} {key}")


def read_inputs(sections: list[Section]) -> tuple[AdmissibleSet, dict[str, Remarks]]:
    """The admissible set, and the remarks by name. The error lists every input at fault, not just the first."""
    check_dimension(len(sections))
    marginals, remarks, errors = [], [], []
    for section in sections:
        try:
            marginal, unit, ledger = _read_marginal(section)
            marginals.append(marginal)
            nominal = read_law(section, "nominal") if "nominal" in section else None
            trusted = read_law(section, "distribution") if "contamination" in section else None
            remarks.append(Remarks(unit, nominal, trusted if nominal is None else nominal, section, ledger))
        except ValueError as error:
            errors.append(str(error))
    if errors:
        raise ValueError("\n".join(errors))
    inputs = AdmissibleSet(marginals)
    inputs.setDescription([section.get("name", str) for section in sections])
    return inputs, dict(zip(Inputs(inputs).names, remarks, strict=True))


def _read_marginal(section: Section) -> tuple[Marginal | ot.Distribution, str, Ledger | None]:
    """What is known of an input, its unit, and the fates of its measurements."""
    section.allow("name", "bounds", *_MOMENT_KEYS, *_KINDS, "contamination", *measurements.KEYS, *_REMARK_KEYS)
    name = require_name(section)
    # A design variable may have a value too.
    kinds = [key for key in _KINDS if key in section and not (key == "value" and "design" in section)]
    if len(kinds) > 1:
        raise section.error(f"give only one of {' and '.join(kinds)}")
    allowed = _KINDS[kinds[0]] if kinds else ("mode", "moments", "mean", "std", "contamination")
    for key in (*_MOMENT_KEYS, "contamination", *measurements.KEYS[1:]) if kinds != ["distribution"] else ():
        if key in section and key not in allowed:
            raise section.error(f"{key} does not go with {kinds[0]}" if kinds else f"{key} goes with data")
    if "data" in section:
        known, unit, ledger = measurements.read_measurements(section, name)
        return unimodal(known, section.number("mode")) if "mode" in section else known, unit, ledger
    return _read_stated(section, name), section.get("unit", str, ""), None


def _read_stated(section: Section, name: str) -> Marginal | ot.Distribution:
    if "value" in section or "design" in section:
        return _read_fixed(section, name)
    if "quantiles" in section:
        rows = section.rows("quantiles", 2, "[[0.05, 420], [0.95, [2400, 2700]]]")
        quantiles = {checks.finite_number(level, f"{section.where}: each level"): value for level, value in rows}
        if len(quantiles) < len(rows):
            raise section.error("a level comes twice in quantiles; for an interval, write [level, [low, high]]")
        return QuantileClass(*read_bounds(section), quantiles, _raw_moments(section), name)
    if "values" in section:
        values = section.numbers("values")
        lower, upper = read_bounds(section) if "bounds" in section else (-inf, inf)
        if not all(lower <= value <= upper for value in values):
            raise section.error("some of the values lie outside the bounds, which they do not need")
        return DiscreteClass(values, _raw_moments(section), name)
    if "means" in section:
        rows = section.rows("means", 2, f'[["log({name})", -0.25]]')
        if not rows or not all(isinstance(formula, str) for formula, _ in rows):
            raise section.error("each of means must start with a formula in quotes")
        with section.blamed():
            functions = [formula_function(formula, [name], read_bounds(section)[1:]) for formula, _ in rows]
        function = ot.AggregatedFunction(functions)
        function.setOutputDescription([formula for formula, _ in rows])
        return GeneralizedMomentClass(*read_bounds(section), function, [value for _, value in rows], name)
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


def _read_fixed(section: Section, name: str) -> Marginal:
    if "bounds" in section or "nominal" in section:
        key = "design" if "design" in section else "value"
        raise section.error(f"{key} is for an input with no scatter, which takes neither bounds nor a nominal law")
    if "design" not in section:
        return Fixed(section.number("value"), name)
    ends = section.numbers("design")
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise section.error(f"design must be [lower, upper], with decimal points and the lower first; got {ends}")
    if not ends[0] <= section.number("value", ends[0]) <= ends[1]:
        raise section.error(f"the value {section.number('value')} lies outside the range {ends} of design")
    return DesignRange(ends[0], ends[1], [], name)


def _read_moments(section: Section, name: str) -> MomentClass:
    lower, upper = read_bounds(section)
    if "std" in section and "moments" not in section:
        return MomentClass.FromMeanAndStandardDeviation(
            lower, upper, section.get("mean", object), section.get("std", object), name
        )
    moments = _raw_moments(section)
    try:
        return MomentClass(lower, upper, moments, name)
    except ValueError as error:
        raise ValueError(f"{error}{_moments_hint(moments, error)}") from None


def _raw_moments(section: Section) -> list[Any]:
    if "moments" in section and ("mean" in section or "std" in section):
        raise section.error("give either moments, or mean and std")
    if "std" not in section:
        return [section.get("mean", object)] if "mean" in section else section.get("moments", list, [])
    if isinstance(section.get("mean", object), list):
        raise section.error(
            "beside quantiles or values, std needs an exact mean; give intervals for the moments instead"
        )
    mean, ends = (
        Fraction(str(section.number("mean"))),
        checks.interval(section.get("std", object), f"{section.where}: std"),
    )
    if ends[0] < 0:
        raise section.error(f"std must not be negative, as {ends[0]} is")
    return [mean, tuple(mean**2 + Fraction(str(end)) ** 2 for end in ends)]


def _moments_hint(moments: list[Any], error: ValueError) -> str:
    """A second moment that no law has is most often a standard deviation."""
    are_numbers = len(moments) > 1 and all(isinstance(one, (int, float)) for one in moments[:2])
    is_second = isinstance(error.__cause__, InfeasibleMoment) and error.__cause__.order == 2
    if not (are_numbers and is_second and moments[1] >= 0):
        return ""
    return (
        f". The moments are E[X] and E[X²]: if {moments[1]} is the standard deviation, write mean = {moments[0]} and "
        f"std = {moments[1]} in their place"
    )
