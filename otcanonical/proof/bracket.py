"""Tightening the bound while the budget lasts, by finer cells and by branching."""

import math
from bisect import insort_left, insort_right
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from otcanonical.problem.model import Budget
from otcanonical.proof import costs
from otcanonical.proof.cover import Cover
from otcanonical.proof.goals import WHOLE_LINE, Goal, Question, Window
from otcanonical.proof.recursion import Cuts, Relaxation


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
        cover, allowance = self._cover, self._cover.work_per_call * calls + costs.FREE_WORK
        self._branches = [Branch(-self._goal.before_any_work(cover.top()))]
        cover.start(self._goal.band(self.bound), calls, allowance)
        can_refine = True
        while (spent := (self._work + cover.work) / allowance) < 1 and not is_enough(self.bound, spent):
            self._budget.check()
            report(spent)
            branch = self._branches[0]
            bound, relaxation = self._goal.examine(partial(self._relax, branch.cuts), self.bound, branch.window)
            if bound < self.bound:
                branch = self._lower_highest(bound)
            if relaxation is None:
                continue
            is_due = can_refine and cover.is_due(spent)
            parts = [replace(branch, window=half) for half in self._goal.halves(-branch.minus_bound, branch.window)]
            if not parts and not is_due:
                parts = [replace(branch, cuts=cuts) for cuts in relaxation.branches(cover.effects)]
            if parts:
                self._split(branch, parts)
            elif self._branches[0] is branch:
                if not can_refine:
                    break
                work_left = (1 - spent) * allowance
                can_refine = cover.refine(relaxation, self._question, self._goal.band(self.bound), work_left)

    # The list is only ever replaced whole, so that an interrupt never finds a part missing.

    def _lower_highest(self, bound: float) -> Branch:
        highest, *branches = self._branches
        lowered = replace(highest, minus_bound=-bound)
        insort_left(branches, lowered)
        self._branches = branches
        return lowered

    def _split(self, branch: Branch, parts: list[Branch]) -> None:
        branches = [other for other in self._branches if other is not branch]
        for part in parts:
            insort_right(branches, part)
        self._branches = branches

    def _relax(self, cuts: Cuts, question: Question) -> Relaxation:
        self._question = question
        layers = self._cover.layers(question)
        relaxation = Relaxation(self._cover.axes, layers, cuts)
        self._work += relaxation.work
        return relaxation
