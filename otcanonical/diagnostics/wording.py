"""Filling a message's template with its figures."""

from collections.abc import Mapping, Sequence
from string import Formatter
from typing import Any

#: A message lists this many rows or names at most. Its figures hold them all.
LISTED = 20


def listed(items: Sequence[object], between: str = ", ") -> str:
    shown = [*map(str, items[:LISTED]), "…"] if len(items) > LISTED else map(str, items)
    return between.join(shown)


class _Spelled(str):
    """A figure that is text already, whatever format the template gives it."""


class Wording(Formatter):
    """Python's format strings, with three additions.

    A list is joined by commas, and a list of dicts by semicolons, each put in the template `each`. The format `s`
    gives a plural's ending for a count or a list: "row{rows:s} {rows}".
    """

    def __init__(self, figures: Mapping[str, Any], spellings: Mapping[str, str], each: str) -> None:
        self._figures = {**figures, **{name: _Spelled(text) for name, text in spellings.items()}}
        self._each = each

    def fill(self, template: str) -> str:
        return self.vformat(template, (), self._figures)

    def figure(self, name: str, template: str) -> str:
        formats = [spec for _, field, spec, _ in self.parse(template) if field == name and spec != "s"]
        return self.format_field(self._figures[name], (formats[0] or "") if formats else "")

    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec == "s":
            return "" if (len(value) if isinstance(value, list) else value) == 1 else "s"
        if isinstance(value, _Spelled):
            return value
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return listed([self.vformat(self._each, (), item) for item in value], "; ")
        if isinstance(value, list):
            return listed([format(item, format_spec) for item in value])
        return format(value, format_spec)
