"""Proving where the slopes of a graph lie, over a box, by cutting the box where the intervals are too wide."""

from collections.abc import Callable

import numpy as np

from otcanonical.arrays import Array
from otcanonical.expression.graph import Graph
from otcanonical.expression.intervals import ZERO, Interval

#: Each round halves the boxes that are still open. Forty bring one side down to 1e-12 of itself.
ROUNDS = 40
#: A round encloses this many operations at most, which takes some 30 ms.
ROUND_WORK = 300_000
#: Tests a pair of points, each of shape (pairs, inputs), against what a user declared.
Refuter = Callable[[Array, Array], None]


def input_slopes(graph: Graph, lows: Array, highs: Array) -> Interval:
    """For boxes of shape (boxes, inputs), with ends of that shape."""
    slopes = graph.slopes(graph.enclose([Interval(*ends) for ends in zip(lows.T, highs.T, strict=True)]))
    own = [slopes[graph.places[i]] if i in graph.places else ZERO for i in range(graph.dimension)]
    return Interval(
        *(np.column_stack([np.broadcast_to(end, len(lows)) for end in ends]) for ends in zip(*own, strict=True))
    )


def prove(graph: Graph, box: Array, core: Array, claims: Interval, refute: Refuter | None = None) -> Array:
    """For each input, whether the slope is proved to stay within its claim.

    `box` is (2, inputs), and `core` is a finite part of it, within which it is cut. Wherever a claim stays open,
    `refute` is given the two ends of that box along its input.
    """
    lows, highs = box[:1].copy(), box[1:].copy()
    is_possible = np.ones(graph.dimension, dtype=bool)
    most_boxes = max(ROUND_WORK // (len(graph.nodes) * graph.dimension), 2)
    for _ in range(ROUNDS):
        excess = _excess(graph, lows, highs, claims)
        if refute:
            refute(*_ends_along(excess, np.clip(lows, *core), np.clip(highs, *core)))
        else:
            middles = (np.clip(lows, *core) + np.clip(highs, *core)) / 2
            is_possible &= ~_excess(graph, middles, middles, claims).any(axis=0)
        # With too many boxes, the claim that keeps the most open is given up. A refuter follows the worst boxes.
        while not refute and excess[:, is_possible].any(axis=1).sum() > most_boxes // 2:
            is_possible[((excess > 0) * is_possible).sum(axis=0).argmax()] = False
        is_followed = is_possible | bool(refute)
        totals = excess[:, is_followed].sum(axis=1)
        kept, dropped = np.split(
            np.argsort(-totals, kind="stable"), [min(int(np.count_nonzero(totals)), most_boxes // 2)]
        )
        is_possible &= ~excess[dropped].any(axis=0)
        if not kept.size:
            return is_possible
        lows, highs = _halved(graph, lows[kept], highs[kept], core, claims, is_followed)
    return is_possible & ~_excess(graph, lows, highs, claims).any(axis=0)


def _excess(graph: Graph, lows: Array, highs: Array, claims: Interval) -> Array:
    """By how much each slope may pass its claim, on a scale from 0 to 1, of shape (boxes, inputs)."""
    slopes = input_slopes(graph, lows, highs)
    with np.errstate(all="ignore"):
        beyond = np.fmax(np.fmax(claims.low - slopes.low, slopes.high - claims.high), 0.0)
        shares = np.nan_to_num(beyond / (beyond + slopes.high - slopes.low), nan=1.0)
    return np.where(beyond > 0, np.maximum(shares, 1e-300), 0.0)


def _ends_along(excess: Array, lows: Array, highs: Array) -> tuple[Array, Array]:
    boxes, inputs = np.nonzero(excess)
    first = (lows[boxes] + highs[boxes]) / 2
    second, pairs = first.copy(), np.arange(boxes.size)
    first[pairs, inputs], second[pairs, inputs] = lows[boxes, inputs], highs[boxes, inputs]
    return first, second


def _halved(
    graph: Graph, lows: Array, highs: Array, core: Array, claims: Interval, is_followed: Array
) -> tuple[Array, Array]:
    """Each box is cut across the input whose width costs most. Of two that cost the same, across the wider."""
    count, size = lows.shape
    inner = np.clip(lows, *core), np.clip(highs, *core)
    middles, is_pinned = (inner[0] + inner[1]) / 2, np.eye(size, dtype=bool)
    pinned_lows, pinned_highs = (
        np.where(is_pinned, middles[:, None], ends[:, None]).reshape(-1, size) for ends in (lows, highs)
    )
    left = (_excess(graph, pinned_lows, pinned_highs, claims) * is_followed).sum(axis=1).reshape(count, size)
    widths = (inner[1] - inner[0]) / np.maximum(core[1] - core[0], 1e-300)
    across = np.arange(count), ((left.max(axis=1, keepdims=True) - left + 0.01) * widths).argmax(axis=1)
    upper_lows, lower_highs = lows.copy(), highs.copy()
    upper_lows[across] = lower_highs[across] = middles[across]
    return np.vstack([lows, upper_lows]), np.vstack([lower_highs, highs])
