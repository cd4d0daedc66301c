"""A batch of trials. A *trial* is a measure to polish and, for a tail, the cells that are meant to pass its level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array

#: A polish remembers this many of the cells that held it back.
HOLDERS = 4


class Trials(NamedTuple):
    """The measures need meet their constraints only roughly."""

    #: Of shape (batch,): the start that each descends from, its level of y, and how often it was polished.
    lineages: Array
    levels: Array
    passes: Array
    #: Of shape (batch, atoms).
    atoms: Array
    weights: Array
    #: Of shape (batch, cells). A cell with no weight has NaN for y, and does not fail.
    y: Array
    failing: Array
    #: Of shape (batch, HOLDERS): the failing cells that cost the last polish most for their mass, or else −1.
    holders: Array

    @staticmethod
    def new(lineages: Array, levels: Array, atoms: Array, weights: Array, y: Array, failing: Array) -> "Trials":
        return Trials(
            lineages, levels, np.zeros_like(lineages), atoms, weights, y, failing, np.full((lineages.size, HOLDERS), -1)
        )

    @property
    def size(self) -> int:
        return self.lineages.size

    def take(self, members: Array | Sequence[int] | slice) -> "Trials":
        return Trials(*[part[members] for part in self])

    @staticmethod
    def join(batches: Sequence["Trials"]) -> "Trials":
        return Trials(*map(np.concatenate, zip(*batches, strict=True)))
