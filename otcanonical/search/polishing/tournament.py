"""Polish all the starts of a round, then the neighbours of the best optima, for as long as that gains.

A *generation* is one batch of trials. They are polished roughly, and only a winner is solved in full and verified.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.search.polishing import moves
from otcanonical.search.polishing.confirmation import RIVALRY, Confirmation, first_trials
from otcanonical.search.polishing.layout import Layout
from otcanonical.search.polishing.lineages import Entry, Lineages
from otcanonical.search.polishing.polish import PASSES, SAME, heights, polish_roughly, suits_interior
from otcanonical.search.polishing.programme import ROWS_AN_ATOM
from otcanonical.search.polishing.trials import Trials
from otcanonical.search.records import Finished, Records
from otcanonical.search.settings import Settings
from otcanonical.search.surveying.survey import USELESS, Survey
from otcanonical.search.sweeping.positions import live_atoms

#: The lineages of an entry whose neighbours are tried, and the most generations. Two or three are usual.
LEADERS, GENERATIONS = 3, 40
#: A trial that has not settled is polished again if it may come within this share of the resolution from the best.
LEEWAY = 0.02
#: The cells of all the trials that are polished at once.
BATCH_CELLS = 2**19
#: A trial takes about this many steps, and each costs a surrogate as much as this many times the values of a grid.
TRIAL_STEPS, SCATTERED_COST = 12, 30


class Standings(NamedTuple):
    """The score of each start's lineage, or −∞ if it fell far behind; and the best distinct optima."""

    scores: Array
    optima: list[Finished]
    #: Whether the calls left starts or their neighbours unpolished.
    was_rationed: bool = False


def polish_round(
    entries: Sequence[Entry],
    settings: Settings,
    survey: Survey,
    calls: float,
    rng: np.random.Generator,
    grid: Integrator,
    records: Records,
) -> list[Standings]:
    """A tournament within about these many `calls`."""
    tournament = _Tournament(entries, settings, grid, calls, rng)
    layout, lineages = tournament.layout, tournament.lineages
    has_rough_polish = suits_interior(layout) and not survey.is_rough
    confirmation = Confirmation(layout, lineages, records, has_rough_polish)
    if calls < np.inf:
        # A limit may end the polish with nothing to show.
        confirmation.offer_starts()
    was_rationed = is_short = tournament.affordable < 2 * min(lineages.owners.size, tournament.most)
    if has_rough_polish:
        sketched = survey.sketched(grid) if is_short and settings.rehearses and survey.error < USELESS else None
        rehearsed = _rehearsed(entries, settings, sketched, rng) if sketched else None
        tournament.play(tournament.opening(rehearsed), confirmation)
        was_rationed = tournament.was_cut or (is_short and rehearsed is None)
    confirmation.confirm_all()
    standings = []
    for k, resolution in enumerate(lineages.resolutions):
        ranking = lineages.ranking(k, resolution)
        optima = [
            Finished(float(lineages.scores[lineage]), _measure(layout, lineages.optima([lineage])))
            for lineage in ranking
        ]
        standings.append(Standings(lineages.scores[lineages.owners == k], optima, was_rationed))
    return standings


def _rehearsed(
    entries: Sequence[Entry], settings: Settings, sketched: Integrator, rng: np.random.Generator
) -> Trials | None:
    """The best optima of the sketch, if it has any. Each keeps its failing cells, which the model may just miss."""
    rehearsal = _Tournament([entry._replace(explored=()) for entry in entries], settings, sketched, np.inf, rng)
    rehearsal.play(rehearsal.opening(), None)
    rankings = map(rehearsal.lineages.ranking, range(len(entries)), rehearsal.lineages.resolutions)
    ranked = sorted((rank, lineage) for ranking in rankings for rank, lineage in enumerate(ranking))
    return rehearsal.lineages.optima([lineage for _, lineage in ranked]) if ranked else None


def _measure(layout: Layout, trial: Trials) -> Population:
    return layout.population(trial.atoms, trial.weights)


