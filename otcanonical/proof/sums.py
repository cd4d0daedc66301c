"""The bound on a tail of a sum or a product of known laws, under any copula.

Let z be a sum of terms z_j, each in one input. Choose a floor a_j for each, whose total is w short of a level. If z
reaches that level, the parts of the terms above their floors add up to w. So the tail's mass is at most the sum of the
means of min((z_j − a_j)⁺ / w, 1), which each law gives alone. This is the dual bound of Embrechts and Puccetti (2006),
and it is sharp for densities that fall in their tails. A product is the sum of its factors' logarithms.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.expression.graph import Graph
from otcanonical.expression.intervals import Interval
from otcanonical.expression.shapes import Core, core_of
from otcanonical.problem.model import Budget
from otcanonical.proof.axis import Axis
from otcanonical.proof.goals import WHOLE_LINE, Goal, Question

#: The masses of one law's cells round by less than the first in all, and sums and logarithms by the second share.
MASS_ROUNDING, ROUNDING = 1e-12, 1e-12
#: The first floors leave the same mass above each, and the best of these masses is taken.
FIRST_MASSES = np.geomspace(1e-13, 1.0, 261)
#: Each trial costs a pass over the terms, so for every this many terms, one more mass is skipped between two trials.
TERMS_A_STRIDE = 16
#: A bound sums some thousands of cells for each term, so it is raised by this share for their rounding.
SUM_ROUNDING = 1e-9
#: Each question takes a few milliseconds, and a quantile needs some tens.
MOST_QUESTIONS = 300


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


def _beside_the_core(graph: Graph, core: Core, values: dict[int, Interval], sign: float) -> float:
    """The most that the rest of the formula adds to y, which is y if the core is 0. `values` are those of the nodes."""
    values = values | {core.place: Interval.at(0.0)}
    graph.extend(values, (k for k in range(core.place + 1, graph.output + 1) if graph.nodes[k].operands))
    return float(values[graph.output].high if sign > 0 else -values[graph.output].low)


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
        self._graph, self._axes, self._goal, self._budget = graph, axes, goal, budget
        self._core = core = core_of(graph, set(axes))
        #: From here on, y is this sign times the core, plus at most the shift.
        self._sign, self._is_sum = sign * core.sign, core.shape.is_sum
        self._point = list(map(Interval.at, centre))
        values = graph.enclose(self._point)
        self._origin = self._on_scale(values[core.place])
        self._shift = _beside_the_core(graph, core, values, sign)
        self._terms: list[_Term] = []
        self.bound = goal.before_any_work(np.inf)

    @property
    def applies(self) -> bool:
        """It does not to a product that is not positive at the centre."""
        return bool(np.isfinite([*self._origin, self._shift]).all())

    def tighten(self, calls: float, is_enough: Callable[[float, float], bool], report: Callable[[float], None]) -> None:
        self._terms = [self._term(i, axis) for i, axis in self._axes.items()]
        if not all(np.isfinite(term.values).any() for term in self._terms):
            return
        for _ in range(MOST_QUESTIONS):
            self._budget.heed()
            bound, obstacle = self._goal.examine(self._ask, self.bound, WHOLE_LINE)
            self.bound = min(self.bound, bound)
            if obstacle or is_enough(self.bound, 0.0):
                return

    def _term(self, i: int, axis: Axis) -> _Term:
        """What input i adds to z, from the centre. A cell on which that is undefined counts as past any level."""
        self._budget.heed()
        box = [Interval(axis.lows, axis.highs) if j == i else side for j, side in enumerate(self._point)]
        tops = np.broadcast_to(self._on_scale(self._graph.enclose(box)[self._core.place]).high, axis.size)
        rises = tops - self._origin.low
        return _Term(np.where(np.isnan(rises), np.inf, rises), axis.sizes)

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
        shifted = question.tail.level - self._shift - ROUNDING * abs(self._shift)
        output = self._sign * shifted
        if not self._is_sum and self._sign < 0:
            # A product that is at most 0 is also below the least number that has a logarithm.
            output = max(output, np.finfo(float).tiny)
        if not (self._is_sum or output > 0):
            return _Answer(1.0)
        level, origin = self._sign * (output if self._is_sum else float(np.log(output))), float(self._origin.high)
        # A relative error of a product is an absolute one of its logarithm.
        size = abs(level) + abs(origin) + (0.0 if self._is_sum else 1.0)
        room = level - origin - ROUNDING * len(self._terms) * size
        # Of shape (masses, terms).
        floors = np.column_stack([term.floors(FIRST_MASSES) for term in self._terms])
        floors = floors[floors.sum(axis=1) < room][:: 1 + len(self._terms) // TERMS_A_STRIDE]
        if not len(floors):
            return _Answer(1.0)
        first = min(floors, key=lambda own: self._mass(own, room)[0])
        mass, width = self._mass(first, room)[0], room - first.sum()

        def relative(steps: Array) -> tuple[float, Array]:
            found, slopes = self._mass(first + width * steps, room)
            return found / mass, slopes * width / mass

        if mass:
            mass *= min(scipy.optimize.minimize(relative, np.zeros(first.size), jac=True, method="L-BFGS-B").fun, 1.0)
        return _Answer(min(mass * (1 + SUM_ROUNDING) + MASS_ROUNDING * first.size, 1.0))

    def _mass(self, floors: Array, room: float) -> tuple[float, Array]:
        """The bound that some floors give, and its slope in each."""
        width = room - floors.sum() - ROUNDING * np.abs(floors).sum()
        if width <= 0:
            return float(floors.size), np.zeros(floors.size)
        shares, sloping = np.transpose([term.share(a, width) for term, a in zip(self._terms, floors, strict=True)])
        beyond = sum(term.above(floor + width) for term, floor in zip(self._terms, floors, strict=True))
        return float(shares.sum()), (shares.sum() - beyond - sloping) / width
