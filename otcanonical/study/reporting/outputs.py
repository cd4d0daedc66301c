"""Writing a study's files: CSV tables, plots, the report and, last, result.json."""

import json
from itertools import count
from pathlib import Path
from typing import Any

from otcanonical.arrays import JSON
from otcanonical.assessment.verdict import direction
from otcanonical.models.files import digest, write_atomically
from otcanonical.study.reporting.answer_kinds import answers
from otcanonical.study.reporting.answers import Answer
from otcanonical.study.reporting.csv_files import csv_bytes, table_to_fill
from otcanonical.study.reporting.notices import nominal_warnings
from otcanonical.study.reporting.outdated import discard_outdated
from otcanonical.study.reporting.report import build_report
from otcanonical.study.reporting.surrogates import suffixes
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
    written = [*files, *_write_surrogates(findings, folder)]
    if name := _write_scenarios(findings, folder):
        record["scenarios_file"] = {"file": name, "sha256": digest(folder / name)}
        written.append(name)
    html, plots = build_report(findings, record)
    for name, content in (plots | {"report.html": html.encode()}).items():
        write_atomically(folder / name, content)
    record["files"] = sorted([*written, *plots, "report.html"])
    write_atomically(folder / "result.json", json.dumps(record, indent=1, allow_nan=False).encode() + b"\n")
    discard_outdated(folder, record["files"])
    return record


def _write_surrogates(findings: Findings, folder: Path) -> list[str]:
    """A derived output has none of its own to save."""
    if not (fitting := findings.fitting):
        return []
    names = {
        f"surrogate{suffixes(findings)[name]}.npz": fitting.surrogates[name] for name in findings.study.model.direct
    }
    for name, surrogate in names.items():
        surrogate.save(folder / name)
    return list(names)


def _write_scenarios(findings: Findings, folder: Path) -> str:
    """A table that is still in the folder has been filled in, so this one takes the next name. Returns that."""
    scenarios = findings.scenarios
    if not (findings.fitting and scenarios.questions):
        return ""
    remarks: dict[str, list[object]] = {"questions": [" ".join(map(str, own)) for own in scenarios.questions]}
    for output, surrogate in findings.fitting.surrogates.items():
        remarks[f"predicted {output}"] = list(surrogate(scenarios.points[:, findings.fitting.kept]).asPoint())
    names = ("scenarios.csv" if number == 1 else f"scenarios-{number}.csv" for number in count(1))
    name = next(name for name in names if not (folder / name).exists())
    write_atomically(folder / name, table_to_fill(findings.study, scenarios.points, remarks))
    return name


def _summary_row(answer: Answer) -> list[float | str]:
    """What does not apply is left empty."""
    record = answer.record
    value, (low, high) = record["value"], record.get("surrogate_interval", ("", ""))
    limit: list[float | str] = (
        [direction(answer.minimise), answer.limit, answer.verdict] if answer.verdict else [""] * 3
    )
    extreme = "least" if answer.minimise else "greatest"
    found = ["" if value is None else value, low, high, answer.unit.strip()]
    quantity = f"{extreme} {answer.quantity}" + (f", with {answer.design}" if answer.design else "")
    return [str(answer.number), answer.name, quantity, *found, *limit]


def _tables(findings: Findings, record: JSON) -> dict[str, tuple[list[str], Any]]:
    numbered = list(enumerate(record["analyses"], 1))
    values = [(k, one["value"]) for k, one in numbered if isinstance(one["value"], float)]
    tables: dict[str, tuple[list[str], Any]] = {"values.csv": (["analysis", "value"], values)} if values else {}
    for index in findings.results:
        for part in findings.parts(index):
            tables |= {f"analysis-{index + 1}-{name}.csv": table for name, table in part.tables().items()}
    if fitting := findings.fitting:
        names = list(findings.study.inputs.getDescription())
        tables["all-runs.csv"] = ([*names, *fitting.surrogates], fitting.runs.values)
        for output, suffix in suffixes(findings).items():
            surrogate = fitting.surrogates[output]
            samples = surrogate.getOutputSample(), surrogate.getLeaveOneOutPredictions()
            pairs = zip(*(sample.asPoint() for sample in samples), strict=True)
            tables[f"validation{suffix}.csv"] = ([output, "leave-one-out prediction"], pairs)
            if screening := fitting.screenings.get(output):
                tables[f"screening{suffix}.csv"] = (names, [screening.getIndices(), screening.getPValues()])
    return tables
