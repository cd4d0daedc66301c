"""The backward recursion: each input may choose its measure knowing the cells of those before it."""

from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.enclosure.axis import Bounds, Cut
from otcanonical.enclosure.tree import Tree

#: The extra constraints of one branch, by input.
Cuts = dict[int, list[Cut]]


@dataclass(frozen=True)
class Level:
    """One input's problems, and the probability that the relaxed optimum meets each."""

    input: int
    bounds: Bounds
    reach: Array


class Relaxation:
    """A bound on the probability of failing, with advice on how to tighten it."""

    def __init__(self, tree: Tree, tables: list[Array], cuts: Cuts) -> None:
        self._axes, self._cuts = tree.axes, cuts
        solved: list[Bounds] = []
        values = np.empty(0)
        #: The size of the linear programmes solved.
        self.work = 0
        for i, table in reversed(list(zip(tree.order, tables, strict=False))):
            solved.insert(0, tree.axes[i].bound(np.append([0.0, 1.0], values)[table], cuts.get(i, [])))
            values = solved[0].values
            self.work += table.shape[0] * tree.axes[i].columns
        self.value = float(values[0])
        self._levels: list[Level] = []
        reach: Array = np.ones(1)
        for i, table, bounds in zip(tree.order, tables, solved, strict=False):
            reach = np.pad(reach, (0, len(table) - reach.size))
            self._levels.append(Level(i, bounds, reach))
            states = np.take_along_axis(table, bounds.cells, axis=1)
            reach = np.bincount(states.ravel(), (reach[:, None] * bounds.weights).ravel())[2:].astype(float)

    def activity(self, gap: float) -> dict[int, Array]:
        """For each input, how near each cell comes to carrying the optimum, on the scale of a relative gap."""
        activity = {}
        for level in self._levels:
            values = np.maximum(level.bounds.values, 1e-300)[:, None]
            # Problems that this optimum does not meet still count a little: the next one may.
            stake = (level.reach + 0.1 / level.reach.size * level.reach.sum()) * values[:, 0]
            slack = np.clip(level.bounds.slack, 0, 100 * gap * values) / (gap * values)
            activity[level.input] = stake @ np.exp(-slack) / max(stake.sum(), 1e-300)
        return activity

    def branches(self, effects: Array) -> list[Cuts]:
        """Two branches, split where the relaxation most exploits its freedom; or none if it does not."""
        best, choice = 0.0, None
        for level in self._levels[1:]:
            axis, stake = self._axes[level.input], level.reach * level.bounds.values
            met = np.flatnonzero(stake > 0)
            if axis.set.is_single or axis.size < 2 or met.size < 2:
                continue
            masses = np.zeros((met.size, axis.size))
            np.add.at(masses, (np.arange(met.size)[:, None], level.bounds.cells[met]), level.bounds.weights[met])
            above = 1 - np.cumsum(masses, axis=1)[:, :-1]
            mean = stake[met] @ above / stake[met].sum()
            disagreement = stake[met] @ np.abs(above - mean)
            # The edges between two rival atoms all tie. One in their middle cannot be dodged by a small move.
            tied = np.flatnonzero(disagreement >= 0.9 * disagreement.max())
            edges = axis.lows[tied + 1]
            edge = tied[np.abs(edges - (edges[0] + edges[-1]) / 2).argmin()]
            shift = disagreement @ np.diff(axis.lows + axis.highs) / (axis.set.upper - axis.set.lower)
            if disagreement[edge] > 1e-4 * self.value and shift * effects[level.input] > best:
                best, choice = (
                    shift * effects[level.input],
                    (level.input, float(axis.lows[edge + 1]), float(mean[edge])),
                )
        if choice is None:
            return []
        i, position, mass = choice
        earlier = self._cuts.get(i, [])
        whole = next((cut for cut in earlier if cut.edge == position), Cut(position, 0.0, 1.0))
        if not whole.low < mass < whole.high:
            return []
        others = [cut for cut in earlier if cut is not whole]
        halves = (Cut(position, whole.low, mass), Cut(position, mass, whole.high))
        return [self._cuts | {i: [*others, half]} for half in halves]
