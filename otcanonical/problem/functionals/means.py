"""Functionals that are means of the output: over all of its law, or over its upper tail."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import Quantile
from otcanonical.problem.law import Law


@dataclass(frozen=True)
class Expectation(Functional):
    """The mean of the output."""

    minimise: bool = False
    is_unbounded = is_monotone = True
    tail = None

    @property
    def spare_atoms(self) -> int:
        return 0

    @property
    def averaged_mass(self) -> float:
        return 1.0

    def __str__(self) -> str:
        return "expectation"

    def slopes(self, law: Law) -> Array:
        return np.full_like(law.values, self.direction)

    def value(self, law: Law) -> Array:
        return np.einsum("bc,bc->b", law.values, law.weights)

    def resolution(self, score: float, spread: float) -> float:
        return spread

    def payoff(self, y: Array, level: Array, width: Array) -> Array:
        return y - level[:, None, None]

    def sensitivity(self, excess: Array, deviation: Array) -> Array:
        return np.ones_like(excess)


@dataclass(frozen=True)
class OutputMoment(Functional):
    """The mean of (output − origin) to a power."""

    order: int
    origin: float = 0.0
    minimise: bool = False
    is_unbounded = True
    is_monotone = False
    spare_atoms = 0
    tail = None

    def integrand(self, values: Array) -> Array:
        return (values - self.origin) ** self.order

    def value(self, law: Law) -> Array:
        return np.einsum("bc,bc->b", self.integrand(law.values), law.weights)

    def sharp_level(self, law: Law) -> Array:
        return np.einsum("bc,bc->b", law.values, law.weights)

    def payoff(self, y: Array, level: Array, width: Array) -> Array:
        return self.direction * self.integrand(y)

    def slopes(self, law: Law) -> Array:
        return self.direction * self.order * (law.values - self.origin) ** (self.order - 1)

    def resolution(self, score: float, spread: float) -> float:
        return spread * (spread + abs(score) ** (1 / self.order)) ** (self.order - 1)

    def sensitivity(self, excess: Array, deviation: Array) -> Array:
        return np.ones_like(excess)

    def scale_within(self, low: float, high: float, law: Law) -> float:
        """See `Constraint.output_scale`. An odd moment holds only an output that keeps its sign."""
        terms = self.integrand(law.values)
        return max(abs(low), abs(high)) ** (1 / self.order) if terms.min() * terms.max() >= 0 else 0.0

    def loosened(self, low: float, high: float, law: Law, distances: Array) -> list[tuple[Self, float, float]]:
        """See `Constraint.loosened`."""
        changes = [self.integrand(law.values + side * distances) - self.integrand(law.values) for side in (-1, 1)]
        slack = float((np.abs(changes).max(axis=0) * law.weights).sum())
        return [(self, low - slack, high + slack)]

    def stakes(self, law: Law) -> Callable[[Array], Array]:
        mean = self.value(law)[0]
        return lambda values: np.abs(self.integrand(values) - mean)


@dataclass(frozen=True)
class Superquantile(Expectation):
    """The mean of the output over its upper tail of mass 1 − alpha: min over t of t + E(output − t)⁺ / (1 − alpha).

    A minimum of linear functions, it is concave in each marginal. So its maximum may need N + 2 atoms, and is
    a saddle point: the best reply to the present t may be a step back.
    """

    alpha: float = 0.95

    @property
    def averaged_mass(self) -> float:
        return 1 - self.alpha

    def __str__(self) -> str:
        return f"superquantile of level {self.alpha:.12g}"

    @property
    def spare_atoms(self) -> int:
        return 1

    def _quantile(self, law: Law) -> Array:
        return Quantile(self.alpha, minimise=True).value(law)

    def slopes(self, law: Law) -> Array:
        quantile = self._quantile(law)[:, None]
        above, at = law.values > quantile, law.values == quantile
        missing = 1 - self.alpha - (law.weights * above).sum(axis=1, keepdims=True)
        part = missing / np.maximum((law.weights * at).sum(axis=1, keepdims=True), 1e-300)
        return self.direction * (above + at * np.clip(part, 0, 1)) / (1 - self.alpha)

    def value(self, law: Law) -> Array:
        quantile = self._quantile(law)
        return quantile + np.einsum("bc,bc->b", np.maximum(law.values - quantile[:, None], 0), law.weights) / (
            1 - self.alpha
        )

    def stakes(self, law: Law) -> Callable[[Array], Array]:
        quantile = self._quantile(law)[0]
        return lambda values: np.maximum(values - quantile, 0.0) / (1 - self.alpha)

    def sharp_level(self, law: Law) -> Array:
        return self.sign * self._quantile(law)

    def payoff(self, y: Array, level: Array, width: Array) -> Array:
        excess, width = self.sign * (y - level[:, None, None]), width[:, None, None]
        rounded = np.maximum(width - np.abs(excess), 0) ** 2 / (4 * np.maximum(width, 1e-300))
        return self.sign * (np.maximum(excess, 0) + rounded) / (1 - self.alpha)

    def sensitivity(self, excess: Array, deviation: Array) -> Array:
        return (1 + np.tanh(self.sign * excess / deviation)) / 2

    def rare_side(self, law: Law) -> tuple[Array, Array] | None:
        return Quantile(self.alpha).rare_side(law) if self.alpha > 0.5 else None
