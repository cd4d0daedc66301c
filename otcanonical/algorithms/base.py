"""What all robust algorithms share."""

import copy
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Self, TypeVar

import openturns as ot

from otcanonical.algorithms.controls import Controls, both_limits
from otcanonical.algorithms.other_solvers import run_solver
from otcanonical.algorithms.question import Question
from otcanonical.algorithms.result import RobustResult
from otcanonical.algorithms.setting import METHODS, Setting
from otcanonical.algorithms.solver import CanonicalSolver
from otcanonical.algorithms.unmet import starts_for
from otcanonical.arrays import JSON
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import AnyFunction, Operator, Solver, Stated
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.output_facts import Fact, moment_fact, probability_fact, with_fact
from otcanonical.diagnostics import catalogue
from otcanonical.problem.constraints import NoneFound
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import Limits
from otcanonical.problem.population import Population
from otcanonical.runnable import Runnable
from otcanonical.search.run import Run, WarmStart
from otcanonical.search.settings import Settings
from otcanonical.search.solve import Options, Task, solve
from otcanonical.surrogate import hidden
from otcanonical.surrogate.model_band import band_of

Result = TypeVar("Result", bound=RobustResult)


class RobustAlgorithm(Controls, Runnable[Result]):
    """An optimisation over every admissible distribution."""

    _setting: Setting
    #: What a study file calls this kind of analysis.
    _kind: str

    def __init__(self, model: AnyFunction, inputs: AdmissibleSet) -> None:
        self._minimise = False
        self._adopt(model, inputs)
        #: The user's own object, to see if it is changed afterwards.
        self._given = inputs
        self._solver: Solver = CanonicalSolver()
        self._hints: list[Population] = []

    def getModel(self) -> ot.Function:
        """The model.

        Returns
        -------
        ot.Function
            The function given, as an OpenTURNS one.
        """
        return ot.Function(self._setting.function)

    def getAdmissibleSet(self) -> AdmissibleSet:
        """The inputs.

        Returns
        -------
        AdmissibleSet
            A copy made when the algorithm was built. Inputs with no name have taken the model's.
        """
        return self._inputs

    def setMinimization(self, minimization: bool) -> None:
        """Choose between the greatest value and the least.

        Parameters
        ----------
        minimization : bool
            True seeks the least; the default is the greatest. An envelope seeks both, and True only makes the upper CDF
            its result's default side.
        """
        self._minimise = bool(minimization)

    def isMinimization(self) -> bool:
        """The direction of the search.

        Returns
        -------
        bool
            Whether the least value is sought.
        """
        return self._minimise

    def setSolver(self, solver: Solver) -> None:
        """Replace the search.

        Parameters
        ----------
        solver : CanonicalSolver or OpenTURNS solver
            A `CanonicalSolver`'s limits apply beside the algorithm's, and its seed and executor if the algorithm was
            given none. Any other solver explores the unit cube, so the inputs need a canonical parameter and the output
            no constraint.
        """
        if not isinstance(solver, (ot.OptimizationAlgorithm, ot.OptimizationAlgorithmImplementation)):
            raise ValueError(f"the solver must be an OpenTURNS optimisation algorithm, not {type(solver).__name__}")
        if not isinstance(solver, CanonicalSolver):
            self._setting.parameter_dimension()
        self._solver = solver

    def addOutputMoment(self, order: int, value: Stated) -> None:
        """Admit only the distributions under which a raw moment of the output has a value.

        An algorithm takes at most 4 constraints on the output, each on another quantity.

        Parameters
        ----------
        order : int
            From 1 to 4. Order 2 is E[output²], not the variance.
        value : float or pair
            The moment, or its interval (low, high).
        """
        self._add(moment_fact(order, value, self._setting.facts))

    def addOutputProbability(self, operator: Operator, threshold: float, value: Stated) -> None:
        """Admit only the distributions under which the event ``output operator threshold`` has a probability.

        It counts among the 4 constraints that `addOutputMoment` allows.

        Parameters
        ----------
        operator : str or ot.ComparisonOperator
            One of "<", "<=", ">" and ">=", or `ot.Less()`, `ot.LessOrEqual()`, `ot.Greater()` or `ot.GreaterOrEqual()`.
        threshold : float
            A finite value of the output.
        value : float or pair
            The probability, or its interval (low, high), within [0, 1].
        """
        self._add(probability_fact(operator, threshold, value))

    def _add(self, fact: Fact) -> None:
        if self._setting.problem.coupled:
            raise ValueError(
                "constraints on the output do not go with a known continuous input in a dependent group; leave them "
                "out, which is safe, or state that input by its moments"
            )
        setting = copy.copy(self._setting)
        setting.facts = with_fact(setting.facts, fact)
        if not isinstance(self._solver, CanonicalSolver):
            setting.parameter_dimension()
        self._setting = setting

    def setSearchMethod(self, method: str) -> None:
        """Choose how the output's law is computed.

        Parameters
        ----------
        method : {"auto", "grid", "sample"}
            "grid" is exact, and "sample" gives a confidence interval. The default, "auto", samples if an input is known
            and continuous, unimodal or contaminated, past 200,000 cells, or if the limits allow only a few grids.
        """
        if method not in METHODS:
            raise ValueError(f"the search method must be one of {', '.join(METHODS)}, not {method!r}")
        self._setting = copy.copy(self._setting)
        self._setting.method = method

    def getSolver(self) -> Solver:
        """The solver.

        Returns
        -------
        CanonicalSolver or OpenTURNS solver
            The algorithm's own, not a copy, so its setters act on the next run. By default a `CanonicalSolver`.
        """
        return self._solver

    def _execute(self, with_errors: bool = True) -> None:
        self._search(with_errors)

    def _search(self, with_errors: bool, edge_settings: Settings | None = None) -> None:
        """One search, which sets the result. On a surrogate, `edge_settings` are for the outer edge of its band."""
        seed = self._options().seed
        grid = self._setting.timed_grid(self._all_limits(), seed, self._estimates())
        with hidden.watching(self._setting.function) as sightings:
            try:
                self._result, run = self._conclude(grid, self._hints)
            except NoneFound:
                self._result, run = self._conclude(grid, starts_for(self._setting.facts, grid, seed))
        self._result._question = self._question()
        self._result._note_facts(self._setting.facts, run)
        if any(_stated_groups(one) != _stated_groups(self._setting.inputs) for one in (self._given, self._inputs)):
            self._result._diagnostics.append(catalogue.LATE_DEPENDENCE())
        band = band_of(self._setting.function)
        if band.hides_a_surrogate() if band else sightings:
            self._result._note_hidden_surrogate()
        if band and with_errors:
            self._result._account_for(band, run, edge_settings)
        run.finish()

    def _question(self) -> Question:
        output = self._setting.function.getOutputDescription()[0]
        return Question(self._kind, self._question_settings(), self._minimise, output)

    def _question_settings(self) -> JSON:
        """The values of its kind's own keys in a study file."""
        return {}

    def _all_limits(self) -> Limits:
        if isinstance(self._solver, CanonicalSolver):
            return both_limits(self._limits, self._solver._limits)
        return self._limits

    def _options(self) -> Options:
        """The default solver's seed and executor apply if the algorithm was given none."""
        if not isinstance(self._solver, CanonicalSolver):
            return Options(seed=self.getSeed(), executor=self._executor)
        seed = self._solver.getSeed() if self._seed is None else self._seed
        return Options(self._solver._settings, seed, self._executor or self._solver._executor)

    def _expected_calls(self) -> float:
        return min(self._solver._settings.expected_calls(self._setting.grid(Limits())), self._limits.calls)

    def _variant(self, model: AnyFunction | None = None, inputs: AdmissibleSet | None = None) -> Self:
        """A copy of this algorithm, perhaps for another model or other inputs."""
        other = copy.copy(self)
        other._adopt(self._setting.function if model is None else model, inputs or self._inputs)
        other._setting.facts = self._setting.facts
        other._given = self._given if inputs is None else other._inputs
        other._setting.method, other._executor, other._result = self._setting.method, self._executor, None
        return other

    def _rescaled(self, inputs: AdmissibleSet) -> Self:
        """A copy for other inputs, that keeps nothing which its model has learnt from the present ones."""
        return self._variant(inputs=inputs)

    def _adopt(self, model: AnyFunction, inputs: AdmissibleSet) -> None:
        self._setting = Setting(model, inputs)
        self._inputs, self._setting.inputs = copy.copy(self._setting.inputs), self._prepare(self._setting.inputs)

    def _prepare(self, inputs: AdmissibleSet) -> AdmissibleSet:
        """The inputs as this algorithm's search needs them."""
        return inputs

    def _estimates(self) -> int:
        """How many values a run gives."""
        return 1

    @abstractmethod
    def _conclude(self, grid: Integrator, warm_start: Sequence[Population]) -> tuple[Result, Run]:
        """Pursue this algorithm's risks, and gather the result."""

    def _solve(self, task: Task, warm_start: WarmStart, share: float = 1.0) -> Run:
        options = replace(self._options(), share=share)
        if isinstance(self._solver, CanonicalSolver):
            if not isinstance(warm_start, Run):
                warm_start = [*warm_start, *self._solver._warm_start(self._setting)]
            return solve(task, options, warm_start)
        run = Run.starting(task.grid, options.seed, warm_start, options.executor)
        for done, risk in enumerate(task.risks, 1):
            run.attempt(task.risks, partial(run_solver, self._solver, run, self._setting, risk))
            run.budget.report(share * done / len(task.risks))
        return run

    def __repr__(self) -> str:
        return f"{type(self).__name__}({'minimum' if self._minimise else 'maximum'} over {self._setting.inputs!r})"


def _stated_groups(inputs: AdmissibleSet) -> list[object]:
    return [(group.block.inputs, group.correlations) for group in Inputs(inputs).groups]
