"""The few points that decide each value on a surrogate, and how the code's own runs there compare with its band."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from otcanonical.algorithms.stages import Finding
from otcanonical.arrays import JSON, Array
from otcanonical.assessment.verdict import DOUBTED
from otcanonical.classes.inputs import Inputs
from otcanonical.codes.store import point_key
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.search.settings import Settings
from otcanonical.study.reading.study import Study
from otcanonical.study.reading.tables.unlisted import SAME_POINT
from otcanonical.study.running.campaign import rows_of
from otcanonical.study.running.fitting import Fitting
from otcanonical.surrogate.band import BAND, INNER, Cells, Edge
from otcanonical.surrogate.fitted import Fitted

#: A violation that is in doubt allows for a code as far out as this, and no further.
FAR = Edge(1.0, DOUBTED * abs(INNER.widths))


class Rerun(NamedTuple):
    """One output of one run, beside what its surrogate said."""

    #: Its number among the reruns, from 1, and the questions that it is a deciding scenario of.
    scenario: int
    questions: list[int]
    output: str
    predicted: float
    low: float
    high: float
    #: NaN if the run failed.
    value: float
    is_inside: bool


@dataclass
class Scenarios:
    #: Of shape (scenarios, the study's inputs), and the numbers of the questions that each decides.
    points: Array = field(default_factory=lambda: np.empty((0, 0)))
    questions: list[list[int]] = field(default_factory=list)
    reruns: list[Rerun] = field(default_factory=list)
    #: What those show, by output.
    doubts: dict[str, list[Diagnostic]] = field(default_factory=dict)

    def record(self) -> list[JSON]:
        return [rerun._asdict() | {"value": rerun.value if np.isfinite(rerun.value) else None} for rerun in self.reruns]


def deciding_scenarios(
    study: Study, fitting: Fitting, results: Mapping[int, Finding], executor: Executor | None
) -> Scenarios:
    """They are run here if the study asks for it. Such runs are not fitted, so they check the very answer given.

    If that check fails, the next study fits them, so that what they showed is never forgotten.
    """
    found: dict[str, tuple[Array, list[int]]] = {}
    for index, result in sorted(results.items()):
        if (points := result.scenarios()) is not None:
            points = fitting.completed(points)
            for point in fitting.campaign.rounded(points) if fitting.campaign else points:
                found.setdefault(point_key(point), (point, []))[1].append(index + 1)
    points = np.reshape([point for point, _ in found.values()], (len(found), study.inputs.getDimension()))
    scenarios, model = Scenarios(points, [sorted(set(numbers)) for _, numbers in found.values()]), study.model
    if model.reruns:
        _compare(scenarios, study, fitting, model.with_derived(model.reruns.values))
    elif model.runs_scenarios and fitting.campaign and found:
        runs = fitting.campaign.probe(list(found), executor)
        _compare(scenarios, study, fitting, rows_of(model, list(zip(points, runs, strict=True))))
        if any(scenarios.doubts.values()):
            fitting.campaign.add_to_design(list(found))
    return scenarios


def _compare(scenarios: Scenarios, study: Study, fitting: Fitting, runs: Array) -> None:
    """`runs` is (runs, inputs + outputs)."""
    sets = Inputs(study.inputs).sets
    runs = runs[np.isfinite(runs[:, : len(sets)]).all(axis=1)]
    x, outputs = np.hsplit(runs, [len(sets)])
    reach = SAME_POINT * np.ptp([one.span for one in sets], axis=1)
    matches = (np.flatnonzero((np.abs(scenarios.points - point) <= reach).all(axis=1)) for point in x)
    questions = [sorted({number for k in own for number in scenarios.questions[k]}) for own in matches]
    for (output, surrogate), y in zip(fitting.surrogates.items(), outputs.T, strict=True):
        process = Fitted(surrogate).process
        cells = Cells.of(process, x[:, fitting.kept], np.ones(len(x)))
        low, high = cells.at(BAND.towards(-1)), cells.at(BAND)
        # A run is printed to a few digits, and a search resolves no less than this.
        tolerance = Settings.agreement * process.y.std()
        is_inside = (low - tolerance <= y) & (y <= high + tolerance)
        rows = zip(
            questions, cells.mean.tolist(), low.tolist(), high.tolist(), y.tolist(), is_inside.tolist(), strict=True
        )
        scenarios.reruns += [Rerun(number, own, output, *rest) for number, (own, *rest) in enumerate(rows, 1)]
        is_far = (y < cells.at(FAR.towards(-1)) - tolerance) | (y > cells.at(FAR) + tolerance)
        kinds = {
            catalogue.SCENARIOS_FAILED: np.isnan(y),
            catalogue.SCENARIOS_FAR_OUTSIDE: is_far,
            catalogue.SCENARIOS_OUTSIDE: np.isfinite(y) & ~is_inside & ~is_far,
        }
        doubts = [kind(rows=(np.flatnonzero(own) + 1).tolist()) for kind, own in kinds.items() if own.any()]
        scenarios.doubts[output] = [doubt.about(Fitted(surrogate).label) for doubt in doubts]
    scenarios.reruns.sort(key=lambda rerun: rerun.scenario)
