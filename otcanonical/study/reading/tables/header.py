"""Finding a table's header, and the columns and units in it."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from otcanonical.study.reading.tables.sheets import HEADER_ROWS, Sheet, readings
from otcanonical.text import headers
from otcanonical.text.cells import is_missing

#: Under the names may come a row of descriptions and a row of units.
SUBHEADERS = 2
LISTED_HEADERS = 40


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    cells: list[Any]
    #: For each wanted name, its column and its unit.
    columns: list[int]
    units: list[str]
    #: The number of the header's last row, and the cells of each of its rows.
    end: int
    lines: list[list[Any]]


def find_header(path: Path, names: Sequence[str], sheet_name: str | None, where: str) -> Header:
    sheet, end, line, cells = _locate(path, names, sheet_name, where)
    try:
        columns = [headers.find_column(cells, name, names) for name in names]
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    is_whole = [headers.key(cells[k]) == headers.key(name) for k, name in zip(columns, names, strict=True)]
    units = ["" if whole else headers.name_and_unit(cells[k])[1] for k, whole in zip(columns, is_whole, strict=True)]
    lines, first = [line], end
    following = ((number, row) for number, row in sheet.rows() if number > first and "".join(map(str, row)).strip())
    for number, row in islice(following, SUBHEADERS):
        below = headers.uncommented(row, sheet.separator == " ")
        texts = [headers.spelling(below[k]) if k < len(below) else "" for k in columns]
        is_comment = below is not row and len(below) != len(cells)
        if is_comment or not _are_units(texts):
            break
        if not _is_rule([headers.spelling(cell) for cell in below]):
            if sheet.separator == " " and len(below) != len(cells):
                raise ValueError(f"{path.name}, row {number}: it is unclear whose these units are; write - for none")
            units = [re.sub(r"^[\[(](.*)[\])]$", r"\1", text) or unit for text, unit in zip(texts, units, strict=True)]
        end = number
        lines.append(row)
    return Header(sheet, cells, columns, units, end, lines)


def _are_units(texts: list[str]) -> bool:
    """No cell starts like a number, save for the unit 1 or 1/s, and some cell is not what a failed run has."""
    if any(re.match(r"[+\-−]?[.,]?\d", text) and not re.fullmatch(r"1|1/\D.*|10[\^*].*", text) for text in texts):
        return False
    return any(text != "1" and not is_missing(text) for text in texts)


def _is_rule(texts: list[str]) -> bool:
    return all(re.fullmatch(r"(:?[-=_]{2,}:?)?", text) for text in texts)


def _locate(
    path: Path, names: Sequence[str], sheet_name: str | None, where: str
) -> tuple[Sheet, int, list[Any], list[Any]]:
    """The reading in which a row holds all the names; that row's number; and its cells, as read and as a header."""
    sheets = readings(path)
    if sheet_name is not None:
        if sheet_name not in (titles := [sheet.name for sheet in sheets if sheet.name]):
            raise ValueError(f"{path.name} has no sheet {sheet_name!r}; its sheets are {titles}")
        sheets = [sheet for sheet in sheets if sheet.name == sheet_name]
    wanted = set(map(headers.key, names))
    found = []
    nearest: list[Any] = []
    for sheet in sheets:
        for number, line in islice(sheet.rows(), HEADER_ROWS):
            is_spaced = sheet.separator == " "
            cells = line if line and wanted & headers.keys(line[:1]) else headers.uncommented(line, is_spaced)
            cells = headers.with_units_joined(cells) if is_spaced else cells
            if wanted <= headers.keys(cells):
                found.append((sheet, number, line, cells))
                break
            nearest = max(nearest, cells, key=lambda row: (len(wanted & headers.keys(row)), _count_names(row)))
    if len(found) > 1 and found[0][0].name:
        raise ValueError(f"{path.name} has the columns in {[one[0].name for one in found]}; set sheet {where}")
    if not found:
        raise _no_column(path.name, names, nearest)
    return found[0]


def _count_names(cells: list[Any]) -> int:
    return sum(bool(re.match(r"\s*[^\W\d]", str(cell))) for cell in cells)


def _no_column(what: str, names: Sequence[str], nearest: list[Any]) -> ValueError:
    have = [headers.spelling(cell)[:60] for cell in nearest if str(cell).strip()]
    present = headers.keys(have)
    missing = [name for name in names if headers.key(name) not in present] or list(names)
    spare = [text for text in have if not headers.keys([text]) & set(map(headers.key, names))]
    close = difflib.get_close_matches(missing[0], spare, 1, 0.4)
    listed = ", ".join(map(repr, have[:LISTED_HEADERS])) + ", …" * (len(have) > LISTED_HEADERS)
    return ValueError(
        f"{what} has no column named {', '.join(missing)} in its first {HEADER_ROWS} rows; "
        + (f"the headers found are {listed}" if have else "no header was found")
        + (f". Is {close[0]!r} meant for {missing[0]!r}?" if close else "")
    )
