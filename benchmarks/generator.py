"""Seeded problems on which the search is tuned (even numbers) and judged (odd numbers).

It uses only what the first release made public, so that release can run the same problems.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import Any

import numpy as np

import otcanonical as otc

COUNT = 120
#: Moments are taken away until the exact grid has at most this many cells, so that values can be told to 0.1 %.
LARGEST_GRID = 20_000

#: From points of the unit cube, of shape (n, inputs), to n outputs.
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
    #: What a shortfall is a share of: the output's nominal deviation for a quantile, or None for a probability.
    deviation: float | None

    def value(self, result: Any) -> float:
        return result.getQuantile() if self.deviation else result.getProbability()

    def shortfall(self, value: float, best: float) -> float:
        return (best - value) / (self.deviation or best)


def generate(number: int) -> Generated:
    """Each input has the bounds and the first moments of a beta law. Each pair of numbers shares a family."""
    rng = np.random.default_rng([12, number])
    family = FAMILIES[number // 2 % len(FAMILIES)]
    size = int(rng.choice(np.arange(2, 13), p=np.array([3, 3, 3, 3, 2, 2, 1, 1, 1, 1, 1]) / 21))
    orders = rng.choice([1, 2, 3, 4], size, p=[0.2, 0.5, 0.2, 0.1]).tolist()
    while prod(order + 1 for order in orders) > LARGEST_GRID:
        orders[orders.index(max(orders))] -= 1
    shapes, widths = rng.integers(1, 7, (size, 2)).tolist(), rng.choice([1, 5, 40], size).tolist()
    classes = []
    for (a, b), width, order in zip(shapes, widths, orders, strict=True):
        moments = [prod(Fraction(width * (a + j), a + b + j) for j in range(k)) for k in range(1, order + 1)]
        classes.append(otc.MomentClass(0, width, moments))
    function, scales = family(size, rng), np.array(widths, dtype=float)
    model, inputs = otc.VectorizedFunction(size, lambda x: function(x / scales)), otc.AdmissibleSet(classes)
    nominal = function(rng.beta(*np.transpose(shapes), (100_000, size)))
    name = f"{number}: {family.__name__}, moments {''.join(map(str, orders))}"
    if number // (2 * len(FAMILIES)) % 2:
        level = float(rng.choice([0.9, 0.95, 0.99]))
        return Generated(
            f"{name}, quantile {level}", size, otc.RobustQuantileAlgorithm(model, inputs, level), nominal.std()
        )
    # A little under a nominal quantile, so that the threshold lies on no plateau.
    threshold = np.quantile(nominal, rng.choice([0.99, 0.999, 0.9999])) - 1e-3 * nominal.std()
    return Generated(f"{name}, probability", size, otc.RobustProbabilityAlgorithm(model, inputs, ">=", threshold), None)
