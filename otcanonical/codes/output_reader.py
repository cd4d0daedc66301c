"""Reading a code's value from what it wrote. It is a whole, well-formed number, or the run has failed."""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import accumulate, takewhile
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from otcanonical.codes.columns import Aside, Column, Row
from otcanonical.codes.supervise import STDOUT
from otcanonical.text import words
from otcanonical.text.decoding import decode_leniently
from otcanonical.text.ledger import Fate, Ledger
from otcanonical.text.units import differ, is_unit, without_brackets

REDUCTIONS: dict[str, Callable[..., Any]] = {"max": max, "min": min, "last": lambda found: found[-1]}
_NO_VALUE = re.compile(rf"(?<![\w*])(?:{words.NO_VALUE.pattern})(?![\w*])", re.I)
#: A summary is often printed with fewer digits than the rows. Within this share, it is the same number.
SAME_NUMBER = 1e-3
Item = TypeVar("Item")


class Reading(NamedTuple):
    value: float
    ledger: Ledger
    #: The number of words on the value's line, if its place there was found by counting them.
    fields: int
    #: How many values there were to choose from, and the table that held them, if one did.
    candidates: int
    unit: str = ""
    column: Column | None = None
    #: Of the numbers that were set aside, the one that matters most, and whether the value would change with it.
    aside: Aside | None = None
    would_change: bool = False


class _Found(NamedTuple):
    line: int
    value: float
    fields: int = 0
    #: What follows it on its line.
    rest: str = ""


@dataclass(frozen=True)
class OutputReader:
    """The number after a token, in a column or in a pattern's group. With none of those, the last line."""

    file: str = STDOUT
    token: str | None = None
    #: Which of several values, from 1, or from −1 at the end. With no `reduce` either, there must be just one.
    occurrence: int | None = None
    skip_lines: int = 0
    skip_columns: int = 0
    column: str | None = None
    pattern: str | None = None
    reduce: str | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """What tells readers apart in a run store. The last three count only if set, so that old keys stand."""
        later = ("column", "pattern", "reduce")
        return {key: value for key, value in asdict(self).items() if value is not None or key not in later}

    def read(self, content: bytes) -> Reading:
        """The value, or a ValueError that says what is wrong."""
        text, ledger = decode_leniently(content), Ledger(self.file)
        lines = text.splitlines() or [""]
        try:
            column = Column(lines, self.column, ledger, self.reduce in ("max", "min")) if self.column else None
            found, others = self._from_column(column) if column else self._from_text(text, lines, ledger)
        except ValueError as error:
            raise ValueError(f"{self.file}: {error}") from None
        for one in found:
            if not math.isfinite(one.value):
                raise ValueError(f"it gave {one.value}")
        for line in others:
            ledger.enter(line, Fate.LEFT_OUT, "not the occurrence that was asked for")
        for one in found:
            ledger.enter(one.line, Fate.USED)
        best = REDUCTIONS[self.reduce or "last"]([(one.value, one.fields) for one in found])
        unit = column.unit if column else self._unit_after(found)
        reading = Reading(best[0], ledger, best[1], len(found) + len(others), unit, column)
        if column:
            return self._with_aside(reading, column.rows, column.asides)
        return self._with_aside(
            reading, found, _further_values(found[0]) if self.reduce and reading.candidates == 1 else []
        )

    def _unit_after(self, found: list[_Found]) -> str:
        units = [unit for one in found if is_unit(unit := without_brackets(re.split(r"[,;]|\s\s", one.rest)[0]))]
        if other := next((unit for unit in units if differ(units[0], unit)), None):
            raise ValueError(f"{self.file}: the value is in {units[0]}, and further down in {other}")
        return units[0] if units else ""

    def _from_column(self, column: Column) -> tuple[list[_Found], list[int]]:
        """The values that count, and the lines of the others."""
        found = [_Found(row.line, row.value) for row in self._chosen(column.rows, repr(self.column))]
        chosen = {one.line for one in found}
        return found, [row.line for row in column.rows if row.line not in chosen]

    def _from_text(self, text: str, lines: list[str], ledger: Ledger) -> tuple[list[_Found], list[int]]:
        for number, line in enumerate(lines, 1):
            ledger.enter(number, Fate.TEXT if line.strip() else Fate.BLANK)
        line_of = partial(bisect_right, [0, *accumulate(map(len, text.splitlines(keepends=True)))])
        if self.pattern is not None:
            matches = _matches(re.compile(self.pattern, re.M), text)
            chosen = self._chosen(matches, "the pattern")
            found = [_Found(line_of(match.start(1)), _group_value(match)) for match in chosen]
        elif self.token is not None:
            matches = self._tokens(self.token, text)
            chosen = self._chosen(matches, repr(self.token))
            found = [_Found(line_of(match.end() - 1) + self.skip_lines, *self._after(match)) for match in chosen]
        else:
            filled = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()] or [(1, "")]
            wanted = filled if self.reduce in ("max", "min") else filled[-1:]
            return [_Found(number, _line_value(line)) for number, line in wanted], []
        places = {match.start() for match in chosen}
        return found, [line_of(match.start()) + self.skip_lines for match in matches if match.start() not in places]

    def _with_aside(self, reading: Reading, rows: Sequence[Row | _Found], all_asides: list[Aside]) -> Reading:
        """The value is found again with the unclear numbers among the rows, and then with all that were set aside."""
        if not all_asides:
            return reading
        for asides in ([one for one in all_asides if one.is_unclear], all_asides):
            merged: list[Row | _Found | Aside] = sorted([*rows, *asides], key=attrgetter("line"))
            counted = self._chosen(merged, "") if self.occurrence else merged
            other = REDUCTIONS[self.reduce or "last"]([one.value for one in counted])
            if not math.isclose(other, reading.value, rel_tol=SAME_NUMBER):
                culprit = next((one for one in reversed(asides) if one.value == other), asides[0])
                return reading._replace(aside=culprit, would_change=True)
        return reading._replace(aside=all_asides[0])

    def _chosen(self, found: Sequence[Item], what: str) -> Sequence[Item]:
        if len(found) < abs(self.occurrence or 1) or (len(found) > 1 and not (self.occurrence or self.reduce)):
            hint = '; say which with occurrence = 1 or -1, or with reduce = "max"' * (len(found) > 1)
            raise ValueError(f"it holds {what} {len(found)} times{hint}")
        if self.occurrence:
            return [found[self.occurrence - (self.occurrence > 0)]]
        return found[-1:] if self.reduce == "last" else found

    def _tokens(self, token: str, text: str) -> list[re.Match[str]]:
        """Where the token also stands alone, "H =" is not taken from "DEPTH =" or "dZ/H =".

        That holds for a series and for the last one. An occurrence that a user counted includes them all.
        """
        found = list(re.finditer(re.escape(token), text))
        whole = list(re.finditer(r"(?<![\w/^])" + re.escape(token), text)) if token[0].isalnum() else []
        return whole if whole and (self.reduce or self.occurrence == -1) else found

    def _after(self, token: re.Match[str]) -> tuple[float, int, str]:
        """The number; how many words its line has, if they were counted; and otherwise what follows it."""
        text, start = token.string, token.end()
        for _ in range(self.skip_lines):
            start = text.find("\n", start) + 1
            if not start:
                raise ValueError(f"fewer than {self.skip_lines} lines follow {self.token!r}")
        line = _line_from(text, start)
        cells = line.split()
        if len(cells) <= self.skip_columns:
            words.require_apart(cells, len(cells), False)
            raise ValueError(f"no number follows {self.token!r}, in {line.strip()[:80]!r}")
        if not (self.skip_lines or self.skip_columns):
            if re.fullmatch(r"\d[\d.]", text[start - 1 : start + 1]):
                raise ValueError(f"{self.token!r} ends inside a number, before {line[:20]!r}")
            words.require_ungrouped(line)
            return words.leading_number(line), 0, "".join(line.split(maxsplit=1)[1:]).strip()
        above = _line_from(text, text.rfind("\n", 0, start - 1) + 1) if self.skip_lines else ""
        words.require_apart(cells, self.skip_columns, len(above.split()) == len(cells))
        if _has_lost_a_field(line, above):
            raise ValueError(f"fields have run together in {line.strip()[:80]!r}; have the code write wider ones")
        rest = line.split(maxsplit=self.skip_columns)[-1] if self.skip_columns else line
        words.require_ungrouped(rest.partition(" ")[0])
        return words.leading_number(rest), len(cells), ""


