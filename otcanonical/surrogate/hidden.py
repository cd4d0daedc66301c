"""Noticing a surrogate inside another function, whose error a result cannot allow for."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: What shows in an OpenTURNS function's repr: our surrogate, its own two kriging metamodels, and a polynomial chaos.
_MARKS = (
    "name=KrigingSurrogate ",
    "class=GaussianProcessEvaluation",
    "class=KrigingEvaluation",
    "class=ProductPolynomialEvaluation",
)
_sightings: ContextVar[set[bool] | None] = ContextVar("sightings", default=None)


@contextmanager
def watching(function: object) -> Iterator[set[bool]]:
    """A set that is not empty if the function shows a surrogate, or once it has called one in this thread."""
    text = repr(function)
    sightings = {True for mark in _MARKS if mark in text}
    token = _sightings.set(sightings)
    try:
        yield sightings
    finally:
        _sightings.reset(token)


def announce() -> None:
    """Called by a surrogate that is evaluated."""
    if (sightings := _sightings.get()) is not None:
        sightings.add(True)
