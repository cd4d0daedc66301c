"""The atoms and weights of one measure as the variables of a smooth programme, solved by SLSQP."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from otcanonical.arrays import Array, one_thread
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population

#: A function of a state: its values, and a way to get their slopes in the state, which may cost model calls.
Part = tuple[Array, Callable[[], Array]]
#: The step of finite differences, as a share of a large move: near the root of a float's precision.
STEP = 1e-7
#: A polish mostly takes under ten steps, and one that takes this many is lost. It ends when a step gains this little.
STEPS, TOLERANCE = 40, 1e-9
#: The same for the move that then meets the constraints to rounding. From further off than the last, it is not tried.
PROJECTION_STEPS, PROJECTION_TOLERANCE, FURTHEST = 6, 1e-13, 1e-2


@dataclass(frozen=True)
class Functions:
    """What is minimised, and what must stay non-negative besides the moments' own constraints."""

    objective: Part
    inequalities: list[Part]


class Programme:
    """A state is the atoms, the weights, then a level. Each is scaled so that 1 is a large move."""

    def __init__(self, grid: Integrator, measure: Population, keep_weightless: bool) -> None:
        self._grid = grid
        kept = [(w > 0) | keep_weightless for w in measure.first()[1]]
        atoms, weights = ([row[keep] for row, keep in zip(rows, kept, strict=True)] for rows in measure.first())
        self.shape = np.array([x.size for x in atoms])
        self.starts, self.count = np.cumsum(self.shape) - self.shape, int(self.shape.sum())
        self._slices = [slice(start, start + size) for start, size in zip(self.starts, self.shape, strict=True)]
        x, w = np.concatenate(atoms), np.concatenate(weights)
        single = np.repeat([one.is_single for one in grid.sets], self.shape)
        lower, upper = np.hstack([_pieces(*own) for own in zip(grid.sets, grid.jumps, atoms, strict=True)])
        strides = [one.stride(x) for one, x in zip(grid.sets, atoms, strict=True)]
        heaviest = [1 / np.abs(one.rows(x)).max(axis=0) for one, x in zip(grid.sets, atoms, strict=True)]
        self.origin = np.concatenate([x, w, [0.0]])
        self.units = np.concatenate([*strides, *heaviest, [1.0]])
        self._lower = np.concatenate([lower, np.zeros_like(w), [-np.inf]])
        self._upper = np.concatenate([upper, np.full_like(w, np.inf), [np.inf]])
        self._free = np.flatnonzero(np.concatenate([~single, ~single, [False]]))
        #: How far outside its constraints the last solution lay.
        self.violation = 0.0
        self._middle = (lower + upper) / 2
        self._steps = np.clip(STEP * self.units[: x.size], 1e4 * np.spacing(np.abs(x)), (upper - lower) / 2)
        self._low, self._high = (
            np.concatenate([getattr(grid.sets[i], end) for i in grid.free]) for end in ("low", "high")
        )

    def free_the_level(self, unit: float) -> None:
        self._free, self.units[-1] = np.append(self._free, self.origin.size - 1), unit

    def atoms(self, state: Array) -> list[Array]:
        return [state[part] for part in self._slices]

    def weights(self, state: Array) -> list[Array]:
        return self.atoms(state[self.count :])

    def values(self, atoms: list[Array]) -> Array:
        return self._grid.values(atoms)

    def steps(self, state: Array) -> Array:
        """For each atom, a step for finite differences that stays within the bounds."""
        return np.where(state[: self.count] < self._middle, self._steps, -self._steps)

    def measure(self, state: Array) -> Population:
        """The measure of a state, padded to full size with weightless atoms."""
        atoms = [np.resize(x, one.size) for one, x in zip(self._grid.sets, self.atoms(state), strict=True)]
        weights = [np.append(w, np.zeros(x.size - w.size)) for x, w in zip(atoms, self.weights(state), strict=True)]
        return Population.single(atoms, weights)

    def solve(self, functions: Callable[[Array], Functions], start: Array, steps: int = STEPS) -> Array:
        """Minimise from a state, then move the least that meets the constraints to rounding."""
        origin, units = self.origin[self._free], self.units[self._free]
        bounds = np.column_stack([self._lower[self._free] - origin, self._upper[self._free] - origin]) / units[:, None]
        last: dict[bytes, list[Part]] = {}

        def part(k: int, v: Array) -> Part:
            if v.tobytes() not in last:
                last.clear()
                last[v.tobytes()] = self._parts(functions, self._state(v))
            return last[v.tobytes()][k]

        def pair(k: int) -> dict[str, Callable[[Array], Array]]:
            return {"fun": lambda v: part(k, v)[0], "jac": lambda v: part(k, v)[1]()[..., self._free] * units}

        constraints = [{"type": "eq", **pair(1)}, {"type": "ineq", **pair(2)}]

        def minimised(v: Array, objective: dict[str, Any], steps: int, tolerance: float) -> Array:
            options = {"maxiter": steps, "ftol": tolerance}
            found = scipy.optimize.minimize(
                x0=v, method="SLSQP", bounds=bounds, constraints=constraints, options=options, **objective
            )
            v = found.x if np.isfinite(found.x).all() else v
            self.violation = max(np.abs(part(1, v)[0]).max(), -part(2, v)[0].min(initial=0.0))
            return v

        with warnings.catch_warnings(), one_thread():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            v = minimised((start[self._free] - origin) / units, pair(0), steps, TOLERANCE)
            if PROJECTION_TOLERANCE <= self.violation < FURTHEST:
                v = minimised(v, {"fun": lambda v: 0.0, "jac": np.zeros_like}, PROJECTION_STEPS, PROJECTION_TOLERANCE)
        return self._state(v)

    def _state(self, v: Array) -> Array:
        state = self.origin.copy()
        state[self._free] += v * self.units[self._free]
        state = np.where(state - self._lower < 1e-14 * self.units, self._lower, state)
        return np.where(self._upper - state < 1e-14 * self.units, self._upper, state)

    def _parts(self, functions: Callable[[Array], Functions], state: Array) -> list[Part]:
        """The objective, the equalities and the inequalities."""
        weights = state[self.count : -1]
        jacobian = np.zeros((self._low.size, state.size))
        row = 0
        for i in self._grid.free:
            atoms = self._slices[i]
            rows, slopes = self._grid.sets[i].rows_and_slopes(state[atoms])
            jacobian[row : row + len(rows), atoms] = slopes * weights[atoms]
            jacobian[row : row + len(rows), self.count : -1][:, atoms] = rows
            row += len(rows)
        means, exact = jacobian[:, self.count : -1] @ weights, self._low == self._high
        own = functions(state)
        parts = [*own.inequalities, ((means - self._low)[~exact], lambda: jacobian[~exact])]
        parts.append(((self._high - means)[~exact], lambda: -jacobian[~exact]))
        inequalities = np.concatenate([values for values, _ in parts]), lambda: np.vstack([get() for _, get in parts])
        return [own.objective, ((means - self._low)[exact], lambda: jacobian[exact]), inequalities]


def _pieces(one: MomentSet, jumps: Array, atoms: Array) -> Array:
    """The ends of the stretch between jumps that holds each atom, of shape (2, atoms)."""
    piece = np.searchsorted(jumps[:, 1], atoms, side="right")
    return np.array([np.append(one.lower, jumps[:, 1])[piece], np.append(jumps[:, 0], one.upper)[piece]])


def partial_sums(table: Array, weights: list[Array]) -> Array:
    """The gradient of Σ table × Π weights in all the weights, for a flattened table."""
    before = [np.ones(1)]
    for w in weights[:-1]:
        before.append((before[-1][:, None] * w).ravel())
    parts = []
    for w, left in zip(weights[::-1], before[::-1], strict=True):
        table = table.reshape(-1, w.size)
        parts.append(left @ table)
        table = table @ w
    return np.concatenate(parts[::-1])
