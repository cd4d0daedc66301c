"""The rows around a header that describe its columns: units, descriptions and rules."""

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from otcanonical.text import headers
from otcanonical.text.cells import is_missing, starts_with_number
from otcanonical.text.ledger import Fate
from otcanonical.text.units import is_unit, without_brackets

#: The units that start with a digit: none, a reciprocal, and a power of ten.
_NUMERIC_UNIT = re.compile(r"1|1/\D.*|10[\^*].*")
#: In a unit, a digit is an exponent: m3, s-1, m^(1/3).
_EXPONENT = re.compile(r"(?<=[^\W\d])-?\d(?![\d.,])|(\^|\*\*)\(?-?[\d./]+|^1(?=/)|^10(?=[\^*])")
_RULE = re.compile(r"(:?[-=_]{2,}:?)?")
#: In the USGS's tables: a column's width, then s for text, n for a number or d for a date.
_WIDTH = re.compile(r"\d+[snd]")


class Heading(NamedTuple):
    cells: list[Any]
    fate: Fate
    why: str = ""
    #: For each wanted column, if the row gives any.
    units: Sequence[str] = ()
    #: Whether it might be a run or a measurement after all, so that the user must be told.
    is_uncertain: bool = False


def read_heading(
    row: list[Any],
    following: list[Any],
    header: list[Any],
    columns: list[int],
    is_spaced: bool,
    failures: Collection[str],
) -> Heading | None:
    """What a row under the header says of the wanted columns. None if it is a run, sound or not, or a comment."""
    bare = headers.uncommented(row, is_spaced)
    if bare is not row and len(bare) != len(header):
        return None
    cells = [headers.spelling(cell) for cell in bare]
    if all(_RULE.fullmatch(cell) for cell in cells):
        return Heading(row, Fate.HEADER, "a rule")
    if all(_WIDTH.fullmatch(cell) for cell in cells):
        return Heading(row, Fate.HEADER, "the columns' widths")
    # A name in merged cells stands in each of their rows.
    texts = [cells[k] if k < len(cells) and cells[k] != headers.spelling(header[k]) else "" for k in columns]
    if not any(texts) and any(k < len(cells) and cells[k] for k in columns):
        return Heading(row, Fate.HEADER)
    if any(_is_value(text, failures) for text in texts) or all(text == "1" or is_missing(text) for text in texts):
        return None
    if bare is row and _is_labelled_like(cells, following, columns):
        return None
    if is_spaced and len(cells) != len(header):
        raise ValueError("it is unclear whose these units are; write - for none")
    has_number = any(re.search(r"\d", _EXPONENT.sub("", text)) for text in texts if text not in ("[1]", "(1)"))
    # Alone, a word such as "bdl" may as well be a measurement that is below a detection limit.
    is_lone_word = len(texts) == 1 and texts[0] == without_brackets(texts[0]) and not is_unit(texts[0])
    return Heading(row, Fate.UNITS, "", list(map(without_brackets, texts)), has_number or is_lone_word)


def units_above(
    rows: list[list[Any]], names: Sequence[str], columns: list[int], width: int, is_spaced: bool
) -> list[str]:
    """For each name, a unit from the rows above the header: "P3 - Sag [mm]" anywhere, or "mm" in its own column."""
    units = dict.fromkeys(names, "")
    for row in rows:
        cells = [headers.spelling(cell) for cell in headers.uncommented(row, is_spaced)]
        own = (
            [cells[k] for k in columns] if len(cells) > max(columns) and not (is_spaced and len(cells) != width) else []
        )
        if own and all(not text or text.startswith("[") or is_unit(without_brackets(text)) for text in own):
            units |= {name: without_brackets(text) for name, text in zip(names, own, strict=True) if text}
        for text in [" ".join(cells)] if is_spaced else cells:
            units |= {name: unit for name in names if (unit := _unit_in_legend(text, name))}
    return list(units.values())


def _unit_in_legend(text: str, name: str) -> str:
    """As in "P3 - Sag [mm]", "H (m)", "H in m" or "column 3: H = height [m]"."""
    start = rf"(?:^|[:;,] ?|[\])] ){re.escape(headers.spelling(name))}"
    match = re.search(rf"{start}(?: ?[-:=,] [^\[\]();]*| )?(?:\[([^]]*)\]|\(([^)]*)\))", text)
    match = match or re.search(rf"{start} [ie]n ([^\s,;]+)(?:[,;]|$)", text)
    unit = "".join(match.groups("")) if match else ""
    return unit if is_unit(unit) else ""


def _is_value(text: str, failures: Collection[str]) -> bool:
    """A number, however it is qualified, or a text that stands for one."""
    if text.startswith(("<", ">", "≤", "≥")) and not text.endswith(">"):
        return True
    is_number = starts_with_number(text) and not _NUMERIC_UNIT.fullmatch(without_brackets(text))
    return is_number or (bool(text) and headers.key(text) in failures)


def _is_labelled_like(cells: list[str], following: list[Any], columns: list[int]) -> bool:
    """Whether some other column holds a number, a date or a numbered label, in the form that the next row has."""
    for k, (cell, below) in enumerate(zip(cells, map(headers.spelling, following), strict=False)):
        forms = [re.sub(r"\d+([.,]\d+)?", "0", text) for text in (cell, below)]
        is_unit_one = cell == "1" and below != "2"
        if k not in columns and "0" in forms[0] and forms[0] == forms[1] and not is_unit_one:
            return True
    return False
