"""The ε-contamination class: a trusted law, save for a share that may be anything."""

from dataclasses import dataclass

import numpy as np
import openturns as ot

from otcanonical.arrays import JSON, Array
from otcanonical.classes import checks, distributions
from otcanonical.classes.arguments import Distribution
from otcanonical.classes.change import Change
from otcanonical.classes.known import Inverse
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.moment_class import MomentClass
from otcanonical.classes.statements import Statements


@dataclass(frozen=True)
class _Contaminate:
    """The atom itself or, where there is none, a draw from the trusted law."""

    trusted: Inverse

    def __call__(self, atoms: Array, levels: Array) -> Array:
        return np.where(np.isnan(atoms), self.trusted(atoms, levels), atoms)


class ContaminationClass(Marginal):
    """The distributions (1 − epsilon) F + epsilon Q, for one law F and any Q on [lower, upper].

    The worst Q is a point mass, so an extremal distribution is an `ot.Mixture` of F and an `ot.Dirac`.

    Parameters
    ----------
    distribution : ot.Distribution
        F, of dimension 1. It need not lie within the bounds.
    epsilon : float
        The share that may be anything, in [0, 1].
    lower, upper : float
        Finite bounds of Q, with lower < upper.
    name : str, optional
        The input's name. The default is the distribution's description, if it was given one.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> known = otc.ContaminationClass(ot.Normal(), 0.1, -5, 5)
    >>> print(known.buildDistribution([1.0]).getMean())
    [0.5]
    """

    def __init__(
        self, distribution: Distribution, epsilon: float, lower: float, upper: float, name: str | None = None
    ) -> None:
        self._trusted = distributions.as_distribution(distribution, 1, "the contaminated distribution")
        self._set_name(name or distributions.given_name(self._trusted), f"the input on [{lower}, {upper}]")
        self._epsilon = checks.finite_number(epsilon, f"{self._label}: epsilon")
        if not 0 <= self._epsilon <= 1:
            raise ValueError(f"{self._label}: epsilon must lie in [0, 1]; got {epsilon}")
        self._set = MomentClass(lower, upper, [], self._name)._set
        self._set.spread, self._set.share = _Contaminate(Inverse(self._trusted)), self._epsilon
        low, high = distributions.span(self._trusted)
        self._set.span = min(low, self._set.lower), max(high, self._set.upper)

    def _statements(self) -> Statements:
        return Statements((self._set.lower, self._set.upper), contamination=self._epsilon)

    def _describe(self) -> str:
        anything = f"anything in [{self._set.lower:.15g}, {self._set.upper:.15g}]"
        return f"{distributions.describe(self._trusted)}, save for a share {self._epsilon:g} of {anything}"

    def _describe_spread(self) -> str:
        return f"its trusted law has {distributions.describe_spread(self._trusted)}"

    def _build(self, atoms: Array, weights: Array) -> Distribution:
        parts = [self._trusted, *(ot.Dirac(float(x)) for x in atoms)]
        return ot.Mixture(parts, [1 - self._epsilon, *(self._epsilon * weights)])

    def _describe_measure(self, atoms: Array, weights: Array) -> str:
        return f"its trusted law, and a share {self._epsilon:g} at {super()._describe_measure(atoms, weights)}"

    def _record_measure(self, atoms: Array, weights: Array) -> JSON:
        return super()._record_measure(atoms, self._epsilon * weights) | {
            "distribution": distributions.describe(self._trusted)
        }

    def _changed(self, change: Change) -> Marginal:
        lower, upper = self._set.lower + change.lower, self._set.upper + change.upper
        return ContaminationClass(self._trusted, self._epsilon, lower, upper, self._name)
