"""Telling one version of a model from another, wherever its files are moved."""

import ast
import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any


def fingerprint(settings: Any, paths: Iterable[Path] = ()) -> str:
    """A digest of JSON-able settings and of the contents of files and folders."""
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
    seen: set[Path] = set()
    for path in paths:
        for found in _files(path, seen):
            with open(found, "rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:24]


def _files(path: Path, seen: set[Path], root: Path | None = None) -> Iterator[Path]:
    """A file, all those of a folder, and the modules beside a Python script that it imports."""
    if path in seen or path.name == "__pycache__" or not path.exists():
        return
    seen.add(path)
    if path.is_dir():
        for child in sorted(path.iterdir()):
            yield from _files(child, seen, root)
        return
    yield path
    root = root or path.parent
    for name in _imports(path) if path.suffix == ".py" else []:
        yield from _files(root / f"{name}.py", seen, root)
        if any((root / name).glob("*.py")):
            yield from _files(root / name, seen, root)


def _imports(script: Path) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(script.read_bytes())))
    except (SyntaxError, ValueError):
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    return sorted({name.split(".")[0] for name in names})
