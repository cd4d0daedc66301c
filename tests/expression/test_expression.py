"""A graph computes what its model does, and its intervals hold the exact values."""

import math

import mpmath
import numpy as np
import openturns as ot
import pytest
import scipy.special
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import otcanonical as otc
from otcanonical.expression.arranging import Arranger
from otcanonical.expression.graph import Refusal
from otcanonical.expression.intervals import Interval
from otcanonical.expression.operations import OPERATIONS
from otcanonical.expression.parser import Mistake
from otcanonical.models.graphs import graph_of, require_agreement
from tests.studies import Q95, run, write_study

mpmath.mp.prec = 2200
POINTS = np.random.default_rng(0).uniform([0.2, -2, 1], [3, 2, 4], (12, 3))
UNARY = "sin cos tan atan tanh sinh cosh asinh exp abs cbrt erf ncdf floor ceil round rint trunc sign not sqrt ln"


def formulas():
    def larger(part):
        operators = st.sampled_from(["+", "-", "*", "/", "+", "-", "*", "^"])
        comparisons = st.sampled_from([" < ", " <= ", " > ", " >= ", " != ", " and ", " or "])
        return st.one_of(
            st.tuples(part, operators, part).map("".join),
            st.tuples(part, operators, part).map(lambda own: "({}{}{})".format(*own)),
            st.tuples(part, comparisons, part).map(lambda own: "({}{}{})".format(*own)),
            st.tuples(st.sampled_from([*UNARY.split(), "-"]), part).map(lambda own: "{}({})".format(*own)),
            st.tuples(st.sampled_from(["min", "max", "avg", "hypot", "atan2"]), part, part).map(
                lambda own: "{}({}, {})".format(*own)
            ),
            st.tuples(st.sampled_from(["if({}, {}, {})", "({} ? {} : {})", "clamp({}, {}, {})"]), part, part, part).map(
                lambda own: own[0].format(*own[1:])
            ),
        )

    return st.recursive(
        st.sampled_from(["x", "y", "z", "x", "y", "z", "2", "0.5", "3.", "1e-1", "pi_", "-x"]), larger, max_leaves=10
    )


def symbolic(text):
    return ot.SymbolicFunction(["x", "y", "z"], [text])


def at(graph, points):
    return graph.enclose(list(map(Interval.at, points.T)))[graph.output]


def assert_holds(interval, values):
    slack = 1e-9 * (1 + np.abs(values))
    assert ((interval.low - slack <= values) & (values <= interval.high + slack)).all()


@settings(max_examples=400)
@given(formulas(), st.permutations(range(3)))
def test_a_formula_and_each_arrangement_of_it_agree_with_openturns(text, order):
    try:
        values = np.ravel(symbolic(text)(POINTS))
        graph = graph_of(symbolic(text))
    except (TypeError, RuntimeError, Refusal):
        assume(False)
    whole = graph.enclose([Interval(x.min(), x.max()) for x in POINTS.T])
    assert_holds(whole[graph.output], values)
    for own in (graph, Arranger(graph, whole).arranged(order)):
        assert_holds(at(own, POINTS), values)


@pytest.mark.parametrize(
    "text",
    [
        "-x^2 + 2^-y^2 - z^x^0.5 + x/y/z",
        "var a := x * y; a += z; a *= 2; a - 1 # a comment",
        "if (y > 0) {x := 2 * x} else if (y > -1) {x := 7;} else {x := z}; x",
        "if (y > 0) 2; else z;",
        "[x + 1] * {z % 2} /* a comment */ + logn(z, 2) + (x = 3) + inrange(0, y, 1) + sum(x, y, z)",
        "(x * z)^0.5 * (x * y)^2 / (2 * z)^0.6 + x * (y + z) + 4 * (x - y) - max(x, max(y, z), -min(x, y))",
    ],
)
def test_statements_and_precedence_are_those_of_openturns(text):
    graph = graph_of(symbolic(text))
    arranged = Arranger(graph, graph.enclose([Interval(x.min(), x.max()) for x in POINTS.T])).arranged([0, 1, 2])
    for end in (*at(graph, POINTS), *at(arranged, POINTS)):
        assert end == pytest.approx(np.ravel(symbolic(text)(POINTS)), rel=1e-10)


