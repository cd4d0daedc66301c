"""An executable as a model: one folder, one supervised process and one time-out for each run."""

import errno
import hashlib
import json
import os
import re
import shutil
import signal
import stat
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
from otcanonical.codes.output_reader import OutputReader
from otcanonical.codes.store import Attempt, Record, key_point, point_key
from otcanonical.codes.trace import trace_of
from otcanonical.text.decoding import decode_leniently

#: In a run's folder: its point; the size and the digest of each result file that it was given; and the user's files
#: that changed while it ran, if any did.
POINT, GIVEN, CHANGED = ".point.json", ".given.json", ".changed.json"
#: In the folder of a run that was made again. If that failed, it says nothing against a value from the first time.
REPEATED = ".repeated"


class ExternalCode:
    """Runs a command at a point, unless the point's folder shows that it ran to its end before."""

    def __init__(self, command: Command, directory: Path) -> None:
        self._command, self._copies = command, command.copies
        templates, self._named = command.copies.templates, list(filter(None, command.located()))
        sources = [*self._named, *templates.values(), *command.copies.files, *command.depends]
        names = [variable.name for variable in command.marks.variables]
        #: How the outputs are read is left out of this, which names the runs' folder: mending that costs no new run.
        self.version = command.copies.surroundings.version([command.arguments, names, list(templates)], sources)
        readings = {name: own.settings | command.telltales.settings for name, own in command.readers.items()}
        self.models = {
            name: [Version(*(fingerprint([version, reading]) for version in self.version))]
            for name, reading in readings.items()
        }
        self._directory, former = (directory.absolute() / one for one in self.version)
        if former.is_dir() and not self._directory.exists():
            former.rename(self._directory)
        # They are read once, so that an edit during the study cannot reach runs that are stored under this version.
        self._templates = {name: path.read_bytes() for name, path in templates.items()}

    def __call__(self, point: Array, attempt: Attempt) -> dict[str, Record]:
        import fcntl  # Not on Windows, where the rest of the package works.

        folder = self._folder(point)
        self._directory.mkdir(parents=True, exist_ok=True)
        # The supervisor inherits the lock, so a run that outlived its study is waited for, not repeated.
        with open(folder.with_suffix(".lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            status = _status(folder)
            if attempt is Attempt.RETRY or _was_killed(status) or self._has_more_time(status.get("timeout")):
                self._fill(folder, point)
                if attempt is not Attempt.FIRST:
                    (folder / REPEATED).touch()
                self._run(folder, point, lock.fileno())
            readers = self._command.readers
            return {model.current: self._conclude(point, readers[name]) for name, [model] in self.models.items()}

    def review(self, output: str, stored: dict[str, Record], others: Iterable[str]) -> dict[str, Record]:
        """What the folders now say of an output: in stored runs, in the `others`, and in any that was never stored."""
        reader = self._command.readers[output]
        noted = [path.read_text() for path in sorted(self._directory.glob(f"*/{POINT}"), key=os.path.getmtime)]
        found = dict(stored)
        for key in dict.fromkeys([*stored, *others, *filter(None, noted)]):
            point = key_point(key)
            folder = self._folder(point)
            is_whole = self._result_place(folder, reader.file) and (folder / supervise.STDOUT).exists()
            is_cleaned = key in stored and not stored[key].failure and not is_whole
            if _status(folder) and not is_cleaned:
                record = self._conclude(point, reader, stored.get(key))
                has_value = key in stored and not stored[key].is_spoilt
                if not (record.failure and has_value and (folder / REPEATED).exists()):
                    found[key] = record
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
        arguments, before = self._command.arguments_in(folder, point), self._copies.stamps(self._named)
        if (program := Path(arguments[0])).is_relative_to(folder):
            program.chmod(program.stat().st_mode | stat.S_IXUSR)
            if original := self._command.located()[0]:
                self._copies.copy_neighbours(original, program)
        call = [sys.executable, "-I", "-S", supervise.__file__, json.dumps([self._command.timeout, arguments])]
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with subprocess.Popen(call, cwd=folder, pass_fds=[lock], start_new_session=True, **quiet) as supervisor:
            try:
                supervisor.wait()
            finally:
                supervisor.terminate()
        _require_room(folder)
        after = self._copies.stamps(self._named)
        if changed := sorted({file for file, _ in before.items() ^ after.items()}):
            (folder / CHANGED).write_text(json.dumps(changed))

    def _fill(self, folder: Path, point: Array) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (folder / POINT).write_text(point_key(point))
        self._copies.copy_into(folder)
        for name, template in self._templates.items():
            for path in (folder / place for place in self._copies.places_for(name)):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.unlink(missing_ok=True)
                path.write_bytes(self._copies.redirected(self._command.marks.filled(template, point), folder))
                shutil.copymode(self._copies.templates[name], path)
        places = (place for file in self._copies.results for place in self._copies.places_for(file))
        results = (place for place in places if (folder / place).is_file())
        given = {str(place): _signature((folder / place).read_bytes()) for place in results}
        (folder / GIVEN).write_text(json.dumps(given))

    def _conclude(self, point: Array, reader: OutputReader, stored: Record | None = None) -> Record:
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
                return self._read(point, reader, status, stored)
            except ValueError as error:
                reason = str(error)
        return Record(np.nan, f"{reason}; see {_short(folder)}", not _was_killed(status))

    def _read(self, point: Array, reader: OutputReader, status: dict[str, Any], stored: Record | None) -> Record:
        folder = self._folder(point)
        streams = [folder / name for name in (supervise.STDOUT, supervise.STDERR) if name != reader.file]
        texts = [decode_leniently(path.read_bytes()) for path in streams if path.is_file()]
        place = self._result_place(folder, reader.file)
        content = self._written(place, point, reader, status) if place else b""
        texts.insert(0, decode_leniently(content))
        if self._command.telltales.settings:
            self._command.telltales.require_sound([*texts, *self._other_results(folder, reader)])
        if not place:
            raise ValueError(f"it wrote no file {reader.file}")
        reading = reader.read(content)
        if stored and stored.trace and stored.value == reading.value:  # A long log takes a second to go through.
            return stored
        changed = json.loads((folder / CHANGED).read_text()) if (folder / CHANGED).exists() else []
        return Record(reading.value, trace=trace_of(reading, texts, _short(folder), changed))

    def _other_results(self, folder: Path, reader: OutputReader) -> list[str]:
        """A run may say how it ended in the file of another output."""
        places = (self._result_place(folder, file) for file in self._copies.results if file != reader.file)
        return [decode_leniently((folder / place).read_bytes()) for place in places if place]

    def _result_place(self, folder: Path, file: str) -> PurePath | None:
        return next((place for place in self._copies.places_for(file) if (folder / place).is_file()), None)

    def _written(self, place: PurePath, point: Array, reader: OutputReader, status: dict[str, Any]) -> bytes:
        """What the run itself wrote in its result file, which may have been put in the folder beforehand."""
        content, given = (self._folder(point) / place).read_bytes(), self._given(place, point)
        if given is None or reader.file == supervise.STDOUT:
            return content
        start, rest = content[: given[0]], content[given[0] :]
        if _signature(start) != given:
            return content
        if not rest and str(place) not in status.get("rewritten", []):
            raise ValueError(f"it did not write {reader.file}, which is the copy that it was given")
        try:
            reader.read(start)
        except ValueError:
            return content
        return rest if rest and start.endswith(b"\n") else content

    def _given(self, place: PurePath, point: Array) -> tuple[int, str] | None:
        """The signature of the file that the run was given there. If that was not noted, it was a plain copy."""
        with suppress(FileNotFoundError, KeyError):
            size, digest = json.loads((self._folder(point) / GIVEN).read_text())[str(place)]
            return size, digest
        for name, template in self._templates.items():
            if place in self._copies.places_for(name):
                return _signature(self._command.marks.filled(template, point))
        original = self._copies.original_of(place)
        return _signature(original.read_bytes()) if original else None


def _signature(content: bytes) -> tuple[int, str]:
    return len(content), hashlib.sha256(content).hexdigest()


def _require_room(folder: Path) -> None:
    """A run that filled the disk may have left a number cut short. It is not to blame, and will be made again."""
    usage = shutil.disk_usage(folder)
    if usage.total and not usage.free:
        (folder / supervise.STATUS).unlink(missing_ok=True)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder))


def _short(folder: Path) -> str:
    """A run's folder, from the output folder."""
    return Path(*folder.parts[-3:]).as_posix()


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
