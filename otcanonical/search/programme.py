"""The atoms and weights of one measure as the variables of a smooth programme."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.population import Population, product_weights
from otcanonical.search.minimisers import STEPS, Part, Parts, Scaled, by_linear_steps, by_quadratic_steps, stacked
from otcanonical.search.positions import own_strides

#: The step of finite differences, as a share of a large move: near the root of a float's precision.
STEP = 1e-7


@dataclass(frozen=True)
class Functions:
    """What is minimised, and what must stay non-negative besides the problem's own constraints."""

    objective: Part
    inequalities: list[Part]


class Terms(Protocol):
    """Further constraints on a state."""

    def parts(self, state: Array) -> tuple[list[Part], list[Part]]:
        """Those that must be 0, and those that must not be negative."""


class Programme:
    """A state is each input's atoms, each block's weights, then a level. Each is scaled so that 1 is a large move."""

    def __init__(self, grid: Integrator, measure: Population, keep_weightless: bool) -> None:
        self.grid, problem = grid, grid.problem
        kept = [(w > 0) | keep_weightless for w in measure.first()[1]]
        atoms, weights = ([row[keep] for row, keep in zip(rows, kept, strict=True)] for rows in measure.first())
        weights = [weights[block.leader] for block in problem.blocks]
        #: The atoms along each axis of the grid, and the atoms of all the inputs together.
        self.shape, self.count = np.array([w.size for w in weights]), sum(x.size for x in atoms)
        ends = np.cumsum([part.size for part in (*atoms, *weights)])
        slices = [slice(end - part.size, end) for end, part in zip(ends, (*atoms, *weights), strict=True)]
        self._of_atoms, self._of_weights = slices[: len(atoms)], slices[len(atoms) :]
        self.origin = np.concatenate([*atoms, *weights, [0.0]])
        sets = [problem.block(i).sets[problem.block(i).inputs.index(i)] for i in range(len(atoms))]
        lower, upper = np.hstack([pieces(*own) for own in zip(sets, grid.jumps, atoms, strict=True)])
        strides = [one.stride(x) for one, x in zip(sets, atoms, strict=True)]
        for i in (i for i, one in enumerate(sets) if not problem.is_plain and one.shared_moments < 2):
            strides[i] = own_strides(sets[i], atoms[i], weights[problem.owners[i]])
        self._points = [np.column_stack([atoms[i] for i in block.inputs]) for block in problem.blocks]
        heaviest = [
            1 / np.abs(block.rows(x)).max(axis=0) for block, x in zip(problem.blocks, self._points, strict=True)
        ]
        self.units = np.concatenate([*strides, *heaviest, [1.0]])
        self._lower = np.concatenate([lower, np.zeros(self.shape.sum()), [-np.inf]])
        self._upper = np.concatenate([upper, np.full(self.shape.sum(), np.inf), [np.inf]])
        is_free = [problem.blocks[k].is_free for k in (*problem.owners, *range(len(weights)))]
        is_free = np.repeat(is_free, np.diff(ends, prepend=0)) & (self._lower < self._upper)[:-1]
        self._free = np.flatnonzero(is_free)
        #: How far outside its constraints the last solution lay.
        self.violation = 0.0
        self.terms: list[Terms] = []
        #: How far each atom may move, of shape (2, atoms).
        self.limits = np.where(is_free[: self.count], [lower, upper], self.origin[: self.count])
        self._middle = (lower + upper) / 2
        least = 1e4 * np.spacing(np.abs(self.origin[: self.count]))
        self._steps = np.clip(STEP * self.units[: self.count], least, (upper - lower) / 2) * is_free[: self.count]
        self._rises: dict[bytes, Array] = {}

    def free_the_level(self, unit: float) -> None:
        self._free, self.units[-1] = np.append(self._free, self.origin.size - 1), unit

    def atoms(self, state: Array) -> list[Array]:
        return [state[part] for part in self._of_atoms]

    def weights(self, state: Array) -> list[Array]:
        return [state[part] for part in self._of_weights]

    def values(self, state: Array) -> Array:
        return self.grid.values(self.atoms(state))

    def law(self, state: Array) -> Law:
        factors = {
            b.leader: w[None] / w.sum() for b, w in zip(self.grid.problem.blocks, self.weights(state), strict=True)
        }
        weights = product_weights([w[None] for w in self.weights(state)], 1)
        return Law(self.values(state)[None], weights / weights.sum(), factors=factors)

    def cell_atoms(self, cells: Array) -> Array:
        """Where in a state the coordinates of each cell are, of shape (cells, inputs)."""
        picks = cells[:, None] // (self.shape.prod() // np.cumprod(self.shape)) % self.shape
        return picks[:, self.grid.problem.owners] + [part.start for part in self._of_atoms]

    def steps(self, state: Array) -> Array:
        """For each atom, a step for finite differences that stays within its piece; 0 for one that cannot move."""
        return np.where(state[: self.count] < self._middle, self._steps, -self._steps)

    def through_outputs(self, state: Array, pulls: Array) -> Array:
        """The slopes in the atoms of Σ pull × output over the cells. It takes one more grid for each input."""
        atoms, steps = self.atoms(state), self.atoms(self.steps(state))
        if state.tobytes() not in self._rises:
            values = self.values(state)
            moved = ([*atoms[:i], atoms[i] + step, *atoms[i + 1 :]] for i, step in enumerate(steps))
            rises = [
                self.grid.values(own) - values if s.any() else 0 * values for own, s in zip(moved, steps, strict=True)
            ]
            self._rises = {state.tobytes(): np.array(rises)}
        slopes = []
        for x, step, rise, k in zip(atoms, steps, self._rises[state.tobytes()], self.grid.problem.owners, strict=True):
            sums = (pulls * rise).reshape(self.shape[:k].prod(), x.size, -1).sum(axis=(0, 2))
            slopes.append(np.divide(sums, x + step - x, out=np.zeros(x.size), where=step != 0))
        return np.concatenate(slopes)

    def measure(self, state: Array) -> Population:
        """The measure of a state, padded to full size with weightless atoms."""
        problem, weights = self.grid.problem, self.weights(state)
        atoms = [np.resize(x, problem.block(i).size) for i, x in enumerate(self.atoms(state))]
        padded = [np.pad(weights[k], (0, problem.blocks[k].size - weights[k].size)) for k in problem.owners]
        return Population.single(atoms, padded)

    def solve(self, functions: Callable[[Array], Functions], start: Array, steps: int = STEPS) -> Array:
        """Minimise from a state, then move the least that meets the constraints to rounding."""
        origin, units = self.origin[self._free], self.units[self._free]
        bounds = np.column_stack([self._lower[self._free] - origin, self._upper[self._free] - origin]) / units[:, None]
        scaled = Scaled(lambda v: self._parts(functions, self._state(v)), self._free, units, bounds)
        minimise = by_quadratic_steps if self.grid.problem.is_plain else by_linear_steps
        v = minimise(scaled, (start[self._free] - origin) / units, steps)
        self.violation = scaled.violation(v)
        return self._state(v)

    def _state(self, v: Array) -> Array:
        state = self.origin.copy()
        state[self._free] += v * self.units[self._free]
        state = np.where(state - self._lower < 1e-14 * self.units, self._lower, state)
        return np.where(self._upper - state < 1e-14 * self.units, self._upper, state)

    def _parts(self, functions: Callable[[Array], Functions], state: Array) -> Parts:
        blocks = [(k, block) for k, block in enumerate(self.grid.problem.blocks) if block.is_free]
        low, high = (np.concatenate([getattr(block, end) for _, block in blocks]) for end in ("low", "high"))
        jacobian, row = np.zeros((low.size, state.size)), 0
        for k, block in blocks:
            weights, own = state[self._of_weights[k]], slice(row, row := row + block.low.size)
            points = np.column_stack([state[self._of_atoms[i]] for i in block.inputs])
            jacobian[own, self._of_weights[k]], slopes = block.rows_near(self._points[k], points, weights)
            for i, part in zip(block.inputs, slopes, strict=True):
                jacobian[own, self._of_atoms[i]] = part * weights
        means, exact = jacobian[:, self.count : -1] @ state[self.count : -1], low == high
        found = functions(state)
        equalities: list[Part] = [((means - low)[exact], lambda: jacobian[exact])]
        inequalities = [*found.inequalities, ((means - low)[~exact], lambda: jacobian[~exact])]
        inequalities.append(((high - means)[~exact], lambda: -jacobian[~exact]))
        for terms in self.terms:
            more = terms.parts(state)
            equalities, inequalities = equalities + more[0], inequalities + more[1]
        return Parts(found.objective, stacked(equalities), stacked(inequalities))


def pieces(one: MomentSet, jumps: Array, atoms: Array) -> Array:
    """The ends of the stretch that holds each atom, between jumps of the model and of the set's rows: (2, atoms)."""
    piece, (lower, upper) = np.searchsorted(jumps[:, 1], atoms, side="right"), one.pieces(atoms)
    starts, ends = np.append(one.lower, jumps[:, 1])[piece], np.append(jumps[:, 0], one.upper)[piece]
    return np.array([np.maximum(lower, starts), np.minimum(upper, ends)])


def partial_sums(table: Array, weights: list[Array]) -> Array:
    """The gradient of Σ table × Π weights in all the weights, for a flat table. All may have a batch axis first."""
    batch = table.shape[:-1]
    before = [np.ones((*batch, 1, 1))]
    for w in weights[:-1]:
        before.append((before[-1].swapaxes(-1, -2) * w[..., None, :]).reshape(*batch, 1, -1))
    parts = []
    for w, left in zip(weights[::-1], before[::-1], strict=True):
        table = table.reshape(*batch, -1, w.shape[-1])
        parts.append(left @ table)
        table = table @ w[..., None]
    return np.concatenate(parts[::-1], axis=-1)[..., 0, :]
