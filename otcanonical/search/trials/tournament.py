"""Polish all the finalists of a race, then the neighbours of the best optima, for as long as that gains.

Each finalist founds a *line*, which holds the best optimum that it and its descendants have reached. A generation is
one batch of trials. Scores are the polish's own estimates, and only a winner is solved in full and verified.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.search.finishing import MERGING_REACH, finish
from otcanonical.search.jobs import Job
from otcanonical.search.polish import NEAR_MASS
from otcanonical.search.race import COLD, NEAR_WIDTHS
from otcanonical.search.records import Finished, Records
from otcanonical.search.sweep import MERGED_REACHES
from otcanonical.search.trials import moves
from otcanonical.search.trials.batch import Trials
from otcanonical.search.trials.judge import SAME, judge
from otcanonical.search.trials.layout import Layout
from otcanonical.search.trials.solve import FINAL, TrialProgrammes

#: A sweep leaves twins up to this many strides apart, and cells this share of the spread short of the level.
SWEPT_TWINS, NEAR = MERGED_REACHES * MERGING_REACH, NEAR_WIDTHS * COLD
#: A line is followed while it is within this share of the resolution from the best, and among this many leaders.
RIVALRY, LEADERS = 0.05, 3
#: The optima that are handed back, to guide later rounds.
KEPT = 8
#: A trial is polished at most this often, and a tournament has at most this many generations. Two or three are usual.
PASSES, GENERATIONS = 3, 40
#: The generations without gain that end a tournament. On a large grid, a rival that has just gained gets one more.
PATIENCE = 1
#: The cells of all the trials that are polished at once.
BATCH_CELLS = 2**19
#: Up to this many cells, a trial costs little beside NumPy's overhead, and so does a round.
SMALL_GRID = 1000


class Standings(NamedTuple):
    """The score of each start's line, or −∞ if it fell far behind; and the best distinct optima."""

    scores: Array
    optima: list[Finished]
    #: Whether the trials can be relied on: some converged, and the winner's score was verified.
    is_confirmed: bool


@dataclass(frozen=True)
class Tournament:
    """One functional's starts. It is a job, and those of an envelope's thresholds can run as one."""

    risk: Functional
    starts: Population
    spread: float
    #: The best score so far, and those of the optima whose neighbours were tried before.
    record: float
    explored: Sequence[float]
    #: The shakes of the best line in a generation.
    shakes: int
    calls: float
    is_small: bool
    rng: np.random.Generator

    def __call__(self, grid: Integrator, records: Records) -> Standings:
        return _play([self], grid, records)[0]

    @property
    def batch_key(self) -> Hashable:
        """Tournaments can share their generations if they differ only in a fixed level."""
        event = self.risk.event
        return (Tournament, self.risk.sign, self.risk.minimise, event.is_open) if event and self.is_small else None

    @staticmethod
    def together(entries: Sequence["Tournament"]) -> Job:
        return partial(_play, entries)


def _play(entries: Sequence[Tournament], grid: Integrator, records: Records) -> list[Standings]:
    play, budget = _Play(entries, grid, records), grid.model.budget
    queue, last_call = play.first_trials(), budget.calls + sum(entry.calls for entry in entries)
    for generation in range(GENERATIONS):
        before, size = budget.calls, queue.size
        unfinished = play.polish(queue)
        # A long tournament must leave something, should it be stopped.
        if not generation and not entries[0].is_small:
            play.confirm()
        queue = Trials.join([*unfinished, *play.neighbours()])
        if not queue.size or queue.size * (budget.calls - before) / size > last_call - budget.calls:
            break
    play.confirm()
    return play.standings()


