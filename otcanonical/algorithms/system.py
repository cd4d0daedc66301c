"""The worst-case probability that a system of criteria fails."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import openturns as ot

from otcanonical.algorithms.events import Event, read_event
from otcanonical.algorithms.probability_result import RobustProbabilityResult
from otcanonical.algorithms.question import Question
from otcanonical.algorithms.setting import require_admissible_set
from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.arrays import JSON, Array
from otcanonical.classes import checks
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import AnyFunction, Operator
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.names import require_same_order
from otcanonical.classes.output_facts import Fact, operator_symbol
from otcanonical.display import Rows
from otcanonical.models.calling import accept_model
from otcanonical.models.system import MOST_CRITERIA, Criterion, Gate, System
from otcanonical.moments.scattering import extreme_atoms
from otcanonical.problem.functionals.tails import Probability
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.search.run import Run

#: The points at which the criteria are scaled. A scale is only kept to a factor of two.
USUAL_POINTS = 32


@dataclass(frozen=True)
class Failure(Probability):
    """The probability that a system's margin reaches 0."""

    def __str__(self) -> str:
        return "P(the system fails)"


class RobustSystemResult(RobustProbabilityResult):
    """The most extreme probability of failure found, with a distribution that attains it.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> model = ot.SymbolicFunction("x", "x")
    >>> algo = otc.RobustSystemAlgorithm([(model, ">=", 4.0), (model, ">=", 20.0)], inputs)
    >>> algo.run()
    >>> print(algo.getResult().getShares())
    [1,0]
    """

    _shares: Sequence[float] = ()
    _criteria: Sequence[str] = ()

    def getShares(self) -> ot.Point:
        """Each criterion's share of the failures, under the extremal distribution.

        Returns
        -------
        ot.Point
            For each criterion, the probability that it holds, given that the system fails. Several may hold at once,
            so the shares may add up to more than 1. They are 0 if the system never fails. Another distribution may be
            as bad, with other shares.
        """
        return ot.Point(list(self._shares))

    def _findings(self) -> Rows:
        shares = (f"{text}: {100 * share:.3g} %" for text, share in zip(self._criteria, self._shares, strict=True))
        return [*super()._findings(), ("Shares of the failures", "; ".join(shares))]

    def _values(self) -> JSON:
        return super()._values() | {"shares": list(self._shares)}


