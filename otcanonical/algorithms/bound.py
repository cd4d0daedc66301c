"""The guaranteed bound."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from otcanonical.algorithms.assumptions import bound_obstacle
from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.bound_result import CONTRADICTED, GuaranteedBoundResult
from otcanonical.algorithms.controls import Controls, both_limits
from otcanonical.algorithms.envelope import CDFEnvelopeAlgorithm
from otcanonical.algorithms.probability import RobustProbabilityAlgorithm
from otcanonical.algorithms.quantile import RobustQuantileAlgorithm
from otcanonical.algorithms.result import VERDICT_LEVEL, RobustResult
from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.names import entry_names, require_same_order
from otcanonical.diagnostics import catalogue
from otcanonical.enclosure.bracket import Bracket
from otcanonical.enclosure.declaration import Contradiction, Declaration, Tested
from otcanonical.enclosure.joint import JointBracket
from otcanonical.enclosure.tree import Enclosure
from otcanonical.models.calling import Checked
from otcanonical.problem.model import CALLS, INTERRUPT, Budget, Limits, Model, Stop
from otcanonical.problem.problem import Problem
from otcanonical.runnable import Runnable
from otcanonical.search.run import Outcome
from otcanonical.surrogate import hidden
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import KrigingSurrogate

#: The bound's calls when no limit is set: for one value, for each value of an envelope, and on a surrogate.
USUAL_CALLS, ENVELOPE_CALLS, SURROGATE_CALLS = 10_000_000, 500_000, 1_000_000
#: The relative width at which an interval counts as closed.
CLOSED = 2e-5
#: The declaration is also tested at this many of the extremal distribution's heaviest points.
TEST_POINTS = 500


class Unprovable(ValueError):
    """What is known of the model or of its inputs allows no bound."""


class GuaranteedBoundAlgorithm(Controls, Runnable[GuaranteedBoundResult]):
    """Brackets the true optimum of a probability, a quantile or an envelope over moment, quantile or discrete classes.

    Values of a model at points prove nothing about the points between, so something must be declared of every input,
    over the whole box of bounds. **The bound is only as true as that declaration.**

    A run gives a `GuaranteedBoundResult`. It runs a copy of the algorithm, with this object's seed and executor if they
    were set, then tightens the bound. A limit on the calls covers both, and the search may take half. With no limit,
    the bound spends at most about 10 million calls, or a million on a surrogate, or half a million for each value of an
    envelope. If a limit or Ctrl-C stops it, its result still holds a valid interval.

    Parameters
    ----------
    algorithm : RobustProbabilityAlgorithm, RobustQuantileAlgorithm or CDFEnvelopeAlgorithm
        Its inputs are independent or all in one group, and its output has no constraint. It need not have been run.
    monotonicity : int or sequence, optional
        For each input, +1 if the output never falls as it grows, −1 if it never rises, and 0 or None to declare
        neither. One number stands for all.
    lipschitz : float or sequence, optional
        For each input, a bound on the size of the output's slope along it, or None. One number stands for all.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(-10, 10, [0, 1])])
    >>> algo = otc.RobustProbabilityAlgorithm(ot.SymbolicFunction("x", "abs(x)"), inputs, ">=", 2.0)
    >>> bound = otc.GuaranteedBoundAlgorithm(algo, lipschitz=[1.0])
    >>> bound.run()
    >>> round(bound.getResult().getInterval().getUpperBound()[0], 4)
    0.25
    """

    def __init__(self, algorithm: RobustAlgorithm[Any], monotonicity: Any = None, lipschitz: Any = None) -> None:
        if not isinstance(algorithm, (RobustProbabilityAlgorithm, RobustQuantileAlgorithm, CDFEnvelopeAlgorithm)):
            raise ValueError(
                f"a bound needs a probability, quantile or envelope algorithm, not {type(algorithm).__name__}"
            )
        self._algorithm, inputs = algorithm, algorithm.getAdmissibleSet()
        self._names, self._sets = Inputs(inputs).names, Inputs(inputs).sets
        self._declaration = _declare(Inputs(inputs), monotonicity, lipschitz)
        self._require_provable()
        parts = zip(self._names, self._sets, self._declaration.directions, self._declaration.slopes, strict=True)
        for name, one, direction, slope in parts:
            if not (direction or np.isfinite(slope) or (one.is_single and one.size == 1)):
                raise Unprovable(
                    f"nothing is declared of input {name}. A grid alone guarantees nothing, as a narrow spike may lie "
                    "between its nodes: declare the model's monotonicity, or a Lipschitz constant, in each input"
                )
        self._limit: float | None = None

    def setLimit(self, limit: float) -> None:
        """Set the limit that the next run's result gives its verdict on. It does not change the interval.

        Parameters
        ----------
        limit : float
            What a maximum must not exceed, or a minimum fall below.
        """
        self._limit = checks.finite_number(limit, "the limit")

    def _require_provable(self) -> None:
        if obstacle := bound_obstacle(self._algorithm._setting.inputs, self._algorithm._setting.facts):
            raise Unprovable(obstacle.message)

    def _execute(self, attained: RobustResult | None = None) -> None:
        self._require_provable()
        budget = Budget(self._limits)
        with hidden.watching(self._algorithm._setting.function) as sightings:
            tested = self._tested_model(budget)
        # A surrogate's search is let finish even if the surrogate wiggles.
        attained = attained or self._search(None if sightings else tested, budget)
        budget.has_result = True
        try:
            result = self._bracket(attained, tested, budget)
        except Contradiction as error:
            if not attained._is_approximate:
                raise
            result = self._without_bound(attained, error)
        self._result, result._calls = result, budget.calls
        if result.getStopReason() == INTERRUPT:
            raise KeyboardInterrupt
        budget.report(1.0)

    def _bracket(self, attained: RobustResult, tested: Tested, budget: Budget) -> GuaranteedBoundResult:
        anchors, values = tested.anchors, tested.anchor_values
        self._declaration.test(anchors[:1], values[:1], anchors[1:], values[1:], tested.noise)
        problem = self._algorithm._setting.problem
        enclosure = partial(Enclosure, Model(tested, budget), self._declaration, noise=tested.noise)
        brackets = [_Bracketing(one, enclosure(sign=one.risk.sign), problem) for one in attained._outcomes]
        reason = attained.getStopReason() if attained.getStopReason() == INTERRUPT else self._tighten(brackets, budget)
        result = GuaranteedBoundResult(attained, [one.outer() for one in brackets], self._describe(), self._limit)
        if reason == INTERRUPT or not all(one.is_close(one.bracket.bound) for one in brackets):
            result._stop_reason = reason
        return result

    def _without_bound(self, attained: RobustResult, error: Contradiction) -> GuaranteedBoundResult:
        """A surrogate may wiggle where its code does not, so the declaration is not to blame unless the runs say so."""
        extremes = [attained._evidence(k).extreme for k in range(len(attained._outcomes))]
        result = GuaranteedBoundResult(attained, extremes, self._describe(), self._limit)
        result._stop_reason = CONTRADICTED
        doubt = catalogue.SURROGATE_WIGGLES(cause=str(error))
        if (
            isinstance(function := self._algorithm._setting.function, KrigingSurrogate)
            and not Fitted(function).runs.dropped
        ):
            x, y = Fitted(function).runs.x, Fitted(function).runs.y
            try:
                for k in range(1, len(y)):
                    self._declaration.test(x[k : k + 1], y[k : k + 1], x[:k], y[:k], 1e-6 * float(np.ptp(y)))
            except Contradiction as own:
                doubt = catalogue.RUNS_CONTRADICT(cause=str(own))
        result._contradiction = doubt
        return result

    @property
    def _is_on_surrogate(self) -> bool:
        return isinstance(self._algorithm._setting.function, KrigingSurrogate)

    def _tested_model(self, budget: Budget) -> Tested:
        checked = Checked(self._algorithm._setting.function, self._names)
        ends = [one.landmarks[[0, -1]] if one.is_single else one.span for one in self._sets]
        lows, highs = np.array(ends).T[:, None]
        anchors = np.vstack([self._declaration.extreme(side, lows, highs)[0] for side in (-1, 1)])
        budget.calls += len(anchors)
        # A surrogate's long sums round differently from one call to the next.
        function = self._algorithm._setting.function
        scale = float(np.ptp(Fitted(function).runs.y)) if isinstance(function, KrigingSurrogate) else 0.0
        return Tested(checked, self._declaration, anchors, checked(anchors), scale)

    def _search(self, tested: Tested | None, budget: Budget) -> RobustResult:
        search = self._algorithm._variant()
        search._setting.watcher = tested
        own = replace(budget.unspent(), calls=self._limits.calls // 2 if np.isfinite(self._limits.calls) else np.inf)
        search._limits = both_limits(search._limits, own)
        search._seed = search._seed if self._seed is None else self._seed
        search._executor = self._executor or search._executor
        try:
            search._execute()
        except KeyboardInterrupt:
            if search._result is None:
                raise
        budget.calls += search.getResult().getCallsNumber()
        return search.getResult()

    def _tighten(self, brackets: list["_Bracketing"], budget: Budget) -> str:
        """Share the calls among the values, and return what ended the work."""
        usual = ENVELOPE_CALLS if len(brackets) > 1 else SURROGATE_CALLS if self._is_on_surrogate else USUAL_CALLS
        grid = self._algorithm._setting.grid(Limits())
        try:
            for k, one in enumerate(brackets):
                calls = budget.remaining / (len(brackets) - k) if np.isfinite(budget.remaining) else usual
                points, weights = grid.support(one.outcome.measure)
                report = partial(_report, budget, k, len(brackets))
                one.bracket.tighten(calls, one.is_close, points[np.argsort(-weights)[:TEST_POINTS]], report)
        except Stop as stop:
            return str(stop)
        except KeyboardInterrupt:
            return INTERRUPT
        return CALLS

    def _describe(self) -> str:
        words = {1: ["increasing"], -1: ["decreasing"], 0: []}
        parts = zip(self._names, self._declaration.directions, self._declaration.slopes, strict=True)
        texts = [
            (name, words[int(way)] + [f"slope at most {slope:g}"] * bool(np.isfinite(slope)))
            for name, way, slope in parts
        ]
        return "; ".join(f"{name}: {', '.join(text)}" for name, text in texts if text)


class _Bracketing:
    """Passes between a risk's value and its bracket, in which more is always worse."""

    def __init__(self, outcome: Outcome, enclosure: Enclosure, problem: Problem) -> None:
        risk = outcome.risk
        assert risk.tail
        self.outcome, self._minimise, self._total = outcome, risk.minimise, float(bool(risk.event))
        self._inner = outcome.estimate.interval(VERDICT_LEVEL)[risk.minimise] if outcome.estimate else outcome.value
        self._floor = 1e-12 if self._total else 1e3 * enclosure.noise * CLOSED
        self.bracket: Bracket | JointBracket
        if problem.has_groups:
            self.bracket = JointBracket(enclosure, problem.blocks[0], risk.tail, self._turn(self._inner))
        else:
            self.bracket = Bracket(enclosure, list(problem.sets), risk.tail, self._turn(self._inner))

    def _turn(self, value: float) -> float:
        return self._total - value if self._minimise else value

    def is_close(self, bound: float) -> bool:
        return bound - self._turn(self._inner) <= CLOSED * abs(self._inner) + self._floor

    def outer(self) -> float:
        if self.bracket.bound < self._turn(self._inner) - 1e-8 * abs(self.bracket.bound) - self._floor:
            raise Contradiction(
                f"a distribution gives {self._inner!r}, beyond the bound {self._turn(self.bracket.bound)!r}, so the "
                "model contradicts the monotonicity or Lipschitz constants declared"
            )
        outer = self._turn(self.bracket.bound)
        return min(outer, self._inner) if self._minimise else max(outer, self._inner)


