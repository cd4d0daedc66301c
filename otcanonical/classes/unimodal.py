"""The unimodal class. By Khintchine's theorem, X = mode + U (Z − mode), with U uniform and Z in a moment class."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np
import openturns as ot

from otcanonical.arrays import JSON, Array
from otcanonical.classes import checks
from otcanonical.classes.arguments import Distribution, Stated
from otcanonical.classes.change import Change
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.moment_class import MomentClass
from otcanonical.classes.statements import Statements
from otcanonical.moments.build import build_set
from otcanonical.moments.canonical import Rationals, affine_moments
from otcanonical.moments.constraints import Constraints, InfeasibleMoment, MissingDigits
from otcanonical.moments.sets import MomentSet


@dataclass(frozen=True)
class _Khintchine(Constraints):
    """Moments stated for X, which constrain Z. About the mode, the k-th moment of Z is k + 1 times that of X."""

    mode: float = 0.0

    def _scaled(self, moments: Rationals, power: int) -> list[Fraction]:
        shift = Fraction(self.origin) - Fraction(self.mode)
        about_mode = affine_moments(moments, shift, Fraction(1))
        return affine_moments([c * Fraction(k + 1) ** power for k, c in enumerate(about_mode, 1)], -shift, Fraction(1))

    def to_unit(self, moments: Rationals) -> list[Fraction]:
        return super().to_unit(self._scaled(moments, 1))

    def from_unit(self, moments: Rationals) -> list[Fraction]:
        return self._scaled(super().from_unit(moments), -1)


@dataclass(frozen=True)
class _Towards:
    mode: float

    def __call__(self, atoms: Array, levels: Array) -> Array:
        return self.mode + levels * (atoms - self.mode)


class UnimodalClass(Marginal):
    """The distributions on [lower, upper] with these moments whose density rises to `mode`, then falls.

    An extremal distribution is an `ot.Mixture` of uniform laws that each end at the mode. One of them may
    shrink to a point mass there.

    Parameters
    ----------
    lower, upper : float
        Finite bounds of the input, with lower < upper.
    mode : float
        Where the density peaks. One that the bounds and moments rule out is refused, with the valid range.
    moments : sequence, optional
        As for `MomentClass`. The default is none.
    name : str, optional
        The input's name, for errors and results.

    Examples
    --------
    >>> import otcanonical as otc
    >>> known = otc.UnimodalClass(0, 10, 2, [3])
    >>> print(known.buildDistribution([0.0, 0.0]).getRange())
    [2, 4]
    """

    def __init__(
        self, lower: float, upper: float, mode: float, moments: Sequence[Stated] = (), name: str | None = None
    ) -> None:
        self._restrict(MomentClass(lower, upper, moments, name), mode)

    @classmethod
    def _of(cls, known: MomentClass, mode: float) -> Self:
        self = cls.__new__(cls)
        self._restrict(known, mode)
        return self

    def _restrict(self, known: MomentClass, mode: float) -> None:
        self._known, self._name, self._label = known, known._name, known._label
        self._estimation, self._cautions = known._estimation, known._cautions
        if not known._set.is_convex:
            raise ValueError(
                f"{self._label}: a mode cannot go with an interval for the mean and a deviation; give moments"
            )
        self._mode = checks.finite_number(mode, f"{self._label}: the mode")
        found = self._set_for(self._mode)
        if not found:
            modes = self._feasible_modes()
            if not modes:
                raise ValueError(f"{self._label}: no unimodal distribution has these moments, whatever its mode")
            raise ValueError(
                f"{self._label}: the bounds and moments rule out the mode {mode}; "
                f"it must lie in [{modes[0]:.8g}, {modes[1]:.8g}]"
            )
        self._set = found
        self._set.spread = _Towards(self._mode)
        self._warn()

    def _set_for(self, mode: float) -> MomentSet | None:
        stated = self._known._constraints
        if not stated.lower <= mode <= stated.upper:
            return None
        moments = tuple(replace(one, rounding=one.rounding * (2 * k + 1)) for k, one in enumerate(stated.moments, 1))
        try:
            return build_set(_Khintchine(stated.lower, stated.upper, moments, stated.origin, mode))[0]
        except InfeasibleMoment:
            return None
        except MissingDigits:
            raise ValueError(
                f"{self._label}: the moments lack the digits to fix the class; give exact fractions"
            ) from None

    def _feasible_modes(self) -> tuple[float, float] | None:
        """The outermost feasible modes, by a scan and bisection. A mode lies within √3 deviations of the mean."""
        one = self._known._set
        near = np.clip(one.centre + one.scale * np.linspace(-2, 2, 21), one.lower, one.upper)
        trials = np.union1d(np.linspace(one.lower, one.upper, 21), near).tolist()
        ends = []
        for scan in (trials, trials[::-1]):
            first = next((k for k, mode in enumerate(scan) if self._set_for(mode)), None)
            if first is None:
                return None
            bad, good = scan[max(first - 1, 0)], scan[first]
            for _ in range(32 if first else 0):
                middle = (bad + good) / 2
                bad, good = (bad, middle) if self._set_for(middle) else (middle, good)
            ends.append(good)
        return ends[0], ends[1]

    def _statements(self) -> Statements:
        return replace(self._known._statements(), mode=self._mode)

    def _describe(self) -> str:
        return f"{self._known._describe()}, unimodal with mode {self._mode:.15g}"

    def _describe_spread(self) -> str:
        return self._known._describe_spread()

    def _build(self, atoms: Array, weights: Array) -> Distribution:
        ends = [sorted((self._mode, float(z))) for z in atoms]
        return ot.Mixture([ot.Uniform(a, b) if a < b else ot.Dirac(a) for a, b in ends], list(weights))

    def _describe_measure(self, atoms: Array, weights: Array) -> str:
        return f"uniform from the mode {self._mode:.7g} to each of {super()._describe_measure(atoms, weights)}"

    def _record_measure(self, atoms: Array, weights: Array) -> JSON:
        return super()._record_measure(atoms, weights) | {"mode": self._mode}

    def _resembles(self, nominal: ot.Distribution) -> bool:
        return self._known._resembles(nominal)

    def _with_next_moment(self, nominal: ot.Distribution | None) -> Marginal | None:
        known = self._known._with_next_moment(nominal)
        try:
            return UnimodalClass._of(known, self._mode) if known else None
        except ValueError:
            return None

    def _changed(self, change: Change) -> Marginal:
        return self._of(self._known._changed(change), self._mode)
