"""Seeded problems on which the search is tuned and judged. Each has a number."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from math import prod
from typing import Any

import numpy as np
import openturns as ot

import otcanonical as otc

#: Moments are taken away until the exact grid has at most this many cells, so that values can be told to 0.1 %.
LARGEST_GRID = 20_000

WIDER_KINDS = ("group", "constraint", "surrogate", "sampled", "superquantile", "mean")
#: From points of shape (n, inputs) to n outputs. A family takes those of the unit cube.
Function = Callable[[np.ndarray], np.ndarray]


def monotone(size: int, rng: np.random.Generator) -> Function:
    """A product of powers, as most physical laws are, plus a linear part."""
    powers = rng.uniform(0.3, 1.5, size) * rng.choice([-1, 1], size)
    offsets, slopes = rng.uniform(0.3, 2, size), np.sign(powers) * rng.uniform(0, 0.5, size)
    return lambda u: np.exp(np.log((u + offsets) / (0.5 + offsets)) @ powers) + u @ slopes


def oscillating(size: int, rng: np.random.Generator) -> Function:
    rates, phases, heights = rng.uniform(2, 10, size), rng.uniform(0, 6.3, size), rng.uniform(0.2, 1, size)
    slopes = rng.normal(0, 0.7, size)
    return lambda u: np.sin(u * rates + phases) @ heights + u @ slopes + np.sin(5 * u[:, 0] * u[:, -1])


def _margins(size: int, rng: np.random.Generator, is_aligned: bool) -> Function:
    """Two to four slightly curved margins, of shape (margins, n). Aligned ones can fail together."""
    count = rng.integers(2, 5)
    normals = rng.normal(size=(count, size)) * (rng.random((count, size)) < 0.8) + 0.05
    normals = np.abs(normals) * rng.choice([-1, 1], size) if is_aligned else normals
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    bends, shifts = rng.normal(0, 0.15, (count, size)), rng.normal(0, 0.05, (count, 1))
    return lambda u: normals @ (u.T - 0.4) + bends @ (u.T - 0.4) ** 2 + shifts


def series(size: int, rng: np.random.Generator) -> Function:
    margins = _margins(size, rng, False)
    return lambda u: margins(u).max(axis=0)


def parallel(size: int, rng: np.random.Generator) -> Function:
    margins = _margins(size, rng, True)
    return lambda u: margins(u).min(axis=0)


def linear(size: int, rng: np.random.Generator) -> Function:
    slopes = rng.lognormal(0, 0.6, size) * rng.choice([-1, 1], size)
    return lambda u: u @ slopes


def stepped(size: int, rng: np.random.Generator) -> Function:
    """A staircase in about half of the inputs, and a line in the others."""
    slopes, steps = rng.lognormal(0, 0.5, size) * rng.choice([-1, 1], size), rng.integers(3, 9, size)
    is_stepped = (rng.random(size) < 0.5) | (np.arange(size) == 0)
    return lambda u: np.where(is_stepped, np.floor(u * steps) / steps, u) @ slopes


FAMILIES = (monotone, oscillating, series, parallel, linear, stepped)


@dataclass(frozen=True)
class Generated:
    name: str
    inputs: int
    algorithm: Any
    #: What a shortfall is a share of: the output's nominal deviation, or None for a probability.
    deviation: float | None
    #: The model on arrays, for those who would change it.
    function: Function | None = None

    def value(self, result: Any) -> float:
        getters = ("getQuantile", "getProbability", "getSuperquantile", "getExpectation")
        return next(getattr(result, name)() for name in getters if hasattr(result, name))

    def shortfall(self, value: float, best: float) -> float:
        return (best - value) / (self.deviation or best)


@dataclass(frozen=True)
class Drawn:
    """A model of beta inputs, of which the bounds and the first moments are known."""

    title: str
    function: Function
    classes: list[Any]
    #: A sample of the nominal inputs, of shape (n, inputs), and its outputs.
    points: np.ndarray
    outputs: np.ndarray

    @property
    def model(self) -> Any:
        return otc.VectorizedFunction(len(self.classes), self.function)


def draw(number: int, rng: np.random.Generator, most_inputs: int = 12) -> Drawn:
    """Each pair of numbers shares a family."""
    family = FAMILIES[number // 2 % len(FAMILIES)]
    odds = np.array([3, 3, 3, 3, 2, 2, 1, 1, 1, 1, 1])[: most_inputs - 1]
    size = int(rng.choice(np.arange(2, most_inputs + 1), p=odds / odds.sum()))
    orders = rng.choice([1, 2, 3, 4], size, p=[0.2, 0.5, 0.2, 0.1]).tolist()
    while prod(order + 1 for order in orders) > LARGEST_GRID:
        orders[orders.index(max(orders))] -= 1
    shapes, widths = rng.integers(1, 7, (size, 2)).tolist(), rng.choice([1, 5, 40], size).tolist()
    classes = []
    for (a, b), width, order in zip(shapes, widths, orders, strict=True):
        moments = [prod(Fraction(width * (a + j), a + b + j) for j in range(k)) for k in range(1, order + 1)]
        classes.append(otc.MomentClass(0, width, moments))
    function, scales = family(size, rng), np.array(widths, dtype=float)
    nominal = rng.beta(*np.transpose(shapes), (100_000, size))
    title = f"{number}: {family.__name__}, moments {''.join(map(str, orders))}"
    return Drawn(title, lambda x: function(x / scales), classes, nominal * scales, function(nominal))


def _posed(number: int, drawn: Drawn, model: Any, inputs: Any, rng: np.random.Generator) -> Generated:
    """A quantile or a probability."""
    size, deviation = len(drawn.classes), drawn.outputs.std()
    if number // (2 * len(FAMILIES)) % 2:
        level = float(rng.choice([0.9, 0.95, 0.99]))
        algorithm = otc.RobustQuantileAlgorithm(model, inputs, level)
        return Generated(f"{drawn.title}, quantile {level}", size, algorithm, deviation, drawn.function)
    # A little under a nominal quantile, so that the threshold lies on no plateau.
    threshold = np.quantile(drawn.outputs, rng.choice([0.99, 0.999, 0.9999])) - 1e-3 * deviation
    algorithm = otc.RobustProbabilityAlgorithm(model, inputs, ">=", threshold)
    return Generated(f"{drawn.title}, probability", size, algorithm, None)


def generate(number: int) -> Generated:
    """The paper's kind of problem: independent inputs that are known by their moments."""
    rng = np.random.default_rng([12, number])
    drawn = draw(number, rng)
    return _posed(number, drawn, drawn.model, otc.AdmissibleSet(drawn.classes), rng)


