"""The search on a sample. No polish is possible there, so colder and colder sweeps stand in for it."""

from dataclasses import replace
from functools import partial

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.sample import CAUTION
from otcanonical.search.choice import softness_at
from otcanonical.search.effort import FIRST_SWEEPS, SWEEPS
from otcanonical.search.jobs import Steps
from otcanonical.search.positions import sweep_cost
from otcanonical.search.records import Finished, Records, Verified
from otcanonical.search.search import JOB_VALUES, Search
from otcanonical.search.sweep import Pace, sweep

#: The last smoothing width of a start, as a share of the output's spread. Colder sweeps would follow the noise.
COLD = 0.01
#: The reach of local moves in the first sweep and in the last, on the scale of each class.
LONG_REACH, SHORT_REACH = 0.3, 0.03
#: Starts are also ranked as if outputs were this many widths higher, and tails this share heavier.
NEAR_WIDTHS, NEAR_MASS = 2.0, 0.03
#: The model values of the last sweeps on one measure. A surrogate's own error hides what more would gain.
SHARPEN_VALUES, SURROGATE_VALUES = 50_000_000, 10_000_000
#: With constraints on the output those sweeps cost several times more, and only this many measures get them.
CONSTRAINED_LEADERS = 2
#: A sweep's own noise is greater than this share of a tail, so a smaller surplus would gain nothing.
LEAST_CAUTION = 1e-4


class SampledSearch(Search):
    _agreement = 2e-2

    def _explore(self, hints: list[Verified]) -> Steps:
        count, sweeps = self._size()
        children = (count + 1) // 2 if self.rounds else 0
        population = self._starts(count, children, hints, self._grid)[0]
        parts = np.array_split(range(count), np.clip(count * sweeps * sweep_cost(self._grid) // JOB_VALUES, 1, count))
        annealed = yield [
            partial(anneal, self._risk, population.take(part), self._spread, sweeps, rng)
            for part, rng in zip(parts, self._rng.spawn(len(parts)), strict=True)
        ]
        population, merits = Population.join([one for one, _ in annealed]), np.vstack([one for _, one in annealed])
        chosen = []
        for group in np.split(np.arange(count), [children]):
            chosen += list(group[_promising(merits[group], min(max(group.size // 10, 1), 7) if self.rounds else 1)])
        finished = yield [partial(_verify, self._risk, population.take([k])) for k in chosen]
        for member, found in zip(chosen, finished, strict=True):
            score = found.score(self._risk) if found else -np.inf
            self._finished += [Finished.of(found, self._risk)] if found else []
            self._independent += [score] * bool(member >= children)
        self._last_count = count

    def _conclude(self) -> Steps:
        count = min(self._last_count // 4, CONSTRAINED_LEADERS if self._grid.problem.constraints else self._last_count)
        starts = [self._record, *self._leaders(count)[1:]]
        yield [partial(sharpen, self._risk, one, self._spread, self._rng.spawn(1)[0]) for one in starts]

    def _size(self) -> tuple[int, int]:
        """The starts and the sweeps of a round, cut down to what the call budget affords."""
        wanted, sweeps = self._effort.round_size(self._grid, self._survey.is_rugged), SWEEPS
        if not self.rounds:
            wanted, sweeps = max(2, wanted // 6), FIRST_SWEEPS
        affordable = self._budget.remaining / (2 * sweep_cost(self._grid) * len(self._records.scores))
        if affordable >= wanted * sweeps:
            return wanted, sweeps
        self.was_rationed = True
        return max(1, int(affordable / sweeps)), int(np.clip(affordable, 1, sweeps))


def anneal(
    risk: Functional,
    population: Population,
    spread: float,
    sweeps: int,
    rng: np.random.Generator,
    grid: Integrator,
    records: Records,
) -> tuple[Population, Array]:
    """Sweep under a shrinking smoothing, each start on its own schedule. A few are barely smoothed, for plateaus.

    Returns the starts, and their scores as they are and if their near misses were made good, of shape (starts, 2).
    """
    grid, aim = grid.aimed(risk, rng), risk.cautious(2 * CAUTION)
    hot = np.where(rng.random(len(population)) < 0.12, 1e-5, COLD ** rng.random(len(population)))
    cold = np.minimum(hot, COLD)
    for share in np.linspace(0.0, 1.0, sweeps):
        reach = np.full(len(population), LONG_REACH * (SHORT_REACH / LONG_REACH) ** share)
        pace = Pace(spread * hot * (cold / hot) ** share, reach, softness=softness_at(share if sweeps > 1 else 1.0))
        sweep(grid, aim, population, rng.permutation(grid.free), pace, rng)
    law = grid.law(population)
    raised = replace(law, values=law.values + NEAR_WIDTHS * risk.sign * spread * cold[:, None])
    return population, np.column_stack([risk.score(law), risk.cautious(-NEAR_MASS).score(raised)])


def _verify(risk: Functional, measure: Population, grid: Integrator, records: Records) -> Verified | None:
    return records.offer(measure, risk)


def _promising(merits: Array, count: int) -> list[int]:
    """The best rows by each column in turn."""
    return list(dict.fromkeys(np.argsort(-merits, axis=0, kind="stable").ravel().tolist()))[:count]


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
