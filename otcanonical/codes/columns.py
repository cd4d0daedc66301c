"""A named column of a table that a code printed, perhaps among other lines.

A line of text inside a table may be a message, after which the rows go on, or the heading of another table. The first
column tells them apart, as a time or a step either goes on or starts again. Where it cannot, the run fails.
"""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

from otcanonical.text import headers, words

#: Two spaces part the names of a header that has spaces within them.
SEPARATORS = ("\t", ";", ",", "|", " ", "  ")
#: Units and rules may take this many lines between a header and its first row.
SUBHEADER_LINES = 4
#: Rows go on if the first column advances by at most this many times its largest step so far.
LONGEST_STEP = 3.0
_SUMMARY = re.compile(r"(min|max|mean|av[eg]|moy|std|rms|sum|somme|total|peak)\w*\W*", re.I)


@dataclass(frozen=True)
class _Table:
    start: int
    separator: str
    header: list[str]

    def cells(self, line: str) -> list[str]:
        """A row's cells, without a flag before them or a remark after them."""
        cells = _cells(line, self.separator)
        if len(cells) > len(self.header) and re.fullmatch(r"\*|[!>]+|-+>", cells[0]):
            cells = cells[1:]
        remark = cells[len(self.header) :]
        return cells[: len(self.header)] if not any(map(_is_value, remark)) else cells

    def has_rows(self, lines: list[str], must_fit: bool) -> bool:
        for line in lines[self.start + 1 : self.start + 2 + SUBHEADER_LINES]:
            if not _is_text(cells := self.cells(line)):
                return len(cells) == len(self.header) or not must_fit
        return False


def column_values(text: str, name: str) -> list[float]:
    """The column's value in each row. The table may go on under a repeat of its header."""
    lines = text.splitlines()
    named = list(_tables(lines, name))
    # A title may mention the name too. Of the headers above the first rows, the nearest is theirs.
    fitting = [one for one in named if one.has_rows(lines, True)]
    # The name must have its case there, as a row of units may give h for hours.
    exact = [one for one in fitting if name in (headers.name_and_unit(cell)[0] for cell in one.header)]
    named = [one for one in exact if _is_above_the_same_rows(exact[0], one, lines)][::-1] + named
    table = next((one for must_fit in (True, False) for one in named if one.has_rows(lines, must_fit)), None)
    if not table:
        raise ValueError(f"no table has a column {name!r} with rows under it; the first line is {text[:80]!r}")
    column = headers.find_column(table.header, name)
    return [_row_value(cells, table.header, column) for cells in _rows(lines, table, column)]


def _tables(lines: list[str], name: str) -> Iterator[_Table]:
    """Each reading of each line that names the column."""
    first_word = headers.key(name).partition(" ")[0]
    for start in (index for index, line in enumerate(lines) if first_word in line.casefold()):
        for separator in SEPARATORS:
            header = _header(lines[start], separator)
            if headers.key(name) in headers.keys(header) and (len(header) > 1 or separator == " "):
                yield _Table(start, separator, header)


def _is_above_the_same_rows(first: _Table, other: _Table, lines: list[str]) -> bool:
    between = islice(lines, first.start + 1, other.start + 1)
    return other is first or (other.start > first.start and all(_is_text(first.cells(line)) for line in between))


def _rows(lines: list[str], table: _Table, column: int) -> Iterator[list[str]]:
    #: The first cell of each row since the header, and the last line of text since the last row.
    firsts: list[str] = []
    interruption, is_elsewhere = "", False
    for line in lines[table.start + 1 :]:
        cells = table.cells(line)
        if _header(line, table.separator) == table.header:
            firsts, interruption, is_elsewhere = [], "", False
            continue
        fits = len(cells) == len(table.header) and _is_value(cells[column])
        is_labelled = bool(cells) and not (_is_value(cells[0]) or cells[0][:1].isdigit())
        if is_elsewhere or (is_labelled and _SUMMARY.fullmatch(cells[0]) and firsts):
            continue
        if _is_text(cells) or line.lstrip().startswith("#") or (is_labelled and not fits):
            interruption = line.strip() if firsts and any(map(str.isalpha, line)) else interruption
            continue
        if is_labelled and firsts and _is_value(firsts[0]):
            raise ValueError(f"it is unclear whether {line.strip()[:80]!r} is a row of the table; use a pattern")
        if interruption and not _goes_on(firsts, cells, len(table.header), interruption):
            is_elsewhere = True
            continue
        firsts.append(cells[0])
        interruption = ""
        yield cells


def _goes_on(firsts: list[str], cells: list[str], width: int, interruption: str) -> bool:
    """Whether a row that follows a line of text belongs to the table above, whose rows started with `firsts`."""
    numbers = [number for cell in (*firsts, cells[0]) if (number := words.number(cell)) is not None]
    steps = [after - before for before, after in pairwise(numbers)]
    if len(numbers) > len(firsts) and all(step >= 0 for step in steps[:-1]):
        if 0 < steps[-1] <= LONGEST_STEP * max(steps[:-1], default=steps[-1]):
            return len(cells) <= width
        if numbers[-1] <= numbers[0] and len(firsts) > 1:
            return False
    if len(cells) != width:
        return False
    raise ValueError(f"it is unclear whether the table goes on after {interruption[:80]!r}; use a pattern")


def _cells(line: str, separator: str) -> list[str]:
    if separator.startswith(" "):
        return headers.spaced_cells(re.sub(r"(\d{4}-\d\d-\d\d) (?=\d\d:)", r"\1T", line))
    cells = [cell.strip() for cell in next(csv.reader([line.strip().strip("|")], delimiter=separator), [])]
    return cells[:-1] if cells and not cells[-1] else cells


def _header(line: str, separator: str) -> list[str]:
    is_spaced = separator.startswith(" ")
    cells = re.split(r"\s{2,}", line.strip()) if separator == "  " else _cells(line, separator)
    cells = headers.uncommented(cells, is_spaced)
    return headers.with_units_joined(cells) if is_spaced else cells


def _is_value(cell: str) -> bool:
    """A number, however garbled."""
    return words.is_numeric(cell.replace(",", "."))


def _is_text(cells: list[str]) -> bool:
    """Asterisks are a rule or a frame around words, unless they are all the fields of a short line."""
    is_overflow = 0 < len("".join(cells)) < 25 * len(cells) and all(cell.startswith("*****") for cell in cells)
    return not (is_overflow or any(_is_value(cell) and cell.strip("*") for cell in cells))


def _row_value(cells: list[str], header: list[str], column: int) -> float:
    if len(cells) != len(header):
        raise ValueError(
            f"the row {' '.join(cells)[:80]!r} has {len(cells)} fields and the header {len(header)}; "
            "have fields run together, or was the row cut short?"
        )
    if (value := words.number(cells[column])) is None:
        hint = "; have the code write a point" * ("," in cells[column])
        raise ValueError(f"{cells[column][:40]!r} is no number{hint}")
    return value
