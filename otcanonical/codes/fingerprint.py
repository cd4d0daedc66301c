"""Telling one version of a model from another, wherever its files are moved."""

import ast
import hashlib
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

#: What a study writes in its output folder.
OUTPUT_NAMES = re.compile(
    r"analysis-\d+-[a-z]+(-\d+)?\.(csv|png)|(screening|validation|failures|scenarios)(-\d+)?\.(csv|png)|"
    r"surrogate(-\d+)?\.npz|(all-runs|values|verdicts)\.csv|report\.html|result\.json|runs|runs\.sqlite(-journal)?|"
    r"outdated|OUTDATED\.txt|\..*\.partial"
)
_TOOLS_FILES = re.compile(r"\.(git|hg|svn|ipynb_checkpoints|DS_Store)|nohup\.out|slurm-[\d_]+\.out")
_STUDY = re.compile(rb"(?ms)(?=.*^format *= *\d)(?=.*^\W*analyses\b)")


class Version(NamedTuple):
    """A model's key in a run store, and the key that the first release gave to the same files."""

    current: str
    former: str


@dataclass(frozen=True)
class Surroundings:
    """The files that change around a model without changing it. In a folder that it depends on, they do not count."""

    study: Path
    output: Path | None = None

    def is_output(self, path: Path) -> bool:
        own = (self.study.parent.resolve(), self.output and self.output.resolve())
        if path.parent.resolve() == own[1] and OUTPUT_NAMES.fullmatch(path.name):
            return True
        is_output_folder = path.resolve() == own[1] or (path / "runs.sqlite").exists()
        return is_output_folder and path.resolve() != own[0]

    def is_incidental(self, path: Path) -> bool:
        """Outputs, study files and an editor's copies, what tools leave, and the log of this very run."""
        if self.is_output(path) or self.study.name in path.name or _TOOLS_FILES.fullmatch(path.name):
            return True
        if path.suffix == ".toml" and path.is_file() and _STUDY.match(path.read_bytes()):
            return True
        for stream in (1, 2):
            with suppress(OSError):
                if os.path.samestat(path.stat(), os.fstat(stream)):
                    return True
        return False

    def version(self, settings: Any, paths: Sequence[Path]) -> Version:
        files, former = _listing(paths, self.is_incidental, "**/*.py"), _listing(paths, self.is_output, "*.py")
        current = _digest(settings, files)
        return Version(current, current if former == files else _digest(settings, former))


def fingerprint(settings: Any, paths: Iterable[Path] = ()) -> str:
    """A digest of JSON-able settings and of the contents of files and folders."""
    return _digest(settings, model_files(paths))


def model_files(paths: Iterable[Path]) -> list[Path]:
    return _listing(paths, lambda _: False, "**/*.py")


def imported_names(script: Path) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(script.read_bytes())))
    except (SyntaxError, ValueError):
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    return sorted({name.split(".")[0] for name in names})


def _digest(settings: Any, files: list[Path]) -> str:
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
    for path in files:
        with open(path, "rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:24]


def _listing(paths: Iterable[Path], is_skipped: Callable[[Path], bool], package: str) -> list[Path]:
    """Files, all those of folders, and the modules beside a script that it imports: folders that hold `package`."""
    seen: set[Path] = set()

    def files(path: Path, root: Path | None) -> Iterator[Path]:
        if path in seen or path.name == "__pycache__" or not path.exists():
            return
        seen.add(path)
        if path.is_dir():
            for child in sorted(path.iterdir()):
                yield from () if is_skipped(child) else files(child, root)
        elif path.is_file():
            yield path
            root = root or path.parent
            for name in imported_names(path) if path.suffix == ".py" else []:
                yield from files(root / f"{name}.py", root)
                if any((root / name).glob(package)):
                    yield from files(root / name, root)

    return [found for path in paths for found in files(path, None)]
