"""One run: the risks it pursues, the budget and records they share, and how it ended."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from otcanonical.arrays import keep_freed_memory, one_thread
from otcanonical.problem.constraints import NoneFound
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import spread_of
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import CALLS, INTERRUPT, TIME, Budget, Limits, Stop
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.estimate import Estimate
from otcanonical.problem.sampling.sample import Sample
from otcanonical.search.feasible import meet_constraints
from otcanonical.search.jobs import Jobs
from otcanonical.search.loop import Search
from otcanonical.search.pursuit import Pursuit
from otcanonical.search.records import Records, Verified
from otcanonical.search.settings import Settings
from otcanonical.search.surveying.logarithm import PROBES, Logarithm, LogarithmicModel
from otcanonical.search.surveying.survey import Survey, survey

CONVERGED, ITERATIONS = "converged", "iteration limit"
#: A gain that luck could bring is worth a second estimate if it passes this share of the output's spread.
JUMP = 0.02
#: The nominal law's full quadrature is evaluated only if it takes less than this share of the calls.
QUADRATURE_SHARE = 0.1
#: The same for looking whether the output spans decades, and then verifying what a search on its logarithm found.
LOGARITHM_SHARE = 0.1
#: A quantile rests on a plateau if its tail holds this many times the mass that it needs.
SURPLUS = 1.05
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


class Run:
    """Once a limit has stopped a run, further risks get only the best of the measures it holds."""

    def __init__(
        self, grid: Integrator, seed: int, hints: Sequence[Population] = (), executor: Executor | None = None
    ) -> None:
        self.grid, self.seed, self._hints = grid, seed, hints
        keep_freed_memory()
        self.budget = grid.model.budget
        self.rng = np.random.default_rng(seed)
        self.records = Records(grid)
        self.executor = executor
        self._jobs = Jobs(grid, self.records, executor)
        self.stop_reason = CONVERGED
        self.is_halted = False
        self._survey: Survey | None = None
        self._pursuits: dict[Functional, Pursuit] = {}

    @property
    def rounds(self) -> int:
        return sum(pursuit.rounds for pursuit in self._pursuits.values())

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

    def search(self, risks: Sequence[Functional], settings: Settings, share: float = 1.0) -> None:
        """The default search, a round for each risk in turn. Neighbours in the list lend each other starts.

        `share` is how much of the whole run is done once this search is.
        """
        is_cheap = len(risks) * self.grid.cells + PROBES <= LOGARITHM_SHARE * self.budget.affordable
        may_transform = settings.takes_logarithm and is_cheap and self.grid.free and not self.grid.problem.constraints
        if may_transform and all(risk.transformed(np.arcsinh) for risk in risks) and self._logarithm:
            self._search_logarithm(self._logarithm, risks, settings, share)
        else:
            self._search(risks, settings, share)

    @cached_property
    def _logarithm(self) -> Logarithm | None:
        return Logarithm.of(self.grid)

    def _search_logarithm(
        self, logarithm: Logarithm, risks: Sequence[Functional], settings: Settings, share: float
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
            inner._search(list(dict.fromkeys(twins.values())), settings, share)
        finally:
            self.budget.reserved -= reserved
            self._pursuits |= {risk: inner._pursuits[twin] for risk, twin in twins.items() if twin in inner._pursuits}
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

    def _search(self, risks: Sequence[Functional], settings: Settings, share: float) -> None:
        self._make_rounds(risks, settings, share)
        for risk in risks:
            for _ in range(settings.plateaus):
                if not self._leaves_plateau(risk, settings):
                    break
                self._make_rounds([risk], settings, share)
            else:
                if self._leaves_plateau(risk, settings) and self.stop_reason == CONVERGED:
                    self.stop_reason = ITERATIONS

    def _leaves_plateau(self, risk: Functional, settings: Settings) -> bool:
        """Whether a quantile that rests on a plateau is raised by a search for the greatest mass above that.

        Its own polish cannot do that, as every small move leaves it on the plateau.
        """
        best, before, survey = self.records.best[risk], self.records.scores[risk], self._survey
        assert survey
        has_room = survey.has_plateau or any(risk.sign * value > before for value in survey.extremes)
        may_go_on = self.grid.is_exact and self.grid.free and self.stop_reason == CONVERGED
        if not (may_go_on and has_room and _has_surplus(risk, best)):
            return False
        rise = LEAST_RISE * spread_of(risk, best.law)
        dual = risk.dual(replace(best.law, values=best.law.values + risk.sign * rise))
        assert dual
        inner = Run(self.grid, self.seed, (), self.executor)
        inner._survey = survey
        inner.records.follow([dual])
        inner.records.absorb([best])
        try:
            inner._make_rounds([dual], settings, 0.0)
        finally:
            self.records.absorb([inner.records.best[dual]])
        self.stop_reason = inner.stop_reason
        return self.records.scores[risk] > before + rise

    def _make_rounds(self, risks: Sequence[Functional], settings: Settings, share: float) -> None:
        if not self._survey:
            with one_thread():
                self._survey = survey(self.grid, self.budget.affordable, self.rng)
            self.grid.jumps = self._survey.jumps or self.grid.jumps
            self.grid.turns = self._survey.turns
        if not self.grid.free:
            return
        if isinstance(self.grid, Sample):
            self.grid.interpolates = settings.interpolates
        with one_thread():
            search = Search(self.grid, risks, self._survey, settings, self._jobs, self.rng)
        self._pursuits |= {pursuit.risk: pursuit for pursuit in search.pursuits}
        search.run(share)
        if search.was_rationed:
            self.stop_reason = TIME if self.budget.affordable < self.budget.remaining else CALLS
        elif not all(pursuit.has_converged or pursuit.is_unbeatable for pursuit in search.pursuits):
            self.stop_reason = ITERATIONS

    def finish(self) -> None:
        """Call once the result is stored: passes on a Ctrl-C, or reports the end."""
        if self.stop_reason == INTERRUPT:
            raise KeyboardInterrupt
        self.budget.report(1.0)

    def outcome(self, risk: Functional) -> Outcome:
        best, pursuit = self.records.best[risk], self._pursuits.get(risk)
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


def _has_surplus(risk: Functional, found: Verified) -> bool:
    """Whether a quantile's tail holds far more than its mass. At an optimum it does only if it can go no higher."""
    tail, y = risk.tail, risk.sign * found.law.values
    if not tail or tail.level is not None:
        return False
    return bool(found.law.weights[y >= risk.sharp_level(found.law)].sum() > SURPLUS * tail.mass)
