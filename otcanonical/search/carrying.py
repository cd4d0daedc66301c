"""Carrying a worst measure over to a nearby problem, with other constraints or other values of its fixed inputs.

The result is a warm start. On a grid it is also that problem's local optimum, so its value changes smoothly.
"""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments import programmes
from otcanonical.problem.blocks import Block
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.problem.problem import Problem
from otcanonical.search.polishing.polish import polish_measure
from otcanonical.search.records import Records

#: A repair may move a coordinate of an atom by these shares of a large move, either way.
NUDGES = np.geomspace(1e-3, 1.0, 10)


def carried(grid: Integrator, risk: Functional, guess: Population, spread: float) -> Population:
    """A measure of the grid's problem that is near to the guess. `spread` is that of the output."""
    guess = _in_shape(grid.problem, guess)
    candidates = [_repaired(grid.problem, guess)]
    if not (grid.is_exact and grid.free):
        return candidates[0]
    # The polish meets the constraints as it goes, and so keeps the guess's failing cells, which a repair may lose.
    candidates.append(polish_measure(grid, risk, guess, spread))
    verified = filter(None, (Records(grid).verify(measure, risk) for measure in candidates))
    best = max(verified, key=lambda found: found.score(risk), default=None)
    return best.measure if best else candidates[0]


def _in_shape(problem: Problem, guess: Population) -> Population:
    """With each input on values that it may take. A block that has no choice, or another size, starts anew."""
    measure = guess.copy()
    for block in problem.blocks:
        points, weights = guess.points(block.inputs)[0], guess.weights[block.leader][0]
        if block.is_coupled:
            continue
        if block.is_free and weights.size == block.size:
            points = _nearest(block, points)
        else:
            points, weights = block.quadrature()
        measure.put(block.inputs, points[None], weights[None])
    return measure


def _repaired(problem: Problem, guess: Population) -> Population:
    measure = guess.copy()
    for block in problem.blocks:
        points, weights = guess.points(block.inputs)[0], guess.weights[block.leader][0]
        if not block.admits(points, weights):
            points, weights = block.quadrature() if block.is_coupled else _closest(block, points, weights)
            measure.put(block.inputs, points[None], weights[None])
    return measure


def _closest(block: Block, points: Array, weights: Array) -> tuple[Array, Array]:
    """The block's measure whose mass lies closest to these points, of shape (size, inputs)."""
    strides = np.column_stack([own.stride(x) for own, x in zip(block.sets, points.T, strict=True)])
    # Of shape (nudges × inputs, 1, inputs): each moves one coordinate of every point.
    nudges = np.kron(np.append(NUDGES, -NUDGES)[:, None], np.eye(len(block.inputs)))[:, None]
    fallback = block.quadrature()
    positions = _nearest(block, np.vstack([points, *(points + nudges * strides), fallback[0]]))
    distances = np.square((positions[:, None] - points) / strides).sum(axis=2)[:, weights > 0].min(axis=1)
    rows = block.reply_rows(positions[None], weights[None], np.zeros((1, len(block.inputs))))
    found = programmes.maximise(-distances[None], *rows)
    [columns], [masses] = programmes.resized(found.columns, found.weights, block.size)
    return (positions[columns], masses) if found.solved[0] else fallback


def _nearest(block: Block, points: Array) -> Array:
    return np.column_stack([own.nearest(x) for own, x in zip(block.sets, points.T, strict=True)])