class _Play:
    def __init__(self, entries: Sequence[Tournament], grid: Integrator, records: Records) -> None:
        self._entries, self._grid, self._records, self._layout = entries, grid, records, Layout(grid)
        self._risk, self._rng = entries[0].risk, entries[0].rng
        #: For each entry. The levels are those of probabilities, and empty for a quantile.
        self._levels = np.array([entry.risk.event.level for entry in entries if entry.risk.event])
        self._best = np.array([entry.record for entry in entries])
        self._verified = self._best.copy()
        self._explored = [list(entry.explored) for entry in entries]
        self._idle = np.zeros(len(entries), dtype=int)
        self._is_confirmed = np.ones(len(entries), dtype=bool)
        #: The best score that was claimed by a trial that never became sound, and that trial.
        self._claims: dict[int, tuple[float, Trials]] = {}
        #: For each line.
        self._owners = np.repeat(np.arange(len(entries)), [len(entry.starts) for entry in entries])
        self._spreads = np.array([entry.spread for entry in entries])[self._owners]
        self._scores = np.full(self._owners.size, -np.inf)
        self._optima: dict[int, Trials] = {}

    @property
    def _resolutions(self) -> Array:
        """For each entry."""
        pairs = zip(self._entries, self._best, strict=True)
        return np.array([entry.risk.resolution(best, entry.spread) for entry, best in pairs])

    def first_trials(self) -> Trials:
        """Each start fails where it does or nearly does, and at least in its highest cell."""
        assert self._risk.tail
        layout, starts = self._layout, Population.join([entry.starts for entry in self._entries])
        atoms, weights = layout.merged(np.hstack(starts.atoms), np.hstack(starts.weights), SWEPT_TWINS)
        masses, mass = layout.masses(weights), self._risk.tail.mass
        y = self._risk.sign * layout.values(atoms, masses)
        wanted = np.full(len(y), mass - NEAR_MASS * min(mass, 1 - mass))
        levels = self._levels[self._owners] if self._levels.size else moves.level_of(y, masses, wanted)
        failing = y >= np.minimum(levels - NEAR * self._spreads, np.nanmax(y, axis=1))[:, None]
        lines = np.arange(len(y))
        return Trials(lines, levels, np.zeros_like(lines), atoms, weights, y, failing, np.zeros(y.shape))

    def polish(self, queue: Trials) -> list[Trials]:
        """Returns the trials that are worth another polish."""
        before, step = self._best.copy(), max(BATCH_CELLS // self._grid.cells, 1)
        unfinished = [self._polish(queue.take(slice(k, k + step)), before) for k in range(0, queue.size, step)]
        self._idle = np.where(self._best > before + SAME * self._resolutions, 0, self._idle + 1)
        return unfinished

    def _polish(self, trials: Trials, before: Array) -> Trials:
        """`before` has the best scores of the last generation."""
        lines, resolutions = trials.lines, self._resolutions[self._owners]
        bars = np.maximum(self._best[self._owners] - RIVALRY * resolutions, self._scores + SAME * resolutions)
        # On a large grid the last trials cost little beside the rest, and their lines may yet climb far.
        groups = self._owners[lines] if self._entries[0].is_small else None
        judged = judge(self._layout, self._risk, trials, self._spreads[lines], bars[lines], groups, resolutions[lines])
        trials, lines, owners = judged.trials, judged.trials.lines, self._owners[judged.trials.lines]
        np.maximum.at(self._best, owners[judged.is_sound], judged.scores[judged.is_sound])
        resolutions = self._resolutions[owners]
        same = SAME * resolutions
        for k in np.flatnonzero(judged.is_sound).tolist():
            if judged.scores[k] > self._scores[lines[k]] + same[k]:
                self._scores[lines[k]], self._optima[lines[k]] = judged.scores[k], trials.take([k])
        for k in np.flatnonzero(~judged.is_sound & (trials.passes == PASSES)).tolist():
            if judged.scores[k] > self._claims.get(owners[k], (-np.inf,))[0]:
                self._claims[owners[k]] = judged.scores[k], trials.take([k])
        # On a small grid, a generation is not worth its overhead for a rival's sake alone.
        leeway = np.where(self._entries[0].is_small & (self._best <= before)[owners], -SAME, RIVALRY)
        floors = np.maximum(self._scores[lines] + same, self._best[owners] - leeway * resolutions)
        return trials.take((judged.hopes > floors) & (trials.passes < PASSES))

    def _ranking(self, k: int, resolution: float) -> list[int]:
        """An entry's best lines in order, one for each optimum."""
        lines = np.flatnonzero((self._owners == k) & (self._scores > -np.inf))
        lines = lines[np.argsort(-self._scores[lines], kind="stable")]
        return list(lines[np.diff(self._scores[lines], prepend=np.inf) < -SAME * resolution][:KEPT])

    def neighbours(self) -> list[Trials]:
        """The leading lines are shaken. A new optimum is also toggled, shared, and lent to the next thresholds."""
        batches: list[Trials] = []
        fresh: list[int] = []
        parents: list[int] = []
        mates: list[int] = []
        loans: list[tuple[int, int]] = []
        for k, (entry, resolution) in enumerate(zip(self._entries, self._resolutions, strict=True)):
            is_unbeatable = self._best[k] >= entry.risk.direction * entry.risk.extreme - SAME * resolution
            ranking = [] if is_unbeatable or self._idle[k] > PATIENCE else self._ranking(k, resolution)
            for rank, line in enumerate(ranking[:LEADERS]):
                score = self._scores[line]
                is_new = all(abs(score - old) > SAME * resolution for old in self._explored[k])
                patience = PATIENCE + (is_new and not entry.is_small)
                if score < self._best[k] - RIVALRY * resolution or self._idle[k] >= patience:
                    continue
                if is_new:
                    self._explored[k].append(score)
                    fresh.append(line)
                    batches += [] if rank else moves.grown(self._layout, self._risk, self._held([line]))
                    loans += [(line, j) for j in (k - 1, k + 1) if 0 <= j < len(self._entries) and not rank]
                count = entry.shakes // (LEADERS if rank else 1)
                parents += [line] * count
                mates += [ranking[j] for j in self._rng.integers(len(ranking), size=count)]
        if fresh:
            batches.append(moves.toggles(self._layout, self._held(fresh), self._spreads[fresh]))
            batches.append(moves.shared(self._layout, self._risk, self._held(fresh)))
        if parents:
            batches.append(moves.shakes(self._layout, self._risk, self._held(parents), self._held(mates), self._rng))
        return batches + ([self._lent(loans)] if loans else [])

    def _lent(self, loans: list[tuple[int, int]]) -> Trials:
        """Each line's optimum as a trial for another entry, in the best line of that one."""
        lines, takers = map(list, zip(*loans, strict=True))
        heirs = [max(np.flatnonzero(self._owners == k), key=lambda line: self._scores[line]) for k in takers]
        return self._held(lines)._replace(lines=np.array(heirs), levels=self._levels[takers])

    def _held(self, lines: list[int]) -> Trials:
        """Fresh copies of these lines' optima."""
        distinct, places = np.unique(lines, return_inverse=True)
        trials = Trials.join([self._optima[line] for line in distinct]).take(places)
        return trials._replace(passes=np.zeros(trials.size, dtype=int))

    def confirm(self) -> None:
        """Offer each entry's winner to the records, if it is new. Where the batch falls short, SLSQP takes over."""
        resolutions = self._resolutions
        gainers = np.flatnonzero(self._best > self._verified + SAME / 2 * resolutions).tolist()
        if gainers:
            winners = [self._ranking(k, resolutions[k])[0] for k in gainers]
            rough = self._held(winners)
            programmes = TrialProgrammes(self._layout, self._risk, rough, self._spreads[winners], is_final=True)
            exact, _, doubts = programmes.solve(np.full(rough.size, -np.inf), None)
            for j, k in enumerate(gainers):
                risk, needed = self._entries[k].risk, self._scores[winners[j]] - SAME * resolutions[k]
                found = self._records.offer(self._measure(exact.take([j])), risk)
                if not (found and found.score(risk) >= needed and doubts[j] <= FINAL.objective):
                    self._is_confirmed[k] &= self._finish(k, rough.take([j])) >= needed
                self._verified[k] = self._best[k]
        for k, (score, trial) in self._claims.items():
            if score > self._best[k] + SAME * resolutions[k]:
                self._finish(k, trial)
        self._claims.clear()

    def _finish(self, k: int, trial: Trials) -> float:
        entry = self._entries[k]
        found = finish(entry.risk, self._measure(trial), entry.spread, self._grid, self._records)
        return found.score(entry.risk) if found else -np.inf

    def _measure(self, trial: Trials) -> Population:
        return self._layout.population(trial.atoms, trial.weights)

    def standings(self) -> list[Standings]:
        standings = []
        for k, resolution in enumerate(self._resolutions):
            ranking = self._ranking(k, resolution)
            optima = [Finished(float(self._scores[line]), self._measure(self._optima[line])) for line in ranking]
            is_confirmed = bool(self._is_confirmed[k] and self._explored[k] + ranking)
            standings.append(Standings(self._scores[self._owners == k], optima, is_confirmed))
        return standings
