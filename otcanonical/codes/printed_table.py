"""Finding the table that has a named column, among the other lines that a code printed."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from otcanonical.text import headers, words

#: Two spaces part the names of a header that has spaces within them.
SEPARATORS = ("\t", ";", ",", "|", " ", "  ")
#: Units and rules may take this many lines between a header and its first row.
SUBHEADER_LINES = 4
#: A double with all its digits and its exponent takes 24 characters.
WIDEST_FIELD = 25


@dataclass(frozen=True)
class PrintedTable:
    #: The index of its header's line.
    start: int
    separator: str
    header: list[str]

    def cells(self, line: str) -> list[str]:
        """A row's cells, without a flag before them or a remark after them."""
        cells = _cells(line, self.separator)
        if len(cells) > len(self.header) and re.fullmatch(r"\*|[!>]+|-+>", cells[0]):
            cells = cells[1:]
        if self.separator.startswith(" ") and len(cells) > len(self.header):
            label, *rest = re.split(r"\s{2,}", line.strip())
            is_labelled = len(rest) == len(self.header) - 1 and label[0].isalpha()
            cells = [label, *rest] if is_labelled and rest and all(map(is_value, rest)) else cells
        remark = cells[len(self.header) :]
        return cells[: len(self.header)] if not any(map(is_value, remark)) else cells

    def has_rows(self, lines: list[str], must_fit: bool) -> bool:
        for line in lines[self.start + 1 : self.start + 2 + SUBHEADER_LINES]:
            if not is_text(cells := self.cells(line)):
                return len(cells) == len(self.header) or not must_fit
        return False


def find_table(lines: list[str], name: str) -> PrintedTable | None:
    """The first one that has the column, with rows under it."""
    named = list(_tables(lines, name))
    # A title may mention the name too. Of the headers above the first rows, the nearest is theirs.
    fitting = [one for one in named if one.has_rows(lines, True)]
    # The name must have its case there, as a row of units may give h for hours.
    exact = [one for one in fitting if any(name in headers.bare_names(cell) for cell in one.header)]
    named = [one for one in exact if _is_above_the_same_rows(exact[0], one, lines)][::-1] + named
    return next((one for must_fit in (True, False) for one in named if one.has_rows(lines, must_fit)), None)


def header_cells(line: str, separator: str) -> list[str]:
    is_spaced = separator.startswith(" ")
    cells = re.split(r"\s{2,}", line.strip()) if separator == "  " else _cells(line, separator)
    cells = headers.uncommented(cells, is_spaced)
    return headers.with_units_joined(cells) if is_spaced else cells


def is_value(cell: str) -> bool:
    """A number, however garbled."""
    return words.is_numeric(cell.replace(",", "."))


def is_text(cells: list[str]) -> bool:
    """Asterisks are a rule or a frame around words, unless they are all the fields of a short line."""
    is_overflow = 0 < len("".join(cells)) < WIDEST_FIELD * len(cells) and all(
        cell.startswith("*****") for cell in cells
    )
    return not (is_overflow or any(is_value(cell) and cell.strip("*") for cell in cells))


def _tables(lines: list[str], name: str) -> Iterator[PrintedTable]:
    """Each reading of each line that names the column."""
    first_word = headers.key(name).partition(" ")[0]
    for start in (index for index, line in enumerate(lines) if first_word in line.casefold()):
        for separator in SEPARATORS:
            header = header_cells(lines[start], separator)
            if headers.key(name) in headers.keys(header) and (len(header) > 1 or separator == " "):
                yield PrintedTable(start, separator, header)


def _is_above_the_same_rows(first: PrintedTable, other: PrintedTable, lines: list[str]) -> bool:
    between = islice(lines, first.start + 1, other.start + 1)
    return other is first or (other.start > first.start and all(is_text(first.cells(line)) for line in between))


def _cells(line: str, separator: str) -> list[str]:
    if separator.startswith(" "):
        return headers.spaced_cells(re.sub(r"(\d{4}-\d\d-\d\d) (?=\d\d:)", r"\1T", line))
    try:
        row = next(csv.reader([line.strip().strip("|")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # As on a progress bar of 100,000 dots.
        row = [line]
    cells = [cell.strip() for cell in row]
    return cells[:-1] if cells and not cells[-1] else cells
