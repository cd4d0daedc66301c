"""The search's one entry, and the two cases in which it searches for another risk than the one that was asked.

`loop.py` has the search itself. `coupling/` matches up known laws of unknown copula, and hands the rest back to it.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import one_thread
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import Quantile, spread_of
from otcanonical.problem.grid import Grid
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import CALLS, TIME, Budget, Limits, Model, Stop
from otcanonical.problem.problem import Problem
from otcanonical.search.coupling.driver import search_coupled
from otcanonical.search.jobs import Jobs
from otcanonical.search.loop import Search
from otcanonical.search.records import Verified
from otcanonical.search.run import CONVERGED, ITERATIONS, Run, WarmStart
from otcanonical.search.settings import BRIEF_FOR_MANY, Settings
from otcanonical.search.surveying.logarithm import PROBES, Logarithm, LogarithmicModel
from otcanonical.search.surveying.survey import Survey, survey

#: The share of the calls that may go to looking whether the output spans decades, and to verifying on the output
#: itself what a search on its logarithm found.
LOGARITHM_SHARE = 0.1
#: A quantile rests on a plateau if its tail holds this many times the mass that it needs.
SURPLUS = 1.05
#: A plateau is only left for a level that is higher by this share of the output's spread. Less is a model's noise.
LEAST_RISE = 1e-5


class Task(NamedTuple):
    """The admissible measures and the model, with its limits; and the risks to make worst over them."""

    grid: Integrator
    #: Those beside each other lend each other their optima.
    risks: Sequence[Functional]


@dataclass(frozen=True)
class Options:
    settings: Settings = Settings()  # noqa: RUF009, as it is frozen
    seed: int = 0
    executor: Executor | None = None
    #: How much of the progress that is reported to the user this search stands for.
    share: float = 1.0


def solve(problem: Task, options: Options, warm_start: WarmStart = ()) -> Run:
    """The worst measure for each risk, which is at least as bad as any admissible one of `warm_start`.

    That holds to a millionth of the value's scale, if the limits allow those to be evaluated, which is done first. A
    limit or a Ctrl-C ends the search, and the run then says so. `NoneFound` is raised if no measure was found that
    meets the constraints on the output.
    """
    if options.executor:
        _compile_kernels()
    run = Run.starting(problem.grid, options.seed, warm_start, options.executor)
    run.attempt(problem.risks, partial(_search, run, problem.risks, options))
    return run


@cache
def _compile_kernels() -> None:
    """Solve a tiny problem here, so that workers find the kernels on disk, and do not each compile them."""
    problem = Problem.of([MomentSet(0.0, 1.0, [Fraction(1, 4)])] * 2)
    solve(Task(Grid(Model(partial(np.sum, axis=1), Budget(Limits())), problem), [Quantile(0.5)]), Options()).finish()


def _search(run: Run, risks: Sequence[Functional], options: Options) -> None:
    grid = run.grid
    if not grid.free:
        return
    if grid.problem.coupled:
        for done, risk in enumerate(risks, 1):
            search_coupled(run, risk, partial(_solve_reduced, options))
            run.budget.report(options.share * done / len(risks))
        return
    is_cheap = len(risks) * grid.cells + PROBES <= LOGARITHM_SHARE * run.budget.affordable
    may_transform = not grid.problem.constraints and all(risk.transformed(np.arcsinh) for risk in risks)
    if options.settings.takes_logarithm and is_cheap and may_transform and (logarithm := Logarithm.of(grid)):
        _search_logarithm(run, logarithm, risks, options)
    else:
        _search_output(run, risks, options)


def _solve_reduced(options: Options, grid: Integrator, risk: Functional, is_brief: bool) -> Run:
    settings = BRIEF_FOR_MANY if is_brief else options.settings
    return solve(Task(grid, [risk]), replace(options, settings=settings, share=0.0))


def _search_logarithm(run: Run, logarithm: Logarithm, risks: Sequence[Functional], options: Options) -> None:
    """Whatever ends that search, its best measures are then valued on the output itself."""
    inner = Run(run.grid.with_model(LogarithmicModel(run.grid.model, logarithm)), run.seed, (), run.executor)
    twins = {risk: risk.transformed(logarithm) or risk for risk in risks}
    inner.records.follow(list(twins.values()))
    for held in run.records.best.values():
        inner.records.absorb([replace(held, law=replace(held.law, values=logarithm(held.law.values)))])
    reserved = len(risks) * run.grid.cells * (1 if run.grid.is_exact else 3)
    run.budget.reserved += reserved
    try:
        _search_output(inner, list(dict.fromkeys(twins.values())), options)
    finally:
        run.budget.reserved -= reserved
        run.pursuits = {risk: inner.pursuits[twin] for risk, twin in twins.items() if twin in inner.pursuits}
        run.stop_reason = inner.stop_reason
        # Under a budget with no clock, as the time may be up.
        budget = Budget(Limits(calls=run.budget.remaining))
        grid = run.grid.with_model(run.grid.model.under(budget))
        finds = {id(found): (found, risk) for risk, twin in twins.items() for found in inner.records.finds(twin)}
        # They have been admitted. A second test of their constraints could only lose them to a rounding.
        with suppress(Stop):
            for found, risk in finds.values():
                run.records.absorb([Verified(found.measure, grid.aimed(risk).law(found.measure))])
        run.budget.calls += budget.calls


def _search_output(run: Run, risks: Sequence[Functional], options: Options) -> None:
    with one_thread():
        surveyed = survey(run.grid, run.budget.affordable, run.rng)
    run.grid.jumps, run.grid.turns = surveyed.jumps or run.grid.jumps, surveyed.turns
    _loop(run, risks, surveyed, options)
    for risk in risks if options.settings.leaves_plateaus else ():
        for count in range(options.settings.plateaus + 1):
            if not _leaves_plateau(run, risk, surveyed, options):
                break
            if count == options.settings.plateaus:
                run.stop_reason = ITERATIONS
            else:
                _loop(run, [risk], surveyed, options)


def _loop(run: Run, risks: Sequence[Functional], surveyed: Survey, options: Options) -> None:
    settings = options.settings if len(risks) == 1 else options.settings.shared()
    with one_thread():
        search = Search(run.grid, risks, surveyed, settings, Jobs(run.grid, run.records, run.executor), run.rng)
    run.pursuits |= {pursuit.risk: pursuit for pursuit in search.pursuits}
    search.run(options.share)
    if search.was_rationed:
        run.stop_reason = TIME if run.budget.affordable < run.budget.remaining else CALLS
    elif not all(pursuit.has_converged or pursuit.is_unbeatable for pursuit in search.pursuits):
        run.stop_reason = ITERATIONS


def _leaves_plateau(run: Run, risk: Functional, surveyed: Survey, options: Options) -> bool:
    """Whether a quantile that rests on a plateau is raised by a search for the greatest mass above that.

    Its own polish cannot do that, as every small move leaves it on the plateau.
    """
    best, before = run.records.best[risk], run.records.scores[risk]
    has_room = surveyed.has_plateau or any(risk.sign * value > before for value in surveyed.extremes)
    if not (run.grid.is_exact and run.stop_reason == CONVERGED and has_room and _has_surplus(risk, best)):
        return False
    rise = LEAST_RISE * spread_of(risk, best.law)
    dual = risk.dual(replace(best.law, values=best.law.values + risk.sign * rise))
    assert dual
    inner = Run(run.grid, run.seed, (), run.executor)
    inner.records.follow([dual])
    inner.records.absorb([best])
    try:
        _loop(inner, [dual], surveyed, replace(options, share=0.0))
    finally:
        run.records.absorb([inner.records.best[dual]])
    run.stop_reason = inner.stop_reason
    return run.records.scores[risk] > before + rise


def _has_surplus(risk: Functional, found: Verified) -> bool:
    """Whether a quantile's tail holds far more than its mass. At an optimum it does only if it can go no higher."""
    if not risk.tail or risk.event:
        return False
    is_in_tail = risk.sign * found.law.values >= risk.sharp_level(found.law)
    return bool(found.law.weights[is_in_tail].sum() > SURPLUS * risk.tail.mass)