def generate_wider(number: int, kind: str) -> Generated:
    """A problem of up to five inputs, of one of the `WIDER_KINDS`."""
    rng = np.random.default_rng([13, number])
    drawn = draw(number, rng, most_inputs=5)
    model, classes = drawn.model, drawn.classes
    if kind == "surrogate":
        runs = 20 * len(classes)
        model = otc.KrigingSurrogate(drawn.points[:runs], drawn.outputs[:runs])
    if kind == "sampled":
        classes = [*classes[:-1], ot.Histogram(np.quantile(drawn.points[:, -1], np.linspace(0, 1, 9)), [1.0] * 8)]
    inputs = otc.AdmissibleSet(classes)
    if kind == "group":
        inputs.addDependence(list(range(rng.integers(2, len(classes) + 1))))
    if kind in ("superquantile", "mean"):
        means = otc.RobustExpectationAlgorithm(model, inputs)
        algorithm = means if kind == "mean" else otc.RobustSuperquantileAlgorithm(model, inputs, 0.95)
        return Generated(f"{drawn.title}, {kind}", len(classes), algorithm, drawn.outputs.std())
    problem = _posed(number, drawn, model, inputs, rng)
    if kind == "constraint":
        mean, slack = drawn.outputs.mean(), 0.02 * drawn.outputs.std()
        problem.algorithm.addOutputMoment(1, (mean - slack, mean + slack))
    return replace(problem, name=f"{problem.name}, {kind}")
