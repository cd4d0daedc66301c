"""The keys of [model] that name tables of runs."""

from collections.abc import Mapping
from pathlib import Path

from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs
from otcanonical.study.reading.outputs import Output
from otcanonical.study.reading.section import Section
from otcanonical.study.reading.tables.status import Status
from otcanonical.study.reading.tables.table import Table, joined, read_table
from otcanonical.study.reading.tables.vetting import vetted, with_status_judged
from otcanonical.surrogate.runs import spans_among
from otcanonical.text.units import differ


class RunsReader:
    """Reads tables whose columns are the inputs and the direct outputs."""

    def __init__(
        self,
        section: Section,
        inputs: AdmissibleSet,
        direct: Mapping[str, Output],
        status: Status | None,
        units: list[str],
    ) -> None:
        self._section, self._inputs, self._direct, self._status = section, Inputs(inputs), direct, status
        #: Those of the columns: as the study gives them, or else as a table has.
        self.units = units

    def runs(self) -> tuple[Table | None, int]:
        """Those to fit, and how many of the first are nominal draws. Only the first file's are: others may be aimed."""
        tables = list(map(self._read, self._paths("runs")))
        is_nominal = self._section.choice("sampled", ("nominal",), None) and tables
        return self._joined(tables), len(tables[0].rows) if is_nominal else 0

    def reruns(self) -> Table | None:
        """Deciding scenarios, which are compared with the fit."""
        if isinstance(self._section.get("scenarios", object, False), bool):
            return None
        paths = self._paths("scenarios")
        if {path.resolve() for path in paths} & {path.resolve() for path in self._paths("runs")}:
            raise self._section.error(
                "a file is both in runs and in scenarios; a run that is fitted cannot check the fit"
            )
        return self._joined(list(map(self._read, paths)))

    def _paths(self, key: str) -> list[Path]:
        section = self._section
        is_list = isinstance(section.get(key, object, []), list)
        paths = section.paths(key) if is_list else [section.path(section.get(key, str))]
        if len({path.resolve() for path in paths}) < len(paths):
            raise section.error(f"a file comes twice in {key}")
        return paths

    def _read(self, path: Path) -> Table:
        section, names, outputs = self._section, [*self._inputs.names, *self._direct], self._direct.values()
        failure_texts = [text for output in outputs for text in output.failure_texts]
        options = section.choice("decimal", ".,", None), section.get("sheet", str, None), failure_texts
        read = read_table(path, names, *options, status=self._status)
        table = vetted(read, names, spans_among(read.values, self._inputs.sets), [output.markers for output in outputs])
        where = "the study" if path == next(iter(self._paths("runs")), path) else "the study or an earlier table"
        self.units = [
            agreed_unit(*found, path.name, where) for found in zip(names, self.units, table.units, strict=True)
        ]
        return table

    def _joined(self, tables: list[Table]) -> Table | None:
        return with_status_judged(joined(tables), self._status is not None) if tables else None


def read_status(model: Section, taken: list[str]) -> Status | None:
    if "status" not in model:
        return None
    section = model.table("status", "[model] status").allow("column", "good")
    column, good = section.get("column", str), section.get("good", list)
    if column in taken:
        raise section.error(f"{column} is an input or the output; to mark failed runs by a value, use failed")
    if not good or not all(isinstance(state, (str, int, float)) for state in good):
        raise section.error(f'good must list what sound runs have in that column, as [true] or ["OK", 0]; got {good}')
    return Status(column, good)


def agreed_unit(name: str, stated: str, found: str, what: str, where: str = "the study") -> str:
    """No value is ever converted, so a table in other units than the study's is refused."""
    if differ(stated, found):
        raise ValueError(
            f"{name} is in {stated} in {where}, and in {found} in {what}. Nothing is converted: "
            "if these are one unit, spell it the same way"
        )
    return stated or found
