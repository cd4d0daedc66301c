"""What the recursion needs of a model: bounds on it over the products of the inputs' cells, in levels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, Protocol, TypeVar

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Tail
from otcanonical.problem.model import Budget
from otcanonical.proof import costs
from otcanonical.proof.axis import Axis, whole_box
from otcanonical.proof.enclosure import Enclosure
from otcanonical.proof.goals import Question, Window
from otcanonical.proof.layers import Layer, Level, layers_of
from otcanonical.proof.recursion import Relaxation

#: The most cells of one input.
MAXIMUM_CELLS = 20_000
#: The layers of past questions are kept while their tables hold this many numbers, as branches ask the same again.
KEPT_NUMBERS = 10_000_000
#: Another order is taken if it closes this share of the gap.
LEAST_GAIN = 0.01


class Levels(Protocol):
    """The levels of a cover, for one order of the inputs and one set of cells."""

    order: list[int]
    levels: list[Level]


Built = TypeVar("Built", bound=Levels)


class Cover(ABC, Generic[Built]):
    """A box is only looked into if the model may take values within a `band` on it."""

    #: The work that a budget allows for each of its calls.
    work_per_call: float
    #: The fewest rungs of its ladder that a quantile's bound should try to come down at a time.
    least_stride = 1

    # These are set by `start`, which comes before anything but `top`.
    #: How much each input moves the output.
    effects: Array
    _calls: float
    _allowance: float
    _current: Built

    def __init__(self, enclosure: Enclosure, axes: Sequence[Axis], budget: Budget) -> None:
        self._enclosure, self.axes, self._budget = enclosure, list(axes), budget
        #: What it has spent, in the units of `costs`.
        self.work = 0.0
        self._layers: dict[Tail, list[Layer]] = {}
        self._is_ordered = False

    def top(self) -> float:
        """A bound on y over all the inputs' values."""
        return float(self._enclosure.tops(*whole_box(self.axes)[:, None])[0])

    def start(self, band: Window, calls: float, allowance: float) -> None:
        """Build a first, coarse cover. In all, it may make these calls, and the bound may take this work."""
        self._calls, self._allowance = calls, allowance
        self.effects = self._enclosure.effects(self.axes)
        self._current = self._first(band)

    def layers(self, question: Question) -> list[Layer]:
        if question.tail in self._layers:
            return self._layers[question.tail]
        found = self._layers_of(self._current, question)
        if question.tail:
            while sum(layer.table.size for kept in self._layers.values() for layer in kept) > KEPT_NUMBERS:
                del self._layers[next(iter(self._layers))]
            self._layers[question.tail] = found
        return found

    @abstractmethod
    def is_due(self, spent: float) -> bool:
        """Whether refining comes before branching, once this share of the allowance is spent."""

    @abstractmethod
    def refine(self, relaxation: Relaxation, question: Question, band: Window, work: float) -> bool:
        """Build a finer cover, where the answer to this question advises. False if that cannot be afforded."""

    @abstractmethod
    def _first(self, band: Window) -> Built: ...

    @abstractmethod
    def _in_order(self, order: list[int], band: Window) -> Built | None:
        """The present cover with its inputs in another order, if that can be afforded."""

    def _adopt(self, built: Built, axes: Sequence[Axis]) -> None:
        self._current, self.axes, self._layers = built, list(axes), {}

    def _reorder(self, question: Question, band: Window, others: Sequence[list[int]] = ()) -> None:
        """Try these other orders, and then swaps of neighbours. It should come late, as coarse cells mislead."""
        self._is_ordered = True
        best = self._value(self._current, question)

        def try_out(order: list[int]) -> None:
            nonlocal best
            if built := self._in_order(order, band):
                value = self._value(built, question)
                if value < best - LEAST_GAIN * abs(best - question.target):
                    self._adopt(built, self.axes)
                    best = value

        for order in others:
            try_out(order)
        for k in range(len(self._current.order) - 1):
            order = self._current.order
            try_out([*order[:k], order[k + 1], order[k], *order[k + 2 :]])

    def _value(self, built: Built, question: Question) -> float:
        relaxation = Relaxation(self.axes, self._layers_of(built, question), {})
        self.work += relaxation.work
        return relaxation.value

    def _layers_of(self, built: Built, question: Question) -> list[Layer]:
        self.work += costs.LAYERING * sum(level.table.size for level in built.levels)
        return layers_of(built.levels, question)

    def _splittable(self) -> list[Array]:
        return [axis.can_split & np.bool_(axis.size < MAXIMUM_CELLS) for axis in self.axes]
