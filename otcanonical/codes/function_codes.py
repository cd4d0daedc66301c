"""Functions of this process, run point by point like an external code."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from otcanonical.arrays import Array
from otcanonical.codes.fingerprint import Version, fingerprint
from otcanonical.codes.python_source import PythonSource
from otcanonical.codes.returns import Label, labels_of
from otcanonical.codes.store import Attempt, Record
from otcanonical.models.array_function import VectorizedFunction
from otcanonical.models.calling import Checked, Function


class FormulaCode:
    """One formula for each output. Each is given as its text and its function."""

    def __init__(self, formulas: Mapping[str, tuple[str, Function]], inputs: list[str]) -> None:
        keys = {name: fingerprint([text, inputs]) for name, (text, _) in formulas.items()}
        self.models = {name: [Version(key, key)] for name, key in keys.items()}
        #: The first output's stands for the code, so that adding a later one changes no key.
        self.version = next(iter(self.models.values()))[0]
        self._functions = {keys[name]: function for name, (_, function) in formulas.items()}
        self._inputs = inputs

    def __call__(self, point: Array, attempt: Attempt) -> dict[str, Record]:
        return {model: _record(function, self._inputs, point) for model, function in self._functions.items()}


class PythonCode:
    """All that the function returns by name is stored, so that a study can add one of those outputs for nothing."""

    def __init__(self, source: PythonSource) -> None:
        self._source, self.version = source, source.stored_version
        self.models = {name: list(map(self._model, labels_of(name, source.outputs))) for name in source.outputs}

    def __call__(self, point: Array, attempt: Attempt) -> dict[str, Record]:
        source, columns = self._source, dict[Label, Any]()
        source.check()  # A file that cannot be loaded is no failure of this run.

        def call(points: Array) -> Array:
            columns.update(source(points))
            return np.zeros(1)

        failure = self._record(call, point).failure
        records = {label: self._record(lambda _, own=column: own, point) for label, column in columns.items()}
        for name in source.outputs:
            labels = labels_of(name, source.outputs)
            if not records.keys() & labels:
                records[labels[0]] = Record(np.nan, failure or source.lacks(name, columns))
        return {self._model(label).current: record for label, record in records.items()}

    def _model(self, label: Label) -> Version:
        if label is None:
            return self.version
        key = f"{self.version.current} {label!r}"
        return Version(key, key)

    def _record(self, function: Callable[..., Any], point: Array) -> Record:
        return _record(VectorizedFunction(len(point), function), self._source.inputs, point)


def _record(function: Function, inputs: Sequence[str], point: Array) -> Record:
    [value], failure = Checked(function, inputs).attempt(point)
    return Record(float(value), failure)
