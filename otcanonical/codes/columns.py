"""The values in a named column of a table that a code printed, and the fate of every line around them.

A line of text inside a table may be a message, after which the rows go on, or the heading of another table. The first
column tells them apart, as a time or a step either goes on or starts again. Where it cannot, the run fails. A line that
has a number in the column and is not taken for a row is set aside, so that the user can be told if it matters.
"""

import re
from dataclasses import dataclass
from typing import NamedTuple

from otcanonical.codes.printed_table import SEPARATORS, find_table, header_cells, is_text, is_value
from otcanonical.text import headers, words
from otcanonical.text.cells import is_number
from otcanonical.text.ledger import Fate, Ledger
from otcanonical.text.outcomes import FAILURE_WORDS
from otcanonical.text.units import differ, is_unit, without_brackets

#: Rows go on if the first column advances by at most this many times its largest step so far.
LONGEST_STEP = 3.0
_RESUMPTION = re.compile(r"\b(restart|resum|continu|retry|repris|warning)", re.I)


class Row(NamedTuple):
    line: int
    cells: list[str]
    value: float


@dataclass(frozen=True)
class Aside:
    """A number in the column that was not used."""

    line: int
    value: float
    why: str
    #: Whether it could as well be one of the column's values.
    is_unclear: bool


class _FirstColumn:
    """The first cells of the rows since a header."""

    def __init__(self) -> None:
        self.top, self.count = "", 0
        #: For as long as they are numbers that never fall: the first, the last, and the largest step.
        self._rise: tuple[float, float, float] | None = None

    def add(self, cell: str) -> None:
        number = words.number(cell)
        if not self.count:
            self.top, self._rise = cell, None if number is None else (number, number, 0.0)
        elif self._rise and number is not None and number >= self._rise[1]:
            first, last, step = self._rise
            self._rise = first, number, max(step, number - last)
        else:
            self._rise = None
        self.count += 1

    def advances_to(self, cell: str) -> bool:
        if not self._rise or (number := words.number(cell)) is None:
            return False
        _, last, step = self._rise
        return last < number and (self.count == 1 or number - last <= LONGEST_STEP * step)

    def starts_again_at(self, cell: str) -> bool:
        number = words.number(cell)
        return self.count > 1 and self._rise is not None and number is not None and number <= self._rise[0]


