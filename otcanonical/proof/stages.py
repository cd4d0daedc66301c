"""A graph taken one input at a time: what each input adds, and the partial results that the later ones still need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.expression.graph import INPUT, Graph
from otcanonical.expression.intervals import ONE, Interval

_LARGEST = np.finfo(float).max


class Stage(NamedTuple):
    input: int
    #: The operations whose last input is this one.
    operations: list[int]
    #: The nodes that hold all that the rest of the graph needs of the inputs so far. Their values make a state.
    live: list[int]
    #: For each of those, +1 or −1 if the output is proved never to fall or never to rise with it, and else 0.
    directions: Array
    #: For each of those, the number of levels through which it is carried.
    lifetimes: Array
    #: The later operations that depend on them.
    rest: list[int]


def stages_of(graph: Graph, order: Sequence[int], ranges: dict[int, Interval]) -> list[Stage]:
    """`ranges` are the intervals of the nodes over all the inputs' bounds."""
    positions = {i: position for position, i in enumerate(order)}
    firsts, lasts = (
        [extreme((positions[i] for i in own), default=-1) for own in graph.supports] for extreme in (min, max)
    )
    needed_until = dict.fromkeys(range(len(graph.nodes)), -1) | {graph.output: len(order)}
    for k, node in enumerate(graph.nodes):
        needed_until |= {j: max(needed_until[j], lasts[k]) for j in node.operands}
    stages, slopes = [], {graph.output: ONE}
    for position in range(len(order) - 1, -1, -1):
        live = [k for k, last in enumerate(lasts) if 0 <= last <= position < needed_until[k]]
        directions = np.array([1 if slopes[k].low >= 0 else -1 if slopes[k].high <= 0 else 0 for k in live])
        own = [k for k, last in enumerate(lasts) if last == position and graph.nodes[k].operation != INPUT]
        rest = [k for k, last in enumerate(lasts) if firsts[k] <= position < last]
        lifetimes = np.array([needed_until[k] - lasts[k] for k in live])
        stages.append(Stage(order[position], own, live, directions, lifetimes, rest))
        graph.pass_back(ranges, slopes, reversed(own))
    return stages[::-1]


def worse_end(interval: Interval, direction: float) -> Interval:
    """All that matters of an interval to an upper bound, if the output is monotone along it."""
    if direction > 0:
        return Interval(np.minimum(interval.high, _LARGEST), interval.high)
    return Interval(interval.low, np.maximum(interval.low, -_LARGEST)) if direction else interval
