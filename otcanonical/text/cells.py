"""Reading the numbers of a table, without guessing what a comma or a point means."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from otcanonical.text.words import NO_VALUE

#: What spreadsheets and codes write for a run with no value.
_FAILED = re.compile(rf"|na|n/a|null|none|<na>|{NO_VALUE.pattern}", re.I)
#: A spreadsheet's errors in any language: #DIV/0!, #NOM?, #¡VALOR!, #N/A, LibreOffice's Err:502, or a narrow column.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/.]*( [A-Z]+)?[!?]|#N/?[ADVB]|#N\.A\.|#GETTING_DATA|#{3,}|Err ?: ?\d{3}", re.I)
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ \u00a0\u202f\u2009'’]\d{3})+([.,]\d*)?")
_PLAIN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([+-]?\d+)|([+-]\d{1,3}))?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
#: What may stand before the digits of a number that is censored, rough or in brackets.
_START = re.compile(r"[\s<>≤≥~≈=(\[]*[+\-−]?[.,]?\d")
_WHOLE = re.compile(rf"{_START.pattern}[\d.,'’]*([eEdD]?[+-]?\d+)?[^\w\s]*(\s|$)")
_OTHER = {".": ",", ",": "."}


class Advice(NamedTuple):
    """For the errors of a table: where its settings are written, and what to do about a cell that is no number."""

    where: str
    remedy: str


FOR_RUNS = Advice(
    "under [model]",
    "for a failed run, leave the cell empty, write NaN, or list the text in failed = [...] under [model]",
)


def _tidy(text: str) -> str:
    text = text.strip().replace("\u2212", "-")
    return re.sub(r"[^\d.,+-]", "", text) if _SPACED.fullmatch(text) else text


def is_error(text: str) -> bool:
    return bool(_ERROR.fullmatch(text.strip()))


def is_missing(text: str) -> bool:
    return is_error(text) or bool(_FAILED.fullmatch(text.strip()))


def starts_with_number(cell: object) -> bool:
    return not isinstance(cell, str) or bool(_START.match(cell))


def is_number(cell: object) -> bool:
    """Whether a cell's first word is a number in any spelling, even one that cannot be used, such as >2900."""
    return not isinstance(cell, str) or bool(_WHOLE.match(cell))


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    """The mark that most cells prove to be decimal. 1,234 proves nothing: it may be over a thousand."""
    votes = {".": 0, ",": 0}
    has_point = False
    for text in cells:
        has_point |= "." in text
        if mark := proved_mark(text):
            votes[mark] += 1
    if not any(votes.values()):
        return "," if separator == ";" and not has_point else "."
    return "," if votes[","] > votes["."] else "."


def proved_mark(text: str) -> str:
    """The mark of a cell, if it can only be a decimal one."""
    text = _tidy(text)
    last = max(text.rfind("."), text.rfind(","))
    return text[last] if last >= 0 and not _GROUPED[text[last]].fullmatch(text) else ""


def parse_number(text: str, mark: str, is_declared: bool, advice: Advice = FOR_RUNS) -> float:
    """The number, NaN for a failed run, or a ValueError with the cause."""
    tidy = _tidy(text)
    if is_missing(tidy):
        return math.nan
    whole, has_mark, fraction = tidy.partition(mark)
    other = _OTHER[mark]
    if other in tidy and re.fullmatch(r"[\d.,eEdD+-]+", tidy):
        if not (_GROUPED[other].fullmatch(whole) and (has_mark or is_declared)):
            raise ValueError(
                f"{text!r} is ambiguous, as the table's decimal mark is taken to be {mark!r}; "
                f'write one mark throughout, or set decimal = "." or "," {advice.where}'
            )
        whole = whole.replace(other, "")
    match = _PLAIN.fullmatch(whole + "." * bool(has_mark) + fraction)
    if not match or (match[3] and not has_mark):
        raise ValueError(f"{text[:80]!r} is not a number; {advice.remedy}")
    return float(f"{match[1]}e{match[2] or match[3] or 0}")
