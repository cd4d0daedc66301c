"""From the estimates of a tournament to verified measures."""

from collections.abc import Iterator

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.population import Population
from otcanonical.search.polishing.layout import Layout
from otcanonical.search.polishing.lines import Lines
from otcanonical.search.polishing.polish import SAME, polish_carefully, polish_finally, trials_of
from otcanonical.search.polishing.trials import Trials
from otcanonical.search.records import Records

#: A sweep leaves twins up to this many strides apart, cells this share of the spread short of the level, and a
#: quantile's tail this share short of its mass.
SWEPT_TWINS, NEAR, NEAR_MASS = 0.06, 1e-3, 0.005
#: A line is followed while it is within this share of the resolution from the best.
RIVALRY = 0.05
#: A start that the rough polish lost is polished carefully if it hoped for this share more than the best.
AHEAD = 0.01
#: The most winners, and the most starts, that are polished carefully for one entry.
ATTEMPTS = 3


def first_trials(layout: Layout, lines: Lines, chosen: Array, is_hopeful: bool = True) -> Trials:
    """Those of some starts. If `is_hopeful`, twins are merged and near misses count, which is mostly right."""
    starts, risk = Population.join([entry.starts for entry in lines.entries]).take(chosen), lines.entries[0].risk
    atoms, weights, slacks = np.hstack(starts.atoms), np.hstack(starts.weights), NEAR * lines.spreads[chosen]
    if not is_hopeful:
        return trials_of(layout, risk, atoms, weights, chosen, lines.levels[chosen], SAME * slacks)
    atoms, weights = layout.merged(atoms, weights, SWEPT_TWINS)
    return trials_of(layout, risk.cautious(-NEAR_MASS), atoms, weights, chosen, lines.levels[chosen], slacks)


class Confirmation:
    """It offers measures to the records, and corrects the scores of the lines that promised too much."""

    def __init__(self, layout: Layout, lines: Lines, records: Records, has_rough_polish: bool) -> None:
        self._layout, self._lines, self._records = layout, lines, records
        #: For each entry, whether rough polishes can be relied on.
        self._is_reliable = np.full(len(lines.entries), has_rough_polish)
        #: For each entry, the best score of a trial that never converged, and that trial.
        self._claims: dict[int, tuple[float, Trials]] = {}

    def note_claim(self, score: float, trial: Trials) -> None:
        k = int(self._lines.owners[trial.lines[0]])
        if k not in self._claims or score > self._claims[k][0]:
            self._claims[k] = score, trial

    def offer_starts(self) -> None:
        """The most hopeful of each entry, unpolished. It sets no bar to the trials."""
        for entry in self._lines.entries:
            if entry.hopes[0] > entry.record:
                self._records.offer(entry.starts.take([0]), entry.risk)

    def confirm_all(self) -> None:
        lines = self._lines
        self.confirm_winners()
        resolutions = lines.resolutions
        for k, (score, trial) in self._claims.items():
            if score > lines.verified[k] + SAME * resolutions[k]:
                self._offer(k, self._carefully(trial))
        for k, entry in enumerate(lines.entries):
            own = np.flatnonzero(lines.owners == k)
            is_reliable = self._is_reliable[k]
            is_ahead = entry.hopes > lines.verified[k] + (AHEAD if is_reliable else -RIVALRY) * resolutions[k]
            lost = own[is_ahead & (lines.scores[own] == -np.inf)][:1] if is_reliable else own[is_ahead][:ATTEMPTS]
            for line in lost.tolist():
                self._confirm_start(k, line)

    def confirm_winners(self) -> None:
        """Where the best line falls short of its score, the next one is tried."""
        lines = self._lines
        for _ in range(ATTEMPTS):
            margins = SAME * lines.resolutions
            gainers = np.flatnonzero(lines.best > lines.verified + margins / 2).tolist()
            if not gainers:
                return
            trials = lines.optima([lines.ranking(k, margins[k] / SAME)[0] for k in gainers])
            measures = polish_finally(self._layout, lines.entries[0].risk, trials, lines.spreads[trials.lines])
            for j, (k, line, measure) in enumerate(zip(gainers, trials.lines, measures, strict=True)):
                claim, score = lines.scores[line], self._offer(k, measure) if measure else -np.inf
                if score < claim - margins[k]:
                    score = max(
                        score, self._offer(k, self._carefully(trials.take([j])._replace(passes=np.ones(1, dtype=int))))
                    )
                self._is_reliable[k] &= score >= claim - AHEAD / SAME * margins[k]
                lines.scores[(lines.owners == k) & (lines.scores >= claim - margins[k])] = score
        lines.scores[lines.scores > lines.verified[lines.owners]] = -np.inf

    def _confirm_start(self, k: int, line: int) -> None:
        lines = self._lines
        entry, rank = lines.entries[k], lines.ranks[line]
        needed = entry.hopes[rank] - AHEAD * entry.risk.resolution(entry.hopes[rank], entry.spread)
        for measure in self._forms(line, entry.starts.take([rank])):
            score, flat = self._offer(k, measure), (np.hstack(measure.atoms), np.hstack(measure.weights))
            empty = np.empty((1, 0))
            lines.enter(
                Trials.new(np.array([line]), lines.levels[[line]], *flat, empty, empty), np.array([score]), np.zeros(1)
            )
            if score >= needed:
                return

    def _forms(self, line: int, start: Population) -> Iterator[Population]:
        """Each is computed only when asked for."""
        for is_hopeful in (True, False):
            yield self._carefully(first_trials(self._layout, self._lines, np.array([line]), is_hopeful))
        yield start

    def _carefully(self, trial: Trials) -> Population:
        entry = self._lines.entries[self._lines.owners[trial.lines[0]]]
        return polish_carefully(self._layout, entry.risk, trial, entry.spread)

    def _offer(self, k: int, measure: Population) -> float:
        risk = self._lines.entries[k].risk
        found = self._records.offer(measure, risk)
        score = found.score(risk) if found else -np.inf
        self._lines.verified[k] = max(self._lines.verified[k], score)
        return score
