"""One run: the records of its risks, from a first measure to their values, and how it ended."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import keep_freed_memory
from otcanonical.problem.constraints import NoneFound
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import CALLS, INTERRUPT, Stop
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.estimate import Estimate
from otcanonical.problem.sampling.sample import Sample
from otcanonical.search.feasible import meet_constraints
from otcanonical.search.pursuit import Pursuit
from otcanonical.search.records import Records, Verified

CONVERGED, ITERATIONS = "converged", "iteration limit"
#: A gain that luck could bring is worth a second estimate if it passes this share of the output's spread.
JUMP = 0.02
#: The nominal law's full quadrature is evaluated only if it takes less than this share of the calls.
QUADRATURE_SHARE = 0.1


@dataclass(frozen=True)
class Outcome:
    """The best measure for one risk, its value, and how many independent starts agreed on it."""

    risk: Functional
    measure: Population
    value: float
    agreeing: int
    starts: int
    #: For a sampled value, its error.
    estimate: Estimate | None = None


class Run:
    """Once a limit has stopped it, further risks get the best that it holds."""

    def __init__(
        self, grid: Integrator, seed: int, warm_start: Sequence[Population] = (), executor: Executor | None = None
    ) -> None:
        self.grid, self.seed, self._warm_start = grid, seed, warm_start
        keep_freed_memory()
        self.budget = grid.model.budget
        self.rng = np.random.default_rng(seed)
        self.records = Records(grid)
        self.executor = executor
        self.stop_reason = CONVERGED
        self.is_halted = False
        #: Whether it sought a copula of known laws where its methods may end far short of the worst.
        self.is_copula_rough = False
        #: For each risk of a search of copulas, the score that finer bins might still gain, if that was measured.
        self.unresolved: dict[Functional, float] = {}
        self.pursuits: dict[Functional, Pursuit] = {}

    @staticmethod
    def starting(grid: Integrator, seed: int, warm_start: "WarmStart", executor: Executor | None) -> "Run":
        return warm_start if isinstance(warm_start, Run) else Run(grid, seed, warm_start, executor)

    @property
    def rounds(self) -> int:
        return sum(pursuit.rounds for pursuit in self.pursuits.values())

    def attempt(self, risks: Sequence[Functional], work: Callable[[], None]) -> None:
        """Do some work for these risks, noting the limit or the Ctrl-C that ends it."""
        self.records.follow(risks)
        if not self.records.best:
            self._seed_records(risks[0])
        if self.is_halted:
            return
        try:
            work()
        except Stop as stop:
            self.halt(str(stop))
        except KeyboardInterrupt:
            self.halt(INTERRUPT)

    def halt(self, reason: str) -> None:
        self.stop_reason, self.is_halted = reason, True

    def finish(self) -> None:
        """Call once the result is stored: passes on a Ctrl-C, or reports the end."""
        if self.stop_reason == INTERRUPT:
            raise KeyboardInterrupt
        self.budget.report(1.0)

    def outcome(self, risk: Functional) -> Outcome:
        best, pursuit = self.records.best[risk], self.pursuits.get(risk)
        agreeing, starts = (max(pursuit.agreeing, 1), max(pursuit.starts, 1)) if pursuit else (1, 1)
        if not isinstance(self.grid, Sample):
            return Outcome(risk, best.measure, float(risk.value(best.law)[0]), agreeing, starts)
        estimate = self._estimate(self.grid, best, risk)
        hope, rival = self.records.hopes.get(risk, (-np.inf, best))
        if (
            rival is not best
            and hope > risk.direction * estimate.interval(0.95)[not risk.minimise] + JUMP * estimate.spread
        ):
            # The quantile jumps at about this level, and only a larger sample can tell on which side the rival is.
            if self.is_halted or self.budget.remaining < self.grid.estimate_calls:
                estimate = estimate.including(risk.direction * hope, risk.direction * hope)
            elif (
                risk.direction * (other := self._estimate(self.grid, rival, risk)).value
                > risk.direction * estimate.value
            ):
                best, estimate = rival, other
            else:
                outer = other.lows if risk.minimise else other.highs
                estimate = estimate.including(*((outer, -np.inf) if risk.minimise else (np.inf, outer)))
        return Outcome(risk, best.measure, estimate.value, agreeing, starts, estimate)

    def _estimate(self, sample: Sample, found: Verified, risk: Functional) -> Estimate:
        """Whatever stopped the run, its value must come from a fresh sample, whose calls were set aside."""
        model, is_late = sample.model.unbudgeted(), self.budget.seconds > self.budget.limits.seconds
        estimate = sample.with_model(model).estimate(found.measure, risk, found.law, is_late)
        self.budget.calls += model.budget.calls
        return estimate

    def _seed_records(self, risk: Functional) -> None:
        """Verify one cheap measure, so that there is a result however soon the run stops."""
        self.grid.keep_time()
        problem = self.grid.problem
        try:
            found = bool(self.records.offer(problem.quadrature(is_short=True), risk))
            if problem.constraints and not found:
                found = any(self.records.offer(start, risk) for start in self._warm_start)
                found = found or meet_constraints(self.grid, risk, self._warm_start, self.records, self.rng)
        except Stop as stop:
            raise ValueError(self._stopped_too_soon(str(stop))) from None
        if not found and problem.constraints:
            raise NoneFound("the search found no distribution that meets the constraints on the output")
        if not found:
            raise ValueError("the moments are too near the edge of the feasible ones to be met in floating point")
        with suppress(Stop):
            for start in self._warm_start:
                self.records.offer(start, risk)
            is_cheap = self.grid.cells <= QUADRATURE_SHARE * self.budget.affordable
            if is_cheap and any(marginal.nominal is not None for marginal in self.grid.sets):
                self.records.offer(problem.quadrature(), risk)

    def _stopped_too_soon(self, reason: str) -> str:
        search = "find a distribution that meets the constraints on the output"
        if reason != CALLS:
            return f"the search was stopped ({reason}) before it could {search}"
        task = f"{search}. Each" if self.grid.problem.constraints else "evaluate one distribution, which"
        return (
            f"a budget of {self.budget.limits.calls:g} calls cannot {task} "
            f"takes up to {self.grid.cells}; raise it with setMaximumCallsNumber"
        )


#: Measures to start from; or an earlier run on the same integrator, which then goes on with further risks.
WarmStart = Sequence[Population] | Run
