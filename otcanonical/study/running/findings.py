"""What a study found, and the plain record of it that result.json holds."""

import platform
from dataclasses import dataclass, field
from datetime import datetime
from importlib.metadata import version
from typing import Any

import otcanonical
from otcanonical.algorithms.assumptions import independence
from otcanonical.algorithms.stages import Finding, output_facts
from otcanonical.algorithms.verdict import UNDECIDED, Verdict
from otcanonical.arrays import JSON
from otcanonical.classes.inputs import Inputs
from otcanonical.study.reading.analyses import BOUND, Analysis
from otcanonical.study.reading.study import Study
from otcanonical.study.running.campaign import Campaign
from otcanonical.study.running.comparison import Comparison
from otcanonical.study.running.fitting import Fitting
from otcanonical.surrogate.fitted import Fitted

FORMAT = 1


@dataclass
class Findings:
    """The results so far, by the index of their analysis."""

    study: Study
    fitting: Fitting | None = None
    results: dict[int, Finding] = field(default_factory=dict)
    #: For each analysis, its bound and value of information, by name.
    sequels: dict[int, dict[str, Finding]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    has_failed: bool = False
    comparison: Comparison = field(default_factory=Comparison)

    def parts(self, index: int) -> list[Finding]:
        """An analysis's result, then its sequels; nothing if it was not run."""
        return [self.results[index], *self.sequels.get(index, {}).values()] if index in self.results else []

    def verdict(self, index: int) -> Verdict | None:
        """On an analysis's limit, if it has one."""
        limit = self.study.analyses[index].limit
        if limit is None:
            return None
        if index not in self.results:
            return Verdict(UNDECIDED, limit, ["The analysis was not run."])
        return self.sequels.get(index, {}).get(BOUND, self.results[index]).verdict(limit)

    def record(self) -> JSON:
        study = self.study
        inherited = self.fitting.warnings if self.fitting else []
        analyses = [_analysis_record(one, self.parts(k), inherited) for k, one in enumerate(study.analyses)]
        for k, record in enumerate(analyses):
            record |= self.comparison.record(k)
            if verdict := self.verdict(k):
                record |= {"limit": verdict.limit, "verdict": verdict.word, "verdict_reasons": verdict.reasons}
        warnings = [*self.warnings, *inherited]
        if self.has_failed:
            warnings.append("An error or an interrupt ended the study, so parts of it are missing.")
        inputs = zip(Inputs(study.inputs), study.model.units[:-1], strict=True)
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
            "output": study.model.output,
            "unit": study.model.units[-1],
            "inputs": [{"name": one.name, "unit": unit, "known": one.describe()} for one, unit in inputs],
            "dependence": independence(study.inputs),
            "output_constraints": output_facts(study.rehearsal(study.analyses[0], study.inputs)),
            "surrogate": _surrogate_record(self.fitting) if self.fitting else None,
            "code_runs": _runs_record(self.fitting.campaign) if self.fitting and self.fitting.campaign else None,
            "analyses": analyses,
            "warnings": list(dict.fromkeys([*warnings, *(text for one in analyses for text in one["warnings"])])),
        }


def _analysis_record(analysis: Analysis, parts: list[Finding], inherited: list[str]) -> JSON:
    record = {"kind": analysis.kind, "name": analysis.name, **analysis.settings}
    record["minimize"] = analysis.section.get("minimize", bool, False)
    if not parts:
        empty: dict[str, Any] = {"value": None, "extremal_distribution": None, "warnings": []}
        return record | empty | {"stopped_early": True, "stop_reason": "not run"}
    for part in parts:
        record |= part.record()
    warnings = [*inherited, *(text for part in parts for text in part.warnings())]
    return record | {"warnings": list(dict.fromkeys(warnings))}


def _runs_record(campaign: Campaign) -> dict[str, int]:
    used, made = campaign.code.used, campaign.code.made
    return {"reused": len(used) - len(made), "new": len(made), "of_other_versions": campaign.other_runs}


def _surrogate_record(fitting: Fitting) -> JSON:
    record = {
        "inputs": list(fitting.inputs.getDescription()),
        "runs": fitting.surrogate.getInputSample().getSize(),
        "transform": Fitted(fitting.surrogate).describe_transform() or "none",
        "q2": fitting.surrogate.getQ2(),
        "noise_deviation": fitting.surrogate.getNoiseVariance() ** 0.5,
        "failed_runs": fitting.failures,
        "enrichment": [
            {key: step.record()[key] for key in ("value", "surrogate_interval")} for step in fitting.history
        ],
    }
    if screening := fitting.screening:
        record["screening"] = {"indices": list(screening.getIndices()), "p_values": list(screening.getPValues())}
    return record
