"""Orders of the inputs that are worth trying.

Two things loosen the bound. An input may choose its law after seeing the earlier ones, so strong inputs should come
first and known ones last. And states are merged, which costs more the more partial results they hold.
"""

from collections.abc import Sequence
from functools import reduce
from operator import or_

import numpy as np

from otcanonical.arrays import Array

#: The weights of merging against adapting. Only a trial tells which is right.
WEIGHTS = (1.0, 0.1, 10.0)
#: About how many states a level has in the end.
STATES = 20_000
#: The partial orders that are followed, and the most parts of operations that one search may look at.
BEAM, MOST_WORK = 30, 500_000
Joins = Sequence[tuple[bool, list[frozenset[int]]]]


def promising_orders(joins: Joins, inputs: Sequence[int], effects: Array, adapts: Sequence[bool]) -> list[list[int]]:
    """The likeliest first. `joins` are as an `Arranger` gives them."""
    strong_first = sorted(inputs, key=lambda i: (not adapts[i], -effects[i]))
    masks = [(is_gradual, [sum(1 << i for i in part) for part in parts]) for is_gradual, parts in joins]
    width = min(BEAM, MOST_WORK // max(len(inputs) ** 2 * sum(len(parts) for _, parts in masks), 1))
    squares = (effects / effects[list(inputs)].max()) ** 2
    shares = squares / squares[list(inputs)].sum()
    found = [strong_first, sorted(inputs)]
    if width:
        tiers = _tiers(joins, strong_first, shares * adapts), [strong_first]
        found = [_beam_search(masks, own, shares, adapts, weight, width) for weight in WEIGHTS for own in tiers]
    return list(map(list, dict.fromkeys(map(tuple, [*found, strong_first]))))


def _tiers(joins: Joins, inputs: list[int], shares: Array) -> list[list[int]]:
    """The inputs of each part of the last operation, with the part of the strongest inputs first."""
    parts = sorted(joins[-1][1] if joins else [], key=lambda part: -shares[list(part)].mean())
    firsts = {i: next((k for k, part in enumerate(parts) if i in part), len(parts)) for i in inputs}
    return [[i for i in inputs if firsts[i] == k] for k in sorted(set(firsts.values()))]


def _beam_search(
    joins: Sequence[tuple[bool, list[int]]],
    tiers: list[list[int]],
    shares: Array,
    adapts: Sequence[bool],
    weight: float,
    width: int,
) -> list[int]:
    """Each tier comes whole before the next. Sets of inputs are bit masks.

    `shares` are the inputs' parts of the output's variance."""
    #: For each set of inputs: its cost, its share and its order.
    beam: dict[int, tuple[float, float, list[int]]] = {0: (0.0, 0.0, [])}
    inputs = [i for tier in tiers for i in tier]
    for tier in [own for own in tiers for _ in own]:
        following: dict[int, tuple[float, float, list[int]]] = {}
        for taken, (cost, share, order) in beam.items():
            for i in (i for i in tier if not taken >> i & 1):
                size = max(_live_count(joins, taken | 1 << i), 1)
                merging = weight * size * STATES ** (-1 / size) * np.sqrt(share + shares[i])
                found = cost + adapts[i] * shares[i] * np.sqrt(share) + merging, share + shares[i], [*order, i]
                following[taken | 1 << i] = min(following.get(taken | 1 << i, found), found)

        def outlook(item: tuple[int, tuple[float, float, list[int]]]) -> float:
            """With what the other inputs would gain by adapting, if they were many and small."""
            taken, (cost, share, _) = item
            free = sum(shares[i] for i in inputs if adapts[i] and not taken >> i & 1)
            return cost + 2 / 3 * ((share + free) ** 1.5 - share**1.5)

        beam = dict(sorted(following.items(), key=outlook)[:width])
    return next(iter(beam.values()))[2]


def _live_count(joins: Sequence[tuple[bool, list[int]]], taken: int) -> int:
    """Partial results of the same inputs count once, as they mostly move together."""
    live = set()
    for is_gradual, parts in joins:
        done = [part for part in parts if not part & ~taken]
        if done and len(done) < len(parts):
            live.update([reduce(or_, done)] if is_gradual else done)
    return len(live)
