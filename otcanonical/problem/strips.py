"""A copula made of strips, under which known inputs keep exactly their laws.

A *level* is a value of an input's CDF. A *strip* has a mass m, and takes from each input an interval of levels of that
length. Along the strip, all the inputs cross their intervals together, upwards or downwards. If each input's intervals
tile [0, 1], its level is uniform, whatever the order in which the strips take them.

An interval is given by its *start* s, and the level is |s + t| for t from 0 to m. So s is its lower end if it is
crossed upwards, and minus its upper end if it is crossed downwards.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array

#: Sums of thousands of masses near 1 round by about this much, and cuts that are closer are one.
SLIVER = 4e-15
#: Intervals tile [0, 1] if their ends meet to this.
TILING = 1e-11


class Strips(NamedTuple):
    """The starts, of shape (strips, inputs), and the masses. Laid end to end, they make a line of length 1."""

    starts: Array
    masses: Array

    @staticmethod
    def of(lowers: Array, masses: Array, is_downward: Array) -> "Strips":
        return Strips(np.where(is_downward, -(lowers + masses[:, None]), lowers), masses)

    @property
    def lowers(self) -> Array:
        """The lower end of each interval."""
        return np.where(self.starts < 0, -(self.starts + self.masses[:, None]), self.starts)

    def levels(self, share: float) -> Array:
        """Those at this share of the way along each strip."""
        return np.abs(self.starts + share * self.masses[:, None])

    def locate(self, places: Array) -> tuple[Array, Array]:
        """For places on the line: the strip that holds each, and how far along that strip it is."""
        ends = np.cumsum(self.masses)
        index = np.searchsorted(ends[:-1], places, side="right")
        return index, (places - (ends - self.masses)[index]).clip(0, self.masses[index])

    def take(self, index: Array | slice) -> "Strips":
        return Strips(self.starts[index], self.masses[index])

    def then(self, other: "Strips") -> "Strips":
        return Strips(np.vstack([self.starts, other.starts]), np.append(self.masses, other.masses))

    def cut(self, cuts: Array) -> "Strips":
        """The same line in the pieces between these places, which include its own ends."""
        index, _ = self.locate((cuts[:-1] + cuts[1:]) / 2)
        offsets = (cuts[:-1] - (np.cumsum(self.masses) - self.masses)[index]).clip(0, None)
        return Strips(self.starts[index] + offsets[:, None], np.diff(cuts))

    def ascending(self, column: int) -> Array:
        """The order of one input's intervals. Their middles give it, as a sliver's end rounds to its neighbour's."""
        return np.argsort(np.abs(self.starts[:, column] + self.masses / 2))

    def crossings(self, column: int, levels: Array) -> Array:
        """The places on the line at which one input passes these levels."""
        lowers, order = self.lowers[:, column], self.ascending(column)
        index = order[np.searchsorted(lowers[order][1:], levels, side="right")]
        offsets = np.abs(levels - np.abs(self.starts[index, column])).clip(0, self.masses[index])
        return (np.cumsum(self.masses) - self.masses)[index] + offsets

    def tiles(self) -> bool:
        """Whether every input's level is uniform."""
        for column, lowers in enumerate(self.lowers.T):
            order = self.ascending(column)
            ends = np.append(0.0, lowers[order] + self.masses[order])
            if not np.abs(np.append(lowers[order], 1.0) - ends).max() < TILING:
                return False
        return bool((self.masses >= 0).all())


def common_cuts(masses: Sequence[Array]) -> Array:
    """Every place where one of these lists of masses, laid end to end, passes from one to the next."""
    cuts = np.sort(np.concatenate([[0.0], *map(np.cumsum, masses)]))
    return cuts[np.append(True, np.diff(cuts) > SLIVER)]


def side_by_side(lines: Sequence[Strips]) -> Strips:
    """The inputs of several lines of one length, which then advance together."""
    cuts = common_cuts([line.masses for line in lines])
    return Strips(np.hstack([line.cut(cuts).starts for line in lines]), np.diff(cuts))
