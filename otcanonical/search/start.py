"""The life of a start: annealed sweeps, then a polish."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.search.grid import Grid
from otcanonical.search.polish import Polish
from otcanonical.search.population import Population
from otcanonical.search.records import Records, Verified
from otcanonical.search.risks import Probability, Quantile, Risk
from otcanonical.search.sweep import Pace, sweep

SWEEPS = 6
#: The last smoothing width, as a share of the output's spread.
COLD = 0.01


def anneal(
    risk: Risk,
    population: Population,
    spread: float,
    is_first: bool,
    rng: np.random.Generator,
    grid: Grid,
    records: Records,
) -> tuple[Population, Array, Array]:
    """Sweep under a shrinking smoothing, each start on its own schedule.

    Returns the starts, their scores and their last widths. A few are barely smoothed, for stepped models.
    """
    hot = np.where(rng.random(len(population)) < 0.12, 1e-5, COLD ** rng.random(len(population)))
    cold = np.minimum(hot, COLD)
    for share in np.linspace(0.0, 1.0, SWEEPS):
        pace = Pace(spread * hot * (cold / hot) ** share, np.full(len(population), 0.3 * 0.1**share))
        sweep(grid, risk, population, rng.permutation(grid.free), pace, rng)
        if is_first:
            records.offer(population.take([0]))  # In case a limit ends the run within this round.
    return population, risk.score(grid.law(population)), spread * cold


def finish(
    risk: Risk, measure: Population, spread: float, width: float, grid: Grid, records: Records
) -> Verified | None:
    """Polish one start, with the cells that nearly fail if they can be made to, else without."""
    found = records.offer(measure)
    if isinstance(risk, (Probability, Quantile)):
        polish = Polish(grid, risk, measure, spread)
        for failing in polish.patterns(2 * width):
            polished = records.offer(polish.run(failing))
            if polished and (not found or polished.score(risk) > found.score(risk)):
                return polished
    return found
