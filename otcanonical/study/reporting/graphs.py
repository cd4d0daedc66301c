"""The graphs of a report, by the name of their file."""

import numpy as np
import openturns as ot

from otcanonical.algorithms.bound_result import GuaranteedBoundResult
from otcanonical.algorithms.envelope import CDFEnvelopeResult
from otcanonical.algorithms.output_plot import Mark, draw_output
from otcanonical.arrays import JSON, Array
from otcanonical.classes.inputs import Inputs
from otcanonical.plots import BLUE, RED, Graphs, cloud, new_graph, plain
from otcanonical.study.reading.analyses import BOUND
from otcanonical.study.reporting.answer_kinds import DesignAnswer
from otcanonical.study.reporting.answers import Answer, unit_suffix, with_unit
from otcanonical.study.reporting.pictures import shortened
from otcanonical.study.reporting.surrogates import suffixes
from otcanonical.study.running.findings import Findings

#: The characters that fit under a plot, and under a small panel.
TITLE, PANEL_TITLE = 44, 20


def report_graphs(findings: Findings, record: JSON, answers: list[Answer]) -> Graphs:
    graphs: Graphs = {}
    for answer in (one for one in answers if one.was_run):
        graphs |= {f"analysis-{answer.number}-{name}.png": one for name, one in _own(findings, record, answer).items()}
    for output, suffix in suffixes(findings).items() if findings.fitting else ():
        graphs |= {f"{name}{suffix}.png": graph for name, graph in _of_surrogate(findings, output).items()}
    return graphs


def _of_surrogate(findings: Findings, output: str) -> Graphs:
    fitting, model = findings.fitting, findings.study.model
    assert fitting
    validation, unit = fitting.surrogates[output].drawValidation(), model.outputs[output].unit
    title = _title(output, unit_suffix(unit), TITLE - len(", predicted"))
    validation.setTitle("Leave-one-out validation")
    validation.setXTitle(f"{title}, run")
    validation.setYTitle(f"{title}, predicted")
    graphs: Graphs = {"validation": validation}
    x, y = fitting.runs.x, fitting.runs.y[output]
    if np.isfinite(x[~np.isfinite(y)]).all(axis=1).any():
        names = zip([*Inputs(findings.study.inputs).names, output], [*model.units, unit], strict=True)
        titles = [with_unit(shortened(name, TITLE), unit_suffix(own)) for name, own in names]
        graphs["failures"] = _draw_failures(np.column_stack([x, y]), titles)
    if screening := fitting.screenings.get(output):
        graphs["screening"] = screening.draw()
    return graphs


def _own(findings: Findings, record: JSON, answer: Answer) -> Graphs:
    """Those of one analysis, with units on their axes."""
    comparison, output = findings.comparison, _title(answer.output, answer.output_unit, TITLE)
    drawn = findings.sequels.get(answer.index, {}).get(BOUND, findings.results[answer.index]).result
    nominal = comparison.nominal_laws.get(answer.index)
    if answer.kind == "envelope":
        assert isinstance(drawn, (CDFEnvelopeResult, GuaranteedBoundResult))
        envelope = drawn.draw(nominal.values if nominal else None)
        envelope.setXTitle(output)
        return {"envelope": envelope}
    graphs = {name: graph for part in findings.parts(answer.index) for name, graph in part.graphs().items()}
    units = {one["name"]: unit_suffix(one["unit"]) for one in record["inputs"]}
    if isinstance(answer, DesignAnswer):
        return _of_design(graphs, answer, units)
    for panel, one in zip(graphs["distribution"], answer.record["extremal_distribution"], strict=True):
        panel.setXTitle(_title(one["name"], units[one["name"]], PANEL_TITLE))
    if isinstance(information := graphs.get("information"), ot.Graph):
        information.setTitle("Value of information")
        information.setXTitle(_title(information.getXTitle(), answer.unit, TITLE))
    if isinstance(sensitivity := graphs.get("sensitivity"), ot.Graph):
        sensitivity.setXTitle(_title(sensitivity.getXTitle(), answer.unit, TITLE))
    if worst := comparison.worst_laws.get(answer.index):
        graphs["output"] = beside = draw_output(worst, nominal, _mark(answer))
        beside.setXTitle(output)
    return graphs


def _of_design(graphs: Graphs, answer: DesignAnswer, units: dict[str, str]) -> Graphs:
    """With one variable, each is a worst case against it. The plot of several is whole, and has a title."""
    name = next(iter(answer.record["design"]))
    for graph, check in zip(graphs.values(), answer.checks, strict=False):
        if isinstance(graph, ot.Graph) and not graph.getTitle():
            graph.setTitle(plain(shortened(f"Question {check.number}: {check.name}", TITLE)))
            graph.setXTitle(_title(name, units[name], TITLE))
            graph.setYTitle(_title(f"{'least' if check.minimise else 'greatest'} value", check.unit, TITLE))
    return graphs


def _title(name: str, unit: str, room: int) -> str:
    return plain(with_unit(shortened(name, max(room - len(unit), room // 2)), unit))


def _mark(answer: Answer) -> Mark | None:
    record = answer.record
    if answer.kind == "probability":
        below = record["value"] if "<" in record["operator"] else 1 - record["value"]
        return Mark(record["threshold"], "threshold", below)
    if answer.kind in ("variance", "sobol"):
        return None
    return Mark(record["value"], "value found", record.get("level", 0.5))


def _draw_failures(runs: Array, names: list[str]) -> ot.Graph:
    """The runs, of shape (runs, inputs + 1), in the two inputs where those that failed lie closest together."""
    runs = runs[np.isfinite(runs[:, :-1]).all(axis=1)]
    has_failed, x = ~np.isfinite(runs[:, -1]), runs[:, :-1]
    narrowest = np.argsort(np.ptp(x[has_failed], axis=0) / np.maximum(np.ptp(x, axis=0), 1e-300), kind="stable")
    # With one input the other axis is the output, and failed runs are drawn at its highest.
    i, j = sorted(narrowest[:2]) if len(narrowest) > 1 else (0, 1)
    heights = np.where(np.isfinite(runs[:, j]), runs[:, j], runs[~has_failed, j].max())
    graph = new_graph("Where runs failed", names[i], names[j], "upper left")
    graph.add(cloud(runs[~has_failed, i], heights[~has_failed], "gave a value", BLUE))
    crosses = cloud(runs[has_failed, i], heights[has_failed], "failed", RED)
    crosses.setPointStyle("times")
    graph.add(crosses)
    return graph
