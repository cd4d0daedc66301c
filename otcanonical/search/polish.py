"""The polish: with the set of failing cells fixed, the problem is smooth and SLSQP solves it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from otcanonical.arrays import Array, one_thread
from otcanonical.search.grid import Grid, Law
from otcanonical.search.population import Population, product_weights
from otcanonical.search.risks import Probability, Quantile

#: Cells pass the threshold by this relative margin. The supremum is often not attained, and the value
#: must survive a recomputation that rounds differently.
MARGIN = 1e-10


class Polish:
    """One measure and its failing cells, as a smooth programme.

    The variables are the atoms, the weights and the threshold, each scaled so that 1 is a large move.
    The threshold moves for a quantile only.
    """

    def __init__(self, grid: Grid, risk: Probability | Quantile, measure: Population, spread: float) -> None:
        self._grid, self._risk, self._spread = grid, risk, spread
        atoms, weights = measure.first()
        self._atoms = [x[w > 0] for x, w in zip(atoms, weights, strict=True)]
        self._weights = [w[w > 0] for w in weights]
        self._shape = tuple(x.size for x in self._atoms)
        ends = np.cumsum(self._shape)
        self._slices = [slice(end - size, end) for end, size in zip(ends, self._shape, strict=True)]
        self._starts, self._count = ends - self._shape, int(ends[-1])
        self.y = self._values(self._atoms)
        self.cell_weights = product_weights([w[None] for w in self._weights], 1)[0]

        x, w = np.concatenate(self._atoms), np.concatenate(self._weights)
        lower, upper, single = (
            np.repeat([getattr(one, name) for one in grid.sets], self._shape)
            for name in ("lower", "upper", "is_single")
        )
        strides = [one.stride(x) for one, x in zip(grid.sets, self._atoms, strict=True)]
        heaviest = [1 / np.abs(one.rows(x)).max(axis=0) for one, x in zip(grid.sets, self._atoms, strict=True)]
        self._origin = np.concatenate([x, w, risk.sharp_level(Law(risk.sign * self.y[None], self.cell_weights[None]))])
        self._units = np.concatenate([*strides, *heaviest, [spread]])
        self._lower = np.concatenate([lower, np.zeros_like(w), [-np.inf]])
        self._upper = np.concatenate([upper, np.full_like(w, np.inf), [np.inf]])
        self._free = np.flatnonzero(np.concatenate([~single, ~single, [isinstance(risk, Quantile)]]))
        self._middle = (lower + upper) / 2
        self._steps = np.minimum(
            np.maximum(1e-7 * self._units[: x.size], 1e4 * np.spacing(np.abs(x))), (upper - lower) / 2
        )

    def patterns(self, width: float) -> list[Array]:
        """The sets of failing cells worth a try: with those within `width` of failing, then without."""
        level = self._origin[-1]
        failing = self._risk.counts(self.y) if isinstance(self._risk, Probability) else self.y >= level
        near = (self.y < level) & (self.y > level - width)
        return [cells for cells in ([failing | near, failing] if near.any() else [failing]) if cells.any()]

    def run(self, failing: Array) -> Population:
        """Maximise the mass of the failing cells or, for a quantile, the level that they all pass."""
        self._failing = failing.astype(float)
        mass = self._risk.mass if isinstance(self._risk, Quantile) else float(self.cell_weights @ self._failing)
        # The smaller of the mass and its complement is the one computed, for its relative accuracy.
        self._tail = self._failing / mass if mass < 0.5 else (self._failing - 1) / max(1 - mass, 1e-12)
        if isinstance(self._risk, Quantile):
            self._tail_target = (1.0 if mass < 0.5 else -1.0) + self._risk.margin / min(mass, max(1 - mass, 1e-12))

        cells = np.flatnonzero(failing)
        limit = 2 * self._count
        watched = cells[np.argsort(self.y[cells])[:limit]]
        v = np.zeros(self._free.size)
        for _ in range(4):
            self._watch(watched)
            v = self._solve(self._objective, v, 40, 1e-9)
            v = self._solve(lambda v: (0.0, np.zeros_like(v)), v, 6, 1e-13)
            state = self._state(v)
            y = self._values([state[part] for part in self._slices])
            lost = np.setdiff1d(cells[y[cells] < state[-1]], watched)
            if not lost.size:
                break
            watched = np.union1d(cells[np.argsort(y[cells])[:limit]], watched)
        return self._measure(state)

    def _values(self, atoms: list[Array]) -> Array:
        return self._risk.sign * self._grid.model.grids([x[None] for x in atoms]).ravel()

    def _watch(self, cells: Array) -> None:
        """Take these cells as the constraints, each scaled by its slope."""
        self._cell_atoms = cells[:, None] // (self.y.size // np.cumprod(self._shape)) % self._shape + self._starts
        points, y = self._origin[self._cell_atoms], self.y[cells]
        slopes = self._cell_slopes(points, y) * self._units[self._cell_atoms]
        norms = np.linalg.norm(slopes, axis=1)
        self._cell_units = np.where(norms > 0, norms, self._spread)
        self._margins = np.zeros(cells.size)
        if isinstance(self._risk, Probability):
            level = self._origin[-1]
            margins = MARGIN * norms + 8 * np.spacing(abs(level))
            # A cell that counts already may be unable to rise, at a bound or on a plateau.
            self._margins = np.where(self._risk.counts(y), np.minimum(margins, y - level), margins)
        self._cached = b""

    def _cell_slopes(self, points: Array, y: Array) -> Array:
        steps = np.where(points < self._middle[self._cell_atoms], 1.0, -1.0) * self._steps[self._cell_atoms]
        return self._risk.sign * self._grid.model.slopes(points, self._risk.sign * y, steps)

    def _state(self, v: Array) -> Array:
        state = self._origin.copy()
        state[self._free] += v * self._units[self._free]
        state = np.where(state - self._lower < 1e-14 * self._units, self._lower, state)
        return np.where(self._upper - state < 1e-14 * self._units, self._upper, state)

    def _solve(
        self, objective: Callable[[Array], tuple[float, Array]], v: Array, steps: int, tolerance: float
    ) -> Array:
        units, origin = self._units[self._free], self._origin[self._free]
        bounds = np.column_stack([self._lower[self._free] - origin, self._upper[self._free] - origin]) / units[:, None]
        constraints = [
            {"type": "eq", "fun": lambda v: self._at(v).equal, "jac": lambda v: self._scaled(self._at(v).equal_slopes)},
            {"type": "ineq", "fun": self._inequalities, "jac": self._inequality_slopes},
        ]
        options = {"maxiter": steps, "ftol": tolerance}
        with warnings.catch_warnings(), one_thread():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = minimize(
                objective, v, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options
            )
        return found.x if np.isfinite(found.x).all() else v

    def _scaled(self, slopes: Array) -> Array:
        return (slopes * self._units)[..., self._free]

    def _objective(self, v: Array) -> tuple[float, Array]:
        if isinstance(self._risk, Quantile):
            return -v[-1], -np.eye(v.size)[-1]
        return -self._at(v).tail, -self._scaled(self._at(v).tail_slopes)

    def _inequalities(self, v: Array) -> Array:
        at = self._at(v)
        parts = [(at.y - at.state[-1] - self._margins) / self._cell_units, at.within]
        if isinstance(self._risk, Quantile):
            parts.append(np.array([at.tail - self._tail_target]))
        return np.concatenate(parts)

    def _inequality_slopes(self, v: Array) -> Array:
        at = self._at(v)
        cells = np.zeros((at.y.size, self._origin.size))
        cells[np.arange(at.y.size)[:, None], self._cell_atoms] = self._cell_slopes(at.state[self._cell_atoms], at.y)
        cells[:, -1] = -1.0
        parts = [cells / self._cell_units[:, None], at.within_slopes]
        if isinstance(self._risk, Quantile):
            parts.append(at.tail_slopes[None])
        return self._scaled(np.vstack(parts))

    def _at(self, v: Array) -> "_Point":
        if v.tobytes() != self._cached:
            self._point, self._cached = self._evaluate(self._state(v)), v.tobytes()
        return self._point

    def _evaluate(self, state: Array) -> "_Point":
        x, w = state[: self._count], state[self._count : -1]
        free = [(one, part) for one, part in zip(self._grid.sets, self._slices, strict=True) if not one.is_single]
        low, high = np.concatenate([one.low for one, _ in free]), np.concatenate([one.high for one, _ in free])
        jacobian = np.zeros((low.size, state.size))
        row = 0
        for one, part in free:
            rows, slopes = one.rows_and_slopes(x[part])
            jacobian[row : row + one.size, part] = slopes * w[part]
            jacobian[row : row + one.size, self._count : -1][:, part] = rows
            row += one.size
        means = jacobian[:, self._count : -1] @ w
        exact, loose = low == high, low < high
        tail_slopes = np.zeros(state.size)
        tail_slopes[self._count : -1] = _partial_sums(self._tail, [w[part] for part in self._slices])
        return _Point(
            state=state,
            y=self._risk.sign * self._grid.model.points(x[self._cell_atoms]),
            equal=(means - low)[exact],
            equal_slopes=jacobian[exact],
            within=np.concatenate([(means - low)[loose], (high - means)[loose]]),
            within_slopes=np.vstack([jacobian[loose], -jacobian[loose]]),
            tail=float(tail_slopes[self._count : -1][self._slices[0]] @ w[self._slices[0]]),
            tail_slopes=tail_slopes,
        )

    def _measure(self, state: Array) -> Population:
        """The measure of a state, padded to full size with weightless atoms."""
        x, w = state[: self._count], state[self._count : -1]
        parts = list(zip(self._grid.sets, self._slices, strict=True))
        atoms = [np.resize(x[part], one.size) for one, part in parts]
        weights = [np.concatenate([w[part], np.zeros(one.size - w[part].size)]) for one, part in parts]
        return Population.single(atoms, weights)


@dataclass(frozen=True)
class _Point:
    """The programme's functions at one state, with their slopes in unscaled variables."""

    state: Array
    y: Array
    equal: Array
    equal_slopes: Array
    within: Array
    within_slopes: Array
    tail: float
    tail_slopes: Array


def _partial_sums(table: Array, weights: list[Array]) -> Array:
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
