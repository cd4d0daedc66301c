"""Linear programmes that share their constraints, with thousands of columns, by the primal simplex method.

The sweeps' dual method would creep along such fine cells one at a time. This one jumps to the best column.
"""

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import Array
from otcanonical.moments.simplex import Vertices
from otcanonical.proof import costs

#: What a unit of infeasibility costs, as a multiple of the greatest payoff.
PENALTY = 1e7


class Programmes:
    """Maximise payoff · w over w ≥ 0 with low ≤ rows w ≤ high. Each column has the payoff of the cell that owns it."""

    def __init__(self, rows: Array, low: Array, high: Array, owners: Array) -> None:
        loose, two_sided = np.flatnonzero(low < high), np.flatnonzero((-np.inf < low) & (low < high))
        self._owners, norms = owners, np.abs(rows).max(axis=0)
        #: Each interval's upper end takes the place of its row, and its lower end comes last, negated.
        self._spread = np.vstack([np.eye(len(rows)), -np.eye(len(rows))[two_sided]])
        height = len(self._spread)
        # The noise keeps vertices from coinciding, on which the method could cycle.
        self._target = np.append(high, -low[two_sided]) + 1e-13 * np.random.default_rng(0).random(height)
        slacks = np.eye(height)[:, [*loose, *range(len(rows), height)]]
        artificial = np.diag(np.where(self._target < 0, -1.0, 1.0))
        self._matrix = np.ascontiguousarray(np.hstack([self._spread @ rows / norms, slacks, artificial]))
        self._scales = np.append(norms, np.ones(slacks.shape[1] + height))
        self._start = np.arange(self._scales.size - height, self._scales.size)
        self._start = self._pivot(np.zeros((1, owners[-1] + 1)))[0][0]

    def solve(self, payoffs: Array) -> tuple[Vertices, Array]:
        """For payoffs of shape (programmes, cells), none negative. The vertices' columns are cells.

        It also gives the work that each programme took.
        """
        bases, levels, prices, steps = self._pivot(payoffs)
        height, size = self._matrix.shape
        # A step prices every column and then updates the inverse. Setting up and checking cost about two more steps.
        numbers = (height + 2) * (size + 10 * height)
        work = (steps + 2) * (costs.PIVOT + costs.PIVOT_NUMBER * numbers)
        is_real = bases < self._owners.size
        weights = np.where(is_real & (levels > 0), levels / self._scales[bases], 0.0)
        cells = self._owners[np.where(is_real, bases, 0)]
        is_law = np.abs(weights.sum(axis=1) - 1) < 1e-3
        return Vertices(cells, weights, prices @ self._spread, is_law), work

    def _pivot(self, payoffs: Array) -> tuple[Array, Array, Array, Array]:
        return kernels.primal.solve_each(
            self._matrix, self._target, self._scales, self._start, payoffs, self._owners, PENALTY
        )
