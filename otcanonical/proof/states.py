"""A cover from a model's graph, whose size grows with the number of inputs and not as a power of it.

Once the first inputs are fixed to cells, the rest of the graph sees them only through a few partial results. A box of
those is a state. Each state and each cell of the next input give a new one, and near states are merged.
"""

from collections.abc import Sequence

import numpy as np

from otcanonical.arrays import Array
from otcanonical.expression.arranging import Arranger
from otcanonical.expression.intervals import Interval
from otcanonical.problem.model import Budget
from otcanonical.proof import costs
from otcanonical.proof.axis import Axis, whole_box
from otcanonical.proof.cover import Cover
from otcanonical.proof.formula import Formula
from otcanonical.proof.goals import Question, Window
from otcanonical.proof.orders import promising_orders
from otcanonical.proof.recursion import Relaxation
from otcanonical.proof.stages import stages_of
from otcanonical.proof.walk import Plan, Walk

#: The pairs of a state and a cell in a level of the first cover. Each cover has up to twice as many as the last.
FIRST_PAIRS = 4_000
#: The pairs of all the levels, which bounds the memory.
MOST_PAIRS = 60_000_000
#: A finer cover is not worth building unless it may be this many times larger.
LEAST_GROWTH = 1.2
#: Each cover has at most this share more cells. It splits none that loses less than this share of the worst.
MORE_CELLS, LEAST_LOSS = 0.35, 0.02
#: The weight of the cells' widths in y beside their losses, as a loss is only seen where the present optimum goes.
EXPLORATION = 0.15
#: Orders are compared once a level has this many pairs, and on this share of the allowance.
ORDERING_PAIRS, ORDERING = 50_000, 0.1
#: One cover may cost this share of the allowance, times the cube of the number of inputs that can be branched on. Four
#: inputs then get hundreds of branches, and a dozen none.
COVER_SHARE = 7e-4
#: Whatever the inputs, the covers get this share of the work.
LEAST_COVERS = 0.1
#: A cover is only built if the work that is left also pays for this many recursions on it.
PASSES = 5


class StateCover(Cover[Walk]):
    #: The usual budget then takes about a minute.
    work_per_call = 350.0

    def __init__(self, formula: Formula, axes: Sequence[Axis], budget: Budget) -> None:
        super().__init__(formula, axes, budget)
        self._formula, self._box = formula, list(map(Interval, *whole_box(axes)))
        self._inputs = sorted(formula.graph.places) or [0]
        self._arranger = Arranger(formula.graph, formula.graph.enclose(self._box))
        self._pairs = float(FIRST_PAIRS)
        #: The orders that are yet to be tried, and the work at which those trials end.
        self._other_orders: list[list[int]] = []
        self._ordering_limit = 0.0

    def is_due(self, spent: float) -> bool:
        """Branching helps less the more inputs adapt, so the covers then take more of the allowance, and sooner."""
        free = sum(self.axes[i].takes_cuts for i in self._inputs)
        share = min(COVER_SHARE * free**3, 1.0)
        return (
            self._current.work < share * self._allowance * (spent + share)
            or self.work < LEAST_COVERS * spent * self._allowance
        )

    def refine(self, relaxation: Relaxation, question: Question, band: Window, work: float) -> bool:
        if not self._is_ordered and (
            self._pairs > ORDERING_PAIRS or self._current.work > ORDERING / 3 * self._allowance
        ):
            self._ordering_limit = self.work + ORDERING * self._allowance
            self._reorder(question, band, self._other_orders)
            return True
        walk = self._current
        affordable = work / (walk.work + PASSES * relaxation.work)
        in_memory = MOST_PAIRS / sum(level.table.size for level in walk.levels)
        growth = min(2.0, affordable, in_memory)
        if growth < LEAST_GROWTH:
            return False
        axes = self._split(relaxation)
        self.work += costs.CELL * sum(axis.size for axis in axes)
        if walk.wants_pairs:
            self._pairs *= growth
        elif all(new is old for new, old in zip(axes, self.axes, strict=True)):
            return False
        self._adopt(self._walked(walk.plan, axes, band), axes)
        return True

    def _split(self, relaxation: Relaxation) -> list[Axis]:
        losses = _as_shares(relaxation.losses(self._formula.directions != 0))
        can_split, all_widths = self._splittable(), self._formula.cell_widths(self.axes)
        widths = _as_shares({i: all_widths[i] for i in self._inputs})
        scores = {i: can_split[i] * (losses.get(i, 0.0) + EXPLORATION * widths[i]) for i in self._inputs}
        ranked = np.sort(np.concatenate(list(scores.values())))[::-1]
        least = max(ranked[int(MORE_CELLS * ranked.size)], LEAST_LOSS * ranked[0], 1e-300)
        chosen = {i: np.flatnonzero(own >= least) for i, own in scores.items()}
        return [axis.split(chosen[i]) if i in chosen and chosen[i].size else axis for i, axis in enumerate(self.axes)]

    def _first(self, band: Window) -> Walk:
        adapts = [axis.adapts for axis in self.axes]
        first, *self._other_orders = promising_orders(self._arranger.joins, self._inputs, self.effects, adapts)
        return self._walked(self._planned(first), self.axes, band)

    def _in_order(self, order: list[int], band: Window) -> Walk | None:
        return self._walked(self._planned(order), self.axes, band) if self.work < self._ordering_limit else None

    def _planned(self, order: Sequence[int]) -> Plan:
        graph = self._arranger.arranged(order)
        ranges = graph.enclose(self._box)
        self.work += costs.ARRANGING * len(graph.nodes)
        return Plan(graph, ranges, stages_of(graph, order, ranges))

    def _walked(self, plan: Plan, axes: Sequence[Axis], band: Window) -> Walk:
        walk = Walk(self._formula, plan, axes, band, self._pairs, self._budget)
        self.work += walk.work
        return walk


def _as_shares(of_cells: dict[int, Array]) -> dict[int, Array]:
    """Of their sum over all the inputs. Near a pole they may overflow, and then count as huge."""
    finite = {i: np.fmin(own, 1e300) for i, own in of_cells.items()}
    total = sum(own.sum() for own in finite.values()) or 1.0
    return {i: own / total for i, own in finite.items()}
