"""Sweeps: each input in turn takes its best measure, the others being held.

The objective is linear in one marginal, so on a finite set of positions that step is a linear programme.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population, merge
from otcanonical.search.exchange import exchange
from otcanonical.search.replies import Line, best_reply, jittered, saddle_move

#: Model values held at once. Larger batches are swept in parts.
BATCH_VALUES = 2**17
BISECTIONS = 8
#: The atoms that a measure of three or more loses to merging, on average over a race.
MERGED_ATOMS = 0.7
#: Finding a quantile costs as much as the rest of a step, so a rough sweep does it about this often.
LEVELS_A_SWEEP = 3
#: Two atoms that straddle the place of one stay about a reach apart, so the other inputs see them as one within this.
MERGED_REACHES = 1.5


@dataclass(frozen=True)
class Pace:
    """For each member, the smoothing width and the reach of local moves; and how many of those to try."""

    widths: Array
    reach: Array
    neighbours: int = 1
    #: Whether a polish follows, so that steps need not be exact.
    is_rough: bool = False
    #: If positive, the level is raised as far as a measure can keep this mass above it.
    kept_mass: float = 0.0
    #: Whether positions far from the atoms are tried too.
    explores: bool = True
    #: Each member's own level, in place of the functional's fixed one.
    levels: Array | None = None
    #: Which inputs of each member stay as they are, of shape (batch, inputs).
    held: Array | None = None


def sweep(
    grid: Integrator,
    risk: Functional,
    population: Population,
    order: Iterable[int],
    pace: Pace,
    rng: np.random.Generator,
) -> None:
    """Improve every member in place, taking the inputs in this order."""
    coarse = coarsened(grid, population, pace.reach)
    levels = np.empty(len(population)) if pace.levels is None else pace.levels
    period = -(-len(grid.free) // LEVELS_A_SWEEP) if pace.is_rough else 1
    for step, i in enumerate(order):
        one = grid.sets[i]
        is_quick = pace.is_rough and not risk.is_saddle and one.is_plain
        if is_quick:
            _separate(one, population, i, rng)
        atoms, weights = coarse.atoms[i], coarse.weights[i] = population.atoms[i], population.weights[i]
        positions = candidates(one, atoms, grid.jumps[i], pace, explorers(grid, i), rng)
        payoff, before = np.empty(positions.shape), (atoms.copy(), weights.copy())
        for part in in_parts(positions.shape[1] * grid.live_scenarios(coarse, i)):
            values, odds = grid.line(coarse.take(part), i, positions[part])
            line = Line(positions[part], values if risk.sign > 0 else -values, odds)
            if risk.is_saddle:
                atoms[part], weights[part] = saddle_move(one, risk, weights[part], line, pace.widths[part], rng)
                continue
            if pace.levels is None and not step % period:
                levels[part] = _level(risk, weights[part], line, pace.widths[part])
            payoff[part] = _payoff(one, risk, line, levels[part], pace.widths[part], pace.kept_mass)
            if not grid.is_exact:
                payoff[part] += _lift(line, payoff[part], weights[part])
        if is_quick:
            exchange(atoms, weights, positions, jittered(payoff, weights, rng))
        elif not risk.is_saddle:
            columns, weights[:] = best_reply(one, weights, positions, payoff, rng)
            atoms[:] = np.take_along_axis(positions, columns, axis=1)
        if pace.held is not None:
            atoms[pace.held[:, i]], weights[pace.held[:, i]] = (part[pace.held[:, i]] for part in before)
        coarse.atoms[i], coarse.weights[i] = grid.coarse(i, atoms, weights, MERGED_REACHES * pace.reach)


def coarsened(grid: Integrator, population: Population, reach: Array) -> Population:
    """The population as each input sees the others."""
    coarse = Population(list(population.atoms), list(population.weights))
    for i in grid.free:
        coarse.atoms[i], coarse.weights[i] = grid.coarse(i, coarse.atoms[i], coarse.weights[i], MERGED_REACHES * reach)
    return coarse


def in_parts(sizes: Array) -> list[Array]:
    """Members in groups of like size, each of about `BATCH_VALUES` model values at most."""
    if sizes.max() * sizes.size <= BATCH_VALUES:
        return [np.arange(sizes.size)]
    order, parts = np.argsort(-sizes, kind="stable"), []
    while order.size:
        count = max(1, BATCH_VALUES // sizes[order[0]])
        parts.append(order[:count])
        order = order[count:]
    return parts


def _level(risk: Functional, weights: Array, line: Line, widths: Array) -> Array:
    """The level under the present measure, whose atoms are the first positions."""
    batch, size = weights.shape
    present = (weights[:, :, None] * line.odds[:, None]).reshape(batch, -1)
    return risk.level(line.y[:, :size].reshape(batch, -1), present, widths)


def _payoff(one: MomentSet, risk: Functional, line: Line, level: Array, widths: Array, kept_mass: float) -> Array:
    """What each position is worth, of shape (batch, positions)."""
    if not kept_mass:
        return line.payoff(risk, level, widths)
    members = (Line(*(part[[k]] for part in line)) for k in range(len(level)))
    return np.array([_climb(one, risk, own, level[[k]], widths[[k]], kept_mass) for k, own in enumerate(members)])


def _separate(one: MomentSet, population: Population, i: int, rng: np.random.Generator) -> None:
    """Make an input's atoms distinct: merge those that coincide, and scatter the weightless ones."""
    atoms, weights = merge(population.atoms[i], population.weights[i], 1e-6 * one.scale)
    if not weights.all():
        atoms = np.where(weights > 0, atoms, one.on_own_scale(rng.random(atoms.shape)))
    population.atoms[i], population.weights[i] = atoms, weights


