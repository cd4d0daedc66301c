"""The graph of a user's model, where the model shows what it computes."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from otcanonical.arrays import Array
from otcanonical.expression import terms
from otcanonical.expression.graph import Builder, Graph, Refusal
from otcanonical.expression.parser import parse
from otcanonical.expression.terms import Value
from otcanonical.models.array_function import ArrayFunction
from otcanonical.models.calling import Function

#: The model may differ from its graph by this share of the output's size, as its own operations are rounded too.
AGREEMENT = 1e-12


def graph_of(function: Function) -> Graph:
    """Or a `Refusal`. A NumPy function is called once, on symbols."""
    dimension = function.getInputDimension()
    builder = Builder(dimension)
    return terms.graph_of(builder, term_of(function, terms.inputs_of(builder, dimension)))


def term_of(function: Function, inputs: Sequence[Value]) -> Value:
    if isinstance(function, ArrayFunction):
        return function._term(inputs)
    return _outputs(function.getEvaluation(), inputs)[0]


def require_agreement(graph: Graph, model: Callable[[Array], Array], points: Array) -> None:
    """Refuse a graph that does not give the model's values at these points."""
    values = model(points)
    low, high = graph.enclose_points(points)[graph.output]
    slack = AGREEMENT * (np.abs(values) + np.median(np.abs(values)))
    if (is_off := (values < low - slack) | (values > high + slack)).any():
        k = int(is_off.argmax())
        found = np.broadcast_to(high, values.shape)[k]
        raise Refusal(f"its operations give {found:.15g} at {points[k].tolist()}, where it gives {values[k]:.15g}")


def _outputs(evaluation: Any, inputs: Sequence[Value]) -> list[Value]:
    try:
        own = evaluation.getImplementation() if hasattr(evaluation, "getImplementation") else evaluation
        if reader := _READERS.get(own.getClassName().removesuffix("Evaluation")):
            return reader(own, inputs)
    except AttributeError:
        raise Refusal("it is, or holds, a function that shows no formula, as a PythonFunction does") from None
    raise Refusal(f"it is, or holds, OpenTURNS' {own.getClassName()}, which shows no formula")


def _symbolic(own: Any, inputs: Sequence[Value]) -> list[Value]:
    """There is a formula for each output, or one that assigns them all."""
    variables, formulas = dict(zip(own.getInputVariablesNames(), inputs, strict=True)), list(own.getFormulas())
    names = list(own.getOutputVariablesNames())
    assigns = any(
        re.search(rf"(?<!var )\b{re.escape(name)}\s*:?=(?!=)", formulas[0]) for name in names if name not in variables
    )
    if len(formulas) == 1 and assigns:
        return parse(formulas[0], variables, names)
    return [parse(formula, variables)[0] for formula in formulas]


def _parametric(own: Any, inputs: Sequence[Value]) -> list[Value]:
    values = dict(zip(own.getInputPositions(), inputs, strict=True))
    values |= zip(own.getParametersPositions(), own.getParameter(), strict=True)
    return _outputs(own.getFunction().getEvaluation(), [values[k] for k in sorted(values)])


def _combination(own: Any, inputs: Sequence[Value]) -> list[Value]:
    parts = zip(own.getCoefficients(), own.getFunctionsCollection(), strict=True)
    scaled = [
        [terms.multiply(factor, value) for value in _outputs(part.getEvaluation(), inputs)] for factor, part in parts
    ]
    return [terms.total(*values) for values in zip(*scaled, strict=True)]


_READERS: dict[str, Callable[[Any, Sequence[Value]], list[Value]]] = {
    "Symbolic": _symbolic,
    "Parametric": _parametric,
    "LinearCombination": _combination,
    "Composed": lambda own, inputs: _outputs(own.getLeftEvaluation(), _outputs(own.getRightEvaluation(), inputs)),
    "Memoize": lambda own, inputs: _outputs(own.getEvaluation(), inputs),
}
