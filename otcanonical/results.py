"""What the result of every algorithm offers, besides `draw`."""

import json
from abc import abstractmethod

from otcanonical.arrays import JSON
from otcanonical.diagnostics.diagnostic import Diagnostic, diagnostics_record, warning_texts
from otcanonical.display import Displayed


class AnyResult(Displayed):
    _diagnostics: list[Diagnostic]

    def getWarnings(self) -> list[str]:
        """Reasons to distrust this result.

        Returns
        -------
        list of str
            One message for each, with those of any result that it is built on. An empty list does not show that the
            optimum was found.
        """
        return warning_texts(self.getDiagnostics())

    def getDiagnostics(self) -> list[Diagnostic]:
        """The warnings as objects, for a script to act on, and any notes.

        Returns
        -------
        list of diagnostics
            Each has a stable `code`, a `level`, a `message` and a `remedy`: see :doc:`/diagnostics`.
        """
        return list(self._diagnostics)

    def asDict(self) -> JSON:
        """The result as plain data, to archive.

        Returns
        -------
        dict
            The entry that a study's result.json would hold for it: see :doc:`/files`. `json.dump` can write it.
        """
        # Through text and back, so that it shares nothing with the result.
        return json.loads(json.dumps(self._entry() | diagnostics_record(self.getDiagnostics())))

    @abstractmethod
    def _entry(self) -> JSON:
        """That entry, but for its diagnostics."""
