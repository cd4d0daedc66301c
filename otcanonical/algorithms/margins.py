"""How far a stated number can move before a limit is violated."""

from collections.abc import Callable
from math import inf, isnan
from typing import NamedTuple

from otcanonical.classes.loosening import Move

#: Each step is a search. A change that is all but linear takes two or three.
MOST_STEPS = 10
#: A margin is found to this share of itself.
PRECISION = 0.01
#: No step goes more than this many times as far as the last one that was safe, so that warm starts stay near.
LONGEST_STRIDE = 4.0


class Margin(NamedTuple):
    move: Move
    #: The most moves after which the limit was found to hold. It need not be a whole number.
    times: float
    #: Whether a longer move was found to violate it. If not, none was tried, or none left a value.
    is_violated_beyond: bool

    @property
    def distance(self) -> float:
        """In the number's unit, and negative if it is downwards."""
        return self.times * self.move.step

    @property
    def reached(self) -> float:
        return self.move.number(self.times)


def find_margin(move: Move, change: Callable[[float], float], first: float, room: float, furthest: float) -> Margin:
    """`change` gives how much worse the value is after some moves, or NaN. It is `first` after one.

    The steps are secants, which aim a little short of `room` and a little past it in turn, to close in from both sides.
    """
    safe, unsafe = (0.0, 0.0), (inf, inf)
    times, found, is_violated = 1.0, first, False
    for step in range(MOST_STEPS + 1):
        earlier, was_safe = safe, found <= room
        if was_safe:
            safe = times, found
        else:
            unsafe, is_violated = (times, found), is_violated or not isnan(found)
        if safe[0] >= min((1 - PRECISION) * unsafe[0], furthest) or step == MOST_STEPS:
            break
        times = _secant(safe, unsafe if unsafe[0] < inf else earlier, room)
        times *= 1 + PRECISION / 3 if was_safe else 1 - PRECISION / 3
        if unsafe[0] == inf:
            times = min(times if times > safe[0] else inf, LONGEST_STRIDE * safe[0], furthest)
        elif not safe[0] < times < unsafe[0] or step % 3 == 2:
            # Halving is the only way towards a move that has no value, and is the surer one at a jump.
            times = (safe[0] + unsafe[0]) / 2
        found = change(times)
    return Margin(move, safe[0], is_violated)


def _secant(first: tuple[float, float], second: tuple[float, float], height: float) -> float:
    """Where the line through two points reaches a height."""
    rise = second[1] - first[1]
    return first[0] + (height - first[1]) * (second[0] - first[0]) / rise if rise else inf
