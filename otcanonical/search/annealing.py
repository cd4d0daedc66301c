"""Annealing: starts are swept under a smoothing that shrinks.

Smoothing lets a cell that nearly fails pull the atoms towards it. So hot sweeps choose *which* cells fail, and cold
ones place the atoms. Hot sweeps need only a rough model, so they read the sketch, and cost no call.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.sample import CAUTION
from otcanonical.search.polishing.confirmation import NEAR_MASS
from otcanonical.search.records import Records
from otcanonical.search.settings import Settings
from otcanonical.search.starts import Starts
from otcanonical.search.surveying.survey import USELESS, Survey
from otcanonical.search.sweeping.choice import FIRM, softness_at
from otcanonical.search.sweeping.positions import usual_cost
from otcanonical.search.sweeping.sweep import Pace, coarsened, sweep

#: A sweep reads the sketch while its error is below this many of its widths.
TOLERATED_WIDTHS = 3.0
#: Past that, it reads the model, unless that takes more calls than this. The same time does more in further starts.
WORTHWHILE_CALLS = 300_000
#: Model values in one heat. It is fixed, so that the jobs are the same on any executor.
HEAT_VALUES = 12_000_000
#: While the sketch is in doubt, this many calls of a round go to starts that ignore it.
CHECK_CALLS = 250_000
#: Whatever they cost, there are this many of those if the sketch's error passes this share of the spread.
LEAST_CHECKS, ROUGH_SKETCH = 2, 0.08
#: Starts are ranked as if outputs were this many widths higher: the polish makes such misses good.
NEAR_WIDTHS = 1.0


class Annealed(NamedTuple):
    """The starts, and the scores that they would have if their near misses were made good."""

    population: Population
    hopes: Array
    #: Whether the calls allowed cut the sweeps short.
    was_rationed: bool


def split_starts(
    starts: Starts, is_doubted: Array, error: float, cost: int, calls: float, least: int
) -> list[tuple[Array, bool]]:
    """The members of each heat, and whether it must ignore the sketch.

    `is_doubted` tells, for each risk, whether a sketch of this `error` may hide something from it. Each start takes
    `cost` values, and may take `calls`. A heat has at least `least` starts, if there are as many.
    """
    candidates = np.flatnonzero(is_doubted[starts.owners] & ~starts.is_child)
    wanted = max(CHECK_CALLS * is_doubted.size, LEAST_CHECKS * cost if error > ROUGH_SKETCH else 0)
    checks = candidates[: int(min(wanted, calls * starts.size / 2) // cost)]
    others = np.setdiff1d(np.arange(starts.size), checks)
    count = np.clip(others.size * cost // HEAT_VALUES, 1, max(others.size // least, 1))
    heats = [(members, False) for members in np.array_split(others, count)] + [(checks, True)]
    return [(members, is_check) for members, is_check in heats if members.size]


def gather_heats(members: Sequence[Array], heats: Sequence[Annealed]) -> Annealed:
    """With the starts in the order that they had before they were split."""
    order = np.argsort(np.concatenate(members))
    population = Population.join([heat.population for heat in heats])
    hopes = np.concatenate([heat.hopes for heat in heats])
    return Annealed(population.take(order), hopes[order], any(heat.was_rationed for heat in heats))


@dataclass(frozen=True)
class Heat:
    """Starts that are swept together, as one job. Their `risks` differ only in a fixed level."""

    risks: Sequence[Functional]
    starts: Starts
    settings: Settings
    survey: Survey
    #: The sketch's error as a share of the spread. It is infinite if the sketch must not be used.
    error: float
    calls: float
    rng: np.random.Generator

    def __call__(self, grid: Integrator, records: Records) -> Annealed:
        risk, rng, population = self.risks[0], self.rng, self.starts.population.take(range(self.starts.size))
        grid = grid.aimed(risk, rng)
        sketched = self.survey.sketched(grid) if self.error < USELESS else None
        # A sampled quantile needs a surplus of mass, or the next sample would not confirm it.
        aim = risk if grid.is_exact else risk.cautious(2 * CAUTION)
        sweeps, was_rationed = self.settings.sweep_count(grid), False
        last_call = grid.model.budget.calls + self.calls
        for count, share in enumerate(np.linspace(0.0, 1.0, sweeps)):
            stage, calls = sketched or grid, (sweeps - count) * usual_cost(grid) * self.starts.size
            if sketched and self._misleads(share) and calls <= WORTHWHILE_CALLS:
                is_affordable = calls <= last_call - grid.model.budget.calls
                stage = grid if is_affordable else sketched
                was_rationed |= not is_affordable
            pace = self._pace(share, grid.is_exact)
            sweep(stage, aim, population, rng.permutation(grid.free), pace, rng)
        return Annealed(population, self._hopes(stage, population, pace), was_rationed)

    def _misleads(self, share: float) -> bool:
        """Whether the sketch is too rough for a sweep that is this share of the way through."""
        usual_first_width = (self.settings.hot[0] * self.settings.hot[1]) ** 0.5
        return self.error > TOLERATED_WIDTHS * usual_first_width ** (1 - share) * self.settings.cold**share

    def _pace(self, share: float, is_exact: bool) -> Pace:
        starts, (longest, shortest) = self.starts, self.settings.reach
        levels = [risk.event.level for risk in self.risks if risk.event]
        return Pace(
            widths=starts.spreads * starts.widths * np.minimum(self.settings.cold / starts.widths, 1.0) ** share,
            reach=np.full(starts.size, longest * (shortest / longest) ** share),
            # Late on a grid, the failing cells are chosen, and only the atoms' places are left to find.
            neighbours=2 if is_exact and share > 0.5 else 1,
            explores=not (is_exact and share == 1),
            levels=np.array(levels)[starts.owners] if len(levels) > 1 else None,
            held=None if share else starts.held,
            softness=softness_at(share),
        )

    def _hopes(self, stage: Integrator, population: Population, pace: Pace) -> Array:
        starts, i, hopes = self.starts, stage.free[0], np.empty(self.starts.size)
        coarse = coarsened(stage, population, pace.reach)
        coarse.atoms[i], coarse.weights[i] = population.atoms[i], population.weights[i]
        for part in stage.parts(coarse, i, stage.problem.block(i).size):
            law = self._law(stage, coarse.take(part), i)
            raised = replace(law, values=law.values + self.risks[0].sign * NEAR_WIDTHS * pace.widths[part, None])
            misses = sum((constraint.misses(law) ** 2 for constraint in stage.problem.constraints), np.zeros(part.size))
            for k in np.unique(starts.owners[part]):
                own, risk = starts.owners[part] == k, self.risks[k]
                scores = risk.cautious(-NEAR_MASS).score(raised.take(own))
                stake = risk.resolution(scores.max(), starts.spreads[part[own][0]])
                hopes[part[own]] = scores - stake * misses[own] / (2 * FIRM)
        return hopes

    def _law(self, stage: Integrator, population: Population, i: int) -> Law:
        """On a grid, a line is quicker, as it skips the cells that have no weight."""
        if self.risks[0].reads_inputs or not stage.is_exact:
            return replace(stage.law(population), caution=0.0)
        values, odds = stage.line(population, i, population.points(stage.problem.block(i).inputs))
        weights = population.weights[i][:, :, None] * odds[:, None]
        return Law(values.reshape(len(population), -1), weights.reshape(len(population), -1))