def _climb(one: MomentSet, risk: Functional, line: Line, level: Array, width: Array, mass: float) -> Array:
    """One member's payoff at the highest level above which a measure on its positions can keep `mass`.

    At the present level, the best measure gains mass that it does not need, and the quantile would only creep.
    """

    def payoff(rise: float) -> Array:
        return line.payoff(risk, level + rise * width, width)

    def is_feasible(rise: float) -> bool:
        values = payoff(rise)
        best = one.maximise(line.positions, values)
        is_reached = bool(level[0] + rise * width[0] < line.y.max())
        return is_reached and best.solved[0] and values[0, best.columns[0]] @ best.weights[0] >= mass

    low, high = 0.0, 2.0
    while is_feasible(high):
        low, high = high, 4 * high
    for _ in range(BISECTIONS if low else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if is_feasible(middle) else (low, middle)
    return payoff(low)[0]


def _lift(line: Line, payoff: Array, weights: Array) -> Array:
    """Among positions that all pass the level, prefer the highest. On a sample, no polish will raise them later."""
    heights = (line.y @ line.odds[:, :, None])[..., 0]
    heights -= heights.min(axis=1, keepdims=True)
    current = np.einsum("bn,bn->b", payoff[:, : weights.shape[1]] - payoff.min(axis=1, keepdims=True), weights)
    return 1e-6 * current[:, None] * heights / np.maximum(heights.max(axis=1, keepdims=True), 1e-300)


def sweep_cost(grid: Integrator) -> int:
    """The most model values that one sweep of one member takes."""
    return sum((4 * grid.sets[i].size + 1 + explorers(grid, i)) * grid.scenarios(i) for i in grid.free)


def usual_cost(grid: Integrator) -> int:
    """What it usually takes. On a grid, most measures soon have two atoms that count as one."""
    sizes = np.array([grid.sets[i].size for i in grid.free] or [1])
    live = np.where(sizes > 2, 1 - MERGED_ATOMS / sizes, 1.0)
    return int(sweep_cost(grid) * (live.prod() / live.mean() if grid.is_exact else 1.0))


def explorers(grid: Integrator, i: int) -> int:
    """How many positions to try far from the atoms: more where each costs little."""
    return min(max(64 // grid.scenarios(i), 6), 48)


def candidates(one: MomentSet, atoms: Array, jumps: Array, pace: Pace, count: int, rng: np.random.Generator) -> Array:
    """Positions to try: the atoms themselves first, then their neighbours, the landmarks and random ones."""
    batch = len(atoms)
    shares = (np.arange(pace.neighbours)[:, None] + rng.random((2, batch, pace.neighbours, one.size))) / pace.neighbours
    steps = (pace.reach[:, None] * one.stride(atoms))[:, None] * shares
    nearby = [(atoms[:, None] + step).reshape(batch, -1) for step in (-steps[0], steps[1])]
    if not pace.explores:
        ends = np.tile(np.append([one.lower, one.upper], jumps), (batch, 1))
        return np.clip(np.hstack([atoms, *nearby, ends]), one.lower, one.upper)
    width = one.upper - one.lower
    strata = (np.arange(count // 2) + rng.random((2, batch, count // 2))) / (count // 2)
    parts = [atoms, *nearby, np.tile(np.append(one.landmarks, jumps), (batch, 1))]
    return np.clip(
        np.hstack([*parts, one.lower + width * strata[0], one.on_own_scale(strata[1])]), one.lower, one.upper
    )
