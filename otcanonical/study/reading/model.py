"""The [model] table of a study. Reading it runs no code."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from otcanonical.arrays import Array
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs
from otcanonical.codes.command import Command
from otcanonical.codes.fingerprint import Surroundings
from otcanonical.codes.formula import formula_function
from otcanonical.codes.python_source import PythonSource
from otcanonical.models.array_function import VectorizedFunction
from otcanonical.models.calling import Function
from otcanonical.study.reading.command import read_command
from otcanonical.study.reading.outputs import Output, read_outputs
from otcanonical.study.reading.runs import RunsReader, read_status
from otcanonical.study.reading.section import Section
from otcanonical.study.reading.tables.status import Status
from otcanonical.study.reading.tables.table import Table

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
    "decimal": ["runs", "scenarios"],
    "sheet": ["runs", "scenarios"],
    "status": ["runs", "scenarios"],
    "sampled": ["runs"],
}


@dataclass(frozen=True)
class StudyModel:
    """What gives the direct outputs: at most one of `formulas`, `source` and `command`, and perhaps a table of runs."""

    description: str
    outputs: Mapping[str, Output]
    #: Those of the inputs. Empty where none is given.
    units: list[str]
    #: The text and the function of each direct output.
    formulas: Mapping[str, tuple[str, Function]]
    source: PythonSource | None
    command: Command | None
    #: Its columns are the inputs, and then the direct outputs.
    table: Table | None
    status: Status | None
    #: How many of the table's first rows are said to be independent draws of the nominal laws.
    nominal_runs: int
    #: Deciding scenarios that were run elsewhere, and whether the study is to run its own on its code.
    reruns: Table | None
    runs_scenarios: bool

    @property
    def has_code(self) -> bool:
        return bool(self.formulas or self.source or self.command)

    @property
    def direct(self) -> list[str]:
        return [name for name, output in self.outputs.items() if not output.derivation]

    def with_derived(self, runs: Array) -> Array:
        """From rows of the inputs and the direct outputs, to rows of the inputs and all the outputs."""
        x = runs[:, : len(self.units)]
        columns = dict(zip(self.direct, runs[:, len(self.units) :].T, strict=True))
        for name, output in self.outputs.items():
            if output.derivation:
                columns[name] = output.derivation.of_runs(x, columns)
        return np.column_stack([x, *(columns[name] for name in self.outputs)])

    def functions(self, names: Sequence[str], stand_in: Function | None = None) -> dict[str, Function]:
        """Each output of formulas or of a Python function, as a function of the inputs of these names.

        `stand_in` takes the place of the Python function, for those who must not run it.
        """
        functions: dict[str, Function] = {}
        for name, output in self.outputs.items():
            if output.derivation:
                function = output.derivation.function(functions)
            elif self.source:
                function = stand_in or VectorizedFunction(len(names), partial(self.source.column, name))
            else:
                function = self.formulas[name][1]
            function.setInputDescription(list(names))
            function.setOutputDescription([name])
            functions[name] = function
        return functions


def read_model(top: Section, inputs: AdmissibleSet, units: list[str], surroundings: Surroundings) -> StudyModel:
    section, tables = top.table("model", "[model]"), top.tables("outputs", is_needed=False)
    section.allow(*_SOURCES, "runs", "scenarios", "output", "unit", "failed", *_OPTIONS)
    stated = {key: section.get(key, object) for key in (*_SOURCES, "runs") if key in section}
    if len(stated.keys() - {"runs"}) > 1 or not (stated or tables):
        raise section.error("give one of formula, python and command, or runs, or runs with one of those")
    for key, owners in _OPTIONS.items():
        if key in section and not any(owner in section for owner in owners):
            raise section.error(f"{key} goes with {' or '.join(owners)}")
    names = Inputs(inputs).names
    centres = {one.name: float(one.set.nearest(np.array(one.set.centre))) for one in Inputs(inputs)}
    outputs = read_outputs(section, tables, centres, has_source=bool(stated))
    direct = {name: output for name, output in outputs.items() if not output.derivation}
    if not direct:
        raise section.error("no output is taken from the model; add an [[outputs]] table that has no formula")

    with section.blamed():
        status = read_status(section, [*names, *outputs])
        formulas = _read_formulas(section, direct, centres) if "formula" in section or not stated else {}
        source = _read_python(section, names, list(direct), surroundings) if "python" in section else None
        command = read_command(section, direct, inputs, surroundings) if "command" in section else None
        reader = RunsReader(section, inputs, direct, status, [*units, *(output.unit for output in direct.values())])
        table, nominal_runs = reader.runs()
        reruns = reader.reruns()
    runs_scenarios = section.get("scenarios", object, False) is True
    if runs_scenarios and not (formulas or source or command):
        raise section.error("scenarios = true needs a code to run them on; otherwise name the table that you filled in")
    for name, unit in zip(direct, reader.units[len(names) :], strict=True):
        outputs[name] = replace(outputs[name], unit=unit)
    description, units = _description(stated, tables), reader.units[: len(names)]
    return StudyModel(
        description, outputs, units, formulas, source, command, table, status, nominal_runs, reruns, runs_scenarios
    )


def _description(stated: dict[str, object], tables: Sequence[Section]) -> str:
    if isinstance(runs := stated.get("runs"), list):
        stated = stated | {"runs": ", ".join(runs)}
    formulas = [f"{table.get('name', str)} = {table.get('formula', str)}" for table in tables if "formula" in table]
    return "; ".join([*(f"{key} {value}" for key, value in stated.items()), *formulas])


def _read_formulas(
    section: Section, direct: Mapping[str, Output], centres: Mapping[str, float]
) -> dict[str, tuple[str, Function]]:
    """That of [model] gives the first direct output."""
    formulas = {}
    for place, (name, output) in enumerate(direct.items()):
        own = section if "formula" in section and not place else output.section
        if "formula" not in own:
            raise ValueError(
                f"nothing gives the output {name}: it needs a formula, or else runs, python or command here"
            )
        text = own.get("formula", str)
        with own.blamed():
            formulas[name] = text, formula_function(text, list(centres), list(centres.values()))
    return formulas


def _read_python(section: Section, names: list[str], outputs: list[str], surroundings: Surroundings) -> PythonSource:
    file, colon, name = section.get("python", str).rpartition(":")
    if not (colon and name.isidentifier()):
        raise section.error('python must have the form "file.py:function"')
    vectorized, depends = section.get("vectorized", bool, True), section.paths("depends")
    return PythonSource.of(section.path(file), name, vectorized, names, outputs, depends, surroundings)
