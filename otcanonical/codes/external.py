"""An executable as a model: one folder, one supervised process and one time-out for each run."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from otcanonical.arrays import Array
from otcanonical.codes import supervise
from otcanonical.codes.command import Command
from otcanonical.codes.fingerprint import Version, fingerprint
from otcanonical.codes.output_reader import Reading
from otcanonical.codes.store import Record, key_point, point_key

POINT = ".point.json"


class ExternalCode:
    """Runs a command at a point, unless the point's folder shows that it ran to its end before."""

    def __init__(self, command: Command, directory: Path) -> None:
        self._command, self._paths = command, command.located()
        sources = [*filter(None, self._paths), *command.templates.values(), *command.files, *command.depends]
        names = [variable.name for variable in command.marks.variables]
        #: How the output is read is left out of this, which names the runs' folder: mending that costs no new run.
        self.version = command.surroundings.version([command.arguments, names, list(command.templates)], sources)
        self.reading_version = Version(*(fingerprint([one, command.reader.settings]) for one in self.version))
        self._directory, former = (directory.absolute() / one for one in self.version)
        if former.is_dir() and not self._directory.exists():
            former.rename(self._directory)
        # They are read once, so that an edit during the study cannot reach runs that are stored under this version.
        self._templates = {name: path.read_bytes() for name, path in command.templates.items()}

    def __call__(self, point: Array, discard: bool) -> Record:
        import fcntl  # Not on Windows, where the rest of the package works.

        folder = self._folder(point)
        self._directory.mkdir(parents=True, exist_ok=True)
        # The supervisor inherits the lock, so a run that outlived its study is waited for, not repeated.
        with open(folder.with_suffix(".lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            status = _status(folder)
            if discard or _was_killed(status) or self._has_more_time(status.get("timeout")):
                self._run(folder, point, lock.fileno())
            return self._conclude(point)

    def review(self, stored: dict[str, Record], others: Iterable[str]) -> dict[str, Record]:
        """What the folders say now: of stored runs, of the `others`, and of any that finished without being stored."""
        noted = [path.read_text() for path in sorted(self._directory.glob(f"*/{POINT}"), key=os.path.getmtime)]
        found = dict(stored)
        for key in dict.fromkeys([*stored, *others, *filter(None, noted)]):
            point = key_point(key)
            folder = self._folder(point)
            is_cleaned = key in stored and not stored[key].failure and not (folder / self._command.reader.file).exists()
            if _status(folder) and not is_cleaned:
                found[key] = self._conclude(point)
        for key, record in found.items():
            allowed = re.match(r"it passed its time-out of (\S+) s", record.failure)
            if allowed and self._has_more_time(float(allowed[1])):
                found[key] = Record(np.nan, record.failure, is_final=False)
        return found

    def _folder(self, point: Array) -> Path:
        return self._directory / fingerprint(point.tolist())

    def _has_more_time(self, earlier: float | None) -> bool:
        """A stored cause gives the time-out to six digits."""
        return earlier is not None and (self._command.timeout or np.inf) > earlier * (1 + 1e-5)

    def _run(self, folder: Path, point: Array, lock: int) -> None:
        command = self._command
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / POINT).write_text(point_key(point))
        for path in command.files:
            if path.is_dir():
                shutil.copytree(path, folder / path.name, ignore=self._outputs_among)
            else:
                shutil.copy(path, folder / path.name)
        for name, template in self._templates.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(command.marks.filled(template, point))
            shutil.copymode(command.templates[name], folder / name)
        arguments = [
            str(path) if path else command.marks.filled(text.encode(), point).decode()
            for text, path in zip(command.arguments, self._paths, strict=True)
        ]
        call = [sys.executable, "-I", "-S", supervise.__file__, json.dumps([command.timeout, arguments])]
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with subprocess.Popen(call, cwd=folder, pass_fds=[lock], start_new_session=True, **quiet) as supervisor:
            try:
                supervisor.wait()
            finally:
                supervisor.terminate()

    def _outputs_among(self, parent: str, names: list[str]) -> list[str]:
        return [name for name in names if self._command.surroundings.is_output(Path(parent, name))]

    def _conclude(self, point: Array) -> Record:
        folder = self._folder(point)
        status = _status(folder)
        if _was_killed(status):
            reason = f"it could not start ({status['unstarted']})" if "unstarted" in status else "it was killed"
        elif "timeout" in status:
            reason = f"it passed its time-out of {status['timeout']:g} s"
        elif status["exit"]:
            reason = f"it ended with status {status['exit']}"
            with suppress(OSError, IndexError):
                reason += f" ({(folder / supervise.STDERR).read_text(errors='replace').strip().splitlines()[-1][:200]})"
        else:
            try:
                reading = self._read(point, status)
                return Record(reading.value, fields=reading.fields)
            except ValueError as error:
                reason = str(error)
        return Record(np.nan, f"{reason}; see {Path(*folder.parts[-3:])}", not _was_killed(status))

    def _read(self, point: Array, status: dict[str, Any]) -> Reading:
        """The value in what the run itself wrote. Its result file may have been put in the folder beforehand."""
        reader = self._command.reader
        path = self._folder(point) / reader.file
        if not path.is_file():
            raise ValueError(f"it wrote no file {reader.file}")
        content, given = path.read_bytes(), self._given(PurePath(reader.file), point)
        if given is None or reader.file == supervise.STDOUT:
            return reader.read(content)
        if content == given and str(PurePath(reader.file)) not in status.get("rewritten", []):
            raise ValueError(f"it did not write {reader.file}, which is the copy that it was given")
        is_extended = given.endswith(b"\n") and content.startswith(given) and content != given
        try:
            reader.read(given)
        except ValueError:
            return reader.read(content)
        return reader.read(content[len(given) :] if is_extended else content)

    def _given(self, file: PurePath, point: Array) -> bytes | None:
        for name, template in self._templates.items():
            if PurePath(name) == file:
                return self._command.marks.filled(template, point)
        sources = [path.joinpath(*file.parts[1:]) for path in self._command.files if path.name == file.parts[0]]
        return next((source.read_bytes() for source in sources if source.is_file()), None)


def _status(folder: Path) -> dict[str, Any]:
    try:
        return json.loads((folder / supervise.STATUS).read_text())
    except (FileNotFoundError, ValueError):
        return {}


def _was_killed(status: dict[str, Any]) -> bool:
    """Whether the run never had its chance, as when a scheduler ends the job. A shell reports signal N as 128 + N."""
    outside = (signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
    if "timeout" in status:
        return False
    return "exit" not in status or -status["exit"] in outside or status["exit"] - 128 in outside
