"""The bound over one group that holds every input.

Give each constraint a price, and let p(x) be the sum of the constrained functions times their prices. The mean of p is
known under every admissible law. So the probability of failing is at most that mean, plus the most by which the
indicator of failure passes p anywhere. Boxes bound that excess: the indicator from above, and p from below.

Any prices give a valid bound. Good ones come from a linear programme whose columns are the boxes with the most excess
so far. Once it has settled, those boxes are halved.
"""

from collections.abc import Callable

import numpy as np

from otcanonical.arrays import EPSILON, Array
from otcanonical.enclosure.boxes import Boxes
from otcanonical.enclosure.tree import Enclosure
from otcanonical.moments import programmes
from otcanonical.problem.blocks import Block
from otcanonical.problem.functionals.base import Tail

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
#: A quantile's bound comes down a ladder, whose every rung keeps this share of the gap.
RUNG = 0.6


class JointBracket:
    """As `Bracket`, its bound is valid at every moment."""

    def __init__(self, enclosure: Enclosure, block: Block, tail: Tail, attained: float) -> None:
        self._enclosure, self._block, self._tail, self._attained = enclosure, block, tail, attained
        self.bound = np.inf if tail.level is None else 1.0
        self._work = 0.0

    def tighten(
        self, calls: float, is_close: Callable[[float], bool], test_points: Array, report: Callable[[float], None]
    ) -> None:
        budget, tail = self._enclosure.model.budget, self._tail
        last_call, allowance = budget.calls + calls, WORK_PER_CALL * calls + 100 * PROGRAMME_WORK
        self._boxes = boxes = Boxes(self._enclosure, self._block)
        self.bound = min(self.bound, float(boxes.tops[0])) if tail.level is None else self.bound
        boxes.measure_effects()
        self._prices, self._owners = np.zeros(boxes.low.size), np.empty(0, dtype=int)
        self._columns = np.empty((boxes.low.size, 0))
        most_boxes = MOST_NUMBERS // (len(self._block.inputs) + 4 * len(self._block.correlations) + 8)
        while not is_close(self.bound) and self._work < allowance:
            report(self._work / allowance)
            level = self._attained + RUNG * (self.bound - self._attained)
            fails = boxes.tops > level if tail.level is None else tail.holds(boxes.tops)
            mass, gains = self._settle(fails, tail.mass if tail.level is None else self._attained, allowance)
            if tail.level is not None:
                self.bound = min(self.bound, mass)
            elif mass < tail.mass - 2e-16 and level < self.bound:
                self.bound = level
                continue
            room = min(most_boxes - len(fails), (last_call - budget.calls) // 2)
            if not self._refine(fails, gains, mass - (tail.mass if tail.level is None else self._attained), int(room)):
                break

    def _settle(self, fails: Array, target: float, allowance: float) -> tuple[float, Array]:
        """The least bound found on the mass that fails, and each box's excess at those prices."""
        best, gains = self._price(self._prices, fails)
        for _ in range(MOST_STEPS):
            self._enclosure.model.budget.check()
            boxes, payoff = self._boxes, fails[self._owners].astype(float)
            found = programmes.solve(payoff, self._columns, boxes.low, boxes.high, np.full(boxes.low.size, PENALTY))
            self._work += PROGRAMME_WORK
            if not found or self._work > allowance or (best < target and self._tail.level is None):
                break
            value = payoff @ found.weights - PENALTY * found.shortfall
            if best - value < SETTLED * max(best - target, 0.0):
                break
            losses = np.where(found.weights > 0, -np.inf, found.prices @ self._columns - payoff)
            kept = np.argsort(losses, kind="stable")[: KEPT + boxes.low.size]
            self._columns, self._owners = self._columns[:, kept], self._owners[kept]
            # The programme's prices swing widely at first, so those between them and the best are tried too.
            for prices in (found.prices, 0.2 * found.prices + 0.8 * self._prices):
                if (tried := self._price(prices, fails))[0] < best:
                    (best, gains), self._prices = tried, prices
        return best, gains

    def _price(self, prices: Array, fails: Array) -> tuple[float, Array]:
        """The bound that some prices give, and each box's excess. Those with the most become columns."""
        boxes = self._boxes
        gains = fails - boxes.costs(prices)
        self._work += gains.size * (1 + len(self._block.correlations) / 4)
        entering = np.concatenate([_best(gains, own, ENTERING // 2) for own in (fails, ~fails)])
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
