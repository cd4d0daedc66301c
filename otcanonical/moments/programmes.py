"""Linear programmes on weights that are too large for the batched simplex. HiGHS solves them, one at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.moments import simplex

#: The batched simplex inverts each basis afresh. Past this many rows, counting both ends of intervals, HiGHS is faster.
MOST_BATCHED_ROWS = 26
#: The least tolerance that HiGHS takes. `settled` then brings a solution to rounding.
TOLERANCE = 1e-10
_TIGHT = {"presolve": False, "primal_feasibility_tolerance": TOLERANCE}
#: Columns that are all but alike can defeat the first, and then the second.
ATTEMPTS = [("highs-ds", _TIGHT | {"dual_feasibility_tolerance": TOLERANCE}), ("highs-ds", _TIGHT), ("highs-ipm", {})]
NUMERICAL_TROUBLE = 4
#: It raises if the work must stop, and else gives the seconds that are left.
Heed = Callable[[], float]


def no_limit() -> float:
    return np.inf


class Solution(NamedTuple):
    """The weights, the price of each row, and by how much in all the rows had to give."""

    weights: Array
    prices: Array
    shortfall: float


def solve(
    payoff: Array, rows: Array, low: Array, high: Array, penalty: Array | None = None, heed: Heed = no_limit
) -> Solution | None:
    """Maximise payoff · w over w ≥ 0 with low ≤ rows w ≤ high. Rows may give, at a `penalty` for each."""
    count, size = rows.shape
    norms = np.abs(rows).max(axis=0)
    matrix, costs = rows / norms, -payoff / norms
    if penalty is not None:
        giving = np.eye(count)[:, np.isfinite(penalty)]
        matrix = np.hstack([matrix, giving, -giving])
        costs = np.concatenate([costs, *[penalty[np.isfinite(penalty)]] * 2])
    unit, exact = np.abs(costs[:size]).max() or 1.0, low == high
    inequalities = np.vstack([matrix[~exact], -matrix[~exact]]), np.concatenate([high[~exact], -low[~exact]])
    for method, options in ATTEMPTS:
        found = scipy.optimize.linprog(
            costs / unit,
            *inequalities,
            matrix[exact],
            low[exact],
            method=method,
            options=options | {"time_limit": heed()},
        )
        if found.status != NUMERICAL_TROUBLE:
            break
    if not found.success:
        return None
    prices = np.empty(count)
    above, below = found.ineqlin.marginals.reshape(2, -1)
    prices[exact], prices[~exact] = -found.eqlin.marginals, below - above
    weights = np.where(found.x[:size] > TOLERANCE / 100, found.x[:size] / norms, 0.0)
    return Solution(weights, unit * prices, float(found.x[size:].sum()))


def settled(rows: Array, low: Array, high: Array, weights: Array) -> Array:
    """The weights after the least change, on their own support, that meets to rounding each row that is at an end."""
    live, means = weights > 0, rows @ weights
    ends = np.where(means - low < high - means, low, high)
    is_tight = (np.abs(means - ends) < 100 * TOLERANCE) | (means < low) | (means > high)
    norms, weights = np.abs(rows[:, live]).max(axis=0), weights.copy()
    weights[live] += np.linalg.lstsq(rows[is_tight][:, live] / norms, (ends - means)[is_tight], rcond=1e-11)[0] / norms
    return np.maximum(weights, 0.0)


def maximise(payoff: Array, rows: Array, low: Array, high: Array, heed: Heed = no_limit) -> simplex.Vertices:
    """As `simplex.maximise`, by whichever method suits the size."""
    batch, count, _ = rows.shape
    if count + (low < high).sum() <= MOST_BATCHED_ROWS:
        return simplex.maximise(payoff, rows, low, high)
    found = simplex.Vertices(
        np.zeros((batch, count), dtype=int), np.zeros((batch, count)), np.zeros((batch, count)), np.zeros(batch, bool)
    )
    for k in range(batch):
        if solution := solve(payoff[k], rows[k], low, high, heed=heed):
            weights = settled(rows[k], low, high, solution.weights)
            heaviest = np.argsort(-weights, kind="stable")[:count]
            found.columns[k, : heaviest.size], found.weights[k, : heaviest.size] = heaviest, weights[heaviest]
            found.prices[k], found.solved[k] = solution.prices, True
    return found


def resized(columns: Array, weights: Array, size: int) -> tuple[Array, Array]:
    """Vertices with `size` columns each: the heaviest if they have more, and else filled up with weightless ones."""
    if columns.shape[1] == size:
        return columns, weights
    if columns.shape[1] > size:
        kept = np.arange(len(columns))[:, None], np.argsort(-weights, axis=1, kind="stable")[:, :size]
        return columns[kept], weights[kept]
    spare = np.tile(np.arange(columns.shape[1], size), (len(columns), 1))
    return np.hstack([columns, spare]), np.hstack([weights, np.zeros(spare.shape)])
