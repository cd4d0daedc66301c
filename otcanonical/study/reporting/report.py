"""The report: one HTML file that needs nothing else."""

import base64
import io
from typing import Any

import jinja2

from otcanonical.study.running.findings import Findings


def build_report(findings: Findings, record: dict[str, Any]) -> tuple[str, dict[str, bytes]]:
    """The page, and its plots by file name."""
    graphs = {
        f"analysis-{index + 1}-{name}.png": graph
        for index in findings.results
        for part in findings.parts(index)
        for name, graph in part._graphs().items()
    }
    if fitting := findings.fitting:
        graphs["validation.png"] = fitting.surrogate.drawValidation()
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


def _png(graph: Any) -> bytes:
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
