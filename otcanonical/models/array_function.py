"""OpenTURNS functions that the search can call on NumPy arrays."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.names import column_names, entry_names, require_same_order
from otcanonical.expression.graph import Refusal
from otcanonical.expression.terms import Value
from otcanonical.expression.tracing import trace
from otcanonical.models.portable import Portable
from otcanonical.problem.model import Budget, Model

_answers: ContextVar[list["ArrayFunction"] | None] = ContextVar("answers", default=None)
_class_names: set[str] = set()


class ArrayFunction(ot.OpenTURNSPythonFunction):
    """A function with one output, defined by `_evaluate` on an (n, d) array."""

    _is_direct = True

    def __init_subclass__(cls) -> None:
        # A subclass that changes what a call returns must be called as OpenTURNS calls it.
        cls._is_direct = all(getattr(cls, name) is getattr(ArrayFunction, name) for name in ("_exec", "_exec_sample"))
        if cls._is_direct:
            _class_names.add(cls.__name__)

    def __init__(self, dimension: int) -> None:
        super().__init__(dimension, 1)

    def _evaluate(self, points: Array) -> Array:
        raise NotImplementedError

    def _term(self, inputs: Sequence[Value]) -> Value:
        """The output as a term of an expression graph, or a `Refusal`."""
        raise Refusal(f"it is a {type(self).__name__}")

    def _search_model(self, checked: Callable[[Array], Array], budget: Budget) -> Model:
        """The search's view of this function, given `_evaluate` with its failures reported."""
        return Model(checked, budget)

    def __call__(self, points: Any) -> Any:
        """Evaluate the function.

        Parameters
        ----------
        points : sequence of float, ot.Sample, array or data frame
            One point, or one row for each point. A pandas object whose names stand in another order than the inputs' is
            refused.

        Returns
        -------
        ot.Point or ot.Sample
            The value at the point, or one column of values.
        """
        self._require_order(points)
        return super().__call__(np.asarray(points) if hasattr(points, "keys") else points)

    def _require_order(self, points: Any) -> None:
        """Refuse a table, or a point, whose names stand in another order than the inputs'."""
        names = column_names(points) if hasattr(points, "columns") else entry_names(points)
        require_same_order("the function", list(self.getInputDescription()), "the data", names)

    def _exec(self, point: Any) -> ot.Point:
        answers = _answers.get()
        if answers is not None:
            answers.append(self)
            return ot.Point(1)
        return self._exec_sample([point])[0]

    def _exec_sample(self, sample: ot.Sample) -> ot.Sample:
        if not len(sample):
            return ot.Sample(0, 1)
        values = self._evaluate(self._rows(checks.float_array(sample, "the points")))
        return ot.Sample(np.ascontiguousarray(values)[:, None])

    def _rows(self, points: Array) -> Array:
        if points.shape[1:] != (self.getInputDimension(),):
            raise ValueError(f"a point must have dimension {self.getInputDimension()}, not shape {points.shape[1:]}")
        return points


def unwrap(function: ot.Function) -> "ArrayFunction | None":
    """The ArrayFunction that an `ot.Function` directly wraps, if any.

    OpenTURNS gives no access to the Python object, only its class name. So we call it, with a flag
    that makes it hand itself over in place of evaluating.
    """
    evaluation = function.getEvaluation()
    if evaluation.getName() not in _class_names or not repr(evaluation).startswith("class=PythonEvaluation "):
        return None
    answers: list[ArrayFunction] = []
    token = _answers.set(answers)
    try:
        function([0.0] * function.getInputDimension())
    finally:
        _answers.reset(token)
    return answers[0] if answers and answers[0]._is_direct else None


class VectorizedFunction(ArrayFunction):
    """A model written with NumPy, which the search calls on whole arrays of points.

    Parameters
    ----------
    inputDimension : int
        The number of inputs, at least 1.
    func : callable
        Takes an array of shape (n, inputDimension), in any memory order, and returns n real values.

    Examples
    --------
    >>> import otcanonical as otc
    >>> model = otc.VectorizedFunction(2, lambda x: x[:, 0] * x[:, 1])
    >>> print(model([3.0, 4.0]))
    [12]
    """

    def __init__(self, inputDimension: int, func: Callable[[Array], Any]) -> None:
        super().__init__(checks.whole_number(inputDimension, "the input dimension", 1))
        self._func = Portable(func, "func")

    def _evaluate(self, points: Array) -> Array:
        values = np.asarray(self._func(points.copy(order="K")))  # A copy, as func may write into it.
        if values.shape not in ((len(points),), (len(points), 1)) or values.dtype.kind == "c":
            raise ValueError(
                f"func must return one real value for each row: for an array of shape {points.shape} it gave "
                f"{values.dtype} of shape {values.shape}. For several outputs, return the one of interest"
            )
        return values.astype(float, copy=False).ravel()

    def _term(self, inputs: Sequence[Value]) -> Value:
        return trace(self._func, inputs)
