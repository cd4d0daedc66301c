"""Where to cut a line of strips into bins, and what stands for each."""

from typing import NamedTuple

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.problem.strips import TILING, Strips
from otcanonical.search.coupling.bench import Bench
from otcanonical.search.coupling.matching import Line
from otcanonical.search.coupling.reduction import Binned

#: So that the stake can grow, bins also end this many times its mass, or the rest's if that is less,
#: beyond its two ends, and at these normal scores.
ROOM, OTHER_SCORES = np.array([0.03, 0.1, 0.3]), np.array([-1.5, 0.0, 1.5])
#: So that it can shrink, its first and last bins are cut at these shares. Even cuts are too coarse for a heavy stake.
OUTER_PARTS = np.linspace(0, 1, 5)
#: With nothing known to be at stake, bins are even in the normal score, as far as this one or past a thinner tail.
REACH = 3.6
#: Edges that are closer than this share of the nearer tail are one.
THINNEST = 1e-4
#: A bin's end may be an infinite quantile, which would hide all the bin. This share of its last strip stands for it.
NEAR_END = 0.99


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
        room = min(total, 1 - total) * ROOM
        outer = np.flatnonzero(self.masses)[[0, -1], None]
        parts = self.edges[outer] + OUTER_PARTS * np.diff(self.edges)[outer]
        return np.concatenate([evenly, firsts[:3], lasts[-3:], firsts[-1] - room, lasts[0] + room, parts.ravel()])


def bin_edges(line: Line, stakes: Stakes | None, count: int, tail_mass: float) -> Array:
    """About `count` bins share out what is at stake. One more ends where the line's tier starts."""
    if stakes and stakes.masses.any():
        inner = np.append(stakes.cuts(count), scipy.special.ndtr(OTHER_SCORES))
    else:
        reach = max(REACH, -scipy.special.ndtri(tail_mass / 2))
        inner = scipy.special.ndtr(np.linspace(-reach, reach, count + 1))
    start = 1 - line.tier
    inner = np.sort(np.append(inner[np.abs(inner - start) > THINNEST * np.minimum(inner, 1 - inner)], start))
    inner = inner[(inner > TILING) & (inner < 1 - TILING)]
    is_apart = np.diff(inner, prepend=0.0) > THINNEST * np.minimum(inner, 1 - inner)
    return np.concatenate([[0.0], inner[is_apart], [1.0]])


def binned(bench: Bench, strips: Strips, edges: Array, has_tail: bool, is_hopeful: bool) -> Binned:
    """A *hopeful* search takes each bin at its worst, so its stand-ins go to the very ends."""
    levels = _weakest(bench, strips, edges, 1.0 if is_hopeful else NEAR_END) if has_tail else _spread_out(strips, edges)
    values = [np.column_stack(bench.block.known_values(own, bench.least_level)) for own in levels]
    return Binned(bench.block, strips, edges, np.array(values))


def _weakest(bench: Bench, strips: Strips, edges: Array, end_share: float) -> list[Array]:
    """The levels at both ends of each bin, and at the start of the strip that is mildest on the bench."""
    pieces = strips.cut(np.union1d(edges, np.cumsum(strips.masses)[:-1]))
    pieces = pieces.take(pieces.masses > THINNEST * np.diff(edges).min() / pieces.masses.size)
    bins = np.searchsorted(edges[1:-1], np.cumsum(pieces.masses) - pieces.masses / 2)
    numbers = np.arange(edges.size - 1)
    firsts, lasts = np.searchsorted(bins, numbers), np.searchsorted(bins, numbers, side="right") - 1
    starts, ends = pieces.levels(0.0), pieces.levels(end_share)
    mildest = np.lexsort((bench.y(bench.points(starts)) @ bench.odds, bins))[firsts]
    return [starts[firsts], ends[lasts], starts[mildest]]


def _spread_out(strips: Strips, edges: Array) -> list[Array]:
    """The levels at three even places in each bin."""
    located = (strips.locate(edges[:-1] + share * np.diff(edges)) for share in (1 / 6, 1 / 2, 5 / 6))
    return [np.abs(strips.starts[index] + offsets[:, None]) for index, offsets in located]