class _Tournament:
    def __init__(
        self, entries: Sequence[Entry], settings: Settings, grid: Integrator, calls: float, rng: np.random.Generator
    ) -> None:
        self.layout, self.lineages = Layout(grid, entries[0].risk.is_saddle), Lineages(entries)
        self._entries, self._settings, self._risk, self._rng = entries, settings, entries[0].risk, rng
        self._budget, self._last_call = grid.model.budget, grid.model.budget.calls + calls
        self._explored = [list(entry.explored) for entry in entries]
        #: Trials are judged against the best lineage, or the best start's hope if that is more but under the record.
        self._first_leads = np.array([min(entry.record, entry.hopes[0]) for entry in entries])
        # A step reads the watched cells, or a whole grid if a mean is involved; and as many again for each input.
        atoms = [live_atoms(block.size) for block in grid.problem.blocks]
        states_moment = any(not constraint.functional.event for constraint in grid.problem.constraints)
        has_mean = states_moment or not self._risk.tail
        step = (len(grid.sets) + 1) * (prod(atoms) + sum(atoms) if has_mean else ROWS_AN_ATOM * sum(atoms))
        grids, steps = 2 * prod(atoms), TRIAL_STEPS * step
        self._trial_calls = grids + steps
        cost = grids + steps * (SCATTERED_COST if grid.model.is_costly else 1)
        #: Whether the calls left trials unpolished.
        self.was_cut = False
        #: The most trials of a generation.
        self.most = len(entries) * max(int(settings.trial_values / cost), LEADERS)

    @property
    def affordable(self) -> float:
        """The trials that the calls left are worth."""
        return (self._last_call - self._budget.calls) / self._trial_calls

    def opening(self, rehearsed: Trials | None = None) -> Trials:
        """The most hopeful starts, or the best optima of a rehearsal. Half of the calls are left for neighbours."""
        count = max(int(min(self.most, self.affordable / 2)), len(self._entries))
        if rehearsed is None:
            return first_trials(self.layout, self.lineages, np.argsort(self.lineages.ranks, kind="stable")[:count])
        trials = rehearsed.take(slice(count))
        return trials._replace(y=heights(self.layout, self._risk, trials.atoms, trials.weights))

    def play(self, queue: Trials, confirmation: Confirmation | None) -> None:
        for generation in range(GENERATIONS):
            best, step = self.lineages.best, max(BATCH_CELLS // self.layout.grid.cells, 1)
            batches = [self._polish(queue.take(slice(k, k + step)), confirmation) for k in range(0, queue.size, step)]
            # A long tournament must leave something, should it be stopped.
            if confirmation and not generation and (step < queue.size or self._budget.limits.seconds < np.inf):
                confirmation.confirm_winners()
            if self.affordable < 1:
                self.was_cut = True
                return
            has_gained = (self.lineages.best > best + SAME * self.lineages.resolutions) | (not generation)
            room = int(min(self.most, self.affordable))
            neighbours = self._neighbours(has_gained, room)
            # Trials that cannot pass the best are not worth a generation of their own.
            if not (neighbours or any(may_lead for _, may_lead in batches)):
                return
            queue = Trials.join([*(unfinished for unfinished, _ in batches), *neighbours])
            if not queue.size:
                return
            self.was_cut |= room < min(queue.size, self.most)
            queue = queue.take(moves.some(queue.size, room, self._rng))

    def _polish(self, trials: Trials, confirmation: Confirmation | None) -> tuple[Trials, bool]:
        """Returns the trials that are worth another polish, and whether any may pass the best lineage."""
        lineages = self.lineages
        resolutions = lineages.resolutions[lineages.owners]
        leads = np.maximum(lineages.best, self._first_leads)[lineages.owners]
        bars = np.maximum(leads - RIVALRY * resolutions, lineages.scores + SAME * resolutions)
        own = trials.lineages
        polished = polish_roughly(self.layout, self._risk, trials, lineages.spreads[own], bars[own], resolutions[own])
        trials, scores, is_sound, hopes = polished
        own = trials.lineages
        lineages.enter(trials, np.where(is_sound, scores, -np.inf), SAME * resolutions[own])
        resolutions = lineages.resolutions[lineages.owners]
        floors = np.maximum(lineages.scores + SAME * resolutions, lineages.best[lineages.owners] - LEEWAY * resolutions)
        is_hopeful = hopes > floors[own]
        if confirmation:
            for k in np.flatnonzero(is_hopeful & ~is_sound & (trials.passes == PASSES)):
                confirmation.note_claim(scores[k], trials.take(slice(k, k + 1)))
        is_hopeful &= trials.passes < PASSES
        may_lead = is_hopeful & (hopes > (lineages.best[lineages.owners] + SAME * resolutions)[own])
        return trials.take(is_hopeful), bool(may_lead.any())

    def _neighbours(self, has_gained: Array, room: int) -> list[Trials]:
        """Making a neighbour takes a grid of the model, so the moves first draw their shares of the `room`."""
        lineages, settings, layout, risk, rng = self.lineages, self._settings, self.layout, self._risk, self._rng
        fresh, loans = self._new_leaders(has_gained) if risk.tail else ([], [])
        wanted = [count * len(fresh) for count in (settings.toggles, settings.sharings, settings.growths)]
        self.was_cut |= room < min(sum(wanted), self.most)
        toggles, sharings, growths = rng.multivariate_hypergeometric(wanted, min(room, sum(wanted)))
        batches = [self._lent(loans)] if loans else []
        if toggles:
            toggled = moves.toggles(layout, lineages.optima(fresh), lineages.spreads[fresh])
            batches.append(toggled.take(moves.some(toggled.size, toggles, rng)))
        if sharings:
            batches.append(moves.sharings(layout, risk, lineages.optima(fresh[:sharings])))
        if growths:
            batches.append(moves.growths(layout, risk, lineages.optima(fresh), lineages.spreads[fresh], growths, rng))
        return batches

    def _new_leaders(self, has_gained: Array) -> tuple[list[int], list[tuple[int, int]]]:
        """The leaders whose optima are new; and each such winner with the entries beside its own, which borrow it."""
        lineages, fresh, loans = self.lineages, [], []
        bests, resolutions = lineages.best, lineages.resolutions
        for k in np.flatnonzero(has_gained).tolist():
            risk, best, resolution = self._entries[k].risk, bests[k], resolutions[k]
            if best >= risk.direction * risk.extreme - SAME * resolution:
                continue
            for rank, lineage in enumerate(lineages.ranking(k, resolution)[:LEADERS]):
                score = lineages.scores[lineage]
                is_new = all(abs(score - old) > SAME * resolution for old in self._explored[k])
                if is_new and score >= best - RIVALRY * resolution:
                    self._explored[k].append(score)
                    fresh.append(lineage)
                    loans += [(lineage, j) for j in (k - 1, k + 1) if 0 <= j < len(self._entries) and not rank]
        return fresh, loans

    def _lent(self, loans: list[tuple[int, int]]) -> Trials:
        """Each lineage's optimum as a trial for another entry, and a descendant of the best lineage there."""
        lineages = self.lineages
        scores = np.nan_to_num(lineages.scores)
        heirs = np.array([np.where(lineages.owners == k, scores, -np.inf).argmax() for _, k in loans])
        optima = lineages.optima([lineage for lineage, _ in loans])
        return optima._replace(lineages=heirs, levels=lineages.levels[heirs])