def _further_values(only: _Found) -> list[Aside]:
    """If there is but one value to reduce, the numbers that follow it may be the rest of its series."""
    numbers = takewhile(lambda number: number is not None, map(words.number, re.findall(r"[^\s,;]+", only.rest)))
    return [Aside(only.line, number or 0.0, "it follows the value on its line", True) for number in numbers]


def _matches(pattern: re.Pattern[str], text: str) -> list[re.Match[str]]:
    """A pattern for digits would pass over a step that printed NaN, so such steps are looked for too."""
    found = list(pattern.finditer(text))
    for stand_in in ("1.0", "1.0E+00") if _NO_VALUE.search(text) else ():
        if sum(1 for _ in pattern.finditer(_NO_VALUE.sub(stand_in, text))) > len(found):
            raise ValueError("it holds NaN, an infinity or asterisks where the pattern seeks a number")
    return found


def _line_from(text: str, start: int) -> str:
    end = text.find("\n", start)
    return text[start:] if end < 0 else text[start:end]


def _has_lost_a_field(line: str, above: str) -> bool:
    """Whether the line above shows a field of fixed width that has joined its neighbour here, as I5 and F8.3 may."""
    cells, count = line.split(), len(above.split())
    if count <= len(cells) or not all(map(words.is_numeric, cells)):
        return False
    ends, ends_above = ({match.end() for match in re.finditer(r"\S+", one)} for one in (line, above))
    width, remainder = divmod(max(ends), count)
    has_equal_fields = not remainder and width > 4 and all(end % width == 0 for end in ends)
    return (ends < ends_above and max(ends) == max(ends_above)) or (has_equal_fields and max(map(len, cells)) > width)


def _line_value(line: str) -> float:
    if (value := words.number(line)) is None:
        raise ValueError(f"the line {line[:80]!r} is not one number")
    return value


def _group_value(match: re.Match[str]) -> float:
    found = match[1] or ""
    start, end = match.start(1) + len(found) - len(found.lstrip()), match.start(1) + len(found.rstrip())
    value = words.number(found.strip())
    if match.end() == end:
        words.require_ungrouped(match.string[start : end + 40])
    # A letter may follow only if the pattern says so, as it does for a unit.
    runs_on = match.end() == end and match.string[end : end + 1].isalpha()
    if value is None or runs_on or not words.stands_alone(match.string, start, end):
        around = match.string[max(start - 12, 0) : end + 12]
        raise ValueError(
            f"the pattern finds {found[:40]!r} in {around[:80]!r}, which is not a whole number; try (\\S+)"
        )
    return value
