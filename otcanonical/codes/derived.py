"""An output that a formula derives from the inputs and from other outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.expression.terms import Value
from otcanonical.models.array_function import ArrayFunction
from otcanonical.models.calling import Checked, Function, outputs_of
from otcanonical.models.graphs import term_of


@dataclass(frozen=True)
class Derivation:
    #: It takes the inputs, and then the outputs that it `uses`.
    formula: ot.Function
    uses: Sequence[str]
    #: The indices of the inputs that it names.
    reads: Sequence[int]

    def of_runs(self, x: Array, outputs: Mapping[str, Array]) -> Array:
        """For runs of shape (runs, inputs). It is NaN where something that it needs is, or where it has no value."""
        rows = np.column_stack([x, *(outputs[name] for name in self.uses)])
        checked = Checked(self.formula, list(self.formula.getInputDescription()))
        return np.array([checked.attempt(row)[0][0] if np.isfinite(row).all() else np.nan for row in rows])

    def function(self, functions: Mapping[str, Function]) -> Function:
        """As a function of the inputs alone, from those of the other outputs."""
        return Derived(self.formula, [functions[name] for name in self.uses]) if self.uses else self.formula


class Derived(ArrayFunction):
    def __init__(self, formula: Function, parts: Sequence[Function]) -> None:
        super().__init__(parts[0].getInputDimension())
        self._formula, self._parts = formula, parts

    def _evaluate(self, points: Array) -> Array:
        rows = np.hstack([points, *(outputs_of(part, points) for part in self._parts)])
        # A minimum or a comparison would hide that an output has no value.
        return np.where(np.isfinite(rows).all(axis=1), outputs_of(self._formula, rows)[:, 0], np.nan)

    def _term(self, inputs: Sequence[Value]) -> Value:
        return term_of(self._formula, [*inputs, *(term_of(part, inputs) for part in self._parts)])
