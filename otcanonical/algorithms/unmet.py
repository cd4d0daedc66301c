"""When the first phase finds no distribution that meets the constraints on the output: a second try, or the reason."""

from collections.abc import Sequence
from dataclasses import replace

from otcanonical.classes.output_facts import Fact
from otcanonical.problem.constraints import NoneFound
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import INTERRUPT
from otcanonical.problem.population import Population
from otcanonical.search.run import Run
from otcanonical.search.solve import Options, Task, solve


def starts_for(facts: Sequence[Fact], grid: Integrator, seed: int) -> list[Population]:
    """Measures that meet the facts. Each fact in turn is taken to both ends of its range, under those before it."""
    starts: list[Population] = []
    for count, fact in enumerate(facts):
        ends: list[Functional] = [replace(fact.constraint.functional, minimise=way) for way in (True, False)]
        run = solve(Task(grid.with_constraints(grid.problem.constraints[:count]), ends), Options(seed=seed), starts)
        if run.stop_reason == INTERRUPT:
            raise KeyboardInterrupt
        extremes = [run.records.best[end] for end in ends]
        low, high = (float(end.value(found.law)[0]) + fact.offset for end, found in zip(ends, extremes, strict=True))
        run = Run(grid.with_constraints(grid.problem.constraints[: count + 1]), seed, [one.measure for one in extremes])
        try:
            run.attempt(ends, lambda: None)
        except NoneFound:
            given = " and ".join(["the inputs' classes", *map(str, facts[:count])])
            raise NoneFound(
                f"the search found no distribution with {fact}. Given {given}, the values that it found range over "
                f"[{low:.7g}, {high:.7g}]. That does not prove that none exists: check the constraint and its units, "
                "or give an interval that reaches inside that range"
            ) from None
        starts = [found.measure for found in run.records.best.values()]
    return starts
