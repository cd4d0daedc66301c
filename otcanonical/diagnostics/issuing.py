"""Passing diagnostics through Python's warnings, and getting them back whole."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic, Level


class DiagnosticWarning(UserWarning):
    diagnostic: Diagnostic


def issue(diagnostics: Iterable[Diagnostic], stacklevel: int = 1) -> None:
    """Warn of all but the notes. `stacklevel` counts from the caller, as for `warnings.warn`."""
    for diagnostic in diagnostics:
        if diagnostic.level != Level.NOTE:
            warning = DiagnosticWarning(diagnostic.message)
            warning.diagnostic = diagnostic
            warnings.warn(warning, stacklevel=stacklevel + 1)


@contextmanager
def collected() -> Iterator[list[Diagnostic]]:
    """Once the block has ended, the list holds what it issued, and the warnings that libraries gave to the user."""
    found: list[Diagnostic] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield found
    for record in caught:
        if isinstance(record.message, DiagnosticWarning):
            found.append(record.message.diagnostic)
        elif record.category is UserWarning:
            found.append(catalogue.LIBRARY_WARNING(text=str(record.message)))
