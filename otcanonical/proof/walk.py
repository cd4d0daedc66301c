"""The walk through the inputs in one order, which gives each level its states."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.expression.graph import Graph, batches
from otcanonical.expression.intervals import Interval
from otcanonical.problem.model import Budget
from otcanonical.proof import costs
from otcanonical.proof.axis import Axis
from otcanonical.proof.chart import Chart
from otcanonical.proof.formula import Formula
from otcanonical.proof.goals import Window
from otcanonical.proof.layers import Level
from otcanonical.proof.merging import merged_labels
from otcanonical.proof.stages import Stage, worse_end

#: Along a single partial result, this many states a cell lose far less than the cells do.
STATES_PER_CELL = 60
#: States of three partial results or more lose most by merging, so their levels have this many times more of them.
MORE_STATES = 4.0
#: This bounds the memory: the pairs of one level, times one more than its partial results.
MOST_NUMBERS = 24_000_000
#: The points from which effects are measured.
SAMPLE = 64


class Plan(NamedTuple):
    """The graph arranged for one order."""

    graph: Graph
    ranges: dict[int, Interval]
    stages: list[Stage]


class Walk:
    """Built, it holds the `levels`, and the `work` that they took. A level has about `pairs` of a state and a cell."""

    def __init__(
        self, formula: Formula, plan: Plan, axes: Sequence[Axis], band: Window, pairs: float, budget: Budget
    ) -> None:
        self._formula, self.plan, self._band = formula, plan, band
        self.order = [stage.input for stage in plan.stages]
        self.levels, self.work = list[Level](), 0.0
        #: Whether more pairs would give some level more states.
        self.wants_pairs = False
        at_points = plan.graph.enclose_points(formula.sample(axes, SAMPLE))
        self._sample = {k: np.broadcast_to(own.high, SAMPLE).clip(-1e300, 1e300) for k, own in at_points.items()}
        #: The open states, as an interval for each live node, and how much each matters.
        self._states: dict[int, Interval] = {}
        self._weights: Array = np.ones(1)
        for stage, following in pairwise(plan.stages):
            budget.heed()
            axis, next_cells = axes[stage.input], axes[following.input].size
            paid = pairs / next_cells * (MORE_STATES if len(stage.live) > 2 else 1)
            useful = min(self._weights.size * axis.size, MOST_NUMBERS / (len(following.live) + 1) / next_cells)
            if len(stage.live) < 2:
                useful = min(useful, STATES_PER_CELL * axis.size)
            self.wants_pairs |= paid < useful
            self._step(stage, axis, max(int(min(paid, useful)), 1))
            if not self._weights.size:
                return
        self._finish(plan.stages[-1], axes[plan.stages[-1].input])

    def _step(self, stage: Stage, axis: Axis, most: int) -> None:
        """Cross each state with each cell, merge the results into `most` states, and keep the undecided ones."""
        children = self._children(stage, axis)
        weights = np.repeat(self._weights / self._weights.sum() / axis.size, axis.size)

        labels, count = self._labels(stage, children, weights, most)
        merged = _hulls(children, labels, count)
        outputs = self._outputs(stage, merged, count)

        is_kept = _is_open(outputs, self._band)
        self.levels.append(Level.open_first(stage.input, outputs.high, is_kept, axis.size, labels))
        parts = zip(stage.live, merged, stage.directions, strict=True)
        self._states = {k: worse_end(_within(_taken(own, is_kept), self.plan.ranges[k]), way) for k, own, way in parts}
        self._weights = np.maximum(np.bincount(labels, weights, count)[is_kept], 1e-300)

    def _labels(self, stage: Stage, children: list[Interval], weights: Array, most: int) -> tuple[Array, int]:
        """The state that each child is merged into, and their count."""
        if weights.size <= most or not stage.live:
            return np.arange(weights.size, dtype=np.int32), weights.size
        chart = Chart(self.plan.graph, stage, self._sample)

        def stakes(labels: Array, count: int) -> Array:
            hulls = _hulls(children, labels, count)
            is_open = _is_open(self._outputs(stage, hulls, count), self._band)
            return chart.stakes(hulls, self._band) * (np.bincount(labels, weights, count) * is_open)[:, None]

        with np.errstate(all="ignore"):
            found = merged_labels(chart.coordinates(children), chart.worths(), stakes, most)
        self.work += costs.VALUE * chart.size + costs.OPERATION * len(stage.rest)
        return found

    def _finish(self, stage: Stage, axis: Axis) -> None:
        """After the last input only the output is live, unless it is a constant."""
        [output] = self._children(stage, axis) or [self.plan.ranges[self.plan.graph.output]]
        table = np.arange(self._weights.size * axis.size, dtype=np.int32).reshape(-1, axis.size)
        self.levels.append(Level(stage.input, table, np.broadcast_to(output.high, table.size)))

    def _children(self, stage: Stage, axis: Axis) -> list[Interval]:
        """The live nodes' intervals, for each state and then each cell."""
        graph, count = self.plan.graph, self._weights.size
        known = dict(self.plan.ranges)
        if stage.input in graph.places:
            cells = Interval(axis.lows, axis.highs)
            known[graph.places[stage.input]] = worse_end(cells, self._formula.directions[stage.input])
        ends = np.empty((len(stage.live), 2, count, axis.size))
        for rows in batches(count, axis.size * len(stage.operations)):
            values = known | {k: Interval(own.low[rows, None], own.high[rows, None]) for k, own in self._states.items()}
            graph.extend(values, stage.operations)
            self.work += sum(costs.OPERATION + costs.INTERVAL * np.size(values[k].low) for k in stage.operations)
            for j, k in enumerate(stage.live):
                ends[j, 0, rows], ends[j, 1, rows] = values[k]
        self.work += costs.MERGING + costs.MERGED_RESULT * count * axis.size * len(stage.live)
        return [Interval(low.ravel(), high.ravel()) for low, high in ends]

    def _outputs(self, stage: Stage, states: list[Interval], count: int) -> Interval:
        """Where y lies from each state, whatever the later inputs."""
        outputs = Interval(np.empty(count), np.empty(count))
        for rows in batches(count, len(stage.rest)):
            values = self.plan.ranges | {k: _taken(own, rows) for k, own in zip(stage.live, states, strict=True)}
            self.plan.graph.extend(values, stage.rest)
            outputs.low[rows], outputs.high[rows] = values[self.plan.graph.output]
            self.work += len(stage.rest) * (costs.OPERATION + costs.INTERVAL * outputs.low[rows].size)
        return outputs


def _is_open(outputs: Interval, band: Window) -> Array:
    return (outputs.high >= band[0]) & (outputs.low <= band[1])


def _hulls(children: list[Interval], labels: Array, count: int) -> list[Interval]:
    hulls = [Interval(np.full(count, np.inf), np.full(count, -np.inf)) for _ in children]
    for hull, own in zip(hulls, children, strict=True):
        np.minimum.at(hull.low, labels, own.low)
        np.maximum.at(hull.high, labels, own.high)
    return hulls


def _taken(interval: Interval, places: Array | slice) -> Interval:
    return Interval(interval.low[places], interval.high[places])


def _within(interval: Interval, whole: Interval) -> Interval:
    """A node's direction is only proved within its range, which rounding may have left."""
    return Interval(np.clip(interval.low, *whole), np.clip(interval.high, *whole))
