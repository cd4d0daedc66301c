"""Noticing a surrogate inside another function, whose error a result cannot allow for."""

import re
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
_ONE = re.compile(r"formulas=\[1(\.0)?\]|class=ConstantEvaluation [^\[]*values=\[1\]")
_sightings: ContextVar[set[bool] | None] = ContextVar("sightings", default=None)


@contextmanager
def watching(function: object) -> Iterator[set[bool]]:
    """A set that is not empty if the function shows a surrogate, or once it has called one in this thread."""
    text = repr(function)
    sightings = {True for mark in _MARKS if mark in text}
    # A regression is a sum over a basis that holds the constant 1.
    if "LinearCombinationEvaluation" in text and _ONE.search(text):
        sightings.add(True)
    token = _sightings.set(sightings)
    try:
        yield sightings
    finally:
        _sightings.reset(token)


def announce() -> None:
    """Called by a surrogate that is evaluated."""
    if (sightings := _sightings.get()) is not None:
        sightings.add(True)
