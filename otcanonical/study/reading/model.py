"""The [model] table of a study. Reading it runs no code."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs
from otcanonical.codes.command import Command
from otcanonical.codes.fingerprint import Surroundings, fingerprint
from otcanonical.codes.formula import formula_function
from otcanonical.codes.python_source import PythonSource
from otcanonical.models.array_function import VectorizedFunction
from otcanonical.models.calling import Function
from otcanonical.study.reading.command import read_command
from otcanonical.study.reading.section import Section
from otcanonical.study.reading.tables.status import Status
from otcanonical.study.reading.tables.table import Table, joined, read_table
from otcanonical.study.reading.tables.unlisted import is_proposal
from otcanonical.study.reading.tables.vetting import vetted, with_status_judged
from otcanonical.text.units import differ

_SOURCES = ("formula", "python", "command")
#: Each further key, and the keys that it goes with.
_OPTIONS = {
    "vectorized": ["python"],
    "depends": ["python", "command"],
    "templates": ["command"],
    "files": ["command"],
    "result": ["command"],
    "timeout": ["command"],
    "success": ["command"],
    "failure": ["command"],
    "decimal": ["runs"],
    "sheet": ["runs"],
    "status": ["runs"],
    "sampled": ["runs"],
}


@dataclass(frozen=True)
class StudyModel:
    """What computes the output: at most one of `function` and `command`, and perhaps a table of runs."""

    description: str
    output: str
    function: Function | None
    #: Tells formulas apart in the run store.
    version: str
    source: PythonSource | None
    command: Command | None
    table: Table | None
    status: Status | None
    #: The outputs that mark a failed run, and whether the study says that there is none.
    markers: list[float]
    has_no_marker: bool
    #: Those of the inputs, then that of the output. Empty where none is given.
    units: list[str]
    #: The rows of the table that the study says are independent draws of the nominal laws, if it says so.
    nominal_runs: Array | None

    @property
    def has_code(self) -> bool:
        return self.function is not None or self.command is not None


def read_model(section: Section, inputs: AdmissibleSet, units: list[str], surroundings: Surroundings) -> StudyModel:
    section.allow(*_SOURCES, "runs", "output", "unit", "failed", *_OPTIONS)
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
    units = [*units, section.get("unit", str, "")]

    function = source = command = table = None
    version, nominal_runs = "", None
    with section.blamed():
        markers, failure_texts = read_markers(section)
        status = (
            _read_status(section.table("status", "[model] status"), [*names, output]) if "status" in section else None
        )
        if "formula" in section:
            function = formula_function(
                section.get("formula", str),
                names,
                [float(one.nearest(np.array(one.centre))) for one in Inputs(inputs).sets],
            )
            version = fingerprint([section.get("formula", str), names])
        elif "python" in section:
            source = _read_python(section, names, surroundings)
            function = VectorizedFunction(len(names), source)
        elif "command" in section:
            command = read_command(section, inputs, surroundings)
        if "runs" in section:
            options = section.choice("decimal", ".,", None), section.get("sheet", str, None), failure_texts
            spans, tables = np.array([one.span for one in Inputs(inputs).sets]), []
            for path in _table_paths(section):
                read = read_table(path, [*names, output], *options, status=status)
                tables.append(vetted(read, names, spans, markers))
                found = zip([*names, output], units, tables[-1].units, strict=True)
                where = "the study or an earlier table" if len(tables) > 1 else "the study"
                units = [agreed_unit(*one, path.name, where) for one in found]
            table = with_status_judged(joined(tables), status is not None) if tables else None
            if section.choice("sampled", ("nominal",), None):
                drawn = [own.values for own in tables if not is_proposal(own.paths[0], surroundings.study)]
                nominal_runs = np.vstack([np.empty((0, len(names) + 1)), *drawn])
    if function is not None:
        function.setInputDescription(names)
        function.setOutputDescription([output])
    stated = {key: section.get(key, object) for key in (*_SOURCES, "runs") if key in section}
    if isinstance(stated.get("runs"), list):
        stated["runs"] = ", ".join(stated["runs"])
    description = "; ".join(f"{key} {value}" for key, value in stated.items())
    has_no_marker = section.get("failed", list, None) == []
    return StudyModel(
        description, output, function, version, source, command, table, status, markers, has_no_marker, units, nominal_runs
    )


def _table_paths(section: Section) -> list[Path]:
    is_list = isinstance(section.get("runs", object), list)
    paths = section.paths("runs") if is_list else [section.path(section.get("runs", str))]
    if len({path.resolve() for path in paths}) < len(paths):
        raise section.error("a file comes twice in runs")
    return paths


def _read_status(section: Section, taken: list[str]) -> Status:
    column, good = section.allow("column", "good").get("column", str), section.get("good", list)
    if column in taken:
        raise section.error(f"{column} is an input or the output; to mark failed runs by a value, use failed")
    if not good or not all(isinstance(state, (str, int, float)) for state in good):
        raise section.error(f'good must list what sound runs have in that column, as [true] or ["OK", 0]; got {good}')
    return Status(column, good)


def read_markers(section: Section) -> tuple[list[float], list[str]]:
    """The numbers and the texts that mark a failed run. A number in quotes is a number."""
    numbers, texts = [], []
    for marker in section.get("failed", list, []):
        try:
            numbers.append(float(marker) if isinstance(marker, str) else checks.finite_number(marker, "each of failed"))
        except ValueError:
            if not isinstance(marker, str):
                raise
            texts.append(marker)
    return numbers, texts


def agreed_unit(name: str, stated: str, found: str, what: str, where: str = "the study") -> str:
    """No value is ever converted, so a table in other units than the study's is refused."""
    if differ(stated, found):
        raise ValueError(
            f"{name} is in {stated} in {where}, and in {found} in {what}. Nothing is converted: "
            "if these are one unit, spell it the same way"
        )
    return stated or found


def _read_python(section: Section, names: list[str], surroundings: Surroundings) -> PythonSource:
    file, colon, name = section.get("python", str).rpartition(":")
    if not (colon and name.isidentifier()):
        raise section.error('python must have the form "file.py:function"')
    vectorized = section.get("vectorized", bool, True)
    return PythonSource.of(section.path(file), name, vectorized, names, section.paths("depends"), surroundings)
