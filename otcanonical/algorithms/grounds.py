"""What a bound knows of the model: its graph, or else what the user declares."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.names import entry_names, require_same_order
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.expression.claims import input_slopes, prove
from otcanonical.expression.graph import Graph, Refusal
from otcanonical.expression.intervals import Interval
from otcanonical.proof.axis import Axis, whole_box
from otcanonical.proof.declaration import Declaration, Tested
from otcanonical.proof.formula import Formula


class Unprovable(ValueError):
    """What is known of the model allows no bound."""

    def __init__(self, obstacle: Diagnostic) -> None:
        super().__init__(obstacle)
        self.obstacle = obstacle


@dataclass(frozen=True)
class Grounds:
    """A formula and a full declaration each give a bound, and neither is always the lower."""

    formula: Formula | None
    #: The part of the declaration that the bound takes on trust, in words.
    assumed: str
    #: Whether something is declared of every input that varies.
    is_declared: bool
    #: With a formula, the inputs' first cells.
    axes: Sequence[Axis] = ()


def declare(inputs: Inputs, monotonicity: Any, lipschitz: Any) -> Declaration:
    names = inputs.names
    for what, values in (("monotonicity", monotonicity), ("lipschitz", lipschitz)):
        require_same_order(what, entry_names(values), "the admissible set", names)
    directions = _per_input(0 if monotonicity is None else monotonicity, 0.0, len(names), "monotonicity")
    slopes = _per_input(np.inf if lipschitz is None else lipschitz, np.inf, len(names), "lipschitz")
    for name, direction, slope in zip(names, directions, slopes, strict=True):
        if direction not in (-1, 0, 1):
            raise ValueError(f"the monotonicity of input {name} must be +1, -1 or 0, not {direction}")
        if not slope >= 0:
            raise ValueError(f"the Lipschitz constant of input {name} must be at least 0, or None; got {slope}")
    return Declaration(directions, slopes, names, [one.values for one in inputs])


def undeclared(declaration: Declaration, inputs: Inputs) -> list[str]:
    parts = zip(inputs, declaration.directions, declaration.slopes, strict=True)
    return [one.name for one, way, slope in parts if not (way or np.isfinite(slope) or one.set.is_constant)]


def require_declared(declaration: Declaration, inputs: Inputs, refusal: Refusal) -> None:
    """A model that has no graph needs a declaration for each input that varies."""
    if names := undeclared(declaration, inputs):
        raise Unprovable(catalogue.NO_GRAPH(cause=str(refusal), names=names))


def on_declaration(declaration: Declaration) -> Grounds:
    return Grounds(None, _described(declaration.names, declaration.directions, declaration.slopes), True)


def on_graph(
    graph: Graph, declaration: Declaration, tested: Tested, axes: Sequence[Axis], is_declared: bool
) -> Grounds:
    """Find in which inputs the graph is monotone. A declaration that it refutes raises a `Contradiction`."""
    box = whole_box(axes)
    core = np.array([axis.core for axis in axes]).T

    def refute(first: Array, second: Array) -> None:
        """Only the model's own values count against a declaration. It is called where the graph points to a fault."""
        pairs = [declaration.nearest(points) for points in (first, second)]
        values = [np.broadcast_to(graph.enclose_points(x)[graph.output].high, len(x)) for x in pairs]
        suspects = np.flatnonzero(declaration.contradicted(pairs[0], values[0], pairs[1], values[1], tested.noise))[:1]
        if suspects.size:
            a, b = (points[suspects] for points in pairs)
            declaration.test(a, tested.function(a), b, tested.function(b), tested.noise)

    graph.require_no_hidden_nan(graph.enclose([Interval(*ends) for ends in box.T]))
    is_confirmed = prove(graph, box, core, _claims(declaration.directions, declaration.slopes), refute)
    no_slopes, is_stated = np.full(graph.dimension, np.inf), declaration.directions != 0
    tried = np.where(is_stated, declaration.directions, _likely_directions(graph, axes, box))
    is_monotone = prove(graph, box, core, _claims(tried, no_slopes)) | (is_confirmed & is_stated)

    # A stated direction is used whether or not it is proved. A stated slope only serves a full declaration.
    trusted_directions = np.where(is_monotone, 0.0, declaration.directions)
    trusted_slopes = np.where(is_confirmed, np.inf, declaration.slopes) if is_declared else no_slopes
    formula = Formula(graph, np.where(is_monotone, tried, declaration.directions))
    return Grounds(formula, _described(declaration.names, trusted_directions, trusted_slopes), is_declared, axes)


def _likely_directions(graph: Graph, axes: Sequence[Axis], box: Array) -> Array:
    """From the slopes at some points. Where all are 0, as for a step, that over the whole box says which way to try."""
    points = Formula.sample(axes, 64)
    slopes, whole = input_slopes(graph, points, points), input_slopes(graph, box[:1], box[1:])
    rises, falls = (slopes.low >= 0).all(axis=0), (slopes.high <= 0).all(axis=0)
    return np.where(rises & falls, np.where(whole.high[0] <= 0, -1.0, 1.0), 1.0 * rises - falls)


def _claims(directions: Array, slopes: Array) -> Interval:
    return Interval(np.where(directions > 0, 0.0, -slopes), np.where(directions < 0, 0.0, slopes))


def _described(names: Sequence[str], directions: Array, slopes: Array) -> str:
    texts = []
    for name, direction, slope in zip(names, directions, slopes, strict=True):
        words = {1: ["increasing"], -1: ["decreasing"], 0: []}[int(direction)]
        if np.isfinite(slope):
            words.append(f"slope at most {slope:g}")
        if words:
            texts.append(f"{name}: {', '.join(words)}")
    return "; ".join(texts)


def _per_input(values: Any, absent: float, size: int, what: str) -> Array:
    listed = list(values) if hasattr(values, "__len__") else [values] * size
    array = checks.float_array([absent if value is None else value for value in listed], what)
    if array.shape != (size,):
        raise ValueError(f"{what} must have one entry for each of the {size} inputs, not {len(listed)}")
    return array
