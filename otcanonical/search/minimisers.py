"""Two ways to solve a smooth programme from a point near its solution.

SLSQP takes few steps, but needs independent constraints and few variables. Independent moment classes give it those.
Groups, quantiles and lists of values do not: their rows often coincide on a support, and a group may have a thousand
variables. They take linear steps instead. Each solves the programme's linearisation within a box, with constraints that
may give at a high price. A side of the box is halved whenever its variable turns back, so the steps close in on a
solution that need not be a vertex.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy

from otcanonical.arrays import Array, one_thread

#: A function of a state: its values, and a way to get their slopes in the state, which may cost model calls.
Part = tuple[Array, Callable[[], Array]]
#: A polish mostly takes under ten steps, and one that takes this many is lost. It ends when a step gains this little.
STEPS, TOLERANCE = 40, 1e-9
#: The same for the move that then meets the constraints to rounding. From further off than the last, it is not tried.
PROJECTION_STEPS, PROJECTION_TOLERANCE, FURTHEST = 6, 1e-13, 1e-2
#: Linear steps are allowed this many times as many. They end when one gains less than the second.
LINEAR_STEPS, LINEAR_TOLERANCE = 2, 1e-8
#: The first and the greatest side of the box, in large moves; and how it changes on a turn and on a straight run.
FIRST_SIDE, LONGEST_SIDE, SHRINKING, GROWTH = 0.05, 0.3, 0.5, 1.4
#: What giving in a constraint costs, once it and the objective have slopes of the same size.
PRICE = 1e3


class Parts(NamedTuple):
    """What is minimised, what must be 0, and what must not be negative."""

    objective: Part
    equalities: Part
    inequalities: Part


def stacked(parts: list[Part]) -> Part:
    return np.concatenate([values for values, _ in parts]), lambda: np.vstack([slopes() for _, slopes in parts])


@dataclass
class Scaled:
    """A programme in its `free` variables, each over its unit. `bounds` is (variables, 2)."""

    evaluate: Callable[[Array], Parts]
    free: Array
    units: Array
    bounds: Array
    _last: dict[bytes, Parts] = field(default_factory=dict)

    def values(self, k: int, v: Array) -> Array:
        return self._parts(v)[k][0]

    def slopes(self, k: int, v: Array) -> Array:
        return self._parts(v)[k][1]()[..., self.free] * self.units

    def violation(self, v: Array) -> float:
        return float(max(np.abs(self.values(1, v)).max(), -self.values(2, v).min(initial=0.0)))

    def _parts(self, v: Array) -> Parts:
        if v.tobytes() not in self._last:
            self._last = {v.tobytes(): self.evaluate(v)}
        return self._last[v.tobytes()]


def by_quadratic_steps(programme: Scaled, start: Array, steps: int) -> Array:
    def pair(k: int) -> dict[str, Callable[[Array], Array | float]]:
        return {"fun": lambda v: programme.values(k, v), "jac": lambda v: programme.slopes(k, v)}

    def minimised(v: Array, objective: dict[str, Callable[[Array], Array | float]], steps: int, ftol: float) -> Array:
        constraints, options = (
            [{"type": "eq", **pair(1)}, {"type": "ineq", **pair(2)}],
            {"maxiter": steps, "ftol": ftol},
        )
        found = scipy.optimize.minimize(
            x0=v, method="SLSQP", bounds=programme.bounds, constraints=constraints, options=options, **objective
        )
        return found.x if np.isfinite(found.x).all() else v

    with warnings.catch_warnings(), one_thread():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        v = minimised(start, pair(0), steps, TOLERANCE)
        if PROJECTION_TOLERANCE <= programme.violation(v) < FURTHEST:
            v = minimised(v, {"fun": lambda v: 0.0, "jac": np.zeros_like}, PROJECTION_STEPS, PROJECTION_TOLERANCE)
    return v


def by_linear_steps(programme: Scaled, start: Array, steps: int) -> Array:
    v, sides, last = start, np.full(start.size, FIRST_SIDE), np.zeros(start.size)
    with one_thread():
        for count in range(LINEAR_STEPS * steps):
            step, gain = _linear_step(programme, v, sides)
            v = np.clip(v + step, *programme.bounds.T)
            is_straight = (step * last > 0) & (np.abs(step) > 0.9 * sides)
            sides = sides * np.where(step * last < 0, SHRINKING, np.where(is_straight, GROWTH, 1.0))
            # Over the second half, the box closes whatever the steps do.
            closing = max(2 * count / (LINEAR_STEPS * steps) - 1, 0.0)
            sides, last = np.minimum(sides, LONGEST_SIDE * 1e-4**closing), np.where(step, step, last)
            if abs(gain) < LINEAR_TOLERANCE and programme.violation(v) < LINEAR_TOLERANCE**0.5:
                break
        return _projected(programme, v) if programme.violation(v) < FURTHEST else v


def _linear_step(programme: Scaled, v: Array, sides: Array) -> tuple[Array, float]:
    """The step, and what it should gain."""
    costs, values = programme.slopes(0, v) * sides, np.concatenate([programme.values(1, v), programme.values(2, v)])
    rows = np.vstack([programme.slopes(1, v), programme.slopes(2, v)]) * sides
    is_exact, reach = np.arange(values.size) < programme.values(1, v).size, np.abs(rows).sum(axis=1)
    if not np.isfinite(costs.sum() + reach.sum() + values.sum()):
        return np.zeros(v.size), 0.0
    kept = (reach > 0) & (is_exact | (values < reach))
    rows, targets, is_exact = (
        rows[kept] / reach[kept, None],
        np.clip(-values[kept] / reach[kept], -2, 2),
        is_exact[kept],
    )
    giving = np.eye(len(rows))
    box = np.clip((programme.bounds - v[:, None]) / sides[:, None], -1, 1)
    found = scipy.optimize.milp(
        np.append(costs / (np.abs(costs).sum() or 1.0), np.full(len(rows) + is_exact.sum(), PRICE)),
        constraints=(np.hstack([rows, giving, -giving[:, is_exact]]), targets, np.where(is_exact, targets, np.inf)),
        bounds=(
            np.pad(box[:, 0], (0, len(rows) + is_exact.sum())),
            np.append(box[:, 1], [np.inf] * (len(rows) + is_exact.sum())),
        ),
        options={"presolve": False},
    )
    shares = found.x[: v.size] if found.success else np.zeros(v.size)
    return shares * sides, -float(costs @ shares)


def _projected(programme: Scaled, v: Array) -> Array:
    """Gauss and Newton's steps on the equalities and each inequality that failed. A variable on a bound stays."""
    is_tight = np.zeros(programme.values(2, v).size, dtype=bool)
    for _ in range(3 * PROJECTION_STEPS):
        if programme.violation(v) < PROJECTION_TOLERANCE:
            break
        is_tight |= programme.values(2, v) < 0
        inside = (programme.bounds[:, 0] < v) & (v < programme.bounds[:, 1])
        rows = np.vstack([programme.slopes(1, v), programme.slopes(2, v)[is_tight]])[:, inside]
        misses = np.concatenate([programme.values(1, v), np.minimum(programme.values(2, v)[is_tight], 0.0)])
        if not np.isfinite(rows.sum() + misses.sum()):
            break
        v = v.copy()
        v[inside] -= np.linalg.lstsq(rows, misses, rcond=1e-9)[0]
        v = np.clip(v, *programme.bounds.T)
    return v
