"""Showing a result in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from html import escape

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
        return "\n".join(lines).rstrip()

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(f"<tr><th {left}>{escape(a)}</th><td {left}>{escape(b)}</td></tr>" for a, b in self._rows())
        return f"<table>{rows}</table><p>{self._remark}</p>"
