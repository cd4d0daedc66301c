"""The fate of each line of a file that was read for its numbers."""

from collections.abc import Iterator
from enum import StrEnum
from itertools import groupby
from typing import Any


class Fate(StrEnum):
    BLANK = "blank"
    TEXT = "text"
    COMMENT = "comment"
    HEADER = "header"
    UNITS = "units"
    USED = "used"
    FAILED = "failed"
    LEFT_OUT = "left out"


#: A fate, and why.
Entry = tuple[Fate, str]


class Ledger:
    """Lines are numbered from 1, and entered in order. One that is entered again takes its new fate."""

    def __init__(self, file: str, digest: str = "") -> None:
        """A table that a study reads has the `digest` of its bytes."""
        self.file, self.digest = file, digest
        #: The last line and the entry of each stretch of lines that are alike. A file may have millions.
        self._stretches: list[tuple[int, Entry]] = []
        self._changes: dict[int, Entry] = {}

    @property
    def length(self) -> int:
        return self._stretches[-1][0] if self._stretches else 0

    def enter(self, number: int, fate: Fate, why: str = "") -> None:
        """Any lines between the last one entered and this one share its fate."""
        if number <= self.length:
            self._changes[number] = fate, why
        elif self._stretches and self._stretches[-1][1] == (fate, why):
            self._stretches[-1] = number, (fate, why)
        else:
            self._stretches.append((number, (fate, why)))

    def record(self) -> dict[str, Any]:
        """As result.json holds it."""
        groups = [{"fate": fate.value, "why": why, "lines": ranges} for (fate, why), ranges in self._groups().items()]
        return {"file": self.file, "fates": groups}

    def describe(self) -> Iterator[str]:
        """A line of text for each fate and cause."""
        for (fate, why), ranges in self._groups().items():
            lines = ", ".join(str(first) if first == last else f"{first} to {last}" for first, last in ranges)
            yield f"{fate} ({why}): {lines}" if why else f"{fate}: {lines}"

    def _groups(self) -> dict[Entry, list[list[int]]]:
        """For each entry, the first and the last line of each range that has it."""
        groups: dict[Entry, list[list[int]]] = {}
        last = 0
        for entry, alike in groupby(self._entries()):
            first, last = last + 1, last + sum(1 for _ in alike)
            groups.setdefault(entry, []).append([first, last])
        return groups

    def _entries(self) -> Iterator[Entry]:
        start = 1
        for last, entry in self._stretches:
            yield from (self._changes.get(number, entry) for number in range(start, last + 1))
            start = last + 1
