"""OpenTURNS' way of working: construct, set, `run`, `getResult`."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

from otcanonical.diagnostics.issuing import issue

Result = TypeVar("Result", bound=Any)


class Runnable(ABC, Generic[Result]):
    """An algorithm whose result has `getDiagnostics`."""

    _result: Result | None = None

    def run(self) -> None:
        """Run, and issue the result's warnings. Ctrl-C is passed on, once any result so far is kept."""
        self._result = None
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

    @abstractmethod
    def _execute(self) -> None:
        """Set `_result`, in silence."""
