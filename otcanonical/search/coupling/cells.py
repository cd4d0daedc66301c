"""One known input's levels, cut into cells of equal mass, of which a tier takes one for each of its strips."""

import copy
from typing import Self

import numpy as np

from otcanonical.arrays import Array
from otcanonical.search.coupling.ranking import Ranking


class Cells:
    """They are numbered upwards. What is left over, which is less than a cell, lies at the mildest level."""

    def __init__(self, ranking: Ranking, mass: float) -> None:
        self.ranking, self.mass = ranking, mass
        self.count = int(1 / mass + 1e-6)
        self._left_over = max(1 - self.count * mass, 0.0)
        mildest = int(ranking.badness.argmin())
        level = {0: 0.0, ranking.levels.size - 1: 1.0}.get(mildest, ranking.levels[mildest])
        #: The first cell that lies above what is left over.
        self._gap = min(round(level / mass), self.count)

    def lowers(self, cells: Array) -> Array:
        return cells * self.mass + self._left_over * (cells >= self._gap)

    def worst(self, count: int) -> Array:
        """That many of the worst cells, in the order of their levels."""
        line = self.ranking.line(np.empty(0), 0.0)
        index, offsets = line.locate(1 - (np.arange(count) + 0.5) * self.mass)
        levels = np.sort(np.abs(line.starts[index, 0] + offsets))
        cells = ((levels - self._left_over * (levels >= self._gap * self.mass)) // self.mass).astype(np.int64)
        # Where the worst levels are in several pieces, two may fall in one cell. The later ones then move up.
        ranks = np.arange(count)
        return np.maximum.accumulate((cells - ranks).clip(0, self.count - count)) + ranks

    def spare_near(self, taken: Array, anchors: Array, distances: Array) -> tuple[Array, Array]:
        """The spare cell that lies each of these signed numbers of spare cells from its anchor, which is a taken one.

        No cell is given twice, so this returns the places of the anchors that get one, and then their cells.
        """
        spare, taken = self.count - taken.size, np.sort(taken)
        if not spare:
            return taken[:0], taken[:0]
        # Spare cells are counted apart, and each taken one lies after this many of them.
        before = taken - np.arange(taken.size)
        wanted = (before[np.searchsorted(taken, anchors)] + distances - (distances > 0)).clip(0, spare - 1)
        numbers, places = np.unique(wanted.astype(np.int64), return_index=True)
        return places, numbers + np.searchsorted(before, numbers, side="right")

    def split(self, parts: int) -> Self:
        """Cell k becomes the cells from parts × k on."""
        other = copy.copy(self)
        other.mass, other.count, other._gap = self.mass / parts, self.count * parts, self._gap * parts
        return other
