"""What stands in for the polish on a sample: a larger sample for the best starts, then colder and colder sweeps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.sampling.sample import CAUTION
from otcanonical.search.polishing.lineages import Entry
from otcanonical.search.polishing.tournament import Standings
from otcanonical.search.records import Finished, Records
from otcanonical.search.sweeping.choice import softness_at
from otcanonical.search.sweeping.positions import sweep_cost
from otcanonical.search.sweeping.sweep import Pace, sweep

#: The first smoothing width, as a share of the output's spread.
COLD = 0.01
#: One start in this many is verified, and at least the second.
STARTS_A_FINALIST, LEAST_FINALISTS = 6, 2
#: The model values of the last sweeps on one measure. A surrogate's own error hides what more would gain.
SHARPEN_VALUES, SURROGATE_VALUES = 50_000_000, 10_000_000
#: A sweep's own noise is greater than this share of a tail, so a smaller surplus would gain nothing.
LEAST_CAUTION = 1e-4


def shortlist(entries: Sequence[Entry], grid: Integrator, records: Records) -> list[Standings]:
    """Verify the most hopeful starts."""
    standings = []
    for risk, starts, *_ in entries:
        scores, optima = np.full(len(starts), -np.inf), []
        for k in range(len(starts))[: max(len(starts) // STARTS_A_FINALIST, LEAST_FINALISTS)]:
            if found := records.offer(starts.take([k]), risk):
                scores[k] = found.score(risk)
                optima.append(Finished.of(found, risk))
        standings.append(Standings(scores, optima))
    return standings


def sharpen(
    risk: Functional, start: Finished, spread: float, rng: np.random.Generator, grid: Integrator, records: Records
) -> None:
    """Ever colder and shorter sweeps, on more scenarios.

    A quantile's tail is given less and less surplus, down to what the selection can confirm. Last comes a tail that
    is a little short, in case the quantile jumps just there.
    """
    grid, measure = grid.aimed(risk, rng).finer(start.measure), start.measure.take([0])
    last = min(max(start.caution, LEAST_CAUTION), CAUTION) / CAUTION
    values = SURROGATE_VALUES if grid.model.is_costly else SHARPEN_VALUES
    shares = np.linspace(0.0, 1.0, np.clip(values // sweep_cost(grid), 6, 24))
    schedule = [(share, 1.4 * CAUTION * last ** min(2 * share, 1.0)) for share in shares]
    if risk.cautious(CAUTION) != risk:
        schedule += [(share, -CAUTION) for share in (0.0, 1.0)]
    for share, caution in schedule:
        aim = risk.cautious(caution)
        mass = aim.tail.mass if aim.tail else 0.0
        pace = Pace(np.array([spread * COLD * 0.01**share]), np.array([0.1 * 0.02**share]), 2, kept_mass=mass)
        if grid.problem.constraints:
            sweep(grid, aim, measure, rng.permutation(grid.free), replace(pace, softness=softness_at(0.9 * share)), rng)
        sweep(grid, aim, measure, rng.permutation(grid.free), pace, rng)
        records.offer(measure, risk)
