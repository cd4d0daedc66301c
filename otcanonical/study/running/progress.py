"""A study's progress: a bar on a terminal, and plain lines in a log. From Python, that log is OpenTURNS' own."""

import sys
import time
from typing import Any

import openturns as ot
from tqdm import tqdm

#: A log gets a line when a stage starts, when a count is reached, and otherwise at most this often, in seconds.
LINE_PERIOD = 10.0


class Progress:
    """One stage at a time: naming another replaces it."""

    def __init__(self, visible: bool) -> None:
        self._visible = visible
        self._stage = ""
        self._bar: Any = None
        self._written = 0.0

    def show(self, stage: str, percent: float) -> None:
        self._update(stage, percent, 100, f"{stage}: {percent:.0f} %" if percent else stage, False)

    def count_runs(self, done: int, total: int) -> None:
        self._update("Running the code", done, total, f"Running the code: {done} of {total} new runs", done == total)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._stage, self._bar = "", None

    def _write(self, line: str) -> None:
        if self._visible:
            print(line, file=sys.stderr, flush=True)
        else:
            ot.Log.Info(line)

    def _update(self, stage: str, done: float, total: float, line: str, is_due: bool) -> None:
        if not (self._visible and sys.stderr.isatty()):
            if is_due or stage != self._stage or time.monotonic() > self._written + LINE_PERIOD:
                self._write(line)
                self._stage, self._written = stage, time.monotonic()
            return
        if stage != self._stage:
            self.close()
            self._bar = tqdm(
                desc=stage, total=total, leave=False, bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}"
            )
            self._stage = stage
        self._bar.total, self._bar.n = total, done
        self._bar.refresh()
