"""The default search: rounds of annealed sweeps from many starts, then a polish of the best."""

from functools import partial

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import spread_of
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population, draw, redraw
from otcanonical.search.effort import SCOUT_SWEEPS, SWEEPS, Effort, Terrain, survey
from otcanonical.search.jobs import Job, Steps
from otcanonical.search.records import Records, Verified
from otcanonical.search.start import anneal, finish, sharpen
from otcanonical.search.sweep import sweep_cost
from otcanonical.search.zoom import zoom

#: Model values in one job of sweeps. It is fixed, so that the jobs are the same on any executor.
JOB_VALUES = 12_000_000
#: Two scores agree within this share of the risk's resolution.
AGREEMENT, SAMPLED_AGREEMENT = 1e-3, 2e-2
#: The output's spread is measured on at most this many starts, whose laws are all held at once.
SPREAD_MEASURES = 32


class Search:
    """The state of the search for one risk. What it finds goes to the records."""

    def __init__(
        self, grid: Integrator, risk: Functional, records: Records, effort: Effort, rng: np.random.Generator
    ) -> None:
        self._grid, self._risk, self._records, self._rng = grid, risk, records, rng
        self._effort = effort if grid.is_exact else effort.sampled(grid)
        self._budget = grid.model.budget
        self._finished: list[tuple[float, Verified]] = []
        self._independent: list[float] = []
        self._spread = 1.0
        self._idle, self._terrain = 0, Terrain()
        self.rounds = 0
        #: Whether the last round, a full one, gained.
        self.has_gained = False
        #: Whether the call budget took starts from a round.
        self.was_rationed = False

    @property
    def starts(self) -> int:
        """How many independent starts were followed to the end."""
        return len(self._independent)

    @property
    def has_converged(self) -> bool:
        at_ceiling = self._records.scores[self._risk] >= self._risk.direction * self._risk.extreme
        patience = self._effort.idle_rounds(self._grid, self.agreeing, self._terrain.is_rugged)
        return not self._grid.free or at_ceiling or self._idle >= patience

    @property
    def is_over(self) -> bool:
        return self.has_converged or self.rounds >= self._effort.rounds

    @property
    def progress(self) -> float:
        """A guess at the share of the work done."""
        return 1.0 if self.is_over else self.rounds / (self.rounds + 2)

    @property
    def agreeing(self) -> int:
        """How many independent starts reached the best score."""
        best = self._records.scores[self._risk]
        return sum(score >= best - self._tolerance(best) for score in self._independent)

    def wake(self) -> None:
        """Ask for at least one more round, as there are new hints."""
        self._idle = min(self._idle, self._effort.idle_rounds(self._grid, self.agreeing, self._terrain.is_rugged) - 1)

    def round(self, hints: list[Verified]) -> Steps:
        """One batch of starts: half at random, half near the best so far and the hints."""
        before = self._records.scores[self._risk]
        # A small, short round comes first. It often finds the optimum, and leaves an early stop something to return.
        is_scout = not self.rounds
        count, sweeps = self._size(is_scout)
        heirs = 0 if is_scout else (count + 1) // 2
        population = self._starts(count, heirs, hints)
        parts = np.array_split(range(count), np.clip(count * sweeps * sweep_cost(self._grid) // JOB_VALUES, 1, count))
        annealed = yield [
            partial(anneal, self._risk, population.take(part), self._spread, sweeps, rng)
            for part, rng in zip(parts, self._rng.spawn(len(parts)), strict=True)
        ]
        swept, merits, widths = zip(*annealed, strict=True)
        population, chosen = Population.join(swept), []
        for group in np.split(np.arange(count), [heirs]):
            polishes = 1 if is_scout else min(max(group.size // 10, 1), 7)
            chosen += list(group[_promising(np.concatenate(merits)[group], polishes)])
        finished = yield [self._finish(population.take([k]), np.concatenate(widths)[k]) for k in chosen]
        for member, found in zip(chosen, finished, strict=True):
            score = found.score(self._risk) if found else -np.inf
            self._finished += [(score, found)] * bool(found)
            self._independent += [score] * bool(member >= heirs)

        self.rounds += 1
        best = self._records.scores[self._risk]
        self.has_gained = self.rounds > 1 and best > before + self._tolerance(best) / 2
        self._idle = self._idle + 1 if self.rounds > 1 and not self.has_gained else 0
        if not self.is_over or best >= self._risk.direction * self._risk.extreme:
            return
        if not self._grid.is_exact:
            starts = [self._records.best[self._risk], *self._leaders(count // 4)[1:]]
            yield [partial(sharpen, self._risk, one, self._spread, self._rng.spawn(1)[0]) for one in starts]
        elif not (self._grid.model.is_smooth or self._is_polished(best)):
            yield from self._zoom(max(2, count // 4))

    def _starts(self, count: int, heirs: int, hints: list[Verified]) -> Population:
        population = draw(self._grid.sets, count if self.rounds else max(count, 4), self._rng, self._budget.heed)
        if not self.rounds:
            self._terrain = survey(self._grid, self._rng)
            some = population.take(range(min(len(population), SPREAD_MEASURES)))
            self._spread = spread_of(self._risk, self._grid.aimed(self._risk, self._rng).law(some))
        if not heirs:
            return population.take(range(count))
        parents = [found.measure for found in (self._records.best[self._risk], *hints, *self._leaders(3))]
        copies = Population.join(parents).take(np.arange(heirs) % len(parents))
        children = redraw(copies, self._grid.sets, self._rng, self._budget.heed)
        return Population.join([children, population.take(range(heirs, count))])

    def _size(self, is_scout: bool) -> tuple[int, int]:
        """The starts and the sweeps of a round, cut down to what the call budget affords."""
        wanted, sweeps = self._effort.round_size(self._grid, self._terrain.is_rugged), SWEEPS
        if is_scout:
            wanted, sweeps = max(2, wanted // 6), SCOUT_SWEEPS
        affordable = self._budget.remaining / (2 * sweep_cost(self._grid) * len(self._records.scores))
        if affordable >= wanted * sweeps:
            return wanted, sweeps
        self.was_rationed = True
        return max(1, int(affordable / sweeps)), int(np.clip(affordable, 1, sweeps))

    def _tolerance(self, score: float) -> float:
        return (AGREEMENT if self._grid.is_exact else SAMPLED_AGREEMENT) * self._risk.resolution(score, self._spread)

    def _is_polished(self, best: float) -> bool:
        """Starts that agree on a probability to many digits show that the polish works on this model."""
        twins = sum(abs(score - best) < 1e-8 * abs(best) for score, _ in self._finished)
        return bool(self._risk.event) and twins > 1 and not self._terrain.is_rugged

    def _finish(self, measure: Population, width: float) -> Job:
        return partial(finish, self._risk, measure, self._spread, width)

    def _leaders(self, count: int) -> list[Verified]:
        """The best finished starts that disagree with each other."""
        leaders: list[tuple[float, Verified]] = []
        for score, found in sorted(self._finished, key=lambda pair: -pair[0]):
            if not leaders or score < leaders[-1][0] - AGREEMENT * self._risk.resolution(score, self._spread):
                leaders.append((score, found))
        return [found for _, found in leaders[:count]]

    def _zoom(self, batch: int) -> Steps:
        """Zoom on the best. Only if that gains is the model rough, and the runners-up get their turn."""
        for start in [self._records.best[self._risk], *self._leaders(3)[1:]]:
            [found] = yield [
                partial(zoom, self._risk, start, self._spread, batch, self._terrain.is_stepped, self._rng.spawn(1)[0])
            ]
            score = found.score(self._risk)
            if score <= start.score(self._risk) + self._tolerance(score) / 100:
                break
            yield [self._finish(found.measure, 0.0)]


def _promising(merits: Array, count: int) -> list[int]:
    """The best rows by each column in turn."""
    return list(dict.fromkeys(np.argsort(-merits, axis=0, kind="stable").ravel().tolist()))[:count]
