"""The [model] table of a study. Reading it runs no code."""

from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.codes.external import Command
from otcanonical.codes.fingerprint import fingerprint
from otcanonical.codes.output_reader import OutputReader
from otcanonical.codes.sources import PythonSource, formula_function
from otcanonical.models.array_function import VectorizedFunction
from otcanonical.study.reading.section import Section
from otcanonical.study.reading.tables import Table, read_table

_SOURCES = ("formula", "python", "command")
#: Each further key, and the keys that it goes with.
_OPTIONS = {
    "vectorized": ["python"],
    "depends": ["python", "command"],
    "templates": ["command"],
    "files": ["command"],
    "result": ["command"],
    "timeout": ["command"],
    "decimal": ["runs"],
    "sheet": ["runs"],
}


@dataclass(frozen=True)
class StudyModel:
    """What computes the output: at most one of `function` and `command`, and perhaps a table of runs."""

    description: str
    output: str
    function: Any
    #: Tells versions of `function` apart in the run store.
    version: str
    source: PythonSource | None
    command: Command | None
    table: Table | None

    @property
    def has_code(self) -> bool:
        return self.function is not None or self.command is not None


def read_model(section: Section, inputs: AdmissibleSet) -> StudyModel:
    section.allow(*_SOURCES, "runs", "output", *_OPTIONS)
    given = [key for key in _SOURCES if key in section]
    if len(given) > 1 or not (given or "runs" in section):
        raise section.error("give one of formula, python and command, or runs, or runs with one of those")
    for key, owners in _OPTIONS.items():
        if key in section and not any(owner in section for owner in owners):
            raise section.error(f"{key} goes with {' or '.join(owners)}")
    names = list(inputs.getDescription())
    output = section.get("output", str) if "runs" in section else section.get("output", str, "output")
    if output in names and "output" in section:
        raise section.error(f"the output cannot be named {output!r}, as an input is")

    function = source = command = table = None
    version = ""
    with section.blamed():
        if "formula" in section:
            function = formula_function(section.get("formula", str), names, [one.centre for one in inputs._sets()])
            version = fingerprint([section.get("formula", str), names])
        elif "python" in section:
            source = _read_python(section, names)
            function, version = VectorizedFunction(len(names), source), source.version
        elif "command" in section:
            command = _read_command(section, names)
        if "runs" in section:
            path = section.path(section.get("runs", str))
            table = read_table(
                path, [*names, output], section.choice("decimal", ".,", None), section.get("sheet", str, None)
            )
    if function is not None:
        function.setInputDescription(names)
        function.setOutputDescription([output])
    description = "; ".join(f"{key} {section.get(key, object)}" for key in (*_SOURCES, "runs") if key in section)
    return StudyModel(description, output, function, version, source, command, table)


def failed_rows(table: Table) -> list[int]:
    return [table.rows[k] for k in np.flatnonzero(~np.isfinite(table.values).all(axis=1))]


def _paths(section: Section, key: str) -> list[Path]:
    return [section.path(text) for text in section.texts(key)]


def _read_python(section: Section, names: list[str]) -> PythonSource:
    file, colon, name = section.get("python", str).rpartition(":")
    if not (colon and name.isidentifier()):
        raise section.error('python must have the form "file.py:function"')
    path, vectorized = section.path(file), section.get("vectorized", bool, True)
    version = fingerprint([name, names, vectorized], [path, *_paths(section, "depends")])
    return PythonSource(path, name, vectorized, version, tuple(names))


def _read_command(section: Section, names: list[str]) -> Command:
    if isinstance(section.get("command", object), str) or not section.texts("command"):
        raise section.error('command must be a list such as ["./code", "input.txt"], as no shell is used')
    result = section.table("result", "[model.result]").allow(
        "file", "token", "occurrence", "skip_lines", "skip_columns"
    )
    if not result.get("token", str, "") and any(
        key in result for key in ("token", "occurrence", "skip_lines", "skip_columns")
    ):
        raise result.error("occurrence, skip_lines and skip_columns need a token, which cannot be empty")
    reader = OutputReader(
        result.get("file", str, OutputReader.file),
        result.get("token", str, None),
        result.whole("occurrence", -(10**6), None) or None,
        result.whole("skip_lines", 0, 0),
        result.whole("skip_columns", 0, 0),
    )
    templates = {name: section.path(text) for name, text in section.get("templates", dict, {}).items()}
    for name in (*templates, reader.file):
        if not name or PurePath(name).is_absolute() or ".." in PurePath(name).parts:
            raise section.error(f"{name!r} must be a path inside a run's folder, or runs would overwrite each other")
    files, depends, timeout = (
        _paths(section, "files"),
        _paths(section, "depends"),
        section.number("timeout", None, True),
    )
    return Command(section.texts("command"), names, section.base, templates, files, depends, reader, timeout)
