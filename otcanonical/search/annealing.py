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

#: A sweep reads the sketch while its error is below this many of its widths. The polish makes up for the rest.
TOLERATED_WIDTHS = 40.0
#: Past that, it reads the model, unless that takes more calls than this. The same time does more in further starts.
WORTHWHILE_CALLS = 1_000_000
#: Starts are ranked as if outputs were this many widths higher: the polish makes such misses good.
NEAR_WIDTHS = 1.0


class Annealed(NamedTuple):
    """The starts, and the scores that they would have if their near misses were made good."""

    population: Population
    hopes: Array
    #: Whether the calls allowed cut the sweeps short.
    was_rationed: bool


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
        settings, starts, rng, risk = self.settings, self.starts, self.rng, self.risks[0]
        grid, population = grid.aimed(risk, rng), starts.population.take(range(starts.size))
        # A sampled quantile needs a surplus of mass, or the next sample would not confirm it.
        aim = risk if grid.is_exact else risk.cautious(2 * CAUTION)
        events = [risk.event for risk in self.risks]
        levels = np.array([event.level for event in events if event])[starts.owners] if len(events) > 1 else None
        last_call, was_rationed = grid.model.budget.calls + self.calls, False
        sweeps = settings.sweep_count(grid)
        for count, share in enumerate(np.linspace(0.0, 1.0, sweeps)):
            usual_width = (settings.hot[0] * settings.hot[1]) ** ((1 - share) / 2) * settings.cold**share
            reads_sketch = self.error < min(TOLERATED_WIDTHS * usual_width, USELESS)
            calls = (sweeps - count) * usual_cost(grid) * starts.size
            is_short = calls > last_call - grid.model.budget.calls
            if not reads_sketch and self.error < USELESS and (is_short or calls > WORTHWHILE_CALLS):
                reads_sketch, was_rationed = True, was_rationed or calls <= WORTHWHILE_CALLS
            stage = self._sketched(grid) if reads_sketch else grid
            widths = starts.spreads * starts.widths * np.minimum(settings.cold / starts.widths, 1.0) ** share
            reach = np.full(starts.size, settings.reach[0] * (settings.reach[1] / settings.reach[0]) ** share)
            pace = Pace(
                widths,
                reach,
                neighbours=2 if share > 0.5 and grid.is_exact else 1,
                explores=share < 1 or not grid.is_exact,
                levels=levels,
                held=None if count else starts.held,
                softness=softness_at(share),
            )
            sweep(stage, aim, population, rng.permutation(grid.free), pace, rng)
        return Annealed(population, self._hopes(stage, population, pace), was_rationed)

    def _sketched(self, grid: Integrator) -> Integrator:
        assert self.survey.sketch
        return grid.with_model(self.survey.sketch.under(grid.model.budget))

    def _hopes(self, stage: Integrator, population: Population, pace: Pace) -> Array:
        starts, i, hopes = self.starts, stage.free[0], np.empty(self.starts.size)
        coarse = coarsened(stage, population, pace.reach)
        coarse.atoms[i], coarse.weights[i] = population.atoms[i], population.weights[i]
        for part in stage.parts(coarse, i, stage.problem.block(i).size):
            law = self._law(stage, coarse.take(part), i)
            raised = replace(law, values=law.values + self.risks[0].sign * NEAR_WIDTHS * pace.widths[part, None])
            misses = sum((one.misses(law) ** 2 for one in stage.problem.constraints), np.zeros(part.size))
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
