"""What is to be bounded, put as questions about the means of payoffs.

Everything is in terms of y = sign × output, and more is worse. A payoff never falls as y grows.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from otcanonical.arrays import EPSILON, Array
from otcanonical.problem.functionals.base import Tail

#: Each rung of a quantile's ladder keeps this share of the gap. A stride takes this many at most.
RUNG, LONGEST_STRIDE = 0.97, 100


class Question(NamedTuple):
    payoff: Callable[[Array], Array]
    #: A bound on its mean can go no lower than this, or need not.
    target: float
    #: If the payoff is 1 on a tail and 0 elsewhere: that tail.
    tail: Tail | None = None


class Answer(Protocol):
    value: float


Answered = TypeVar("Answered", bound=Answer)
#: Part of the range of a level that the goal is an extreme over.
Window = tuple[float, float]
WHOLE_LINE = -math.inf, math.inf


@dataclass
class Goal(ABC):
    """`attained` is the value that a distribution has, and `scale` the size of a large change of y."""

    attained: float
    scale: float
    #: The probability of inputs that the proof leaves out, which counts as failing.
    lost: float = 0.0
    #: A bound that would be good enough, if there is one.
    aim: float = -math.inf

    def before_any_work(self, top: float) -> float:
        """What holds if y is at most `top`."""
        return top

    def band(self, bound: float) -> Window:
        """Outside this range of y, the payoffs that are still to be asked are constant."""
        return WHOLE_LINE

    @abstractmethod
    def examine(
        self, ask: Callable[[Question], Answered], bound: float, window: Window
    ) -> tuple[float, Answered | None]:
        """A new bound and, unless it can be lowered further as things are, the answer that stands in the way."""

    def halves(self, bound: float, window: Window) -> list[Window]:
        """Those of a window that is too wide."""
        return []


@dataclass
class TailMass(Goal):
    tail: Tail = field(default_factory=Tail)

    def before_any_work(self, top: float) -> float:
        return 1.0

    def band(self, bound: float) -> Window:
        assert self.tail.level is not None
        return self.tail.level, self.tail.level

    def examine(self, ask: Callable[[Question], Answered], bound: float, window: Window) -> tuple[float, Answered]:
        answer = ask(Question(self.tail.holds, self.attained, self.tail))
        return answer.value + self.lost, answer


@dataclass
class TailLevel(Goal):
    """A quantile. Its bound comes down a ladder of levels, by as many rungs at a time as seem safe."""

    mass: float = 0.0
    #: The fewest rungs that it tries to come down at a time.
    least_stride: int = 1

    def __post_init__(self) -> None:
        #: The stride to take from some bounds. Other branches have other bounds, and start with one rung.
        self._strides: dict[float, int] = {}
        #: The last rung that was proved, with the mass above it; and by what factor that mass grows at each rung.
        self._last: tuple[int, float] | None = None
        self._growth = 1 / RUNG

    def band(self, bound: float) -> Window:
        return self.attained, bound

    def examine(
        self, ask: Callable[[Question], Answered], bound: float, window: Window
    ) -> tuple[float, Answered | None]:
        # The ladder's top is far enough for any level that is worth proving.
        gap = min(bound - self.attained, 1e6 * self.scale)
        stride = max(self._strides.pop(bound, 1), self.least_stride)
        rung = math.floor(math.log(gap / self.scale) / math.log(RUNG) + 1e-6) + stride
        level = self.attained + self.scale * RUNG**rung
        level = max(level, self.aim) if self.aim < bound else level
        tail = Tail(level, is_open=True)
        answer = ask(Question(tail.holds, self.mass, tail))
        mass = max(answer.value + self.lost, 1e-3 * self.mass)
        if self._last and rung - stride == self._last[0] and mass > self._last[1]:
            self._growth = max((mass / self._last[1]) ** (1 / stride), 1.002)
        if mass < self.mass - 2e-16 and level < bound:
            self._last = rung, mass
            self._strides[level] = int(np.clip(math.log(self.mass / mass) / math.log(self._growth), 1, LONGEST_STRIDE))
            return level, None
        self._strides[bound] = max(stride // 2, 1)
        return bound, None if stride > self.least_stride else answer


class Mean(Goal):
    def examine(self, ask: Callable[[Question], Answered], bound: float, window: Window) -> tuple[float, Answered]:
        answer = ask(Question(lambda y: y, self.attained))
        return answer.value, answer


@dataclass
class UpperMean(Goal):
    """The mean of y over its upper tail of this mass. For any t, that is at most t + E(y − t)⁺ / mass."""

    mass: float = 0.0

    def __post_init__(self) -> None:
        self._level, self._step = self.attained - self.scale / 4, self.scale / 4

    def examine(
        self, ask: Callable[[Question], Answered], bound: float, window: Window
    ) -> tuple[float, Answered | None]:
        """One step of a search for the best t, which ends once its steps are a small part of the gap."""
        value, answer = self._at(ask, self._level)
        first_value = value
        for level in (self._level - self._step, self._level + self._step):
            tried = self._at(ask, level)
            if tried[0] < value:
                (value, answer), self._level = tried, level
            # An answer is as large as its cover, so no more are held than need be.
            del tried
        gap = min(value, bound) - self.attained
        has_gained = first_value - value > 0.02 * gap
        is_settled = not has_gained and (self._step < 0.2 * gap or gap <= 0)
        self._step *= 2.0 if has_gained else 1.0 if is_settled else 0.25
        return value, answer if is_settled else None

    def _at(self, ask: Callable[[Question], Answered], level: float) -> tuple[float, Answered]:
        answer = ask(Question(lambda y: np.maximum(y - level, 0.0), (self.attained - level) * self.mass))
        excess = answer.value / self.mass
        return level + excess + 8 * EPSILON * (abs(level) + abs(excess)), answer


@dataclass
class LowerMean(Goal):
    """The mean of y over its lower tail of this mass, which is the greatest over t of t − E(t − y)⁺ / mass.

    For the t of a window, that is at most the mean of the same with the best t for each y.
    """

    mass: float = 0.0

    def examine(self, ask: Callable[[Question], Answered], bound: float, window: Window) -> tuple[float, Answered]:
        def payoff(y: Array) -> Array:
            level = np.clip(y, *window)
            shortfall = (
                np.maximum(window[0] - np.minimum(y, window[1]), 0.0) / self.mass if window[0] > -math.inf else 0.0
            )
            return level - shortfall + 8 * EPSILON * (np.abs(level) + shortfall)

        answer = ask(Question(payoff, self.attained))
        return answer.value, answer

    def halves(self, bound: float, window: Window) -> list[Window]:
        low, high = window
        if high - low < (bound - self.attained) / 2 or bound == math.inf:
            return []
        if window == WHOLE_LINE:
            middle = self.attained
        elif math.isinf(high - low):
            end, way = (high, -1) if math.isinf(low) else (low, 1)
            middle = end + way * (abs(end - self.attained) + self.scale / 4)
        else:
            middle = (low + high) / 2
        # Far out, a wide window costs little, and the cells are to blame.
        return [(low, middle), (middle, high)] if abs(middle - self.attained) < 1e3 * self.scale else []
