"""Where a sweep looks: the positions that it offers to one block, and what those cost."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.blocks import Block
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import grid_points
from otcanonical.problem.population import Population

#: The atoms that a measure of three or more loses to merging, on average over a race.
MERGED_ATOMS = 0.7
#: A group tries this many moves of each point if it is alone, and this many if each meets many scenarios.
MOST_MOVES, LEAST_MOVES = 24, 8
#: A group also tries this many points at which all its inputs have moved together.
TOGETHER = 24
#: A group of discrete inputs tries all its points if that takes no more model values than this.
EXACT_VALUES = 2_000
#: Where a class has no scale of its own, some steps are up to this many decades shorter than its bounds suggest.
DECADES = 7
#: Without two moments to tell, a large move is at most this many deviations of the measure itself. The longest of those
#: shorter steps is this many times more, so that they lie on both sides of it.
NARROW, BEYOND = 10.0, 1e3
#: A measure whose deviation is under this share of its class's scale is one point, but for rounding.
POINTLIKE = 1e-14


def sweep_cost(grid: Integrator) -> int:
    """The most model values that one sweep of one member takes."""
    return sum(position_count(grid, i) * grid.scenarios(i) for i in grid.free)


def usual_cost(grid: Integrator) -> int:
    """What it usually takes. On a grid, most measures soon have two atoms that count as one."""
    live = np.array([live_atoms(size) / size for size in (grid.problem.block(i).size for i in grid.free)] or [1.0])
    return max(int(sweep_cost(grid) * (live.prod() / live.mean() if grid.is_exact else 1.0)), 1)


def live_atoms(size: int) -> float:
    """How many of a block's atoms usually have weight."""
    return size - MERGED_ATOMS if size > 2 else size


def position_count(grid: Integrator, i: int) -> int:
    block = grid.problem.block(i)
    if block.is_group:
        count = block.size * (1 + _moves(grid, i)) + TOGETHER + 2 * len(block.inputs)
        return block.size + int(block.point_count) if _tries_all(grid, i) else count
    return (4 + (i in grid.turns) + 2 * _has_no_scale(grid, i)) * block.size + 1 + _explorers(grid, i)


