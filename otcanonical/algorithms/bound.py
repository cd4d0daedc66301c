"""The guaranteed bound."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.bound_result import CONTRADICTED, DECIDED, GuaranteedBoundResult
from otcanonical.algorithms.bracketing import Bracketing, report_part, widenings
from otcanonical.algorithms.controls import Controls, both_limits
from otcanonical.algorithms.envelope import CDFEnvelopeAlgorithm
from otcanonical.algorithms.grounds import Grounds, declare, on_declaration, on_graph, require_declared, undeclared
from otcanonical.algorithms.means import RobustExpectationAlgorithm, RobustSuperquantileAlgorithm
from otcanonical.algorithms.probability import RobustProbabilityAlgorithm
from otcanonical.algorithms.quantile import RobustQuantileAlgorithm
from otcanonical.algorithms.result import RobustResult
from otcanonical.algorithms.system import RobustSystemAlgorithm
from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.widening import axis_of, law_of
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic, unique
from otcanonical.expression.graph import Refusal
from otcanonical.models.calling import Checked
from otcanonical.models.graphs import graph_of, require_agreement
from otcanonical.problem.model import CALLS, INTERRUPT, Budget, Limits, Stop
from otcanonical.proof.declaration import Contradiction, Tested
from otcanonical.proof.formula import Formula
from otcanonical.runnable import Runnable
from otcanonical.search.run import Outcome
from otcanonical.surrogate import hidden
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.model_band import band_of

#: The bound's calls when no limit is set: for one value, for each value of an envelope, and on a surrogate.
USUAL_CALLS, ENVELOPE_CALLS, SURROGATE_CALLS = 10_000_000, 500_000, 1_000_000
#: The declaration is also tested at this many of the extremal distribution's heaviest points.
TEST_POINTS = 500
#: A graph is checked against its model at this many points.
CHECK_POINTS = 64
#: The first cells of an input, with a graph.
FIRST_CELLS = 8
#: A surrogate's bound allows for this many times the greatest wiggle seen, as the tests meet only some of them. It is
#: begun again for each that is greater still, at most this often.
SLACK, WIDENINGS = 2.0, 12
BOUNDED = (
    RobustProbabilityAlgorithm,
    RobustSystemAlgorithm,
    RobustQuantileAlgorithm,
    RobustExpectationAlgorithm,
    RobustSuperquantileAlgorithm,
    CDFEnvelopeAlgorithm,
)


class GuaranteedBoundAlgorithm(Controls, Runnable[GuaranteedBoundResult]):
    """Brackets the true optimum of a probability, a quantile, a mean, a superquantile or an envelope.

    Values of a model at points prove nothing about the points between. So the proof reads the model's formula, which
    an `ot.SymbolicFunction` or a `VectorizedFunction` gives. Of any other model, something must be declared for every
    input, over all its range, and **the bound is only as true as that declaration.**

    A run gives a `GuaranteedBoundResult`. It runs a copy of the algorithm, with this object's seed and executor if they
    were set, then tightens the bound. A limit on the calls covers both, and the search may take half. With no limit,
    the bound spends at most about 10 million calls, or a million on a surrogate, or half a million for each value of an
    envelope. On a formula it makes few calls, and does work in proportion: about a minute's for 10 million.
    If a limit or Ctrl-C stops it, its result still holds a valid interval.

    Parameters
    ----------
    algorithm : robust algorithm
        Any but that of a variance or a Sobol' index. It need not have been run.
    monotonicity : int or sequence, optional
        For each input, +1 if the output never falls as it grows, −1 if it never rises, and 0 or None to declare
        neither. One number stands for all. For a system, +1 says that no criterion moves away from holding.
    lipschitz : float or sequence, optional
        For each input, a bound on the size of the output's slope along it, or None. One number stands for all. A
        system, whose outputs have different units, takes none.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(-10, 10, [0, 1])])
    >>> algo = otc.RobustProbabilityAlgorithm(ot.SymbolicFunction("x", "abs(x)"), inputs, ">=", 2.0)
    >>> bound = otc.GuaranteedBoundAlgorithm(algo)
    >>> bound.run()
    >>> round(bound.getResult().getInterval().getUpperBound()[0], 4)
    0.25
    """

    def __init__(self, algorithm: RobustAlgorithm[Any], monotonicity: Any = None, lipschitz: Any = None) -> None:
        if not isinstance(algorithm, BOUNDED):
            raise ValueError(
                "a bound needs a probability, system, quantile, expectation, superquantile or envelope algorithm, not "
                f"{type(algorithm).__name__}"
            )
        self._algorithm = algorithm
        self._declaration = declare(self._inputs, monotonicity, lipschitz)
        if isinstance(algorithm, RobustSystemAlgorithm) and np.isfinite(self._declaration.slopes).any():
            raise ValueError("a system has several outputs, so it takes no Lipschitz constant; declare monotonicity")
        self._limit: float | None = None
        try:
            graph_of(algorithm._setting.function)
        except Refusal as refusal:
            require_declared(self._declaration, self._inputs, refusal)

    def setLimit(self, limit: float) -> None:
        """Set the limit for the next run's verdict. The work aims at it, and ends once it is decided.

        Parameters
        ----------
        limit : float
            What a maximum must not exceed, or a minimum fall below.
        """
        self._limit = checks.finite_number(limit, "the limit")

    @property
    def _inputs(self) -> Inputs:
        return Inputs(self._algorithm._setting.inputs)

    def _execute(self, attained: RobustResult | None = None) -> None:
        budget = Budget(self._limits)
        with hidden.watching(self._algorithm._setting.function) as sightings:
            tested = self._tested_model(budget)
        grounds = self._grounds(tested, budget)
        # A surrogate's search is let finish even if the surrogate wiggles.
        attained = attained or self._search(tested if grounds.assumed and not sightings else None, budget)
        budget.has_result = True
        if attained._is_approximate:
            result = self._bracket_surrogate(attained, grounds, tested, budget)
        else:
            result = self._bracket(attained, grounds, tested, budget)
        self._result, result._calls = result, budget.calls
        if result.getStopReason() == INTERRUPT:
            raise KeyboardInterrupt
        budget.report(1.0)

    def _grounds(self, tested: Tested, budget: Budget) -> Grounds:
        """The graph is read anew, as a Python function may have changed since."""
        declaration = self._declaration
        try:
            graph = graph_of(self._algorithm._setting.function)
            axes = [axis_of(one, FIRST_CELLS, 0.0) for one in self._inputs]
            points = declaration.nearest(Formula.sample(axes, int(np.clip(budget.remaining / 8, 1, CHECK_POINTS))))
            budget.calls += len(points)
            require_agreement(graph, tested.function, points)
            return on_graph(graph, declaration, tested, axes, not undeclared(declaration, self._inputs))
        except Refusal as refusal:
            require_declared(declaration, self._inputs, refusal)
            return on_declaration(declaration)

    def _bracket(
        self, attained: RobustResult, grounds: Grounds, tested: Tested, budget: Budget
    ) -> GuaranteedBoundResult:
        anchors, values = tested.anchors, tested.anchor_values
        self._declaration.test(anchors[:1], values[:1], anchors[1:], values[1:], tested.noise)
        outcomes, scale = attained._outcomes, self._scale(grounds, tested)
        limit = self._limit if len(outcomes) == 1 else None
        brackets = [Bracketing(one, attained._evidence(k), limit, scale) for k, one in enumerate(outcomes)]
        for bracket, outcome in zip(brackets, outcomes, strict=True):
            bracket.prepare(self._inputs, grounds, tested, budget, self._test_points(outcome, grounds))
        reason = INTERRUPT if attained.getStopReason() == INTERRUPT else self._tighten(brackets, budget)
        result = GuaranteedBoundResult(attained, [one.outer() for one in brackets], grounds.assumed, self._limit)
        unused = widenings(self._algorithm._setting, all(one.uses_laws for one in brackets))
        result._widenings = unique([*unused, *(note for one in brackets for note in one.notes)])
        if any(map(law_of, self._inputs)):
            result._premises.append(
                "Each known law has the CDF that OpenTURNS computes, and no mass where that gives none."
            )
        if reason == INTERRUPT or not all(one.is_closed for one in brackets):
            result._stop_reason = DECIDED if reason == CALLS and brackets[0].is_decided else reason
        return result

    def _scale(self, grounds: Grounds, tested: Tested) -> float:
        """The size of a large change of the output."""
        if grounds.formula:
            return float(grounds.formula.effects(grounds.axes).sum())
        widths = np.ptp([one.span for one in self._inputs.sets], axis=1)
        by_slopes = (
            np.where(self._declaration.directions == 0, np.nan_to_num(self._declaration.slopes, posinf=0.0), 0.0)
            @ widths
        )
        return max(float(np.ptp(tested.anchor_values)) + by_slopes, tested.scale) or 1.0

    def _test_points(self, outcome: Outcome, grounds: Grounds) -> Array:
        """The heaviest points of the extremal distribution, if it has only points and there is a declaration."""
        if not grounds.is_declared or any(one.spread for one in self._inputs.sets):
            return np.empty((0, len(self._inputs.names)))
        points, weights = self._algorithm._setting.grid(Limits()).support(outcome.measure)
        return points[np.argsort(-weights)[:TEST_POINTS]]

    def _bracket_surrogate(
        self, attained: RobustResult, grounds: Grounds, tested: Tested, budget: Budget
    ) -> GuaranteedBoundResult:
        """A surrogate may wiggle where its code does not. Unless its runs do too, the bound allows for that."""
        wiggle: Contradiction | None = None
        for _ in range(WIDENINGS):
            try:
                result = self._bracket(attained, grounds, tested, budget)
            except Contradiction as error:
                if not wiggle and (in_runs := self._contradiction_in_runs()):
                    return self._without_bound(attained, grounds, catalogue.RUNS_CONTRADICT(cause=str(in_runs)))
                wiggle, tested = error, replace(tested, slack=SLACK * error.size)
                if not error.size:
                    break
            else:
                if wiggle:
                    result._widenings.append(catalogue.BOUND_WIDENED(slack=tested.slack, cause=str(wiggle)))
                    result._premises.append(f"The surrogate goes against that by no more than {tested.slack:.3g}.")
                return result
        return self._without_bound(attained, grounds, catalogue.SURROGATE_WIGGLES(cause=str(wiggle)))

    def _contradiction_in_runs(self) -> Contradiction | None:
        """Runs in which other inputs moved too, and were then dropped, show nothing."""
        band = band_of(self._algorithm._setting.function)
        if not band:
            return None
        try:
            for k, surrogate in band.surrogates.items():
                runs = Fitted(surrogate).runs
                x, y = runs.x, band.signs[k] * runs.y
                for row in range(1, 0 if runs.dropped else len(y)):
                    self._declaration.test(x[[row]], y[[row]], x[:row], y[:row], 1e-6 * float(np.ptp(y)))
        except Contradiction as error:
            return error
        return None

    def _without_bound(self, attained: RobustResult, grounds: Grounds, doubt: Diagnostic) -> GuaranteedBoundResult:
        extremes = [attained._evidence(k).extreme for k in range(len(attained._outcomes))]
        result = GuaranteedBoundResult(attained, extremes, grounds.assumed, self._limit)
        result._stop_reason, result._contradiction = CONTRADICTED, doubt
        return result

    @property
    def _is_on_surrogate(self) -> bool:
        return band_of(self._algorithm._setting.function) is not None

    def _tested_model(self, budget: Budget) -> Tested:
        checked = Checked(self._algorithm._setting.function, self._inputs.names)
        ends = [one.landmarks[[0, -1]] if one.is_single and not one.spread else one.span for one in self._inputs.sets]
        lows, highs = np.array(ends).T[:, None]
        anchors = np.vstack([self._declaration.extreme(side, lows, highs)[0] for side in (-1, 1)])
        anchors = self._declaration.nearest(anchors)
        budget.calls += len(anchors)
        # A surrogate's long sums round differently from one call to the next.
        band = band_of(self._algorithm._setting.function)
        return Tested(checked, self._declaration, anchors, checked(anchors), band.scale if band else 0.0)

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

    def _tighten(self, brackets: list[Bracketing], budget: Budget) -> str:
        """Share the calls among the values, and return what ended the work."""
        usual = ENVELOPE_CALLS if len(brackets) > 1 else SURROGATE_CALLS if self._is_on_surrogate else USUAL_CALLS
        try:
            for k, one in enumerate(brackets):
                calls = budget.remaining / (len(brackets) - k) if np.isfinite(budget.remaining) else usual
                one.tighten(calls, partial(report_part, budget.report, k, len(brackets)))
        except Stop as stop:
            return str(stop)
        except KeyboardInterrupt:
            return INTERRUPT
        return CALLS
