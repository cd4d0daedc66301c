"""The algorithms that optimise one risk, and so can give a verdict."""

import copy
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Self, TypeVar

import numpy as np

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.repeats import most_extreme
from otcanonical.algorithms.solver import CanonicalSolver
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import JSON
from otcanonical.assessment.verdict import BASES, PROOF, SEARCH
from otcanonical.classes import checks
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import AnyFunction
from otcanonical.classes.inputs import Inputs
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import CALLS, INTERRUPT, TIME, Budget
from otcanonical.problem.population import Population
from otcanonical.search.run import Run
from otcanonical.search.settings import Settings
from otcanonical.search.solve import Task

Result = TypeVar("Result", bound=ValueResult)
#: The independent searches of the basis "search". Two that both end short may well agree; three seldom do.
SEARCHES = 3


class ValueAlgorithm(RobustAlgorithm[Result]):
    """An algorithm that optimises one risk."""

    _result_class: type[Result]
    _basis = PROOF

    def setVerdictBasis(self, basis: str) -> None:
        """Choose the evidence on which the next run's result may say that a limit is met.

        Parameters
        ----------
        basis : {"proof", "search"}
            The default, "proof", needs `GuaranteedBoundAlgorithm`. With "search", a run makes three independent
            searches, within its limits, and a limit can be *met by search*: see :doc:`/verdicts`.
        """
        if basis not in BASES:
            raise ValueError(f"the basis of a verdict must be {' or '.join(BASES)}, not {basis!r}")
        self._basis = basis

    def getVerdictBasis(self) -> str:
        """The evidence on which a limit may be met.

        Returns
        -------
        str
            "proof" or "search".
        """
        return self._basis

    def _execute(self, with_errors: bool = True) -> None:
        if self._basis == PROOF or not with_errors:
            self._search(with_errors)
            return
        budget, results, shortage = Budget(self._all_limits()), list[Result](), ""
        try:
            for done, search in enumerate(self._independent_copies()):
                report = partial(_report_search, budget, done)
                search._limits = replace(budget.unspent(), calls=budget.remaining, progress=report)
                try:
                    search._search(with_errors, self._full_settings())
                finally:
                    results += filter(None, [search._result])
                budget.calls += results[-1].getCallsNumber()
                if results[-1].isStoppedEarly() or (done + 1 < SEARCHES and (shortage := _shortage(budget, results))):
                    break
        except KeyboardInterrupt:
            shortage = INTERRUPT
            raise
        finally:
            # After an error of the model, there is no result, as on the other basis.
            if results and (shortage or results[-1].isStoppedEarly() or len(results) == SEARCHES):
                self._result = most_extreme(results, shortage)
        budget.report(1.0)

    def _independent_copies(self) -> Iterator[Self]:
        """The first is the search as it was set. The others have no warm start, and at least the default effort."""
        options = self._options()
        for count in range(SEARCHES):
            search = copy.copy(self)
            search._result = None
            if count:
                search._solver, search._hints, search._executor = CanonicalSolver(), [], options.executor
                search._solver._settings = self._full_settings()
                search._seed = int(np.random.default_rng([options.seed, count]).integers(2**32))
            yield search

    def _full_settings(self) -> Settings:
        starts = self._options().settings.starts or 0
        return Settings(starts=starts if starts > Settings.usual_starts else None)

    def _expected_calls(self) -> float:
        searches = SEARCHES if self._basis == SEARCH else 1
        return min(searches * super()._expected_calls(), self._limits.calls)

    @property
    @abstractmethod
    def _risk(self) -> Functional: ...

    def _risk_on(self, grid: Integrator | None) -> Functional:
        """The risk, with anything that it must learn from the model. A run gives its grid, which counts the calls."""
        return self._risk

    def _prepare(self, inputs: AdmissibleSet) -> AdmissibleSet:
        for _ in range(self._risk.spare_atoms):
            inputs = Inputs(inputs).with_spare_atoms()
        return inputs

    def _conclude(self, grid: Integrator, warm_start: Sequence[Population]) -> tuple[Result, Run]:
        risk = self._risk_on(grid)
        run = self._solve(Task(grid, [risk]), warm_start)
        return self._result_class(self._setting.inputs, run, [run.outcome(risk)]), run


def _report_search(budget: Budget, done: int, percent: float) -> None:
    budget.report((done + percent / 100) / SEARCHES)


def _shortage(budget: Budget, results: Sequence[ValueResult]) -> str:
    """The limit, if any, that leaves too little for a search like the cheapest so far."""
    if budget.remaining < min(result.getCallsNumber() for result in results):
        return CALLS
    return TIME if budget.unspent().seconds < min(result.getTimeDuration() for result in results) else ""


class LevelAlgorithm(ValueAlgorithm[Result]):
    """An algorithm whose risk has a level."""

    def __init__(self, model: AnyFunction, inputs: AdmissibleSet, alpha: float) -> None:
        self.setAlpha(alpha)
        super().__init__(model, inputs)

    def setAlpha(self, alpha: float) -> None:
        """Set the level.

        Parameters
        ----------
        alpha : float
            Strictly between 0 and 1.
        """
        self._alpha = checks.probability_level(alpha, "the level alpha")

    def getAlpha(self) -> float:
        """The level.

        Returns
        -------
        float
            Strictly between 0 and 1.
        """
        return self._alpha

    def _question_settings(self) -> JSON:
        return {"level": self._alpha}
