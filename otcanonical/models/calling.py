"""Accepting a user's model, and calling it so that no failure passes unseen."""

import copy
import signal
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes.arguments import AnyFunction
from otcanonical.classes.names import require_same_order
from otcanonical.models.array_function import ArrayFunction, unwrap
from otcanonical.problem.model import ModelError

Function: TypeAlias = ArrayFunction | ot.Function


def accept_model(model: AnyFunction, dimension: int) -> Function:
    """A function of one output, in the form that is fastest to call, once its dimensions are checked."""
    function = accept_function(model, dimension)
    if function.getOutputDimension() != 1:
        raise ValueError(
            f"the model has {function.getOutputDimension()} outputs but must have one; choose it with "
            "model.getMarginal(i)"
        )
    return function


def accept_function(model: AnyFunction, dimension: int) -> Function:
    """The same, with any number of outputs."""
    if not (isinstance(model, ArrayFunction) and model._is_direct):
        if not isinstance(model, (ot.Function, ot.FunctionImplementation, ot.OpenTURNSPythonFunction)):
            raise ValueError(
                f"the model must be an OpenTURNS function, not {type(model).__name__}; wrap a NumPy callable "
                "in VectorizedFunction, or one that takes a single point in ot.PythonFunction"
            )
        model = model if isinstance(model, ot.Function) else ot.Function(model)
        model = _named_as(unwrap(model), model) or model
    if model.getInputDimension() != dimension:
        raise ValueError(
            f"the model has input dimension {model.getInputDimension()} but the admissible set has dimension "
            f"{dimension}; give one class for each input of the model"
        )
    return model


def _named_as(inner: ArrayFunction | None, outer: ot.Function) -> ArrayFunction | None:
    """A wrapped function under the names that its wrapper may have been given since."""
    if inner is not None:
        names, own = list(outer.getInputDescription()), list(inner.getInputDescription())
        require_same_order("the ot.Function", names, "the function that it wraps", own)
        inner = copy.copy(inner)
        inner.setInputDescription(names)
    return inner


def outputs_of(function: Function, points: Array) -> Array:
    """Of shape (points, outputs), whatever they are."""
    if isinstance(function, ArrayFunction):
        return function._evaluate(points)[:, None]
    return np.array(function(ot.Sample(np.ascontiguousarray(points))))


class Checked:
    """Calls a function on rows of points, and names the point at which it fails."""

    def __init__(self, function: Function, names: Sequence[str]) -> None:
        self._function, self._names = function, names

    def __call__(self, points: Array) -> Array:
        values = self._outputs(points)[:, 0]
        if not np.isfinite(values).all():
            row = int(np.isfinite(values).argmin())
            raise ModelError(self._not_finite(values[row], points[row]))
        return values

    def attempt(self, point: Array) -> tuple[Array, str]:
        """Every output at one point, with NaN for those that the function fails to give; and why it does."""
        try:
            values = self._outputs(point[None])[0]
        except ModelError as error:
            return np.full(self._function.getOutputDimension(), np.nan), str(error)
        is_finite = np.isfinite(values)
        failure = "" if is_finite.all() else self._not_finite(values[is_finite.argmin()], point)
        return np.where(is_finite, values, np.nan), failure

    def _not_finite(self, value: float, point: Array) -> str:
        return (
            f"the model returned {'NaN' if np.isnan(value) else value} at {self._describe(point)}; "
            "it must be finite everywhere within the bounds, so mend it or narrow them"
        )

    def _outputs(self, points: Array) -> Array:
        try:
            return outputs_of(self._function, points)
        except Exception as error:
            # OpenTURNS 1.27 turns a Ctrl-C inside a Python function into a RuntimeError.
            if isinstance(error, RuntimeError) and any(
                word in str(error) for word in ("KeyboardInterrupt", "Interruption")
            ):
                raise KeyboardInterrupt from None
            point, cause = self._culprit(points, error)
            where = (
                self._describe(point) if point is not None else f"one of {len(points)} points, but not when repeated"
            )
            raise ModelError(f"the model failed at {where}: {type(cause).__name__}: {cause}") from cause

    def _culprit(self, points: Array, error: Exception) -> tuple[Array | None, Exception]:
        """One failing point, by halving: a function raises for a whole sample without saying where."""
        while len(points) > 1:
            for half in np.array_split(points, 2):
                try:
                    outputs_of(self._function, half)
                except Exception as again:
                    points, error = half, again
                    break
            else:
                return None, error
        return points[0], error

    def _describe(self, point: Array) -> str:
        return (
            "the point ("
            + ", ".join(f"{name} = {float(x)!r}" for name, x in zip(self._names, point, strict=True))
            + ")"
        )


def heed_ctrl_c() -> None:
    """Call before a long wait. Each OpenTURNS call leaves Ctrl-C unable to end one."""
    if hasattr(signal, "siginterrupt"):
        signal.siginterrupt(signal.SIGINT, True)
