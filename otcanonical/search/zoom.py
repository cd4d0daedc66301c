"""A local search that uses no gradient, for flat, discontinuous and noisy models."""

import numpy as np

from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.search.polishing.polish import polish_measure
from otcanonical.search.records import Finished, Records, Verified
from otcanonical.search.sweeping.sweep import Pace, sweep

#: A zoom ends after this many steps, or this many in a row with no gain, or at this reach on the classes' scales.
STEPS, MISSES, FINEST_REACH = 40, 5, 1e-9
#: The copies of a measure that are swept at once.
COPIES = 16
#: Their reaches go from the longest down to this share of it. The first step tries every scale, down to the second.
SHORTEST, FIRST_SHORTEST = 0.03, 1e-6
#: The longest reach is at most this. It becomes this many times that of a winner, or falls by this factor after a miss.
LONGEST, WIDENING, NARROWING = 0.3, 8, 4
#: The best measure gets at most this many more zooms, while each gains the second share of the resolution.
REPEATS, LEAST_GAIN = 3, 1e-5


def zoom_on_leaders(
    risk: Functional,
    leaders: list[Finished],
    spread: float,
    rng: np.random.Generator,
    grid: Integrator,
    records: Records,
) -> None:
    """Zoom on the best. If that gains, on the runners-up, and then on the best again."""
    records.follow([risk])

    def gains(start: Verified | None) -> bool:
        if not start:
            return False
        found = _zoom(risk, start, spread, rng, grid, records)
        has_gained = _gain(risk, risk, start, found, spread) > LEAST_GAIN
        records.offer(polish_measure(grid, risk, found.measure, spread), risk)
        return has_gained

    if gains(records.offer(leaders[0].measure, risk)):
        for rival in leaders[1:]:
            gains(records.offer(rival.measure, risk))
        for _ in range(REPEATS):
            if not gains(records.best[risk]):
                break


def _zoom(
    risk: Functional,
    start: Verified,
    spread: float,
    rng: np.random.Generator,
    grid: Integrator,
    records: Records,
) -> Verified:
    """Improve one measure by unsmoothed sweeps over ever shorter reaches.

    One input at a time cannot follow a slanted edge of the failure region. So half the copies first
    have one input's atoms shaken, and the other inputs adapt before that one is swept.
    """
    best, longest, misses = start, LONGEST, 0
    for step in range(STEPS):
        reach = longest * np.geomspace(1.0, SHORTEST if step else FIRST_SHORTEST, COPIES)
        population = best.measure.take(np.zeros(COPIES, dtype=int))
        order = rng.permutation(grid.free)
        marginal, atoms = grid.sets[order[-1]], population.atoms[order[-1]]
        shake = rng.uniform(-0.5, 0.5, atoms.shape) * (rng.random(atoms.shape) < 0.7) * (np.arange(COPIES) % 2)[:, None]
        inside = (atoms > marginal.lower) & (atoms < marginal.upper)
        atoms[:] = marginal.nearest(atoms + inside * shake * reach[:, None] * marginal.stride(atoms))
        # Nothing is smoothed: these are how far past its plateau each copy of a quantile aims.
        widths = spread * reach * 10 ** (-4 * rng.random(COPIES))
        sharp = risk.sharpened(best.law)
        sweep(grid, sharp, population, order[:-1], Pace(widths, reach, 4), rng)
        sweep(grid, sharp, population, order, Pace(widths, reach / (4 if order.size > 1 else 1), 4), rng)

        law = grid.law(population)
        is_met = [
            all(constraint.is_met(law.take([k])) for constraint in grid.problem.constraints) for k in range(COPIES)
        ]
        winner = np.lexsort((sharp.score(law), risk.score(law), np.array(is_met)))[-1]
        found = records.offer(population.take([winner]), risk)
        gain = _gain(risk, sharp, best, found, spread) if found else 0.0
        if found and gain > 0:
            best = found
        if gain > 1e-8:
            longest, misses = min(LONGEST, WIDENING * reach[winner]), 0
        else:
            longest, misses = longest / NARROWING, misses + 1
        if longest < FINEST_REACH or misses == MISSES:
            break
    return best


def _gain(risk: Functional, sharp: Functional, old: Verified, new: Verified, spread: float) -> float:
    """The relative gain in the risk or, on a plateau of it, in the mass that has left the plateau."""
    for measure in (risk, sharp):
        before, after = old.score(measure), new.score(measure)
        if after != before:
            return (after - before) / measure.resolution(max(abs(before), abs(after)), spread)
    return 0.0
