"""Sobol' indices, for independent inputs on a grid.

Write y for the output less its mean, V = E y², and c = E[y | the inputs of a set U]. The closed index of U is
S = E c² / V. The first-order index of an input is that of the input alone, and its total index is 1 less that of all
the others.

S is a ratio of two quadratic forms in each input's measure, so its slope in a cell's weight is

    (c² − S y²) / V     for an input in U,
    (2 c y − S y²) / V  for an input that c averages over,

and its slope in a cell's output is 2 (c − S y) / V, times that weight.

No number of atoms is known to be enough for every model. An input in U needs one more than for a probability, to hold
the mean. Any other may need one more for each independent way in which it moves c, and most models have one or two.
"""

from dataclasses import dataclass
from math import prod, sqrt
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.law import Law

#: An output whose deviation is under this share of its size is constant but for rounding, and has no index.
CONSTANT = 1e-9
#: Indices are told apart to a share of their value, or of this if they are smaller.
SMALL = 0.01


class _Parts(NamedTuple):
    """y and c, of shape (batch, cells); V and S, of shape (batch, 1); and whether the output varies at all."""

    y: Array
    conditional: Array
    variance: Array
    closed: Array
    varies: Array


@dataclass(frozen=True)
class SobolIndex(Functional):
    index: int
    name: str
    is_total: bool
    more_atoms: int
    minimise: bool = False
    #: A deviation of the output under this may come from the tolerance on the inputs' constraints alone.
    least_deviation: float = 0.0
    limits = 0.0, 1.0
    is_monotone = False
    is_saddle = reads_inputs = True
    tail = None

    def __str__(self) -> str:
        return f"{'total' if self.is_total else 'first-order'} Sobol' index of {self.name}"

    @property
    def spare_atoms(self) -> int:
        return self.more_atoms

    def value(self, law: Law) -> Array:
        """A constant output counts as less extreme than any index, so that a search leaves it if it can."""
        parts = self._parts(law)
        own = parts.y - parts.conditional if self.is_total else parts.conditional
        index = np.einsum("bc,bc->b", own**2, law.weights) / parts.variance[:, 0]
        return np.where(parts.varies, np.minimum(index, 1.0), 1 + SMALL if self.minimise else -SMALL)

    def influence(self, law: Law, i: int) -> Array:
        y, conditional, variance, closed, _ = self._parts(law)
        own = conditional**2 if (i == self.index) != self.is_total else 2 * conditional * y
        return self._way * (own - closed * y**2) / variance

    def slopes(self, law: Law) -> Array:
        y, conditional, variance, closed, _ = self._parts(law)
        return self._way * 2 * (conditional - closed * y) / variance

    def payoff(self, y: Array, level: Array, width: Array) -> Array:
        raise NotImplementedError("what an output is worth depends on its cell: use influence")

    def sharp_level(self, law: Law) -> Array:
        return np.einsum("bc,bc->b", law.values, law.weights)

    def resolution(self, score: float, spread: float) -> float:
        return max(abs(score), SMALL)

    def within(self, value: float, distance: float, deviation: float) -> tuple[float, float]:
        """The roots of the partial and of the whole variance are seminorms, so each moves by at most the distance."""
        part = sqrt(value) * deviation
        high = (part + distance) / (deviation - distance) if deviation > distance else 1.0
        return (max(part - distance, 0.0) / (deviation + distance)) ** 2, min(high, 1.0) ** 2

    def sensitivity(self, excess: Array, deviation: Array) -> Array:
        return np.hypot(excess, deviation)

    @property
    def _way(self) -> float:
        """The score's slope in the closed index."""
        return -self.direction if self.is_total else self.direction

    def _parts(self, law: Law) -> _Parts:
        assert law.factors
        mean, own = self.sharp_level(law)[:, None], law.factors[self.index]
        y = law.values - mean
        axes = list(law.factors)
        shape = len(y), prod(law.factors[i].shape[1] for i in axes[: axes.index(self.index)]), own.shape[1], -1
        table = y.reshape(shape)
        if self.is_total:
            averaged = np.einsum("bitj,bt->bij", table, own)[:, :, None]
        else:
            others = law.weights.reshape(shape).sum(axis=2)
            averaged = np.einsum("bitj,bij->bt", table, others)[:, None, :, None]
        conditional = np.broadcast_to(averaged, table.shape).reshape(y.shape)
        variance = np.einsum("bc,bc->b", y**2, law.weights)[:, None]
        varies = variance > (CONSTANT * mean) ** 2 + self.least_deviation**2 + 1e-300
        variance = np.where(varies, variance, 1.0)
        closed = np.einsum("bc,bc->b", conditional**2, law.weights)[:, None] / variance
        return _Parts(y, conditional, variance, closed, varies[:, 0])
