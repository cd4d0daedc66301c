"""The backward recursion: each input may choose its measure knowing the cells of those before it."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.proof import costs
from otcanonical.proof.axis import Axis, Bounds, Cut, MomentAxis
from otcanonical.proof.layers import Layer

#: The extra constraints of one branch, by input.
Cuts = dict[int, list[Cut]]
#: Advice is drawn from this many cells of a level's problems at most: those problems that the optimum meets most.
ADVISED_CELLS = 30_000
#: Payoffs are gathered this many at a time.
BATCH = 100_000


class MainProblems(NamedTuple):
    """The problems of a layer that matter most to the optimum, and the probability that it meets each."""

    input: int
    payoffs: Array
    bounds: Bounds
    reach: Array

    @property
    def stakes(self) -> Array:
        """What the choice of a law is worth in each."""
        return self.reach * np.maximum(self.bounds.values - self.payoffs.min(axis=1), 0.0)


class Relaxation:
    """A bound on the mean of a payoff, with advice on how to tighten it."""

    def __init__(self, axes: Sequence[Axis], layers: Sequence[Layer], cuts: Cuts) -> None:
        self._axes, self._layers, self._cuts = axes, layers, cuts
        #: For each layer, the values of its entries and the bounds of its problems.
        self._solved: list[tuple[Array, Bounds]] = []
        #: What it took, in the units of `costs`.
        self.work = 0.0
        values = np.empty(0)
        for i, table, ceilings in reversed(layers):
            entries = np.append(np.minimum(ceilings[: values.size], values), ceilings[values.size :])
            batches = np.array_split(table, min(1 + table.size // BATCH, len(table)))
            parts = [axes[i].bound(entries[batch], cuts.get(i, [])) for batch in batches]
            bounds = parts[0] if len(parts) == 1 else Bounds(*map(np.concatenate, zip(*parts, strict=True)))
            self._solved.insert(0, (entries, bounds))
            values = bounds.values
            self.work += costs.LAYER + bounds.work.sum() + costs.GATHERING * table.size
        self.value = float(values[0])

    @cached_property
    def _main_problems(self) -> list[MainProblems]:
        levels = []
        reach: Array = np.ones(1)
        for (i, table, _), (entries, bounds) in zip(self._layers, self._solved, strict=True):
            # An infinite payoff stands as a large one, so that the cells that lead to it are split.
            finite = entries[np.isfinite(entries)]
            large = 2 * np.abs(finite).max(initial=0.0) + 1
            reach, values = reach[: len(table)], np.minimum(bounds.values, large)
            # A branch that holds no law has values far below every payoff.
            worths = np.maximum(values - finite.min(initial=0.0), 0.0)
            weights = reach * (worths if np.ptp(worths) else 1.0)
            rows = np.argsort(-weights, kind="stable")[
                : max(min(ADVISED_CELLS // table.shape[1], np.count_nonzero(reach)), 1)
            ]
            # The problems that are left out have their weight shared among these.
            reach = reach[rows] * (weights.sum() / weights[rows].sum() if weights.any() else 1.0)
            level = MainProblems(
                i, np.minimum(entries[table[rows]], large), bounds._replace(values=values).of(rows), reach
            )
            levels.append(level)
            reach = np.bincount(
                table[rows].ravel(), (reach[:, None] * self._axes[i].masses(level.bounds)).ravel(), entries.size
            )
        return levels

    def losses(self, is_monotone: Array) -> dict[int, Array]:
        """For each input, about how much the value owes to the width of each cell."""
        return {
            i: reach @ self._axes[i].losses(payoffs, bounds, self._cuts.get(i, []), is_monotone[i])
            for i, payoffs, bounds, reach in self._main_problems
        }

    def activity(self, gap: float) -> dict[int, Array]:
        """For each input, how near each cell comes to carrying the optimum, on the scale of a relative gap."""
        activity = {}
        for level in self._main_problems:
            axis = self._axes[level.input]
            if isinstance(axis, MomentAxis) and axis.adapts:
                worth = np.maximum(level.bounds.values - level.payoffs.min(axis=1), 1e-300)[:, None]
                slack = axis.slacks(level.payoffs, level.bounds, self._cuts.get(level.input, [])).min(axis=2)
                nearness = np.exp(-np.clip(slack, 0, 100 * gap * worth) / (gap * worth))
                stakes = level.stakes if level.stakes.any() else level.reach
                activity[level.input] = stakes @ nearness / max(stakes.sum(), 1e-300)
        return activity

    def branches(self, effects: Array) -> list[Cuts]:
        """Two branches, split where the relaxation most exploits its freedom; or none if it does not."""
        best, choice = 0.0, None
        for level in self._main_problems[1:]:
            axis, stakes = self._axes[level.input], level.stakes
            if not axis.takes_cuts or axis.size < 2 or np.count_nonzero(stakes) < 2:
                continue
            above = 1 - np.cumsum(axis.masses(level.bounds), axis=1)[:, :-1]
            mean = stakes @ above / stakes.sum()
            disagreement = stakes @ np.abs(above - mean)
            # The edges between two rival atoms all tie. One in their middle cannot be dodged by a small move.
            tied = np.flatnonzero(disagreement >= 0.9 * disagreement.max())
            edges = axis.lows[tied + 1]
            edge = tied[np.abs(edges - (edges[0] + edges[-1]) / 2).argmin()]
            shift = disagreement @ np.diff(axis.lows + axis.highs) / (axis.highs[-1] - axis.lows[0])
            if disagreement[edge] > 1e-4 * stakes.sum() and shift * effects[level.input] > best:
                best = shift * effects[level.input]
                choice = level.input, float(axis.lows[edge + 1]), float(mean[edge])
        if choice is None:
            return []
        i, position, mass = choice
        earlier = self._cuts.get(i, [])
        halves = Cut(position, mass, 1), Cut(position, mass, -1)
        if not 0 < mass < 1 or any(cut.implies(half) for cut in earlier for half in halves):
            return []
        return [self._cuts | {i: [*(cut for cut in earlier if not half.implies(cut)), half]} for half in halves]