def in_place(x):
    total = np.zeros(len(x))
    for column in x.T:
        total += np.square(column)
    x[:, 0] *= 2
    return total + x.astype(float).mean(axis=1)


@pytest.mark.parametrize(
    "model",
    [
        ot.ParametricFunction(ot.SymbolicFunction(list("xayz"), ["x * a + y / z"]), [1], [2.5]),
        ot.SymbolicFunction(list("xyz"), ["v"], "var t := x * y; v := t + z"),
        ot.ComposedFunction(
            ot.SymbolicFunction(["a", "b"], ["a / b"]), ot.SymbolicFunction(list("xyz"), ["x + y", "z"])
        ),
        symbolic("x") - symbolic("y * z"),
        *(
            otc.VectorizedFunction(3, function)
            for function in (
                in_place,
                lambda x: ((x[:, 0] > 1) + (x[:, 1] > 0)) + (x > 1).sum(axis=1) + (x[:, 0] > 1).astype(float),
                lambda x: x @ np.array([1.0, -2, 3]) + np.prod(x, axis=1) + np.einsum("nk,k->n", x, [1, 2, 3]),
                lambda x: np.where((x[:, 1] > 0) & ~(x[:, 0] > 2), np.clip(x[:, 2], 2, None), x.max(axis=1)),
                lambda x: np.logaddexp(*x.T[:2]) + scipy.special.erf(x[:, 2]) + np.linalg.norm(x, axis=1),
                lambda x: (
                    np.exp(np.asarray(x)[:, :1]) + np.column_stack([x[:, 0], abs(x[:, 1])]).sum(axis=1, keepdims=True)
                ),
                lambda x: [a * b - c**2 for a, b, c in x],
            )
        ),
    ],
)
def test_models_that_show_their_operations_are_read(model):
    for end in at(graph_of(model), POINTS):
        assert end == pytest.approx(np.ravel(model(POINTS)), rel=1e-10)


def through_an_alias(x):
    total = np.zeros(len(x))
    np.add(total, x[:, 0] > 99, out=total)
    return total


def forgiving(x):
    try:
        return [math.sin(x[0, 0])]
    except Exception:
        return x[:, 0]


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (symbolic("var t := 1; (x > 0) & ((t := 5) > 0); t"), "assigns within an operand"),
        (ot.SymbolicFunction(list("xyz"), ["v"], "if (x > 9) {v := 1;}"), "has not set"),
        (otc.VectorizedFunction(3, lambda x: np.nan_to_num(x[:, 0])), "calls nan_to_num"),
        (otc.VectorizedFunction(3, lambda x: np.max(x, axis=1, initial=-9.0)), "initial"),
        (otc.VectorizedFunction(3, through_an_alias), "not finite"),
        (symbolic("gamma(x)"), "calls gamma"),
        (symbolic("var s := 0; for (var i := 0; i < 3; i += 1) {s += x}; s"), "has 'for'"),
        (symbolic("(" * 101 + "x" + ")" * 101), "100 levels of nesting"),
        (symbolic("x" + " " * 100_000), "100,000 characters"),
        (ot.PythonFunction(3, 1, lambda x: [x[0]]), "shows no formula"),
        (otc.VectorizedFunction(3, lambda x: [a if a > 1 else b for a, b, _ in x]), "branches on a value"),
        (otc.VectorizedFunction(3, lambda x: scipy.special.j0(x[:, 0])), "calls j0"),
        (otc.VectorizedFunction(3, forgiving), "turns a value into a float"),
        (otc.VectorizedFunction(3, lambda x: x[:, 0] - x[:, 0].mean()), "its operations give"),
    ],
)
def test_what_a_graph_cannot_hold_is_refused_by_name(model, cause):
    with pytest.raises(Refusal, match=cause):
        require_agreement(graph_of(model), lambda x: np.ravel(model(x)), POINTS)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("x = 1000 * x; x", "write := to assign"),
        ("if (x > 1) {x = 2}; x", "write := to assign"),
        ("x * (5 < x < 6)", r"write \(a < x and x < b\)"),
        ("gamma(x) * (5 <= x <= 6)", "compares the 0 or 1"),
    ],
)
def test_a_formula_that_cannot_be_meant_is_an_error(text, advice, tmp_path, capsys):
    with pytest.raises(Mistake, match=advice):
        graph_of(symbolic(text))
    run(write_study(tmp_path, f'formula = "{text}"', Q95, '[[inputs]]\nname = "x"\nbounds = [1, 9]'), status=2)
    assert advice.replace("\\", "") in capsys.readouterr().err


