"""What every kind of knowledge about one input offers."""

import copy
from abc import ABC, abstractmethod
from typing import Self

import numpy as np
import openturns as ot

from otcanonical.arrays import JSON, Array
from otcanonical.classes import checks, distributions
from otcanonical.classes.arguments import Distribution, Numbers
from otcanonical.classes.change import Change
from otcanonical.classes.statements import Statements
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.diagnostics.issuing import issue
from otcanonical.moments.sets import MomentSet
from otcanonical.text.printing import printable


class Marginal(ABC):
    """A set of distributions of one input, each made from a discrete measure of `_set`."""

    _set: MomentSet
    _name: str | None
    #: What the class was estimated from, if it was.
    _estimation = ""
    #: What is amiss with that. Each lacks the figure `input`.
    _cautions: tuple[Diagnostic, ...] = ()

    def getName(self) -> str | None:
        """The input's name.

        Returns
        -------
        str or None
            None if it was given none.
        """
        return self._name

    def getRange(self) -> ot.Interval:
        """The bounds.

        Returns
        -------
        ot.Interval
            Of dimension 1. For a `ContaminationClass` it holds the trusted law's range too, less a mass of 1e-4 on each
            side where that is unbounded.
        """
        return ot.Interval(*self._set.span)

    def getParameterDimension(self) -> int:
        """The dimension of the unit cube that `buildDistribution` maps to the class.

        Returns
        -------
        int
            N + 1 for N moments, plus one for each interval. 1 for a `ContaminationClass`.

        Raises
        ------
        ValueError
            If the class has no canonical parameter. In general, a `QuantileClass`, a `DiscreteClass`, a
            `GeneralizedMomentClass` and a deviation beside an interval for the mean have none.
        """
        self._require_parameter()
        return self._set.dimension

    def buildDistribution(self, parameter: Numbers) -> ot.Distribution:
        """The extreme distribution of the class at a point of the unit cube, if the class has a parameter.

        Parameters
        ----------
        parameter : sequence of float
            `getParameterDimension` coordinates in [0, 1]: one for each moment in an interval, then the free canonical
            moments.

        Returns
        -------
        ot.Distribution
            A member of the class.
        """
        atoms, weights = self._set.measures(checks.unit_parameters([parameter], self.getParameterDimension()))
        return self._distribution(atoms[0], weights[0])

    def __repr__(self) -> str:
        return printable(f"{type(self).__name__}({self._name + ' ' if self._name else ''}{self._describe()})")

    @abstractmethod
    def _describe(self) -> str:
        """What is known, in words."""

    @abstractmethod
    def _statements(self) -> Statements | None:
        """What is known, as data. None for a known law, which a result gives back as it came."""

    @abstractmethod
    def _build(self, atoms: Array, weights: Array) -> Distribution:
        """The distribution that a measure with distinct atoms stands for."""

    def _require_parameter(self) -> None:
        if not self._set.has_parameter:
            kind = type(self).__name__ + " with an interval for its mean and a deviation" * (not self._set.is_convex)
            raise ValueError(
                f"{self._label}: a {kind} has no canonical parameter; use a robust algorithm with its default solver"
            )

    def _set_name(self, name: str | None, unnamed: str) -> None:
        if not (name is None or isinstance(name, str)):
            raise ValueError(f"an input's name must be a string, not {name!r}")
        self._name, self._label = name, f"input {name}" if name else unnamed

    def _distribution(self, atoms: Array, weights: Array) -> ot.Distribution:
        with distributions.exact_support():
            distribution = ot.Distribution(self._build(*distributions.distinct_atoms(atoms, weights)))
        distribution.setDescription([self._name or "X0"])
        return distribution

    def _diagnostics(self) -> list[Diagnostic]:
        """What is amiss with the source of the class, and what rounding did to it."""
        return [caution.with_figures(input=self._label) for caution in (*self._cautions, *self._set.cautions)]

    def _warn(self) -> None:
        issue(self._diagnostics(), stacklevel=4)

    def _values(self) -> Array:
        """The values that a discrete input takes, in order. Empty for any other input."""
        return np.empty(0)

    @abstractmethod
    def _describe_spread(self) -> str:
        """The mean and the standard deviation that follow from what is known."""

    def _describe_freedom(self) -> str:
        return "only one distribution fits" if self._set.is_single else "many distributions fit"

    def _describe_measure(self, atoms: Array, weights: Array) -> str:
        """Atoms to a millionth of the class's scale, with their weights."""
        digits = 6 + int(np.log10(max(np.abs(atoms).max() / self._set.scale, 1.0)))
        masses: dict[str, float] = {}
        for x, w in zip(*distributions.distinct_atoms(atoms, weights), strict=True):
            masses[f"{x:.{digits}g}"] = masses.get(f"{x:.{digits}g}", 0.0) + w
        return ", ".join(f"{x} (weight {w:.4g})" for x, w in masses.items())

    def _record_measure(self, atoms: Array, weights: Array) -> JSON:
        atoms, weights = distributions.distinct_atoms(atoms, weights)
        return {"atoms": atoms.tolist(), "weights": weights.tolist()}

    def _resembles(self, nominal: ot.Distribution) -> bool:
        """Whether a law is in the class to about 2 %, as far as that can be told."""
        return True

    def _with_next_moment(self, nominal: ot.Distribution | None) -> "Marginal | None":
        """The class once one more moment is known, if that makes sense."""
        return None

    def _changed(self, change: Change) -> "Marginal":
        """The class with other bounds, moments or quantiles. A ValueError says that no distribution has those."""
        raise NotImplementedError(f"{self._label} has no statement to change")

    def _with_spare_atom(self) -> Self:
        other = copy.copy(self)
        other._set = self._set.with_spare_atom()
        return other
