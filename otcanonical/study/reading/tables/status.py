"""The column of a table that says whether each run is sound: the one that a study names, or one that looks like it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.text.headers import key
from otcanonical.text.outcomes import FAILURE_WORDS, has_status_name

#: A column with no status's name is looked at only if it holds this many different texts at most.
MOST_STATES = 12
#: A column with a status's name is one if this share of the runs has its commonest text. A residual differs in each.
USUAL_SHARE = 0.25
_WORDS = re.compile(
    rf"{FAILURE_WORDS.pattern}|^(n?ok|ko|fail|bad|invalid|success\w*|converged|completed?|finished)$", re.I
)
#: The names of columns that are 0 or false in a sound run, and of those that are true.
_FAULT = re.compile(r"(exit|return|error)[ _]?(code|status)|ierr|failed|diverged|aborted|crashed", re.I)
_SOUND = re.compile(r"(is|has)?[ _]?(converged|success(ful)?|ok|valid|finished|completed?|solved)", re.I)


@dataclass(frozen=True)
class Status:
    column: str
    good: Sequence[str | float]

    def accepts(self, cell: Any) -> bool:
        return _meaning(cell) in map(_meaning, self.good)


def form_of(text: str) -> str:
    """A message without its numbers, so that "converged in 12 steps" is one state. A number alone stays."""
    return re.sub(r"\d[\d.eE+-]*", "N", text) if re.search(r"[^\W\d]{2}.* |\d .*[^\W\d]{2}", text) else text


def status_doubts(file: str, columns: Mapping[str, Mapping[int | str, str]]) -> list[Diagnostic]:
    """For the other columns of the runs that would be fitted, with the text of each row."""
    doubts = []
    for name, texts in columns.items():
        counts = Counter(map(form_of, texts.values())).most_common()
        if counts and _looks_like_a_status(name, counts):
            states = [
                {"text": form, "rows": [row for row, text in texts.items() if form_of(text) == form]}
                for form, _ in counts[:MOST_STATES]
            ]
            doubts.append(catalogue.STATUS_COLUMN(file=file, column=name, states=states))
    return doubts


def _looks_like_a_status(name: str, counts: list[tuple[str, int]]) -> bool:
    """`counts` are those of its texts, with the commonest first."""
    (usual, count), total = counts[0], sum(count for _, count in counts)
    if len(counts) == 1:
        is_false = _meaning(usual) in (0.0, "no")
        is_bad = _SOUND.fullmatch(name) if is_false else _FAULT.fullmatch(name) and isinstance(_meaning(usual), float)
        return bool(is_bad or FAILURE_WORDS.search(usual))
    return any(_WORDS.search(text) for text, _ in counts) or (has_status_name(name) and count >= USUAL_SHARE * total)


def _meaning(cell: Any) -> str | float:
    """True, "TRUE", 1 and "1.0" are one status."""
    text = key(cell)
    truths = {"true": 1.0, ".true.": 1.0, "false": 0.0, ".false.": 0.0}
    return (
        float(text.replace(",", "."))
        if re.fullmatch(r"[+-]?\d+([.,]\d*)?(e[+-]?\d+)?", text)
        else truths.get(text, text)
    )
