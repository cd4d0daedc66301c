"""What the search knows of one risk, and the rule that tells when it has looked enough."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.population import Population
from otcanonical.search.records import Finished, Records
from otcanonical.search.settings import Settings

#: Fewer starts than this could agree by chance.
LEAST_QUORUM = 4
#: The spread is revised at most this often. A least value that tends to 0 would never let it settle.
RESCALINGS = 5


class Pursuit:
    def __init__(self, risk: Functional, spread: float, size: int, records: Records, settings: Settings) -> None:
        """`size` counts the problem's atoms, and the jumps of the model on which they may rest."""
        self.risk, self._records, self._settings = risk, records, settings
        #: The typical distance of the output from the risk's level. It scales the smoothing and the tolerances.
        self.spread = spread
        #: Where starts have ended, and the scores of the random ones, which owe nothing to earlier rounds.
        self.optima: list[Finished] = []
        self.latest: list[Finished] = []
        self._independent: list[float] = []
        self.rounds = self._rescalings = 0
        self._quorum = min(max(settings.quorum * size**2, LEAST_QUORUM), settings.most_quorum)
        #: The rounds since the last gain, and the score that it brought.
        self._idle, self._gained = 0, -np.inf
        #: Whether the sketch was found as good as the model. If not, starts may agree only because it hides the best.
        self.trusts_sketch = False
        self.has_converged = False

    @property
    def best(self) -> float:
        return self._records.scores[self.risk]

    @property
    def measure(self) -> Population:
        return self._records.best[self.risk].measure

    @property
    def tolerance(self) -> float:
        return self._settings.agreement * self.risk.resolution(self.best, self.spread)

    @property
    def starts(self) -> int:
        """How many random starts were made."""
        return len(self._independent)

    @property
    def agreeing(self) -> int:
        """How many of them reached the best score."""
        return int(np.count_nonzero(np.array(self._independent) >= self.best - self.tolerance))

    @property
    def is_unbeatable(self) -> bool:
        return self.best >= self.risk.direction * self.risk.extreme

    @property
    def is_lost(self) -> bool:
        """Whether no cell has been made to fail yet. The failure may be a spike that the sketch does not show."""
        return bool(self.risk.event) and self.best == self.risk.direction * self.risk.limits[self.risk.minimise]

    def _has_evidence(self) -> bool:
        """The stopping rule. Evidence comes from rounds that gain nothing, and from random starts that agree."""
        agreeing = 0 if self.is_lost else self.agreeing
        has_looked = self._idle > 0 or self.trusts_sketch
        return has_looked and agreeing / self._quorum + self._idle / self._settings.patience >= 1

    @property
    def is_over(self) -> bool:
        return self.has_converged or self.is_unbeatable or self.rounds >= self._settings.rounds

    @property
    def progress(self) -> float:
        """A guess at the share that is done, which tends to 1."""
        return 1.0 if self.is_over else self.rounds / (self.rounds + 2)

    def end_round(self, optima: list[Finished], independent: Array) -> None:
        self.optima, self.latest = self.optima + optima, optima
        self._independent += independent.tolist()
        self.rounds += 1
        if self.best > self._gained + self.tolerance / 2:
            self._idle, self._gained = 0, self.best
        else:
            self._idle += 1
        self.has_converged = self._has_evidence()

    def rescale(self, spread: float) -> None:
        """What starts agreed on under another spread is no evidence, so the search goes on."""
        if spread != self.spread and self._rescalings < RESCALINGS:
            self.spread, self._rescalings = spread, self._rescalings + 1
            self._independent, self._idle, self.has_converged = [], 0, False

    def leaders(self, count: int) -> list[Finished]:
        """The best optima that disagree with each other."""
        leaders: list[Finished] = []
        for optimum in sorted(self.optima, key=lambda optimum: -optimum.score):
            if not leaders or optimum.score < leaders[-1].score - self.tolerance:
                leaders.append(optimum)
        return leaders[:count]
