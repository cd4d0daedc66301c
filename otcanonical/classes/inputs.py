"""An admissible set as the other layers see it.

The public classes keep to OpenTURNS' names, and every name that they show is kept for good. So what the rest of the
package needs of them is stated here, and nothing outside this folder uses their private members.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import openturns as ot

from otcanonical.arrays import JSON, Array
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import Nominal
from otcanonical.classes.known import Known
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.moment_class import MomentClass
from otcanonical.classes.unimodal import UnimodalClass
from otcanonical.moments.sets import MomentSet


@dataclass(frozen=True)
class Input:
    name: str
    marginal: Marginal

    @property
    def block(self) -> MomentSet:
        """The set of measures that the search goes through."""
        return self.marginal._set

    @property
    def is_known(self) -> bool:
        return isinstance(self.marginal, Known)

    @property
    def values(self) -> Array:
        """Those of a discrete input, in order. Empty for any other."""
        return self.marginal._values()

    @property
    def estimation(self) -> str:
        """What the class was estimated from, if it was."""
        return self.marginal._estimation

    @property
    def warnings(self) -> list[str]:
        return self.marginal._warnings()

    def describe(self) -> str:
        return self.marginal._describe()

    def describe_freedom(self) -> str:
        return self.marginal._describe_freedom()

    def describe_spread(self) -> str:
        return self.marginal._describe_spread()

    def describe_measure(self, atoms: Array, weights: Array) -> str:
        return self.marginal._describe_measure(atoms, weights)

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
    def blocks(self) -> list[MomentSet]:
        return self.admissible._sets()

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

    def with_spare_atoms(self) -> AdmissibleSet:
        return self.admissible._with_spare_atoms()

    def measures(self, parameters: Array) -> tuple[list[Array], list[Array]]:
        return self.admissible._measures(parameters)

    def parameter(self, atoms: Sequence[Array], weights: Sequence[Array]) -> Array:
        return self.admissible._parameter(atoms, weights)

    def distribution(self, atoms: Sequence[Array], weights: Sequence[Array]) -> ot.JointDistribution:
        return self.admissible._distribution(atoms, weights)


def unimodal(known: MomentClass, mode: float) -> UnimodalClass:
    """The unimodal part of a class, however its moments were given."""
    return UnimodalClass._of(known, mode)
