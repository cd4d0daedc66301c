"""A table of runs: finding the columns by name and reading them."""

import difflib
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from otcanonical.arrays import Array
from otcanonical.study.reading.numbers import decimal_mark, parse_number
from otcanonical.study.reading.sheets import Sheet, readings

MAXIMUM_ROWS = 20_000
HEADER_ROWS = 100
_SUMMARIES = {"total", "totals", "subtotal", "sum", "somme", "mean", "average", "moyenne", "min", "max", "std"}


@dataclass(frozen=True)
class Table:
    """The named columns, with NaN for what a failed run lacks, and each row's number in the file."""

    values: Array
    rows: list[int]


def read_table(path: Path, names: Sequence[str], decimal: str | None = None, sheet_name: str | None = None) -> Table:
    sheet, header = _locate(path, names, sheet_name)
    columns = [_column(header, name, names, path.name) for name in names]
    rows = _body(sheet, header, columns, path.name)
    texts = (cells[k] for cells in rows.values() for k in columns if isinstance(cells[k], str))
    mark = decimal or decimal_mark(texts, sheet.separator)
    values = np.empty((len(rows), len(names)))
    for i, (number, cells) in enumerate(rows.items()):
        for j, cell in enumerate(cells[k] for k in columns):
            try:
                values[i, j] = parse_number(cell, mark, bool(decimal)) if isinstance(cell, str) else cell
            except ValueError as error:
                raise ValueError(f"{path.name}, row {number}, column {names[j]}: {error}") from None
    return Table(values, list(rows))


def _spelling(cell: Any) -> str:
    """A name without its spaces, or the apostrophe that keeps a spreadsheet from running it."""
    text = " ".join(unicodedata.normalize("NFC", str(cell)).replace("\ufeff", "").replace("\u200b", "").split())
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def _key(cell: Any) -> str:
    return _spelling(cell).casefold()


def _locate(path: Path, names: Sequence[str], sheet_name: str | None) -> tuple[Sheet, list[Any]]:
    """The reading in which a row holds all the names, left just after that row."""
    sheets = readings(path)
    if sheet_name is not None:
        if sheet_name not in (titles := [sheet.name for sheet in sheets if sheet.name]):
            raise ValueError(f"{path.name} has no sheet {sheet_name!r}; its sheets are {titles}")
        sheets = [sheet for sheet in sheets if sheet.name == sheet_name]
    wanted = {_key(name) for name in names}
    found: list[tuple[int, Sheet, list[Any]]] = []
    nearest: list[Any] = []
    for sheet in sheets:
        for number, cells in islice(sheet.rows, HEADER_ROWS):
            if cells and str(cells[0]).startswith("#") and _key(cells[0]) not in wanted:
                cells = cells[1:] if cells[0] == "#" and sheet.separator == " " else [cells[0][1:], *cells[1:]]
            if wanted <= set(map(_key, cells)):
                found.append((number, sheet, cells))
                break
            nearest = max(nearest, cells, key=lambda row: len(wanted & set(map(_key, row))))
    if len(found) > 1 and found[0][1].name:
        raise ValueError(f"{path.name} has the columns in {[one[1].name for one in found]}; set sheet under [model]")
    if not found:
        have = [_spelling(cell) for cell in nearest]
        missing = [name for name in names if _key(name) not in map(_key, have)] or list(names)
        close = difflib.get_close_matches(missing[0], [text for text in have if _key(text) not in wanted], 1, 0.4)
        hint = f"; is {close[0]!r} meant for {missing[0]!r}?" if close else ""
        raise ValueError(f"{path.name} has no column named {', '.join(missing)} in its first {HEADER_ROWS} rows{hint}")
    return found[0][1:]


def _column(header: list[Any], name: str, names: Sequence[str], what: str) -> int:
    """Case is ignored, unless it is what tells two columns or two names apart."""
    loose = [k for k, cell in enumerate(header) if _key(cell) == _key(name)]
    strict = len(loose) > 1 or sum(_key(other) == _key(name) for other in names) > 1
    matches = [k for k in loose if not strict or _spelling(header[k]) == _spelling(name)]
    if len(matches) != 1:
        places = ", ".join(str(k + 1) for k in loose)
        raise ValueError(f"{what}: it is unclear which column is {name} (columns {places}); give each its own name")
    return matches[0]


def _body(sheet: Sheet, header: list[Any], columns: list[int], what: str) -> dict[int, list[Any]]:
    width = _filled(header)
    rows = {}
    for number, cells in sheet.rows:
        first = _key(cells[0]) if cells else ""
        is_comment = (
            first.startswith("#") and not first.endswith(("!", "n/a")) and (0 in columns or _filled(cells) < width)
        )
        if (
            not _filled(cells)
            or is_comment
            or (first == _key(header[0]) and list(map(_key, cells)) == list(map(_key, header)))
        ):
            continue
        if first.rstrip(": ") in _SUMMARIES:
            raise ValueError(f"{what}, row {number}, column 1: {cells[0]!r} marks a summary, not a run; delete the row")
        if sheet.separator and (len(cells) < width or _filled(cells) > width):
            causes = {",": "; is a decimal comma splitting a number?", " ": "; between spaces, write NaN for no value"}
            raise ValueError(
                f"{what}, row {number}, column {min(_filled(cells), width) + 1}: the row has {_filled(cells)} cells "
                f"and the header {width}{causes.get(sheet.separator, '')}"
            )
        rows[number] = cells + [""] * (width - len(cells))
        if len(rows) > MAXIMUM_ROWS:
            raise ValueError(f"{what} is past the limit of {MAXIMUM_ROWS:,} rows")
    if not rows:
        raise ValueError(f"{what} has no run under its header")
    return rows


def _filled(cells: list[Any]) -> int:
    """The number of cells, without the empty ones at the end."""
    return next((k for k in range(len(cells), 0, -1) if str(cells[k - 1]).strip()), 0)