class RobustSystemAlgorithm(ValueAlgorithm[RobustSystemResult]):
    """The greatest probability that enough of several criteria hold at once, over every admissible distribution.

    The criteria may be in different units. Any of their models may be a `KrigingSurrogate`, whose error the result then
    allows for. A run gives a `RobustSystemResult`. It counts a point as one call, however many models are given it.
    Besides those calls, the models are given 32 points to scale them, and the points of the distribution found.

    Parameters
    ----------
    criteria : sequence of (model, operator, threshold)
        From 1 to 20 events ``model(x) operator threshold``, each as for `RobustProbabilityAlgorithm`. Every model takes
        all the inputs.
    inputs : AdmissibleSet
        What is known of the models' inputs, in their order.
    needed : int, default 1
        The system fails when at least this many criteria hold: 1 for a series system, and all for a parallel one.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1]), otc.MomentClass(0, 1e6, [1e5])])
    >>> heat, pressure = (ot.SymbolicFunction(["t", "p"], [name]) for name in ("t", "p"))
    >>> algo = otc.RobustSystemAlgorithm([(heat, ">=", 4.0), (pressure, ">=", 5e5)], inputs)
    >>> algo.run()
    >>> round(algo.getResult().getProbability(), 6)
    0.4
    """

    _kind, _result_class = "system", RobustSystemResult

    def __init__(
        self, criteria: Sequence[tuple[AnyFunction, Operator, float]], inputs: AdmissibleSet, needed: int = 1
    ) -> None:
        require_admissible_set(inputs)
        accepted, names = _accept(criteria, inputs)
        checks.whole_number(needed, "needed, the number of criteria that make a failure,", 1, len(accepted))
        gate = Gate(int(needed), tuple(range(len(accepted))))
        super().__init__(System(accepted, gate, names, _usual_points(inputs)), inputs)

    @classmethod
    def FromEvent(cls, event: ot.RandomVector, order: int, bounds: ot.Interval | None = None) -> Self:
        """The algorithm for an OpenTURNS event, with classes from its law by `AdmissibleSet.FromDistribution`.

        Parameters
        ----------
        event : ot.UnionEvent, ot.IntersectionEvent or ot.ThresholdEvent
            Unions and intersections may hold each other. The criteria are their threshold events, in the order in which
            they are written.
        order : int
            How many moments of each marginal to keep, from 0 to 20.
        bounds : ot.Interval, optional
            The inputs' bounds, needed if the law is unbounded.

        Returns
        -------
        RobustSystemAlgorithm
            It has not been run.
        """
        return cls._of(read_event(event), order, bounds)

    @classmethod
    def _of(cls, event: Event, order: int, bounds: ot.Interval | None) -> Self:
        algorithm = cls(event.criteria, AdmissibleSet.FromDistribution(event.distribution, order, bounds))
        if isinstance(event.logic, Gate):
            algorithm._system.gate = event.logic
        return algorithm

    @property
    def _system(self) -> System:
        assert isinstance(self._setting.function, System)
        return self._setting.function

    @property
    def _risk(self) -> Failure:
        return Failure(0.0, True, self._system.is_strict, self._minimise)

    def _question(self) -> Question:
        system = self._system
        criteria = [[name, own.symbol, own.threshold] for name, own in zip(system.labels, system.criteria, strict=True)]
        # Unions and intersections that hold each other have no one number.
        is_flat = all(isinstance(member, int) for member in system.gate.members)
        settings = {"criteria": criteria, "needed": system.gate.needed if is_flat else None}
        return Question(self._kind, settings, self._minimise, None)

    def _rescaled(self, inputs: AdmissibleSet) -> Self:
        system = self._system
        return self._variant(
            System(system.criteria, system.gate, system.getInputDescription(), _usual_points(inputs)), inputs
        )

    def _add(self, fact: Fact) -> None:
        raise ValueError("a system has several outputs, and takes no constraint on them")

    def _conclude(self, grid: Integrator, warm_start: Sequence[Population]) -> tuple[RobustSystemResult, Run]:
        result, run = super()._conclude(grid, warm_start)
        system, outcome = self._system, result._outcomes[0]
        points, weights = grid.aimed(outcome.risk).support(outcome.measure)
        outputs = system.outputs(points)
        failing = weights * system.fails(system.margin(outputs))
        masses = [failing[system.fails(margin)].sum() for margin in system.margins(outputs)]
        result._shares = (np.array(masses) / (failing.sum() or 1.0)).tolist()
        result._criteria = [
            f"{name} {own.symbol} {own.threshold:.12g}"
            for name, own in zip(system.labels, system.criteria, strict=True)
        ]
        return result, run


def _usual_points(inputs: AdmissibleSet) -> Array:
    return extreme_atoms(Inputs(inputs).sets, USUAL_POINTS, np.random.default_rng(0))


def _accept(criteria: Any, inputs: AdmissibleSet) -> tuple[list[Criterion], list[str]]:
    """The criteria once they are checked, and the names of their inputs."""
    if not isinstance(criteria, (list, tuple)) or not 1 <= len(criteria) <= MOST_CRITERIA:
        raise ValueError(f"the criteria must be a list of 1 to {MOST_CRITERIA} of (model, operator, threshold)")
    accepted: list[Criterion] = []
    for number, criterion in enumerate(criteria, 1):
        if not isinstance(criterion, (list, tuple)) or len(criterion) != 3:
            raise ValueError(f"criterion {number} must be (model, operator, threshold), not {criterion!r}")
        try:
            function = accept_model(criterion[0], inputs.getDimension())
            names = list(function.getInputDescription())
            Inputs(inputs).require_order("the model", names)
            for k, other in enumerate(accepted, 1):
                require_same_order("its model", names, f"that of criterion {k}", other.function.getInputDescription())
            threshold = checks.finite_number(criterion[2], "the threshold")
            accepted.append(Criterion(function, operator_symbol(criterion[1]), threshold))
        except ValueError as error:
            raise ValueError(f"criterion {number}: {error}") from None
    return accepted, list(accepted[0].function.getInputDescription())
