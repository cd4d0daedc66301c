"""What a study found, and the plain record of it that result.json holds."""

import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from importlib.metadata import version

import otcanonical
from otcanonical.algorithms.stages import Finding
from otcanonical.arrays import JSON
from otcanonical.assessment.assumptions import independence
from otcanonical.assessment.verdict import UNDECIDED, Verdict, decide
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic, diagnostics_record, unique
from otcanonical.models.calling import Function
from otcanonical.study.reading.analyses import BOUND, Analysis
from otcanonical.study.reading.design import Design
from otcanonical.study.reading.study import Study
from otcanonical.study.running.campaign import Campaign
from otcanonical.study.running.comparison import Comparison
from otcanonical.study.running.fitting import Fitting
from otcanonical.study.running.scenarios import Scenarios
from otcanonical.surrogate.fitted import Fitted

FORMAT = 1


@dataclass
class Findings:
    """The results so far, by the index of their analysis."""

    study: Study
    fitting: Fitting | None = None
    results: dict[int, Finding] = field(default_factory=dict)
    #: For each analysis, its bound, value of information and sensitivity, by name.
    sequels: dict[int, dict[str, Finding]] = field(default_factory=dict)
    #: For each analysis, what prevented the bound that its limit asked for.
    obstacles: dict[int, list[Diagnostic]] = field(default_factory=dict)
    #: From reading the study and its files, then from comparing its results with the nominal laws.
    of_reading: list[Diagnostic] = field(default_factory=list)
    of_comparison: list[Diagnostic] = field(default_factory=list)
    has_failed: bool = False
    comparison: Comparison = field(default_factory=Comparison)
    scenarios: Scenarios = field(default_factory=Scenarios)

    def models(self) -> tuple[Mapping[str, Function], AdmissibleSet]:
        """What the analyses search: a function for each output, and its inputs, at the design once that is chosen."""
        study = self.study
        inputs = study.variables.fixed_in(self.fitting.inputs if self.fitting else study.inputs, self.design)
        return self.fitting.surrogates if self.fitting else study.model.functions(Inputs(inputs).names), inputs

    @property
    def design(self) -> dict[str, float] | None:
        """The value of each variable, once they are chosen."""
        found = self.study.design and self.results.get(self.study.design.index)
        return found.record()["design"] if found else None

    def parts(self, index: int) -> list[Finding]:
        """An analysis's result, then its sequels; nothing if it was not run."""
        return [self.results[index], *self.sequels.get(index, {}).values()] if index in self.results else []

    def diagnostics(self, index: int) -> list[Diagnostic]:
        """Those that bear on one analysis."""
        if index not in self.results:
            return []
        own = [diagnostic for part in self.parts(index) for diagnostic in part.diagnostics()]
        outputs = [output.name for output in self.study.analyses[index].outputs]
        return _for_study([*self._of_fitting(outputs), *own, *self._of_scenarios(index)])

    def all_diagnostics(self) -> list[Diagnostic]:
        ending = [catalogue.STUDY_CUT_SHORT()] if self.has_failed else []
        own = [diagnostic for index in sorted(self.results) for diagnostic in self.diagnostics(index)]
        return _for_study(
            [*self.of_reading, *self._of_fitting(self.study.model.outputs), *ending, *own, *self.of_comparison]
        )

    def verdict(self, index: int) -> Verdict | None:
        """On an analysis's limit, if it has one."""
        analysis = self.study.analyses[index]
        if analysis.limit is None:
            return None
        if index not in self.results:
            return Verdict(UNDECIDED, analysis.limit, analysis.minimise, [catalogue.NOT_RUN()])
        evidence = self.sequels.get(index, {}).get(BOUND, self.results[index]).evidence()
        if self.obstacles.get(index):
            evidence = replace(evidence, obstacles=self.obstacles[index])
        # Only the comparison with the nominal laws can show that the search was beaten.
        beaten = [found for found in self.of_comparison if index + 1 in found.figures.get("questions", ())]
        evidence = replace(evidence, diagnostics=[*evidence.diagnostics, *beaten, *self._of_scenarios(index)])
        verdict = decide(evidence, float(analysis.limit))
        return replace(verdict, reasons=_for_study(verdict.reasons))

    def _of_fitting(self, outputs: Iterable[str]) -> list[Diagnostic]:
        return self.fitting.diagnostics(outputs) if self.fitting else []

    def _of_scenarios(self, index: int) -> list[Diagnostic]:
        outputs = self.study.analyses[index].outputs
        return [doubt for output in outputs for doubt in self.scenarios.doubts.get(output.name, [])]

    def record(self) -> JSON:
        study = self.study
        analyses = [_analysis_record(one, self.parts(k)) for k, one in enumerate(study.analyses)]
        if design := study.design:
            analyses[design.index] |= _design_record(design, study.analyses)
        for k, record in enumerate(analyses):
            record |= self.comparison.record(k) | diagnostics_record(self.diagnostics(k))
            if verdict := self.verdict(k):
                record |= verdict.record()
        inputs = zip(Inputs(study.inputs), study.model.units, strict=True)
        outputs = [
            {
                "name": name,
                "unit": own.unit,
                "surrogate": _surrogate_record(self.fitting, name) if self.fitting else None,
            }
            for name, own in study.model.outputs.items()
        ]
        return {
            "format": FORMAT,
            "title": study.title,
            "date": datetime.now().astimezone().isoformat(timespec="seconds"),
            "versions": {
                "otcanonical": otcanonical.__version__,
                "python": platform.python_version(),
                **{name: version(name) for name in ("openturns", "numpy", "scipy")},
            },
            "seed": study.seed,
            "complete": not (self.has_failed or any(one["stopped_early"] for one in analyses)),
            "model": study.model.description,
            "output": outputs[0]["name"],
            "unit": outputs[0]["unit"],
            "outputs": outputs,
            "inputs": [{"name": one.name, "unit": unit, "known": one.describe()} for one, unit in inputs],
            "dependence": independence(study.inputs),
            "output_constraints": study.output_facts,
            "surrogate": outputs[0]["surrogate"],
            "scenarios": self.scenarios.record(),
            "code_runs": _runs_record(self.fitting.campaign) if self.fitting and self.fitting.campaign else None,
            "files_read": [{"for": purpose, **ledger.record()} for purpose, ledger in study.ledgers],
            "digests": [{"file": name, "sha256": digest} for name, digest in study.digests],
            "analyses": analyses,
            **diagnostics_record(self.all_diagnostics()),
        }