EXACT = {
    "add": lambda a, b: a + b,
    "multiply": lambda a, b: a * b,
    "raised": lambda a, b: a**b if abs(b) < 1e3 else None,
    "maximum": max,
    "logaddexp": lambda a, b: max(a, b) + mpmath.log1p(mpmath.exp(max(-abs(a - b), -2000))),
    "absolute": abs,
    "cbrt": lambda a: mpmath.sign(a) * mpmath.cbrt(abs(a)),
    **{name: getattr(mpmath, name) for name in ["sin", "cos", "tan", "log", "log1p", "floor", "ceil"]},
    **{
        name: lambda a, name=name: getattr(mpmath, name)(a) if abs(a) < 1e3 else None
        for name in ["exp", "expm1", "sinh", "cosh", "tanh", "erf", "erfc"]
    },
    **{f"arc{name}": getattr(mpmath, f"a{name}") for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh"]},
}
#: Poles, branches, the ends of domains and of the floats, and their neighbours.
SPECIAL = [
    0.0,
    1.0,
    2.0,
    0.5,
    math.pi / 2,
    math.pi,
    1.5 * math.pi,
    1e-320,
    1e-170,
    26.0,
    709.0,
    746.0,
    1e15,
    1e170,
    1.7e308,
]
NUMBERS = st.floats(-5, 5) | st.builds(
    lambda x, sign, way: sign * (math.nextafter(x, way) if way else x),
    st.sampled_from(SPECIAL),
    st.sampled_from([1, -1]),
    st.sampled_from([0, -math.inf, math.inf]),
)


def exactly(function, *point):
    """None where it is not defined."""
    try:
        value = function(*map(mpmath.mpf, point))
    except (ZeroDivisionError, ValueError):
        return None
    return value if isinstance(value, mpmath.mpf) and mpmath.isfinite(value) else None


@pytest.mark.parametrize("name", [*EXACT, *(f"power {p}" for p in (-3, -2, -1, -0.5, 0.5, 0.6, 2, 3, 7.3))])
@settings(max_examples=120)
@given(data=st.data())
def test_an_interval_holds_the_exact_value_and_a_slope_holds_each_quotient(name, data):
    kind, *exponent = name.split()
    exponent = list(map(float, exponent))
    function = (lambda a: a ** mpmath.mpf(exponent[0])) if exponent else EXACT[kind]
    count = 2 if kind in ("add", "multiply", "raised", "maximum", "logaddexp") else 1
    triples = [sorted(data.draw(st.tuples(NUMBERS, NUMBERS, NUMBERS))) for _ in range(count)]
    box = [Interval(np.array(low), np.array(high)) for low, _, high in triples]
    with np.errstate(all="ignore"):
        low, high = map(float, OPERATIONS[kind].enclose(*box, *exponent))
        least, greatest = map(float, OPERATIONS[kind].slopes(*box, *exponent)[0])
    other = [data.draw(st.sampled_from(triple)) for triple in triples[1:]]
    values = {x: value for x in triples[0] if (value := exactly(function, x, *other)) is not None}
    assert low <= high and all(low <= value <= high for value in values.values())
    for (a, at_a), (b, at_b) in zip(values.items(), list(values.items())[1:], strict=False):
        quotient, noise = (at_b - at_a) / (mpmath.mpf(b) - a), (abs(at_a) + abs(at_b)) * mpmath.mpf(2) ** -1000
        assert least - noise <= quotient <= greatest + noise
