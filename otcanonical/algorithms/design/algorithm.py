"""The robust design: choose against the worst cases known so far, search for worse ones, and repeat."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.bound import BOUNDED, GuaranteedBoundAlgorithm
from otcanonical.algorithms.controls import Controls
from otcanonical.algorithms.design.choice import Standing, best_design
from otcanonical.algorithms.design.demand import Demand
from otcanonical.algorithms.design.result import Checked, RobustDesignResult
from otcanonical.algorithms.design.statement import read_cost, read_demands, require_supported
from otcanonical.algorithms.design.variables import Ranges, Variables
from otcanonical.algorithms.grounds import Unprovable
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import Array
from otcanonical.assessment.verdict import PROOF, UNDECIDED
from otcanonical.classes.arguments import AnyFunction
from otcanonical.models import calling
from otcanonical.problem.model import Budget, Stop
from otcanonical.runnable import Runnable
from otcanonical.search.run import CONVERGED, ITERATIONS

#: A smooth problem settles in three or four steps. If one has not after the first number, its worst cases do not carry
#: over from one design to the next, as when the output jumps. Every design that is tried then gets a search.
USUAL_STEPS, MOST_STEPS = 8, 14
#: With one variable, each worst case is searched at this many values, for the plot.
CURVE_POINTS = 13
#: The calls that the proof of one requirement may take: about two seconds of work.
PROOF_CALLS = 300_000


class RobustDesignAlgorithm(Controls, Runnable[RobustDesignResult]):
    """The cheapest design whose worst cases meet every requirement, or the design whose worst case is best.

    A design is a value for each of some fixed inputs. A run gives a `RobustDesignResult`. It works on copies of the
    algorithms, with this object's seed and executor if they were set. Their own limits apply to each search. This
    object's limits and stop callback act between steps, and the design reached is still checked in full.

    Parameters
    ----------
    cost : OpenTURNS function or robust algorithm
        A function of the design variables alone, in their order, is made least. An algorithm's worst case is made as
        mild as it can be: a greatest value is made least, and a least value greatest.
    requirements : sequence of (algorithm, limit)
        At most 20. A greatest value must not exceed its limit, and a least value must not fall below it. No algorithm
        may be an envelope or a Sobol' index, or have constraints on the output.
    variables : dict
        ``{name or index: (lower, upper)}``, for at most 10 inputs that are plain numbers in every algorithm's
        admissible set. Those numbers are only the first design that is tried.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass.FromMeanAndStandardDeviation(-10, 10, 0, 1), 0.0])
    >>> excess = ot.SymbolicFunction(["load", "strength"], ["load - strength"])
    >>> failure = otc.RobustProbabilityAlgorithm(excess, inputs, ">", 0.0)
    >>> cost = ot.SymbolicFunction("strength", "strength")
    >>> design = otc.RobustDesignAlgorithm(cost, [(failure, 0.1)], {"strength": (0, 8)})
    >>> design.run()
    >>> round(design.getResult().getOptimalPoint()[0], 2)
    3.0
    """

    def __init__(
        self,
        cost: AnyFunction | RobustAlgorithm[Any],
        requirements: Sequence[tuple[RobustAlgorithm[Any], float]],
        variables: Ranges,
    ) -> None:
        self._asked = read_demands(cost, requirements)
        self._variables = Variables.read(variables, {own.label: own.algorithm._inputs for own in self._asked})
        self._cost = read_cost(cost, self._variables)
        #: Whether a limit on the basis "proof" gets a short proof. A study makes its own, with the user's budget.
        self._proves = True

    def _execute(self) -> None:
        for _, algorithm, _ in self._asked:
            algorithm._setting.grid(algorithm._all_limits())  # It refuses a grid that is too large, before any work.
        budget, demands = Budget(self._limits), self._demands(with_errors=True)
        design, results, stop_reason = self._settled(demands, budget, is_checked=True)
        checks = []
        for asked, demand, result in zip(self._asked, demands, results, strict=True):
            budget.calls += self._prove(demand, design, result)
            checks.append(Checked(asked.label, result, asked.limit, self._curve(demand, design, result, stop_reason)))
        calls = budget.calls + sum(demand.calls for demand in demands)
        self._result = RobustDesignResult(self._variables, design, self._cost_at(design), checks, stop_reason, calls)
        budget.report(1.0)

    def _variant(self) -> Self:
        other = copy.copy(self)
        other._asked, other._executor, other._result = list(self._asked), self._executor, None
        return other

    def _demands(self, with_errors: bool) -> list[Demand]:
        demands = []
        for label, given, limit in self._asked:
            algorithm = require_supported(given, label)._variant()  # It may have been changed since it was given.
            algorithm._seed = given._seed if self._seed is None else self._seed
            algorithm._executor = self._executor or given._executor
            algorithm._limits = replace(given._limits, progress=None)
            demands.append(Demand(algorithm, limit, self._variables, with_errors))
        return demands

    def _settled(self, demands: list[Demand], budget: Budget, is_checked: bool) -> tuple[Array, list[ValueResult], str]:
        """The design, each demand's check if it `is_checked`, and why the steps ended."""
        design, stop_reason = self._variables.start, ITERATIONS
        budget.has_result = True

        def heed() -> None:
            budget.check(sum(demand.calls for demand in demands))

        for step in range(MOST_STEPS):
            has_learnt = [demand.learn(design) for demand in demands]
            if not any(has_learnt):
                if not is_checked:
                    return design, [], CONVERGED
                results = [demand.check(design) for demand in demands]
                checks = zip(demands, results, strict=True)
                short = [(demand, result) for demand, result in checks if demand.shortfall(result) >= 0]
                if not short or not any(demand.may_pass(design) for demand, _ in short):
                    return design, results, CONVERGED
                for demand, result in short:
                    demand.correct(design, result)
            budget.report(0.9 * (step + 1) / (step + 3))
            try:
                design = self._chosen(demands, design, heed, searches_each=step >= USUAL_STEPS)
                heed()
            except Stop as stop:
                stop_reason = str(stop)
                break
        return design, [demand.check(design) for demand in demands if is_checked], stop_reason

    def _chosen(self, demands: list[Demand], incumbent: Array, heed: Callable[[], None], searches_each: bool) -> Array:
        """The best design for the known worst cases or, if it `searches_each`, for a search at each design."""
        variables = self._variables

        def entries(demand: Demand, design: Array) -> Array:
            if not searches_each:
                return demand.standing(design)
            heed()
            demand.learn(design)
            return demand.standing(design).max(keepdims=True)

        def standing(design: Array) -> Standing:
            excesses = [entries(demand, design) for demand in demands if demand.limit is not None]
            cost = self._cost_at(design)
            costs = entries(demands[-1], design) if cost is None else np.array([cost])
            return Standing(costs, np.concatenate([np.empty(0), *excesses]))

        shares = best_design(lambda own: standing(variables.design(own)), variables.shares(incumbent), self.getSeed())
        design = variables.design(shares)
        for k in range(design.size):
            design = min(variables.roundings(design, k), key=lambda rounded: standing(rounded).rank)
        return design

    def _cost_at(self, design: Array) -> float | None:
        """None if the cost is a worst case."""
        if self._cost is None:
            return None
        return float(calling.Checked(self._cost, self._variables.names)(design[None])[0])

    def _prove(self, demand: Demand, design: Array, result: ValueResult) -> int:
        """Give a result that lacks only a proof whatever a short one shows. Returns the calls that it took."""
        algorithm, limit = demand.at(design), demand.limit
        if limit is None or not (self._proves and isinstance(algorithm, BOUNDED)):
            return 0
        if result.getVerdictBasis() != PROOF or result._verdict(limit).word != UNDECIDED:
            return 0
        try:
            bound = GuaranteedBoundAlgorithm(algorithm)
            bound.setLimit(limit)
            bound.setMaximumCallsNumber(PROOF_CALLS)
            bound._execute(result)
        except Unprovable:
            return 0
        bound.getResult()._hand_over()
        return bound.getResult().getCallsNumber()

    def _curve(self, demand: Demand, design: Array, result: ValueResult, stop_reason: str) -> Array | None:
        """With one variable: some of its values and the worst case at each, of shape (points, 2)."""
        if design.size > 1 or stop_reason not in (CONVERGED, ITERATIONS):
            return None
        designs = np.linspace(self._variables.lower, self._variables.upper, CURVE_POINTS)
        points = {float(other[0]): demand.glance(other)._value for other in designs}
        return np.array(sorted((points | {float(design[0]): result._value}).items()))
