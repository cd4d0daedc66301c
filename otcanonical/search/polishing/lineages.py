"""The standings of a tournament. Each start founds a *lineage*, which holds the best optimum of all its descendants."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.population import Population
from otcanonical.search.polishing.polish import SAME
from otcanonical.search.polishing.trials import Trials

#: The distinct optima that are kept for each risk, to guide later rounds.
KEPT = 8


class Entry(NamedTuple):
    """One risk's annealed starts, the most hopeful first. The entries of a tournament differ only in a fixed level."""

    risk: Functional
    starts: Population
    hopes: Array
    spread: float
    #: The best score so far, and those of the optima whose neighbours were tried before.
    record: float
    explored: Sequence[float]


class Lineages:
    """Scores are the polish's own estimates, until a winner is verified."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = entries
        #: For each lineage: its entry, its rank there, that entry's spread and fixed level of y, and its best score.
        self.owners = np.repeat(np.arange(len(entries)), [len(entry.starts) for entry in entries])
        self.ranks = np.concatenate([np.arange(len(entry.starts)) for entry in entries])
        self.spreads = np.array([entry.spread for entry in entries])[self.owners]
        events = [entry.risk.event for entry in entries]
        self.levels = np.array([event.level if event else 0.0 for event in events], dtype=float)[self.owners]
        self.scores = np.full(self.owners.size, -np.inf)
        #: For each entry, the best score that was verified.
        self.verified = np.array([entry.record for entry in entries])
        self._firsts = np.flatnonzero(self.ranks == 0)
        self._optima: dict[int, Trials] = {}

    @property
    def best(self) -> Array:
        """For each entry, the best score of its lineages, or −∞. It may be under that of an earlier round."""
        return np.maximum.reduceat(self.scores, self._firsts)

    @property
    def resolutions(self) -> Array:
        """For each entry."""
        pairs = zip(self.entries, np.maximum(self.best, self.verified), strict=True)
        return np.array([entry.risk.resolution(best, entry.spread) for entry, best in pairs])

    def enter(self, trials: Trials, scores: Array, gains: Array) -> None:
        """Give each lineage the trials that pass its score by these least gains."""
        for k, (lineage, score, gain) in enumerate(zip(trials.lineages.tolist(), scores, gains, strict=True)):
            if score > self.scores[lineage] + gain:
                self.scores[lineage], self._optima[lineage] = score, trials.take(slice(k, k + 1))

    def enter_measure(self, lineage: int, measure: Population, score: float) -> None:
        """The same for a verified measure, once no more moves will be made. It needs no cells."""
        atoms, weights, no_cells = np.hstack(measure.atoms), np.hstack(measure.weights), np.empty((1, 0))
        trial = Trials.new(np.array([lineage]), self.levels[[lineage]], atoms, weights, no_cells, no_cells)
        self.enter(trial, np.array([score]), np.zeros(1))

    def ranking(self, k: int, resolution: float) -> list[int]:
        """An entry's best lineages in order, one for each optimum."""
        lineages = [lineage for lineage in np.flatnonzero(self.owners == k).tolist() if lineage in self._optima]
        ranking: list[int] = []
        for lineage in sorted(lineages, key=lambda lineage: -self.scores[lineage]):
            if not ranking or self.scores[lineage] < self.scores[ranking[-1]] - SAME * resolution:
                ranking.append(lineage)
        return [lineage for lineage in ranking[:KEPT] if self.scores[lineage] > -np.inf]

    def optima(self, lineages: Sequence[int]) -> Trials:
        """Fresh copies of these lineages' optima."""
        trials = Trials.join([self._optima[lineage] for lineage in lineages])
        return trials._replace(passes=np.zeros(trials.size, dtype=int))
