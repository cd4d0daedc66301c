"""Where the other inputs are held while a group's known inputs are matched up."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.coupled import CoupledBlock
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.importance import Sampler
from otcanonical.problem.sampling.sample import REACHES
from otcanonical.search.coupling.reduction import held


def typical_point(grid: Integrator, risk: Functional, block: CoupledBlock, measure: Population, mass: float) -> Array:
    """Each input's median over the worst outputs of a measure, which have this mass."""
    if not (block.rest or grid.problem.varies_outside(block)):
        return np.array([atoms[0, 0] for atoms in measure.atoms])
    points, weights = grid.aimed(risk).support(measure)
    worst_first = np.argsort(-risk.sign * grid.model.points(points))
    tail = worst_first[: np.searchsorted(np.cumsum(weights[worst_first]), mass) + 1]
    points, weights = points[tail], weights[tail]
    order = np.argsort(points, axis=0)
    medians = (np.cumsum(weights[order], axis=0) >= weights.sum() / 2).argmax(axis=0)
    return np.take_along_axis(points, np.take_along_axis(order, medians[None], axis=0), axis=0)[0]


def outer_scenarios(
    grid: Integrator, block: CoupledBlock, measure: Population, point: Array, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """At most so many draws of the other blocks, with their odds. The block's own inputs stay at the point."""
    problem, others = held(grid.problem, [block]), measure.copy()
    for i in block.inputs:
        others.put([i], np.full((1, 1, 1), point[i]), np.ones((1, 1)))
    sampler = Sampler(problem, *others.first())
    scenarios = sampler.draw([(0.5, sampler.plain), *sampler.wide(0.5)], count, rng)
    points, places = np.unique(sampler.points(scenarios, REACHES[-1]), axis=0, return_inverse=True)
    return points, np.bincount(places.ravel(), scenarios.weights) / scenarios.weights.sum()
