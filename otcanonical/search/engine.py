"""The default search: rounds of annealed sweeps from many starts, then a polish of the best."""

from dataclasses import dataclass, replace

import numpy as np

from otcanonical.arrays import Array
from otcanonical.search.grid import Grid, Law
from otcanonical.search.polish import Polish
from otcanonical.search.population import Population, draw, redraw
from otcanonical.search.records import Records, Verified
from otcanonical.search.risks import Probability, Quantile, Risk
from otcanonical.search.sweep import Pace, sweep, sweep_cost
from otcanonical.search.zoom import zoom

SWEEPS = 6
#: Model values that a round of the usual number of starts may take; costlier problems get fewer starts.
ROUND_VALUES = 4e7
STARTS = 64
#: Two scores agree within this share of the risk's resolution.
AGREEMENT = 1e-3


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

    def shared(self) -> "Effort":
        """The effort for each of several risks that lend each other starts."""
        return replace(self, patience=1, witnesses=2, usual_starts=self.usual_starts // 2)


class Search:
    """The state of the search for one risk. What it finds goes to the records."""

    def __init__(self, grid: Grid, risk: Risk, records: Records, effort: Effort, rng: np.random.Generator) -> None:
        self._grid, self._risk, self._records, self._effort, self._rng = grid, risk, records, effort, rng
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

    def run_round(self, hints: list[Verified]) -> None:
        """One batch of starts: half at random, half near the best so far and the hints."""
        before = self._records.scores[self._risk]
        count = self._batch()
        population = draw(self._grid.sets, count, self._rng)
        if not self.rounds:
            self._spread = spread_of(self._risk, self._grid.law(population))
        heirs = (count + 1) // 2 if self.rounds or hints else 0
        if heirs:
            parents = [found.measure for found in (self._records.best[self._risk], *hints, *self._leaders(3))]
            children = redraw(
                Population.join(parents).take(np.arange(heirs) % len(parents)), self._grid.sets, self._rng
            )
            population = Population.join([children, population.take(range(heirs, count))])
        widths = self._anneal(population)
        ranking = np.argsort(-self._risk.score(self._grid.law(population)), kind="stable")
        for group in (ranking[ranking < heirs], ranking[ranking >= heirs]):
            for member in group[: max(2, group.size // 10)]:
                score = self._finish(population.take([member]), widths[member])
                if member >= heirs:
                    self._independent.append(score)
        self.rounds += 1
        best = self._records.scores[self._risk]
        self._idle = self._idle + 1 if self.rounds > 1 and best <= before + self._tolerance(best) / 2 else 0
        if self.is_over and best < self._risk.ceiling():
            self._zoom(max(2, count // 4))

    def _batch(self) -> int:
        cost = SWEEPS * sweep_cost(self._grid)
        wanted = self._effort.starts or int(
            np.clip(
                ROUND_VALUES * self._effort.usual_starts / STARTS // cost,
                max(4, self._effort.usual_starts // 8),
                self._effort.usual_starts,
            )
        )
        affordable = self._budget.remaining / (2 * cost * len(self._records.scores))
        self.was_rationed |= affordable < wanted
        return int(max(1, min(wanted, affordable)))

    def _tolerance(self, score: float) -> float:
        return AGREEMENT * self._risk.resolution(score, self._spread)

    def _anneal(self, population: Population) -> Array:
        """Sweep under a shrinking smoothing, each start on its own schedule. Returns the last widths."""
        hot = 10 ** self._rng.uniform(-2.0, 0.0, len(population))
        hot[7::8] = 1e-5
        cold = np.minimum(hot, 0.01)
        for share in np.linspace(0.0, 1.0, SWEEPS):
            pace = Pace(self._spread * hot * (cold / hot) ** share, np.full(len(population), 0.3 * 0.1**share))
            sweep(self._grid, self._risk, population, self._rng.permutation(self._grid.free), pace, self._rng)
            if not self.rounds:
                self._records.offer(population.take([0]))  # In case the budget ends within this round.
        return self._spread * cold

    def _finish(self, measure: Population, width: float) -> float:
        """Polish a start, with the cells that nearly fail if they can be made to, else without."""
        found = self._records.offer(measure)
        risk = self._risk
        if isinstance(risk, (Probability, Quantile)):
            polish = Polish(self._grid, risk, measure, self._spread)
            for failing in polish.patterns(2 * width):
                polished = self._records.offer(polish.run(failing))
                if polished and (not found or polished.score(risk) > found.score(risk)):
                    found = polished
                    break
        if not found:
            return -np.inf
        self._finished.append((found.score(risk), found))
        return found.score(risk)

    def _leaders(self, count: int) -> list[Verified]:
        """The best finished starts that disagree with each other."""
        leaders: list[tuple[float, Verified]] = []
        for score, found in sorted(self._finished, key=lambda pair: -pair[0]):
            if not leaders or score < leaders[-1][0] - self._tolerance(score):
                leaders.append((score, found))
        return [found for _, found in leaders[:count]]

    def _zoom(self, batch: int) -> None:
        """Zoom on the best. Only if that gains is the model rough, and the runners-up get their turn."""
        for start in [self._records.best[self._risk], *self._leaders(3)[1:]]:
            found = zoom(self._grid, self._risk, self._records, start, self._spread, batch, self._rng)
            score = found.score(self._risk)
            if score <= start.score(self._risk) + self._tolerance(score) / 100:
                break
            self._finish(found.measure, 0.0)


def spread_of(risk: Risk, law: Law) -> float:
    """The median distance of the output from the risk's level, which sets the scale of the smoothing."""
    y = risk.sign * law.values
    level = np.median(risk.sharp_level(law))
    distances = np.abs(y - level).ravel()
    weights = law.weights.ravel() * (distances > 1e-13 * abs(level))
    if not weights.any():
        return abs(float(level)) or 1.0
    return float(Quantile(0.5).value(Law(distances[None], weights[None] / weights.sum()))[0])
