"""A table of runs: the numbers in its named columns, and the fate of each of its rows."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from otcanonical.arrays import Array
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.diagnostics.issuing import issue
from otcanonical.models.files import digest
from otcanonical.study.reading.tables.header import Header, find_header
from otcanonical.study.reading.tables.rows import Row, sorted_rows
from otcanonical.study.reading.tables.sheets import filled
from otcanonical.study.reading.tables.status import MOST_STATES, Status, form_of
from otcanonical.text.cells import FOR_RUNS, Advice, decimal_mark, parse_number, proved_mark
from otcanonical.text.headers import find_column, key, keys, spelling
from otcanonical.text.ledger import Fate, Ledger
from otcanonical.text.outcomes import has_status_name
from otcanonical.text.units import differ, is_unit

#: Tables with these separators come from codes, or from spreadsheets that write a decimal point.
_PLAIN_SEPARATORS = (",", " ", "  ", "|")
#: A label or a status is kept to this many characters.
LONGEST_TEXT = 60


@dataclass(frozen=True)
class Table:
    """The named columns, of shape (rows, names), with NaN for what a failed run lacks."""

    name: str
    values: Array
    #: For each row, its number in the file, and why it is a failed run if that is more than a lack of values.
    rows: list[int | str]
    causes: list[str]
    units: list[str]
    paths: list[Path]
    ledgers: list[Ledger]
    #: Why the runs may not be what they seem.
    doubts: tuple[Diagnostic, ...] = ()
    #: For each other column that may be a status, its text in each row.
    others: dict[str, dict[int | str, str]] = field(default_factory=dict)
    #: The names of all the other columns.
    unread: tuple[str, ...] = ()

    @property
    def failed_rows(self) -> list[int | str]:
        return [row for row, _ in self.failures]

    @property
    def failures(self) -> list[tuple[int | str, str]]:
        failed = np.flatnonzero(~np.isfinite(self.values).all(axis=1))
        return [(self.rows[k], self.causes[k] or "no value") for k in failed]


@dataclass(frozen=True, kw_only=True)
class FileTable(Table):
    """That of one file as it was read, with what it takes to judge its rows."""

    #: Each row's cell in the first of the other columns.
    labels: list[str]
    #: The outputs that mark a failed run in this kind of file.
    markers: tuple[float, ...]
    #: The cells whose mark was taken for a decimal one, though nothing in the file shows that it is.
    unproved: Array
    #: Whether a code could have written those cells, and so would not have set off thousands.
    is_plain: bool


def joined(tables: Sequence[Table]) -> Table:
    """One after another. If there are several, each row's number names its file."""
    if len(tables) == 1:
        return tables[0]
    others: dict[str, dict[int | str, str]] = {}
    for table in tables:
        for name, texts in table.others.items():
            others.setdefault(name, {}).update({f"{row} of {table.name}": text for row, text in texts.items()})
    return replace(
        tables[0],
        name=", ".join(table.name for table in tables),
        values=np.vstack([table.values for table in tables]),
        rows=[f"{row} of {table.name}" for table in tables for row in table.rows],
        causes=[cause for table in tables for cause in table.causes],
        paths=[path for table in tables for path in table.paths],
        ledgers=[ledger for table in tables for ledger in table.ledgers],
        doubts=tuple(doubt for table in tables for doubt in table.doubts),
        others=others,
        unread=tuple(dict.fromkeys(name for table in tables for name in table.unread)),
    )


def read_table(
    path: Path,
    names: Sequence[str],
    decimal: str | None = None,
    sheet_name: str | None = None,
    failure_texts: Collection[str] = (),
    advice: Advice = FOR_RUNS,
    status: Status | None = None,
) -> FileTable:
    """A text file is read several times, first for its size and its decimal mark, so that it is never held whole."""
    failures = set(map(key, failure_texts))
    header = find_header(path, names, sheet_name, advice.where, failures)
    held = [] if header.sheet.separator else list(sorted_rows(header, path.name))

    def rows() -> Iterable[Row]:
        return held or sorted_rows(header, path.name)

    def runs() -> Iterator[Row]:
        return (row for row in rows() if row.fate == Fate.USED)

    ledger = _entered(rows(), header, path)
    if header.sheet.require_values:
        header.sheet.require_values(dict(zip(header.columns, names, strict=True)))
    numbers = _Numbers(runs, header, decimal, failures, advice)
    cause_of = _status_reader(header, status, path.name)
    label_column, *_ = [*(k for k in range(filled(header.cells)) if k not in header.columns), None]
    others = _OtherColumns(header)
    found = []
    for row in runs():
        cause = cause_of(row.cells)
        label = "" if label_column is None else spelling(row.cells[label_column])[:LONGEST_TEXT]
        found.append((row.number, cause, label, *numbers.of(row, names, path.name, is_failed=bool(cause))))
        others.add(row.cells)
    if not found:
        raise ValueError(f"{path.name} has no run under its header")
    row_numbers, causes, labels, values, is_marked = map(list, zip(*found, strict=True))
    table, unproved = np.array(values), np.array(is_marked) & numbers.is_unproved
    # A code writes 980.000 beside 1.200, or else 980 beside 1.2.
    is_mixed = unproved.any(axis=0) & (~unproved & np.isfinite(table) & (table != 0)).any(axis=0)
    other_texts = others.by_name(row_numbers)
    return FileTable(
        path.name,
        table,
        row_numbers,
        causes,
        _with_units_of_columns(header, other_texts, path.name),
        [path],
        [ledger],
        labels=labels,
        others=other_texts,
        unread=others.names,
        markers=header.sheet.markers,
        unproved=unproved,
        is_plain=header.sheet.separator in _PLAIN_SEPARATORS and not is_mixed.any(),
    )


