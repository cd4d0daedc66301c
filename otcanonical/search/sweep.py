"""Sweeps: each input in turn takes its best measure, the others being held.

The objective is linear in one marginal, so on a finite set of positions that step is a linear programme.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import asinh

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.population import Population, merge
from otcanonical.search.exchange import exchange

#: Model values held at once. Larger batches are swept in parts.
BATCH_VALUES = 2**16
BISECTIONS = 8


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


def sweep(
    grid: Integrator,
    risk: Functional,
    population: Population,
    order: Iterable[int],
    pace: Pace,
    rng: np.random.Generator,
) -> None:
    """Improve every member in place, taking the inputs in this order."""
    for i in order:
        one = grid.sets[i]
        # Exchanges pay where the linear programmes, not the model, take the time.
        is_quick = pace.is_rough and not risk.is_saddle and one.is_plain and grid.scenarios(i) <= 256
        if is_quick:
            _separate(one, population, i, rng)
        positions = candidates(one, population.atoms[i], pace, explorers(grid, i), rng)
        parts = min(len(population), -(-positions.size * grid.scenarios(i) // BATCH_VALUES))
        payoff = np.empty(positions.shape)
        for part in np.array_split(np.arange(len(population)), parts) if parts > 1 else [np.arange(len(population))]:
            members, widths = population.take(part) if parts > 1 else population, pace.widths[part]
            values, weights = grid.line(members, i, positions[part], pace.reach[part])
            y = risk.sign * values
            if risk.is_saddle:
                _saddle_move(one, risk, members.atoms[i], members.weights[i], positions[part], y, weights, widths, rng)
                population.atoms[i][part], population.weights[i][part] = members.atoms[i], members.weights[i]
            else:
                current = members.weights[i][:, :, None] * weights[:, None]
                level = risk.level(y[:, : one.size].reshape(part.size, -1), current.reshape(part.size, -1), widths)
                payoff[part] = (risk.payoff(y, level, widths) @ weights[:, :, None])[..., 0]
                for k in range(part.size if pace.kept_mass else 0):
                    line = y[[k]], weights[k], positions[part[[k]]]
                    payoff[part[k]] = _climb(one, risk, *line, level[[k]], widths[[k]], pace.kept_mass)
                if not grid.is_exact:
                    payoff[part] += _lift(y, weights, payoff[part], members.weights[i])
        if is_quick:
            exchange(
                population.atoms[i], population.weights[i], positions, _jittered(payoff, population.weights[i], rng)
            )
        elif not risk.is_saddle:
            move(one, population.atoms[i], population.weights[i], positions, payoff, rng)


def _separate(one: MomentSet, population: Population, i: int, rng: np.random.Generator) -> None:
    """Make an input's atoms distinct: merge those that coincide, and scatter the weightless ones."""
    atoms, weights = merge(population.atoms[i], population.weights[i], 1e-6 * one.scale)
    if not weights.all():
        atoms = np.where(weights > 0, atoms, _on_own_scale(one, rng.random(atoms.shape)))
    population.atoms[i], population.weights[i] = atoms, weights


def _on_own_scale(one: MomentSet, shares: Array) -> Array:
    """Positions between the bounds, denser near the mean, as a class may be far narrower than its bounds."""
    low, high = (asinh((end - one.centre) / one.scale) for end in (one.lower, one.upper))
    return np.clip(one.centre + one.scale * np.sinh(low + (high - low) * shares), one.lower, one.upper)


