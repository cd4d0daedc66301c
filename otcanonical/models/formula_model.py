"""A symbolic function, whose sweeps read its graph.

On a grid, each partial result of a formula is needed only on the atoms of its own inputs, and along a line only those
that depend on one input change. Scattered points, and so every value that a result rests on, still go to the function.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.expression.graph import CONSTANT, INPUT, Graph, Refusal
from otcanonical.models.array_function import ArrayFunction
from otcanonical.models.calling import Checked, Function
from otcanonical.models.graphs import graph_of
from otcanonical.problem.cells import Cells
from otcanonical.problem.model import Budget, Model

#: Each operation costs a few microseconds whatever its size, so fewer values than this are left to the function.
LEAST_VALUES = 500
#: Every partial result is held until the last, so longer formulas than this would take too much memory.
MOST_NODES = 1000
#: The oldest NumPy that we support has no more axes in an array.
MOST_AXES = 32
#: The graph is dropped unless it gives the function's values at this many points, to this share.
CHECKS, AGREEMENT = 32, 1e-9


def search_model(
    function: Function, names: Sequence[str], watcher: Callable[[Array], Array] | None, budget: Budget
) -> Model:
    """The search's view of a function. A `watcher` evaluates points in its place.

    Only a formula's text is read for its graph: tracing would call the user's Python on symbols, unasked.
    """
    checked = watcher or Checked(function, names)
    if isinstance(function, ArrayFunction):
        return function._search_model(checked, budget)
    return Model(checked, budget) if watcher else FormulaModel(function, checked, budget)


class FormulaModel(Model):
    """It counts a call for each value that it gives, however that was computed."""

    def __init__(self, function: ot.Function, checked: Callable[[Array], Array], budget: Budget) -> None:
        super().__init__(checked, budget)
        self._reading = _Reading(function, checked)

    @property
    def graph(self) -> Graph | None:
        return self._reading.graph

    def cells(self, cells: Cells) -> Array:
        if cells.counts.mean() < LEAST_VALUES or cells.leaders.size > MOST_AXES or not self._reading.graph:
            return super().cells(cells)
        self.budget.check(cells.counts.sum())
        shapes = [np.where(np.arange(cells.leaders.size) == axis, -1, 1) for axis in cells.axes]
        grids = ([x.reshape(shape) for x, shape in zip(own, shapes, strict=True)] for own in cells.grids())
        values = np.concatenate([self._reading.values(inputs).ravel() for inputs in grids])
        return values if self._accepts(values) else super().cells(cells)

    def lines(self, points: Array, i: int, column: Array) -> Array:
        if len(points) * len(column) < LEAST_VALUES or not self._reading.graph:
            return super().lines(points, i, column)
        self.budget.check(len(points) * len(column))
        moved = np.broadcast_to(column, (len(column), len(points)))
        values = self._reading.values([*points.T[:i], moved, *points.T[i + 1 :]])
        return values if self._accepts(values) else super().lines(points, i, column)

    def _accepts(self, values: Array) -> bool:
        """What is not finite is left to the function, which names the point."""
        if is_finite := bool(np.isfinite(values).all()):
            self.budget.spend(values.size)
        return is_finite


class _Reading:
    """A function's graph. It is read when first needed, and checked on first use, once for all copies of a model."""

    def __init__(self, function: ot.Function, checked: Callable[[Array], Array]) -> None:
        self._function, self._checked, self._is_checked = function, checked, False

    @cached_property
    def graph(self) -> Graph | None:
        try:
            graph = graph_of(self._function)
        except Refusal:
            return None
        return graph if len(graph.nodes) <= MOST_NODES else None

    def values(self, inputs: Sequence[Array]) -> Array:
        """For inputs that broadcast against each other. They are NaN if the graph has proved wrong."""
        graph, shape = self.graph, np.broadcast_shapes(*(x.shape for x in inputs))
        if not graph:
            return np.full(shape, np.nan)
        nodes = {k: inputs[i] for i, k in graph.places.items()}
        nodes |= {k: np.array(node.number) for k, node in enumerate(graph.nodes) if node.operation == CONSTANT}
        graph.evaluate(nodes, (k for k, node in enumerate(graph.nodes) if node.operation not in (INPUT, CONSTANT)))
        values = np.broadcast_to(nodes[graph.output], shape).astype(float)
        if not self._is_checked:
            self._is_checked, some = True, np.linspace(0, values.size - 1, CHECKS).astype(int)
            true = self._checked(np.column_stack([np.broadcast_to(x, shape).flat[some] for x in inputs]))
            if not np.allclose(values.flat[some], true, rtol=AGREEMENT, atol=AGREEMENT * np.ptp(true)):
                self.graph, values[...] = None, np.nan
        return values
