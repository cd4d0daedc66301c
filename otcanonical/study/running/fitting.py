"""A study's surrogate: from its table and its design, through screening, to enrichment."""

from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import openturns as ot

from otcanonical.algorithms.enrichment import SurrogateEnrichment
from otcanonical.algorithms.stages import Algorithm, Finding, enrich
from otcanonical.arrays import JSON, Array
from otcanonical.classes.inputs import Inputs
from otcanonical.codes.markers import likely_markers
from otcanonical.codes.signs import signs
from otcanonical.codes.store import Record
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic, Level
from otcanonical.diagnostics.wording import listed
from otcanonical.problem.model import ModelError
from otcanonical.study.reading.study import Study, SurrogatePlan
from otcanonical.study.running.campaign import AddedRuns, Campaign, completed
from otcanonical.study.running.probes import probed
from otcanonical.study.running.progress import Progress
from otcanonical.surrogate.exchange import sample
from otcanonical.surrogate.failures import whereabouts
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import KrigingSurrogate
from otcanonical.surrogate.runs import beyond_runs, least_runs
from otcanonical.surrogate.screening import InputScreening, InputScreeningResult

#: The p-value under which an input surely has an influence: among 50 idle ones, it errs in one study of 20.
SURE_INFLUENCE = 1e-3