def _climb(
    one: MomentSet, risk: Functional, y: Array, odds: Array, positions: Array, level: Array, width: Array, mass: float
) -> Array:
    """One member's payoff at the highest level above which a measure on its positions can keep `mass`.

    At the present level, the best measure gains mass that it does not need, and the quantile would only creep.
    """

    def payoff(rise: float) -> Array:
        return risk.payoff(y, level + rise * width, width) @ odds

    def is_feasible(rise: float) -> bool:
        values = payoff(rise)
        best = one.maximise(positions, values)
        is_reached = bool(level[0] + rise * width[0] < y.max())
        return is_reached and best.solved[0] and values[0, best.columns[0]] @ best.weights[0] >= mass

    low, high = 0.0, 2.0
    while is_feasible(high):
        low, high = high, 4 * high
    for _ in range(BISECTIONS if low else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if is_feasible(middle) else (low, middle)
    return payoff(low)[0]


def _lift(y: Array, odds: Array, payoff: Array, weights: Array) -> Array:
    """Among positions that all pass the level, prefer the highest. On a sample, no polish will raise them later."""
    heights = (y @ odds[:, :, None])[..., 0]
    heights -= heights.min(axis=1, keepdims=True)
    current = np.einsum("bn,bn->b", payoff[:, : weights.shape[1]] - payoff.min(axis=1, keepdims=True), weights)
    return 1e-6 * current[:, None] * heights / np.maximum(heights.max(axis=1, keepdims=True), 1e-300)


def _jittered(payoff: Array, weights: Array, rng: np.random.Generator) -> Array:
    """Noise breaks ties, which keeps the simplex from cycling and lets a member wander on a plateau."""
    payoff = payoff - payoff.min(axis=1, keepdims=True)
    current, top = np.einsum("bn,bn->b", payoff[:, : weights.shape[1]], weights), payoff.max(axis=1)
    return payoff + np.where(top > 0, 1e-9 * current + 1e-15 * top, 1.0)[:, None] * rng.random(payoff.shape)


def sweep_cost(grid: Integrator) -> int:
    """The most model values that one sweep of one member takes."""
    return sum((4 * grid.sets[i].size + 1 + explorers(grid, i)) * grid.scenarios(i) for i in grid.free)


def explorers(grid: Integrator, i: int) -> int:
    """How many positions to try far from the atoms: more where each costs little."""
    return min(max(64 // grid.scenarios(i), 6), 48)


def candidates(one: MomentSet, atoms: Array, pace: Pace, count: int, rng: np.random.Generator) -> Array:
    """Positions to try: the atoms themselves first, then their neighbours, the skeleton and random ones."""
    batch = len(atoms)
    shares = (np.arange(pace.neighbours)[:, None] + rng.random((2, batch, pace.neighbours, one.size))) / pace.neighbours
    steps = (pace.reach[:, None] * one.stride(atoms))[:, None] * shares
    nearby = [(atoms[:, None] + step).reshape(batch, -1) for step in (-steps[0], steps[1])]
    width = one.upper - one.lower
    strata = (np.arange(count // 2) + rng.random((2, batch, count // 2))) / (count // 2)
    parts = [atoms, *nearby, np.tile(one.skeleton, (batch, 1))]
    return np.clip(
        np.hstack([*parts, one.lower + width * strata[0], _on_own_scale(one, strata[1])]), one.lower, one.upper
    )


def move(
    one: MomentSet, atoms: Array, weights: Array, positions: Array, payoff: Array, rng: np.random.Generator
) -> None:
    """Replace each measure, in place, by the best one on its positions."""
    columns, shares = _best_reply(one, weights, positions, payoff, rng)
    atoms[:], weights[:] = np.take_along_axis(positions, columns, axis=1), shares


def _best_reply(
    one: MomentSet, weights: Array, positions: Array, payoff: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Indices among the positions, and weights. A member whose programme fails stays as it is."""
    vertices = one.maximise(positions, _jittered(payoff, weights, rng))
    columns, shares = np.tile(np.arange(one.size), (len(weights), 1)), weights * ~vertices.solved[:, None]
    rows = np.s_[vertices.solved, : one.low.size]
    columns[rows], shares[rows] = vertices.columns[vertices.solved], vertices.weights[vertices.solved]
    return columns, shares


def _saddle_move(
    one: MomentSet,
    risk: Functional,
    atoms: Array,
    weights: Array,
    positions: Array,
    y: Array,
    odds: Array,
    widths: Array,
    rng: np.random.Generator,
) -> None:
    """The same when the level answers back: bisect on it, and keep the best reply met on the way.

    At the saddle point, two replies may have to be mixed. So the spare atom goes to the reply from the other
    side, for the polish to give it weight.
    """
    each = np.arange(len(y))

    def law(columns: Array, shares: Array) -> Law:
        return Law(
            y[each[:, None], columns].reshape(len(y), -1), (shares[:, :, None] * odds[:, None]).reshape(len(y), -1)
        )

    best, best_shares = np.tile(np.arange(one.size), (len(y), 1)), weights.copy()
    scores, level = risk.score(law(best, best_shares)), risk.sharp_level(law(best, best_shares))
    low, high = y.min(axis=(1, 2)), y.max(axis=(1, 2))
    visited = np.zeros(positions.shape)
    for step in range(BISECTIONS):
        columns, shares = _best_reply(
            one, weights, positions, (risk.payoff(y, level, widths) @ odds[:, :, None])[..., 0], rng
        )
        reply = law(columns, shares)
        score, answer = risk.score(reply), risk.sharp_level(reply)
        better = score > scores
        best[better], best_shares[better], scores[better] = columns[better], shares[better], score[better]
        np.add.at(visited, (each[:, None], columns), shares * 2**step)
        # The saddle's level lies between a level and the answer to it.
        rises = answer > level
        low, high = np.where(rises, level, np.maximum(low, answer)), np.where(rises, np.minimum(high, answer), level)
        level = (low + high) / 2
    visited[each[:, None], best[:, :-1]] = -1
    best[:, -1] = np.where(best_shares[:, -1] > 0, best[:, -1], visited.argmax(axis=1))
    atoms[:], weights[:] = np.take_along_axis(positions, best, axis=1), best_shares
