"""A local search that uses no gradient, for flat, discontinuous and noisy models."""

import numpy as np

from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.search.records import Records, Verified
from otcanonical.search.sweep import Pace, sweep

#: A zoom ends after this many steps, or this many in a row with no gain, or at this reach on the classes' scales.
STEPS, MISSES, FINEST_REACH = 40, 4, 1e-9


def zoom(
    risk: Functional,
    start: Verified,
    spread: float,
    batch: int,
    rng: np.random.Generator,
    grid: Integrator,
    records: Records,
) -> Verified:
    """Improve one measure by unsmoothed sweeps over ever shorter reaches.

    One input at a time cannot follow a slanted edge of the failure region. So half the copies first
    have one input's atoms shaken, and the other inputs adapt before that one is swept.
    """
    best, longest, misses = start, 0.3, 0
    for step in range(STEPS):
        # The first step tries every scale.
        reach = longest * np.geomspace(1.0, 0.03 if step else 1e-6, batch)
        population = best.measure.take(np.zeros(batch, dtype=int))
        order = rng.permutation(grid.free)
        one, atoms = grid.sets[order[-1]], population.atoms[order[-1]]
        shake = rng.uniform(-0.5, 0.5, atoms.shape) * (rng.random(atoms.shape) < 0.7) * (np.arange(batch) % 2)[:, None]
        inside = (atoms > one.lower) & (atoms < one.upper)
        atoms[:] = one.nearest(atoms + inside * shake * reach[:, None] * one.stride(atoms))
        widths = spread * reach * 10 ** (-4 * rng.random(batch))
        sharp = risk.sharpened(best.law)
        sweep(grid, sharp, population, order[:-1], Pace(widths, reach, 4), rng)
        sweep(grid, sharp, population, order, Pace(widths, reach / (4 if order.size > 1 else 1), 4), rng)

        law = grid.law(population)
        is_met = [all(one.is_met(law.take([k])) for one in grid.problem.constraints) for k in range(batch)]
        winner = np.lexsort((sharp.score(law), risk.score(law), np.array(is_met)))[-1]
        found = records.offer(population.take([winner]), risk)
        gain = _gain(risk, sharp, best, found, spread) if found else 0.0
        if found and gain > 0:
            best = found
        if gain > 1e-8:
            longest, misses = min(0.3, 8 * reach[winner]), 0
        else:
            longest, misses = longest / 4, misses + 1
        if longest < FINEST_REACH or misses > MISSES:
            break
    return best


def _gain(risk: Functional, sharp: Functional, old: Verified, new: Verified, spread: float) -> float:
    """The relative gain in the risk or, on a plateau of it, in the mass that has left the plateau."""
    for measure in (risk, sharp):
        before, after = old.score(measure), new.score(measure)
        if after != before:
            return (after - before) / measure.resolution(max(abs(before), abs(after)), spread)
    return 0.0
