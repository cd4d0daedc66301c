"""One table of a study file, read with errors that name the key."""

import difflib
import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from otcanonical.classes import checks
from otcanonical.study.reading.toml import BACKSLASH

REQUIRED: Any = object()
_KINDS = {str: "text in quotes", bool: "true or false", list: "a list in brackets", dict: "a table"}


def nearest(word: str, choices: Collection[str]) -> str:
    """Advice for a word that is not among the choices."""
    close = sorted(choices, key=lambda choice: -difflib.SequenceMatcher(None, word.lower(), choice.lower()).ratio())
    return f"the nearest valid one is {close[0]!r} (valid: {', '.join(choices)})"


class Section:
    """Values by key, each checked for its kind as it is read."""

    def __init__(self, values: Any, where: str, base: Path) -> None:
        if not isinstance(values, dict):
            raise ValueError(f"{where} must be a table of keys, not {values!r}")
        self._values, self.where, self.base = values, where, base

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def allow(self, *keys: str) -> "Section":
        for key in self._values:
            if key not in keys:
                raise self.error(f"unknown key {key!r}; {nearest(key, keys)}")
        return self

    def error(self, message: str) -> ValueError:
        return ValueError(f"{self.where}: {message}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Say that a ValueError of the library comes from this table."""
        try:
            yield
        except ValueError as error:
            raise error if str(error).startswith((self.where, "[[")) else self.error(str(error)) from None

    def get(self, key: str, kind: type, default: Any = REQUIRED) -> Any:
        if key not in self._values:
            if default is REQUIRED:
                raise self.error(f"the key {key!r} is missing")
            return default
        if not isinstance(self._values[key], kind):
            raise self.error(f"{key} must be {_KINDS[kind]}, not {self._values[key]!r}")
        return self._values[key]

    def number(self, key: str, default: Any = REQUIRED, positive: bool = False) -> Any:
        value = self.get(key, object, default)
        if key in self and checks.finite_number(value, f"{self.where}: {key}") <= 0 and positive:
            raise self.error(f"{key} must be positive, not {value}")
        return value

    def whole(self, key: str, least: int, default: Any = REQUIRED, most: float = math.inf) -> Any:
        value = self.get(key, object, default)
        return checks.whole_number(value, f"{self.where}: {key}", least, most) if key in self else value

    def choice(self, key: str, choices: Collection[str], default: Any = REQUIRED) -> Any:
        value = self.get(key, str, default)
        if key in self and value not in choices:
            raise self.error(f"unknown {key} {value!r}; {nearest(value, choices)}")
        return value

    def numbers(self, key: str, default: Any = REQUIRED) -> Any:
        values = self.get(key, list, default)
        return (
            [checks.finite_number(value, f"{self.where}: each of {key}") for value in values] if key in self else values
        )

    def rows(self, key: str, length: int, example: str) -> list[list[Any]]:
        """A list of lists of this length, empty if it is absent."""
        values = self.get(key, list, [])
        if not all(isinstance(row, list) and len(row) == length for row in values):
            raise self.error(f"{key} must have the form {example}, with decimal points; got {values!r}")
        return values

    def with_values(self, **values: object) -> "Section":
        return Section(self._values | values, self.where, self.base)

    def texts(self, key: str) -> list[str]:
        values = self.get(key, list, [])
        if not all(isinstance(value, str) for value in values):
            raise self.error(f"each item of {key} must be text in quotes; got {values!r}")
        return values

    def path(self, text: Any) -> Path:
        """A file or folder that must exist, relative to the study file."""
        for spelling in (text, text.replace("\\", "/")) if isinstance(text, str) and text else ():
            if (self.base / spelling).exists():
                return self.base / spelling
        has_escape = isinstance(text, str) and any(character < " " for character in text)
        raise self.error(f"there is no file {text!r} (paths start from {self.base})" + f". {BACKSLASH}" * has_escape)

    def paths(self, key: str) -> list[Path]:
        return [self.path(text) for text in self.texts(key)]

    def table(self, key: str, where: str) -> "Section":
        """A table within this one, empty if it is absent."""
        return Section(self._values.get(key, {}), where, self.base)

    def tables(self, key: str, is_needed: bool = True) -> list["Section"]:
        if not (is_needed or key in self):
            return []
        values = self._values.get(key)
        if not isinstance(values, list) or not values:
            raise self.error(f"there must be at least one [[{key}]] table, in double brackets")
        return [Section(one, f"[[{key}]] {k}", self.base) for k, one in enumerate(values, 1)]


def require_name(section: Section) -> str:
    """The name of an input or an output. The table's errors give it from here on."""
    name = section.get("name", str)
    if not name.strip() or any(character < " " for character in name):
        raise section.error(f"the name {name!r} must be one line of text")
    section.where += f" ({name})"
    return name
