"""Many small smooth programmes solved at once, by an interior-point method.

A library solver spends a millisecond of Python on each step of each programme, and a search has hundreds. Each is

    minimise f(v)   with c(v) = 0 in the exact rows, c(v) ≥ 0 in the others, and lower ≤ v ≤ upper.

Let g be all these constraints, J their slopes, z their prices, and s > 0 a slack for each inequality. Newton's step on
∇f = Jᵀz, g = s and s z = μ is, once ds and dz are eliminated,

    (H + Jᵀ D J) dv = Jᵀ (z + D t) − ∇f,   dz = D (t − J dv),   with D = 1 / (s / z + ε) and t = μ / z − g.

An exact row has s = μ = 0. The small ε lets rows be dependent, or impossible to meet. H stands for the Lagrangian's
curvature, and is learnt by Powell's damped BFGS update, so it stays positive. The barrier μ falls as fast as the steps
allow. See Nocedal and Wright, Numerical Optimization, sections 18.3 and 19.3. There is no line search, so a programme
may fail to converge; its doubt then says so.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.simplex import invert

#: A full step leaves this share of μ, and no step takes more than the second share of a slack or a price.
FALL, TO_BOUNDARY = 0.05, 0.998
#: ε. It is far below any curvature, and leaves the linear systems ten digits.
SOFTNESS = 1e-6
#: The first H, and the longest step in any variable. The programmes are nearly linear, so the second mostly decides.
FIRST_CURVATURE, LONGEST_STEP = 0.03, 0.4
#: An update keeps this share of the curvature along a step. Powell's 0.2 forgets a kink, and then crosses it again.
DAMPING = 0.9
#: Over a shorter step than this, a change of slope is only the noise of finite differences.
SHORTEST_LESSON = 1e-6
#: A smooth programme takes about ten steps, and one with a kink up to this many.
STEPS = 60
#: After this many steps, a programme is given up if this many times its possible gain would not reach its ceiling.
FIRST_VERDICT, GAINS = 3, 2.0
#: A step of a few programmes costs nearly as much as one of many. So once this many steps have left only this share
#: open, one is given up unless it leads those of its group that are solved, by this many tolerances.
LATE, STRAGGLERS, LEAD = 8, 0.5, 2.5


class Evaluation(NamedTuple):
    """The objective (batch,), its slopes (batch, n), the constraints (batch, rows) and theirs (batch, rows, n)."""

    objective: Array
    gradient: Array
    rows: Array
    slopes: Array


class Tolerance(NamedTuple):
    """The first μ, which is also the least first slack; then the errors allowed on the objective and the exact rows."""

    barrier: float
    objective: float
    rows: float


class Solutions(NamedTuple):
    #: Of shape (batch, n), (batch, rows) and (batch, n).
    variables: Array
    prices: Array
    bound_prices: Array
    #: Of shape (batch,): the objective once the constraints are made good to first order, and how far off it may be.
    objectives: Array
    doubts: Array


class _State(NamedTuple):
    """The open programmes. The values of g and their prices are the rows, the lower bounds, then the upper ones."""

    members: Array
    lower: Array
    upper: Array
    v: Array
    g: Array
    slacks: Array
    prices: Array
    barrier: Array
    curvature: Array


class _Stragglers:
    """Tells which of the last open programmes are not worth the steps that they would still take."""

    def __init__(self, groups: Array, ceilings: Array, lead: float) -> None:
        self._groups, self._ceilings, self.lead = groups, ceilings, lead
        self._records, self._before = np.full(groups.max() + 1, np.inf), np.full(groups.size, np.inf)

    def lagging(self, step: int, members: Array, objectives: Array, is_solved: Array, is_open: Array) -> Array:
        np.minimum.at(self._records, self._groups[members[is_solved]], objectives[is_solved])
        # At a kink the objective swings from step to step, so the better of the last two counts.
        lowest, self._before[members] = np.minimum(objectives, self._before[members]), objectives
        if step < LATE or np.count_nonzero(is_open) > STRAGGLERS * self._groups.size:
            return np.zeros_like(is_open)
        needed = np.minimum(self._records[self._groups[members]] - self.lead, self._ceilings[members])
        return is_open & (lowest > needed)


def minimise(
    evaluate: Callable[[Array, Array], Evaluation],
    lower: Array,
    upper: Array,
    exact_rows: int,
    ceilings: Array,
    groups: Array | None,
    tolerance: Tolerance,
) -> Solutions:
    """From v = 0. `evaluate` takes the indices of the programmes that are still open, and their variables.

    A programme is left unfinished once it is clear that its objective will not go below its ceiling. If there are
    `groups`, whose objectives compare, one that lags behind its group is given up too, with an infinite objective.
    """
    (batch, size), loose = lower.shape, slice(exact_rows, None)
    here = evaluate(np.arange(batch), np.zeros((batch, size)))
    count, g = here.rows.shape[1], np.concatenate([here.rows, -lower, upper], axis=1)
    slacks, prices = np.maximum(g[:, loose], tolerance.barrier), np.zeros(g.shape)
    prices[:, loose] = tolerance.barrier / slacks
    barrier, curvature = np.full((batch, 1), tolerance.barrier), np.tile(FIRST_CURVATURE * np.eye(size), (batch, 1, 1))
    state = _State(np.arange(batch), lower, upper, np.zeros((batch, size)), g, slacks, prices, barrier, curvature)
    found = Solutions(*(np.zeros((batch, *shape)) for shape in ([size], [count], [size], [], [])))
    race = None if groups is None else _Stragglers(groups, ceilings, LEAD * tolerance.objective)
    for k in range(1, STEPS + 1):
        state, here, gain = _advance(state, here, loose, evaluate)
        prices, terms = state.prices, state.prices * state.g
        objectives, doubts = here.objective - terms.sum(axis=1), np.abs(terms).sum(axis=1) + gain
        is_open = (doubts > tolerance.objective) | (np.abs(state.g[:, :exact_rows]).max(axis=1) > tolerance.rows)
        is_solved = ~is_open
        if k >= FIRST_VERDICT:
            possible = gain + (state.slacks * prices[:, loose]).sum(axis=1)
            is_open &= (objectives - GAINS * possible < ceilings[state.members]) & (k < STEPS)
        if race and (lags := race.lagging(k, state.members, objectives, is_solved, is_open)).any():
            is_open &= ~lags
            objectives[lags & (doubts > race.lead)] = np.inf
        if not is_open.all():
            latest = state.v, prices[:, :count], prices[:, count:-size] - prices[:, -size:], objectives, doubts
            for kept, new in zip(found, latest, strict=True):
                kept[state.members] = new
            if not is_open.any():
                break
            state, here = _State(*(part[is_open] for part in state)), Evaluation(*(part[is_open] for part in here))
    return found


def _advance(
    state: _State, here: Evaluation, loose: slice, evaluate: Callable[[Array, Array], Evaluation]
) -> tuple[_State, Evaluation, Array]:
    """One step. Also returns the evaluation at its end, and what the full step would have changed in the objective."""
    step, slack_step, price_step = _newton(state, here, loose)
    too_long = np.maximum((slack_step / state.slacks).min(axis=1) / -TO_BOUNDARY, abs(step).max(axis=1) / LONGEST_STEP)
    too_dear = (price_step[:, loose] / state.prices[:, loose]).min(axis=1) / -TO_BOUNDARY
    primal, dual = 1 / np.maximum(too_long, 1.0)[:, None], 1 / np.maximum(too_dear, 1.0)[:, None]
    v = np.minimum(np.maximum(state.v + primal * step, state.lower), state.upper)
    prices, there = state.prices + dual * price_step, evaluate(state.members, v)
    turn = there.gradient - here.gradient - (prices[:, None, : here.rows.shape[1]] @ (there.slopes - here.slopes))[:, 0]
    _learn(state.curvature, v - state.v, turn)
    g = np.concatenate([there.rows, v - state.lower, state.upper - v], axis=1)
    slacks = np.maximum(state.slacks + primal * slack_step, g[:, loose])
    share = np.maximum((1 - np.minimum(primal, dual)) ** 2, FALL) / slacks.shape[1]
    barrier = share * (slacks * prices[:, loose]).sum(axis=1, keepdims=True)
    state = _State(state.members, state.lower, state.upper, v, g, slacks, prices, barrier, state.curvature)
    return state, there, np.abs((here.gradient * step).sum(axis=1))


def _newton(state: _State, here: Evaluation, loose: slice) -> tuple[Array, Array, Array]:
    """dv, ds and dz. A programme whose system is singular, or has overflowed, does not move."""
    (batch, count, size), inverse = here.slopes.shape, 1 / state.prices[:, loose]
    stiffness, targets = np.full(state.g.shape, 1 / SOFTNESS), -state.g
    stiffness[:, loose] = 1 / (state.slacks * inverse + SOFTNESS)
    targets[:, loose] += state.barrier * inverse
    pulls = state.prices + stiffness * targets
    matrix = (here.slopes * stiffness[:, :count, None]).swapaxes(1, 2) @ here.slopes
    matrix += state.curvature
    matrix.reshape(batch, -1)[:, :: size + 1] += stiffness[:, count:-size] + stiffness[:, -size:]
    force = (pulls[:, None, :count] @ here.slopes)[:, 0] + pulls[:, count:-size] - pulls[:, -size:] - here.gradient
    try:
        step = np.linalg.solve(matrix, force[:, :, None])
    except np.linalg.LinAlgError:
        step = invert(matrix) @ force[:, :, None]
    step[~np.isfinite(step).all(axis=(1, 2))] = 0.0
    price_step = stiffness * (targets - np.concatenate([here.slopes @ step, step, -step], axis=1)[:, :, 0])
    return step[:, :, 0], (state.barrier - state.slacks * price_step[:, loose]) * inverse - state.slacks, price_step


def _learn(curvature: Array, step: Array, turn: Array) -> None:
    """Update the curvatures in place, given the change of the Lagrangian's slopes over a step."""
    expected = (curvature @ step[:, :, None])[:, :, 0]
    before, now = (step * expected).sum(axis=1, keepdims=True), (step * turn).sum(axis=1, keepdims=True)
    before[(before <= 0) | (np.abs(step).max(axis=1, keepdims=True) < SHORTEST_LESSON)] = np.inf
    share = (1 - DAMPING) / np.maximum(1 - now / before, 1 - DAMPING)
    pair = np.concatenate([expected + share * (turn - expected), expected], axis=1).reshape(len(step), 2, -1)
    scales = np.concatenate([np.maximum(now, DAMPING * before), -before], axis=1)
    curvature += (pair / scales[:, :, None]).swapaxes(1, 2) @ pair
