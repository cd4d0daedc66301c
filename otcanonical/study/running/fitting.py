"""A study's surrogates, one for each output: from its table and its design, through screening, to enrichment."""

from collections.abc import Iterable
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import openturns as ot

from otcanonical.algorithms.enrichment import SurrogateEnrichment
from otcanonical.algorithms.stages import Finding, Goal, enrich
from otcanonical.arrays import Array
from otcanonical.classes.inputs import Inputs
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic, Level, unique
from otcanonical.problem.model import ModelError
from otcanonical.study.reading.study import Study, SurrogatePlan
from otcanonical.study.running.all_runs import AllRuns
from otcanonical.study.running.campaign import AddedRuns, Campaign, completed
from otcanonical.study.running.probes import Fit, probed
from otcanonical.study.running.progress import Progress
from otcanonical.surrogate.derived import DerivedSurrogate, Formula
from otcanonical.surrogate.exchange import sample
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import MAXIMUM_RUNS, KrigingSurrogate
from otcanonical.surrogate.runs import beyond_runs, clean_runs, least_runs
from otcanonical.surrogate.screening import InputScreening, InputScreeningResult

#: The p-value under which an input surely has an influence: among 50 idle ones, it errs in one study of 20.
SURE_INFLUENCE = 1e-3


class Fitting:
    """Built, it holds the surrogates and the inputs that they all take."""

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
        self._names, outputs = list(study.inputs.getDescription()), list(study.model.outputs)
        self.campaign = Campaign(study, plan, folder, retry, progress) if study.model.has_code else None
        if self.campaign:
            self.campaign.run_design(executor)
        self.runs = self._all_runs()
        for output in outputs:
            self._require_enough_runs(output)
        self._earlier = self.runs.x[np.any([self.runs.have(output) for output in outputs], axis=0)]
        self.screenings = {output: self._screen(output) for output in outputs} if plan.screens else {}
        selected = {i for screening in self.screenings.values() for i in screening.getSelectedIndices()}
        if selected:
            selected.update(*(own.derivation.reads for own in study.model.outputs.values() if own.derivation))
            selected.update(map(self._names.index, study.variables.ranges))
        #: The inputs that matter to any output.
        self.kept: list[int] = sorted(selected or range(len(self._names)))
        self.inputs = Inputs(study.inputs).subset(self.kept)
        self.surrogates: dict[str, KrigingSurrogate] = {}
        for output in outputs:
            self.surrogates[output] = self._fit(output)
        self._of_probes = self._probe()
        self._noted: dict[str, list[Diagnostic]] = {output: [] for output in outputs}
        self._note_doubts()
        self.history: list[Finding] = []

    def diagnostics(self, outputs: Iterable[str]) -> list[Diagnostic]:
        """Those that bear on every analysis of these outputs, and that the surrogates do not carry themselves."""
        found = []
        for output in outputs:
            own = [] if self.runs.have(output).all() else [self.runs.failure_warning(output)]
            own += [sign for sign in self.runs.signs(output) if sign.level != Level.DOUBT]
            found += [diagnostic.about(Fitted(self.surrogates[output]).label) for diagnostic in own]
        if self._dropped:
            found.append(catalogue.INPUTS_SCREENED(names=[self._names[i] for i in self._dropped]))
        if command := self._study.model.command:
            found += command.marks.warnings(self.runs.made_points)
        if self.campaign and self.campaign.unused_runs:
            found.append(catalogue.UNUSED_RUNS(count=self.campaign.unused_runs))
        return unique(found)

    def completed(self, points: Array) -> Array:
        """Points of the surrogates' inputs as points of the code's."""
        return completed(points, self.kept, self._earlier)

    @property
    def followed_outputs(self) -> list[str]:
        """Those of the analysis that `history` follows, which is the first that new runs serve."""
        return [output.name for output in self._study.analyses[self._plan.served[0]].outputs]

    def goals(self) -> list[Goal]:
        """What new runs serve."""
        study = self._study
        if study.design:
            return [(study.design_algorithm(self.surrogates, self.inputs), None)]
        analyses, inputs = [study.analyses[index] for index in self._plan.served], study.variables.fixed_in(self.inputs)
        return [(own.algorithm(self.surrogates, inputs, study.seed), own.limit) for own in analyses]

    def enrich(self) -> dict[int, Finding]:
        """Add the planned runs. Returns the results of the analyses that they serve, unless those are outdated."""
        assert self.campaign
        goals, code = self.goals(), AddedRuns(self.campaign, self._study.model, self.kept, self._earlier)
        enrichment = SurrogateEnrichment(goals[0][0], code, self._plan.added)
        enrichment.setExecutor(self._executor)
        enrichment.setProgressCallback(lambda percent: self._progress.show("Enriching the surrogate", percent))
        if self._plan.batch:
            enrichment.setBatchSize(self._plan.batch)
        self._progress.show("Enriching the surrogate", 0)
        results, enriched = enrich(goals, list(self.surrogates.values()), self._plan.ends_when_decided, enrichment)
        self.surrogates = dict(zip(self.surrogates, enriched, strict=True))
        self.runs, self.history = self._all_runs(), list(map(Finding, enrichment.getHistory()))
        return {} if self._note_doubts() else dict(zip(self._plan.served, results, strict=True))

    @property
    def _dropped(self) -> list[int]:
        return [i for i in range(len(self._names)) if i not in self.kept]

    def _all_runs(self) -> AllRuns:
        return AllRuns(self._study, self.campaign.code.log if self.campaign else [])

    def _require_enough_runs(self, output: str) -> None:
        count, failures = int(self.runs.have(output).sum()), self.runs.failures(output)
        if count < least_runs(len(self._names)) and failures:
            of = f" of {output}" if len(self._study.model.outputs) > 1 else ""
            raise ModelError(
                f"only {count} runs are left, too few for a surrogate{of}; make the design larger, or narrow the "
                f"bounds. {self.runs.failure_warning(output).message} One cause: {failures[0]['cause']}"
            )

    def _samples(self, output: str, columns: Iterable[int]) -> tuple[ot.Sample, ot.Sample]:
        have, columns = self.runs.have(output), list(columns)
        x, y = sample(self.runs.x[have][:, columns]), sample(self.runs.y[output][have])
        x.setDescription([self._names[i] for i in columns])
        y.setDescription([output])
        return x, y

    def _screen(self, output: str) -> InputScreeningResult:
        self._progress.show("Screening the inputs", 0)
        screening = InputScreening(*self._samples(output, range(len(self._names))))
        if self._plan.kept:
            screening.setSelectionSize(self._plan.kept)
        screening.run()
        return screening.getResult()

    def _fit(self, output: str) -> KrigingSurrogate:
        self._progress.show("Fitting the surrogate", 0)
        samples = self._samples(output, self.kept)
        surrogate: KrigingSurrogate
        if derivation := self._study.model.outputs[output].derivation:
            formula, parts = Formula(derivation.formula, self.kept), [self.surrogates[name] for name in derivation.uses]
            surrogate = DerivedSurrogate.of(clean_runs(*samples, MAXIMUM_RUNS), formula, parts)
        else:
            surrogate = KrigingSurrogate(*samples, self._plan.kernel, self._plan.transform)
        failures = self.runs.x[~self.runs.have(output)][:, self.kept]
        dropped = [self._names[i] for i in self._dropped]
        Fitted(surrogate).note(failures, dropped, has_siblings=len(self._study.model.outputs) > 1)
        return surrogate

    def _note_doubts(self) -> bool:
        """Tell each surrogate what it cannot know of its own runs. Returns whether that has changed for any."""
        earlier, self._noted = self._noted, {output: self._doubts(output) for output in self.surrogates}
        for output, surrogate in self.surrogates.items():
            Fitted(surrogate).replace_doubts(earlier[output], self._noted[output])
        return self._noted != earlier

    def _doubts(self, output: str) -> list[Diagnostic]:
        dropped, sets = self._dropped, Inputs(self._study.inputs).sets
        # An input that the runs hardly moved looks weak, whatever it does within its bounds.
        beyond = beyond_runs(self._earlier[:, dropped], [self._names[i] for i in dropped], [sets[i] for i in dropped])
        doubts = [catalogue.DROPPED_BEYOND_RUNS(inputs=beyond)] if beyond else []
        if felt := [self._names[i] for i in dropped if self.screenings[output].getPValues()[i] < SURE_INFLUENCE]:
            doubts.append(catalogue.INFLUENCE_DROPPED(names=felt))
        return unique(
            [*doubts, *(sign for sign in self.runs.signs(output) if sign.level == Level.DOUBT), *self._of_probes]
        )

    def _probe(self) -> list[Diagnostic]:
        """A formula shows its own inputs, and so does not need this."""
        model = self._study.model
        if not (self.campaign and (model.command or model.source)):
            return []
        fits = [Fit(model.outputs[output], self.surrogates[output], self.kept) for output in model.direct]
        return probed(self.campaign, fits, self._study.remarks, self._executor)
