"""The default search, as an OpenTURNS solver."""

import copy
from dataclasses import replace
from typing import Any, Self

import openturns as ot

from otcanonical.algorithms.controls import Controls
from otcanonical.algorithms.problem import CanonicalProblem, python_state, restore_state
from otcanonical.algorithms.setting import Setting
from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.arguments import Numbers
from otcanonical.classes.inputs import Inputs
from otcanonical.problem.model import CALLBACK, CALLS, INTERRUPT, TIME
from otcanonical.problem.population import Population
from otcanonical.search.run import CONVERGED, ITERATIONS
from otcanonical.search.settings import Settings
from otcanonical.search.solve import Options, Task, solve

#: All the starts of a round are held at once. More rounds, or more seeds, give more starts in all.
MAXIMUM_STARTS = 10_000
_STATUS = {
    CONVERGED: ot.OptimizationResult.SUCCESS,
    ITERATIONS: ot.OptimizationResult.MAXIMUMCALLS,
    CALLS: ot.OptimizationResult.MAXIMUMCALLS,
    TIME: ot.OptimizationResult.TIMEOUT,
    CALLBACK: ot.OptimizationResult.INTERRUPTION,
    INTERRUPT: ot.OptimizationResult.INTERRUPTION,
}


class CanonicalSolver(Controls, ot.OptimizationAlgorithmImplementation):
    """The default search, as an OpenTURNS solver for a `CanonicalProblem`.

    Call `run` on this object: wrapped in `ot.OptimizationAlgorithm`, it loses its Python side. Calls are points given
    to the model, and an iteration is a round of starts. It has no error tolerance, so `setMaximumAbsoluteError`,
    `setMaximumRelativeError`, `setMaximumResidualError` and `setMaximumConstraintError` refuse.

    Parameters
    ----------
    problem : CanonicalProblem, optional
        None is needed if the solver is for an algorithm's `setSolver`.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> function = otc.ProbabilityOfFailureFunction(ot.SymbolicFunction("x", "x"), inputs, 4.0)
    >>> solver = otc.CanonicalSolver(otc.CanonicalProblem(function))
    >>> solver.run()
    >>> print(solver.getResult().getOptimalValue())
    [0.75]
    """

    def __init__(self, problem: CanonicalProblem | None = None) -> None:
        ot.OptimizationAlgorithmImplementation.__init__(self)
        self._problem: CanonicalProblem | None = None
        self._result: ot.OptimizationResult | None = None
        self._starts: Array | None = None
        self._settings = Settings()
        self._check_status = False
        if problem is not None:
            self.setProblem(problem)

    def setProblem(self, problem: CanonicalProblem) -> None:
        """Set the problem.

        Parameters
        ----------
        problem : CanonicalProblem
            Any other kind is refused.
        """
        if not isinstance(problem, CanonicalProblem):
            raise ValueError(f"CanonicalSolver solves a CanonicalProblem only, not {type(problem).__name__}")
        self._problem = problem

    def getProblem(self) -> CanonicalProblem:
        """The problem.

        Returns
        -------
        CanonicalProblem
            The one that was set.

        Raises
        ------
        ValueError
            If none was.
        """
        if self._problem is None:
            raise ValueError("the solver has no problem yet; call setProblem")
        return self._problem

    def setStartsNumber(self, startsNumber: int) -> None:
        """Set the starts in each round.

        Parameters
        ----------
        startsNumber : int
            From 1 to 10,000. By default the search chooses, from 3 to 24. It takes 24 for one value on a small grid,
            and fewer on a large grid, on a sample or for an envelope.
        """
        starts = checks.whole_number(startsNumber, "the number of starts", 1, MAXIMUM_STARTS)
        self._settings = replace(self._settings, starts=starts)

    def setMaximumIterationNumber(self, maximumIterationNumber: int) -> None:
        """Limit the rounds of starts.

        Parameters
        ----------
        maximumIterationNumber : int
            At least 1.
        """
        rounds = checks.whole_number(maximumIterationNumber, "the number of iterations", 1)
        self._settings = replace(self._settings, rounds=rounds)

    def getMaximumIterationNumber(self) -> int:
        """The limit on the rounds of starts.

        Returns
        -------
        int
            30 by default.
        """
        return self._settings.rounds

    def setStartingPoint(self, startingPoint: Numbers) -> None:
        """Give a parameter that the result will be at least as good as, and that later starts build on.

        Parameters
        ----------
        startingPoint : sequence of float
            A point of the problem's unit cube. It replaces any starting sample.
        """
        self.setStartingSample([startingPoint])

    def getStartingPoint(self) -> ot.Point:
        """The first starting parameter.

        Returns
        -------
        ot.Point
            Empty if none was given.
        """
        return ot.Point() if self._starts is None else ot.Point(self._starts[0])

    def setStartingSample(self, startingSample: Numbers) -> None:
        """Give several starting parameters, each used as `setStartingPoint` says.

        Parameters
        ----------
        startingSample : ot.Sample or array
            One row for each point of the problem's unit cube. They replace any given before.
        """
        rows = checks.float_array(startingSample, "the starting parameters")
        self._starts = checks.unit_parameters(rows, rows.shape[-1] if rows.ndim else 1)

    def getStartingSample(self) -> ot.Sample:
        """The starting parameters.

        Returns
        -------
        ot.Sample
            One row for each. Empty if none was given.
        """
        return ot.Sample() if self._starts is None else ot.Sample(self._starts)

    def setCheckStatus(self, checkStatus: bool) -> None:
        """Choose whether `run` raises a `RuntimeError` when it stops early. The result is kept either way.

        Parameters
        ----------
        checkStatus : bool
            False by default.
        """
        self._check_status = bool(checkStatus)

    def getCheckStatus(self) -> bool:
        """Whether `run` raises when it stops early.

        Returns
        -------
        bool
            False by default.
        """
        return self._check_status

    def _refuse_tolerance(self, value: float) -> None:
        """Refuse with a `ValueError`: this solver has no error tolerance. Set its starts, iterations, calls or time.

        Parameters
        ----------
        value : float
            Ignored.
        """
        raise ValueError("CanonicalSolver has no error tolerance; set its starts, iterations, calls or time")

    setMaximumAbsoluteError = setMaximumRelativeError = _refuse_tolerance
    setMaximumResidualError = setMaximumConstraintError = _refuse_tolerance

    def run(self) -> None:
        """Search. After Ctrl-C, the best result so far is kept and the interrupt is passed on."""
        problem = self.getProblem()
        setting, risk = problem._objective._setting, problem._directed_risk()
        task = Task(setting.timed_grid(self._limits, self.getSeed()), [risk])
        run = solve(task, Options(self._settings, self.getSeed(), self._executor), self._warm_start(setting))
        outcome = run.outcome(risk)
        result = ot.OptimizationResult(problem)
        result.setOptimalPoint(ot.Point(Inputs(setting.inputs).parameter(*outcome.measure.first())))
        result.setOptimalValue([outcome.value])
        result.setCallsNumber(run.budget.calls)
        result.setIterationNumber(run.rounds)
        result.setTimeDuration(run.budget.seconds)
        result.setStatus(_STATUS[run.stop_reason])
        result.setStatusMessage(f"{run.stop_reason}; the value is attained, so the true optimum may be more extreme")
        self.setResult(result)
        run.finish()
        if self._check_status and run.stop_reason != CONVERGED:
            raise RuntimeError(f"the search stopped early: {run.stop_reason}")

    def setResult(self, result: ot.OptimizationResult) -> None:
        """Set the result, as `run` does.

        Parameters
        ----------
        result : ot.OptimizationResult
            What `getResult` will give.
        """
        self._result = result

    def getResult(self) -> ot.OptimizationResult:
        """The result of the last run.

        Returns
        -------
        ot.OptimizationResult
            The best parameter found, its value and why the search ended. The true optimum may be more extreme. Unlike
            an algorithm's result, it has no warnings, and no sampling or surrogate interval.

        Raises
        ------
        ValueError
            If no run has left a result.
        """
        if self._result is None:
            raise ValueError("there is no result yet; call run first")
        return self._result

    def _warm_start(self, setting: Setting) -> list[Population]:
        if self._starts is None:
            return []
        setting.parameter_dimension()
        starts = Population(*Inputs(setting.inputs).measures(self._starts))
        return [starts.take([member]) for member in range(len(starts))]

    def __reduce__(self) -> tuple[Any, ...]:
        """OpenTURNS' own pickling would drop the Python side. A subclass's constructor is not called again."""
        return _blank, (type(self),), python_state(self) | {"_executor": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore_state(self, state)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        memo[id(self)] = other = _blank(type(self))
        other.__setstate__(copy.deepcopy(self.__reduce__()[2], memo))
        return other

    def __repr__(self) -> str:
        return f"CanonicalSolver(seed={self.getSeed()}, rounds={self._settings.rounds}, starts={self._settings.starts})"

    __str__ = __repr__


def _blank(kind: type[CanonicalSolver]) -> Any:
    solver = kind.__new__(kind)
    CanonicalSolver.__init__(solver)
    return solver