def _with_units_of_columns(header: Header, others: dict[str, dict[int | str, str]], file: str) -> list[str]:
    """A column that is named for units gives those of the column on its left."""
    units = list(header.units)
    for j, k in enumerate(header.columns):
        name = spelling(header.cells[k + 1]) if k + 1 < len(header.cells) else ""
        texts = others.get(name, {}) if re.search(r"(\b|_)(unit[sé]?|uom)$", name, re.I) else {}
        for row, unit in ((row, text) for row, text in texts.items() if is_unit(text)):
            if differ(units[j], unit):
                raise ValueError(f"{file}, row {row}: the unit is {unit}, after {units[j]}. Nothing is converted")
            units[j] = unit
    return units


def _entered(rows: Iterable[Row], header: Header, path: Path) -> Ledger:
    """It warns of the rows that are not used, and may yet hold a run."""
    ledger, unused = Ledger(path.name, digest(path)), []
    for row in rows:
        if row.number > ledger.length + 1:
            ledger.enter(row.number - 1, Fate.TEXT, header.sheet.skipped)
        ledger.enter(row.number, row.fate, row.why)
        if row.must_be_named:
            text = " ".join(map(spelling, row.cells)).strip()[:LONGEST_TEXT]
            unused.append({"row": row.number, "text": text, "fate": row.why or row.fate.value})
    if unused:
        issue([catalogue.ROWS_UNUSED(file=path.name, rows=unused)])
    return ledger


class _Numbers:
    """Reads the wanted cells, with the decimal mark that the whole table shows."""

    def __init__(
        self,
        runs: Callable[[], Iterator[Row]],
        header: Header,
        decimal: str | None,
        failures: set[str],
        advice: Advice,
    ) -> None:
        def texts() -> Iterator[str]:
            cells = (row.cells[k] for row in runs() for k in header.columns)
            return (cell for cell in cells if isinstance(cell, str) and not self._is_failure(cell))

        self._columns, self._failures, self._advice = header.columns, failures, advice
        self._mark, self._is_declared = decimal or decimal_mark(texts(), header.sheet.separator), bool(decimal)
        self.is_unproved = not (decimal or any(map(proved_mark, texts())))

    def of(self, row: Row, names: Sequence[str], file: str, is_failed: bool) -> tuple[Array, Array]:
        """The row's numbers, and which of them had the mark. A run that is known to have failed may hold any text."""
        values, is_marked = np.full(len(names), np.nan), np.zeros(len(names), dtype=bool)
        for j, cell in enumerate(row.cells[k] for k in self._columns):
            if not isinstance(cell, str):
                values[j] = cell
            elif not self._is_failure(cell):
                try:
                    values[j] = parse_number(cell, self._mark, self._is_declared, self._advice)
                except ValueError as error:
                    if not is_failed:
                        raise ValueError(f"{file}, row {row.number}, column {names[j]}: {error}") from None
                is_marked[j] = self._mark in cell and np.isfinite(values[j])
        return values, is_marked

    def _is_failure(self, cell: str) -> bool:
        return bool(self._failures) and key(cell) in self._failures


class _OtherColumns:
    """The texts of the columns that are not wanted, for as long as each could be a status."""

    def __init__(self, header: Header) -> None:
        self._names = list(map(spelling, header.cells[: filled(header.cells)]))
        self._texts: dict[int, list[str]] = {k: [] for k in range(len(self._names)) if k not in header.columns}
        self._states: dict[int, set[str]] = {k: set() for k in self._texts if not has_status_name(self._names[k])}
        self.names = tuple(self._names[k] for k in self._texts if self._names[k])

    def add(self, cells: list[Any]) -> None:
        for k, texts in list(self._texts.items()):
            texts.append(spelling(cells[k])[:LONGEST_TEXT])
            if k in self._states:
                self._states[k].add(form_of(texts[-1]))
                if len(self._states[k]) > MOST_STATES:
                    del self._texts[k]

    def by_name(self, rows: list[int | str]) -> dict[str, dict[int | str, str]]:
        names = {k: self._names[k] or f"number {k + 1}" for k in self._texts}
        return {names[k]: dict(zip(rows, texts, strict=True)) for k, texts in self._texts.items()}


def _status_reader(header: Header, status: Status | None, file: str) -> Callable[[list[Any]], str]:
    """From a row's cells to why it is a failed run, if its status says so."""
    if status is None:
        return lambda cells: ""
    if key(status.column) not in keys(header.cells):
        found = ", ".join(repr(spelling(cell)) for cell in header.cells[:40])
        raise ValueError(f"{file} has no column {status.column!r}, which status names; its columns are {found}")
    column = find_column(header.cells, status.column)
    return lambda cells: "" if status.accepts(cells[column]) else f"{status.column} is {spelling(cells[column])!r}"
