"""A model given as a function in a Python file."""

import inspect
import runpy
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes.names import places, require_same_order
from otcanonical.codes.fingerprint import Surroundings, Version, fingerprint, model_files
from otcanonical.codes.own_modules import OwnModules
from otcanonical.codes.returns import Label, labels_of, of_openturns, of_point, of_points, stacked
from otcanonical.problem.model import ModelError

OPENTURNS_FUNCTIONS = ot.Function, ot.FunctionImplementation, ot.OpenTURNSPythonFunction


@dataclass(frozen=True)
class PythonSource:
    """A function in a file, as a callable on rows of points. Each process loads the file when first called."""

    path: Path
    name: str
    vectorized: bool
    inputs: tuple[str, ...]
    #: Those that the study takes from it.
    outputs: tuple[str, ...]
    depends: tuple[Path, ...]
    version: Version
    #: The digest of the Python files alone, by which a worker that loads them late notices an edit.
    sources: str
    #: Differs for each reading of a study, so that each loads the files afresh.
    reading: str

    @staticmethod
    def of(
        path: Path,
        name: str,
        vectorized: bool,
        inputs: list[str],
        outputs: list[str],
        depends: list[Path],
        surroundings: Surroundings,
    ) -> "PythonSource":
        version = surroundings.version([name, inputs, vectorized], [path, *depends])
        identity = version, _sources_digest(path), uuid.uuid4().hex
        return PythonSource(path, name, vectorized, tuple(inputs), tuple(outputs), tuple(depends), *identity)

    def __call__(self, points: Array) -> dict[Label, Any]:
        """The values of each output that it returns."""
        function, modules = _load(self)
        with modules.in_place():
            if isinstance(function, OPENTURNS_FUNCTIONS):
                values = np.array(ot.Function(function)(np.ascontiguousarray(points[:, self._order()])))
                return of_openturns(values, list(function.getOutputDescription()), self.outputs)
            spread = _spread(function, self.inputs)
            call = partial(_call_spread, function, spread) if spread else function
            if self.vectorized:
                return of_points(call(points.T if spread else points), self.outputs)
            return stacked([of_point(call(point), self.outputs) for point in points])

    def column(self, output: str, points: Array) -> Any:
        """The values of one output."""
        columns = self(points)
        for label in labels_of(output, self.outputs):
            if label in columns:
                return columns[label]
        raise ValueError(self.lacks(output, columns))

    def lacks(self, output: str, columns: dict[Label, Any]) -> str:
        return f"{self.name} gave no output named {output!r}; it gave {', '.join(map(str, columns))}"

    @property
    def stored_version(self) -> Version:
        """The model's key in a run store. A store may hold runs bound by position, which are not this model's."""
        order = self._order()
        current, former = (one if order == sorted(order) else fingerprint([one, order]) for one in self.version)
        # A script may reach modules by a path or a name that it computes.
        counted = {path.resolve() for path in model_files([self.path, *self.depends])}
        unlisted = [path for path in _load(self)[1].files if path not in counted]
        return Version(fingerprint(current, unlisted) if unlisted else current, former)

    def _order(self) -> list[int]:
        """For each argument of the function, the input that it takes."""
        function = _load(self)[0]
        if isinstance(function, OPENTURNS_FUNCTIONS):
            return _bind(list(function.getInputDescription()), self.inputs)
        return [i for _, i in _spread(function, self.inputs)]

    def check(self) -> None:
        """Load the function, and refuse arguments that cannot be matched with the inputs."""
        self._order()


def _sources_digest(path: Path) -> str:
    return fingerprint([], [file for file in model_files([path]) if file.suffix == ".py" or file == path])


@lru_cache(maxsize=8)
def _load(source: PythonSource) -> tuple[Callable[..., Any], OwnModules]:
    path = source.path
    if _sources_digest(path) != source.sources:
        raise ModelError(f"{path.name} or a module beside it was edited while the study ran; run the study again")
    modules = OwnModules(path, source.depends)
    try:
        with modules.in_place():
            function = runpy.run_path(str(path)).get(source.name)
    except (Exception, SystemExit) as error:
        raise ModelError(f"{path.name} could not be loaded: {type(error).__name__}: {error}") from error
    if not callable(function):
        raise ValueError(f"{path.name} defines no function named {source.name!r}")
    return function, modules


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
