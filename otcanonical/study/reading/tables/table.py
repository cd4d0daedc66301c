"""A table of runs: reading the named columns."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.study.reading.tables.header import Header, find_header
from otcanonical.text.cells import FOR_RUNS, Advice, decimal_mark, is_error, parse_number, proved_mark
from otcanonical.text.headers import key, spelling

MAXIMUM_ROWS = 20_000
#: Tables with these separators come from codes, or from spreadsheets that write a decimal point.
_PLAIN_SEPARATORS = (",", " ", "|")
_SUMMARIES = {"total", "totals", "subtotal", "sum", "somme", "mean", "average", "moyenne", "min", "max", "std"}


@dataclass(frozen=True)
class Table:
    """The named columns, of shape (rows, names), with NaN for what a failed run lacks."""

    name: str
    values: Array
    #: For each row, its number in the file, and its cell in the first of the other columns.
    rows: list[int | str]
    labels: list[str]
    units: list[str]
    #: The outputs that mark a failed run in this kind of file.
    markers: tuple[float, ...]
    paths: list[Path]
    #: Whether every mark was taken for a decimal one where it could as well set off thousands.
    may_be_thousands: bool = False
    #: Why the numbers may have been misread.
    doubts: tuple[Diagnostic, ...] = ()

    @property
    def failed_rows(self) -> list[int | str]:
        return [self.rows[k] for k in np.flatnonzero(~np.isfinite(self.values).all(axis=1))]


def joined(tables: Sequence[Table]) -> Table:
    """One after another. If there are several, each row's number names its file."""
    if len(tables) == 1:
        return tables[0]
    rows: list[int | str] = [f"{row} of {table.name}" for table in tables for row in table.rows]
    values = np.vstack([table.values for table in tables])
    paths, doubts = [table.paths[0] for table in tables], tuple(doubt for table in tables for doubt in table.doubts)
    return Table(", ".join(table.name for table in tables), values, rows, [], tables[0].units, (), paths, doubts=doubts)


class _Row(NamedTuple):
    number: int
    label: str
    cells: list[Any]


def read_table(
    path: Path,
    names: Sequence[str],
    decimal: str | None = None,
    sheet_name: str | None = None,
    failure_texts: Collection[str] = (),
    advice: Advice = FOR_RUNS,
) -> Table:
    """A text file is read first for its size and its decimal mark, so that only numbers are ever held."""
    header = find_header(path, names, sheet_name, advice.where)
    is_text = bool(header.sheet.separator)
    kept = [] if is_text else list(_body(header, path.name))
    if header.sheet.require_values:
        header.sheet.require_values(dict(zip(header.columns, names, strict=True)))

    def body() -> Iterable[_Row]:
        return _body(header, path.name) if is_text else kept

    def texts() -> Iterator[str]:
        return (cell for row in body() for cell in row.cells if isinstance(cell, str))

    mark = decimal_mark(texts(), header.sheet.separator)
    may_be_thousands = not (decimal or header.sheet.separator in _PLAIN_SEPARATORS or any(map(proved_mark, texts())))
    may_be_thousands = may_be_thousands and any(mark in text for text in texts())
    failures = set(map(key, failure_texts))
    numbers: list[int | str] = []
    values, labels = [], []
    for row in body():
        values.append(np.empty(len(names)))
        for j, cell in enumerate(row.cells):
            try:
                if isinstance(cell, str):
                    is_failure = failures and key(cell) in failures
                    cell = np.nan if is_failure else parse_number(cell, decimal or mark, bool(decimal), advice)
            except ValueError as error:
                raise ValueError(f"{path.name}, row {row.number}, column {names[j]}: {error}") from None
            values[-1][j] = cell
        numbers.append(row.number)
        labels.append(row.label)
    if not values:
        raise ValueError(f"{path.name} has no run under its header")
    return Table(
        path.name, np.array(values), numbers, labels, header.units, header.sheet.markers, [path], may_be_thousands
    )


def _body(header: Header, what: str) -> Iterator[_Row]:
    width, separator = _filled(header.cells), header.sheet.separator
    label_column = next((k for k in range(width) if k not in header.columns), None)
    repeats = [list(map(key, line)) for line in (*header.lines, header.cells)]
    count = 0
    for number, cells in header.sheet.rows():
        if number <= header.end or not _filled(cells):
            continue
        first = key(cells[0])
        is_comment = first.startswith("#") and not is_error(first) and (label_column != 0 or _filled(cells) < width)
        if is_comment or any(line[:1] == [first] and list(map(key, cells)) == line for line in repeats):
            continue
        if first.rstrip(": ") in _SUMMARIES:
            raise ValueError(f"{what}, row {number}, column 1: {cells[0]!r} marks a summary, not a run; delete the row")
        if separator and (len(cells) < width or _filled(cells) > width):
            causes = {",": "; is a decimal comma splitting a number?", " ": "; between spaces, write NaN for no value"}
            raise ValueError(
                f"{what}, row {number}, column {min(_filled(cells), width) + 1}: the row has {_filled(cells)} cells "
                f"and the header {width}{causes.get(separator, '')}"
            )
        if (count := count + 1) > MAXIMUM_ROWS:
            raise ValueError(f"{what} is past the limit of {MAXIMUM_ROWS:,} rows")
        cells = cells + [""] * (width - len(cells))
        label = "" if label_column is None else spelling(cells[label_column])[:60]
        yield _Row(number, label, [cells[k] for k in header.columns])


def _filled(cells: list[Any]) -> int:
    """The number of cells, without the empty ones at the end."""
    return next((k for k in range(len(cells), 0, -1) if str(cells[k - 1]).strip()), 0)
