"""An admissible set as the other layers see it.

The public classes keep to OpenTURNS' names, and every name that they show is kept for good. So what the rest of the
package needs of them is stated here, and nothing outside this folder uses their private members.
"""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import openturns as ot

from otcanonical.arrays import JSON, Array
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import Nominal
from otcanonical.classes.dependence import Group
from otcanonical.classes.fixed import Fixed
from otcanonical.classes.known import Known
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.moment_class import MomentClass
from otcanonical.classes.nominal import NominalInput
from otcanonical.classes.statements import Statements
from otcanonical.classes.unimodal import UnimodalClass
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.problem import Problem


@dataclass(frozen=True)
class Input:
    name: str
    marginal: Marginal

    @property
    def set(self) -> MomentSet:
        """The set of measures that the search goes through."""
        return self.marginal._set

    @property
    def is_known(self) -> bool:
        return isinstance(self.marginal, Known)

    @property
    def fixed_value(self) -> float | None:
        """That of an input that was given as a number, or as a law of one point."""
        return float(self.set.landmarks[0]) if self.is_known and self.set.is_constant else None

    @property
    def values(self) -> Array:
        """Those of a discrete input, in order. Empty for any other."""
        return self.marginal._values()

    @property
    def estimation(self) -> str:
        """What the class was estimated from, if it was."""
        return self.marginal._estimation

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return self.marginal._diagnostics()

    @property
    def statements(self) -> Statements | None:
        return self.marginal._statements()

    def describe(self) -> str:
        return self.marginal._describe()

    def describe_freedom(self) -> str:
        return self.marginal._describe_freedom()

    def describe_spread(self) -> str:
        return self.marginal._describe_spread()

    def spread_ranges(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The ranges of the mean and of the standard deviation, for a class of moments."""
        known = self.marginal._known if isinstance(self.marginal, UnimodalClass) else self.marginal
        assert isinstance(known, MomentClass)
        return known._spread_ranges()

    def describe_measure(self, atoms: Array, weights: Array) -> str:
        return self.marginal._describe_measure(atoms, weights)

    def distribution(self, atoms: Array, weights: Array) -> ot.Distribution:
        return self.marginal._distribution(atoms, weights)

    def record_measure(self, atoms: Array, weights: Array) -> JSON:
        return {"name": self.name, **self.marginal._record_measure(atoms, weights)}

    def resembles(self, nominal: ot.Distribution) -> bool:
        return self.marginal._resembles(nominal)

    def with_next_moment(self, nominal: ot.Distribution | None) -> Marginal | None:
        return self.marginal._with_next_moment(nominal)


@dataclass(frozen=True)
class Inputs:
    admissible: AdmissibleSet

    def __iter__(self) -> Iterator[Input]:
        return map(Input, self.names, self.admissible._marginals)

    @property
    def names(self) -> list[str]:
        return self.admissible._names

    @property
    def sets(self) -> list[MomentSet]:
        return self.admissible._sets()

    @property
    def problem(self) -> Problem:
        return self.admissible._problem()

    @property
    def groups(self) -> tuple[Group, ...]:
        return self.admissible._groups

    @property
    def nominal(self) -> list[NominalInput | None]:
        return self.admissible._nominal

    def describe_dependence(self) -> list[str]:
        """A phrase for each group and each known joint law."""
        return self.admissible._describe_dependence()

    def join(self, inputs: Sequence[int], law: ot.Distribution) -> None:
        self.admissible._join(inputs, law)

    def with_any_dependence(self) -> AdmissibleSet | None:
        """All the inputs that a group can take in one, with their correlations. None if that changes nothing."""
        grouped = {i for group in self.groups for i in group.block.inputs}
        members = [i for i, one in enumerate(self.sets) if i in grouped or not (one.spread or one.is_constant)]
        if len(members) < 2 or [group.block.inputs for group in self.groups] == [members]:
            return None
        other = copy.copy(self.admissible)
        other._groups = ()
        other.addDependence(members, {pair: ends for group in self.groups for pair, ends in group.correlations.items()})
        return other

    def require_order(self, what: str, names: Sequence[str]) -> None:
        self.admissible._require_order(what, names)

    def default_names(self, names: Sequence[str]) -> None:
        self.admissible._default_names(names)

    def laws(self, given: Nominal, what: str) -> list[ot.Distribution | None]:
        return self.admissible._laws(given, what)

    def subset(self, indices: Sequence[int]) -> AdmissibleSet:
        return self.admissible._subset(indices)

    def replaced(self, index: int, marginal: Marginal) -> AdmissibleSet:
        return self.admissible._replaced(index, marginal)

    def fixed_at(self, values: Mapping[int, float]) -> AdmissibleSet:
        """The set with these inputs fixed."""
        other = self.admissible
        for index, value in values.items():
            other = other._replaced(index, Fixed(value))
        return other

    def with_spare_atoms(self) -> AdmissibleSet:
        return self.admissible._with_spare_atoms()

    def measures(self, parameters: Array) -> tuple[list[Array], list[Array]]:
        return self.admissible._measures(parameters)

    def parameter(self, atoms: Sequence[Array], weights: Sequence[Array]) -> Array:
        return self.admissible._parameter(atoms, weights)

    def distribution(self, atoms: Sequence[Array], weights: Sequence[Array]) -> ot.Distribution:
        return self.admissible._distribution(atoms, weights)


def unimodal(known: MomentClass, mode: float) -> UnimodalClass:
    """The unimodal part of a class, however its moments were given."""
    return UnimodalClass._of(known, mode)
