"""A batch of trials. A trial is a measure, a level, and the set of cells that are meant to pass that level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array


class Trials(NamedTuple):
    """The measures need meet their moments only roughly."""

    #: Of shape (batch,): the line of descent of each, its level of y, and how often it was polished.
    lines: Array
    levels: Array
    passes: Array
    #: Of shape (batch, atoms).
    atoms: Array
    weights: Array
    #: Of shape (batch, cells). A cell with no weight has NaN for y, and does not fail.
    y: Array
    failing: Array
    #: What the score would gain, in resolutions, for each spread by which a cell were let sink. A polish gives them.
    prices: Array

    @property
    def size(self) -> int:
        return self.lines.size

    def take(self, members: Array | Sequence[int] | slice) -> "Trials":
        return Trials(*(part[members] for part in self))

    @staticmethod
    def join(batches: Sequence["Trials"]) -> "Trials":
        return Trials(*map(np.concatenate, zip(*batches, strict=True)))
