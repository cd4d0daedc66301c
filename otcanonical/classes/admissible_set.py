"""The inputs' classes, and how the inputs may depend on each other."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Number
from typing import Self

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes import checks, distributions
from otcanonical.classes.arguments import Distribution, Nominal, Numbers
from otcanonical.classes.assembly import assembled
from otcanonical.classes.dependence import Correlations, Group, read_group
from otcanonical.classes.fixed import Fixed
from otcanonical.classes.joint_law import JointLaw, dependent_parts
from otcanonical.classes.known import Known
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.moment_class import MomentClass
from otcanonical.classes.names import require_same_order
from otcanonical.classes.nominal import NominalInput, nominal_inputs
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.problem import KnownLaw, Problem
from otcanonical.text.printing import printable

#: A sweep's cost grows with the square of the inputs, and a sample of this many holds about a gigabyte.
MAXIMUM_INPUTS = 500


def check_dimension(count: int) -> None:
    if count > MAXIMUM_INPUTS:
        raise ValueError(
            f"{count:,} inputs is past the limit of {MAXIMUM_INPUTS}; screen them, and keep the strong ones"
        )


class AdmissibleSet:
    """All the joint distributions of inputs that each lie in their class, and are independent unless stated otherwise.

    Parameters
    ----------
    marginals : sequence of classes, ot.Distribution or float
        One for each input of the model, in the model's order, and at most 500. A distribution says that the input is
        known. One of several dimensions stands for as many inputs, with its copula. A number fixes the input at that
        value.

    Examples
    --------
    >>> import otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, [0.25]), otc.MomentClass(2, 4, [])])
    >>> inputs.getParameterDimension()
    3
    >>> print(inputs.buildDistribution([1.0, 0.0, 0.5]).getMean())
    [0.25,3]
    """

    def __init__(self, marginals: Iterable[Marginal | Distribution | float] | Distribution) -> None:
        if isinstance(marginals, (ot.Distribution, ot.DistributionImplementation)):
            marginals = [marginals]
        given = list(marginals) if isinstance(marginals, Iterable) else []
        if not given:
            raise ValueError("an admissible set needs a list with one class or distribution for each input")
        check_dimension(sum(one.getDimension() if hasattr(one, "getDimension") else 1 for one in given))
        self._marginals: list[Marginal] = []
        self._groups: tuple[Group, ...] = ()
        self._joint_laws: tuple[JointLaw, ...] = ()
        for one in given:
            self._append(one)
        self._names = [marginal.getName() or f"X{index}" for index, marginal in enumerate(self._marginals)]
        self._unnamed = [index for index, marginal in enumerate(self._marginals) if not marginal.getName()]
        #: For each input that came from a nominal law: that law within its bounds, and the mass that those cut away.
        self._nominal: list[NominalInput | None] = [None] * len(self._marginals)

    @classmethod
    def FromDistribution(cls, distribution: Distribution, order: int, bounds: ot.Interval | None = None) -> Self:
        """A class for each marginal of a nominal law, with its first moments.

        A count keeps to whole numbers. Inputs that the law makes dependent may depend on each other in any way.

        Parameters
        ----------
        distribution : ot.Distribution
            The joint law of the inputs.
        order : int
            How many moments of each marginal to keep, from 0 to 20.
        bounds : ot.Interval, optional
            Of the law's dimension. The default is the law's range, which must then be bounded. The moments are those of
            the law within the bounds, and results warn if the mass cut away matters.

        Returns
        -------
        AdmissibleSet
            It remembers the law, as the default of `InformationValueAlgorithm`.
        """
        size = distribution.getDimension() if hasattr(distribution, "getDimension") else 0
        law = distributions.as_distribution(distribution, size, "the nominal distribution")
        check_dimension(size)
        nominal = nominal_inputs(law, checks.whole_number(order, "the order", 0), bounds)
        self = cls([one.marginal for one in nominal])
        self._nominal = list(nominal)
        for part in dependent_parts(law):
            self.addDependence(part)
        return self

    def addDependence(self, inputs: Iterable[int | str], correlations: Correlations | None = None) -> None:
        """Let some inputs have any joint law that fits their classes.

        Groups stay independent of each other. Giving the same inputs again replaces their correlations. Call this
        before building an algorithm, which keeps the set as it was given.

        Parameters
        ----------
        inputs : sequence of int or str
            Two or more, by name or by index in the model. None may be in another group, be unimodal or contaminated,
            or be part of a known joint law. An input whose law is known keeps it, and only its copula is left open.
        correlations : dict, optional
            ``{(i, j): value}``, with i and j given as the inputs are. A value is Pearson's correlation, strictly
            between −1 and 1, or a pair (low, high). It needs an exact mean and deviation for both inputs; 0 needs only
            the means. A pair of inputs that is left out may have any correlation. A known continuous input takes none.
        """
        members, stated = read_group(inputs, correlations, self._names)
        others = tuple(group for group in self._groups if set(group.block.inputs) != set(members))
        for group in others:
            if shared := [self._names[i] for i in members if i in group.block.inputs]:
                raise ValueError(f"{', '.join(shared)} is in a group already; give one group with all their inputs")
        self._groups = (*others, Group.of(members, stated, self._marginals, self._names))

    def getDimension(self) -> int:
        """The number of inputs.

        Returns
        -------
        int
            A known law of several dimensions counts for as many.
        """
        return len(self._marginals)

    def getMarginal(self, index: int) -> Marginal | ot.Distribution:
        """What is known of one input.

        Parameters
        ----------
        index : int
            Its place, counted from 0.

        Returns
        -------
        class or ot.Distribution
            Its class, or its marginal law if that is known. That of a fixed input is an `ot.Dirac`.
        """
        marginal = self._marginals[index]
        return marginal.distribution if isinstance(marginal, Known) else marginal

    def getDescription(self) -> ot.Description:
        """The inputs' names.

        Returns
        -------
        ot.Description
            An input with no name is called after its place: X0, X1 and so on.
        """
        return ot.Description(self._names)

    def setDescription(self, names: Sequence[str]) -> None:
        """Name the inputs.

        Parameters
        ----------
        names : sequence of str
            One for each input, all different.
        """
        given = [] if isinstance(names, str) else list(names)
        if len(given) != len(self._marginals) or not all(isinstance(name, str) for name in given):
            raise ValueError(f"the description must be a list of {len(self._marginals)} names, not {names!r}")
        if len(set(given)) < len(given):
            raise ValueError(f"the inputs' names must all differ; got {given}")
        self._names, self._unnamed = given, []

    def getParameterDimension(self) -> int:
        """The dimension of the unit cube that `buildDistribution` maps to the set.

        Returns
        -------
        int
            The sum of the classes' parameter dimensions. A known input adds nothing.

        Raises
        ------
        ValueError
            If the set has a dependent group, or a class with no canonical parameter.
        """
        if self._groups:
            raise ValueError(
                "a set with a dependent group has no canonical parameter; use a robust algorithm with its default "
                "solver"
            )
        return sum(marginal.getParameterDimension() for marginal in self._marginals)

    def buildDistribution(self, parameter: Numbers) -> ot.Distribution:
        """The joint distribution at a point of the unit cube.

        Parameters
        ----------
        parameter : sequence of float
            `getParameterDimension` coordinates in [0, 1], which list the inputs' parameters one after another.

        Returns
        -------
        ot.Distribution
            A member of the set, under the inputs' names.
        """
        atoms, weights = self._measures([parameter])
        return self._distribution([row[0] for row in atoms], [row[0] for row in weights])

    def computeParameter(self, distribution: Distribution) -> ot.Point:
        """The inverse of `buildDistribution`, if every input is a `MomentClass` or is known.

        Parameters
        ----------
        distribution : ot.Distribution
            A joint law with independent marginals that `MomentClass.computeParameter` accepts. The marginals of known
            inputs are not checked.

        Returns
        -------
        ot.Point
            Its parameter.
        """
        self.getParameterDimension()
        if not (self._joint_laws or getattr(distribution, "hasIndependentCopula", lambda: True)()):
            raise ValueError("the distribution has dependent inputs, but the set has independent ones")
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
        lines += [f"  {text}" for text in self._describe_dependence()]
        return printable("\n".join(["AdmissibleSet", *lines]))

    def _append(self, given: Marginal | Distribution | float) -> None:
        first = len(self._marginals)
        if isinstance(given, Marginal):
            self._marginals.append(given)
        elif isinstance(given, Number):
            self._marginals.append(Fixed(checks.finite_number(given, f"marginal {first}, which is fixed,")))
        elif not isinstance(given, (ot.Distribution, ot.DistributionImplementation)):
            raise ValueError(
                f"marginal {first} must be a class, such as MomentClass, or a distribution, or a number, not "
                f"{type(given).__name__}"
            )
        else:
            law = ot.Distribution(given)
            for j, name in enumerate(law.getDescription()):
                marginal = law.getMarginal(j)
                # The numbers that OpenTURNS gives for names would be out of place after other inputs.
                if first and name == f"X{j}":
                    marginal.setDescription(["X0"])
                self._marginals.append(Known(marginal))
            for part in dependent_parts(law):
                self._join([first + j for j in part], law if len(part) == law.getDimension() else law.getMarginal(part))

    def _join(self, inputs: Sequence[int], law: ot.Distribution) -> None:
        """Give known inputs a joint law that has their marginals."""
        self._marginals = [
            Known(law.getMarginal(inputs.index(i)), one._name, True) if i in inputs else one
            for i, one in enumerate(self._marginals)
        ]
        self._joint_laws = (*self._joint_laws, JointLaw(list(inputs), law))
        self._joint_laws[-1].require_faithful()

    def _describe_dependence(self) -> list[str]:
        known = [
            f"{', '.join(self._names[i] for i in law.inputs)} have a known joint law: {law.describe()}"
            for law in self._joint_laws
        ]
        return [group.describe(self._names) for group in self._groups] + known

    def _require_order(self, what: str, names: Sequence[str]) -> None:
        """Refuse names that stand in another order than those that the inputs were given."""
        own = ["" if i in self._unnamed else name for i, name in enumerate(self._names)]
        require_same_order(what, list(names), "the admissible set", own)

    def _laws(self, given: Nominal, what: str) -> list[ot.Distribution | None]:
        """The marginals of a joint distribution, or those of a list, once their names are checked."""
        laws = distributions.marginals(given, len(self._marginals), what)
        names = ["" if law is None else distributions.given_name(law) or f"X{i}" for i, law in enumerate(laws)]
        require_same_order(what, names, "the admissible set", self._names)
        return laws

    def _default_names(self, names: Sequence[str]) -> None:
        """Name the inputs that have no name yet."""
        self._names = [(names[i] or own) if i in self._unnamed else own for i, own in enumerate(self._names)]

    def _subset(self, indices: Sequence[int]) -> "AdmissibleSet":
        """All the inputs in their order, or some of independent ones."""
        if list(indices) == list(range(len(self._marginals))):
            return copy.copy(self)
        assert not (self._groups or self._joint_laws)
        subset = AdmissibleSet([self._marginals[i] for i in indices])
        subset.setDescription([self._names[i] for i in indices])
        subset._nominal = [self._nominal[i] for i in indices]
        return subset

    def _replaced(self, index: int, marginal: Marginal) -> "AdmissibleSet":
        other = copy.copy(self)
        other._marginals = [*self._marginals[:index], marginal, *self._marginals[index + 1 :]]
        other._groups = tuple(
            Group.of(own, group.correlations, other._marginals, self._names)
            if index in (own := group.block.inputs)
            else group
            for group in self._groups
        )
        return other

    def _with_spare_atoms(self) -> "AdmissibleSet":
        other = copy.copy(self)
        other._marginals = [marginal._with_spare_atom() for marginal in self._marginals]
        other._groups = tuple(replace(group, block=group.block.with_spare_atom()) for group in self._groups)
        return other

    def _problem(self) -> Problem:
        known = [KnownLaw(law.inputs, law) for law in self._joint_laws]
        return Problem.of(self._sets(), [group.block for group in self._groups], known)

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

    def _distribution(self, atoms: Sequence[Array], weights: Sequence[Array]) -> ot.Distribution:
        parts = zip(self._marginals, atoms, weights, strict=True)
        marginals = [marginal._distribution(x, w) for marginal, x, w in parts]
        joint = assembled(marginals, [group.block for group in self._groups], self._joint_laws, atoms, weights)
        joint.setDescription(self._names)
        return joint
