"""Whether a probability hangs on digits that a single-distribution class was not given."""

import numpy as np

from otcanonical.problem.functionals.base import Functional, Tail
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import Budget, Limits, Stop
from otcanonical.problem.population import Population
from otcanonical.search.run import Outcome, Run

#: A change of less than this share of the probability is not worth a doubt.
NEGLIGIBLE = 1e-3


def rounding_reach(run: Run, outcome: Outcome) -> tuple[float, float]:
    """How far a probability moves inwards and outwards, if atoms move as far as rounding may hide mass.

    A cell exactly on the threshold stays there if its atoms are round numbers, as the user then meant it to be.
    """
    if not ((event := outcome.risk.event) and any(one.blur for one in run.grid.sets)):
        return 0.0, 0.0
    budget = Budget(Limits(calls=run.budget.limits.calls - run.budget.calls))
    try:
        reach = _reach(run.grid.with_model(run.grid.model.under(budget)), outcome.measure, outcome.risk, event)
    except Stop:
        reach = 1.0, 1.0
    run.budget.calls += budget.calls
    return reach if max(reach) > NEGLIGIBLE * outcome.value else (0.0, 0.0)


def _reach(grid: Integrator, measure: Population, risk: Functional, event: Tail) -> tuple[float, float]:
    blurred = {i: one for i, one in enumerate(grid.sets) if one.blur}
    points, weights = grid.aimed(risk).support(measure)
    y = risk.sign * grid.model.points(points)
    rises, falls = np.zeros((2, y.size))
    for i, one in blurred.items():
        changes = [np.zeros(y.size)]
        for step in (-one.blur, one.blur):
            moved = points.copy()
            moved[:, i] = np.clip(points[:, i] + step, one.lower, one.upper)
            changes.append(risk.sign * grid.model.points(moved) - y)
        rises, falls = rises + np.max(changes, axis=0), falls + np.min(changes, axis=0)
    if all(one.has_round_atoms for one in blurred.values()):
        weights = weights * (y != event.level)
    # Free inputs put cells on the threshold on purpose, and would follow the atom if it moved.
    inwards = 0.0 if grid.free else float(weights @ (event.holds(y) & ~event.holds(y + falls)))
    return inwards, float(weights @ (~event.holds(y) & event.holds(y + rises)))
