"""Where to cut a line of strips into bins, and what stands for each."""

from typing import NamedTuple

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.problem.strips import TILING, Strips
from otcanonical.search.coupling.bench import Bench
from otcanonical.search.coupling.matching import Line
from otcanonical.search.coupling.reduction import Binned

#: So that the stake can grow, bins also end this many times its mass beyond its two ends, and at these normal scores.
ROOM, OTHER_SCORES = np.array([0.03, 0.1, 0.3]), np.array([-1.5, 0.0, 1.5])
#: With nothing known to be at stake, bins are even in the normal score, as far as this one.
REACH = 3.6
#: Edges that are closer than this share of the nearer tail are one.
THINNEST = 1e-4


class Stakes(NamedTuple):
    """Some places on a line, from 0 to 1, and the mass between each two that lies in the output's tail."""

    edges: Array
    masses: Array

    def cuts(self, count: int) -> Array:
        """Places that share it out evenly, within each stretch that holds some and a little beyond."""
        total, is_held = self.masses.sum(), np.pad(self.masses > 0, 1)
        evenly = np.interp(np.arange(1, count) / count * total, np.append(0.0, np.cumsum(self.masses)), self.edges)
        # A model may fail in many stretches. The outer ones keep their ends, and get room on their inner sides.
        firsts, lasts = self.edges[is_held[1:] & ~is_held[:-1]], self.edges[is_held[:-1] & ~is_held[1:]]
        room = total * ROOM
        return np.concatenate([evenly, firsts[:3], lasts[-3:], firsts[-1] - room, lasts[0] + room])


def binned(bench: Bench, line: Line, stakes: Stakes | None, count: int, has_tail: bool) -> Binned:
    """About `count` bins share out what is at stake. One more ends where the line's tier starts."""
    strips = line.strips
    if stakes and stakes.masses.any():
        inner = np.append(stakes.cuts(count), scipy.special.ndtr(OTHER_SCORES))
    else:
        inner = scipy.special.ndtr(np.linspace(-REACH, REACH, count + 1))
    start = 1 - line.tier
    inner = np.sort(np.append(inner[np.abs(inner - start) > THINNEST * np.minimum(inner, 1 - inner)], start))
    inner = inner[(inner > TILING) & (inner < 1 - TILING)]
    is_apart = np.diff(inner, prepend=0.0) > THINNEST * np.minimum(inner, 1 - inner)
    edges = np.concatenate([[0.0], inner[is_apart], [1.0]])
    levels = _weakest(bench, strips, edges) if has_tail else _spread_out(strips, edges)
    values = [np.column_stack(bench.block.known_values(own, bench.least_level)) for own in levels]
    return Binned(bench.block, strips, edges, np.array(values))


def _weakest(bench: Bench, strips: Strips, edges: Array) -> list[Array]:
    """The levels at both ends of each bin, and at the start of the strip that is mildest on the bench."""
    pieces = strips.cut(np.union1d(edges, np.cumsum(strips.masses)[:-1]))
    pieces = pieces.take(pieces.masses > THINNEST * np.diff(edges).min() / pieces.masses.size)
    bins = np.searchsorted(edges[1:-1], np.cumsum(pieces.masses) - pieces.masses / 2)
    numbers = np.arange(edges.size - 1)
    firsts, lasts = np.searchsorted(bins, numbers), np.searchsorted(bins, numbers, side="right") - 1
    # An end may be an infinite quantile, so a hundredth of its strip is left out.
    starts, ends = pieces.levels(0.0), pieces.levels(0.99)
    mildest = np.lexsort((bench.y(bench.points(starts)) @ bench.odds, bins))[firsts]
    return [starts[firsts], ends[lasts], starts[mildest]]


def _spread_out(strips: Strips, edges: Array) -> list[Array]:
    """The levels at three even places in each bin."""
    located = (strips.locate(edges[:-1] + share * np.diff(edges)) for share in (1 / 6, 1 / 2, 5 / 6))
    return [np.abs(strips.starts[index] + offsets[:, None]) for index, offsets in located]
