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


@dataclass(frozen=True)
class Status:
    column: str
    good: Sequence[str | float]

    def accepts(self, cell: Any) -> bool:
        return _meaning(cell) in map(_meaning, self.good)


def status_doubts(file: str, columns: Mapping[str, Sequence[str]], rows: Sequence[int | str]) -> list[Diagnostic]:
    """For the other columns of the runs that would be fitted, with a text for each of these rows."""
    doubts = []
    for name, texts in columns.items():
        counts = Counter(texts).most_common()
        is_split = len(counts) > 1 and counts[0][1] >= USUAL_SHARE * len(texts)
        has_words = any(_WORDS.search(text) for text, _ in counts)
        has_only_failures = len(counts) == 1 and FAILURE_WORDS.search(counts[0][0])
        if (is_split and has_status_name(name)) or (len(counts) > 1 and has_words) or has_only_failures:
            states = [
                {"text": text, "rows": [row for row, own in zip(rows, texts, strict=True) if own == text]}
                for text, _ in counts[:MOST_STATES]
            ]
            doubts.append(catalogue.STATUS_COLUMN(file=file, column=name, states=states))
    return doubts


def _meaning(cell: Any) -> str | float:
    """True, "TRUE", 1 and "1.0" are one status."""
    text = key(cell)
    truths = {"true": 1.0, ".true.": 1.0, "false": 0.0, ".false.": 0.0}
    return (
        float(text.replace(",", "."))
        if re.fullmatch(r"[+-]?\d+([.,]\d*)?(e[+-]?\d+)?", text)
        else truths.get(text, text)
    )
