"""The paper's formulation: a risk as a function on the unit cube, and its optimisation problem."""

import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import openturns as ot

from otcanonical.algorithms.setting import Setting
from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import AnyFunction
from otcanonical.classes.inputs import Inputs
from otcanonical.models.array_function import ArrayFunction, unwrap
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import Probability
from otcanonical.problem.model import Limits


class RiskFunction(ArrayFunction):
    """The risk under the distribution that a parameter gives."""

    def __init__(self, setting: Setting, risk: Functional) -> None:
        if not setting.parameter_dimension():
            raise ValueError("every input is known, so there is no parameter to optimise")
        super().__init__(setting.inputs.getParameterDimension())
        self._setting, self._risk = setting, risk
        setting.grid(Limits())  # Refuses a grid that is too large.

    def _evaluate(self, points: Array) -> Array:
        return self._setting.values(self._setting.grid(Limits()), self._risk, points)


class Objective(RiskFunction):
    """The same, with points clipped to the cube, which some solvers step out of."""

    def _evaluate(self, points: Array) -> Array:
        return super()._evaluate(np.clip(points, 0.0, 1.0))


class ProbabilityOfFailureFunction(RiskFunction):
    """P(model ≤ threshold) as a function of the parameter of `AdmissibleSet.buildDistribution`.

    This is the objective of Algorithms 1 and 2 in Stenger, Gamboa, Keller and Iooss (arXiv:1811.12788). It is exact,
    unless an input is known and continuous, unimodal or contaminated: it is then sampled.

    Parameters
    ----------
    model : OpenTURNS function
        It has one output, which must be finite everywhere within the bounds.
    inputs : AdmissibleSet
        It must have a canonical parameter, and an input that is not known.
    threshold : float
        A finite value of the output.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> function = otc.ProbabilityOfFailureFunction(ot.SymbolicFunction("x", "x"), inputs, 4.0)
    >>> print(function([1.0, 0.0]))
    [0.9]
    """

    def __init__(self, model: AnyFunction, inputs: AdmissibleSet, threshold: float) -> None:
        threshold = checks.finite_number(threshold, "the threshold")
        setting = Setting(model, inputs)
        # The paper's objective is exact wherever it can be.
        setting.method = "sample" if any(one.spread for one in Inputs(inputs).sets) else "grid"
        super().__init__(setting, Probability(threshold, above=False, strict=False, minimise=True))
        self.setOutputDescription(["probability"])


class CanonicalProblem(ot.OptimizationProblem):
    """The search for a worst case, as a problem on the unit cube that any OpenTURNS solver takes.

    It is an `ot.OptimizationProblem` whose objective and domain are fixed. `setMinimization` works, but `setBounds`,
    `setObjective`, `setEqualityConstraint`, `setInequalityConstraint`, `setLevelFunction`, `setLevelValue`,
    `setResidualFunction` and `setVariablesType` refuse. To use those, copy it with ``ot.OptimizationProblem(problem)``.

    Parameters
    ----------
    source : robust algorithm or ProbabilityOfFailureFunction
        An algorithm gives its risk measure and direction. It must have one value, inputs with a canonical parameter,
        and no constraint on the output. The function is minimised, which gives the lowest CDF.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> problem = otc.CanonicalProblem(otc.RobustQuantileAlgorithm(ot.SymbolicFunction("x", "x"), inputs, 0.95))
    >>> problem.getDimension(), problem.isMinimization()
    (2, False)
    """

    def __init__(self, source: Any) -> None:
        source = unwrap(source) if isinstance(source, ot.Function) else source
        if not (hasattr(source, "_setting") and hasattr(source, "_risk")):
            raise ValueError("a CanonicalProblem takes a ProbabilityOfFailureFunction or an algorithm with one value")
        risk = source._risk if isinstance(source, RiskFunction) else source._risk_on(None)
        self._objective = Objective(source._setting, risk)
        super().__init__(ot.Function(self._objective))
        super().setBounds(ot.Interval(self.getDimension()))
        self.setMinimization(source._risk.minimise)

    def getAdmissibleSet(self) -> AdmissibleSet:
        """The inputs, as the problem's parameter reads them.

        Returns
        -------
        AdmissibleSet
            Its `buildDistribution` turns a solver's optimal point into a distribution.
        """
        return self._objective._setting.inputs

    def _directed_risk(self) -> Functional:
        return replace(self._objective._risk, minimise=self.isMinimization())  # type: ignore[type-var]

    def _refuse(self, *arguments: Any) -> None:
        """Refuse with a `ValueError`. To change the problem, copy it with ``ot.OptimizationProblem(problem)``.

        Parameters
        ----------
        *arguments
            Ignored.
        """
        raise ValueError("a CanonicalProblem's objective and domain are fixed; change ot.OptimizationProblem(problem)")

    setBounds = setObjective = setEqualityConstraint = setInequalityConstraint = _refuse
    setLevelFunction = setLevelValue = setResidualFunction = setVariablesType = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        """OpenTURNS' own pickling would drop the Python side. A subclass's constructor is not called again."""
        objective = Objective(self._objective._setting, self._directed_risk())
        return _blank, (type(self), objective), python_state(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        restore_state(self, state)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """The objective never changes, so copies share it."""
        _, arguments, state = self.__reduce__()
        memo[id(self._objective)] = self._objective
        memo[id(self)] = other = _blank(*arguments)
        other.__setstate__(copy.deepcopy(state, memo))
        return other

    def __copy__(self) -> Self:
        _, arguments, state = self.__reduce__()
        other = _blank(*arguments)
        other.__setstate__(state)
        return other


def _blank(kind: type[CanonicalProblem], objective: Objective) -> Any:
    problem = kind.__new__(kind)
    CanonicalProblem.__init__(problem, objective)
    return problem


def python_state(thing: Any) -> dict[str, Any]:
    """The attributes of a Python subclass of an OpenTURNS class, with its name in place of the C++ object."""
    return vars(thing) | {"this": thing.getName()}


def restore_state(thing: Any, state: dict[str, Any]) -> None:
    """The inverse of `python_state`."""
    thing.setName(state["this"])
    for name in state.keys() - {"this"}:
        setattr(thing, name, state[name])
