"""OpenTURNS' way of working: construct, set, `run`, `getResult`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Generic, TypeVar

import openturns as ot

from otcanonical.diagnostics.issuing import issue
from otcanonical.problem.model import Limits

Result = TypeVar("Result", bound=Any)
#: The log gets a line whenever a run has advanced by this many per cent.
LOG_STEP = 10


class ProgressLog:
    """A progress callback that writes to the log of OpenTURNS, and then calls the user's own."""

    def __init__(self, name: str, callback: Callable[[float], None] | None) -> None:
        self._name, self._callback, self._logged = name, callback, 0.0

    def __call__(self, percent: float) -> None:
        if percent >= self._logged + LOG_STEP:
            ot.Log.Info(f"{self._name}: {percent:.0f} %")
            self._logged = percent
        if self._callback:
            self._callback(percent)


class Runnable(ABC, Generic[Result]):
    """An algorithm whose result has `getDiagnostics`."""

    _result: Result | None = None
    _limits = Limits()

    def run(self) -> None:
        """Run, and issue the result's warnings. Ctrl-C is passed on, once any result so far is kept.

        Progress goes to `ot.Log`, at its level INFO.
        """
        self._result = None
        with self._logging():
            self._execute()
        issue(self.getResult().getDiagnostics(), stacklevel=2)

    def getResult(self) -> Result:
        """The result of the last run.

        Returns
        -------
        result
            Of the kind that the algorithm's description names.

        Raises
        ------
        ValueError
            If no run has left a result.
        """
        if self._result is None:
            raise ValueError("there is no result yet; call run first")
        return self._result

    @contextmanager
    def _logging(self) -> Iterator[None]:
        name, callback = type(self).__name__, self._limits.progress
        ot.Log.Info(f"{name}: started")
        self._limits = replace(self._limits, progress=ProgressLog(name, callback))
        try:
            yield
        finally:
            self._limits = replace(self._limits, progress=callback)
        ot.Log.Info(f"{name}: done")

    @abstractmethod
    def _execute(self) -> None:
        """Set `_result`, in silence."""
