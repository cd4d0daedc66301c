"""What the search needs of a functional.

The search always maximises a *score*: the value, or its opposite. It works on y = sign × output, where the sign is
chosen so that, if the functional is monotone, higher y is better.

With the other inputs held, the score is to first order the mean of a *payoff* of y, under the one input that moves.
The payoff may turn about a *level* that depends on the present law: a quantile, or the mean for a variance.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.errors import apart, in_blocks, wilson_margins
from otcanonical.problem.law import Law


@dataclass(frozen=True)
class Tail:
    """The values of y from a level up. Either the level is given and the mass sought, or the other way round."""

    level: float | None = None
    #: Whether a given level is itself left out.
    is_open: bool = False
    #: The mass to hold, and the surplus to aim for so that it survives rounding.
    mass: float = 0.0
    margin: float = 0.0
    #: For a quantile, how near its level a CDF must come to reach it.
    tie: float = 0.0

    def holds(self, y: Array) -> Array:
        assert self.level is not None
        return y > self.level if self.is_open else y >= self.level


class Functional(ABC):
    """A function of the output's law, and the direction in which it is optimised.

    The abstract members are all that a new one must give. The others have defaults that suit a mean of the output.
    """

    minimise: bool = False
    #: The least and the greatest value that any model can give.
    limits = -np.inf, np.inf
    #: Whether a rare scenario can move the value by any amount.
    is_unbounded = False
    #: Whether it also depends on which input gave each output. Its laws then need their `factors`, so a grid.
    reads_inputs = False

    @abstractmethod
    def value(self, law: Law) -> Array:
        """The quantity that users see, of shape (batch,)."""

    @abstractmethod
    def payoff(self, y: Array, level: Array, width: Array) -> Array:
        """What each y of shape (batch, positions, scenarios) is worth. The level and smoothing width are (batch,)."""

    def mean_payoff(self, y: Array, odds: Array, level: Array, width: Array) -> Array:
        """Its mean over scenarios of these odds, (batch, scenarios), for each position."""
        return (self.payoff(y, level, width) @ odds[:, :, None])[..., 0]

    @abstractmethod
    def slopes(self, law: Law) -> Array:
        """For the polish: the score's derivative in each output value, over that value's weight; (batch, cells)."""

    @property
    @abstractmethod
    def tail(self) -> Tail | None:
        """For the polish: the tail that the score depends on, if it has steps in place of slopes."""

    @property
    @abstractmethod
    def spare_atoms(self) -> int:
        """How many more atoms than constraints an input may need at an optimum."""

    @property
    @abstractmethod
    def is_monotone(self) -> bool:
        """Whether the value moves one way as the output grows. If not, `within` must be given too."""

    @abstractmethod
    def resolution(self, score: float, spread: float) -> float:
        """The size against which two scores near this one are compared, if the output's scale is `spread`."""

    def within(self, value: float, distance: float, deviation: float) -> tuple[float, float]:
        """The range of the value if an output of this deviation changes by at most `distance`, in root mean square."""
        raise NotImplementedError(f"the {self} is not monotone, and does not say how a change of the output moves it")

    @property
    def event(self) -> Tail | None:
        """The tail, if the value is its probability."""
        tail = self.tail
        return tail if tail and tail.level is not None else None

    @property
    def averaged_mass(self) -> float:
        """If the value is the mean of the output over an upper tail: that tail's mass. Otherwise 0."""
        return 0.0

    @property
    def is_saddle(self) -> bool:
        """Whether the level works against the search, so that a sweep must solve for both at once."""
        return bool(self.spare_atoms) and not self.minimise

    @property
    def direction(self) -> float:
        """The score over the value."""
        return -1.0 if self.minimise else 1.0

    @property
    def sign(self) -> float:
        """y over the output."""
        return self.direction if self.is_monotone else 1.0

    @property
    def extreme(self) -> float:
        """The value that no model can pass, in the direction sought."""
        return self.limits[not self.minimise]

    def score(self, law: Law) -> Array:
        return self.direction * self.value(law)

    def influence(self, law: Law, i: int) -> Array:
        """What each cell is worth to the weights of input i's block, with no smoothing; of shape (batch, cells)."""
        return self.payoff(self.sign * law.values[:, None], self.sharp_level(law), np.zeros(len(law.values)))[:, 0]

    def transformed(self, function: Callable[[Array], Array]) -> "Functional | None":
        """The functional that ranks measures alike on an increasing function of the output, if there is one."""
        return None

    def dual(self, law: Law) -> "Functional | None":
        """For a quantile, the probability of passing its value under one law. Enough of that raises the quantile."""
        return None

    def sharpened(self, law: Law) -> "Functional":
        """The functional to sweep without smoothing, in order to improve on one law."""
        return self

    def sharp_level(self, law: Law) -> Array:
        """The value of y about which the payoff turns, of shape (batch,)."""
        return self.score(law)

    def level(self, y: Array, weights: Array, width: Array) -> Array:
        """The same, once y of shape (batch, cells) is smoothed over `width`."""
        return self.sharp_level(Law(self.sign * y, weights))

    def cautious(self, share: float) -> "Functional":
        """The functional to optimise when a tail's mass is only known to within this share."""
        return self

    def rare_side(self, law: Law) -> tuple[Array, Array] | None:
        """If the value hangs on one side of one law: values that grow towards that side, and which are on it."""
        return None

    def hope(self, law: Law) -> Array:
        """The score if the sampling error goes the search's way."""
        return self.score(law)

    def stakes(self, law: Law) -> Callable[[Array], Array]:
        """A function of output values, never negative, whose mean carries the sampling error near one law."""
        centre = law.weights[0] @ law.values[0]
        return lambda values: np.abs(values - centre)

    def tail_error(self, law: Law, blocks: int) -> float:
        """The relative error of the tail on which a score may collapse, for one law made of independent blocks."""
        return 0.0

    def intervals(self, law: Law, blocks: int, deviations: Array, unexplored: float) -> tuple[Array, Array]:
        """The value less and plus multiples of its standard error, for one law made of independent blocks.

        `unexplored` is the probability of the scenarios that could not be drawn.
        """
        error = self.value(in_blocks(law, blocks)).std(ddof=1) / blocks**0.5
        margins = wilson_margins(deviations, error, (law.weights[0] * self.stakes(law)(law.values[0])).max())
        lows, highs = apart(self.value(law) - margins, self.value(law) + margins, law)
        return np.maximum(lows, self.limits[0]), highs

    def sensitivity(self, excess: Array, deviation: Array) -> Array:
        """The mean slope of the payoff, up to a factor, if y − level is normal about `excess`."""
        return np.exp(-np.square(excess / deviation) / 2) / deviation
