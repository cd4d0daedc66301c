"""What a run shows besides its value: where its series ends, and what it says of its own end.

A trace means little alone. The runs' traces are compared with each other, and are stored so that this can still be done
once their folders are gone.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import islice, pairwise

from otcanonical.arrays import JSON
from otcanonical.codes.columns import Column
from otcanonical.codes.output_reader import Reading
from otcanonical.text import words
from otcanonical.text.headers import name_and_unit
from otcanonical.text.ledger import Ledger
from otcanonical.text.outcomes import FAILURE_WORDS, HARMLESS_ERRORS, SUCCESS_WORDS, ends_with_status_name

#: A trace keeps this many different alarms and states at most, each to this many characters.
MOST_PHRASES, LONGEST_PHRASE = 50, 100
#: Words are sought in this many lines at each end of a text, as a log may have millions.
END_LINES = 10_000
_TIME = r"t|time|temps|zeit|inst|instant|(?:sim\w*|physical|total)[ _]?time"
#: After a word other than "at", as in "CPU time = 3", it is a duration.
_TIME_LINE = re.compile(rf"(?:(?<![a-z] )|(?<=\bat ))\b({_TIME})\s*[=:]\s*([-+\d.eEdD]*\d)", re.I)
#: A sound run may end at any value of these.
_COUNTER = re.compile(r"iter|^(it|i|j|k|n|no|id|idx)$|index|node|noeud|elem|cell|point|mode|step|cycle", re.I)
_STATEMENT = re.compile(r"""([A-Za-z][\w. -]{0,40}?)["']?\s*[=:]\s*["']?(\.?[A-Za-z_]+\.?|-?\d+)["']?\s*(?:[,;}]|$)""")


@dataclass(frozen=True)
class Trace:
    #: The run's folder, from the output folder.
    folder: str = ""
    #: As in a `Reading`.
    fields: int = 0
    unit: str = ""
    #: If it printed a series: its `name`, its `end`, its last `step`, and whether it `is_time`.
    series: JSON | None = None
    #: Its lines with a word of failure, each under its form without the numbers.
    alarms: dict[str, str] = field(default_factory=dict)
    #: Its words of success.
    closings: list[str] = field(default_factory=list)
    #: The last value of each name that may be a status.
    states: dict[str, str] = field(default_factory=dict)
    #: The line that was set aside and matters most, as in an `Aside`, and whether it `would_change` the value.
    aside: JSON | None = None
    #: The user's own files that changed while it ran.
    changed: list[str] = field(default_factory=list)


def trace_of(reading: Reading, texts: Sequence[str], folder: str, changed: list[str]) -> Trace:
    """`texts` are all that the run printed, with its result first."""
    lines = [line.strip() for text in texts for line in _ends(text.splitlines()) if any(map(str.isalpha, line))]
    closings = {match[0].casefold() for line in lines if (match := SUCCESS_WORDS.search(line))}
    return Trace(
        folder,
        reading.fields,
        reading.unit,
        _series(reading, texts),
        dict(islice(dict(_alarms(lines)).items(), MOST_PHRASES)),
        sorted(closings)[:MOST_PHRASES],
        dict(islice(dict(_states(lines, reading.column)).items(), MOST_PHRASES)),
        asdict(reading.aside) | {"would_change": reading.would_change} if reading.aside else None,
        changed,
    )


def _ends(lines: list[str]) -> list[str]:
    return lines[:END_LINES] + lines[END_LINES:][-END_LINES:]


def _alarms(lines: list[str]) -> Iterator[tuple[str, str]]:
    for line in lines:
        spaced = line.replace("_", " ")
        if FAILURE_WORDS.search(spaced) and FAILURE_WORDS.search(HARMLESS_ERRORS.sub("", spaced)):
            form = re.sub(r"(\S*\d\S*\s*)+", "0 ", " ".join(line.split()))
            yield form[:LONGEST_PHRASE], line[:LONGEST_PHRASE]


def _states(lines: list[str], column: Column | None) -> Iterator[tuple[str, str]]:
    statements = [match.groups() for line in lines for match in _STATEMENT.finditer(line)]
    if column:
        last_row = zip(column.header, column.rows[-1].cells, strict=True)
        statements += [(name, cell) for name, cell in last_row if re.fullmatch(r"\D+|-?\d+", cell)]
    yield from ((name.strip(), state[:LONGEST_PHRASE]) for name, state in statements if ends_with_status_name(name))


def _series(reading: Reading, texts: Sequence[str]) -> JSON | None:
    """A time, wherever it is printed. Failing that, what the rows go by, or the number of values."""
    column = reading.column
    if column and (time := _time_column(column)):
        return time
    for text in texts:
        if time := _time_lines(text) or (None if column and text is texts[0] else _time_table(text)):
            return time
    if column:
        is_counter = column.index == 0 or _COUNTER.search(name_and_unit(column.header[0])[0])
        return None if is_counter else _rising(column.header[0], [row.cells[0] for row in column.rows], False)
    count = {"name": "the number of values", "end": reading.candidates, "step": 0, "is_time": False}
    return count if reading.candidates > 1 else None


def _time_column(column: Column) -> JSON | None:
    """If the time is itself the output, it is meant to end anywhere."""
    for k, name in enumerate(column.header):
        if k != column.index and _is_time(name):
            return _rising(name, [row.cells[k] for row in column.rows], True)
    return None


def _time_lines(text: str) -> JSON | None:
    """Lines such as "Time = 0.25". One alone may be the run's duration."""
    by_name: dict[str, list[str]] = {}
    for match in _TIME_LINE.finditer(text):
        if _is_time(match[1]):
            by_name.setdefault(match[1], []).append(match[2])
    found = (_rising(name, cells, True) for name, cells in by_name.items() if len(cells) > 1)
    return next(filter(None, found), None)


def _time_table(text: str) -> JSON | None:
    """A table that starts with a time, though the value is read elsewhere."""
    heading = re.search(rf"""^[#%"| \t]*({_TIME})\b(?!\s*[=:])""", text, re.I | re.M)
    if heading and _is_time(heading[1]):
        with suppress(ValueError):
            column = Column(text.splitlines(), heading[1], Ledger(""), False)
            return _rising(heading[1], [row.cells[column.index] for row in column.rows], True)
    return None


def _is_time(heading: str) -> bool:
    """T alone is a temperature."""
    name = name_and_unit(heading)[0]
    return name != "T" and bool(re.fullmatch(_TIME, name, re.I))


def _rising(name: str, cells: list[str], is_time: bool) -> JSON | None:
    """A time may step back, as when a step is tried again. Anything else must rise throughout."""
    numbers = [number for cell in cells if (number := words.number(cell)) is not None]
    steps = [after - before for before, after in pairwise(numbers)]
    if len(numbers) < len(cells) or not numbers or (not is_time and min(steps, default=0) <= 0):
        return None
    return {"name": name, "end": max(numbers), "step": max([0.0, *steps[-2:]]), "is_time": is_time}
