"""The stated numbers of an admissible set, and the ways in which each may be wrong."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.change import Change
from otcanonical.classes.inputs import Input, Inputs
from otcanonical.classes.statements import Statements
from otcanonical.moments.constraints import Constraints
from otcanonical.problem.population import Population

LOWER, UPPER, MEAN, DEVIATION = "lower", "upper", "mean", "deviation"


def subject(fact: str) -> str:
    """A fact in words."""
    return f"{fact} bound" if fact in (LOWER, UPPER) else fact


@dataclass(frozen=True)
class Move(ABC):
    """One stated number, going one way. An interval moves whole, and `stated` is then its end on that side."""

    inputs: Inputs = field(repr=False)
    index: int
    fact: str
    stated: float
    #: What a whole move adds to the number.
    step: float

    @property
    def key(self) -> tuple[str, str]:
        return self.inputs.names[self.index], self.fact

    def number(self, times: float) -> float:
        return self.stated + times * self.step

    def applied(self, times: float) -> AdmissibleSet:
        """The set after so many moves. A ValueError says why no distribution is left."""
        with warnings.catch_warnings(action="ignore"):
            return self._applied(times)

    @abstractmethod
    def _applied(self, times: float) -> AdmissibleSet: ...

    def guess(self, measure: Population, times: float) -> Population:
        """A measure that is near to the worst one after the move, from the worst one before. It may be inadmissible."""
        return measure


@dataclass(frozen=True)
class _OfInput(Move):
    """That of a bound, a mean or a deviation."""

    centre: float = 0.0

    def _change(self, times: float) -> Change:
        if self.fact == DEVIATION:
            if self.number(times) < 0:
                raise ValueError("a standard deviation cannot be negative")
            return Change(stretch=self.number(times) / self.stated, centre=self.centre)
        size = times * self.step
        return {LOWER: Change(lower=size), UPPER: Change(upper=size), MEAN: Change(shift=size)}[self.fact]

    def _applied(self, times: float) -> AdmissibleSet:
        marginal = list(self.inputs)[self.index].marginal
        return self.inputs.replaced(self.index, marginal._changed(self._change(times)))

    def guess(self, measure: Population, times: float) -> Population:
        guess, own = measure.copy(), self.inputs.sets[self.index]
        guess.atoms[self.index] = self._change(times).atoms(measure.atoms[self.index], (own.lower, own.upper))
        return guess


@dataclass(frozen=True)
class _OfQuantile(_OfInput):
    level: float = 0.0

    def _change(self, times: float) -> Change:
        return Change(quantiles={self.level: times * self.step})

    def guess(self, measure: Population, times: float) -> Population:
        guess, atoms = measure.copy(), measure.atoms[self.index]
        guess.atoms[self.index] = np.where(atoms == self.stated, self.number(times), atoms)
        return guess


@dataclass(frozen=True)
class _OfCorrelation(Move):
    other: int = 0

    def _applied(self, times: float) -> AdmissibleSet:
        [group] = (group for group in self.inputs.groups if self.index in group.block.inputs)
        pair, inputs = (self.index, self.other), copy.copy(self.inputs.admissible)
        ends = np.clip(np.add(group.correlations[pair], times * self.step), -1, 1).tolist()
        stated = group.correlations.items()
        inputs.addDependence(group.block.inputs, {own: ends if own == pair else kept for own, kept in stated})
        return inputs


def moves(inputs: Inputs, share: float) -> Iterator[Move]:
    """A bound only moves outwards. Any other number moves both ways, as its worse side is not known."""
    for index, one in enumerate(inputs):
        if stated := one.statements:
            yield from _of_input(inputs, index, stated, share)
            yield from _of_quantiles(inputs, index, stated, share)
    for group in inputs.groups:
        for (first, second), (low, high) in group.correlations.items():
            fact = f"correlation with {inputs.names[second]}"
            yield _OfCorrelation(inputs, first, fact, low, -share, second)
            yield _OfCorrelation(inputs, first, fact, high, share, second)


def _of_input(inputs: Inputs, index: int, stated: Statements, share: float) -> Iterator[Move]:
    lower, upper = stated.bounds
    if not stated.values.size:
        yield _OfInput(inputs, index, LOWER, lower, -share * (upper - lower))
        yield _OfInput(inputs, index, UPPER, upper, share * (upper - lower))
    if not stated.moments:
        return
    # With no deviation stated, these are those that the bounds allow.
    means, variances = Constraints(lower, upper, tuple(stated.moments), stated.origin).mean_and_variance()
    deviations = stated.deviation or np.sqrt(variances).tolist()
    for side, mean, deviation in zip((-1, 1), means, deviations, strict=True):
        if deviations[1]:
            yield _OfInput(inputs, index, MEAN, mean, side * share * deviations[1])
        if deviation and len(stated.moments) > 1:
            yield _OfInput(inputs, index, DEVIATION, deviation, side * share * deviation, sum(means) / 2)


def _of_quantiles(inputs: Inputs, index: int, stated: Statements, share: float) -> Iterator[Move]:
    """Each goes that share of the way to its neighbour, which is the next stated quantile or the bound."""
    lower, upper = stated.bounds
    # Of shape (quantiles + 2, 2), with the bounds first and last.
    ends = np.clip([(lower, lower), *stated.quantiles.values(), (upper, upper)], lower, upper).tolist()
    for k, level in enumerate(stated.quantiles, 1):
        for end, neighbour in zip(ends[k], (ends[k - 1][0], ends[k + 1][1]), strict=True):
            if neighbour != end:
                yield _OfQuantile(inputs, index, f"quantile {level:.12g}", end, share * (neighbour - end), level=level)


def unmoved(one: Input) -> str:
    """What is stated of an input and has no move, in words. It is empty if there is nothing."""
    stated = one.statements
    if not stated:
        return "its value" if one.fixed_value is not None else "its law"
    facts = {
        "its moments beyond the second": len(stated.moments) > 2,
        "its list of values": stated.values.size,
        "its means of functions": stated.means,
        "its mode": stated.mode is not None,
        "its trusted law and its contaminated share": stated.contamination is not None,
    }
    return " and ".join(text for text, is_stated in facts.items() if is_stated)
