"""The independent product of the inputs' classes."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes import checks, distributions
from otcanonical.classes.arguments import Distribution, Nominal, Numbers
from otcanonical.classes.known import Known
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.moment_class import MomentClass
from otcanonical.classes.names import require_same_order
from otcanonical.moments.sets import MomentSet

#: A sweep's cost grows with the square of the inputs, and a sample of this many holds about a gigabyte.
MAXIMUM_INPUTS = 500


def check_dimension(count: int) -> None:
    if count > MAXIMUM_INPUTS:
        raise ValueError(
            f"{count:,} inputs is past the limit of {MAXIMUM_INPUTS}; screen them, and keep the strong ones"
        )


class AdmissibleSet:
    """All the joint distributions of independent inputs that each lie in their class.

    Parameters
    ----------
    marginals : sequence of MomentClass, UnimodalClass, ContaminationClass or ot.Distribution
        One for each input of the model, in the model's order. A distribution says that the input is known.

    Examples
    --------
    >>> import otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, [0.25]), otc.MomentClass(2, 4, [])])
    >>> inputs.getParameterDimension()
    3
    >>> print(inputs.buildDistribution([1.0, 0.0, 0.5]).getMean())
    [0.25,3]
    """

    def __init__(self, marginals: Iterable[Any]) -> None:
        if isinstance(marginals, (ot.Distribution, ot.DistributionImplementation)):
            check_dimension(marginals.getDimension())
            marginals = distributions.marginals(marginals, marginals.getDimension(), "the distribution")
        given = list(marginals) if isinstance(marginals, Iterable) else []
        if not given:
            raise ValueError("an admissible set needs a list with one class or distribution for each input")
        check_dimension(len(given))
        self._marginals = [_accept(marginal, index) for index, marginal in enumerate(given)]
        self._names = [marginal.getName() or f"X{index}" for index, marginal in enumerate(self._marginals)]
        self._unnamed = [index for index, marginal in enumerate(self._marginals) if not marginal.getName()]

    def getDimension(self) -> int:
        """The number of inputs."""
        return len(self._marginals)

    def getMarginal(self, index: int) -> Any:
        """What is known of one input."""
        marginal = self._marginals[index]
        return marginal.distribution if isinstance(marginal, Known) else marginal

    def getDescription(self) -> ot.Description:
        """The inputs' names."""
        return ot.Description(self._names)

    def setDescription(self, names: Sequence[str]) -> None:
        """Name the inputs."""
        given = [] if isinstance(names, str) else list(names)
        if len(given) != len(self._marginals) or not all(isinstance(name, str) for name in given):
            raise ValueError(f"the description must be a list of {len(self._marginals)} names, not {names!r}")
        if len(set(given)) < len(given):
            raise ValueError(f"the inputs' names must all differ; got {given}")
        self._names, self._unnamed = given, []

    def getParameterDimension(self) -> int:
        """The sum of the marginals' parameter dimensions."""
        return sum(marginal.getParameterDimension() for marginal in self._marginals)

    def buildDistribution(self, parameter: Numbers) -> ot.JointDistribution:
        """The joint distribution at a point of the unit cube, which lists the inputs one after another."""
        atoms, weights = self._measures([parameter])
        return self._distribution([row[0] for row in atoms], [row[0] for row in weights])

    def computeParameter(self, distribution: Distribution) -> ot.Point:
        """The inverse of `buildDistribution`."""
        laws = self._laws(distribution, "the distribution")
        parameter: list[float] = []
        for name, marginal, law in zip(self._names, self._marginals, laws, strict=True):
            if isinstance(marginal, MomentClass):
                parameter += marginal.computeParameter(law)
            elif not isinstance(marginal, Known):
                raise ValueError(f"input {name}: only a moment class can give the parameter of a distribution")
        return ot.Point(parameter)

    def __repr__(self) -> str:
        lines = [
            f"  {name} {marginal._describe()}" for name, marginal in zip(self._names, self._marginals, strict=True)
        ]
        return "\n".join(["AdmissibleSet", *lines])

    def _require_order(self, what: str, names: Sequence[str]) -> None:
        """Refuse names that stand in another order than those that the inputs were given."""
        own = ["" if i in self._unnamed else name for i, name in enumerate(self._names)]
        require_same_order(what, list(names), "the admissible set", own)

    def _laws(self, given: Nominal, what: str) -> list[Any]:
        """The marginals of a joint distribution, or those of a list, once their names are checked."""
        laws = distributions.marginals(given, len(self._marginals), what)
        names = ["" if law is None else distributions.given_name(law) or f"X{i}" for i, law in enumerate(laws)]
        require_same_order(what, names, "the admissible set", self._names)
        return laws

    def _default_names(self, names: Sequence[str]) -> None:
        """Name the inputs that have no name yet."""
        self._names = [(names[i] or own) if i in self._unnamed else own for i, own in enumerate(self._names)]

    def _subset(self, indices: Sequence[int]) -> "AdmissibleSet":
        subset = AdmissibleSet([self._marginals[i] for i in indices])
        subset.setDescription([self._names[i] for i in indices])
        return subset

    def _replaced(self, index: int, marginal: Marginal) -> "AdmissibleSet":
        other = copy.copy(self)
        other._marginals = [*self._marginals[:index], marginal, *self._marginals[index + 1 :]]
        return other

    def _with_spare_atoms(self) -> "AdmissibleSet":
        other = copy.copy(self)
        other._marginals = [marginal._with_spare_atom() for marginal in self._marginals]
        return other

    def _sets(self) -> list[MomentSet]:
        return [marginal._set for marginal in self._marginals]

    def _parameter(self, atoms: Sequence[Array], weights: Sequence[Array]) -> Array:
        parts = zip(self._sets(), atoms, weights, strict=True)
        return np.concatenate([one.parameter(*distributions.distinct_atoms(x, w)) for one, x, w in parts])

    def _measures(self, parameters: Numbers) -> tuple[list[Array], list[Array]]:
        """Each input's atoms and weights, for rows of parameters."""
        rows = checks.unit_parameters(parameters, self.getParameterDimension())
        cuts = np.cumsum([marginal.getParameterDimension() for marginal in self._marginals])[:-1]
        parts = zip(self._marginals, np.split(rows, cuts, axis=1), strict=True)
        measures = [marginal._set.measures(part) for marginal, part in parts]
        return [atoms for atoms, _ in measures], [weights for _, weights in measures]

    def _distribution(self, atoms: Sequence[Array], weights: Sequence[Array]) -> ot.JointDistribution:
        parts = zip(self._marginals, atoms, weights, strict=True)
        joint = ot.JointDistribution([marginal._distribution(x, w) for marginal, x, w in parts])
        joint.setDescription(self._names)
        return joint


def _accept(marginal: Any, index: int) -> Marginal:
    if isinstance(marginal, Marginal):
        return marginal
    if not isinstance(marginal, (ot.Distribution, ot.DistributionImplementation)):
        raise ValueError(
            f"marginal {index} must be a class, such as MomentClass, or a distribution, not {type(marginal).__name__}"
        )
    if marginal.getDimension() > 1:
        distributions.marginals(marginal, marginal.getDimension(), f"marginal {index}")
    return Known(distributions.as_distribution(marginal, 1, f"marginal {index}"))
