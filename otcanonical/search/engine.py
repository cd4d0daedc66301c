"""The default search: rounds of annealed sweeps from many starts, then a polish of the best."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from otcanonical.search.integrator import Integrator
from otcanonical.search.jobs import Job, Steps
from otcanonical.search.law import Law
from otcanonical.search.population import Population, draw, redraw
from otcanonical.search.records import Records, Verified
from otcanonical.search.risks import Quantile, Risk
from otcanonical.search.start import SWEEPS, anneal, finish, sharpen
from otcanonical.search.sweep import sweep_cost
from otcanonical.search.zoom import zoom

#: Model values in one job of sweeps. It is fixed, so that the jobs are the same on any executor.
JOB_VALUES = 12_000_000
#: Model values that a round of the usual number of starts may take; costlier problems get fewer starts.
ROUND_VALUES = 4e7
STARTS = 64
#: Two scores agree within this share of the risk's resolution.
AGREEMENT, SAMPLED_AGREEMENT = 1e-3, 2e-2


@dataclass(frozen=True)
class Effort:
    """Starts in a round (None: by cost), rounds without gain before stopping, and rounds at most.

    The patience doubles while fewer than `witnesses` independent starts agree with the best.
    """

    starts: int | None = None
    patience: int = 2
    rounds: int = 20
    witnesses: int = 3
    usual_starts: int = STARTS

    def round_size(self, grid: Integrator) -> int:
        by_cost = ROUND_VALUES * self.usual_starts / STARTS // max(SWEEPS * sweep_cost(grid), 1)
        return self.starts or int(np.clip(by_cost, max(4, self.usual_starts // 8), self.usual_starts))

    def expected_calls(self, grid: Integrator) -> int:
        """The model values of a search whose first round finds the optimum."""
        return grid.cells + (1 + self.patience) * self.round_size(grid) * SWEEPS * sweep_cost(grid)

    def shared(self) -> "Effort":
        """The effort for each of several risks that lend each other starts."""
        return replace(self, patience=1, witnesses=2, usual_starts=self.usual_starts // 2)


class Search:
    """The state of the search for one risk. What it finds goes to the records."""

    def __init__(
        self, grid: Integrator, risk: Risk, records: Records, effort: Effort, rng: np.random.Generator
    ) -> None:
        self._grid, self._risk, self._records, self._effort, self._rng = grid, risk, records, effort, rng
        if not grid.is_exact:
            # Noise would pass for gains and for disagreement, and rounds would never end.
            self._effort = replace(effort, patience=1, witnesses=0, usual_starts=effort.usual_starts // 2)
        self._budget = grid.model.budget
        self._finished: list[tuple[float, Verified]] = []
        self._independent: list[float] = []
        self._spread = 1.0
        self._idle = 0
        self.rounds = 0
        #: Whether the call budget took starts from a round.
        self.was_rationed = False

    @property
    def starts(self) -> int:
        """How many independent starts were followed to the end."""
        return len(self._independent)

    @property
    def has_converged(self) -> bool:
        at_ceiling = self._records.scores[self._risk] >= self._risk.ceiling()
        patience = self._effort.patience * (1 if self.agreeing >= self._effort.witnesses else 2)
        return not self._grid.free or at_ceiling or self._idle >= patience

    @property
    def is_over(self) -> bool:
        return self.has_converged or self.rounds >= self._effort.rounds

    @property
    def progress(self) -> float:
        """The share of the work done, were no round to gain any more."""
        return 1.0 if self.is_over else self.rounds / (self.rounds + 1 + max(self._effort.patience - self._idle, 0))

    @property
    def agreeing(self) -> int:
        """How many independent starts reached the best score."""
        best = self._records.scores[self._risk]
        return sum(score >= best - self._tolerance(best) for score in self._independent)

    def round(self, hints: list[Verified]) -> Steps:
        """One batch of starts: half at random, half near the best so far and the hints."""
        before = self._records.scores[self._risk]
        count = self._batch()
        heirs = (count + 1) // 2 if self.rounds or hints else 0
        population = self._starts(count, heirs, hints)
        parts = np.array_split(range(count), np.clip(count * SWEEPS * sweep_cost(self._grid) // JOB_VALUES, 1, count))
        annealed = yield [
            partial(anneal, self._risk, population.take(part), self._spread, not self.rounds, rng)
            for part, rng in zip(parts, self._rng.spawn(len(parts)), strict=True)
        ]
        annealed_parts, scores, widths = zip(*annealed, strict=True)
        population, ranking = Population.join(annealed_parts), np.argsort(-np.concatenate(scores), kind="stable")
        groups = (ranking[ranking < heirs], ranking[ranking >= heirs])
        chosen = np.concatenate([group[: max(2, group.size // 10)] for group in groups])
        finished = yield [self._finish(population.take([k]), np.concatenate(widths)[k]) for k in chosen]
        for member, found in zip(chosen, finished, strict=True):
            score = found.score(self._risk) if found else -np.inf
            self._finished += [(score, found)] * bool(found)
            self._independent += [score] * bool(member >= heirs)

        self.rounds += 1
        best = self._records.scores[self._risk]
        self._idle = self._idle + 1 if self.rounds > 1 and best <= before + self._tolerance(best) / 2 else 0
        if not self.is_over or best >= self._risk.ceiling():
            return
        if not self._grid.is_exact:
            starts = [self._records.best[self._risk], *self._leaders(count // 4)[1:]]
            yield [partial(sharpen, self._risk, one, self._spread, self._rng.spawn(1)[0]) for one in starts]
        elif not self._grid.model.is_smooth:
            yield from self._zoom(max(2, count // 4))

    def _starts(self, count: int, heirs: int, hints: list[Verified]) -> Population:
        population = draw(self._grid.sets, count, self._rng)
        if not self.rounds:
            self._spread = spread_of(self._risk, self._grid.aimed(self._risk, self._rng).law(population))
        if not heirs:
            return population
        parents = [found.measure for found in (self._records.best[self._risk], *hints, *self._leaders(3))]
        children = redraw(Population.join(parents).take(np.arange(heirs) % len(parents)), self._grid.sets, self._rng)
        return Population.join([children, population.take(range(heirs, count))])

    def _batch(self) -> int:
        cost = SWEEPS * sweep_cost(self._grid)
        wanted = self._effort.round_size(self._grid)
        affordable = self._budget.remaining / (2 * cost * len(self._records.scores))
        self.was_rationed |= affordable < wanted
        return int(max(1, min(wanted, affordable)))

    def _tolerance(self, score: float) -> float:
        return (AGREEMENT if self._grid.is_exact else SAMPLED_AGREEMENT) * self._risk.resolution(score, self._spread)

    def _finish(self, measure: Population, width: float) -> Job:
        return partial(finish, self._risk, measure, self._spread, width)

    def _leaders(self, count: int) -> list[Verified]:
        """The best finished starts that disagree with each other."""
        leaders: list[tuple[float, Verified]] = []
        for score, found in sorted(self._finished, key=lambda pair: -pair[0]):
            if not leaders or score < leaders[-1][0] - self._tolerance(score):
                leaders.append((score, found))
        return [found for _, found in leaders[:count]]

    def _zoom(self, batch: int) -> Steps:
        """Zoom on the best. Only if that gains is the model rough, and the runners-up get their turn."""
        for start in [self._records.best[self._risk], *self._leaders(3)[1:]]:
            [found] = yield [partial(zoom, self._risk, start, self._spread, batch, self._rng.spawn(1)[0])]
            score = found.score(self._risk)
            if score <= start.score(self._risk) + self._tolerance(score) / 100:
                break
            yield [self._finish(found.measure, 0.0)]


def spread_of(risk: Risk, law: Law) -> float:
    """The median distance of the output from the risk's level, which sets the scale of the smoothing."""
    y = risk.sign * law.values
    level = np.median(risk.sharp_level(law))
    distances = np.abs(y - level).ravel()
    weights = law.weights.ravel() * (distances > 1e-13 * abs(level))
    if not weights.any():
        return abs(float(level)) or 1.0
    return float(Quantile(0.5).value(Law(distances[None], weights[None] / weights.sum()))[0])
