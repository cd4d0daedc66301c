"""A cover from a model's values and what is declared of it: products of cells, opened where the threshold passes."""

from collections.abc import Callable, Sequence
from math import prod

import numpy as np

from otcanonical.arrays import Array
from otcanonical.enclosure.axis import Axis
from otcanonical.enclosure.cover import Cover
from otcanonical.enclosure.declared import Declared
from otcanonical.enclosure.goals import Question, Window
from otcanonical.enclosure.recursion import Layer, Relaxation
from otcanonical.problem.functionals.base import Tail
from otcanonical.problem.model import CHUNK

#: The most boxes in a tree, which bounds its memory.
MAXIMUM_BOXES = 30_000_000


class TooLarge(Exception):
    """The tree would take more calls than it was allowed."""


class TreeCover(Cover):
    """The declaration is also tested on `test_points`."""

    work_per_call = 30.0

    def __init__(self, enclosure: Declared, axes: Sequence[Axis], test_points: Array) -> None:
        self._enclosure, self.axes, self._test_points = enclosure, list(axes), test_points
        self._layers: dict[Tail, list[Layer]] = {}
        self._is_ordered = False

    def top(self) -> float:
        box = np.array([(axis.lows[0], axis.highs[-1]) for axis in self.axes]).T
        return float(self._enclosure.tops(box[:1], box[1:])[0])

    def start(self, band: Window, calls: float, allowance: float) -> None:
        self._calls, self._last_call = calls, self._enclosure.model.budget.calls + calls
        self.effects = self._enclosure.effects(self.axes)
        # The strongest input comes first, so that the weak ones are those that get to adapt.
        order = sorted(range(len(self.axes)), key=lambda i: (not self.axes[i].adapts, -self.effects[i]))
        self._tree = Tree(self._enclosure, self.axes, order, band, max(calls / 2, 1000), may_be_shallow=True)

    def layers(self, question: Question) -> list[Layer]:
        if question.tail in self._layers:
            return self._layers[question.tail]
        self.work += self._tree.boxes / 4
        found = self._tree.layers(question)
        if question.tail:
            self._layers = dict(list(self._layers.items())[-3:]) | {question.tail: found}
        return found

    def is_due(self, spent: float) -> bool:
        """Cells come first, up to a hundredth of the calls. Then refining keeps pace with branching."""
        return self._tree.boxes < self._calls * max(0.01, 0.3 * spent)

    def refine(self, relaxation: Relaxation, question: Question, band: Window, work: float) -> bool:
        if not self._is_ordered and self._tree.boxes > 0.01 * self._calls:
            self._reorder(question, band)
            return True
        axes = self._split(relaxation, question)
        try:
            self._tree = Tree(self._enclosure, axes, self._tree.order, band, self._calls_left - 1)
        except TooLarge:
            return False
        has_changed = any(new is not old for new, old in zip(axes, self.axes, strict=True))
        self.axes, self._layers = axes, {}
        self._test()
        return has_changed

    @property
    def _calls_left(self) -> float:
        return self._last_call - self._enclosure.model.budget.calls

    def _reorder(self, question: Question, band: Window) -> None:
        """Keep the swaps of neighbouring inputs that lower the bound. It comes late, as coarse cells mislead."""
        self._is_ordered, calls = True, self._calls_left / (4 * len(self.axes))
        best = Relaxation(self.axes, self.layers(question), {}).value
        for k in range(len(self.axes) - 1):
            order = self._tree.order
            try:
                tree = Tree(
                    self._enclosure, self.axes, [*order[:k], order[k + 1], order[k], *order[k + 2 :]], band, calls
                )
            except TooLarge:
                continue
            if (tried := Relaxation(self.axes, tree.layers(question), {}).value) < best - 0.01 * abs(
                best - question.target
            ):
                self._tree, self._layers, best = tree, {}, tried

    def _split(self, relaxation: Relaxation, question: Question) -> list[Axis]:
        """Halve the cells that are widest in output and nearest to the optimum, until the grid has doubled."""
        gap = (relaxation.value - question.target) / max(abs(relaxation.value), abs(question.target), 1e-300)
        activity = relaxation.activity(float(np.clip(np.nan_to_num(gap, nan=1.0), 1e-6, 1.0)) / 2)
        parts = enumerate(zip(self.axes, self._splittable(), self.effects, strict=True))
        scores = [can_split * activity.get(i, 1.0) * effect * axis.sizes for i, (axis, can_split, effect) in parts]
        # A law's cells have no polynomial to touch. They are judged by their losses, against those of the other inputs.
        losses = relaxation.losses(np.ones(len(self.axes), dtype=bool))
        unit = (max(score.max() for score in scores) or 1.0) / (max(own.max() for own in losses.values()) or 1.0)
        for i in (i for i, own in losses.items() if i not in activity and own.any()):
            scores[i] = self._splittable()[i] * losses[i] * unit
        least = 0.05 * max(score.max() for score in scores)
        ranked = sorted(
            ((s, i, k) for i, own in enumerate(scores) for k, s in enumerate(own) if s > least), reverse=True
        )
        chosen: list[list[int]] = [[] for _ in self.axes]
        for _, i, k in ranked:
            chosen[i].append(k)
            if prod(1 + len(cells) / axis.size for cells, axis in zip(chosen, self.axes, strict=True)) >= 2:
                break
        return [axis.split(np.array(cells)) if cells else axis for axis, cells in zip(self.axes, chosen, strict=True)]

    def _test(self) -> None:
        """Test the declaration between each point and the point on which its cell's enclosure rests."""
        points, enclosure = self._test_points, self._enclosure
        if not 0 < 20 * len(points) < self._calls_left:
            return
        cells = [
            np.minimum(np.searchsorted(axis.highs, x), axis.size - 1)
            for axis, x in zip(self.axes, points.T, strict=True)
        ]
        ends = np.array([(axis.lows[k], axis.highs[k]) for axis, k in zip(self.axes, cells, strict=True)])
        _, corners, values = enclosure.top(1.0, *ends.transpose(1, 2, 0))
        enclosure.declaration.test(corners, values, points, enclosure.model.points(points), enclosure.noise)


