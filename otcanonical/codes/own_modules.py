"""A study's own Python modules: loaded afresh, ahead of any others, and kept apart from the rest of the process.

Python keeps one module of each name for the life of a process. A notebook or a worker outlives an edit, and may
serve two studies that each have a `physics.py`. So the study's modules stand in `sys.modules` only while its code runs.
"""

import importlib
import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from otcanonical.codes.fingerprint import fingerprint, imported_names, model_files

_turn = threading.Condition()
#: One entry for each call that is under way. They all belong to one study.
_users: list["OwnModules"] = []
#: The digest of each compiled module when it was first loaded. Python cannot load one twice.
_compiled: dict[str, str] = {}
_INSTALLED = tuple({os.path.join(prefix, "lib", "").casefold() for prefix in (sys.prefix, sys.base_prefix)})


class _SourceLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        """Never from a .pyc, which misses an edit that keeps the size within one second."""
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


class OwnModules:
    """The modules beside a script or under the folders that it depends on."""

    def __init__(self, script: Path, depends: Sequence[Path]) -> None:
        folder = script.resolve().parent
        roots = [folder, *(path.resolve() if path.is_dir() else path.resolve().parent for path in depends)]
        self._roots = tuple(os.path.join(root, "") for root in roots)
        self._path = [str(folder)]
        self._local = {path.stem for path in folder.glob("*.py")} | {path.parent.name for path in folder.glob("*/*.py")}
        sources = [path for path in model_files([script]) if path.suffix == ".py"]
        self._imported = {name for path in sources for name in imported_names(path)}
        self._modules: dict[str, ModuleType] = {}
        self._foreign: set[str] = set()
        self._displaced: dict[str, ModuleType] = {}
        self._outer_path: list[str] = []
        importlib.invalidate_caches()

    @property
    def files(self) -> list[Path]:
        """Those of the modules loaded so far."""
        names = (getattr(module, "__file__", None) for module in self._modules.values())
        return sorted(Path(name).resolve() for name in names if name)

    @contextmanager
    def in_place(self) -> Iterator[None]:
        with _turn:
            _turn.wait_for(lambda: self in _users or not _users)
            if not _users:
                self._enter()
            _users.append(self)
        try:
            yield
        finally:
            with _turn:
                _users.pop()
                if not _users:
                    self._leave()
                    _turn.notify_all()

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        """What the import system asks of each finder."""
        spec = None if name in sys.builtin_module_names else PathFinder.find_spec(name, path)
        if not (spec and spec.origin and self._holds(spec.origin)):
            return None
        if spec.origin.endswith(".py"):
            spec.loader = _SourceLoader(name, spec.origin)
        elif spec.origin.endswith(tuple(EXTENSION_SUFFIXES)):
            digest = fingerprint([], [Path(spec.origin)])
            if _compiled.setdefault(spec.origin, digest) != digest:
                raise ImportError(f"{name} was compiled again since this process loaded it; restart Python")
        return spec

    def _enter(self) -> None:
        self._displaced, self._outer_path = self._take_out(), list(sys.path)
        sys.modules.update(self._modules)
        sys.path[:0] = self._path
        sys.meta_path.insert(0, self)

    def _leave(self) -> None:
        sys.meta_path.remove(self)
        self._modules = self._take_out()
        sys.modules.update(self._displaced)
        # The script may have added folders, which it needs again at its next call.
        self._path = list(dict.fromkeys([*(one for one in sys.path if one not in self._outer_path), *self._path]))
        sys.path[:] = self._outer_path

    def _take_out(self) -> dict[str, ModuleType]:
        """Remove the modules that are the study's, or that stand in the place of one."""
        unseen = sys.modules.copy().keys() - self._foreign
        own = {name for name in unseen if self._is_own(name, sys.modules.get(name))}
        self._foreign |= unseen - own
        return {name: sys.modules.pop(name) for name in own}

    def _is_own(self, name: str, module: ModuleType | None) -> bool:
        top, file = name.partition(".")[0], getattr(module, "__dict__", {}).get("__file__")
        if top in ("otcanonical", "__main__", "__mp_main__", *sys.builtin_module_names):
            return False
        if isinstance(file, str) and self._holds(file):
            return True
        is_installed = top in sys.stdlib_module_names or (isinstance(file, str) and _is_installed(file))
        return top in self._local and (top in self._imported or not is_installed)

    def _holds(self, file: str) -> bool:
        return not _is_installed(file) and os.path.realpath(file).startswith(self._roots)


def _is_installed(file: str) -> bool:
    """An environment may lie under the study's folder."""
    return file.casefold().startswith(_INSTALLED) or "site-packages" in file or "dist-packages" in file
