"""From the estimates of a tournament to verified measures."""

from collections.abc import Iterator

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.population import Population
from otcanonical.search.polishing.layout import Layout
from otcanonical.search.polishing.lineages import Lineages
from otcanonical.search.polishing.polish import SAME, polish_carefully, polish_finally, polish_measure, trials_of
from otcanonical.search.polishing.trials import Trials
from otcanonical.search.records import Records

#: A sweep leaves twins up to this many strides apart, cells this share of the spread short of the level, and a
#: quantile's tail this share short of its mass.
SWEPT_TWINS, NEAR, NEAR_MASS = 0.06, 1e-3, 0.005
#: A lineage is followed while it is within this share of the resolution from the best.
RIVALRY = 0.05
#: A start that the rough polish lost is polished carefully if it hoped for this share more than the best.
AHEAD = 0.01
#: The most winners, and the most starts, that are polished carefully for one entry.
ATTEMPTS = 3


def first_trials(layout: Layout, lineages: Lineages, chosen: Array, is_hopeful: bool = True) -> Trials:
    """Those of some starts. If `is_hopeful`, twins are merged and near misses count, which is mostly right."""
    starts, risk = Population.join([entry.starts for entry in lineages.entries]).take(chosen), lineages.entries[0].risk
    atoms, weights, slacks = np.hstack(starts.atoms), np.hstack(starts.weights), NEAR * lineages.spreads[chosen]
    if not is_hopeful:
        return trials_of(layout, risk, atoms, weights, chosen, lineages.levels[chosen], SAME * slacks)
    atoms, weights = layout.merged(atoms, weights, SWEPT_TWINS)
    return trials_of(layout, risk.cautious(-NEAR_MASS), atoms, weights, chosen, lineages.levels[chosen], slacks)


class Confirmation:
    """It offers measures to the records, and corrects the scores of the lineages that promised too much."""

    def __init__(self, layout: Layout, lineages: Lineages, records: Records, has_rough_polish: bool) -> None:
        self._layout, self._lineages, self._records = layout, lineages, records
        self._has_rough_polish = has_rough_polish
        #: For each entry, whether rough polishes can be relied on.
        self._is_reliable = np.full(len(lineages.entries), has_rough_polish)
        #: For each entry, the best score of a trial that never converged, and that trial.
        self._claims: dict[int, tuple[float, Trials]] = {}

    def note_claim(self, score: float, trial: Trials) -> None:
        k = int(self._lineages.owners[trial.lineages[0]])
        if k not in self._claims or score > self._claims[k][0]:
            self._claims[k] = score, trial

    def offer_starts(self) -> None:
        """The most hopeful of each entry, unpolished. It sets no bar to the trials."""
        for entry in self._lineages.entries:
            if entry.hopes[0] > entry.record:
                self._records.offer(entry.starts.take([0]), entry.risk)

    def confirm_all(self) -> None:
        """The winners; then trials that claimed more, and starts that hoped for more, than has been verified."""
        lineages = self._lineages
        self.confirm_winners()
        resolutions = lineages.resolutions
        for k, (score, trial) in self._claims.items():
            if score > lineages.verified[k] + SAME * resolutions[k]:
                self._confirm_claim(k, trial)
        for k, entry in enumerate(lineages.entries):
            own, margins = np.flatnonzero(lineages.owners == k), (entry.hopes - lineages.verified[k])
            if self._is_reliable[k]:
                chosen = own[(margins > AHEAD * resolutions[k]) & (lineages.scores[own] == -np.inf)][:1]
            else:
                is_rival = margins > -RIVALRY * resolutions[k]
                # A polish can gain far more than that margin, so a round that polished nothing would be no evidence.
                is_rival[0] |= not self._has_rough_polish
                chosen = own[is_rival][:ATTEMPTS]
            for lineage in chosen.tolist():
                self._confirm_start(k, lineage)

    def confirm_winners(self) -> None:
        """Where the best lineage falls short of its score, the next one is tried."""
        lineages = self._lineages
        for _ in range(ATTEMPTS):
            resolutions = lineages.resolutions
            gainers = np.flatnonzero(lineages.best > lineages.verified + SAME / 2 * resolutions).tolist()
            if not gainers:
                return
            trials = lineages.optima([lineages.ranking(k, resolutions[k])[0] for k in gainers])
            measures = polish_finally(self._layout, lineages.entries[0].risk, trials, lineages.spreads[trials.lineages])
            for j, (k, measure) in enumerate(zip(gainers, measures, strict=True)):
                claim = lineages.scores[trials.lineages[j]]
                needed = claim - SAME * resolutions[k]
                score = self._offer(k, measure) if measure else -np.inf
                if score < needed:
                    score = max(score, self._offer(k, self._carefully(trials.take([j]), is_near=True)))
                self._is_reliable[k] &= score >= claim - AHEAD * resolutions[k]
                # The lineages that made the same claim are at the same optimum.
                lineages.scores[(lineages.owners == k) & (lineages.scores >= needed)] = score
        lineages.scores[lineages.scores > lineages.verified[lineages.owners]] = -np.inf

    def _confirm_claim(self, k: int, trial: Trials) -> None:
        """The trial never converged, so short steps may end on the way. What they make a record is polished in full."""
        lineages, entry = self._lineages, self._lineages.entries[k]
        to_beat = lineages.verified[k] + SAME * lineages.resolutions[k]
        measure = self._carefully(trial, is_near=True)
        if self._offer(k, measure) > to_beat:
            self._offer(k, polish_measure(self._layout.grid, entry.risk, measure, entry.spread))

    def _confirm_start(self, k: int, lineage: int) -> None:
        lineages = self._lineages
        entry, rank = lineages.entries[k], lineages.ranks[lineage]
        needed = entry.hopes[rank] - AHEAD * entry.risk.resolution(entry.hopes[rank], entry.spread)
        for measure in self._forms(lineage, entry.starts.take([rank])):
            score = self._offer(k, measure)
            lineages.enter_measure(lineage, measure, score)
            if score >= needed:
                return

    def _forms(self, lineage: int, start: Population) -> Iterator[Population]:
        """Each is computed only when asked for."""
        for is_hopeful in (True, False):
            yield self._carefully(
                first_trials(self._layout, self._lineages, np.array([lineage]), is_hopeful), is_near=False
            )
        yield start

    def _carefully(self, trial: Trials, is_near: bool) -> Population:
        entry = self._lineages.entries[self._lineages.owners[trial.lineages[0]]]
        return polish_carefully(self._layout, entry.risk, trial, entry.spread, is_near)

    def _offer(self, k: int, measure: Population) -> float:
        risk = self._lineages.entries[k].risk
        found = self._records.offer(measure, risk)
        score = found.score(risk) if found else -np.inf
        self._lineages.verified[k] = max(self._lineages.verified[k], score)
        return score
