"""Runs one external command to its end, and writes down how it ended.

It is a process of its own, so a run outlives a study that is killed, keeps its time-out, and is found
finished by the next study. It is run as a script and imports only the standard library.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

STATUS, STDOUT, STDERR = ".status.json", "stdout.txt", "stderr.txt"
#: The seconds that a code has to release its licence and close its files, once asked to end.
GRACE = 5.0
#: The files that a run is given are dated back by this many seconds, so that a rewrite shows on any file system.
BACKDATING = 10
_SET_CHILD_SUBREAPER = 36


def main(timeout: float | None, command: list[str]) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    _adopt_orphans()
    given = {path: _backdate(path) for path in Path().rglob("*") if path.is_file()}
    status: dict[str, object] = {}
    with open(STDOUT, "wb") as out, open(STDERR, "wb") as err:
        try:
            code = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out, stderr=err, start_new_session=True)
        except OSError as error:
            status["unstarted"] = str(error)
        else:
            try:
                status["exit"] = code.wait(timeout)
            except subprocess.TimeoutExpired:
                status["timeout"] = timeout
            finally:
                if "exit" not in status:
                    _end_descendants()
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(code.pid, signal.SIGKILL)
    status["rewritten"] = [str(path) for path, date in given.items() if path.exists() and path.stat().st_mtime != date]
    with open(STATUS + ".partial", "w") as file:
        json.dump(status, file)
    os.replace(STATUS + ".partial", STATUS)


def _backdate(path: Path) -> float:
    date = path.stat().st_mtime - BACKDATING
    os.utime(path, (date, date))
    return path.stat().st_mtime


def _adopt_orphans() -> None:
    """On Linux, a descendant whose parent ends becomes our child, so even a daemon can be found."""
    with contextlib.suppress(ImportError, AttributeError, OSError):
        import ctypes

        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _end_descendants() -> None:
    """Ask them all to end, then kill those left, again and again as they may have started others."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    _signal(_descendants(), signal.SIGTERM)
    start = time.monotonic()
    while (left := _descendants()) and time.monotonic() < start + 2 * GRACE:
        if time.monotonic() > start + GRACE:
            _signal(left, signal.SIGKILL)
        time.sleep(0.05)


def _signal(processes: set[int], number: int) -> None:
    for process in processes:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.kill(process, number)


def _descendants() -> set[int]:
    parents, found = _living_parents(), {os.getpid()}
    while children := {process for process, parent in parents.items() if parent in found} - found:
        found |= children
    return found - {os.getpid()}


def _living_parents() -> dict[int, int]:
    """The parent of each process that has not ended."""
    rows = []
    if os.path.exists("/proc/self/stat"):
        for name in filter(str.isdigit, os.listdir("/proc")):
            with contextlib.suppress(OSError):
                rows.append([name, *Path("/proc", name, "stat").read_text("latin-1").rpartition(")")[2].split()[:2]])
    else:
        with subprocess.Popen(["ps", "-Ao", "pid=,state=,ppid="], stdout=subprocess.PIPE, text=True) as ps:
            rows = [row for row in map(str.split, ps.stdout or ()) if row[0] != str(ps.pid)]
    return {int(row[0]): int(row[2]) for row in rows if len(row) == 3 and not row[1].startswith("Z")}


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
