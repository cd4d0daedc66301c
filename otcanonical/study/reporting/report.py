"""The report: one HTML file that needs nothing else."""

import base64
import io

import numpy as np
import openturns as ot

from otcanonical.arrays import JSON, Array
from otcanonical.classes.inputs import Inputs
from otcanonical.plots import BLUE, RED, cloud, new_graph
from otcanonical.study.running.findings import Findings


def build_report(findings: Findings, record: JSON) -> tuple[str, dict[str, bytes]]:
    """The page, and its plots by file name."""
    import jinja2  # Slow to import, and only studies need it.

    graphs = {
        f"analysis-{index + 1}-{name}.png": graph
        for index in findings.results
        for part in findings.parts(index)
        for name, graph in part.graphs().items()
    }
    if fitting := findings.fitting:
        graphs["validation.png"] = fitting.surrogate.drawValidation()
        if np.isfinite(fitting.failed_points).all(axis=1).any():
            graphs["failures.png"] = _draw_failures(
                fitting.runs, [*Inputs(findings.study.inputs).names, record["output"]]
            )
        if fitting.screening:
            graphs["screening.png"] = fitting.screening.draw()
    plots = {name: _png(graph) for name, graph in graphs.items()}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("otcanonical.study.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("report.html.jinja").render(
        record=record,
        findings=findings,
        images={name: base64.b64encode(content).decode() for name, content in plots.items()},
    )
    return page, plots


def _draw_failures(runs: Array, names: list[str]) -> ot.Graph:
    """The runs, of shape (runs, inputs + 1), in the two inputs where those that failed lie closest together."""
    runs = runs[np.isfinite(runs[:, :-1]).all(axis=1)]
    has_failed, x = ~np.isfinite(runs[:, -1]), runs[:, :-1]
    narrowest = np.argsort(np.ptp(x[has_failed], axis=0) / np.maximum(np.ptp(x, axis=0), 1e-300), kind="stable")
    # With one input the other axis is the output, and failed runs are drawn at its highest.
    i, j = sorted(narrowest[:2]) if len(narrowest) > 1 else (0, 1)
    heights = np.where(np.isfinite(runs[:, j]), runs[:, j], runs[~has_failed, j].max())
    graph = new_graph("Where runs failed", names[i], names[j], "upper left")
    graph.setLegendCorner([1.0, 1.0])
    graph.add(cloud(runs[~has_failed, i], heights[~has_failed], "gave a value", BLUE))
    crosses = cloud(runs[has_failed, i], heights[has_failed], "failed", RED)
    crosses.setPointStyle("times")
    graph.add(crosses)
    return graph


def _png(graph: ot.Graph | list[ot.Graph]) -> bytes:
    """Draw a graph, or a list of them as small panels, with no window or global figure."""
    from matplotlib.figure import Figure  # Slow to import, and `check` does without.
    from openturns.viewer import View

    panels = graph if isinstance(graph, list) else [graph]
    columns = min(len(panels), 4 if len(panels) != 9 else 3)
    rows = -(-len(panels) // columns)
    size = (2.4 * columns, 1.9 * rows) if isinstance(graph, list) else (7.5, 5)
    figure = Figure(figsize=size, layout="constrained")
    for k, panel in enumerate(panels, 1):
        View(panel, figure=figure, axes=[figure.add_subplot(rows, columns, k)])
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=100)
    return content.getvalue()
