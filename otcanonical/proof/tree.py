"""A cover from bounds on the model over boxes: the products of cells, opened only where the threshold passes."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.model import CHUNK, Budget
from otcanonical.proof import costs
from otcanonical.proof.axis import Axis, whole_box
from otcanonical.proof.cover import Cover
from otcanonical.proof.enclosure import Enclosure
from otcanonical.proof.goals import Question, Window
from otcanonical.proof.layers import Level
from otcanonical.proof.recursion import Relaxation

#: The most boxes in a tree. With the payoffs of a mean, each takes some 70 bytes.
MAXIMUM_BOXES = 16_000_000
#: A tree is refined at once until it takes this share of the calls. As work is spent, it grows to the second share.
FIRST_SHARE, LAST_SHARE = 0.002, 0.4


class OpenBoxes(NamedTuple):
    """One row for each box. `evidence` is as `Enclosure.tested_tops` gives it."""

    lows: Array
    highs: Array
    evidence: Array


class Tree:
    """Level k holds the boxes made of one cell of each of the first k + 1 inputs, and the whole of the others.

    A box is opened only if the model may take values within the band on it. The tree ends at the last level that its
    calls can pay for, and `is_whole` says whether that left no box to open.
    """

    def __init__(
        self, enclosure: Enclosure, axes: Sequence[Axis], order: list[int], band: Window, calls: float, budget: Budget
    ) -> None:
        self._enclosure, self._band, self._budget = enclosure, band, budget
        self.order, self.levels = order, list[Level]()
        #: What it took, at the most. The first is for the whole range.
        self.calls = 1.0
        lows, highs = whole_box(axes)[:, None]
        self._open = OpenBoxes(lows, highs, enclosure.tested_tops(lows, highs, None)[1])
        boxes = 0
        for i in order:
            is_last, count = i == order[-1], len(self._open.lows) * axes[i].size
            # A box that may be opened needs its bottom too.
            enclosed = count if is_last else 2 * count
            boxes += enclosed
            # Open boxes are kept with their corners, which take more room than a last level's values.
            room = boxes if is_last else boxes + count * len(axes)
            if not count or self.calls + enclosure.calls_for(enclosed) > calls or room > MAXIMUM_BOXES:
                break
            self._add_level(i, axes[i], is_last)
            self.calls += enclosure.calls_for(enclosed)
        self.is_whole = not len(self._open.lows)
        del self._open

    def _add_level(self, i: int, axis: Axis, is_last: bool) -> None:
        tops, is_open, kept = [], [], []
        step = max(CHUNK // axis.size, 1)
        for start in range(0, len(self._open.lows), step):
            self._budget.heed()
            lows, highs, parents = (np.repeat(own[start : start + step], axis.size, axis=0) for own in self._open)
            lows[:, i], highs[:, i] = np.resize(axis.lows, len(lows)), np.resize(axis.highs, len(lows))
            top, evidence = self._enclosure.tested_tops(lows, highs, parents)
            is_unsure = np.zeros(top.size, dtype=bool) if is_last else top >= self._band[0]
            is_unsure[is_unsure] = self._enclosure.bottoms(lows[is_unsure], highs[is_unsure]) <= self._band[1]
            tops.append(top)
            is_open.append(is_unsure)
            kept.append([own[is_unsure] for own in (lows, highs, evidence)])
        self.levels.append(Level.open_first(i, np.concatenate(tops), np.concatenate(is_open), axis.size))
        self._open = OpenBoxes(*map(np.concatenate, zip(*kept, strict=True)))


class TreeCover(Cover[Tree]):
    """It loses nothing by merging, and its recursions are cheap, so it is the tighter cover for a few inputs."""

    work_per_call = 110.0
    #: Its boxes are gone through for each level that is tried, so each step of a quantile takes 14 % off its gap.
    least_stride = 5
    #: It is set by `start`.
    _calls_left: float

    def is_due(self, spent: float) -> bool:
        return self._current.calls < self._calls * max(FIRST_SHARE, LAST_SHARE * spent)

    def refine(self, relaxation: Relaxation, question: Question, band: Window, work: float) -> bool:
        if not self._is_ordered and self._current.calls > FIRST_SHARE * self._calls:
            self._reorder(question, band)
            return True
        axes = self._split(relaxation, question)
        has_changed = any(new is not old for new, old in zip(axes, self.axes, strict=True))
        if self._current.is_whole and not has_changed:
            return False
        tree = self._grown(axes, self._current.order, band, self._calls_left)
        if tree.is_whole:
            self._adopt(tree, axes)
            self._calls_left -= self._enclosure.test_cells(axes, self._calls_left)
        return tree.is_whole and has_changed

    def _first(self, band: Window) -> Tree:
        """The strongest input comes first, so that the weak ones are those that get to adapt."""
        self._calls_left = self._calls
        order = sorted(range(len(self.axes)), key=lambda i: (not self.axes[i].adapts, -self.effects[i]))
        first_level = 1 + self._enclosure.calls_for(2 * self.axes[order[0]].size)
        return self._grown(self.axes, order, band, max(self._calls / 2, first_level))

    def _in_order(self, order: list[int], band: Window) -> Tree | None:
        """All the orders that are tried take under a quarter of the calls."""
        tree = self._grown(self.axes, order, band, self._calls_left / (4 * len(order)))
        return tree if tree.is_whole else None

    def _grown(self, axes: Sequence[Axis], order: list[int], band: Window, calls: float) -> Tree:
        tree = Tree(self._enclosure, axes, order, band, calls, self._budget)
        self._calls_left -= tree.calls
        self.work += costs.MODEL_CALL * tree.calls
        return tree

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
