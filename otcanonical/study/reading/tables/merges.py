"""The merged cells of a worksheet, whose value is stored in the first cell alone."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

_RANGE = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')


class _Range(NamedTuple):
    """Rows are counted from 1, and columns from 0."""

    top: int
    bottom: int
    columns: list[int]


class Merges:
    def __init__(self, xml: bytes, rows: Callable[[], Iterable[list[Any]]]) -> None:
        from openpyxl.utils import range_boundaries  # Slow to import, and seldom needed.

        boxes = sorted((range_boundaries(text.decode()) for text in _RANGE.findall(xml)), key=lambda box: box[1])
        # Cells are also merged just to make a column wider. The column that this covers never has a value of its own.
        used = sorted({k for cells in rows() for k, cell in enumerate(cells) if cell != ""}) if boxes else []
        self._starting: dict[int, list[_Range]] = {}
        self._by_column: dict[int, list[_Range]] = {}
        for left, top, right, bottom in boxes:
            found = _Range(top, bottom, [k for k in used if left - 1 <= k < right])
            for k in found.columns:
                self._by_column.setdefault(k, []).append(found)
            if found.columns:
                self._starting.setdefault(top, []).append(found)

    def filled(self, rows: Iterable[list[Any]]) -> Iterator[list[Any]]:
        """The rows as they look, with a merged value in each of its cells. A text across the row becomes a comment."""
        active: list[tuple[_Range, Any]] = []
        for number, cells in enumerate(rows, 1):
            active = [(own, value) for own, value in active if own.bottom >= number]
            active += [
                (own, cells[own.columns[0]]) for own in self._starting.get(number, []) if own.columns[0] < len(cells)
            ]
            for own, value in active:
                cells += [""] * (own.columns[-1] + 1 - len(cells))
                for k in own.columns:
                    cells[k] = value
            shown = [k for k, cell in enumerate(cells) if cell != ""]
            is_title = len(shown) > 1 and any(own.columns == shown and isinstance(value, str) for own, value in active)
            yield [f"# {cells[shown[0]]}"] if is_title else cells

    def is_merged_with_above(self, number: int, column: int) -> bool:
        ranges = self._by_column.get(column, [])
        before = bisect_right(ranges, number - 1, key=lambda own: own.top)
        return bool(before) and ranges[before - 1].bottom >= number
