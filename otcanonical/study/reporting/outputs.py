"""Writing a study's files: CSV tables, plots, the report and, last, result.json."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from otcanonical.arrays import JSON
from otcanonical.assessment.verdict import direction
from otcanonical.models.files import write_atomically
from otcanonical.study.reporting.answers import Answer, answers
from otcanonical.study.reporting.notices import nominal_warnings
from otcanonical.study.reporting.outdated import discard_outdated
from otcanonical.study.reporting.report import build_report
from otcanonical.study.running.findings import Findings

SUMMARY_HEADER = (
    *("analysis", "name", "quantity"),
    *("value", "with surrogate error, from", "with surrogate error, to", "unit"),
    *("must be", "limit", "verdict"),
)


def write_outputs(findings: Findings, folder: Path) -> JSON:
    """Write every file, and return the content of result.json."""
    findings.of_comparison = nominal_warnings(findings, answers(findings, findings.record()))
    record = findings.record()
    files = {name: csv_bytes(*table) for name, table in _tables(findings, record).items()}
    if summary := [answer for answer in answers(findings, record) if answer.kind != "envelope"]:
        files["verdicts.csv"] = csv_bytes(SUMMARY_HEADER, map(_summary_row, summary))
    for name, content in files.items():
        write_atomically(folder / name, content)
    if findings.fitting:
        findings.fitting.surrogate.save(folder / "surrogate.npz")
    html, plots = build_report(findings, record)
    for name, content in (plots | {"report.html": html.encode()}).items():
        write_atomically(folder / name, content)
    record["files"] = sorted([*files, *plots, "report.html", *["surrogate.npz"] * bool(findings.fitting)])
    write_atomically(folder / "result.json", json.dumps(record, indent=1, allow_nan=False).encode() + b"\n")
    discard_outdated(folder, record["files"])
    return record


def as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    return "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[float | str]], separator: str = ";") -> bytes:
    """Names, then rows. If those hold numbers only, OpenTURNS reads the file by default."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(map(as_text, header))
    writer.writerows([as_text(cell) if isinstance(cell, str) else float(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


def _summary_row(answer: Answer) -> list[float | str]:
    """What does not apply is left empty."""
    record = answer.record
    value, (low, high) = record["value"], record.get("surrogate_interval", ("", ""))
    limit: list[float | str] = [direction(answer.minimise), answer.limit, answer.verdict] if answer.verdict else [""] * 3
    extreme = "least" if answer.minimise else "greatest"
    found = ["" if value is None else value, low, high, answer.unit.strip()]
    return [answer.number, answer.name, f"{extreme} {answer.quantity}", *found, *limit]


def _tables(findings: Findings, record: JSON) -> dict[str, tuple[list[str], Any]]:
    numbered = list(enumerate(record["analyses"], 1))
    values = [(k, one["value"]) for k, one in numbered if isinstance(one["value"], float)]
    tables: dict[str, tuple[list[str], Any]] = {"values.csv": (["analysis", "value"], values)} if values else {}
    for index in findings.results:
        for part in findings.parts(index):
            tables |= {f"analysis-{index + 1}-{name}.csv": table for name, table in part.tables().items()}
    if fitting := findings.fitting:
        names, output = list(findings.study.inputs.getDescription()), record["output"]
        surrogate = fitting.surrogate
        tables["all-runs.csv"] = ([*names, output], fitting.runs)
        pairs = zip(surrogate.getOutputSample().asPoint(), surrogate.getLeaveOneOutPredictions().asPoint(), strict=True)
        tables["validation.csv"] = ([output, "leave-one-out prediction"], pairs)
        if fitting.screening:
            tables["screening.csv"] = (names, [fitting.screening.getIndices(), fitting.screening.getPValues()])
    return tables
