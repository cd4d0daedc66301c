"""The rows of cells that a file may hold: one reading for each separator, or for each worksheet."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from otcanonical.study.reading.tables.workbooks import Workbook
from otcanonical.text.cells import is_number
from otcanonical.text.decoding import find_encoding, read_lines, require_size
from otcanonical.text.headers import spaced_cells

MAXIMUM_MEGABYTES = 50
HEADER_ROWS = 100
#: The value that Uranie gives to the outputs of a run that failed.
URANIE_FAILURE = 1.23456789

#: Cells, with their row's number in the file.
Rows = Iterator[tuple[int, list[Any]]]


@dataclass(frozen=True)
class Sheet:
    """Each call of `rows` reads the file from its start. A worksheet has a name and no separator."""

    rows: Callable[[], Rows]
    separator: str = ""
    name: str = ""
    #: Refuses columns, given by index with their names, that hold formulas which were never calculated.
    require_values: Callable[[dict[int, str]], None] | None = None
    #: The outputs that mark a failed run in this kind of file.
    markers: tuple[float, ...] = ()
    #: Whether the cell in a row, by its number, and in a column only goes on with the one above it.
    is_merged_with_above: Callable[[int, int], bool] = lambda number, column: False
    #: What the lines are that `rows` passes over.
    skipped: str = "the start of a row that spans lines"

    @property
    def is_spaced(self) -> bool:
        return self.separator.startswith(" ")


def filled(cells: list[Any]) -> int:
    """The number of cells, without the empty ones at the end."""
    return next((k for k in range(len(cells), 0, -1) if str(cells[k - 1]).strip()), 0)


def readings(path: Path) -> list[Sheet]:
    require_size(path, MAXIMUM_MEGABYTES)
    with open(path, "rb") as file:
        start = file.read(4)
    if start == b"PK\x03\x04":
        book = Workbook(path, 2 * MAXIMUM_MEGABYTES)
        return [_worksheet(book, name) for name in book.names]
    if start == b"\xd0\xcf\x11\xe0":
        raise ValueError(f"{path.name} is an old or encrypted Excel file; save it as xlsx or CSV")
    lines = partial(read_lines, path, find_encoding(path))
    if any(line.startswith("#COLUMN_NAMES:") for line in islice(lines(), HEADER_ROWS)):
        return [Sheet(lambda: _uranie_rows(lines()), "\t", markers=(URANIE_FAILURE,), skipped="Uranie's heading")]
    parted = [Sheet(partial(_text_rows, lines, separator, path.name), separator) for separator in "\t;,| "]
    return [*parted, Sheet(lambda: _aligned_rows(lines()), "  ")]


def _worksheet(book: Workbook, name: str) -> Sheet:
    is_merged = partial(book.is_merged_with_above, name)
    return Sheet(partial(book.rows, name), "", name, partial(book.require_values, name), (), is_merged)


def _aligned_rows(lines: Iterable[str]) -> Rows:
    """Two spaces or more part names and labels that have spaces within them. One is enough between numbers."""
    for number, line in enumerate(lines, 1):
        fields = [field.split() for field in re.split(r"\s{2,}|\t", line.strip())]
        yield (
            number,
            [cell for words in fields for cell in (words if all(map(is_number, words)) else [" ".join(words)])],
        )


def _text_rows(read: Callable[[], Iterable[str]], separator: str, what: str) -> Rows:
    lines = (line.replace("\t", " ").strip() for line in read()) if separator == " " else read()
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"{what}, row {reader.line_num}: {error}; is a quote left open?") from None


def _uranie_rows(lines: Iterable[str]) -> Rows:
    """Uranie's names and units stand between bars, each after a keyword, and its values between spaces."""
    head: dict[str, tuple[int, list[Any]]] = {}
    has_begun = False
    for number, line in enumerate(lines, 1):
        keyword, _, rest = line.partition(":")
        if keyword in ("#COLUMN_NAMES", "#COLUMN_UNITS"):
            head[keyword] = number, [cell.strip() for cell in rest.split("|")] if "|" in rest else rest.split()
        elif has_begun or (line.strip() and not line.startswith("#")):
            has_begun = True
            yield from (head.pop(keyword) for keyword in sorted(head))
            yield number, spaced_cells(line)
    yield from (head[keyword] for keyword in sorted(head))
