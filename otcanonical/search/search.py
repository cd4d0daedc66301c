"""What the searches on a grid and on a sample share: rounds of starts, and when to stop."""

from abc import ABC, abstractmethod

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import spread_of
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.search.effort import Effort
from otcanonical.search.jobs import Steps
from otcanonical.search.records import Finished, Records, Verified
from otcanonical.search.survey import Survey

#: Model values in one job of sweeps. It is fixed, so that the jobs are the same on any executor.
JOB_VALUES = 12_000_000
#: The output's spread is measured on at most this many starts, whose laws are all held at once.
SPREAD_MEASURES = 32
#: The spread is at most this many times the scale that a constraint leaves the output.
CONSTRAINED_SPREADS = 5.0
#: Finished starts are distinct optima if their scores differ by this share of the resolution.
DISTINCT = 1e-3
#: Besides the best and the hints, this many distinct optima are parents of new starts.
RIVAL_PARENTS = 3


class Search(ABC):
    """The state of the search for one functional. What it finds goes to the records."""

    #: Two scores agree within this share of the resolution.
    _agreement: float

    def __init__(
        self,
        grid: Integrator,
        risk: Functional,
        survey: Survey,
        records: Records,
        effort: Effort,
        rng: np.random.Generator,
    ) -> None:
        self._grid, self._risk, self._survey, self._records, self._rng = grid, risk, survey, records, rng
        self._effort, self._budget = effort, grid.model.budget
        self._finished: list[Finished] = []
        #: The scores of the starts that owe nothing to earlier ones.
        self._independent: list[float] = []
        self._spread = 1.0
        self._idle = 0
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
    def agreeing(self) -> int:
        """How many of them reached the best score."""
        return sum(score >= self._best - self._tolerance(self._best) for score in self._independent)

    @property
    def has_converged(self) -> bool:
        return not self._grid.free or self._is_unbeatable or (self.rounds > 0 and self._idle >= self._patience)

    @property
    def is_over(self) -> bool:
        return self.has_converged or self.rounds >= self._effort.rounds

    @property
    def progress(self) -> float:
        """A guess at the share of the work done."""
        return 1.0 if self.is_over else self.rounds / (self.rounds + 2)

    def wake(self) -> None:
        """Ask for at least one more round, as there are new hints."""
        self._idle = min(self._idle, self._patience - 1)

    def round(self, hints: list[Verified]) -> Steps:
        """One batch of starts. The first is a small one, and leaves an early stop something to return."""
        before = self._best
        yield from self._explore(hints)
        self.rounds += 1
        self.has_gained = self.rounds > 1 and self._best > before + self._tolerance(self._best) / 2
        self._idle = self._idle + 1 if self.rounds > 1 and not self.has_gained else 0
        if self.is_over and not self._is_unbeatable:
            yield from self._conclude()

    def close(self) -> Steps:
        """Give the best measure its last polish and its plainest form, once every search is over."""
        yield from ()

    @abstractmethod
    def _explore(self, hints: list[Verified]) -> Steps:
        """Make a round's starts, and finish the best of them."""

    @abstractmethod
    def _conclude(self) -> Steps:
        """Work on the best measures, once no more starts will be made."""

    @property
    def _best(self) -> float:
        return self._records.scores[self._risk]

    @property
    def _is_unbeatable(self) -> bool:
        return self._best >= self._risk.direction * self._risk.extreme

    @property
    def _patience(self) -> int:
        return self._effort.idle_rounds(self._grid, self.agreeing, self._survey.is_rugged)

    def _tolerance(self, score: float) -> float:
        return self._agreement * self._risk.resolution(score, self._spread)

    def _starts(self, count: int, children: int, hints: list[Verified], guide: Integrator) -> tuple[Population, Array]:
        """First the children, which are the best measures with a block or two drawn anew; then random ones.

        Also returns which inputs those are, of shape (children, inputs).
        """
        problem = self._grid.problem
        population = problem.draw(count if self.rounds else max(count, 4), self._rng, self._budget.heed)
        if not self.rounds:
            some = population.take(range(min(len(population), SPREAD_MEASURES)))
            self._spread = spread_of(self._risk, guide.aimed(self._risk, self._rng).law(some))
            # Random starts ignore the constraints on the output, which may hold it far closer than the bounds do.
            scales = [one.output_scale(self._records.best[self._risk].law) for one in problem.constraints]
            self._spread = min([self._spread, *(CONSTRAINED_SPREADS * scale for scale in scales if scale)])
        if not self.rounds and any(one.nominal is not None for one in self._grid.sets):
            population = Population.join([problem.quadrature(), population.take(range(1, len(population)))])
        if not children:
            return population.take(range(count)), np.zeros((0, len(self._grid.sets)), dtype=bool)
        parents = [self._record.measure, *(one.measure for one in hints)]
        parents += [one.measure for one in self._leaders(RIVAL_PARENTS)]
        copies = Population.join(parents).take(np.arange(children) % len(parents))
        changed, is_new = problem.redraw(copies, self._rng, self._budget.heed)
        return Population.join([changed, population.take(range(children, count))]), is_new

    def _leaders(self, count: int) -> list[Finished]:
        """The best finished starts that disagree with each other."""
        leaders: list[Finished] = []
        for one in sorted(self._finished, key=lambda one: -one.score):
            if not leaders or one.score < leaders[-1].score - DISTINCT * self._risk.resolution(one.score, self._spread):
                leaders.append(one)
        return leaders[:count]

    @property
    def _record(self) -> Finished:
        return Finished.of(self._records.best[self._risk], self._risk)
