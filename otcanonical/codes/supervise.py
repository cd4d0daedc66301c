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

STATUS, STDOUT, STDERR = ".status.json", "stdout.txt", "stderr.txt"


def main(timeout: float | None, command: list[str]) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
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
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(code.pid, signal.SIGKILL)
    with open(STATUS + ".partial", "w") as file:
        json.dump(status, file)
    os.replace(STATUS + ".partial", STATUS)


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