class Fitting:
    """Built, it holds the surrogate and the inputs that it takes."""

    def __init__(
        self,
        study: Study,
        plan: SurrogatePlan,
        folder: Path,
        executor: Executor | None,
        retry: bool,
        progress: Progress,
    ) -> None:
        self._study, self._plan, self._executor, self._progress = study, plan, executor, progress
        self._names = list(study.inputs.getDescription())
        self.campaign = Campaign(study, plan, folder, retry, progress) if study.model.has_code else None
        self._table = study.model.table.values if study.model.table else np.empty((0, len(self._names) + 1))
        if self.campaign:
            self.campaign.run_design(executor)
        runs = self.runs[np.isfinite(self.runs).all(axis=1)]
        if len(runs) < least_runs(len(self._names)) and self.failures:
            raise ModelError(
                f"only {len(runs)} runs are left, too few for a surrogate; make the design larger, or narrow the "
                f"bounds. {self._failure_warning().message} One cause: {self.failures[0]['cause']}"
            )
        self._x, y = runs[:, :-1], sample(runs[:, -1])
        y.setDescription([study.model.output])
        self.screening = self._screen(y) if plan.screens else None
        self._kept = list(self.screening.getSelectedIndices()) if self.screening else list(range(len(self._names)))
        self.inputs = Inputs(study.inputs).subset(self._kept)
        progress.show("Fitting the surrogate", 0)
        self.surrogate = KrigingSurrogate(self._sample(self._kept), y, plan.kernel, plan.transform)
        dropped = [name for name in self._names if name not in Inputs(self.inputs).names]
        self._of_probes = self._probe()
        self._noted = self._doubts()
        Fitted(self.surrogate).note(self.failed_points[:, self._kept], dropped)
        Fitted(self.surrogate).replace_doubts([], self._noted)
        self.history: list[Finding] = []

    @property
    def runs(self) -> Array:
        """Every run, with the output last: the table's, then the code's."""
        return np.vstack([self._table, *([*point, record.value] for point, record in self._log)])

    @property
    def failed_points(self) -> Array:
        runs = self.runs
        return runs[~np.isfinite(runs).all(axis=1), :-1]

    @property
    def failures(self) -> list[JSON]:
        table = self._study.model.table
        rows = [{"row": row, "cause": cause} for row, cause in (table.failures if table else [])]
        return rows + [{"point": x.tolist(), "cause": record.failure} for x, record in self._log if record.failure]

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """Those that bear on every analysis, and that the surrogate does not carry itself."""
        found = [self._failure_warning()] if self.failures else []
        if dropped := [name for i, name in enumerate(self._names) if i not in self._kept]:
            found.append(catalogue.INPUTS_SCREENED(names=dropped))
        if command := self._study.model.command:
            found += command.marks.warnings(self.runs[len(self._table) :, :-1])
        found += [sign for sign in self._signs() if sign.level != Level.DOUBT]
        if self.campaign and self.campaign.unused_runs:
            found.append(catalogue.UNUSED_RUNS(count=self.campaign.unused_runs))
        return found

    def completed(self, points: Array) -> Array:
        """Points of the surrogate's inputs as points of the code's."""
        return completed(points, self._kept, self._x)

    def algorithm(self, index: int) -> Algorithm:
        """That of an analysis, on the surrogate."""
        return self._study.analyses[index].algorithm(self.surrogate, self.inputs, self._study.seed)

    def limits(self) -> list[tuple[Algorithm, float]]:
        """The algorithms whose limits new runs are to decide, with those limits."""
        limits = {index: self._study.analyses[index].limit for index in self._plan.limited}
        return [(self.algorithm(index), limit) for index, limit in limits.items() if limit is not None]

    def enrich(self) -> dict[int, Finding]:
        """Add the planned runs. Returns the results of the analyses that they serve, unless those must be made again."""
        assert self.campaign
        code = AddedRuns(self.campaign, self._kept, self._x)
        enrichment = SurrogateEnrichment(self.algorithm(self._plan.target), code, self._plan.added)
        served, others = [self._plan.target], list[tuple[Algorithm, float]]()
        if self._plan.ends_when_decided:
            served, ((_, limit), *others) = self._plan.limited, self.limits()
            enrichment.setLimit(limit)
        enrichment.setExecutor(self._executor)
        enrichment.setProgressCallback(lambda percent: self._progress.show("Enriching the surrogate", percent))
        if self._plan.batch:
            enrichment.setBatchSize(self._plan.batch)
        self._progress.show("Enriching the surrogate", 0)
        results = enrich(enrichment, others)
        self.surrogate, self.history = enrichment.getSurrogate(), list(map(Finding, enrichment.getHistory()))
        if self._doubts() == self._noted:
            return dict(zip(served, results, strict=True))
        Fitted(self.surrogate).replace_doubts(self._noted, self._doubts())
        return {}

    @property
    def _log(self) -> list[tuple[Array, Record]]:
        return self.campaign.code.log if self.campaign else []

    def _failure_warning(self) -> Diagnostic:
        rows = [one["row"] for one in self.failures if "row" in one]
        spans = np.array([one.span for one in Inputs(self._study.inputs).sets])
        return catalogue.FAILED_RUNS(
            count=len(self.failures),
            total=len(self.runs),
            table_rows=f" (table rows {listed(rows)})" if rows else "",
            where=whereabouts(self.failed_points, self._names, spans),
        )

    def _doubts(self) -> list[Diagnostic]:
        """What the surrogate cannot know of its own runs."""
        dropped = [i for i in range(len(self._names)) if i not in self._kept]
        names, sets = [self._names[i] for i in dropped], [Inputs(self._study.inputs).sets[i] for i in dropped]
        # An input that the runs hardly moved looks weak, whatever it does within its bounds.
        beyond = beyond_runs(self._x[:, dropped], names, sets)
        doubts = [catalogue.DROPPED_BEYOND_RUNS(inputs=beyond)] if beyond else []
        p_values = np.array(self.screening.getPValues()) if self.screening else np.empty(0)
        if felt := [self._names[i] for i in dropped if p_values[i] < SURE_INFLUENCE]:
            doubts.append(catalogue.INFLUENCE_DROPPED(names=felt))
        outputs, table = self.runs[:, -1], self._study.model.table
        doubts += table.doubts if table else ()
        for marker in [] if self._study.model.has_no_marker else likely_markers(outputs):
            places = np.flatnonzero(outputs == marker)
            rows = [table.rows[k] for k in places if table and k < len(table.rows)]
            made = [k + 2 for k in places[len(rows) :]]
            where = [f"table rows {listed(rows)}"] * bool(rows) + [f"rows {listed(made)} of all-runs.csv"] * bool(made)
            doubts.append(catalogue.LIKELY_MARKER(marker=marker, where=" and ".join(where)))
        return doubts + [sign for sign in self._signs() if sign.level == Level.DOUBT] + self._of_probes

    def _signs(self) -> list[Diagnostic]:
        model, rows = self._study.model, enumerate(self._log, len(self._table) + 2)
        traces = {row: record.trace for row, (_, record) in rows if record.trace}
        return signs(traces, model.command, model.units[-1]) if model.command else []

    def _probe(self) -> list[Diagnostic]:
        """A formula shows its own inputs, and so does not need this."""
        if not (self.campaign and (self._study.model.command or self._study.model.source)):
            return []
        errors = np.ravel(self.surrogate.getLeaveOneOutPredictions() - self.surrogate.getOutputSample())

        def predict(points: Array) -> Array:
            return np.ravel(self.surrogate(points[:, self._kept]))

        return probed(self.campaign, predict, float(np.sqrt(np.mean(errors**2))), self._study.remarks, self._executor)

    def _sample(self, columns: list[int]) -> ot.Sample:
        x = sample(self._x[:, columns])
        x.setDescription([self._names[i] for i in columns])
        return x

    def _screen(self, y: ot.Sample) -> InputScreeningResult:
        self._progress.show("Screening the inputs", 0)
        screening = InputScreening(self._sample(list(range(len(self._names)))), y)
        if self._plan.kept:
            screening.setSelectionSize(self._plan.kept)
        screening.run()
        return screening.getResult()
