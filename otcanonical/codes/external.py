"""An executable as a model: one folder, one supervised process and one time-out for each run."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from openturns import coupling_tools

from otcanonical.arrays import Array
from otcanonical.codes import supervise
from otcanonical.codes.fingerprint import fingerprint
from otcanonical.codes.output_reader import OutputReader
from otcanonical.codes.store import Record


@dataclass(frozen=True)
class Command:
    """How to run a code. `@name@` stands for an input's value, in the arguments and in the templates."""

    arguments: list[str]
    names: list[str]
    #: The folder that relative paths start from.
    base: Path
    #: For each file to write in a run's folder, its template.
    templates: dict[str, Path] = field(default_factory=dict)
    #: Files and folders to copy into each run's folder, and others that the result depends on.
    files: Sequence[Path] = ()
    depends: Sequence[Path] = ()
    reader: OutputReader = field(default_factory=OutputReader)
    timeout: float | None = None

    def __post_init__(self) -> None:
        if os.name != "posix":
            raise ValueError("an external code needs Linux or macOS; elsewhere, call it from a python model")
        texts = [*(argument.encode() for argument in self.arguments), *map(Path.read_bytes, self.templates.values())]
        for name in self.names:
            if not any(f"@{name}@".encode() in text for text in texts):
                raise ValueError(f"the code never receives input {name}: write @{name}@ in the command or a template")
        self.located()

    def located(self) -> list[Path | None]:
        """The file that each argument names, if any. The program may also be on the PATH."""
        program = self.arguments[0]
        found = shutil.which(self.base / program) or (None if os.sep in program else shutil.which(program))
        if not found:
            exists = (self.base / program).is_file()
            raise ValueError(f"the program {program!r} " + ("is not executable" if exists else "was not found"))
        own = {Path(self.reader.file), *map(Path, self.templates), *(Path(path.name) for path in self.files)}
        rest = [
            self.base / text if Path(text) not in own and os.path.isfile(self.base / text) else None
            for text in self.arguments[1:]
        ]
        return [Path(found).absolute(), *rest]


class ExternalCode:
    """Runs a command at a point, unless the point's folder shows that it ran to its end before."""

    def __init__(self, command: Command, directory: Path) -> None:
        self._command, self._paths = command, command.located()
        sources = [*filter(None, self._paths), *command.templates.values(), *command.files, *command.depends]
        # How the output is read is left out of the folder's name: mending that costs no new run.
        version = fingerprint([command.arguments, command.names, list(command.templates)], sources)
        self._directory = directory.absolute() / version
        self.fingerprint = fingerprint([version, asdict(command.reader)])

    def __call__(self, point: Array, discard: bool) -> Record:
        import fcntl  # Not on Windows, where the rest of the package works.

        folder = self._directory / fingerprint(point.tolist())
        self._directory.mkdir(parents=True, exist_ok=True)
        # The supervisor inherits the lock, so a run that outlived its study is waited for, not repeated.
        with open(folder.with_suffix(".lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if discard or _was_killed(_status(folder)):
                self._run(folder, point, lock.fileno())
            return self._conclude(folder, _status(folder))

    def _run(self, folder: Path, point: Array, lock: int) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        values = {f"@{name}@": repr(x) for name, x in zip(self._command.names, point.tolist(), strict=True)}
        for path in self._command.files:
            (shutil.copytree if path.is_dir() else shutil.copy)(path, folder / path.name)
        for name, template in self._command.templates.items():
            _fill(template, folder / name, values)
        placeholder = re.compile("|".join(map(re.escape, values)))
        arguments = [
            str(path) if path else placeholder.sub(lambda match: values[match[0]], text)
            for text, path in zip(self._command.arguments, self._paths, strict=True)
        ]
        call = [sys.executable, "-I", "-S", supervise.__file__, json.dumps([self._command.timeout, arguments])]
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with subprocess.Popen(call, cwd=folder, pass_fds=[lock], start_new_session=True, **quiet) as supervisor:
            try:
                supervisor.wait()
            finally:
                supervisor.terminate()

    def _conclude(self, folder: Path, status: dict[str, Any]) -> Record:
        if _was_killed(status):
            reason = f"it could not start ({status['unstarted']})" if "unstarted" in status else "it was killed"
        elif "timeout" in status:
            reason = f"it passed its time-out of {status['timeout']:g} s"
        elif status["exit"]:
            lines = (folder / supervise.STDERR).read_text(errors="replace").strip().splitlines()
            reason = f"it ended with status {status['exit']}" + (f" ({lines[-1][:200]})" if lines else "")
        else:
            try:
                value = self._command.reader.read(folder)
                if np.isfinite(value):
                    return Record(value)
                reason = f"it gave {value}"
            except ValueError as error:
                reason = str(error)
        return Record(np.nan, f"{reason}; see {Path(*folder.parts[-3:])}", not _was_killed(status))


def _status(folder: Path) -> dict[str, Any]:
    try:
        return json.loads((folder / supervise.STATUS).read_text())
    except (FileNotFoundError, ValueError):
        return {}


def _was_killed(status: dict[str, Any]) -> bool:
    """Whether the run never had its chance, as when a scheduler ends the job."""
    outside = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
    return "timeout" not in status and ("exit" not in status or -status["exit"] in outside)


def _fill(template: Path, target: Path, values: dict[str, str]) -> None:
    """Latin-1 lets every byte of the template through, whatever its true encoding."""
    content = template.read_bytes()
    used = {re.escape(token.encode().decode("latin-1")): x for token, x in values.items() if token.encode() in content}
    target.parent.mkdir(parents=True, exist_ok=True)
    coupling_tools.replace(str(template), str(target), list(used), list(used.values()), encoding="latin-1")
    shutil.copymode(template, target)
