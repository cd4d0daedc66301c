"""The bound over one group that holds every input.

Give each constraint a price, and let p(x) be the sum of the constrained functions times their prices. The mean of p is
known under every admissible law. So the mean of a payoff is at most that mean, plus the most by which the payoff
passes p anywhere. Boxes bound that excess: the payoff from above, and p from below.

Any prices give a valid bound. Good ones come from a linear programme whose columns are the boxes with the most excess
so far. Once it has settled, those boxes are halved.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import EPSILON, Array
from otcanonical.moments import programmes
from otcanonical.problem.blocks import Block
from otcanonical.problem.model import Budget
from otcanonical.proof.boxes import Boxes
from otcanonical.proof.enclosure import Enclosure
from otcanonical.proof.goals import WHOLE_LINE, Goal, Question

#: Pricing costs no model call, so it has its own allowance: this many boxes for each call. A programme counts as the
#: second number of boxes.
WORK_PER_CALL, PROGRAMME_WORK = 25.0, 300_000
#: The numbers held for all the boxes, which bounds the memory.
MOST_NUMBERS = 20_000_000
#: The columns that enter at each step, and that a programme keeps.
ENTERING, KEPT = 40, 400
#: What a row pays to give. It keeps the prices finite while the columns are too few to meet the constraints.
PENALTY = 1e3
#: Prices have settled when the bound is within this share of the gap from the programme's value, or after these steps.
SETTLED, MOST_STEPS = 0.1, 60


@dataclass
class _Priced:
    """A bound on a payoff's mean. Then, with the payoff brought into [0, 1]: it, each box's excess, and the gap."""

    value: float
    payoffs: Array
    gains: Array
    gap: float


class JointBracket:
    """As `Bracket`, its bound is valid at every moment."""

    #: Prices are costly to settle, so each step of a quantile's bound takes 40 % off its gap.
    least_stride = 17

    def __init__(self, enclosure: Enclosure, block: Block, goal: Goal, budget: Budget) -> None:
        self._enclosure, self._block, self._goal, self._budget = enclosure, block, goal, budget
        self.bound = goal.before_any_work(np.inf)
        self._work = 0.0

    def tighten(self, calls: float, is_enough: Callable[[float, float], bool], report: Callable[[float], None]) -> None:
        last_call, self._allowance = self._budget.calls + calls, WORK_PER_CALL * calls + 100 * PROGRAMME_WORK
        self._boxes = boxes = Boxes(self._enclosure, self._block)
        if not self._goal.lost:
            self.bound = self._goal.before_any_work(float(boxes.tops[0]))
        boxes.measure_effects()
        self._prices, self._owners = np.zeros(boxes.low.size), np.empty(0, dtype=int)
        self._columns = np.empty((boxes.low.size, 0))
        most_boxes = MOST_NUMBERS // (len(self._block.inputs) + 4 * len(self._block.correlations) + 8)
        while (spent := self._work / self._allowance) < 1 and not is_enough(self.bound, spent):
            report(spent)
            bound, priced = self._goal.examine(self._ask, self.bound, WHOLE_LINE)
            self.bound = min(self.bound, bound)
            room = min(most_boxes - len(boxes.tops), (last_call - self._budget.calls) // 2)
            if priced and not self._refine(priced.payoffs > 0, priced.gains, priced.gap, int(room)):
                break

    def _ask(self, question: Question) -> _Priced:
        payoffs = np.asarray(question.payoff(self._boxes.tops), dtype=float)
        self._work += payoffs.size + PROGRAMME_WORK / 10
        if np.isinf(payoffs).any():
            return _Priced(np.inf, 1.0 * np.isinf(payoffs), 1.0 * np.isinf(payoffs), 0.0)
        least, greatest = (0.0, 1.0) if question.tail else (min(payoffs.min(), question.target), payoffs.max())
        unit = greatest - least or 1.0
        shares, target = (payoffs - least) / unit, (question.target - least) / unit
        share, gains = self._settle(shares, target) if shares.any() else (0.0, shares)
        rounding = 0.0 if question.tail else 8 * EPSILON * (abs(least) + abs(greatest))
        return _Priced(min(least + unit * share + rounding, payoffs.max()), shares, gains, share - target)

    def _settle(self, payoffs: Array, target: float) -> tuple[float, Array]:
        """The least bound found on the mean of these payoffs, and each box's excess at those prices."""
        best, gains = self._price(self._prices, payoffs)
        for _ in range(MOST_STEPS):
            self._budget.check()
            boxes, payoff = self._boxes, payoffs[self._owners]
            found = programmes.solve(payoff, self._columns, boxes.low, boxes.high, np.full(boxes.low.size, PENALTY))
            self._work += PROGRAMME_WORK
            if not found or self._work > self._allowance or best < target:
                break
            value = payoff @ found.weights - PENALTY * found.shortfall
            if best - value < SETTLED * max(best - target, 0.0):
                break
            losses = np.where(found.weights > 0, -np.inf, found.prices @ self._columns - payoff)
            kept = np.argsort(losses, kind="stable")[: KEPT + boxes.low.size]
            self._columns, self._owners = self._columns[:, kept], self._owners[kept]
            # The programme's prices swing widely at first, so those between them and the best are tried too.
            for prices in (found.prices, 0.2 * found.prices + 0.8 * self._prices):
                if (tried := self._price(prices, payoffs))[0] < best:
                    (best, gains), self._prices = tried, prices
        return best, gains

    def _price(self, prices: Array, payoffs: Array) -> tuple[float, Array]:
        """The bound that some prices give, and each box's excess. Those with the most become columns."""
        boxes = self._boxes
        gains = payoffs - boxes.costs(prices)
        self._work += gains.size * (1 + len(self._block.correlations) / 4)
        entering = np.concatenate([_best(gains, own, ENTERING // 2) for own in (payoffs > 0, payoffs == 0)])
        self._columns, self._owners = (
            np.hstack([self._columns, boxes.columns(prices, entering)]),
            np.append(self._owners, entering),
        )
        terms = np.maximum(prices * boxes.low, prices * boxes.high)
        return float(terms.sum() + gains.max() + 64 * prices.size * EPSILON * (np.abs(terms).sum() + 1)), gains

    def _refine(self, fails: Array, gains: Array, gap: float, room: int) -> bool:
        """Halve the boxes that come near to the greatest excess. A safe one can only gain by that with correlations."""
        is_loose = fails | bool(self._block.correlations)
        is_near = is_loose & (gains >= gains[is_loose].max(initial=-np.inf) - max(gap, 0.0))
        count = min(max(int(is_near.sum()), ENTERING), max(gains.size // 2, ENTERING), room)
        chosen = np.union1d(_best(gains, is_loose, count), self._owners[is_loose[self._owners]])[: max(room, 0)]
        halved = self._boxes.split(chosen)
        is_kept = ~np.isin(self._owners, halved)
        self._columns, self._owners = self._columns[:, is_kept], self._owners[is_kept]
        return bool(halved.size)


def _best(gains: Array, among: Array, count: int) -> Array:
    """The indices of the greatest gains among some, in no order."""
    places = np.flatnonzero(among)
    return places if places.size <= count else places[np.argpartition(-gains[places], max(count, 0))[: max(count, 0)]]
