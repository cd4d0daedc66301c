"""The first phase: finding a measure that meets the constraints on the output."""

from collections.abc import Sequence

import numpy as np

from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.means import Expectation
from otcanonical.problem.functionals.tails import spread_of
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.search.polishing.polish import polish_measure
from otcanonical.search.records import Records
from otcanonical.search.sweeping.sweep import Pace, sweep

#: The random starts of each attempt. One is mostly enough, and the later ones are for constraints near their limits.
STARTS = (1, 4, 16)
#: The reach of each sweep of an attempt, on the scale of the classes.
REACHES = (0.3, 0.3, 0.1, 0.03, 0.01)


def meet_constraints(
    grid: Integrator, risk: Functional, warm_start: Sequence[Population], records: Records, rng: np.random.Generator
) -> bool:
    """Offer the records measures until one is admitted. Rigid sweeps put the constraints before any payoff."""
    for count in STARTS:
        population = Population.join([*warm_start, grid.problem.draw(count, rng)])
        for reach in REACHES:
            quick, size = grid.aimed(risk, rng), len(population)
            pace = Pace(np.zeros(size), np.full(size, reach))
            sweep(quick, Expectation(), population, rng.permutation(grid.free), pace, rng)
            law = quick.law(population)
            misses = sum(constraint.misses(law) for constraint in grid.problem.constraints)
            nearest = population.take([int(np.argmin(misses))])
            if records.offer(nearest, risk):
                return True
        if grid.is_exact and grid.free:
            polished = polish_measure(grid, Expectation(), nearest, spread_of(Expectation(), law))
            if records.offer(polished, risk):
                return True
    return False
