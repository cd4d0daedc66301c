"""The walk through the inputs in one order, which gives each level its states."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.enclosure.axis import Axis
from otcanonical.enclosure.formula import Formula
from otcanonical.enclosure.goals import Window
from otcanonical.enclosure.layers import Level
from otcanonical.enclosure.merging import merged_labels
from otcanonical.enclosure.stages import Stage, worse_end
from otcanonical.expression.graph import Graph
from otcanonical.expression.intervals import Interval
from otcanonical.problem.model import Budget

#: How sharply the finer bins go to the states whose range of y has the threshold in its middle.
FOCUS = 4
#: Along a single partial result, this many states a cell lose far less than the cells do.
STATES_PER_CELL = 60
#: States that hold more partial results lose more by merging. So a level has this many times more of them for each
#: partial result after the second.
MORE_STATES = 4.0
#: This bounds the memory: the pairs of one level, times one more than its partial results.
MOST_NUMBERS = 24_000_000
#: The pairs that are enclosed at a time, as every operation's interval is held.
BATCH = 100_000
#: In the units of `Bracket`: what an operation costs for each pair and in any case, and what merging costs a number.
OPERATION, CALL, MERGING = 2.0, 3_000.0, 10.0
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
        self._sample = plan.graph.enclose_points(formula.sample(axes, SAMPLE))
        #: The open states, as an interval for each live node, and how much each matters.
        self._states: dict[int, Interval] = {}
        self._weights: Array = np.ones(1)
        for stage, following in pairwise(plan.stages):
            budget.heed()
            axis, next_cells = axes[stage.input], axes[following.input].size
            paid = pairs * MORE_STATES ** np.clip(len(stage.live) - 2, 0, 1) / next_cells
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

        def openness(labels: Array, count: int) -> Array:
            return _openness(self._outputs(stage, _hulls(children, labels, count), count), self._band)

        coordinates, worths = self._coordinates(stage, children, self._sample, weights.size)
        labels, count = merged_labels(coordinates, worths, weights, most, openness)
        merged = _hulls(children, labels, count)
        outputs = self._outputs(stage, merged, count)

        is_kept = _is_open(outputs, self._band)
        self.levels.append(Level.open_first(stage.input, outputs.high, is_kept, axis.size, labels))
        parts = zip(stage.live, merged, stage.directions, strict=True)
        self._states = {k: worse_end(_within(_taken(own, is_kept), self.plan.ranges[k]), way) for k, own, way in parts}
        self._weights = np.maximum(np.bincount(labels, weights, count)[is_kept], 1e-300)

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
        step = max(BATCH // axis.size, 1)
        for rows in (slice(start, start + step) for start in range(0, count, step)):
            values = known | {k: Interval(own.low[rows, None], own.high[rows, None]) for k, own in self._states.items()}
            graph.extend(values, stage.operations)
            self.work += sum(CALL + OPERATION * np.size(values[k].low) for k in stage.operations)
            for j, k in enumerate(stage.live):
                ends[j, 0, rows], ends[j, 1, rows] = values[k]
        self.work += MERGING * count * axis.size * len(stage.live) + 30 * CALL
        return [Interval(low.ravel(), high.ravel()) for low, high in ends]

    def _outputs(self, stage: Stage, states: list[Interval], count: int) -> Interval:
        """Where y lies from each state, whatever the later inputs."""
        values = self.plan.ranges | dict(zip(stage.live, states, strict=True))
        self.plan.graph.extend(values, stage.rest)
        self.work += len(stage.rest) * (CALL + OPERATION * count)
        return Interval(*(np.broadcast_to(end, count) for end in values[self.plan.graph.output]))

    def _coordinates(
        self, stage: Stage, children: list[Interval], sample: dict[int, Interval], count: int
    ) -> tuple[Array, Array]:
        """The ends that matter, brought into the unit cube, of shape (states, ends); and what each is worth to y.

        What a node is worth is measured by shuffling its values among the sample's points.
        """
        is_shuffled = np.eye(len(stage.live), dtype=bool)[..., None]
        values = sample | {
            k: Interval.at(np.where(is_shuffled[j], np.roll(sample[k].high, 1), sample[k].high).clip(-1e300, 1e300))
            for j, k in enumerate(stage.live)
        }
        self.plan.graph.extend(values, stage.rest)
        self.work += CALL * len(stage.rest)
        with np.errstate(invalid="ignore"):
            changes = np.abs(values[self.plan.graph.output].high - sample[self.plan.graph.output].high)
        worths = (
            np.where(np.isfinite(changes), changes, 0.0).reshape(-1, SAMPLE).mean(axis=1) if stage.live else np.ones(1)
        )
        # A node that is carried along loses once, while one that changes loses at every level.
        worths = np.maximum(worths / (worths.max() or 1.0), 0.01) / (stage.lifetimes if stage.live else 1)
        columns, own_worths = [], []
        for k, own, direction, worth in zip(stage.live, children, stage.directions, worths, strict=False):
            low, middle, high = np.percentile(np.clip(sample[k].high, -1e300, 1e300), [10, 50, 90])
            width = high - low or abs(middle) or 1.0
            for end in (own.high,) if direction > 0 else (own.low,) if direction else own:
                with np.errstate(over="ignore"):
                    scores = (end - middle) / width
                # Far values are drawn in, as they would stretch the grid.
                scores = scores.clip(-1e12, 1e12)
                columns.append((1 + scores / (4 + np.abs(scores))) / 2)
                own_worths.append(worth)
        return (np.column_stack(columns), np.array(own_worths)) if columns else (np.zeros((count, 1)), np.ones(1))


def _is_open(outputs: Interval, band: Window) -> Array:
    return (outputs.high >= band[0]) & (outputs.low <= band[1])


def _openness(outputs: Interval, band: Window) -> Array:
    """From 1 for a state whose range of y has the band in its middle, to 0 for one whose range lies clear of it."""
    with np.errstate(all="ignore"):
        level = np.clip(outputs.low / 2 + outputs.high / 2, *band)
        share = np.nan_to_num((level - outputs.low) / (outputs.high - outputs.low), nan=0.5).clip(0.02, 0.98)
    return (4 * share * (1 - share)) ** FOCUS * _is_open(outputs, band)


def _hulls(children: list[Interval], labels: Array, count: int) -> list[Interval]:
    hulls = [Interval(np.full(count, np.inf), np.full(count, -np.inf)) for _ in children]
    for hull, own in zip(hulls, children, strict=True):
        np.minimum.at(hull.low, labels, own.low)
        np.maximum.at(hull.high, labels, own.high)
    return hulls


def _taken(interval: Interval, places: Array) -> Interval:
    return Interval(interval.low[places], interval.high[places])


def _within(interval: Interval, whole: Interval) -> Interval:
    """A node's direction is only proved within its range, which rounding may have left."""
    return Interval(np.clip(interval.low, *whole), np.clip(interval.high, *whole))
