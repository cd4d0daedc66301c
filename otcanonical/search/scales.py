"""The two sizes that tune the sweeps of a risk: the output's spread about its level, and the sketch's error there."""

from collections.abc import Sequence

import numpy as np

from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import spread_of
from otcanonical.problem.integrator import Integrator
from otcanonical.search.records import Records, Verified
from otcanonical.search.surveying.survey import Survey

#: The spread is measured on this many random measures, or fewer if their grids have more cells than the second in all.
MEASURES, CELLS = 12, 2**16
#: With no sketch to read, that may take this share of the calls.
CALLS_SHARE = 0.1
#: Random measures may misjudge the spread. It is corrected if other evidence differs from it by this factor.
MISJUDGED = 5.0
#: It is only lowered if the best output is under this share of it, as a least value may well be near 0.
OVERRATED = 1e-3


def first_spreads(
    grid: Integrator, survey: Survey, risks: Sequence[Functional], records: Records, rng: np.random.Generator
) -> list[float]:
    budget, guide = grid.model.budget, survey.sketched(grid) or grid
    cells = CELLS if survey.sketch else min(CELLS, CALLS_SHARE * budget.affordable)
    measures = grid.problem.draw(int(np.clip(cells // grid.cells, 2, MEASURES)), rng, budget.heed)
    # A sample is aimed at each risk, but a grid serves them all.
    shared_law = guide.law(measures) if grid.is_exact else None
    spreads = []
    for risk in risks:
        spread = spread_of(risk, shared_law or guide.aimed(risk, rng).law(measures))
        # Random measures ignore the constraints on the output, which may hold it far closer than the bounds do.
        scales = [constraint.output_scale(records.best[risk].law) for constraint in grid.problem.constraints]
        spreads.append(min([spread, *(MISJUDGED * scale for scale in scales if scale)]))
    return spreads


def revised_spread(spread: float, risk: Functional, best: Verified) -> float:
    """Random measures may lie far from a rare level, and so give a spread that is far too small.

    Under wide bounds they may also give one that is far too large for a least mean, whose gains would pass for noise.
    """
    own = spread_of(risk, best.law)
    if own > MISJUDGED * spread:
        return own
    size = max(own, abs(float(risk.sharp_level(best.law)[0])))
    return size if not risk.tail and size < OVERRATED * spread else spread


def sketch_error(grid: Integrator, survey: Survey, risk: Functional, spread: float, best: Verified | None) -> float:
    """In spreads: over the bounds or, if more, in the cells of the best measure. It is infinite with no sketch."""
    if not (sketched := survey.sketched(grid)):
        return np.inf
    error = survey.error * max(survey.scale / spread, 1.0)
    if not best:
        return error
    distances = np.abs(risk.sign * best.law.values - risk.sharp_level(best.law))
    errors = np.abs(sketched.law(best.measure).values - best.law.values) / (spread + distances)
    # The cell that is on the level decides, however light it is.
    return max(error, float((errors * best.law.weights).sum()), float(errors.flat[distances.argmin()]) / 2)
