"""Models given as text: a formula, or a function in a Python file."""

import inspect
import re
import runpy
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.models.calling import ModelError, attempt
from otcanonical.models.store import Record


def formula_function(formula: str, names: Sequence[str], probe: Sequence[float]) -> ot.Function:
    """The formula as a function, tried at one point. Names that OpenTURNS cannot parse get stand-ins."""
    symbols = {
        name: name if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) else f"input_{i}_" for i, name in enumerate(names)
    }
    pattern = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    text = re.sub(rf"(?<![\w.])({pattern})(?!\w)", lambda match: symbols[match[0]], formula)
    try:
        function = ot.SymbolicFunction(list(symbols.values()), [text])
        function(list(probe))
    except (TypeError, RuntimeError) as error:
        if "NotDefinedException" not in str(error):
            hint = "; a power is written ^" if "**" in formula else ""
            raise ValueError(f"the formula cannot be read with the inputs {', '.join(names)}{hint}: {error}") from None
    return function


@dataclass(frozen=True)
class PythonSource:
    """A function in a file, as a callable on rows of points. Each process loads the file when first called."""

    path: Path
    name: str
    vectorized: bool
    #: The fingerprint of the files, so that a process that outlives an edit loads them again.
    version: str

    def __call__(self, points: Array) -> Any:
        function = self.load()
        if isinstance(function, (ot.Function, ot.OpenTURNSPythonFunction)):
            return np.array(ot.Function(function)(np.ascontiguousarray(points)))
        spread = points.shape[1] > 1 and _required_arguments(function) == points.shape[1]
        if self.vectorized:
            return function(*points.T) if spread else function(points)
        return [function(*point) if spread else function(point) for point in points]

    def load(self) -> Callable[..., Any]:
        function = _module(self.path, self.version).get(self.name)
        if not callable(function):
            raise ValueError(f"{self.path.name} defines no function named {self.name!r}")
        return function


@cache
def _module(path: Path, version: str) -> dict[str, Any]:
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        return runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise ModelError(f"{path.name} could not be loaded: {type(error).__name__}: {error}") from error


def _required_arguments(function: Callable[..., Any]) -> int:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return 1
    return sum(one.default is one.empty and one.kind < one.VAR_POSITIONAL for one in parameters)


@dataclass(frozen=True)
class FunctionCode:
    """A function of this process, run point by point like an external code."""

    checked: Callable[[Array], Array]

    def __call__(self, point: Array, discard: bool) -> Record:
        return Record(*attempt(self.checked, point))
