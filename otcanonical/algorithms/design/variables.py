"""The design variables: which fixed inputs they are, and the box that they are chosen in."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np

from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.dependence import input_index
from otcanonical.classes.inputs import Inputs

#: The optimiser's steps grow with the square of the variables, and each polishes every requirement's worst cases.
MOST_VARIABLES = 10
#: A design is rounded before it is checked, so that what is printed is what was checked. It keeps this many digits of
#: itself and of its range, and none beyond the last number of digits of its range.
DIGITS, MOST_DIGITS = 6, 10

#: By each variable's name or place among the inputs, its lower and upper bounds.
Ranges = Mapping[int | str, tuple[float, float]]


@dataclass(frozen=True)
class Variables:
    """A design is an array with a value for each."""

    keys: list[int | str]
    names: list[str]
    lower: Array
    upper: Array
    #: The first design to try: the inputs' own values, or the middle of a range that does not hold its value.
    start: Array

    @staticmethod
    def read(ranges: Ranges, sets: Mapping[str, AdmissibleSet]) -> "Variables":
        """`sets` has the inputs of each algorithm, under the words that an error calls it by."""
        if not isinstance(ranges, Mapping) or not ranges:
            raise ValueError(f'the variables must be a dict such as {{"height": (0, 10)}}, not {ranges!r}')
        if len(ranges) > MOST_VARIABLES:
            raise ValueError(f"{len(ranges)} design variables is past the limit of {MOST_VARIABLES}; fix the others")
        keys, first = list(ranges), Inputs(next(iter(sets.values())))
        places = {label: _places(keys, Inputs(inputs), label) for label, inputs in sets.items()}
        own = next(iter(places.values()))
        names = [first.names[i] for i in own]
        for label, inputs in sets.items():
            _require_same_inputs(names, places[label], Inputs(inputs).names, label)
        lower, upper = np.transpose([_range(ranges[key], name) for key, name in zip(keys, names, strict=True)])
        stated = np.array([list(first)[i].fixed_value for i in own], dtype=float)
        start = np.where((lower <= stated) & (stated <= upper), stated, (lower + upper) / 2)
        return Variables(keys, names, lower, upper, start)

    def places(self, inputs: AdmissibleSet) -> list[int]:
        return [input_index(key, Inputs(inputs).names) for key in self.keys]

    def design(self, shares: Array) -> Array:
        """From a point of the unit cube."""
        return np.clip(self.lower + shares * (self.upper - self.lower), self.lower, self.upper)

    def shares(self, design: Array) -> Array:
        return (design - self.lower) / (self.upper - self.lower)

    def roundings(self, design: Array, k: int) -> list[Array]:
        """The design with variable k rounded down, and up."""
        value, width = Decimal(float(design[k])), Decimal(float(self.upper[k] - self.lower[k]))
        place = max(min(value.adjusted(), width.adjusted()) - DIGITS, width.adjusted() - MOST_DIGITS) + 1
        ends = [float(value.quantize(Decimal(1).scaleb(place), way)) for way in (ROUND_FLOOR, ROUND_CEILING)]
        return [np.where(np.arange(design.size) == k, end, design).clip(self.lower, self.upper) for end in ends]

    def describe(self, design: Array) -> str:
        return ", ".join(f"{name} = {value:.15g}" for name, value in zip(self.names, design, strict=True))


def _places(keys: list[int | str], inputs: Inputs, label: str) -> list[int]:
    try:
        places = [input_index(key, inputs.names) for key in keys]
    except ValueError as error:
        raise ValueError(f"every design variable must be an input of {label}, and {error}") from None
    for place in places:
        own = list(inputs)[place]
        if places.count(place) > 1:
            raise ValueError(f"the design variable {own.name} is given twice")
        if own.fixed_value is None:
            raise ValueError(
                f"the design variable {own.name} must be a plain number in the admissible set of {label}. If it has a "
                "tolerance, make that another input, and add the two in the model"
            )
    return places


def _require_same_inputs(names: list[str], places: list[int], others: list[str], label: str) -> None:
    """A variable that is given by its place must not be another input in another algorithm."""
    for name, place in zip(names, places, strict=True):
        if name in others and others[place] != name:
            raise ValueError(
                f"the design variable {name} is input {others.index(name)} of {label}, not input {place}; give the "
                "variables by name"
            )


def _range(given: object, name: str) -> tuple[float, float]:
    lower, upper = checks.interval(given, f"the range of the design variable {name}")
    if upper - lower <= 1e-10 * max(abs(lower), abs(upper)):
        raise ValueError(f"the design variable {name} needs a range (lower, upper) with room in it, not {given!r}")
    return lower, upper
