"""The bound on a tail of a sum or a product of known laws, under any copula.

Let z be a sum of terms z_j, each in one input. Choose a floor a_j for each, whose total is w short of a level. If z
reaches that level, the parts of the terms above their floors add up to w. So the tail's mass is at most the sum of the
means of min((z_j − a_j)⁺ / w, 1), which each law gives alone. This is the dual bound of Embrechts and Puccetti (2006),
and it is sharp for densities that fall in their tails. A product is the sum of its factors' logarithms.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.expression.graph import Graph
from otcanonical.expression.intervals import Interval
from otcanonical.problem.model import Budget
from otcanonical.proof.axis import Axis
from otcanonical.proof.goals import WHOLE_LINE, Goal, Question

#: The masses of one law's cells round by less than the first in all, and sums and logarithms by the second share.
MASS_ROUNDING, ROUNDING = 1e-12, 1e-12
#: The first floors leave the same mass above each, and the best of these masses is taken.
FIRST_MASSES = np.geomspace(1e-13, 1.0, 261)
#: Each question takes a few milliseconds, and a quantile needs some tens.
MOST_QUESTIONS = 300


class Shape(NamedTuple):
    is_sum: bool
    is_product: bool


def shape_of(graph: Graph, random: set[int]) -> Shape:
    """Whether its value is a sum, and whether it is a product, of terms that each hold one of these inputs at most."""
    shapes: list[Shape] = []
    for node, support in zip(graph.nodes, graph.supports, strict=True):
        varying = [shapes[k] for k in node.operands if graph.supports[k] & random]
        are_sums, are_products = all(own.is_sum for own in varying), all(own.is_product for own in varying)
        is_linear = node.operation in ("add", "negate") or (node.operation == "multiply" and len(varying) == 1)
        is_term = len(support & random) <= 1
        shapes.append(
            Shape(
                is_term or (is_linear and are_sums),
                is_term or (node.operation in ("multiply", "power", "negate", "absolute") and are_products),
            )
        )
    return shapes[-1]


class _Term:
    """A law that is at least as high as that of one term: a value for each cell, in order. The last may be infinite."""

    def __init__(self, values: Array, masses: Array) -> None:
        order = np.argsort(values)
        self.values, self.masses = values[order], masses[order]
        #: The mass of each cell and of those after it, and then 0.
        self._above = np.append(np.cumsum(self.masses[::-1])[::-1], 0.0)

    def floors(self, masses: Array) -> Array:
        """Finite values above which about these masses lie."""
        finite = self.values[np.isfinite(self.values)]
        return self.values[np.searchsorted(-self._above[1:], -masses)].clip(finite[0], finite[-1])

    def share(self, floor: float, width: float) -> tuple[float, float]:
        """The mean of min((value − floor)⁺ / width, 1), and the mass on its slope."""
        first, last = np.searchsorted(self.values, [floor, floor + width], side="right")
        sloping = self.masses[first:last]
        return float(sloping @ (self.values[first:last] - floor) / width + self._above[last]), float(sloping.sum())

    def above(self, value: float) -> float:
        return float(self._above[np.searchsorted(self.values, value, side="right")])


@dataclass
class _Answer:
    value: float


class SumBracket:
    """As `Bracket`, for the tail of y = sign × the graph's value. `axes` has fine cells for each random input."""

    least_stride = 1

    def __init__(
        self, graph: Graph, sign: float, axes: Mapping[int, Axis], centre: Array, goal: Goal, budget: Budget
    ) -> None:
        """`centre` is a point of all the inputs, from which each term is measured. Fixed ones have their values."""
        self._graph, self._sign, self._axes, self._centre = graph, sign, axes, centre
        self._goal, self._budget = goal, budget
        self._is_sum = shape_of(graph, set(axes)).is_sum
        self.bound = goal.before_any_work(np.inf)

    def tighten(self, calls: float, is_enough: Callable[[float, float], bool], report: Callable[[float], None]) -> None:
        point = list(map(Interval.at, self._centre))
        origin = self._on_scale(self._graph.enclose(point)[self._graph.output])
        self._origin, self._terms = float(origin.high), []
        for i, axis in self._axes.items():
            self._budget.heed()
            box = [Interval(axis.lows, axis.highs) if j == i else side for j, side in enumerate(point)]
            tops = np.broadcast_to(self._on_scale(self._graph.enclose(box)[self._graph.output]).high, axis.size)
            with np.errstate(invalid="ignore"):
                self._terms.append(_Term(np.nan_to_num(tops - origin.low, nan=np.inf, posinf=np.inf), axis.sizes))
        if not (np.isfinite(self._origin) and all(np.isfinite(term.values).any() for term in self._terms)):
            return
        for _ in range(MOST_QUESTIONS):
            self._budget.heed()
            bound, obstacle = self._goal.examine(self._ask, self.bound, WHOLE_LINE)
            self.bound = min(self.bound, bound)
            if obstacle or is_enough(self.bound, 0.0):
                return

    def _on_scale(self, value: Interval) -> Interval:
        """z, which rises with y and is a sum of terms. A product that may not be positive counts as past any level."""
        if not self._is_sum:
            low, high = value
            size = np.maximum(high, -low) if self._sign > 0 else high
            with np.errstate(divide="ignore", invalid="ignore"):
                value = Interval(np.log(np.maximum(low, 0.0)), np.log(size))
        return value if self._sign > 0 else Interval(-value.high, -value.low)

    def _ask(self, question: Question) -> _Answer:
        assert question.tail and question.tail.level is not None
        output = self._sign * question.tail.level
        if not (self._is_sum or output > 0):
            return _Answer(1.0)
        level = self._sign * (output if self._is_sum else float(np.log(output)))
        room = level - self._origin - ROUNDING * len(self._terms) * (abs(level) + abs(self._origin) + 1 - self._is_sum)
        # Of shape (masses, terms).
        floors = np.column_stack([term.floors(FIRST_MASSES) for term in self._terms])
        floors = floors[floors.sum(axis=1) < room][:: 1 + len(self._terms) // 16]
        if not len(floors):
            return _Answer(1.0)
        first = min(floors, key=lambda own: self._mass(own, room)[0])
        mass, width = self._mass(first, room)[0], room - first.sum()

        def relative(steps: Array) -> tuple[float, Array]:
            found, slopes = self._mass(first + width * steps, room)
            return found / mass, slopes * width / mass

        if mass:
            mass *= min(scipy.optimize.minimize(relative, np.zeros(first.size), jac=True, method="L-BFGS-B").fun, 1.0)
        return _Answer(min(mass * (1 + 1e3 * ROUNDING) + MASS_ROUNDING * first.size, 1.0))

    def _mass(self, floors: Array, room: float) -> tuple[float, Array]:
        """The bound that some floors give, and its slope in each."""
        width = room - floors.sum() - ROUNDING * np.abs(floors).sum()
        if width <= 0:
            return float(floors.size), np.zeros(floors.size)
        shares, sloping = np.transpose([term.share(a, width) for term, a in zip(self._terms, floors, strict=True)])
        beyond = sum(term.above(floor + width) for term, floor in zip(self._terms, floors, strict=True))
        return float(shares.sum()), (shares.sum() - beyond - sloping) / width
