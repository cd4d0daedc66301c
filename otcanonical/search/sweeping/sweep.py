"""Sweeps: each block in turn takes its best measure, the others being held.

The objective is linear in one block's measure, so on a finite set of positions that step is a linear programme.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.population import Population, product_weights
from otcanonical.search.sweeping.choice import RIGID, Choice, Held
from otcanonical.search.sweeping.positions import candidates
from otcanonical.search.sweeping.replies import Line, curved_move, highest_payoff, jittered, saddle_move

#: Finding a quantile costs as much as the rest of a step, so a sweep of a grid does it about this often.
LEVELS_A_SWEEP = 3
#: Two atoms that straddle the place of one stay about a reach apart, so the other inputs see them as one within this.
MERGED_REACHES = 1.5


@dataclass(frozen=True)
class Pace:
    """For each member, the smoothing width and the reach of local moves; and how many of those to try."""

    widths: Array
    reach: Array
    neighbours: int = 1
    #: If positive, the level is raised as far as a measure can keep this mass above it.
    kept_mass: float = 0.0
    #: Whether positions far from the atoms are tried too.
    explores: bool = True
    #: Each member's own level, in place of the functional's fixed one.
    levels: Array | None = None
    #: Which inputs of each member stay as they are, of shape (batch, inputs).
    held: Array | None = None
    #: How readily the constraints on the output stretch.
    softness: float = RIGID


def sweep(
    grid: Integrator,
    risk: Functional,
    population: Population,
    order: Iterable[int],
    pace: Pace,
    rng: np.random.Generator,
) -> None:
    """Improve every member in place, taking the blocks in this order."""
    coarse = coarsened(grid, population, pace.reach)
    levels = np.empty(len(population)) if pace.levels is None else pace.levels
    period = -(-len(grid.free) // LEVELS_A_SWEEP) if grid.is_exact else 1
    for count, i in enumerate(order):
        block = grid.problem.block(i)
        before = population.points(block.inputs), population.weights[i]
        coarse.put(block.inputs, *before)
        step = _Step(grid, risk, coarse, i, pace, rng)
        if risk.is_saddle:
            points, weights = step.saddle_reply()
        else:
            points, weights = step.reply(levels, pace.levels is None and not count % period)
        if pace.held is not None:
            points[pace.held[:, i]], weights[pace.held[:, i]] = (part[pace.held[:, i]] for part in before)
        population.put(block.inputs, points, weights)
        coarse.put(block.inputs, points, weights)
        coarse.atoms[i], coarse.weights[i] = grid.coarse(i, points[..., 0], weights, MERGED_REACHES * pace.reach)


class _Step:
    """One block's turn. Its replies are points (batch, size, inputs) and weights (batch, size)."""

    def __init__(
        self, grid: Integrator, risk: Functional, population: Population, i: int, pace: Pace, rng: np.random.Generator
    ) -> None:
        self._grid, self._risk, self._population, self._i, self._pace, self._rng = grid, risk, population, i, pace, rng
        self._block, self._weights = grid.problem.block(i), population.weights[i]
        self._positions = candidates(grid, i, population, pace.reach, pace.neighbours, pace.explores, rng)
        #: For each member and each constraint on the output: its mean at each position, and its unit.
        self._means = np.empty((len(population), len(grid.problem.constraints), self._positions.shape[1]))
        self._units = np.empty(self._means.shape[:2])

    def reply(self, levels: Array, finds_levels: bool) -> tuple[Array, Array]:
        risk, pace, payoff = self._risk, self._pace, np.empty(self._positions.shape[:2])
        for part, values, odds in self._grid.lines(self._population, self._i, self._positions):
            line = self._line(part, values, odds)
            if finds_levels:
                present = self._present(part, line.y, line.odds)
                levels[part] = risk.level(present.values, present.weights, pace.widths[part])
            payoff[part] = self._payoff(part, line, levels[part])
            if not self._grid.is_exact:
                payoff[part] += _lift(line, payoff[part], self._weights[part])
        payoff = jittered(payoff, self._weights, self._rng)
        columns, weights, _ = self._choice(np.arange(len(payoff))).best(payoff)
        return self._positions[np.arange(len(payoff))[:, None], columns], weights

    def saddle_reply(self) -> tuple[Array, Array]:
        grid, risk, i = self._grid, self._risk, self._i
        columns, weights = np.empty(self._weights.shape, dtype=int), np.empty(self._weights.shape)
        for part in grid.parts(self._population, i, self._positions.shape[1]):
            members, positions = self._population.take(part), self._positions[part]
            if risk.reads_inputs:
                values, others = grid.table(members, i, positions)
                line = self._line(part, values, product_weights(list(others.values()), part.size))
                columns[part], weights[part] = curved_move(self._choice(part), risk, i, line, others, self._rng)
            else:
                line, widths = self._line(part, *grid.line(members, i, positions)), self._pace.widths[part]
                columns[part], weights[part] = saddle_move(self._choice(part), risk, line, widths, self._rng)
        return self._positions[np.arange(len(columns))[:, None], columns], weights

    def _line(self, part: Array, values: Array, odds: Array) -> Line:
        """It also notes what the constraints make of these values."""
        for k, constraint in enumerate(self._grid.problem.constraints):
            self._means[part, k] = (constraint.functional.integrand(values) @ odds[:, :, None])[..., 0]
            self._units[part, k] = constraint.unit(self._present(part, values, odds))
        return Line(values if self._risk.sign > 0 else -values, odds)

    def _present(self, part: Array, values: Array, odds: Array) -> Law:
        """The law under the present measure, whose atoms are the first positions."""
        weights = (self._weights[part][:, :, None] * odds[:, None]).reshape(part.size, -1)
        return Law(values[:, : self._block.size].reshape(part.size, -1), weights)

    def _payoff(self, part: Array, line: Line, levels: Array) -> Array:
        """What each position is worth, of shape (members, positions)."""
        risk, widths, mass = self._risk, self._pace.widths[part], self._pace.kept_mass
        if not mass:
            return line.payoff(risk, levels, widths)
        choice, lines = self._choice(part), (Line(line.y[[k]], line.odds[[k]]) for k in range(part.size))
        return np.array(
            [highest_payoff(choice.take([k]), risk, own, levels[[k]], widths[[k]], mass) for k, own in enumerate(lines)]
        )

    def _choice(self, part: Array) -> Choice:
        """A set that is not convex offers its present part, one nearby, and one anywhere."""
        block, constraints, weights = self._block, self._grid.problem.constraints, self._weights[part]
        shifts = [np.zeros((part.size, len(block.inputs)))]
        if not block.is_convex:
            near, far = self._rng.uniform(-1, 1, (2, *shifts[0].shape))
            near *= self._pace.reach[part, None]
            shifts += [near, -near, 2 * far]
        parts = [block.reply_rows(self._positions[part], weights, shift) for shift in shifts]
        heed = self._grid.model.budget.heed
        if not constraints:
            return Choice(weights, parts, heed)
        units = np.median(self._units[part], axis=0)
        return Choice(weights, parts, heed, Held(constraints, self._means[part], units, self._pace.softness))


def coarsened(grid: Integrator, population: Population, reach: Array) -> Population:
    """The population as each input sees the others."""
    coarse = population.copy()
    for i in grid.free:
        coarse.atoms[i], coarse.weights[i] = grid.coarse(i, coarse.atoms[i], coarse.weights[i], MERGED_REACHES * reach)
    return coarse


def _lift(line: Line, payoff: Array, weights: Array) -> Array:
    """Among positions that all pass the level, prefer the highest. On a sample, no polish will raise them later."""
    heights = (line.y @ line.odds[:, :, None])[..., 0]
    heights -= heights.min(axis=1, keepdims=True)
    current = np.einsum("bn,bn->b", payoff[:, : weights.shape[1]] - payoff.min(axis=1, keepdims=True), weights)
    return 1e-6 * current[:, None] * heights / np.maximum(heights.max(axis=1, keepdims=True), 1e-300)
