"""The worst-case probability of passing a threshold."""

from typing import Self

import openturns as ot

from otcanonical.algorithms.events import read_event
from otcanonical.algorithms.probability_result import RobustProbabilityResult
from otcanonical.algorithms.system import RobustSystemAlgorithm
from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.arrays import JSON
from otcanonical.classes import checks
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import AnyFunction, Operator
from otcanonical.classes.output_facts import OPERATORS, operator_symbol
from otcanonical.problem.functionals.tails import Probability


class RobustProbabilityAlgorithm(ValueAlgorithm[RobustProbabilityResult]):
    """The greatest probability of the event ``output operator threshold``, over every admissible distribution.

    A run gives a `RobustProbabilityResult`.

    Parameters
    ----------
    model : OpenTURNS function
        It has one output, which must be finite everywhere within the bounds.
    inputs : AdmissibleSet
        What is known of the model's inputs, in their order.
    operator : str or ot.ComparisonOperator
        One of "<", "<=", ">" and ">=", or `ot.Less()`, `ot.LessOrEqual()`, `ot.Greater()` or `ot.GreaterOrEqual()`.
    threshold : float
        A finite value of the output.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> algo = otc.RobustProbabilityAlgorithm(ot.SymbolicFunction("x", "x"), inputs, ot.GreaterOrEqual(), 4.0)
    >>> algo.run()
    >>> round(algo.getResult().getProbability(), 6)
    0.25
    """

    _kind, _result_class = "probability", RobustProbabilityResult

    def __init__(self, model: AnyFunction, inputs: AdmissibleSet, operator: Operator, threshold: float) -> None:
        self._symbol = operator_symbol(operator)
        self.setThreshold(threshold)
        super().__init__(model, inputs)

    @classmethod
    def FromEvent(
        cls, event: ot.RandomVector, order: int, bounds: ot.Interval | None = None
    ) -> Self | RobustSystemAlgorithm:
        """The algorithm for an OpenTURNS event, with classes from its law by `AdmissibleSet.FromDistribution`.

        Parameters
        ----------
        event : ot.ThresholdEvent, ot.UnionEvent or ot.IntersectionEvent
            It gives the model, the nominal law, the operator and the threshold.
        order : int
            How many moments of each marginal to keep, from 0 to 20.
        bounds : ot.Interval, optional
            The inputs' bounds, needed if the law is unbounded.

        Returns
        -------
        RobustProbabilityAlgorithm or RobustSystemAlgorithm
            The second for a union or an intersection. It has not been run.
        """
        read = read_event(event)
        if not isinstance(read.logic, int):
            return RobustSystemAlgorithm._of(read, order, bounds)
        [(model, operator, threshold)] = read.criteria
        return cls(model, AdmissibleSet.FromDistribution(read.distribution, order, bounds), operator, threshold)

    def getOperator(self) -> ot.ComparisonOperator:
        """The event's comparison.

        Returns
        -------
        ot.ComparisonOperator
            An OpenTURNS operator, even if a symbol was given.
        """
        return ot.ComparisonOperator(OPERATORS[self._symbol]())

    def setThreshold(self, threshold: float) -> None:
        """Set the event's threshold.

        Parameters
        ----------
        threshold : float
            A finite value of the output.
        """
        self._threshold = checks.finite_number(threshold, "the threshold")

    def getThreshold(self) -> float:
        """The event's threshold.

        Returns
        -------
        float
            In the output's unit.
        """
        return self._threshold

    @property
    def _risk(self) -> Probability:
        return Probability(self._threshold, ">" in self._symbol, "=" not in self._symbol, self._minimise)

    def _question_settings(self) -> JSON:
        return {"operator": self._symbol, "threshold": self._threshold}
