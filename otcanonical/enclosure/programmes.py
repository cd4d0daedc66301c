"""Linear programmes that share their constraints, with thousands of columns, by the primal simplex method.

The sweeps' dual method would creep along such fine cells one at a time. This one jumps to the best column.
"""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.simplex import Vertices, invert

#: What a unit of infeasibility costs, as a multiple of the greatest payoff.
PENALTY = 1e7


class Programmes:
    """Maximise payoff · w over w ≥ 0 with low ≤ rows w ≤ high, for any number of payoffs."""

    def __init__(self, rows: Array, low: Array, high: Array) -> None:
        loose = np.flatnonzero(low < high)
        self._size, self._norms = rows.shape[1], np.abs(rows).max(axis=0)
        #: Each interval's upper end takes the place of its row, and its lower end comes last, negated.
        self._spread = np.vstack([np.eye(len(rows)), -np.eye(len(rows))[loose]])
        height = len(self._spread)
        # The noise keeps vertices from coinciding, on which the method could cycle.
        self._target = np.append(high, -low[loose]) + 1e-13 * np.random.default_rng(0).random(height)
        slacks = np.eye(height)[:, [*loose, *range(len(rows), height)]]
        artificial = np.diag(np.where(self._target < 0, -1.0, 1.0))
        self._matrix = np.hstack([self._spread @ rows / self._norms, slacks, artificial])
        self._scales = np.append(self._norms, np.ones(slacks.shape[1] + height))
        self._is_artificial = np.arange(self._scales.size) >= self._scales.size - height
        self._start = np.flatnonzero(self._is_artificial)
        self._start = self._pivot(-1.0 * self._is_artificial[None])[0][0]

    def solve(self, payoff: Array) -> Vertices:
        costs = -PENALTY * payoff.max(axis=1, keepdims=True) * self._is_artificial
        costs[:, : self._size] = payoff / self._norms
        basic, levels, prices = self._pivot(costs)
        real = basic < self._size
        weights = np.where(real & (levels > 0), levels / self._scales[basic], 0.0)
        return Vertices(np.where(real, basic, 0), weights, prices @ self._spread, np.isfinite(levels.sum(axis=1)))

    def _pivot(self, costs: Array) -> tuple[Array, Array, Array]:
        basic = np.tile(self._start, (len(costs), 1))
        levels, prices = np.zeros((2, *basic.shape))
        todo = np.arange(len(costs))
        for _ in range(30 + 15 * basic.shape[1]):
            each = np.arange(todo.size)
            inverse = invert(self._matrix.T[basic[todo]].transpose(0, 2, 1))
            levels[todo] = level = inverse @ self._target
            prices[todo] = price = (costs[each[:, None], basic[todo]][:, None] @ inverse)[:, 0]
            gains = costs - price @ self._matrix
            gains[each[:, None], basic[todo]] = 0.0
            noise = 1e-14 * np.abs(price).sum(axis=1, keepdims=True)
            gains *= (gains * self._scales > 1e-8 * np.abs(price @ self._target)[:, None]) & (gains > noise)
            entering = gains.argmax(axis=1)
            direction = (inverse @ self._matrix.T[entering][:, :, None])[..., 0]
            allowed = direction > 1e-11 * np.abs(direction).max(axis=1, keepdims=True)
            ratios = np.divide(np.maximum(level, 0), direction, out=np.full_like(level, np.inf), where=allowed)
            going = (gains[each, entering] > 0) & allowed.any(axis=1)
            basic[todo[going], ratios.argmin(axis=1)[going]] = entering[going]
            todo, costs = todo[going], costs[going]
            if not todo.size:
                break
        return basic, levels, prices
