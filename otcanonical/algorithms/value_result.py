"""The result of an algorithm that optimises one risk."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import openturns as ot

from otcanonical.algorithms.output_plot import Mark, OutputLaw, draw_output
from otcanonical.algorithms.result import VERDICT_LEVEL, RobustResult, Tables
from otcanonical.algorithms.slips import slips
from otcanonical.arrays import JSON
from otcanonical.assessment.verdict import PROOF, SEARCH, Error, Evidence, Searches, Verdict, decide
from otcanonical.classes import checks
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import Distribution, Numbers
from otcanonical.classes.distributions import support_of
from otcanonical.classes.inputs import Inputs
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.diagnostics.issuing import issue
from otcanonical.display import Rows, outwards
from otcanonical.plots import Graphs, cdf_panel, plain, stems, threads
from otcanonical.problem.functionals.tails import spread_of
from otcanonical.problem.population import Population
from otcanonical.search.run import Outcome, Run
from otcanonical.search.settings import agreement_on

#: A printed result lists this many of a group's points. Its distribution and its table have them all.
LISTED_POINTS = 12
#: The label of the line that a result has on the basis "search".
BASIS = "Basis"
#: Bins usually measure a loss of up to twice the usual precision of a copula's search. This many times gets a warning.
NOTABLE_LOSS = 5.0


class ValueResult(RobustResult):
    """The result for one risk."""

    #: On the basis "search": how many searches were made, and how far apart they ended.
    _basis, _searches, _disagreement = PROOF, 1, 0.0
    #: If a design has proved a bound for it: that bound, and what the proof could not use.
    _proof: tuple[float, Sequence[Diagnostic]] | None = None

    def __init__(self, inputs: AdmissibleSet, run: Run, outcomes: Sequence[Outcome]) -> None:
        super().__init__(inputs, run, outcomes)
        risk = outcomes[0].risk
        law, agreement = run.records.best[risk].law, agreement_on(run.grid.problem)
        self._law = OutputLaw.thinned(law.values[0], law.weights[0])
        #: The typical distance of the output from the risk's level.
        self._spread = spread_of(risk, law)
        #: A search takes two values as the same if they are this close, so it cannot vouch for less.
        self._resolution = agreement * risk.resolution(float(risk.score(law)[0]), self._spread)
        if risk.event:  # A reliability is told by what it lacks of 1.
            self._resolution = agreement * min(outcomes[0].value, 1 - outcomes[0].value)
        loss = run.unresolved.get(risk, 0.0)
        if loss > NOTABLE_LOSS * self._resolution and not run.is_copula_rough:
            self._diagnostics.append(catalogue.COPULA_COARSE(size=loss))
        self._resolution = max(self._resolution, loss)

    def getExtremalDistribution(self) -> ot.Distribution:
        """An admissible distribution that attains the value.

        Returns
        -------
        ot.Distribution
            The joint law of the inputs. With dependent inputs, its marginals alone do not give the value.
        """
        return self._distribution(self._outcomes[0])

    def getConfidenceInterval(self, level: float = 0.95) -> ot.Interval:
        """The sampling error of the value under the extremal distribution.

        Parameters
        ----------
        level : float, default 0.95
            The confidence level, strictly between 0 and 1.

        Returns
        -------
        ot.Interval
            It has no width if the value is exact. It does not cover an optimum that the search missed.
        """
        return ot.Interval(*self._confidence(self._outcomes[0], level))

    def getSurrogateInterval(self) -> ot.Interval:
        """Where the optimum lies if the code stays within the surrogate's error band.

        Returns
        -------
        ot.Interval
            It does not cover a kernel or a trend that is wrong for the code, nor an optimum that the search missed.

        Raises
        ------
        ValueError
            If the model was not a `KrigingSurrogate`.
        """
        return self._surrogate_interval(0)

    def getVerdict(self, limit: float) -> str:
        """Whether the optimum respects a limit.

        An attained value can show that a limit is violated. To prove that it is met, use `GuaranteedBoundAlgorithm`.
        This result says "met" with no proof only if `getVerdictBasis` is "search".

        Parameters
        ----------
        limit : float
            What a maximum must not exceed, or a minimum fall below.

        Returns
        -------
        str
            "met", "violated" or "undecided", by the rule of :doc:`/verdicts`.
        """
        verdict = self._verdict(limit)
        issue(slips(self._question, verdict.limit, "getVerdict"), stacklevel=2)
        return verdict.word

    def getVerdictReasons(self, limit: float) -> list[str]:
        """Why the verdict is what it is.

        Parameters
        ----------
        limit : float
            What a maximum must not exceed, or a minimum fall below.

        Returns
        -------
        list of str
            The reasons and, if the verdict is undecided, what would settle it.
        """
        return self._verdict(limit).texts

    def getVerdictBasis(self) -> str:
        """The evidence on which this result may say that a limit is met. Quote it with the verdict.

        Returns
        -------
        str
            "proof", unless the algorithm's `setVerdictBasis` asked for "search".
        """
        return self._basis

    def asDict(self, limit: float | None = None) -> JSON:
        """The result as plain data, to archive.

        Parameters
        ----------
        limit : float, optional
            A limit whose verdict is to be kept too, with its basis and its reasons.

        Returns
        -------
        dict
            The entry that a study's result.json would hold for it: see :doc:`/files`. `json.dump` can write it.
        """
        return super().asDict() | ({} if limit is None else self._verdict(limit).record())

    def draw(self, nominal: Distribution | Numbers | None = None) -> ot.Graph:
        """Draw the output's distribution in the worst case found. The model is not called.

        Parameters
        ----------
        nominal : ot.Distribution or sequence of float, optional
            A law or a sample of the output, which is drawn too.

        Returns
        -------
        ot.Graph
            The distribution function, with the threshold or the value. A tail lighter than 2 % is drawn on a
            logarithmic axis. For a sampled value, the curve comes from the search's own sample, and is rougher.
        """
        graph = draw_output(self._law, None if nominal is None else OutputLaw.nominal(nominal), self._mark())
        graph.setTitle(plain(": ".join(self._estimates()[0])))
        graph.setXTitle(plain(self._output_title))
        return graph

    def _mark(self) -> Mark | None:
        risk = self._outcomes[0].risk
        if risk.event and risk.event.level is not None:
            # The search's tail is the event if that is made likely, and otherwise all but the event.
            mass = 1 - self._value if risk.minimise else self._value
            return Mark(risk.sign * risk.event.level, "threshold", 1 - mass if risk.sign > 0 else mass)
        if not risk.is_monotone:
            return None
        return Mark(self._value, "value found", self._question.settings.get("level", 0.5))

    @property
    def _value(self) -> float:
        return self._outcomes[0].value

    @property
    def _score(self) -> float:
        """The value, turned so that more is worse."""
        return self._outcomes[0].risk.direction * self._value

    @property
    def _measure(self) -> Population:
        return self._outcomes[0].measure

    @property
    def _sampling_error(self) -> float:
        """The half-width of the 95 % interval."""
        return float(np.ptp(self._confidence(self._outcomes[0], 0.95))) / 2

    @property
    def _surrogate_error(self) -> float:
        """How much worse the value is on the outer edge of the surrogate's band."""
        return sum(error.outwards for error in self._evidence(0).errors if error.is_surrogates)

    def _evidence(self, position: int) -> Evidence:
        outcome, margin = self._outcomes[0], self._resolution + self._disagreement
        errors = [Error("the searches' margin", 0.0, margin, catalogue.WITHIN_SEARCH_MARGIN)]
        if outcome.estimate:
            outer_end = outcome.estimate.interval(VERDICT_LEVEL)[not outcome.risk.minimise]
            errors.append(
                Error("the sampling error", 0.0, abs(outer_end - outcome.value), catalogue.WITHIN_SAMPLING_ERROR)
            )
        found = replace(super()._evidence(position), searches=Searches(self._basis == SEARCH, self._searches, errors))
        return replace(found, proved=self._proof[0], obstacles=self._proof[1]) if self._proof else found

    def _verdict(self, limit: float) -> Verdict:
        return decide(self._evidence(0), checks.finite_number(limit, "the limit"))

    def _estimates(self) -> Rows:
        outcome = self._outcomes[0]
        rows = [(f"{'Least' if outcome.risk.minimise else 'Greatest'} {outcome.risk}", f"{outcome.value:.7g}")]
        if outcome.estimate:
            rows.append(("With sampling error (95 %)", "{:.6g} to {:.6g}".format(*outcome.estimate.interval(0.95))))
        return rows + [("With surrogate error", outwards(one.low, one.high, 6)) for one in self._errors]

    def _findings(self) -> Rows:
        parts = zip(Inputs(self._inputs), *self._outcomes[0].measure.first(), strict=True)
        rows, names = [(one.name, one.describe_measure(x, w)) for one, x, w in parts], Inputs(self._inputs).names
        for inputs, points, weights in self._joint_measures(self._outcomes[0]):
            heaviest = np.argsort(-weights, kind="stable")[:LISTED_POINTS]
            texts = [f"({', '.join(f'{x:.7g}' for x in points[k])}) (weight {weights[k]:.4g})" for k in heaviest]
            more = [f"and {weights.size - heaviest.size} lighter points"] * (weights.size > heaviest.size)
            rows.append(("Together", f"{', '.join(names[i] for i in inputs)} at {', '.join(texts + more)}"))
        rows += [("Together", copula.describe()) for copula in self._copulas(self._outcomes[0])]
        rows += [("Output", str(fact)) for fact in self._facts]
        if self._basis == SEARCH:
            agreement = f"{self._searches} independent searches agree to {self._disagreement:.2g}"
            rows.append((BASIS, f"search, not proof; {agreement if self._searches > 1 else 'only one was made'}"))
        return self._estimates() + rows

    def _headline(self) -> str:
        (label, value), *others = self._estimates()
        return "; ".join([f"{label.split()[0].lower()} value {value}", *(f"{a.lower()} {b}" for a, b in others)])

    def _values(self) -> JSON:
        values = {"value": self._outcomes[0].value, "extremal_distribution": self._measure_record(self._outcomes[0])}
        if estimate := self._outcomes[0].estimate:
            values["confidence_interval"] = list(estimate.interval(0.95))
        if self._errors:
            values["surrogate_interval"] = [self._errors[0].low, self._errors[0].high]
        if self._basis == SEARCH:
            values |= {"searches": self._searches, "disagreement": self._disagreement}
        return values

    def _tables(self) -> Tables:
        """Two columns an input. One with fewer atoms repeats its last, with no weight."""
        measures = [one for one in self._measure_record(self._outcomes[0]) if one["atoms"]]
        copulas = {f"copula-{number}": own.table() for number, own in enumerate(self._copulas(self._outcomes[0]), 1)}
        if not measures:
            return copulas
        size = max(len(one["atoms"]) for one in measures)
        header, columns = [], []
        for one in measures:
            missing = (0, size - len(one["atoms"]))
            header += [one["name"], f"weight of {one['name']}"]
            columns += [np.pad(one["atoms"], missing, "edge"), np.pad(one["weights"], missing)]
        tables, names = {"distribution": (header, np.column_stack(columns))}, Inputs(self._inputs).names
        for number, (inputs, points, weights) in enumerate(self._joint_measures(self._outcomes[0]), 1):
            tables[f"group-{number}"] = [*(names[i] for i in inputs), "weight"], np.column_stack([points, weights])
        return tables | copulas

    def _graphs(self) -> Graphs:
        names, sets, panels = Inputs(self._inputs).names, Inputs(self._inputs).sets, []
        for own, x, w in zip(Inputs(self._inputs), *self._outcomes[0].measure.first(), strict=True):
            name, one, marginal = own.name, own.set, own.distribution(x, w)
            span = one.span if own.fixed_value is None else _about(own.fixed_value)
            panels.append(cdf_panel(name, marginal, *span) if one.spread else stems(name, *support_of(marginal), *span))
        graphs: Graphs = {"distribution": panels}
        for number, (inputs, points, weights) in enumerate(self._joint_measures(self._outcomes[0]), 1):
            lower, upper = np.array([sets[i].span for i in inputs]).T
            graphs[f"group-{number}"] = threads([names[i] for i in inputs], (points - lower) / (upper - lower), weights)
        return graphs | {
            f"copula-{number}": own.draw() for number, own in enumerate(self._copulas(self._outcomes[0]), 1)
        }


def _about(value: float) -> tuple[float, float]:
    """An axis for an input that has no bounds but its value."""
    room = abs(value) / 2 or 1.0
    return value - room, value + room
