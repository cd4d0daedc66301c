"""Tightening the bound while the budget lasts, by finer cells and by branching."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from math import prod

import numpy as np

from otcanonical.arrays import Array
from otcanonical.enclosure.axis import Axis
from otcanonical.enclosure.recursion import Cuts, Relaxation
from otcanonical.enclosure.tree import Enclosure, TooLarge, Tree, effects
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.functionals.base import Tail

#: Linear programmes cost no model call, so they have their own allowance: this many columns for each call.
WORK_PER_CALL = 2.0
#: What one recursion is charged at the least, for its overhead.
LEAST_WORK = 20_000
#: A quantile's bound comes down a ladder, whose every rung keeps this share of the gap.
RUNG = 0.85
MAXIMUM_CELLS = 20_000


@dataclass(order=True)
class Branch:
    """Part of the admissible set, ordered so that the one with the highest bound comes first."""

    minus_bound: float
    cuts: Cuts = field(compare=False)


class Bracket:
    """The highest bound of its branches is valid at every moment, so it may be stopped at any.

    Everything is in terms of y = sign × output. `attained` is the mass of the tail or, if its level is
    sought, a value of y.
    """

    def __init__(self, enclosure: Enclosure, sets: list[MomentSet], tail: Tail, attained: float) -> None:
        self._enclosure, self._tail, self._attained = enclosure, tail, attained
        self._axes = [Axis(one) for one in sets]
        self._branches = [Branch(-np.inf if tail.level is None else -1.0, {})]
        self._tables: dict[float, list[Array]] = {}
        self._work, self._is_ordered = 0.0, False

    @property
    def bound(self) -> float:
        return -min(branch.minus_bound for branch in self._branches)

    def tighten(
        self, calls: float, is_close: Callable[[float], bool], test_points: Array, report: Callable[[float], None]
    ) -> None:
        """Work until the bound `is_close` or the calls are spent. The declaration is also tested on `test_points`."""
        budget = self._enclosure.model.budget
        last_call = budget.calls + calls
        self._start()
        can_refine, allowance = True, WORK_PER_CALL * calls + 50 * LEAST_WORK
        while not is_close(self.bound) and self._work < allowance:
            budget.check()
            report(self._work / allowance)
            relaxation = self._examine()
            if relaxation is None:
                continue
            branches = relaxation.branches(self._effects)
            # Cells come first, up to a hundredth of the calls. Then refining keeps pace with branching.
            is_due = self._tree.boxes < max(0.01 * calls, 0.3 * calls * self._work / allowance)
            if can_refine and (is_due or not branches):
                can_refine = self._refine(relaxation, last_call - budget.calls)
                self._test(test_points, last_call - budget.calls)
            elif not self._is_ordered:
                self._reorder(last_call - budget.calls)
            elif branches:
                # The parent leaves only as its last child enters, so that an interrupt never finds a part missing.
                bound = self._branches[0].minus_bound
                self._branches = sorted([*self._branches[1:], *(Branch(bound, cuts) for cuts in branches)])
            else:
                break

    def _start(self) -> None:
        lows, highs = np.array([(axis.lows[0], axis.highs[-1]) for axis in self._axes]).T[:, None]
        if self._tail.level is None:
            self._lower(float(self._enclosure.top(1.0, lows, highs)[0][0]))
            self._first_gap = self.bound - self._attained
        self._effects = effects(self._enclosure, self._axes)
        # The strongest input comes first, so that the weak ones are those that get to adapt.
        order = sorted(range(len(self._axes)), key=lambda i: (not self._axes[i].set.is_single, -self._effects[i]))
        self._tree = Tree(self._enclosure, self._axes, order, self._band(), np.inf)

    def _reorder(self, calls: float) -> None:
        """Keep the swaps of neighbouring inputs that lower the bound. It comes late, as coarse cells mislead."""
        self._is_ordered = True
        level = self._band()[0]

        def value(tree: Tree) -> float:
            return Relaxation(tree, tree.patterns(lambda y: y >= level), {}).value

        best = value(self._tree)
        for k in range(len(self._axes) - 1):
            order = self._tree.order
            try:
                swapped = [*order[:k], order[k + 1], order[k], *order[k + 2 :]]
                tree = Tree(self._enclosure, self._axes, swapped, self._band(), calls / (4 * len(order)))
            except TooLarge:
                continue
            if (tried := value(tree)) < 0.995 * best:
                self._tree, self._tables, best = tree, {}, tried

    def _band(self) -> tuple[float, float]:
        if self._tail.level is not None:
            return self._tail.level, self._tail.level
        return self._attained, self.bound

    def _lower(self, bound: float) -> None:
        heapq.heapreplace(self._branches, Branch(-bound, self._branches[0].cuts))

    def _examine(self) -> Relaxation | None:
        """Solve the highest branch. None means that this lowered its bound."""
        tail, cuts = self._tail, self._branches[0].cuts
        if tail.level is not None:
            relaxation = self._relax(0.0, tail.holds, cuts)
            if relaxation.value >= self.bound:
                return relaxation
            self._lower(relaxation.value)
            return relaxation if self._branches[0].cuts is cuts else None
        rung = round(np.log((self.bound - self._attained) / self._first_gap) / np.log(RUNG)) + 1
        level = self._attained + self._first_gap * RUNG**rung
        relaxation = self._relax(level, lambda y: y > level, cuts)
        if relaxation.value >= tail.mass - 2e-16 or level >= self.bound:
            return relaxation
        self._lower(level)
        return None

    def _relax(self, key: float, counts: Callable[[Array], Array], cuts: Cuts) -> Relaxation:
        if key not in self._tables:
            self._tables = dict(list(self._tables.items())[-1:]) | {key: self._tree.patterns(counts)}
        relaxation = Relaxation(self._tree, self._tables[key], cuts)
        self._work += max(relaxation.work, LEAST_WORK * len(self._axes) / 4)
        return relaxation

    def _refine(self, relaxation: Relaxation, calls: float) -> bool:
        """Halve the cells that are widest in output and nearest to the optimum, until the grid has doubled."""
        target = self._tail.mass if self._tail.level is None else self._attained
        gap = np.clip(1 - min(target, relaxation.value) / max(relaxation.value, 1e-300), 1e-6, 1.0) / 2
        activity = relaxation.activity(float(gap))
        scores = []
        for i, axis in enumerate(self._axes):
            widths = axis.highs - axis.lows
            finest = 4 * np.spacing(np.maximum(np.abs(axis.lows), np.abs(axis.highs)))
            splittable = (widths > finest) & (axis.size < MAXIMUM_CELLS)
            scores.append(
                splittable * activity.get(i, 1.0) * self._effects[i] * widths / (axis.set.upper - axis.set.lower)
            )
        least = 0.05 * max(score.max() for score in scores)
        ranked = sorted(
            ((s, i, k) for i, score in enumerate(scores) for k, s in enumerate(score) if s > least), reverse=True
        )
        chosen: list[list[int]] = [[] for _ in self._axes]
        for _, i, k in ranked:
            chosen[i].append(k)
            if prod(1 + len(cells) / axis.size for cells, axis in zip(chosen, self._axes, strict=True)) >= 2:
                break
        axes = [axis.split(np.array(cells, dtype=int)) for axis, cells in zip(self._axes, chosen, strict=True)]
        try:
            self._tree = Tree(self._enclosure, axes, self._tree.order, self._band(), calls - 1)
        except TooLarge:
            return False
        self._axes, self._tables = axes, {}
        return bool(ranked)

    def _test(self, points: Array, calls: float) -> None:
        """Test the declaration between each point and the point on which its cell's enclosure rests."""
        if 20 * len(points) > calls:
            return
        cells = [
            np.minimum(np.searchsorted(axis.highs, x), axis.size - 1)
            for axis, x in zip(self._axes, points.T, strict=True)
        ]
        lows, highs = np.array(
            [(axis.lows[k], axis.highs[k]) for axis, k in zip(self._axes, cells, strict=True)]
        ).transpose(1, 2, 0)
        _, corners, values = self._enclosure.top(1.0, lows, highs)
        self._enclosure.declaration.test(
            corners, values, points, self._enclosure.model.points(points), self._enclosure.noise
        )
