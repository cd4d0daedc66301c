"""The life of a start: annealed sweeps, then a polish."""

from dataclasses import replace
from typing import Any

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.sample import CAUTION
from otcanonical.search.polish import polishes
from otcanonical.search.records import Records, Verified
from otcanonical.search.sweep import Pace, sweep, sweep_cost

#: The last smoothing width, as a share of the output's spread.
COLD = 0.01
SHARPEN_VALUES = 50_000_000
#: A sweep's own noise is greater than this share of a tail, so a smaller surplus would gain nothing.
LEAST_CAUTION = 1e-4


def anneal(
    risk: Functional,
    population: Population,
    spread: float,
    sweeps: int,
    rng: np.random.Generator,
    grid: Integrator,
    records: Records,
) -> tuple[Population, Array, Array]:
    """Sweep under a shrinking smoothing, each start on its own schedule.

    Returns the starts, their scores as they are and if their near misses were made good, and their last widths.
    A few are barely smoothed, for stepped models.
    """
    grid = grid.aimed(risk, rng)
    aim = risk if grid.is_exact else risk.cautious(2 * CAUTION)
    hot = np.where(rng.random(len(population)) < 0.12, 1e-5, COLD ** rng.random(len(population)))
    cold = np.minimum(hot, COLD)
    for share in np.linspace(0.0, 1.0, sweeps):
        pace = Pace(spread * hot * (cold / hot) ** share, np.full(len(population), 0.3 * 0.1**share), 1, grid.is_exact)
        sweep(grid, aim, population, rng.permutation(grid.free), pace, rng)
    law = grid.law(population)
    hopes = risk.cautious(-0.03).score(replace(law, values=law.values + 2 * risk.sign * spread * cold[:, None]))
    return population, np.column_stack([risk.score(law), hopes]), spread * cold


def finish(
    risk: Functional, measure: Population, spread: float, width: float, grid: Integrator, records: Records
) -> Verified | None:
    """Polish one start, with the cells that nearly fail if they can be made to, else without."""
    found = records.offer(measure, risk)
    for form in polishes(grid, risk, measure, spread, 2 * width) if grid.is_exact else ():
        polished = records.offer(form, risk)
        if polished and (not found or polished.score(risk) > found.score(risk)):
            return polished
    return found


def sharpen(
    risk: Functional, start: Verified, spread: float, rng: np.random.Generator, grid: Any, records: Records
) -> None:
    """What stands in for the polish on a sample: ever colder and shorter sweeps, on more scenarios.

    A quantile's tail is given less and less surplus, down to what the selection can confirm. Last comes a tail that
    is a little short, in case the quantile jumps just there.
    """
    grid, measure = grid.aimed(risk, rng).finer(start.measure), start.measure.take([0])
    last = min(max(start.law.caution, LEAST_CAUTION), CAUTION) / CAUTION
    shares = np.linspace(0.0, 1.0, np.clip(SHARPEN_VALUES // sweep_cost(grid), 6, 24))
    schedule = [(share, 1.4 * CAUTION * last ** min(2 * share, 1.0)) for share in shares]
    if risk.cautious(CAUTION) != risk:
        schedule += [(share, -CAUTION) for share in (0.0, 1.0)]
    for share, caution in schedule:
        aim = risk.cautious(caution)
        mass = aim.tail.mass if aim.tail else 0.0
        pace = Pace(np.array([spread * COLD * 0.01**share]), np.array([0.1 * 0.02**share]), 2, kept_mass=mass)
        sweep(grid, aim, measure, rng.permutation(grid.free), pace, rng)
        records.offer(measure, risk)
