"""Building a graph by ordinary arithmetic on terms, and the functions that formulas and NumPy have in common."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, TypeAlias

import numpy as np

from otcanonical.expression.graph import CONSTANT, INPUT, Builder, Graph, Node
from otcanonical.expression.operations import OPERATIONS


@dataclass(frozen=True, eq=False)
class Term:
    """A value that depends on the inputs. One that does not is a plain float, computed as the model computes it."""

    builder: Builder
    place: int


Value: TypeAlias = Term | float


def inputs_of(builder: Builder, dimension: int) -> list[Value]:
    return [Term(builder, builder.add(Node(INPUT, (), i))) for i in range(dimension)]


def graph_of(builder: Builder, output: Value) -> Graph:
    return builder.graph(_place(builder, output))


def apply(operation: str, *operands: Value, exponent: float | None = None) -> Value:
    builder = next((operand.builder for operand in operands if isinstance(operand, Term)), None)
    if builder is None:
        with np.errstate(all="ignore"):
            return float(OPERATIONS[operation].value(*operands, *([] if exponent is None else [exponent])))
    places = tuple(_place(builder, operand) for operand in operands)
    return Term(builder, builder.add(Node(operation, places, exponent or 0.0)))


def _place(builder: Builder, value: Value) -> int:
    return value.place if isinstance(value, Term) else builder.add(Node(CONSTANT, (), float(value)))


add, negate, multiply, maximum = (partial(apply, name) for name in ("add", "negate", "multiply", "maximum"))


def subtract(a: Value, b: Value) -> Value:
    return add(a, negate(b))


def power(base: Value, exponent: Value) -> Value:
    if isinstance(exponent, Term) or not math.isfinite(exponent):
        return apply("raised", base, exponent)
    return apply("power", base, exponent=exponent)


def divide(a: Value, b: Value) -> Value:
    """A constant's reciprocal is kept as an operation, as no float may be equal to it."""
    if isinstance(a, Term):
        return multiply(a, power(Term(a.builder, _place(a.builder, b)), -1.0))
    if isinstance(b, Term):
        return multiply(a, power(b, -1.0))
    with np.errstate(all="ignore"):
        return float(np.divide(a, b))


def minimum(a: Value, b: Value) -> Value:
    """An infinite end, as in clip(x, 0, inf), does nothing."""
    if math.inf in (a, b):
        return b if a == math.inf else a
    return negate(maximum(negate(a), negate(b)))


def greatest(a: Value, b: Value) -> Value:
    return (b if a == -math.inf else a) if -math.inf in (a, b) else maximum(a, b)


def less(a: Value, b: Value) -> Value:
    return apply("is_positive", subtract(b, a))


def at_most(a: Value, b: Value) -> Value:
    return apply("is_nonnegative", subtract(b, a))


def truth(a: Value) -> Value:
    """1 if it is not 0, and else 0."""
    return apply("is_positive", apply("absolute", a))


def untruth(a: Value) -> Value:
    return subtract(1.0, truth(a))


def choice(condition: Value, a: Value, b: Value) -> Value:
    if not isinstance(condition, Term):
        return a if condition else b
    return a if a is b else apply("choice", truth(condition), a, b)


def total(*values: Value) -> Value:
    return reduce(add, values)


def _scaled(a: Value, factor: float) -> Value:
    """By a factor that no float is equal to."""
    if not isinstance(a, Term):
        return a * factor
    return multiply(a, apply("inexact", Term(a.builder, _place(a.builder, factor))))


def _angle(y: Value, x: Value) -> Value:
    """The arctangent of two arguments."""
    slope = apply("arctan", divide(y, x))
    turn = multiply(apply("sign_bit", y), math.pi)
    upright = multiply(apply("sign", y), math.pi / 2)
    found = choice(less(0.0, x), slope, choice(less(x, 0.0), add(slope, turn), upright))
    return apply("inexact", found)


#: By their names in NumPy and SciPy.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(apply, name) for name in OPERATIONS if hasattr(np, name) or name.startswith("erf")},
    "subtract": subtract,
    "negative": negate,
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "divide": divide,
    "floor_divide": lambda a, b: apply("floor", divide(a, b)),
    "remainder": lambda a, b: subtract(a, multiply(b, apply("floor", divide(a, b)))),
    "fmod": lambda a, b: subtract(a, multiply(b, apply("trunc", divide(a, b)))),
    "reciprocal": lambda a: power(a, -1.0),
    "power": power,
    "float_power": power,
    "square": lambda a: power(a, 2.0),
    "sqrt": lambda a: power(a, 0.5),
    "hypot": lambda a, b: power(add(power(a, 2.0), power(b, 2.0)), 0.5),
    "fabs": partial(apply, "absolute"),
    "exp2": lambda a: power(2.0, a),
    "log2": lambda a: _scaled(apply("log", a), 1 / math.log(2)),
    "log10": lambda a: _scaled(apply("log", a), 1 / math.log(10)),
    **dict.fromkeys(("radians", "deg2rad"), lambda a: _scaled(a, math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda a: _scaled(a, 180 / math.pi)),
    "arctan2": _angle,
    "ndtr": lambda a: multiply(0.5, apply("erfc", _scaled(a, -math.sqrt(0.5)))),
    "expit": lambda a: divide(1.0, add(1.0, apply("exp", negate(a)))),
    **dict.fromkeys(("maximum", "fmax"), greatest),
    **dict.fromkeys(("minimum", "fmin"), minimum),
    "clip": lambda a, low, high: minimum(greatest(a, low), high),
    "less": less,
    "less_equal": at_most,
    "greater": lambda a, b: less(b, a),
    "greater_equal": lambda a, b: at_most(b, a),
    "equal": lambda a, b: untruth(subtract(a, b)),
    "not_equal": lambda a, b: truth(subtract(a, b)),
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda a, b: minimum(truth(a), truth(b))),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda a, b: maximum(truth(a), truth(b))),
    **dict.fromkeys(("logical_xor", "bitwise_xor"), lambda a, b: truth(subtract(truth(a), truth(b)))),
    **dict.fromkeys(("logical_not", "invert"), untruth),
    "where": choice,
}
