"""Short searches of problems that differ little from one that has been solved."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any, TypeAlias

from otcanonical.algorithms.solver import CanonicalSolver
from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.problem.model import Limits
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.sample import LEAST_CALLS
from otcanonical.search.carrying import carried
from otcanonical.search.settings import NEARBY, NEARBY_WITHIN_CALLS

OneValue: TypeAlias = ValueAlgorithm[Any]

#: However few calls a search on a grid is allowed, it gets the first for a survey, and the second number of grids.
SURVEY_CALLS, GRIDS = 2000, 10


def search_nearby(
    algorithm: OneValue,
    inputs: AdmissibleSet,
    guesses: Sequence[Population],
    spread: float,
    calls: float = inf,
    with_errors: bool = False,
) -> ValueResult:
    """The algorithm's result on other inputs, from guesses that need not be admissible. `spread` is the output's."""
    search, options = algorithm._variant(inputs=inputs), algorithm._options()
    search._solver, search._seed, search._executor = CanonicalSolver(), options.seed, options.executor
    limits = replace(algorithm._all_limits(), progress=None)
    grid = search._setting.grid(Limits(), options.seed)
    search._hints = [carried(grid, search._risk_on(grid), guess, spread) for guess in guesses]
    least: float = SURVEY_CALLS + GRIDS * grid.cells if grid.is_exact else LEAST_CALLS
    # A copula is sought afresh, so it takes all the calls that it ever does.
    least = inf if grid.problem.coupled else least
    allowed = max(calls, least)
    search._solver._settings = NEARBY if allowed == inf else NEARBY_WITHIN_CALLS
    search._limits = replace(limits, calls=min(limits.calls, allowed))
    search._search(with_errors)
    result: ValueResult = search.getResult()
    result._calls += grid.model.budget.calls
    return result
