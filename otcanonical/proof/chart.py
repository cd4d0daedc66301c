"""Where a level's states lie, and how much a shift of each would matter. It guides merging, and proves nothing."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.expression.graph import Graph, batches
from otcanonical.expression.intervals import Interval
from otcanonical.proof.goals import WHOLE_LINE, Window
from otcanonical.proof.stages import Stage

#: Values are drawn in from this many times a partial result's usual spread, as far ones would stretch the grid.
REACH = 4.0
#: A state is followed to the output along this many of the sample's points.
COMPLETIONS = 12
#: Slopes are measured over this share of the unit cube, which is long enough to see a staircase as a slope.
SHIFT = 0.02
#: The worst law of the later inputs moves y by z of its deviations with a probability that falls as a power of z, as in
#: Chebyshev's inequality. That probability's density falls as this power.
DECAY = 3.0
#: No axis is thought to be worth less than this share of the best.
LEAST_WORTH = 0.01


class Chart:
    """Each end of a partial result that matters is an axis of the unit cube."""

    def __init__(self, graph: Graph, stage: Stage, sample: dict[int, Array]) -> None:
        """`sample` holds the values of every node at some points."""
        self._graph, self._stage, self._sample = graph, stage, sample
        lows, self._middles, highs = np.percentile([sample[k] for k in stage.live], [10, 50, 90], axis=1)
        self._spreads = np.array([high - low or abs(high) or 1.0 for low, high in zip(lows, highs, strict=True)])
        ends = {1: [1], -1: [0], 0: [0, 1]}
        #: For each axis: the place of its node among the live ones, and which end of the node's interval it is.
        self._nodes, self._ends = np.array([(j, end) for j, way in enumerate(stage.directions) for end in ends[way]]).T
        #: The number of values of an operation that it has computed.
        self.size = 0

    def coordinates(self, states: list[Interval]) -> Array:
        """Of shape (states, axes)."""
        found = np.empty((states[0].low.size, self._nodes.size))
        for axis, (j, end) in enumerate(zip(self._nodes, self._ends, strict=True)):
            scores = self._scores(j, states[j][end])
            found[:, axis] = 0.5 + 0.5 * scores / (REACH + np.abs(scores))
        return found

    def worths(self) -> Array:
        """What each axis is worth to y on the whole, from shuffling its node's values among the sample's points."""
        values = np.array([self._sample[k] for k in self._stage.live])
        changes = self._outputs_with_each(values, np.roll(values, 1, axis=1), slice(None))[1].mean(axis=1)
        return self._per_axis(np.maximum(changes / (changes.max() or 1.0), LEAST_WORTH))

    def stakes(self, states: list[Interval], band: Window) -> Array:
        """About how fast the mean payoff from each state changes along each axis, of shape (states, axes)."""
        values = np.array([own.low / 2 + own.high / 2 for own in states])
        scores = np.array([self._scores(j, own) for j, own in enumerate(values)])
        # `SHIFT`, over the slope of the map in `coordinates`.
        shifts = SHIFT * self._spreads[:, None] * 2 * (REACH + np.abs(scores)) ** 2 / REACH
        moved = values - np.copysign(shifts, scores)
        parts = batches(values.shape[1], COMPLETIONS * (len(values) + 1) * (len(values) + len(self._stage.rest)))
        found = np.hstack([self._payoff_changes(values[:, part], moved[:, part], band) for part in parts])
        found = np.maximum(found, LEAST_WORTH * found.max(axis=0))
        return self._per_axis(found.T / (found.max() or 1.0))

    def _payoff_changes(self, values: Array, moved: Array, band: Window) -> Array:
        """When each node alone is moved. The arguments and the result have the shape (nodes, states)."""
        outputs, changes = self._outputs_with_each(values[..., None], moved[..., None], slice(COMPLETIONS))
        if band != WHOLE_LINE:
            # A change of y counts by how likely y is to lie at the band.
            deviations = outputs.std(axis=1, keepdims=True) + changes.sum(axis=0).mean(axis=1, keepdims=True)
            distances = (np.clip(outputs, *band) - outputs) / deviations
            changes = changes / deviations * (1 + distances**2) ** (-DECAY / 2)
        return np.nan_to_num(changes, posinf=0.0).mean(axis=2)

    def _scores(self, j: int, values: Array) -> Array:
        return np.clip((values - self._middles[j]) / self._spreads[j], -1e12, 1e12)

    def _per_axis(self, of_nodes: Array) -> Array:
        """A node that is carried along loses once, while one that changes loses at every level."""
        return (of_nodes / self._stage.lifetimes)[..., self._nodes]

    def _outputs_with_each(self, values: Array, moved: Array, points: slice) -> tuple[Array, Array]:
        """y with these values of the live nodes, and by how much it changes when each alone is moved.

        The first axis of the arguments and of the changes is that of the nodes, and the last that of the points.
        """
        live = self._stage.live
        # The trials are (nodes + 1, nodes, ...): trial j moves node j, and the last moves none.
        is_moved = np.eye(len(live) + 1, len(live), dtype=bool).reshape(-1, len(live), *[1] * (values.ndim - 1))
        trials = np.where(is_moved, moved, values)
        known = {k: own[points] for k, own in self._sample.items()} | {k: trials[:, j] for j, k in enumerate(live)}
        self._graph.evaluate(known, self._stage.rest)
        shape = np.broadcast_shapes(trials[:, 0].shape, self._sample[live[0]][points].shape)
        outputs = np.broadcast_to(known[self._graph.output], shape)
        self.size += outputs.size * len(self._stage.rest)
        return outputs[-1], np.nan_to_num(np.abs(outputs[:-1] - outputs[-1]), posinf=0.0)
