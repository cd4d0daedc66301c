"""A run's own copies of the user's files, and the way to them from any path that names an original."""

import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath

from otcanonical.codes.fingerprint import Surroundings

#: Scripts and decks, which may name an original by its full path, are smaller than this many bytes. Meshes are not.
LARGEST_SCRIPT = 10**6


@dataclass(frozen=True)
class Copies:
    surroundings: Surroundings
    #: Files and folders, each of which is copied under its own name.
    files: Sequence[Path]
    #: For each file to write in a run's folder, its template.
    templates: Mapping[str, Path]
    #: The files that outputs are read from.
    results: Sequence[str]

    def place_of(self, path: Path) -> PurePath | None:
        """Where a run's folder has its own version of one of the user's paths, which need not exist."""
        for spelling in (os.path.abspath, os.path.realpath):
            for original, place in self._places:
                with suppress(ValueError):
                    return place / Path(spelling(path)).relative_to(spelling(original))
        return None

    def original_of(self, place: PurePath) -> Path | None:
        """The file that a run is given at this place in its folder, if any."""
        sources = [template for name, template in self.templates.items() if place in self.places_for(name)]
        sources += [path.joinpath(*place.parts[1:]) for path in self.files if place.parts[:1] == (path.name,)]
        return next((source for source in sources if source.is_file()), None)

    def places_for(self, name: str) -> list[PurePath]:
        """A name in a run's folder and, if its namesake beside the study is copied to another place, that place too."""
        return list(dict.fromkeys([PurePath(name), self.place_of(self._base / name) or PurePath(name)]))

    def copy_into(self, folder: Path) -> None:
        for path in self.files:
            self._copy(path, folder / path.name)
        for place in self._naming_originals:
            (folder / place).chmod((folder / place).stat().st_mode | 0o200)
            (folder / place).write_bytes(self.redirected((folder / place).read_bytes(), folder))

    def copy_neighbours(self, script: Path, target: Path) -> None:
        """A script may reach for what lies beside it. Give its copy, `target`, all of that which it names and lacks."""
        text = script.read_bytes() if script.stat().st_size < LARGEST_SCRIPT else b""
        for path in sorted(script.parent.iterdir()) if text.startswith(b"#!") else ():
            copy, name = target.with_name(path.name), os.fsencode(path.name.removesuffix(".py"))
            is_named = re.search(rb"(?<![\w.-])" + re.escape(name) + rb"(?![\w-])", text.partition(b"\n")[2])
            if is_named and not (copy.exists() or self.place_of(path) or self.surroundings.is_incidental(path)):
                self._copy(path, copy)

    def _copy(self, path: Path, target: Path) -> None:
        if path.is_dir():
            shutil.copytree(path, target, ignore=self._outputs_among)
        else:
            shutil.copy(path, target)

    def redirected(self, text: bytes, folder: Path) -> bytes:
        """With the full path of each original turned into that of its copy."""

        def copy(match: re.Match[bytes]) -> bytes:
            place = self._full_paths[match[0]]
            # A shell may read the text, so no space or quote may come into a path that had none.
            is_safe = _special_characters(str(folder)) <= _special_characters(os.fsdecode(match[0]))
            return os.fsencode(folder / place if is_safe else place)

        return self._full_path_pattern.sub(copy, text)

    def stamps(self, others: Sequence[Path]) -> dict[str, tuple[int, int]]:
        """The size and the date of each of the user's files that no run should change, and of some `others`."""
        stamps = {}
        for path in (file for original in (*others, *dict(self._places)) for file in self._files_under(original)):
            with suppress(OSError):
                stamps[os.path.relpath(path, self._base)] = path.stat().st_size, path.stat().st_mtime_ns
        return stamps

    @property
    def _base(self) -> Path:
        return self.surroundings.study.parent

    @cached_property
    def _places(self) -> list[tuple[Path, PurePath]]:
        """Originals and their places. The first that holds a path has it."""
        namesakes = [(self._base / name, PurePath(name)) for name in (*self.templates, *self.results)]
        templates = [(template, PurePath(name)) for name, template in self.templates.items()]
        return [(path, PurePath(path.name)) for path in self.files] + namesakes + templates

    @cached_property
    def _full_paths(self) -> dict[bytes, PurePath]:
        spellings = (os.path.abspath, os.path.realpath)
        return {os.fsencode(spell(path)): place for path, place in self._places[::-1] for spell in spellings}

    @cached_property
    def _full_path_pattern(self) -> re.Pattern[bytes]:
        paths = b"|".join(map(re.escape, sorted(self._full_paths, key=len)))
        return re.compile(rb"(?:(?<![\w./])|(?<=-\w))(?:" + paths + rb")(?![\w.-])")

    @cached_property
    def _naming_originals(self) -> list[PurePath]:
        """The copied text files that name an original by its full path."""
        places = []
        for root in self.files:
            for path in (path for path in self._files_under(root) if path.stat().st_size < LARGEST_SCRIPT):
                if b"\0" not in (content := path.read_bytes()) and self._full_path_pattern.search(content):
                    places.append(root.name / path.relative_to(root))
        return list(map(PurePath, places))

    def _files_under(self, path: Path) -> Iterator[Path]:
        if path.is_file():
            yield path
        for child in sorted(path.iterdir()) if path.is_dir() else ():
            if not (child.name == "__pycache__" or self.surroundings.is_incidental(child)):
                yield from self._files_under(child)

    def _outputs_among(self, parent: str, names: list[str]) -> list[str]:
        return [name for name in names if self.surroundings.is_output(Path(parent, name))]


def _special_characters(path: str) -> set[str]:
    return set(re.findall(r"[^\w@%+=:,./-]", path))