def _report(budget: Budget, done: int, count: int, share: float) -> None:
    budget.report((done + share) / count)


def _declare(inputs: Inputs, monotonicity: Any, lipschitz: Any) -> Declaration:
    names = inputs.names
    for what, values in (("monotonicity", monotonicity), ("lipschitz", lipschitz)):
        require_same_order(what, entry_names(values), "the admissible set", names)
    directions = _per_input(0 if monotonicity is None else monotonicity, 0.0, len(names), "monotonicity")
    slopes = _per_input(np.inf if lipschitz is None else lipschitz, np.inf, len(names), "lipschitz")
    for name, direction, slope in zip(names, directions, slopes, strict=True):
        if direction not in (-1, 0, 1):
            raise ValueError(f"the monotonicity of input {name} must be +1, -1 or 0, not {direction}")
        if not slope >= 0:
            raise ValueError(f"the Lipschitz constant of input {name} must be at least 0, or None; got {slope}")
    return Declaration(directions, slopes, names, [one.values for one in inputs])


def _per_input(values: Any, absent: float, size: int, what: str) -> Array:
    listed = list(values) if hasattr(values, "__len__") else [values] * size
    array = checks.float_array([absent if value is None else value for value in listed], what)
    if array.shape != (size,):
        raise ValueError(f"{what} must have one entry for each of the {size} inputs, not {len(listed)}")
    return array
