"""An interval that holds the true optimum, and the verdict that it gives on a limit."""

from dataclasses import replace

import numpy as np
import openturns as ot

from otcanonical.algorithms.envelope import CDFEnvelopeResult
from otcanonical.algorithms.result import RobustResult, Tables
from otcanonical.algorithms.slips import slips
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import JSON
from otcanonical.assessment.verdict import PROOF, ROUNDING, Evidence, Verdict, decide, verdict_rows
from otcanonical.classes import checks
from otcanonical.classes.arguments import Distribution, Numbers
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic, labelled
from otcanonical.diagnostics.issuing import issue
from otcanonical.display import Rows, outwards
from otcanonical.plots import BLUE, RED, Graphs, band, gauge
from otcanonical.results import AnyResult
from otcanonical.search.run import CONVERGED

#: The stop reason of a result that has no bound.
CONTRADICTED = "contradicted"
DECIDED = "decided"


class GuaranteedBoundResult(AnyResult):
    """The true optimum lies between an attained value and a proved bound, if the assumptions are true.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> algo = otc.RobustProbabilityAlgorithm(ot.SymbolicFunction("x", "x"), inputs, ">=", 4.0)
    >>> bound = otc.GuaranteedBoundAlgorithm(algo, monotonicity=[1])
    >>> bound.run()
    >>> [bound.getResult().getVerdict(limit) for limit in (0.2, 0.3)]
    ['violated', 'met']
    """

    def __init__(self, attained: RobustResult, outer_ends: list[float], declared: str, limit: float | None) -> None:
        self._attained, self._declared, self._limit = attained, declared, limit
        self._calls, self._stop_reason = 0, CONVERGED
        #: Why there is no bound, if a surrogate goes against the declaration.
        self._contradiction: Diagnostic | None = None
        #: What the proof could not use, and what it takes on trust besides the declaration.
        self._widenings: list[Diagnostic] = []
        self._premises: list[str] = []
        self._proved, self._ends = [], []
        for position, outer in enumerate(outer_ends):
            evidence = attained._evidence(position)
            self._proved.append(outer if evidence.proved is None else evidence.proved)
            self._ends.append(_interval(evidence, self._proved[-1]))
        self._remark = "The interval holds the {} optimum, provided that the assumptions are true.".format(
            "surrogate's" if attained._is_approximate else "true"
        )

    def getInterval(self, index: int | None = None, upper: bool | None = None) -> ot.Interval:
        """The interval that holds the optimum of the model.

        Parameters
        ----------
        index : int, optional
            For an envelope, which needs it: the threshold's place. Ignored otherwise.
        upper : bool, optional
            For an envelope: whether to take the upper CDF, with the default of `CDFEnvelopeResult`.

        Returns
        -------
        ot.Interval
            Its outer end may be infinite, if nothing was proved. For a surrogate, it leaves out the surrogate's error.
        """
        return ot.Interval(*self._ends[self._position(index, upper)])

    def getVerdict(self, limit: float | None = None, index: int | None = None, upper: bool | None = None) -> str:
        """Whether the optimum respects a limit.

        Parameters
        ----------
        limit : float, optional
            What a maximum must not exceed, or a minimum fall below. The default is the one given to `setLimit`
            before the run; with neither, the call is refused.
        index : int, optional
            For an envelope, which needs it: the threshold's place. Ignored otherwise.
        upper : bool, optional
            For an envelope: whether to take the upper CDF, with the default of `CDFEnvelopeResult`.

        Returns
        -------
        str
            "met", "violated" or "undecided", by the rule of :doc:`/verdicts`.
        """
        verdict = self._verdict(limit, self._position(index, upper))
        issue(slips(self._attained._question, verdict.limit, "getVerdict"), stacklevel=2)
        return verdict.word

    def getVerdictReasons(
        self, limit: float | None = None, index: int | None = None, upper: bool | None = None
    ) -> list[str]:
        """Why the verdict is what it is.

        Parameters
        ----------
        limit, index, upper : optional
            As for `getVerdict`.

        Returns
        -------
        list of str
            The reasons and, if the verdict is undecided, what would settle it.
        """
        return self._verdict(limit, self._position(index, upper)).texts

    def getVerdictBasis(self) -> str:
        """The weakest evidence on which this result may say that a limit is met.

        Returns
        -------
        str
            "proof", unless the algorithm's `setVerdictBasis` asked for "search". Even then the bound is tried first,
            and `getVerdictReasons` says which of the two a verdict rests on.
        """
        return self._attained.getVerdictBasis() if isinstance(self._attained, ValueResult) else PROOF

    def getAssumptions(self) -> list[str]:
        """What the interval and the verdict rest on.

        Returns
        -------
        list of str
            What was declared of the model, then the attained result's assumptions.
        """
        declared = [f"What is declared of the model is true: {self._declared}."] * bool(self._declared)
        return [*declared, *self._premises, *self._attained.getAssumptions()]

    def _verdict(self, limit: float | None, position: int = 0) -> Verdict:
        if limit is None and self._limit is None:
            raise ValueError("a verdict needs a limit: pass one, or call setLimit before the run")
        return decide(
            self._evidence(position), checks.finite_number(self._limit if limit is None else limit, "the limit")
        )

    def _evidence(self, position: int) -> Evidence:
        found = self._attained._evidence(position)
        if self._contradiction:
            return replace(found, obstacles=[], diagnostics=[self._contradiction, *found.diagnostics])
        return replace(found, proved=self._proved[position], obstacles=self._widenings)

    def _hand_over(self) -> None:
        """Let the attained result give verdicts that rest on this bound. Nothing may have been declared for it."""
        assert isinstance(self._attained, ValueResult) and not (self._declared or self._contradiction)
        self._attained._proof = self._proved[0], self._widenings
        self._attained._assumptions = self.getAssumptions()

    def getAttainedResult(self) -> RobustResult:
        """The algorithm's own result.

        Returns
        -------
        RobustProbabilityResult, RobustQuantileResult or CDFEnvelopeResult
            It gives the inner end of the interval.
        """
        return self._attained

    def getExtremalDistribution(self, index: int | None = None, upper: bool | None = None) -> ot.Distribution:
        """The distribution that attains the inner end.

        Parameters
        ----------
        index : int, optional
            For an envelope, which needs it: the threshold's place. Ignored otherwise.
        upper : bool, optional
            For an envelope: whether to take the upper CDF, with the default of `CDFEnvelopeResult`.

        Returns
        -------
        ot.Distribution
            The joint law of the inputs.
        """
        return self._attained._distribution(self._attained._outcomes[self._position(index, upper)])

    def getCallsNumber(self) -> int:
        """The cost of the run.

        Returns
        -------
        int
            The points given to the model, by the search and the bound.
        """
        return self._calls

    def getStopReason(self) -> str:
        """Why the bound was tightened no further.

        Returns
        -------
        str
            "converged" if the interval closed, "decided" if no better bound could change the verdict on the limit,
            and otherwise "call budget", "time budget", "stop callback" or "interrupted".
            "contradicted" means that a surrogate goes against the declaration, so there is no bound.
        """
        return self._stop_reason

    def getDiagnostics(self) -> list[Diagnostic]:
        """The warnings as objects, for a script to act on, and any notes.

        Returns
        -------
        list of diagnostics
            Each has a stable `code`, a `level`, a `message` and a `remedy`: see :doc:`/diagnostics`.
        """
        found = [*self._attained.getDiagnostics(), *self._widenings]
        if self._contradiction:
            found.append(self._contradiction)
        elif self._attained._is_approximate:
            found.append(catalogue.BOUND_OF_SURROGATE())
        if self._attained._outcomes[0].estimate:
            found.append(catalogue.BOUND_END_SAMPLED())
        return found

    def draw(self, nominal: Distribution | Numbers | None = None) -> ot.Graph:
        """Draw the bound.

        Parameters
        ----------
        nominal : ot.Distribution or sequence of float, optional
            For an envelope: a law or a sample of the output, whose CDF is drawn too.

        Returns
        -------
        ot.Graph
            The value found and its intervals, beside any limit. For an envelope, its plot with the bands in which the
            model's lowest and highest CDF lie.
        """
        if not isinstance(self._attained, CDFEnvelopeResult):
            if nominal is not None:
                raise ValueError("only the bound of an envelope is drawn beside a nominal law")
            return self._draw_intervals()
        graph, x = self._attained.draw(nominal), np.array(self._attained.getThresholds())
        lower, upper = np.array(self._ends).reshape(2, -1, 2)
        bands = [band(x, lower, f"{self._adjective} band", RED), band(x, upper, "", BLUE)]
        graph.setDrawables([*bands, *graph.getDrawables()])
        return graph

    def _draw_intervals(self) -> ot.Graph:
        outcome, evidence = self._attained._outcomes[0], self._evidence(0)
        intervals = {"value found": (outcome.value, outcome.value), f"{self._adjective} interval": self._ends[0]}
        if errors := [error for error in evidence.errors if error.is_surrogates]:
            inner, outer = np.sum([(error.inwards, error.outwards) for error in errors], axis=0)
            below, above = (outer, inner) if evidence.minimise else (inner, outer)
            intervals["with surrogate error"] = self._ends[0][0] - below, self._ends[0][1] + above
        return gauge(f"{'least' if outcome.risk.minimise else 'greatest'} {outcome.risk}", intervals, self._limit)

    def _position(self, index: int | None, upper: bool | None) -> int:
        return self._attained._position(index, upper) if isinstance(self._attained, CDFEnvelopeResult) else 0

    @property
    def _is_proved(self) -> bool:
        """Whether both ends are proved of the code itself."""
        return not (self._attained._is_approximate or self._attained._outcomes[0].estimate)

    @property
    def _adjective(self) -> str:
        return "guaranteed" if self._is_proved else "bounded"

    def _headline(self) -> str:
        subject = "the surrogate's optimum is " * self._attained._is_approximate + self._adjective
        if self._contradiction:
            return "no bound"
        if len(self._ends) > 1:
            return f"{subject} to within {max(high - low for low, high in self._ends):.3g}"
        return f"{subject} {_outwards(*self._ends[0])}"

    def _findings(self) -> Rows:
        pairs = zip(self._attained._outcomes, self._ends, strict=True)
        rows = [(f"{'Least' if one.risk.minimise else 'Greatest'} {one.risk}", _outwards(*ends)) for one, ends in pairs]
        return [
            *rows,
            ("Declared", self._declared or "nothing that is taken on trust"),
            ("Bound", f"{self._stop_reason}; {self._attained._calls_text(self._calls)}"),
        ]

    def _rows(self) -> Rows:
        verdict = verdict_rows(self._verdict(None)) if self._limit is not None and len(self._ends) == 1 else []
        rests_on = [("Rests on", text) for text in self._attained.getAssumptions()]
        return self._findings() + verdict + rests_on + labelled(self.getDiagnostics())

    def _entry(self) -> JSON:
        has_verdict = self._limit is not None and len(self._ends) == 1
        return self._attained._entry() | self._record() | (self._verdict(None).record() if has_verdict else {})

    def _record(self) -> JSON:
        ends = [[end if np.isfinite(end) else None for end in pair] for pair in self._ends]
        record = {
            "proved": self._is_proved,
            "bound_stop_reason": self._stop_reason,
            "assumptions": self.getAssumptions(),
        }
        if len(ends) == 1:
            return {"guaranteed_interval": ends[0]} | record
        half = len(ends) // 2
        return {"guaranteed_interval": ends[:half], "upper_guaranteed_interval": ends[half:]} | record

    def _tables(self) -> Tables:
        if not isinstance(self._attained, CDFEnvelopeResult):
            return {"bound": (["from", "to"], self._ends)}
        header = ["threshold", "lower CDF from", "lower CDF to", "upper CDF from", "upper CDF to"]
        return {
            "bound": (header, np.column_stack([self._attained.getThresholds(), *np.reshape(self._ends, (2, -1, 2))]))
        }

    def _graphs(self) -> Graphs:
        return {"envelope": self.draw()} if isinstance(self._attained, CDFEnvelopeResult) else {}


def _interval(evidence: Evidence, proved: float) -> tuple[float, float]:
    """From the attained value to the bound, widened by every error but a surrogate's."""
    sign, errors = evidence.sign, [one for one in evidence.errors if not one.is_surrogates]
    inner = evidence.value - sign * (sum(one.inwards for one in errors) + ROUNDING * abs(evidence.value))
    outer = proved + sign * sum(one.outwards for one in errors)
    low, high = np.clip(sorted([inner, outer]), *((0, 1) if np.isfinite(evidence.extreme) else (-np.inf, np.inf)))
    return float(low), float(high)


def _outwards(low: float, high: float) -> str:
    return f"between {outwards(low, high, 7, 'and')}"
