"""How to run an external code, as a study says it."""

import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath

from otcanonical.arrays import Array
from otcanonical.codes.copies import Copies
from otcanonical.codes.marks import Marks
from otcanonical.codes.output_reader import OutputReader
from otcanonical.codes.telltales import Telltales


@dataclass(frozen=True)
class Command:
    """`marks` puts the inputs' values in the arguments and in the templates."""

    arguments: list[str]
    marks: Marks
    copies: Copies
    #: Files and folders that the result depends on, and that are not copied.
    depends: Sequence[Path]
    #: By the name of the output.
    readers: Mapping[str, OutputReader]
    telltales: Telltales
    timeout: float | None

    def __post_init__(self) -> None:
        if os.name != "posix":
            raise ValueError("an external code needs Linux or macOS; elsewhere, call it from a python model")
        self.located()

    def located(self) -> list[Path | None]:
        """The user's file that each argument names, if any. The program may also be on the PATH."""
        program, base = self.arguments[0], self._base
        found = shutil.which(base / program) or (None if os.sep in program else shutil.which(program))
        if not (found or self.copies.original_of(PurePath(program))):
            exists = (base / program).is_file()
            raise ValueError(f"the program {program!r} " + ("is not executable" if exists else "was not found"))
        rest = [
            base / text if PurePath(text) not in self._own_names and os.path.isfile(base / text) else None
            for text in self.arguments[1:]
        ]
        return [Path(found).absolute() if found else None, *rest]

    def arguments_in(self, folder: Path, point: Array) -> list[str]:
        """For the run in this folder. Each file of which it has a copy is named by that copy."""
        program, *paths = self.located()
        place = self.copies.place_of(program) if program else PurePath(self.arguments[0])
        rest = [self._argument(text, path, folder, point) for text, path in zip(self.arguments[1:], paths, strict=True)]
        return [str(folder / place if place else program), *rest]

    def _argument(self, text: str, path: Path | None, folder: Path, point: Array) -> str:
        option, equals, value = text.partition("=") if text.startswith("-") and not path else ("", "", text)
        is_path = bool(path) or os.sep in value
        place = self.copies.place_of(self._base / value) if is_path and os.path.exists(self._base / value) else None
        if place and place != PurePath(value):
            return f"{option}{equals}{folder / place}"
        if path:
            return str(folder / place if place else path)
        return os.fsdecode(self.copies.redirected(self.marks.filled(text.encode(), point), folder))

    @property
    def _base(self) -> Path:
        return self.copies.surroundings.study.parent

    @property
    def _own_names(self) -> set[PurePath]:
        names = (*self.copies.results, *self.copies.templates, *(path.name for path in self.copies.files))
        return set(map(PurePath, names))
