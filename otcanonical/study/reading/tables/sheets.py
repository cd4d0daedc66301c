"""The rows of cells that a file may hold: one reading for each separator, or for each worksheet."""

import csv
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from otcanonical.study.reading.tables.workbooks import Workbook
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


def readings(path: Path) -> list[Sheet]:
    require_size(path, MAXIMUM_MEGABYTES)
    with open(path, "rb") as file:
        start = file.read(4)
    if start == b"PK\x03\x04":
        book = Workbook(path, 2 * MAXIMUM_MEGABYTES)
        return [Sheet(partial(book.rows, name), "", name, partial(book.require_values, name)) for name in book.names]
    if start == b"\xd0\xcf\x11\xe0":
        raise ValueError(f"{path.name} is an old or encrypted Excel file; save it as xlsx or CSV")
    lines = partial(read_lines, path, find_encoding(path))
    if any(line.startswith("#COLUMN_NAMES:") for line in islice(lines(), HEADER_ROWS)):
        return [Sheet(lambda: _uranie_rows(lines()), "\t", markers=(URANIE_FAILURE,))]
    return [Sheet(partial(_text_rows, lines, separator, path.name), separator) for separator in "\t;,| "]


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
    for number, line in enumerate(lines, 1):
        keyword, _, rest = line.partition(":")
        if keyword in ("#COLUMN_NAMES", "#COLUMN_UNITS"):
            head[keyword] = number, [cell.strip() for cell in rest.split("|")] if "|" in rest else rest.split()
        elif line.strip() and not line.startswith("#"):
            yield from (head.pop(keyword) for keyword in sorted(head))
            yield number, spaced_cells(line)
    yield from (head[keyword] for keyword in sorted(head))
