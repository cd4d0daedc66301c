"""Sorting the rows of a table's file: which are runs, and what each of the others is."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from otcanonical.study.reading.tables.header import Header
from otcanonical.study.reading.tables.sheets import filled
from otcanonical.text.cells import is_error, is_missing, is_number, starts_with_number
from otcanonical.text.headers import key, uncommented
from otcanonical.text.ledger import Fate

MAXIMUM_ROWS = 20_000
#: A row with one of these labels is refused. Under any other, its numbers tell whether it is a summary.
_SUMMARIES = {"total", "totals", "subtotal", "sum", "somme", "mean", "average", "moyenne", "min", "max", "std"}


class Row(NamedTuple):
    number: int
    fate: Fate
    why: str
    #: Those of a run are at least as many as the header's.
    cells: list[Any]
    #: Whether it is not used, though it may hold a run's numbers.
    must_be_named: bool = False


def sorted_rows(header: Header, file: str) -> Iterator[Row]:
    """Every row, in order. One that is neither a run nor anything else that a table may hold is an error."""
    start, width, runs = min(header.headings), filled(header.cells), 0
    repeats = [list(map(key, cells)) for cells in (header.cells, *(own.cells for own in header.headings.values()))]
    for number, cells in header.sheet.rows():
        if not filled(cells):
            yield Row(number, Fate.BLANK, "", cells)
            continue
        where, first = f"{file}, row {number}", key(cells[0])
        _require_closed_quotes(cells, header.sheet.separator, width, where)
        if heading := header.headings.get(number):
            yield Row(number, heading.fate, heading.why, cells, heading.is_uncertain)
        elif _is_comment(cells, header) or (number < start and first.startswith(("#", "%"))):
            yield Row(number, Fate.COMMENT, "", cells, _holds_a_run(cells, header))
        elif number < start:
            yield Row(number, Fate.TEXT, "above the header", cells, _holds_a_run(cells, header))
        elif any(line[:1] == [first] and list(map(key, cells)) == line for line in repeats):
            yield Row(number, Fate.HEADER, "repeated", cells)
        elif all(header.sheet.is_merged_with_above(number, k) for k in header.columns):
            yield Row(number, Fate.LEFT_OUT, "merged with the row above", cells)
        else:
            _require_a_run(cells, header.sheet.separator, width, where)
            if (runs := runs + 1) > MAXIMUM_ROWS:
                raise ValueError(f"{file} is past the limit of {MAXIMUM_ROWS:,} rows")
            yield Row(number, Fate.USED, "", cells + [""] * (width - len(cells)))


def _is_comment(cells: list[Any], header: Header) -> bool:
    """In a column of labels, a # may also start a run's number."""
    first = key(cells[0])
    if not first.startswith("#") or is_error(first):
        return False
    if 0 in header.columns or not filled(cells) <= filled(header.cells) <= len(cells):
        return True
    wanted = [cells[k] for k in header.columns]
    return not any(starts_with_number(cell) or (cell and is_missing(cell)) for cell in wanted)


def _holds_a_run(cells: list[Any], header: Header) -> bool:
    """Whether every wanted column is filled, and half of them or more with numbers."""
    cells = uncommented(cells, header.sheet.is_spaced)
    wanted = [cells[k] for k in header.columns if k < len(cells) and str(cells[k]).strip()]
    return len(wanted) == len(header.columns) and 2 * sum(map(is_number, wanted)) >= len(wanted)


def _require_closed_quotes(cells: list[Any], separator: str, width: int, where: str) -> None:
    """A cell in quotes may span lines. If one of those is as wide as a row, the quote has swallowed runs."""
    inner = (line for cell in cells if separator and "\n" in cell for line in cell.split("\n")[1:])
    if any(line.count(separator) >= width - 1 and any(map(is_number, line.split(separator))) for line in inner):
        raise ValueError(f"{where}: the rows up to this one lie within one cell; is a quote left open?")


def _require_a_run(cells: list[Any], separator: str, width: int, where: str) -> None:
    if key(cells[0]).rstrip(": ") in _SUMMARIES:
        raise ValueError(f"{where}, column 1: {cells[0]!r} marks a summary, not a run; delete the row")
    if separator and (len(cells) < width or filled(cells) > width):
        causes = {",": "; is a decimal comma splitting a number?", " ": "; between spaces, write NaN for no value"}
        raise ValueError(
            f"{where}, column {min(filled(cells), width) + 1}: the row has {filled(cells)} cells "
            f"and the header {width}{causes.get(separator[0], '')}"
        )