class Tree:
    """Level k holds the boxes made of one cell of each of the first k + 1 inputs, and the whole of the others.

    A box is opened only if the model may cross a threshold between `low` and `high` on it.
    """

    def __init__(
        self,
        enclosure: Declared,
        axes: Sequence[Axis],
        order: Sequence[int],
        band: Window,
        calls: float,
        may_be_shallow: bool = False,
    ):
        """If it cannot be afforded, a tree that `may_be_shallow` ends at the last level that can."""
        self.axes, self.order = list(axes), list(order)
        self._tops: list[Array] = []
        self._opened: list[Array] = []
        self.boxes = 0
        lows, highs = (
            np.array([[ends(axis) for axis in axes]]) for ends in (lambda a: a.lows[0], lambda a: a.highs[-1])
        )
        _, parents, parent_values = enclosure.top(1.0, lows, highs)
        for depth, i in enumerate(order):
            axis, is_last = axes[i], depth == len(order) - 1
            self.boxes += len(lows) * axis.size * (1 if is_last else 2)
            # Open boxes are kept with their corners, which take more room than a last level's values.
            if self.boxes > calls or self.boxes + (not is_last) * len(lows) * axis.size * len(axes) > MAXIMUM_BOXES:
                if not (may_be_shallow and depth):
                    raise TooLarge
                self._opened[-1][:] = False
                break
            tops, opened, kept = np.empty((len(lows), axis.size)), np.zeros((len(lows), axis.size), dtype=bool), []
            for start in range(0, len(lows), step := max(1, CHUNK // axis.size)):
                rows = slice(start, start + step)
                low, high, parent, value = (
                    np.repeat(a[rows], axis.size, axis=0) for a in (lows, highs, parents, parent_values)
                )
                low[:, i], high[:, i] = np.resize(axis.lows, len(low)), np.resize(axis.highs, len(low))
                top, points, values = enclosure.top(1.0, low, high)
                enclosure.declaration.test(parent, value, points, values, enclosure.noise)
                tops[rows] = top.reshape(-1, axis.size)
                if not is_last:
                    unsure = top >= band[0]
                    unsure[unsure] = -enclosure.top(-1.0, low[unsure], high[unsure])[0] <= band[1]
                    opened[rows] = unsure.reshape(-1, axis.size)
                    kept.append([array[unsure] for array in (low, high, points, values)])
            self._tops.append(tops)
            self._opened.append(opened)
            if not opened.any():
                break
            lows, highs, parents, parent_values = (np.concatenate(arrays) for arrays in zip(*kept, strict=True))

    def layers(self, question: Question) -> list[Layer]:
        return self._patterns(question.payoff) if question.tail else self._payoffs(question.payoff)

    def _payoffs(self, payoff: Callable[[Array], Array]) -> list[Layer]:
        layers = []
        for i, tops, opened in zip(self.order, self._tops, self._opened, strict=False):
            ranked = np.argsort(~opened.ravel(), kind="stable")
            layers.append(Layer(i, np.argsort(ranked).reshape(tops.shape), payoff(tops.ravel()[ranked])))
        return layers

    def _patterns(self, fails: Callable[[Array], Array]) -> list[Layer]:
        """Where payoffs are 0 or 1, many rows of a level are equal, and those are one problem.

        A box's state is 0 (safe), 1 (fails), or 2 plus the index of a problem of the next level.
        """
        layers: list[Layer] = []
        below: Array = np.empty(0, dtype=np.int32)
        for i, tops, opened in reversed(list(zip(self.order, self._tops, self._opened, strict=False))):
            states: Array = fails(tops).astype(np.int32 if layers else np.int8)
            states[opened] = below * states[opened]
            packed = states if layers else np.packbits(states, axis=1)
            keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1] * packed.itemsize}").ravel()
            _, first, below = np.unique(keys, return_index=True, return_inverse=True)
            problems = len(layers[-1].table) if layers else 0
            table = (states[first].astype(np.int32) - 2) % (problems + 2)
            layers.append(Layer(i, table, np.append(np.ones(problems), [0.0, 1.0])))
            below = np.where(states.any(axis=1), below + 2, 0)
        return layers[::-1]
