"""One programme solved by linear steps, which is slow but sure.

It serves where the interior-point method does not: at kinks, with rows that coincide on a support, or for the thousand
variables of a large group. Each step solves the programme's linearisation within a box, with rows that may give at a
high price. A side of the box is halved whenever its variable turns back, so the steps close in on a solution that need
not be a vertex.

At a kink, a row's slopes are those of one side, and a step that trusts them misses the row on the other. So near the
solution, a linearised row that a step went on to miss is kept as a *cut*, and later steps respect both sides.
"""

from typing import NamedTuple

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.search.polishing.programme import Programme

#: The steps end after this many, or when one gains less than the second.
STEPS, TOLERANCE = 80, 1e-8
#: The same for the move that then meets the rows to rounding. From further off than the last, it is not tried.
PROJECTION_STEPS, PROJECTION_TOLERANCE, FURTHEST = 18, 1e-13, 1e-2
#: At a kink, a move that just meets an inequality on one side misses it on the other. So it aims this far past.
OVERSHOOT = 1.5
#: The first and the greatest side of the box, in large moves; and how it changes on a turn and on a straight run.
FIRST_SIDE, LONGEST_SIDE, SHRINKING, GROWTH = 0.05, 0.3, 0.5, 1.4
#: The most steps and the first side from near the solution. At a kink, longer steps would lose what was found.
NEAR_STEPS, NEAR_SIDE = 30, 1e-3
#: What giving in a row costs, once it and the objective have slopes of the same size.
PRICE = 1e3
#: A row has met a kink if it is missed by this share of what one variable can change it by. In a small box, a smooth
#: row is missed by far less.
KINK = 0.1


class _Linearised(NamedTuple):
    """The objective's slopes, the rows' slopes, and how far each row may fall and rise. All are for large moves."""

    costs: Array
    rows: Array
    least: Array
    most: Array

    @property
    def misses(self) -> Array:
        """The change that each row needs."""
        return np.clip(0.0, self.least, self.most)

    def after(self, step: Array) -> "_Linearised":
        change = self.rows @ step
        return self._replace(least=self.least - change, most=self.most - change)

    def take(self, chosen: Array | slice) -> "_Linearised":
        return _Linearised(self.costs, self.rows[chosen], self.least[chosen], self.most[chosen])

    def joined(self, other: "_Linearised") -> "_Linearised":
        return _Linearised(self.costs, *(np.concatenate(pair) for pair in zip(self[1:], other[1:], strict=True)))


class LinearSteps:
    """For the programme of one trial. Its variables are the places of the state that may move, over their units."""

    def __init__(self, programme: Programme) -> None:
        self._programme, box = programme, programme.variables
        self._free = np.flatnonzero(box.units[0])
        self._units = box.units[0, self._free]
        self._lower, self._upper = ((end - box.origin)[0, self._free] / self._units for end in (box.low, box.high))

    def solve(self, is_near: bool) -> tuple[Array, float]:
        """The state, (1, state), and how far outside its rows it lies. The origin `is_near` after a rough polish."""
        steps, side = (NEAR_STEPS, NEAR_SIDE) if is_near else (STEPS, FIRST_SIDE)
        v, sides, last = np.zeros(self._free.size), np.full(self._free.size, side), np.zeros(self._free.size)
        here = self._linearised(v)
        cuts = here.take(slice(0))
        for count in range(steps):
            step = self._step(here.joined(cuts), v, sides)
            v, gain = np.clip(v + step, self._lower, self._upper), -float(here.costs @ step)
            is_straight = (step * last > 0) & (np.abs(step) > 0.9 * sides)
            sides = sides * np.where(step * last < 0, SHRINKING, np.where(is_straight, GROWTH, 1.0))
            # Over the second half, the box closes whatever the steps do.
            closing = max(2 * count / steps - 1, 0.0)
            sides = np.minimum(sides, LONGEST_SIDE / FIRST_SIDE * side * 1e-4**closing)
            last = np.where(step, step, last)
            promised, here = here.after(step), self._linearised(v)
            if is_near:
                reach = np.abs(promised.rows * sides).mean(axis=1)
                has_kink = (here.least < here.most) & (np.abs(here.misses) > KINK * reach)
                # No more cuts than variables can hold a solution back.
                cuts = cuts.after(step).joined(promised.take(has_kink)).take(slice(-v.size, None))
            if abs(gain) < TOLERANCE and np.abs(here.misses).max() < TOLERANCE**0.5:
                break
        return self._projected(v, here)

    def _state(self, v: Array) -> Array:
        box = self._programme.variables
        state = box.origin.copy()
        state[0, self._free] += v * self._units
        state = np.where(state - box.low < 1e-14 * box.units, box.low, state)
        return np.where(box.high - state < 1e-14 * box.units, box.high, state)

    def _linearised(self, v: Array) -> _Linearised:
        programme = self._programme
        [values], [slopes], _ = programme.evaluate(np.arange(1), self._state(v))
        slopes = slopes[:, self._free] * self._units
        return _Linearised(slopes[0], slopes[1:], (programme.low[0] - values)[1:], (programme.high[0] - values)[1:])

    def _step(self, here: _Linearised, v: Array, sides: Array) -> Array:
        costs, rows = here.costs * sides, here.rows * sides
        reach = np.abs(rows).sum(axis=1)
        if not np.isfinite(costs.sum() + reach.sum() + here.misses.sum()):
            return np.zeros(v.size)
        kept = (reach > 0) & ((-here.least < reach) | (here.most < reach))
        least, most = (np.clip(end[kept] / reach[kept], -2, 2) for end in (here.least, here.most))
        giving = np.eye(least.size)
        giving = np.hstack([giving[:, least > -2], -giving[:, most < 2]])
        lower, upper = (np.clip((end - v) / sides, -1, 1) for end in (self._lower, self._upper))
        found = scipy.optimize.milp(
            np.append(costs / (np.abs(costs).sum() or 1.0), np.full(giving.shape[1], PRICE)),
            constraints=(np.hstack([rows[kept] / reach[kept, None], giving]), least, most),
            bounds=(np.append(lower, np.zeros(giving.shape[1])), np.append(upper, np.full(giving.shape[1], np.inf))),
            options={"presolve": False},
        )
        return sides * found.x[: v.size] if found.success else np.zeros(v.size)

    def _projected(self, v: Array, here: _Linearised) -> tuple[Array, float]:
        """Gauss and Newton's steps on the equalities and the rows that failed. Variables leave bounds only at need."""
        is_tight = here.least == here.most
        for _ in range(PROJECTION_STEPS):
            if not PROJECTION_TOLERANCE <= np.abs(here.misses).max() < FURTHEST:
                break
            is_tight |= here.misses != 0
            rows = here.rows[is_tight]
            wanted = (here.misses * np.where(here.least < here.most, OVERSHOOT, 1.0))[is_tight]
            if not np.isfinite(rows.sum()):
                break
            inside, size = (self._lower < v) & (v < self._upper), np.abs(wanted).max()
            step = np.linalg.lstsq(rows * inside, wanted, rcond=1e-9)[0] * inside
            if np.abs(rows @ step - wanted).max() > size / 4:
                bounds = np.where(v > self._lower, -np.inf, 0.0), np.where(v < self._upper, np.inf, 0.0)
                step = size * scipy.optimize.lsq_linear(rows, wanted / size, bounds, method="bvls").x
            v = np.clip(v + step, self._lower, self._upper)
            here = self._linearised(v)
        return self._state(v), float(np.abs(here.misses).max())
