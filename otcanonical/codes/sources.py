"""Models given as text: a formula, or a function in a Python file."""

import inspect
import re
import runpy
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes.names import places, require_same_order
from otcanonical.codes.fingerprint import fingerprint
from otcanonical.codes.store import Record
from otcanonical.models.calling import attempt
from otcanonical.search.model import ModelError

OPENTURNS_FUNCTIONS = ot.Function, ot.FunctionImplementation, ot.OpenTURNSPythonFunction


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
    inputs: tuple[str, ...]

    def __call__(self, points: Array) -> Any:
        function = self.load()
        if isinstance(function, OPENTURNS_FUNCTIONS):
            return np.array(ot.Function(function)(np.ascontiguousarray(points[:, self._order()])))
        spread = _spread(function, self.inputs)
        call = partial(_call_spread, function, spread) if spread else function
        if self.vectorized:
            return call(points.T if spread else points)
        return [call(point) for point in points]

    @property
    def stored_version(self) -> str:
        """The model's key in a run store. A store may hold runs bound by position, which are not this model's."""
        order = self._order()
        return self.version if order == sorted(order) else fingerprint([self.version, order])

    def _order(self) -> list[int]:
        """For each argument of the function, the input that it takes."""
        function = self.load()
        if isinstance(function, OPENTURNS_FUNCTIONS):
            return _bind(list(function.getInputDescription()), self.inputs)
        return [i for _, i in _spread(function, self.inputs)]

    def check(self) -> None:
        """Load the function, and refuse arguments that cannot be matched with the inputs."""
        self._order()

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


def _bind(arguments: list[str], inputs: Sequence[str]) -> list[int]:
    """For each argument, its input: by name if all are named after one, and otherwise by position."""
    found = places(arguments, inputs)
    if len(arguments) == len(inputs) and None not in found:
        return [place for place in found if place is not None]
    require_same_order("the function", arguments, "the study", inputs)
    return list(range(len(inputs)))


def _spread(function: Callable[..., Any], inputs: Sequence[str]) -> list[tuple[str | None, int]]:
    """Each argument's keyword, if it needs one, and its input. Empty if the function takes one array of all."""
    try:
        parameters = list(inspect.signature(getattr(function, "pyfunc", function)).parameters.values())
    except ValueError:
        return []
    parameters = [one for one in parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
    found = places([one.name for one in parameters], inputs)
    named = [one for one, place in zip(parameters, found, strict=True) if place is not None]
    taken = named if len(named) == len(inputs) else [one for one in parameters if one.default is one.empty]
    if len(taken) != len(inputs) or len(inputs) == 1:
        return []
    # After a parameter that keeps its default, the next can only be reached by name.
    keywords = [
        one.name if one is not parameters[k] or one.kind == one.KEYWORD_ONLY else None for k, one in enumerate(taken)
    ]
    return list(zip(keywords, _bind([one.name for one in taken], inputs), strict=True))


def _call_spread(function: Callable[..., Any], spread: list[tuple[str | None, int]], values: Array) -> Any:
    ordered = [values[i] for keyword, i in spread if not keyword]
    return function(*ordered, **{keyword: values[i] for keyword, i in spread if keyword})


@dataclass(frozen=True)
class FunctionCode:
    """A function of this process, run point by point like an external code."""

    checked: Callable[[Array], Array]

    def __call__(self, point: Array, discard: bool) -> Record:
        return Record(*attempt(self.checked, point))
