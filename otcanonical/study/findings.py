"""What a study found, and the plain record of it that result.json holds."""

import platform
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import otcanonical
from otcanonical.study.analyses import Analysis
from otcanonical.study.fitting import Fitting
from otcanonical.study.study import Study

FORMAT = 1


@dataclass
class Findings:
    """The results so far, by the index of their analysis."""

    study: Study
    fitting: Fitting | None = None
    results: dict[int, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def record(self) -> dict[str, Any]:
        study = self.study
        analyses = [_analysis_record(one, self.results.get(k)) for k, one in enumerate(study.analyses)]
        warnings = [*self.warnings, *(self.fitting.warnings if self.fitting else [])]
        if len(self.results) < len(analyses):
            warnings.append(f"The study ended after {len(self.results)} of its {len(analyses)} analyses.")
        marginals = zip(study.inputs._names, study.inputs._marginals, strict=True)
        return {
            "format": FORMAT,
            "title": study.title,
            "versions": {
                "otcanonical": otcanonical.__version__,
                "python": platform.python_version(),
                **{name: version(name) for name in ("openturns", "numpy", "scipy")},
            },
            "seed": study.seed,
            "complete": not any(one["stopped_early"] for one in analyses),
            "model": study.model.description,
            "output": study.model.output,
            "inputs": [{"name": name, "known": marginal._describe()} for name, marginal in marginals],
            "surrogate": _surrogate_record(self.fitting) if self.fitting else None,
            "analyses": analyses,
            "warnings": list(dict.fromkeys([*warnings, *(text for one in analyses for text in one["warnings"])])),
        }


def _analysis_record(analysis: Analysis, result: Any) -> dict[str, Any]:
    record = {"kind": analysis.kind, "name": analysis.name, **analysis.settings}
    record["minimize"] = analysis.section.get("minimize", bool, False)
    if result is None:
        empty: dict[str, Any] = {"value": None, "extremal_distribution": None, "warnings": []}
        return record | empty | {"stopped_early": True, "stop_reason": "not run"}
    return record | result._record()


def _surrogate_record(fitting: Fitting) -> dict[str, Any]:
    record = {
        "inputs": list(fitting.inputs.getDescription()),
        "runs": fitting.surrogate.getInputSample().getSize(),
        "q2": fitting.surrogate.getQ2(),
        "noise_deviation": fitting.surrogate.getNoiseVariance() ** 0.5,
        "failed_runs": fitting.failures,
        "enrichment": [
            {key: step._record()[key] for key in ("value", "surrogate_interval")} for step in fitting.history
        ],
    }
    if screening := fitting.screening:
        record["screening"] = {"indices": list(screening.getIndices()), "p_values": list(screening.getPValues())}
    return record
