"""Finding a table's header, and the columns in it."""

import difflib
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from otcanonical.study.reading.tables.headings import Heading, read_heading, units_above
from otcanonical.study.reading.tables.sheets import HEADER_ROWS, Sheet, filled, readings
from otcanonical.text import headers
from otcanonical.text.cells import starts_with_number
from otcanonical.text.ledger import Fate
from otcanonical.text.units import differ, is_unit

#: Under the names may come a row of descriptions, a row of units and a rule.
SUBHEADERS = 3
LISTED_HEADERS = 40


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    cells: list[Any]
    #: For each wanted name, its column and its unit.
    columns: list[int]
    units: list[str]
    #: By their numbers: the row of names, and then those under it that are no runs.
    headings: dict[int, Heading]


class _Place(NamedTuple):
    """A reading in which a row holds all the names; that row's number; and its cells, as read and as a header."""

    sheet: Sheet
    number: int
    line: list[Any]
    cells: list[Any]


def find_header(
    path: Path, names: Sequence[str], sheet_name: str | None, where: str, failures: Collection[str]
) -> Header:
    """`failures` are the keys of the texts that stand for no value."""
    sheet, start, line, cells = _locate(path, names, sheet_name, where)
    try:
        columns = [headers.find_column(cells, name, names) for name in names]
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    is_whole = [headers.key(cells[k]) == headers.key(name) for k, name in zip(columns, names, strict=True)]
    units = ["" if whole else headers.name_and_unit(cells[k])[1] for k, whole in zip(columns, is_whole, strict=True)]
    headings = {start: Heading(line, Fate.HEADER)}
    below = list(
        islice(((number, row) for number, row in sheet.rows() if number > start and filled(row)), SUBHEADERS + 1)
    )
    for (number, row), (_, following) in islice(pairwise([*below, (0, [])]), SUBHEADERS):
        try:
            heading = read_heading(row, following, cells, columns, sheet.is_spaced, failures)
        except ValueError as error:
            raise ValueError(f"{path.name}, row {number}: {error}") from None
        if heading is None:
            break
        headings[number] = heading
        for own, earlier in zip(heading.units, units, strict=False):
            if is_unit(own) and is_unit(earlier) and differ(own, earlier):
                raise ValueError(f"{path.name}, row {number}: the unit is {own}, after {earlier}. Nothing is converted")
        if heading.units:
            units = [own or earlier for own, earlier in zip(heading.units, units, strict=True)]
    above = [row for number, row in islice(sheet.rows(), start) if number < start]
    stated_above = units_above(above, names, columns, len(cells), sheet.is_spaced)
    return Header(
        sheet, cells, columns, [own or other for own, other in zip(units, stated_above, strict=True)], headings
    )


def _locate(path: Path, names: Sequence[str], sheet_name: str | None, where: str) -> _Place:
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
            cells = line if line and wanted & headers.keys(line[:1]) else headers.uncommented(line, sheet.is_spaced)
            cells = headers.with_units_joined(cells) if sheet.is_spaced else cells
            if wanted <= headers.keys(cells):
                found.append(_Place(sheet, number, line, cells))
                break
            nearest = max(nearest, cells, key=lambda row: (len(wanted & headers.keys(row)), _count_names(row)))
    if len(found) > 1 and found[0].sheet.name:
        raise ValueError(f"{path.name} has the columns in {[place.sheet.name for place in found]}; set sheet {where}")
    if not found:
        raise _no_column(path.name, names, nearest)
    return next(filter(_fits_its_rows, found), found[0]) if len(found) > 1 else found[0]


def _fits_its_rows(place: _Place) -> bool:
    """Whether the first row with a number is as wide as the header. Names with spaces make a header look wider."""
    below = (row for number, row in islice(place.sheet.rows(), 2 * HEADER_ROWS) if number > place.number)
    first = next((row for row in below if any(map(starts_with_number, row)) and row[0][:1] not in "#%"), [])
    return filled(first) == filled(place.cells)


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
