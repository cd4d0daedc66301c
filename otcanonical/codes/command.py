"""How to run an external code, as a study says it."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from otcanonical.codes.fingerprint import Surroundings
from otcanonical.codes.marks import Marks
from otcanonical.codes.output_reader import OutputReader


@dataclass(frozen=True)
class Command:
    """`marks` puts the inputs' values in the arguments and in the templates."""

    arguments: list[str]
    marks: Marks
    surroundings: Surroundings
    #: For each file to write in a run's folder, its template.
    templates: dict[str, Path]
    #: Files and folders to copy into each run's folder, and others that the result depends on.
    files: Sequence[Path]
    depends: Sequence[Path]
    reader: OutputReader
    timeout: float | None

    def __post_init__(self) -> None:
        if os.name != "posix":
            raise ValueError("an external code needs Linux or macOS; elsewhere, call it from a python model")
        self.located()

    def located(self) -> list[Path | None]:
        """The file that each argument names, if any. The program may also be on the PATH."""
        program, base = self.arguments[0], self.surroundings.study.parent
        found = shutil.which(base / program) or (None if os.sep in program else shutil.which(program))
        if not found:
            exists = (base / program).is_file()
            raise ValueError(f"the program {program!r} " + ("is not executable" if exists else "was not found"))
        own = {Path(self.reader.file), *map(Path, self.templates), *(Path(path.name) for path in self.files)}
        rest = [
            base / text if Path(text) not in own and os.path.isfile(base / text) else None
            for text in self.arguments[1:]
        ]
        return [Path(found).absolute(), *rest]
