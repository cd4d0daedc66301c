"""The names and units at the head of a table's columns."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

_IN_BRACKETS = r" ?\[(.*)\]| ?\((.*)\)| ?\{(.*)\}"
_BRACKETED_UNIT = re.compile(rf"(.+?)(?:{_IN_BRACKETS})")
_UNIT = re.compile(rf"(.+?)(?:{_IN_BRACKETS}|(?: /|,| in| en) (?:\[([^\s\]]*)\]|\(([^\s)]*)\)|(\S+)))")
_SPACED_CELL = re.compile(r""""([^"]*)"|(\S*\[[^]]*\]\S*|\S+)""")


def spelling(cell: object) -> str:
    """A name without its spaces, or the apostrophe that keeps a spreadsheet from running it."""
    text = " ".join(unicodedata.normalize("NFC", str(cell)).replace("\ufeff", "").replace("\u200b", "").split())
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def key(cell: object) -> str:
    return spelling(cell).casefold()


def name_and_unit(cell: object) -> tuple[str, str]:
    """The parts of "Q [m3/s]", "Q (m3/s)", "Q in m3/s" or "Q / m3/s". The unit is empty if there is none."""
    match = _UNIT.fullmatch(spelling(cell))
    return (match[1], "".join(filter(None, match.groups()[1:])).strip()) if match else (spelling(cell), "")


def bare_names(cell: object) -> tuple[str, str]:
    """The longer and the shorter name that a cell may have. "T in [K]" may be an inlet's "T in", or T in kelvins."""
    bracketed, shorter = _BRACKETED_UNIT.fullmatch(spelling(cell)), name_and_unit(cell)[0]
    return bracketed[1] if bracketed else shorter, shorter


def keys(header: Sequence[object]) -> set[str]:
    """All that the cells may be called, with their units or without."""
    return {key(text) for cell in header for text in (cell, *bare_names(cell))}


def with_units_joined(words: Sequence[str]) -> list[str]:
    """A header that was split at spaces, with each bracketed unit back beside its name."""
    cells: list[str] = []
    for word in words:
        is_open = bool(cells) and sum(map(cells[-1].count, "[(")) > sum(map(cells[-1].count, "])"))
        if cells and (is_open or word.startswith(("[", "("))):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def spaced_cells(line: str) -> list[str]:
    """The words of a line. What is in quotes or square brackets stays whole."""
    return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]


def uncommented(cells: list[Any], is_spaced: bool) -> list[Any]:
    """A header without the # that makes it a comment for plotting tools."""
    if not (cells and str(cells[0]).startswith(("#", "%"))):
        return cells
    return cells[1:] if is_spaced and not cells[0].strip("#%") else [cells[0].lstrip("#%"), *cells[1:]]


def _bare(cell: str, known: set[str]) -> str:
    longer, shorter = bare_names(cell)
    return longer if key(longer) in known else shorter


def _has_plain_unit(cell: str, name: str) -> bool:
    """Beside "H final" or "T out [K]", what follows the name in "H (initial)" or "T in [K]" may be no unit."""
    return "[" in cell and key(bare_names(cell)[0]) == key(name)


def find_column(header: Sequence[object], name: str, names: Sequence[str] = ()) -> int:
    """The column of one of `names`. Case and units are ignored, unless they tell two columns or two names apart."""
    whole = [spelling(cell) for cell in header]
    others = {key(other) for other in names}
    bare = [text if key(text) in others else _bare(text, others | {key(name)}) for text in whole]
    qualified = [k for k, text in enumerate(bare) if key(text).startswith(f"{key(name)} ") and key(text) not in others]
    has_twin = sum(key(other) == key(name) for other in names) > 1
    # Of one letter, the case may be all the meaning: beside Temp, t is not T.
    rivals = [k for k, text in enumerate(bare) if len(name) == 1 and text.startswith(name) and key(text) not in others]
    for same in (spelling,) if has_twin or rivals else (spelling, key):
        for texts in (whole, bare):
            matches = [k for k, text in enumerate(texts) if same(text) == same(name)]
            if len(matches) == 1 and (texts is whole or not qualified or _has_plain_unit(whole[matches[0]], name)):
                return matches[0]
    places = ", ".join(
        str(k + 1) for k, cell in enumerate(header) if key(name) in keys([cell]) or k in (*qualified, *rivals)
    )
    raise ValueError(f"it is unclear which column is {name} (columns {places}); give each its own name")
