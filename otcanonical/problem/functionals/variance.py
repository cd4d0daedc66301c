"""The variance of the output.

Var Y = min over c of E (Y − c)². So its payoff is (y − c)², and its level c is the mean. A minimum of linear functions,
it is concave in each input's measure. Its least value is therefore at a vertex. Its greatest is a saddle point, at
which the mean acts as one more constraint, and so takes one more atom.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.law import Law

#: A least variance may be 0. Under this share of the output's squared scale, variances are not told apart.
NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Variance(Functional):
    minimise: bool = False
    limits = 0.0, np.inf
    is_unbounded = True
    is_monotone = False
    spare_atoms = 1
    tail = None

    def __str__(self) -> str:
        return "variance"

    def value(self, law: Law) -> Array:
        return np.einsum("bc,bc->b", self._gaps(law) ** 2, law.weights)

    def sharp_level(self, law: Law) -> Array:
        return np.einsum("bc,bc->b", law.values, law.weights) / law.weights.sum(axis=1)

    def payoff(self, y: Array, level: Array, width: Array) -> Array:
        return self.direction * (y - level[:, None, None]) ** 2

    def slopes(self, law: Law) -> Array:
        return 2 * self.direction * self._gaps(law)

    def resolution(self, score: float, spread: float) -> float:
        return abs(score) + NEGLIGIBLE * spread**2

    def within(self, value: float, distance: float, deviation: float) -> tuple[float, float]:
        """The standard deviation is a seminorm, so it changes by no more than the output does."""
        return max(sqrt(value) - distance, 0.0) ** 2, (sqrt(value) + distance) ** 2

    def stakes(self, law: Law) -> Callable[[Array], Array]:
        mean = self.sharp_level(law)[0]
        return lambda values: (values - mean) ** 2

    def sensitivity(self, excess: Array, deviation: Array) -> Array:
        return np.hypot(excess, deviation)

    def _gaps(self, law: Law) -> Array:
        return law.values - self.sharp_level(law)[:, None]
