"""What a polish must hold: cells that stay past a level, and the constraints on the output."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.constraints import Constraint
from otcanonical.problem.functionals.base import Tail
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population, product_weights
from otcanonical.search.minimisers import Part
from otcanonical.search.plateau import Plateau
from otcanonical.search.programme import Programme, partial_sums

#: Cells pass the threshold by this relative margin. The supremum is often not attained, and the value
#: must survive a recomputation that rounds differently.
MARGIN = 1e-10
#: On each side of a constraint's threshold, this many cells are watched for each atom: those nearest to it.
CELLS_AN_ATOM = 4


class Watch:
    """Cells whose y = sign × output must stay in a tail. If that has no level of its own, it is the state's."""

    def __init__(self, programme: Programme, cells: Array, y: Array, sign: float, tail: Tail, spread: float) -> None:
        """`y` is that of the cells at the programme's origin. Each cell's constraint is scaled by its slope."""
        self._programme, self._sign, self._level = programme, sign, tail.level
        self._atoms = programme.cell_atoms(cells)
        norms = np.linalg.norm(self._slopes(programme.origin, y) * programme.units[self._atoms], axis=1)
        self._units = np.where(norms > 0, norms, spread)
        self._margins = np.zeros(cells.size)
        if tail.level is not None:
            margins = MARGIN * norms + 8 * np.spacing(abs(tail.level))
            # A cell that counts already may be unable to rise, at a bound or on a plateau.
            self._margins = np.where(tail.holds(y), np.minimum(margins, y - tail.level), margins)
        is_flat = tail.level is not None and (norms == 0) & tail.holds(y)
        # Moment classes alone are left to the zoom, which needs fewer calls and is not held back by a constraint.
        self._flat = np.flatnonzero(is_flat & (not programme.grid.problem.is_plain))
        if self._flat.size:
            model = programme.grid.model
            self._plateau = Plateau(programme, self._atoms[self._flat], lambda x: tail.holds(sign * model.points(x)))
            self._flat = self._flat[self._plateau.has_edge]

    def part(self, state: Array) -> Part:
        y = self._sign * self._programme.grid.model.points(state[self._atoms])
        margins = (y - (state[-1] if self._level is None else self._level) - self._margins) / self._units
        if self._flat.size:
            margins[self._flat], flat_slopes = self._plateau.margins(state)

        def slopes() -> Array:
            slopes = np.zeros((y.size, state.size))
            slopes[np.arange(y.size)[:, None], self._atoms] = self._slopes(state, y)
            slopes[:, -1] = -1.0 if self._level is None else 0.0
            slopes /= self._units[:, None]
            if self._flat.size:
                slopes[self._flat[:, None], self._atoms[self._flat]] = flat_slopes
            return slopes

        return margins, slopes

    def _slopes(self, state: Array, y: Array) -> Array:
        steps = self._programme.steps(state)[self._atoms]
        return self._sign * self._programme.grid.model.slopes(state[self._atoms], self._sign * y, steps)


class HeldOutput:
    """One constraint on the output. A moment is smooth. For a probability, each cell keeps its side of the level."""

    def __init__(self, programme: Programme, constraint: Constraint) -> None:
        self._programme, self._constraint = programme, constraint
        functional, law = constraint.functional, programme.law(programme.origin)
        self._unit, self._watches = float(constraint.unit(law)[0]), []
        self._events = functional.integrand(law.values[0])
        if event := functional.event:
            assert event.level is not None
            outside = Tail(-event.level, not event.is_open)
            sides = [(functional.sign, event)] * (constraint.low > 0) + [(-functional.sign, outside)] * (
                constraint.high < 1
            )
            for sign, tail in sides:
                y = sign * law.values[0]
                cells = np.flatnonzero(tail.holds(y))
                cells = cells[np.argsort(y[cells])[: CELLS_AN_ATOM * programme.count]]
                if cells.size:
                    self._watches.append(Watch(programme, cells, y[cells], sign, tail, float(np.ptp(y)) or 1.0))

    def parts(self, state: Array) -> tuple[list[Part], list[Part]]:
        programme, constraint, functional = self._programme, self._constraint, self._constraint.functional
        weights = programme.weights(state)
        terms = self._events if functional.event else functional.integrand(programme.values(state))
        # Each block's mass is 1 only at a solution, so the terms are taken from a value in the interval.
        origin = constraint.low if abs(constraint.low) < abs(constraint.high) else constraint.high
        in_weights = partial_sums(terms - origin, weights)
        mean = np.array([in_weights[: weights[0].size] @ weights[0]])

        def slopes() -> Array:
            in_atoms = np.zeros(programme.count)
            if not functional.event:
                pulls = functional.slopes(programme.law(state)) * product_weights([w[None] for w in weights], 1)
                in_atoms = programme.through_outputs(state, pulls[0])
            return np.concatenate([in_atoms, in_weights, [0.0]])[None] / self._unit

        above = (mean - (constraint.low - origin)) / self._unit, slopes
        below = (constraint.high - origin - mean) / self._unit, lambda: -slopes()
        cells = [watch.part(state) for watch in self._watches]
        return ([above], cells) if constraint.low == constraint.high else ([], [above, below, *cells])


def programme_for(grid: Integrator, measure: Population, keep_weightless: bool) -> Programme:
    """The programme near a measure, with all the problem's constraints."""
    programme = Programme(grid, measure, keep_weightless)
    programme.terms = [HeldOutput(programme, one) for one in grid.problem.constraints]
    return programme
