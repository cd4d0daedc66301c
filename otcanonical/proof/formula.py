"""Bounds on y = sign × output over boxes, from the model's graph."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.expression.graph import Graph, Node, batches
from otcanonical.expression.intervals import Interval
from otcanonical.proof import costs
from otcanonical.proof.axis import Axis
from otcanonical.proof.enclosure import Enclosure
from otcanonical.proof.stages import worse_end

#: Enclosing this many operations, or copying this many sides of a box, counts as one call of a model.
OPERATIONS_PER_CALL = 40


@dataclass(frozen=True)
class Formula(Enclosure):
    graph: Graph
    #: For each input, +1 or −1 if the graph's value is known never to fall or never to rise with it, and else 0.
    directions: Array
    #: y at points of shape (points, inputs), from the model itself, if that may be called.
    at_points: Callable[[Array], Array] | None = None

    def signed(self, sign: float) -> "Formula":
        if sign > 0:
            return self
        nodes = [*self.graph.nodes, Node("negate", (self.graph.output,))]
        return Formula(Graph(nodes, self.graph.dimension), -self.directions)

    def calls_for(self, boxes: int) -> float:
        """However few the boxes, each operation has its fixed cost."""
        at_least = costs.OPERATION / costs.INTERVAL
        return max(boxes, at_least) * (len(self.graph.nodes) + self.graph.dimension) / OPERATIONS_PER_CALL

    def bottoms(self, lows: Array, highs: Array) -> Array:
        return -self.signed(-1.0).tops(lows, highs)

    def tops(self, lows: Array, highs: Array) -> Array:
        tops = np.empty(len(lows))
        for rows in batches(len(lows), len(self.graph.nodes)):
            sides = zip(lows[rows].T, highs[rows].T, self.directions, strict=True)
            box = [worse_end(Interval(low, high), direction) for low, high, direction in sides]
            tops[rows] = self.graph.enclose(box)[self.graph.output].high
        return tops

    def tested_tops(self, lows: Array, highs: Array, parents: Array | None) -> tuple[Array, Array]:
        """A box that is one point takes the model's own value: an interval leaves a tie such as 3 / 3 > 1 open."""
        tops, evidence = super().tested_tops(lows, highs, parents)
        is_point = (lows == highs).all(axis=1)
        if self.at_points and is_point.any():
            tops[is_point] = self.at_points(lows[is_point])
        return tops, evidence

    @staticmethod
    def sample(axes: Sequence[Axis], size: int) -> Array:
        """Points of shape (size, inputs). They are as dense as the cells, where those hold any mass to speak of."""
        rng, columns = np.random.default_rng(0), []
        for axis in axes:
            cells = rng.choice(np.flatnonzero((axis.lows >= axis.core[0]) & (axis.highs <= axis.core[1])), size)
            columns.append(axis.lows[cells] + rng.random(size) * (axis.highs[cells] - axis.lows[cells]))
        return np.column_stack(columns)

    def effects(self, axes: Sequence[Axis]) -> Array:
        """How much the output changes, on average, when one input of a point is drawn anew."""
        points, count = self.sample(axes, 64), len(axes)
        moved = np.where(np.eye(count, dtype=bool)[:, None], np.roll(points, 1, axis=0), points).reshape(-1, count)
        with np.errstate(invalid="ignore"):
            changes = np.abs(self.tops(moved, moved).reshape(count, -1) - self.tops(points, points))
        found = np.where(np.isfinite(changes), changes, 0.0).mean(axis=1)
        return np.maximum(found, 1e-3 * found.max() or 1.0)

    def cell_widths(self, axes: Sequence[Axis]) -> list[Array]:
        """About how wide each cell is in y, with what its intervals overstate if the input is not monotone."""
        widths = [effect * axis.sizes for effect, axis in zip(self.effects(axes), axes, strict=True)]
        scale = sum(own.sum() for own in widths)
        for i, axis in enumerate(axes):
            if axis.takes_cuts and not self.directions[i]:
                box = [
                    Interval(axis.lows, axis.highs) if other is axis else Interval.at(other.centre) for other in axes
                ]
                low, high = self.graph.enclose(box)[self.graph.output]
                # A pole counts as the whole range of the output, and not as more.
                widths[i] = np.maximum(widths[i], np.minimum(high - low, scale))
        return widths
