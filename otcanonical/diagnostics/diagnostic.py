"""A diagnostic: something that a user should know of a result, as a code and its figures.

Its words are made from those on demand, and are for people alone. Code goes by `kind`, `level` and `against`.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Self

from otcanonical.arrays import JSON
from otcanonical.diagnostics.wording import Wording
from otcanonical.text.printing import printable, with_plain_signs


class Level(StrEnum):
    #: True of every result of its kind, or of no consequence.
    NOTE = "note"
    #: Worth a look. It changes no verdict, unless that rests on the search alone.
    WARNING = "warning"
    #: It keeps a verdict from being given.
    DOUBT = "doubt"


class Against(StrEnum):
    """The verdicts that a doubt prevents."""

    NOTHING = "nothing"
    MET = "met"
    #: A sign that the search fell short says nothing against a proof.
    MET_BY_SEARCH = "met by search"
    VIOLATED = "violated"
    #: A violation is narrow if a few times the surrogate's error would undo it.
    MET_AND_NARROW = "met and narrowly violated"
    BOTH = "met and violated"


@dataclass(frozen=True)
class Kind:
    """An entry of the catalogue. Called with its figures, it gives a diagnostic."""

    code: str
    level: Level
    against: Against
    #: Templates for `Wording`. `study_remedy` stands for `remedy` in a study, which has keys in place of calls.
    finding: str
    remedy: str = ""
    study_remedy: str = ""
    each: str = ""
    #: If so, the doubt does not stand against meeting a limit that a far wider band would still meet.
    is_of_band: bool = field(default=False, kw_only=True)

    def __call__(self, **figures: Any) -> "Diagnostic":
        return Diagnostic(self, figures)


@dataclass(frozen=True, repr=False)
class Diagnostic:
    kind: Kind
    #: Numbers, names and lists of them, such as JSON can hold.
    figures: JSON = field(hash=False)
    #: A doubt does not stand against the violation of a limit that lies between these two ends.
    harmless: tuple[float, float] | None = None
    #: If it comes from a rerun for the value of information: what that rerun supposes.
    rerun: str = ""
    #: Where there are several outputs, those that it is about.
    outputs: tuple[str, ...] = field(default=(), compare=False)
    is_in_study: bool = field(default=False, compare=False)
    #: Texts to print in place of some figures, as when a report rounds them.
    spellings: dict[str, str] = field(default_factory=dict, compare=False)

    @property
    def code(self) -> str:
        return self.kind.code

    @property
    def level(self) -> Level:
        return self.kind.level

    @property
    def against(self) -> Against:
        return self.kind.against

    @property
    def remedy(self) -> str:
        """What to do."""
        has_own = self.is_in_study and self.kind.study_remedy
        return self._wording.fill(self.kind.study_remedy if has_own else self.kind.remedy)

    @property
    def message(self) -> str:
        """What was found, and then the remedy."""
        text = f"{self._wording.fill(self.kind.finding)} {self.remedy}".strip()
        if self.outputs:
            text = f"For {' and '.join(self.outputs)}: {text}"
        return with_plain_signs(f"{self.rerun}: {text}" if self.rerun else text)

    def figure_text(self, name: str) -> str:
        """One figure as the message prints it."""
        return self._wording.figure(name, self.kind.finding)

    def with_figures(self, **figures: Any) -> Self:
        return replace(self, figures=self.figures | figures)

    def spelled(self, **texts: str) -> Self:
        return replace(self, spellings=self.spellings | texts)

    def about(self, *outputs: str) -> Self:
        """The same, said of these outputs too."""
        return replace(self, outputs=tuple(dict.fromkeys(filter(None, (*self.outputs, *outputs)))))

    def in_study(self) -> Self:
        return replace(self, is_in_study=True)

    def record(self) -> JSON:
        """As result.json holds it."""
        return {
            "code": self.code,
            "level": self.level.value,
            "against": self.against.value,
            "message": self.message,
            "remedy": self.remedy,
            "figures": _finite(self.figures),
        } | ({"outputs": list(self.outputs)} if self.outputs else {})

    def __str__(self) -> str:
        return printable(self.message)

    def __repr__(self) -> str:
        return f"<{self.level} {self.code}: {self}>"

    @property
    def _wording(self) -> Wording:
        return Wording(self.figures, self.spellings, self.kind.each)


def unique(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Each once, about all the outputs of which it was said."""
    found: dict[Diagnostic, Diagnostic] = {}
    for diagnostic in diagnostics:
        found[diagnostic] = found.get(diagnostic, diagnostic).about(*diagnostic.outputs)
    return list(found.values())


def without_notes(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    return [diagnostic for diagnostic in diagnostics if diagnostic.level != Level.NOTE]


def warning_texts(diagnostics: Iterable[Diagnostic]) -> list[str]:
    return [diagnostic.message for diagnostic in without_notes(diagnostics)]


def diagnostics_record(diagnostics: list[Diagnostic]) -> JSON:
    return {"warnings": warning_texts(diagnostics), "diagnostics": [diagnostic.record() for diagnostic in diagnostics]}


def labelled(diagnostics: Iterable[Diagnostic]) -> list[tuple[str, str]]:
    """The lines that a printed result ends with."""
    return [("Note" if diagnostic.level == Level.NOTE else "Warning", diagnostic.message) for diagnostic in diagnostics]


def _finite(figure: Any) -> Any:
    """JSON has no infinity and no NaN, so those become None."""
    if isinstance(figure, dict):
        return {name: _finite(value) for name, value in figure.items()}
    if isinstance(figure, (list, tuple)):
        return [_finite(value) for value in figure]
    if isinstance(figure, float):
        return float(figure) if abs(figure) < float("inf") else None
    return figure
