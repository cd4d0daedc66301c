"""Drawing from a group with known laws: one normal score gives a place on its line of strips."""

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.problem.coupled import CoupledBlock
from otcanonical.problem.strips import Strips


class StripLine:
    """Strips are thin where they matter. So half of the draws go by mass, and half to each strip alike."""

    def __init__(self, block: CoupledBlock, points: Array, masses: Array) -> None:
        """`points` is (members, strips)."""
        self.block, self._points = block, points
        self._shares = Strips(points.T, (masses + 1 / masses.size) / 2)
        self._stretches = masses / self._shares.masses

    def log_ratio(self, scores: Array) -> Array:
        """That of the density with which these places are drawn, over their true density."""
        return -np.log(self._stretches[self._shares.locate(scipy.special.ndtr(scores))[0]])

    def values(self, scores: Array, reach: float) -> Array:
        """Of shape (members, n). No level lies beyond that of the score `reach`."""
        index, offsets = self._shares.locate(scipy.special.ndtr(scores))
        points = np.take(self._points, index, axis=1)
        return self.block.values(points, offsets * self._stretches[index], float(scipy.special.ndtr(-reach)))