class Column:
    """Built, it has read the text. Lines are numbered from 1. The table may go on under a repeat of its header."""

    def __init__(self, lines: list[str], name: str, ledger: Ledger, seeks_extreme: bool) -> None:
        table = find_table(lines, name)
        if not table:
            raise ValueError(f"no table has a column {name!r} with rows under it; the first line is {lines[0][:80]!r}")
        self._table, self._seeks_extreme = table, seeks_extreme
        self.index = headers.find_column(table.header, name)
        self.header, self.rows, self.asides = table.header, list[Row](), list[Aside]()
        heading = table.header[self.index]
        self._name = headers.name_and_unit(heading)[0]
        self.unit = "" if headers.key(heading) == headers.key(name) else headers.name_and_unit(heading)[1]
        self._start_again()
        if table.start:
            ledger.enter(table.start, Fate.TEXT, "above the header")
        for number, line in enumerate(lines[table.start :], table.start + 1):
            ledger.enter(number, *self._read(number, line))
            self._follows_a_blank = not line.strip()

    def _start_again(self) -> None:
        self._firsts = _FirstColumn()
        #: The last line of text since the last row.
        self._interruption = ""
        self._has_ended = self._follows_a_blank = False
        #: The names in that line, if it may head another table that has the column.
        self._namesake: list[str] = []

    def _read(self, number: int, line: str) -> tuple[Fate, str]:
        cells = self._table.cells(line)
        if not line.strip():
            return Fate.BLANK, ""
        if header_cells(line, self._table.separator) == self.header:
            self._start_again()
            return Fate.HEADER, ""
        if line.lstrip().startswith("#") and not is_text(cells):
            self._interrupt(line)
            struck = self._table.cells(line.lstrip().lstrip("#"))
            if not is_value(struck[0]):
                return Fate.COMMENT, ""
            return self._set_aside(number, self._cell_of(struck), "a comment", False)
        is_labelled = bool(cells) and not (is_value(cells[0]) or cells[0][:1].isdigit())
        if is_labelled and (fate := self._read_odd_row(number, line, cells)):
            return fate
        if is_text(cells) or (is_labelled and "=" in cells):
            return self._read_text(line, cells)
        if self._has_ended or len(cells) == len(self._namesake):
            return self._read_after_the_end(number, cells)
        if is_labelled and (fate := self._read_labelled(number, line, cells)):
            return fate
        if self._interruption and not self._goes_on(cells):
            return self._read_after_the_end(number, cells)
        self.rows.append(Row(number, cells, _row_value(cells, self.header, self.index)))
        self._firsts.add(cells[0])
        self._interruption, self._namesake = "", []
        return Fate.USED, ""

    def _read_odd_row(self, number: int, line: str, cells: list[str]) -> tuple[Fate, str] | None:
        """Among labelled rows, nothing tells a message from an odd row such as "left wing 53" or "wing,>500"."""
        width = len(self.header)
        if is_value(self._firsts.top) or self._has_ended or "=" in cells or not self.index:
            return None
        if len(cells) == width and not is_value(cells[self.index]) and is_number(cells[self.index]):
            cell = re.findall(r"[+-]?[\d.]*\d(?:[eE][+-]?\d+)?", cells[self.index])[0]
        elif len(cells) > width and self.rows and all(map(is_value, cells[1 - width :])):
            cell = cells[self.index - width]
        elif len(cells) < width and self.rows and not is_text(cells) and not self._table.separator.startswith(" "):
            raise _misfit(cells, self.header)
        else:
            return None
        return self._set_aside(number, cell, "unlike the other rows", ":" not in line)

    def _read_text(self, line: str, cells: list[str]) -> tuple[Fate, str]:
        units = header_cells(line, self._table.separator)
        if not self._firsts.count and len(units) == len(self.header):
            unit = without_brackets(units[self.index])
            if is_unit(unit) or unit != units[self.index]:
                if self.rows and differ(self.unit, unit):
                    raise ValueError(f"the column is in {self.unit}, and further down in {unit}")
                self.unit = self.unit or unit
                return Fate.UNITS, ""
        self._interrupt(line)
        return Fate.COMMENT if line.lstrip().startswith("#") else Fate.TEXT, ""

    def _interrupt(self, line: str) -> None:
        if not (self._firsts.count and any(map(str.isalpha, line))):
            return
        cells = header_cells(line, self._table.separator)
        if self._interruption and all(is_unit(without_brackets(cell)) for cell in cells):
            return
        # A message may mention the column too. A heading shares a second name, or is set apart.
        is_heading = len(set(cells) & set(self.header)) > 1 or self._follows_a_blank or bool(self._interruption)
        names = [headers.name_and_unit(cell)[0] for cell in cells]
        self._namesake = names if is_heading and is_text(cells) and self._name in names else []
        self._interruption = line.strip()

    def _goes_on(self, cells: list[str]) -> bool:
        """Whether a row that follows a line of text belongs to the table above."""
        if self._firsts.advances_to(cells[0]):
            return len(cells) <= len(self.header)
        if self._firsts.starts_again_at(cells[0]) or len(cells) != len(self.header):
            return False
        raise ValueError(f"it is unclear whether the table goes on after {self._interruption[:80]!r}; use a pattern")

    def _read_labelled(self, number: int, line: str, cells: list[str]) -> tuple[Fate, str] | None:
        """The fate of a line that starts with a word, or None if it is a row."""
        width, label = len(self.header), cells[0].rstrip(".: ")
        if len(cells) != width or not is_value(cells[self.index]):
            tail = cells[-width:]
            if len(cells) > width and all(map(is_value, tail)) and self._firsts.advances_to(tail[0]):
                return self._set_aside(number, self._cell_of(tail), "words come before its numbers", True)
            self._interrupt(line)
            return Fate.TEXT, ""
        if not self._firsts.count:
            return None
        is_numbered = is_value(self._firsts.top)
        # Among labelled rows, MAX_STRESS is one more label, and so is max if the first is min.
        is_summary = words.SUMMARY_WORD.fullmatch(label) and not words.SUMMARY_WORD.fullmatch(
            self._firsts.top.rstrip(".: ")
        )
        if is_summary or (is_numbered and words.SUMMARY_WORD.match(label)):
            is_extreme = bool(words.EXTREME_WORD.match(label))
            return self._set_aside(number, self._cell_of(cells), "a summary", is_extreme and self._seeks_extreme)
        if not is_numbered:
            return None
        if any(
            is_value(above) and not is_value(own) for above, own in zip(self.rows[-1].cells[1:], cells[1:], strict=True)
        ):
            self._interrupt(line)
            return Fate.TEXT, ""
        is_statement = ":" in line or "=" in line or len(header_cells(line, self._table.separator)) > width
        if is_statement or self._follows_a_blank:
            return self._set_aside(number, self._cell_of(cells), "a report under the table", not is_statement)
        raise ValueError(f"it is unclear whether {line.strip()[:80]!r} is a row of the table; use a pattern")

    def _read_after_the_end(self, number: int, cells: list[str]) -> tuple[Fate, str]:
        self._has_ended = True
        if len(cells) == len(self._namesake):
            cell = cells[self._namesake.index(self._name)]
            return self._set_aside(number, cell, "in a later table that has the column", True)
        if not is_value(cells[0]):
            return Fate.TEXT, ""
        readings = [header_cells(self._interruption, separator) for separator in SEPARATORS]
        headings = [names for names in readings if len(names) == len(cells) and is_text(names)]
        if any(len(names) > 1 and names[0] == self.header[0] for names in headings):
            return Fate.TEXT, "another table"
        is_message = FAILURE_WORDS.search(self._interruption) or _RESUMPTION.search(self._interruption)
        return self._set_aside(number, self._cell_of(cells), "after the table's end", bool(is_message or not headings))

    def _cell_of(self, cells: list[str]) -> str:
        return cells[self.index] if len(cells) == len(self.header) else ""

    def _set_aside(self, number: int, cell: str, why: str, is_unclear: bool) -> tuple[Fate, str]:
        value = words.number(cell)
        if value is None:
            return Fate.TEXT, ""
        self.asides.append(Aside(number, value, why, is_unclear))
        return Fate.LEFT_OUT, why


def _misfit(cells: list[str], header: list[str]) -> ValueError:
    return ValueError(
        f"the row {' '.join(cells)[:80]!r} has {len(cells)} fields and the header {len(header)}; "
        "have fields run together, or was the row cut short?"
    )


def _row_value(cells: list[str], header: list[str], column: int) -> float:
    if len(cells) != len(header):
        raise _misfit(cells, header)
    if (value := words.number(cells[column])) is None:
        hint = "; have the code write a point" * ("," in cells[column])
        raise ValueError(f"{cells[column][:40]!r} is no number{hint}")
    return value
