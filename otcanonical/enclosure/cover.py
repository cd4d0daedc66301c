"""What the recursion needs of a model: bounds on it over the products of the inputs' cells, in layers."""

from abc import ABC, abstractmethod

import numpy as np

from otcanonical.arrays import Array
from otcanonical.enclosure.axis import Axis
from otcanonical.enclosure.goals import Question, Window
from otcanonical.enclosure.recursion import Layer, Relaxation

#: The most cells of one input.
MAXIMUM_CELLS = 20_000


class Cover(ABC):
    """A box is only looked into if the model may take values within a `band` on it."""

    axes: list[Axis]
    #: How much each input moves the output.
    effects: Array
    #: What it has spent, as `Bracket` counts.
    work = 0.0
    #: The work that a budget allows for each of its calls.
    work_per_call: float

    @abstractmethod
    def top(self) -> float:
        """A bound on y over all the inputs' values."""

    @abstractmethod
    def start(self, band: Window, calls: float, allowance: float) -> None:
        """Build a first, coarse cover. In all, it may make these calls, and the bound may take this work."""

    @abstractmethod
    def layers(self, question: Question) -> list[Layer]: ...

    @abstractmethod
    def is_due(self, spent: float) -> bool:
        """Whether refining comes before branching, once this share of the allowance is spent."""

    @abstractmethod
    def refine(self, relaxation: Relaxation, question: Question, band: Window, work: float) -> bool:
        """Build a finer cover, where the answer to this question advises. False if that cannot be afforded."""

    def _splittable(self) -> list[Array]:
        return [axis.can_split & np.bool_(axis.size < MAXIMUM_CELLS) for axis in self.axes]
