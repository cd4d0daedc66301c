"""One run: the risks it pursues, the budget and records they share, and how it ended."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from otcanonical.arrays import one_thread
from otcanonical.problem.constraints import NoneFound
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import spread_of
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import CALLS, INTERRUPT, TIME, Budget, Limits, Stop
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.estimate import Estimate
from otcanonical.problem.sampling.sample import Sample
from otcanonical.search.ascents import AscentSearch
from otcanonical.search.effort import Effort
from otcanonical.search.feasible import meet_constraints
from otcanonical.search.finishing import has_surplus
from otcanonical.search.grid_search import GridSearch
from otcanonical.search.jobs import Jobs
from otcanonical.search.logarithm import PROBES, Logarithm, LogarithmicModel
from otcanonical.search.records import Records, Verified
from otcanonical.search.sampled_search import SampledSearch
from otcanonical.search.search import Search
from otcanonical.search.survey import Survey, survey
from otcanonical.search.trial_search import suits_trials

CONVERGED, ITERATIONS = "converged", "iteration limit"
#: A gain that luck could bring is worth a second estimate if it passes this share of the output's spread.
JUMP = 0.02
#: The nominal law's full quadrature is evaluated only if it takes less than this share of the calls.
QUADRATURE_SHARE = 0.1
#: The same for looking whether the output spans decades, and then verifying what a search on its logarithm found.
LOGARITHM_SHARE = 0.1
#: A quantile is raised from a plateau at most this often. Once is usual, as its own search then goes on.
PLATEAUS = 4
#: A plateau is only left for a level that is higher by this share of the output's spread. Less is a model's noise.
LEAST_RISE = 1e-5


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


def _kind_of_search(grid: Integrator, risk: Functional, survey: Survey) -> type[Search]:
    if not grid.is_exact:
        return SampledSearch
    return AscentSearch if suits_trials(grid, risk, survey) else GridSearch


class Run:
    """Once a limit has stopped a run, further risks get only the best of the measures it holds."""

    def __init__(
        self, grid: Integrator, seed: int, hints: Sequence[Population] = (), executor: Executor | None = None
    ) -> None:
        self.grid, self.seed, self._hints = grid, seed, hints
        self.budget = grid.model.budget
        self.rng = np.random.default_rng(seed)
        self.records = Records(grid)
        self.executor = executor
        self._jobs = Jobs(grid, self.records, executor)
        self.stop_reason = CONVERGED
        self.is_halted = False
        self._survey: Survey | None = None
        self._searches: dict[Functional, Search] = {}

    @property
    def rounds(self) -> int:
        return sum(search.rounds for search in self._searches.values())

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

    def search(self, risks: Sequence[Functional], effort: Effort, share: float = 1.0) -> None:
        """The default search, a round for each risk in turn. Neighbours in the list lend each other starts.

        `share` is how much of the whole run is done once this search is.
        """
        is_cheap = len(risks) * self.grid.cells + PROBES <= LOGARITHM_SHARE * self.budget.affordable
        may_transform = is_cheap and self.grid.free and not self.grid.problem.constraints
        if may_transform and all(risk.transformed(np.arcsinh) for risk in risks) and self._logarithm:
            self._search_logarithm(self._logarithm, risks, effort, share)
        else:
            self._search(risks, effort, share)

    @cached_property
    def _logarithm(self) -> Logarithm | None:
        return Logarithm.of(self.grid)

    def _search_logarithm(
        self, logarithm: Logarithm, risks: Sequence[Functional], effort: Effort, share: float
    ) -> None:
        """Whatever ends that search, its best measures are then verified on the output itself."""
        inner = Run(self.grid.with_model(LogarithmicModel(self.grid.model, logarithm)), self.seed, (), self.executor)
        twins = {risk: risk.transformed(logarithm) or risk for risk in risks}
        inner.records.follow(list(twins.values()))
        held = self.records.best.values()
        inner.records.absorb([replace(one, law=replace(one.law, values=logarithm(one.law.values))) for one in held])
        reserved = len(risks) * self.grid.cells * (1 if self.grid.is_exact else 3)
        self.budget.reserved += reserved
        try:
            inner._search(list(dict.fromkeys(twins.values())), effort, share)
        finally:
            self.budget.reserved -= reserved
            self._searches |= {risk: inner._searches[twin] for risk, twin in twins.items() if twin in inner._searches}
            self.stop_reason = self.stop_reason if inner.stop_reason == CONVERGED else inner.stop_reason
            self._adopt(inner.records, twins)

    def _adopt(self, records: Records, twins: dict[Functional, Functional]) -> None:
        budget = Budget(Limits(calls=self.budget.remaining))
        own = Records(self.grid.with_model(self.grid.model.under(budget)))
        found = {id(one): (one, risk) for risk, twin in twins.items() for one in records.finds(twin)}
        with suppress(Stop):
            for one, risk in found.values():
                own.offer(one.measure, risk)
        self.budget.calls += budget.calls
        self.records.absorb(own.verified)

    def _search(self, risks: Sequence[Functional], effort: Effort, share: float) -> None:
        self._make_rounds(risks, effort, share)
        for risk in risks:
            for _ in range(PLATEAUS):
                if not self._leaves_plateau(risk, effort):
                    break
                self._make_rounds([risk], effort, share)
            else:
                if self._leaves_plateau(risk, effort) and self.stop_reason == CONVERGED:
                    self.stop_reason = ITERATIONS

    def _leaves_plateau(self, risk: Functional, effort: Effort) -> bool:
        """Whether a quantile that rests on a plateau is raised by a search for the greatest mass above that.

        Its own polish cannot do that, as every small move leaves it on the plateau.
        """
        best, before, survey = self.records.best[risk], self.records.scores[risk], self._survey
        assert survey
        has_room = survey.has_plateau or any(risk.sign * value > before for value in survey.extremes)
        may_go_on = self.grid.is_exact and self.grid.free and self.stop_reason == CONVERGED
        if not (may_go_on and has_room and has_surplus(risk, best)):
            return False
        rise = LEAST_RISE * spread_of(risk, best.law)
        dual = risk.dual(replace(best.law, values=best.law.values + risk.sign * rise))
        assert dual
        inner = Run(self.grid, self.seed, (), self.executor)
        inner._survey = survey
        inner.records.follow([dual])
        inner.records.absorb([best])
        try:
            inner._make_rounds([dual], effort, 0.0)
        finally:
            self.records.absorb([inner.records.best[dual]])
        self.stop_reason = inner.stop_reason
        return self.records.scores[risk] > before + rise

    def _make_rounds(self, risks: Sequence[Functional], effort: Effort, share: float) -> None:
        if not self._survey:
            with one_thread():
                self._survey = survey(self.grid, self.budget.affordable, self.rng) if self.grid.free else Survey()
            self.grid.jumps = self._survey.jumps or self.grid.jumps
            self.grid.turns = self._survey.turns
        effort = effort if self.grid.is_exact else effort.sampled(self.grid)
        kinds = [_kind_of_search(self.grid, risk, self._survey) for risk in risks]
        searches = [
            kind(self.grid, risk, self._survey, self.records, effort, self.rng)
            for kind, risk in zip(kinds, risks, strict=True)
        ]
        self._searches.update(zip(risks, searches, strict=True))
        while not all(search.is_over for search in searches):
            hints = [
                [self.records.best[risks[j]] for j in (k - 1, k + 1) if 0 <= j < len(risks)] for k in range(len(risks))
            ]
            rounds = [search.round(near) for search, near in zip(searches, hints, strict=True) if not search.is_over]
            done = sum(search.progress for search in searches) / len(searches)
            self._jobs.in_step(rounds, partial(self._report, share * done, share * (1 - done) / 4))
            for first, second in pairwise(searches):
                for giver, taker in ((first, second), (second, first)):
                    if giver.has_gained and giver.rounds < effort.rounds and not giver.has_converged:
                        taker.wake()
        self._jobs.in_step([search.close() for search in searches if self.grid.free], lambda share: None)
        if any(search.was_rationed for search in searches):
            self.stop_reason = TIME if self.budget.affordable < self.budget.remaining else CALLS
        elif not all(search.has_converged for search in searches):
            self.stop_reason = ITERATIONS

    def finish(self) -> None:
        """Call once the result is stored: passes on a Ctrl-C, or reports the end."""
        if self.stop_reason == INTERRUPT:
            raise KeyboardInterrupt
        self.budget.report(1.0)

    def outcome(self, risk: Functional) -> Outcome:
        best, search = self.records.best[risk], self._searches.get(risk)
        agreeing, starts = (max(search.agreeing, 1), max(search.starts, 1)) if search else (1, 1)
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

    def _report(self, start: float, length: float, share: float) -> None:
        self.budget.report(start + length * share)

    def _seed_records(self, risk: Functional) -> None:
        """Verify one cheap measure, so that there is a result however soon the run stops."""
        self.grid.keep_time()
        problem = self.grid.problem
        try:
            found = bool(self.records.offer(problem.quadrature(is_short=True), risk))
            if problem.constraints and not found:
                found = any(self.records.offer(hint, risk) for hint in self._hints)
                found = found or meet_constraints(self.grid, risk, self._hints, self.records, self.rng)
        except Stop:
            task = (
                "find a distribution that meets the constraints on the output. Each"
                if problem.constraints
                else ("evaluate one distribution, which")
            )
            raise ValueError(
                f"a budget of {self.budget.limits.calls:g} calls cannot {task} "
                f"takes up to {self.grid.cells}; raise it with setMaximumCallsNumber"
            ) from None
        if not found and problem.constraints:
            raise NoneFound("the search found no distribution that meets the constraints on the output")
        if not found:
            raise ValueError("the moments are too near the edge of the feasible ones to be met in floating point")
        with suppress(Stop):
            is_cheap = self.grid.cells <= QUADRATURE_SHARE * self.budget.affordable
            if is_cheap and any(one.nominal is not None for one in self.grid.sets):
                self.records.offer(problem.quadrature(), risk)
            for hint in self._hints:
                self.records.offer(hint, risk)