def _for_study(diagnostics: list[Diagnostic]) -> list[Diagnostic]:
    return [diagnostic.in_study() for diagnostic in unique(diagnostics)]


def _analysis_record(analysis: Analysis, parts: list[Finding]) -> JSON:
    record = analysis.question.record() | {"name": analysis.name}
    if not parts:
        return record | {"value": None, "extremal_distribution": None, "stopped_early": True, "stop_reason": "not run"}
    for part in parts:
        record |= part.record()
    return record


def _design_record(design: Design, analyses: list[Analysis]) -> JSON:
    """Its requirements have their own entries, with their verdicts and their extremal distributions."""
    is_maximised = isinstance(design.cost, int) and analyses[design.cost].minimise
    requirements = [analyses[index].name for index in design.requirements]
    return {"requirements": requirements, "minimize": not is_maximised, "extremal_distribution": None}


def _runs_record(campaign: Campaign) -> dict[str, int]:
    used, made = {*campaign.code.used, *campaign.probes}, campaign.code.made
    record = {"reused": len(used) - len(made), "new": len(made), "of_other_versions": campaign.other_runs}
    return record | ({"probes": len(campaign.probes)} if campaign.probes else {})


def _surrogate_record(fitting: Fitting, output: str) -> JSON:
    surrogate = fitting.surrogates[output]
    # The history is that of one analysis, so it goes with that one's outputs alone.
    steps = [step.record() for step in fitting.history if output in fitting.followed_outputs]
    record = {
        "inputs": list(fitting.inputs.getDescription()),
        "runs": surrogate.getInputSample().getSize(),
        "transform": Fitted(surrogate).describe_transform() or "none",
        "q2": surrogate.getQ2(),
        "noise_deviation": surrogate.getNoiseVariance() ** 0.5,
        "failed_runs": fitting.runs.failures(output),
        "enrichment": [
            {key: step[key] for key in ("value", "surrogate_interval", "design") if key in step} for step in steps
        ],
    }
    if screening := fitting.screenings.get(output):
        record["screening"] = {"indices": list(screening.getIndices()), "p_values": list(screening.getPValues())}
    return record
