"""What a proof needs of a model: bounds on y = sign × output over boxes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from otcanonical.arrays import Array
from otcanonical.proof.axis import Axis


class Enclosure(ABC):
    """Boxes are given by their low and their high corners, of shape (boxes, inputs)."""

    def calls_for(self, boxes: int) -> float:
        """What enclosing this many boxes at once counts for in a budget."""
        return boxes

    @abstractmethod
    def tops(self, lows: Array, highs: Array) -> Array: ...

    @abstractmethod
    def bottoms(self, lows: Array, highs: Array) -> Array: ...

    @abstractmethod
    def effects(self, axes: Sequence[Axis]) -> Array:
        """How much each input moves the bounds."""

    def tested_tops(self, lows: Array, highs: Array, parents: Array | None) -> tuple[Array, Array]:
        """The tops, and a row of evidence for each, against which the boxes inside it are tested in their turn.

        `parents` holds such a row for each box. An enclosure that takes nothing on trust has nothing to test.
        """
        return self.tops(lows, highs), np.empty((len(lows), 0))

    def test_cells(self, axes: Sequence[Axis], calls: float) -> int:
        """Test what is taken on trust within some products of these cells, and say how many of the calls that took."""
        return 0
