"""Showing a result in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from html import escape

from otcanonical.text.printing import printable

Rows = list[tuple[str, str]]


class Displayed(ABC):
    """An object that reads as labelled lines, with a closing remark."""

    _remark = ""

    @abstractmethod
    def _rows(self) -> Rows: ...

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(label) for label, _ in rows)
        lines = [type(self).__name__, *(f"  {label:{width}}  {text}" for label, text in rows), self._remark]
        return printable("\n".join(lines).rstrip())

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(f"<tr><th {left}>{escape(a)}</th><td {left}>{escape(b)}</td></tr>" for a, b in self._rows())
        return f"<table>{rows}</table><p>{self._remark}</p>"


def outwards(low: float, high: float, digits: int, between: str = "to") -> str:
    """Rounded away from the middle, so that the printed interval holds all of the true one."""
    ends = [
        Context(digits, way).create_decimal(repr(float(end)))
        for end, way in ((low, ROUND_FLOOR), (high, ROUND_CEILING))
    ]
    return f"{float(ends[0]):.{digits}g} {between} {float(ends[1]):.{digits}g}"
