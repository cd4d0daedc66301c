"""Many small smooth programmes solved at once, by an interior-point method.

A library solver spends a millisecond of Python on each step of each programme, and a search has hundreds. Each is

    minimise f(v)   with low ≤ c(v) ≤ high, and lower ≤ v ≤ upper.

Let g be the gaps to all these limits, J their slopes, z their prices, and s > 0 a slack for each inequality. Newton's
step on ∇f = Jᵀz, g = s and s z = μ is, once ds and dz are eliminated,

    (H + Jᵀ D J) dv = Jᵀ (z + D t) − ∇f,   dz = D (t − J dv),   with D = 1 / (s / z + ε) and t = μ / z − g.

An equality has s = μ = 0. The small ε lets rows be dependent, or impossible to meet. H stands for the Lagrangian's
curvature, and is learnt by Powell's damped BFGS update, so it stays positive. The barrier μ falls as fast as the steps
allow. See Nocedal and Wright, Numerical Optimization, sections 18.3 and 19.3. There is no line search, so a programme
may fail to converge; its doubt then says so.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import Array

#: The first H. The programmes are nearly linear, so the limit on a step's length mostly decides.
FIRST_CURVATURE = 0.03


class Evaluation(NamedTuple):
    #: Of shape (programmes, rows), and (programmes, rows, state).
    values: Array
    slopes: Array
    #: Which rows have become another constraint since the last evaluation.
    is_new: Array


class Tolerance(NamedTuple):
    """The first μ, which is also the least first slack; the errors allowed on the objective and on equalities."""

    barrier: float
    objective: float
    rows: float
    steps: int


class Box(NamedTuple):
    """The first states, their limits, and a large move in each place, or 0 if it must stay. All are (batch, state)."""

    origin: Array
    low: Array
    high: Array
    units: Array


class Solutions(NamedTuple):
    #: Of shape (batch, state). The second is the price of the lower bound less that of the upper, for a large move.
    states: Array
    pulls: Array
    #: Of shape (batch, rows): the price of each row's lower limit.
    prices: Array
    #: Of shape (batch,): the objective once the constraints are made good to first order, and how far off it may be.
    objectives: Array
    doubts: Array


@np.errstate(all="ignore")
def minimise(
    evaluate: Callable[[Array, Array], Evaluation],
    low: Array,
    high: Array,
    box: Box,
    ceilings: Array,
    tolerance: Tolerance,
) -> Solutions:
    """`evaluate` takes the indices of the open programmes and their states, and gives their rows and slopes.

    Row 0 is the objective, and the others lie between `low` and `high`, of shape (batch, rows). A programme is left
    unfinished once it is clear that its objective will not go below its ceiling.
    """
    interior, (batch, rows) = kernels.interior, low.shape
    # Each programme's variables are the places of its state that may move, which are put first.
    counts = np.count_nonzero(box.units, axis=1)
    free = np.ascontiguousarray(np.argsort(box.units == 0, axis=1, kind="stable")[:, : counts.max()])
    places = np.arange(batch)[:, None], free
    origin, units = box.origin[places], box.units[places]
    lower, upper = ((end[places] - origin) / units for end in (box.low, box.high))
    limits = np.stack([np.hstack([low, lower]), np.hstack([high, upper])], axis=2)
    kinds = np.where(np.isfinite(limits), interior.LOOSE, interior.OFF)
    kinds[:, :rows][low == high] = interior.EXACT, interior.OFF

    sides, vectors = np.zeros((batch, 4, *limits.shape[1:])), np.zeros((batch, 4, free.shape[1]))
    sides[:, interior.LIMITS], vectors[:, interior.UNITS] = limits, units
    figures = np.zeros((batch, 5))
    figures[:, interior.SHARE], figures[:, interior.GAIN], figures[:, interior.CEILING] = 1.0, np.inf, ceilings
    curvatures = np.tile(FIRST_CURVATURE * np.eye(free.shape[1]), (batch, 1, 1))
    room = np.empty((3, limits.shape[1], max(free.shape[1], 4))), np.empty(free.shape[1] + 1, np.uint64)

    members, states, tolerances = np.arange(batch), box.origin.copy(), np.array(tolerance, dtype=float)
    flat_places, free = free + states.shape[1] * members[:, None], free.astype(np.uint64)
    for step in range(tolerance.steps + 1):
        values, slopes, is_new = evaluate(members, states.take(members, axis=0))
        is_open = np.empty(members.size, dtype=bool)
        interior.review(step, tolerances, members, values, is_new, kinds, sides, vectors, figures, is_open)
        if step == tolerance.steps or not np.count_nonzero(is_open):
            break
        interior.advance(members, is_open, slopes, free, counts, kinds, sides, vectors, figures, curvatures, *room)
        members = members[is_open]
        states.put(flat_places, origin + vectors[:, interior.VARIABLES] * units)
        np.minimum(np.maximum(states, box.low, out=states), box.high, out=states)
    prices, pulls = sides[:, interior.PRICES], np.zeros(states.shape)
    pulls[places] = prices[:, rows:, 0] - prices[:, rows:, 1]
    return Solutions(states, pulls, prices[:, :rows, 0], figures[:, interior.OBJECTIVE], figures[:, interior.DOUBT])
