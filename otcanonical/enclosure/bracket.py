"""Tightening the bound while the budget lasts, by finer cells and by branching."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from otcanonical.enclosure.cover import Cover
from otcanonical.enclosure.goals import WHOLE_LINE, Goal, Question, Window
from otcanonical.enclosure.recursion import Cuts, Relaxation
from otcanonical.problem.model import Budget

#: Work is counted and not timed, so that a result can be repeated. A unit takes some 10 ns. Any budget has this many.
FREE_WORK = 1e7


@dataclass(order=True, frozen=True)
class Branch:
    """Part of the admissible set, ordered so that the one with the highest bound comes first."""

    minus_bound: float
    cuts: Cuts = field(default_factory=dict, compare=False)
    window: Window = field(default=WHOLE_LINE, compare=False)


class Bracket:
    """The highest bound of its branches is valid at every moment, so it may be stopped at any."""

    def __init__(self, cover: Cover, goal: Goal, budget: Budget) -> None:
        self._cover, self._goal, self._budget = cover, goal, budget
        self._branches = [Branch(-goal.before_any_work(math.inf))]
        self._work = 0.0

    @property
    def bound(self) -> float:
        return -self._branches[0].minus_bound

    def tighten(self, calls: float, is_enough: Callable[[float, float], bool], report: Callable[[float], None]) -> None:
        """Work until the calls are spent, or `is_enough` says so of the bound and of the share that is spent."""
        cover, allowance = self._cover, self._cover.work_per_call * calls + FREE_WORK
        self._branches = [Branch(-self._goal.before_any_work(cover.top()))]
        cover.start(self._goal.band(self.bound), calls, allowance)
        can_refine = True
        while (spent := (self._work + cover.work) / allowance) < 1 and not is_enough(self.bound, spent):
            self._budget.check()
            report(spent)
            highest = self._branches[0]
            bound, relaxation = self._goal.examine(partial(self._relax, highest.cuts), self.bound, highest.window)
            if bound < self.bound:
                heapq.heapreplace(self._branches, replace(highest, minus_bound=-bound))
            if (
                relaxation is None
                or self._branches[0].cuts is not highest.cuts
                or self._branches[0].window != highest.window
            ):
                continue
            if halves := self._goal.halves(self.bound, highest.window):
                self._branch([replace(self._branches[0], window=window) for window in halves])
                continue
            is_due = can_refine and cover.is_due(spent)
            branches = [] if is_due else relaxation.branches(cover.effects)
            if branches:
                self._branch([replace(self._branches[0], cuts=cuts) for cuts in branches])
            elif can_refine:
                can_refine = cover.refine(
                    relaxation, self._question, self._goal.band(self.bound), (1 - spent) * allowance
                )
            else:
                break

    def _branch(self, parts: list[Branch]) -> None:
        """The parent leaves only as its children enter, so that an interrupt never finds a part missing."""
        self._branches = sorted([*self._branches[1:], *parts])

    def _relax(self, cuts: Cuts, question: Question) -> Relaxation:
        self._question = question
        layers = self._cover.layers(question)
        relaxation = Relaxation(self._cover.axes, layers, cuts)
        self._work += relaxation.work
        return relaxation