def _explorers(grid: Integrator, i: int) -> int:
    """How many positions to try far from the atoms: more where each costs little."""
    return min(max(64 // grid.scenarios(i), 6), 48)


def _moves(grid: Integrator, i: int) -> int:
    return min(max(256 // grid.scenarios(i), LEAST_MOVES), MOST_MOVES)


def _tries_all(grid: Integrator, i: int) -> bool:
    """Whether a group has so few points that its step can be one exact programme."""
    return grid.problem.block(i).point_count * grid.scenarios(i) <= EXACT_VALUES


def candidates(
    grid: Integrator,
    i: int,
    population: Population,
    reach: Array,
    neighbours: int,
    explores: bool,
    rng: np.random.Generator,
) -> Array:
    """Positions for input i's block, of shape (batch, n, inputs). Its present points come first."""
    block = grid.problem.block(i)
    points, weights = population.points(block.inputs), population.weights[i]
    if block.is_group and _tries_all(grid, i):
        every_point = grid_points([marginal.values[None] for marginal in block.sets])
        return np.hstack([points, np.tile(every_point, (len(points), 1, 1))])
    if block.is_group:
        moved = _for_group(block, points, weights, reach, _moves(grid, i), explores, rng)
        return np.hstack([moved, _together(block, _trends(grid, i, population), rng)])
    count = _explorers(grid, i) if explores else 0
    marginal, atoms = block.sets[0], points[..., 0]
    found = _for_input(marginal, atoms, np.append(grid.jumps[i], grid.turns.get(i, ())), reach, neighbours, count, rng)
    if i in grid.turns:
        # Failing on both sides may pay a little more than on one, but only with an atom just on each edge.
        found = np.hstack([found, marginal.nearest(2 * marginal.centre - atoms)])
    if _has_no_scale(grid, i):
        longest = np.minimum(marginal.stride(atoms), BEYOND * own_strides(marginal, atoms, weights))
        steps = _shrinkage((len(atoms), 2 * marginal.size), rng) * np.tile(longest, 2)
        found = np.hstack([found, marginal.nearest(np.tile(atoms, 2) + np.repeat([-1, 1], marginal.size) * steps)])
    return found[..., None]


def _has_no_scale(grid: Integrator, i: int) -> bool:
    """Two moments tell how far apart atoms will be. Without them, other constraints may hold those on any scale."""
    return not grid.problem.is_plain and grid.sets[i].shared_moments < 2 and not grid.sets[i].values.size


def own_strides(marginal: MomentSet, atoms: Array, weights: Array) -> Array:
    """Large moves for measures that may be far narrower than their class. The last axis is that of the atoms."""
    gaps = np.abs(atoms - np.average(atoms, axis=-1, weights=weights, keepdims=True))
    deviations = np.average(gaps**2, axis=-1, weights=weights, keepdims=True) ** 0.5
    narrow = np.where(deviations > POINTLIKE * marginal.scale, NARROW * np.maximum(gaps, deviations), np.inf)
    return np.minimum(marginal.stride(atoms), narrow)


def _shrinkage(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return 10 ** (-DECADES * rng.random(shape))


def _for_input(
    marginal: MomentSet, atoms: Array, marks: Array, reach: Array, neighbours: int, count: int, rng: np.random.Generator
) -> Array:
    """The atoms, their neighbours and the `marks`; then the bounds, or landmarks and `count` random positions."""
    batch, half = len(atoms), count // 2
    shares = (np.arange(neighbours)[:, None] + rng.random((batch, 2, neighbours, marginal.size))) / neighbours
    shares[:, 0] *= -1
    nearby = atoms[:, None, None] + (reach[:, None] * marginal.stride(atoms))[:, None, None] * shares
    landmarks = marginal.landmarks if count or not marginal.has_parameter else [marginal.lower, marginal.upper]
    fixed = np.concatenate([landmarks, marks])
    parts = [atoms, nearby.reshape(batch, -1), fixed[None].repeat(batch, axis=0)]
    if count:
        strata = (np.arange(half) + rng.random((2, batch, half))) / half
        parts += [marginal.lower + (marginal.upper - marginal.lower) * strata[0], marginal.on_own_scale(strata[1])]
    return marginal.nearest(np.concatenate(parts, axis=1))


def _for_group(
    block: Block, points: Array, weights: Array, reach: Array, moves: int, explores: bool, rng: np.random.Generator
) -> Array:
    """Each move changes one coordinate of a point, or several, or all.

    The new values are a step away, in pairs of opposite steps; or they are another point's, or part of the way to it;
    or they lie anywhere. Steps let a point split, and going towards another lets two merge.
    """
    (batch, size, dimension), each = points.shape, np.arange(len(points))[:, None]
    shape = batch, size * moves // 2, dimension
    live = np.argsort(rng.random(weights.shape) + (weights == 0), axis=1)
    counts = np.count_nonzero(weights, axis=1)[:, None]
    own = points[each, live[each, np.arange(shape[1]) % counts]]
    other = points[each, live[each, rng.integers(counts, size=shape[:2])]]
    odds = rng.choice([0.0, 0.0, 0.5, 1.0], (*shape[:2], 1))
    is_moved = (rng.random(shape) < odds) | (rng.integers(dimension, size=(*shape[:2], 1)) == np.arange(dimension))
    strides = np.stack([marginal.stride(own[..., j]) for j, marginal in enumerate(block.sets)], axis=-1)
    steps = reach[:, None, None] * strides * rng.uniform(-1, 1, shape)
    if any(marginal.shared_moments < 2 for marginal in block.sets):
        steps *= np.where(rng.random((*shape[:2], 1)) < 0.3, _shrinkage((*shape[:2], 1), rng), 1.0)
    kinds = rng.choice(3, (*shape[:2], 1), p=[0.4, 0.3, 0.3] if explores else [0.6, 0.3, 0.1])
    far = [np.stack([_anywhere(marginal, shape[:2], rng) for marginal in block.sets], axis=-1) for _ in range(2)]
    between = own + rng.random((*shape[:2], 1)) * (other - own)
    pairs = np.choose(kinds, [own + steps, other, far[0]]), np.choose(kinds, [own - steps, between, far[1]])
    moved = [np.where(is_moved | ((kinds == 1) & bool(k)), new, own) for k, new in enumerate(pairs)]
    found = np.hstack([points, *moved, np.tile(block.landmarks, (batch, 1, 1))])
    return np.stack([marginal.nearest(found[..., j]) for j, marginal in enumerate(block.sets)], axis=-1)


def _trends(grid: Integrator, i: int, population: Population) -> Array:
    """Of shape (batch, a group's inputs): +1 if the output rises with an input from the group's centre, else −1."""
    block = grid.problem.block(i)
    size = len(block.inputs)
    centre = np.concatenate([marginal.nearest(np.array([marginal.centre])) for marginal in block.sets])
    # Two probes for each input, low and high in its range.
    probes = np.tile(centre, (size, 2, 1))
    for j, marginal in enumerate(block.sets):
        probes[j, :, j] = marginal.nearest(marginal.on_own_scale(np.array([0.1, 0.9])))
    trends = np.empty((len(population), size))
    for part, values, odds in grid.lines(population, i, np.tile(probes.reshape(-1, size), (len(population), 1, 1))):
        means = (values @ odds[:, :, None]).reshape(-1, size, 2)
        trends[part] = np.where(means[..., 1] >= means[..., 0], 1.0, -1.0)
    return trends


def _together(block: Block, trends: Array, rng: np.random.Generator) -> Array:
    """Points at which every input is the same number of its scales from its centre, all to the same effect.

    The worst joint law often lies on that line, and moves of a few coordinates would never find it among many inputs.
    """
    facts = [(marginal.lower, marginal.centre, marginal.upper, marginal.scale) for marginal in block.sets]
    lowers, centres, uppers, scales = np.array(facts, dtype=float).T
    farthest = (np.maximum(uppers - centres, centres - lowers) / scales).max()
    # The line is gone through from end to end, more densely near the centre.
    shares = (np.arange(TOGETHER) + rng.random((len(trends), TOGETHER))) / TOGETHER
    shares[:, [0, -1]] = 0.0, 1.0
    distances = np.sinh((2 * shares - 1) * np.arcsinh(farthest))
    found = centres + distances[..., None] * (trends * scales)[:, None]
    return np.stack([marginal.nearest(found[..., j]) for j, marginal in enumerate(block.sets)], axis=-1)


def _anywhere(marginal: MomentSet, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """Half are bounds and landmarks."""
    marks = rng.choice(np.append(marginal.landmarks, [marginal.lower, marginal.upper]), shape)
    return np.where(rng.random(shape) < 0.5, marks, marginal.on_own_scale(rng.random(shape)))
