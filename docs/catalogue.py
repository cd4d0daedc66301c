"""Writes catalogue.md, the manual's list of diagnostics, from the package's catalogue."""

import inspect
import re
from pathlib import Path
from string import Formatter

from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Against, Kind

PAGE = Path(__file__).with_suffix(".md")
OPENING = """<!-- Written by docs/catalogue.py. Change otcanonical/diagnostics/catalogue.py, and run that. -->

# Every diagnostic

Look up the code that a study prints in brackets, or that `getDiagnostics()` gives. Words in *italics* stand for the
names and numbers of your own case. [Verdicts](verdicts.md#doubts) says when a limit is near, or a violation narrow.
"""


def worded(template: str) -> str:
    """As Markdown, with each field's name in its place."""
    text = ""
    for literal, field, spec, _ in Formatter().parse(template):
        text += re.sub(r"([*_\[\]<@$\\])", r"\\\1", literal)
        if field:
            text += "s" if spec == "s" else f"{' ' if text[-1:].isalpha() else ''}*{field.replace('_', ' ')}*"
    return text


def prevented(kind: Kind) -> str:
    met = '"met" if the limit is near' if kind.is_of_band else '"met"'
    return {
        Against.MET: met,
        Against.MET_BY_SEARCH: '"met by search"',
        Against.VIOLATED: '"violated"',
        Against.MET_AND_NARROW: f"{met}, and a narrow violation",
        Against.BOTH: f'{met}, and "violated"',
    }[kind.against]


def entry(kind: Kind) -> str:
    level = kind.level.capitalize()
    if kind.against != Against.NOTHING:
        level += f", which prevents {prevented(kind)}"
    lines = [f"**`{kind.code}`**. {level}.", worded(kind.finding)]
    if kind.study_remedy:
        lines += [f"In Python: {worded(kind.remedy)}", f"In a study: {worded(kind.study_remedy)}"]
    elif kind.remedy:
        lines.append(f"What to do: {worded(kind.remedy)}")
    return f"{lines[0]}\n" + "".join(f"\n- {line}" for line in lines[1:]) + "\n"


def page() -> str:
    """The catalogue's own comments divide it into sections, and the first sentence of each is its title."""
    _, *parts = re.split(r"^# ([^.]+)\..*$", inspect.getsource(catalogue), flags=re.MULTILINE)
    blocks = [OPENING]
    for title, source in zip(parts[::2], parts[1::2], strict=True):
        blocks.append(f"## {title}\n")
        blocks += [entry(kind) for code, kind in catalogue.KINDS.items() if f'"{code}",' in source]
    return "\n".join(blocks)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
