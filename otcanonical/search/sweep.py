"""Sweeps: each input in turn takes its best measure, the others being held.

The objective is linear in one marginal, so on a finite set of positions that step is a linear programme.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet
from otcanonical.search.grid import Grid
from otcanonical.search.population import Population
from otcanonical.search.risks import Risk

#: Model values held at once. Larger batches are swept in parts.
BATCH_VALUES = 2**16


@dataclass(frozen=True)
class Pace:
    """For each member, the smoothing width and the reach of local moves; and how many of those to try."""

    widths: Array
    reach: Array
    neighbours: int = 1


def sweep(
    grid: Grid, risk: Risk, population: Population, order: Iterable[int], pace: Pace, rng: np.random.Generator
) -> None:
    """Improve every member in place, taking the inputs in this order."""
    for i in order:
        one = grid.sets[i]
        positions = candidates(one, population.atoms[i], pace, explorers(grid, i), rng)
        parts = min(len(population), -(-positions.size * grid.scenarios(i) // BATCH_VALUES))
        payoff = np.empty(positions.shape)
        for part in np.array_split(np.arange(len(population)), parts):
            members, widths = population.take(part), pace.widths[part]
            values, weights = grid.line(members, i, positions[part], pace.reach[part])
            y = risk.sign * values
            current = members.weights[i][:, :, None] * weights[:, None]
            level = risk.level(y[:, : one.size].reshape(part.size, -1), current.reshape(part.size, -1), widths)
            payoff[part] = (risk.payoff(y, level, widths) @ weights[:, :, None])[..., 0]
        move(one, population.atoms[i], population.weights[i], positions, payoff, rng)


def sweep_cost(grid: Grid) -> int:
    """The most model values that one sweep of one member takes."""
    return sum((4 * grid.sets[i].size + 1 + explorers(grid, i)) * grid.scenarios(i) for i in grid.free)


def explorers(grid: Grid, i: int) -> int:
    """How many positions to try far from the atoms: more where each costs little."""
    return int(np.clip(128 // grid.scenarios(i), 6, 48))


def candidates(one: MomentSet, atoms: Array, pace: Pace, count: int, rng: np.random.Generator) -> Array:
    """Positions to try: the atoms themselves first, then their neighbours, the skeleton and random ones."""
    batch = len(atoms)
    shares = (np.arange(pace.neighbours)[:, None] + rng.random((2, batch, pace.neighbours, one.size))) / pace.neighbours
    steps = (pace.reach[:, None] * one.stride(atoms))[:, None] * shares
    nearby = [(atoms[:, None] + step).reshape(batch, -1) for step in (-steps[0], steps[1])]
    width = one.upper - one.lower
    strata = (np.arange(count // 2) + rng.random((2, batch, count // 2))) / (count // 2)
    # A class may be far narrower than its bounds, so half the draws are spread on its own scale.
    ends = np.arcsinh((np.array([one.lower, one.upper]) - one.centre) / one.scale)
    own = one.centre + one.scale * np.sinh(ends[0] + (ends[1] - ends[0]) * strata[1])
    parts = [atoms, *nearby, np.tile(one.skeleton, (batch, 1))]
    return np.clip(np.hstack([*parts, one.lower + width * strata[0], own]), one.lower, one.upper)


def move(
    one: MomentSet, atoms: Array, weights: Array, positions: Array, payoff: Array, rng: np.random.Generator
) -> None:
    """Replace each measure, in place, by the best one on its positions."""
    payoff = payoff - payoff.min(axis=1, keepdims=True)
    current = np.einsum("bn,bn->b", payoff[:, : one.size], weights)
    # Noise breaks ties, which keeps the simplex from cycling and lets a member wander on a plateau.
    top = payoff.max(axis=1)
    noise = np.where(top > 0, 1e-9 * current + 1e-15 * top, 1.0)
    vertices = one.maximise(positions, payoff + noise[:, None] * rng.random(payoff.shape))
    atoms[vertices.solved] = np.take_along_axis(positions, vertices.columns, axis=1)[vertices.solved]
    weights[vertices.solved] = vertices.weights[vertices.solved]
