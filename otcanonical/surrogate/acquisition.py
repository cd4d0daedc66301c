"""Choosing the next runs of the code."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.scattering import extreme_atoms
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.functionals.base import Functional
from otcanonical.surrogate.band import Cells
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import MAXIMUM_RUNS, KrigingSurrogate
from otcanonical.surrogate.runs import reaches_bounds

#: Candidates among the cells that decide the answer, and in the tails at large.
DECIDING, EXPLORING = 900, 300
#: The share of a batch that goes to the tails at large.
EXPLORATION = 0.2
#: No run is made within this share of each class's scale from another, or from one that failed and was then rounded.
TWINS = 5e-3


class Target(NamedTuple):
    """A risk that the runs are to make surer, with the cells of its extremal measure and of a plausible worse one."""

    #: The index of the surrogate that it rests on.
    surrogate: int
    risk: Functional
    found: Cells
    plausible: Cells


class _Belief:
    """One surrogate's covariance among the candidates, as runs are chosen. Its failed runs count as known."""

    def __init__(self, surrogate: KrigingSurrogate, candidates: Array, stakes: Array) -> None:
        process, failures = Fitted(surrogate).process, Fitted(surrogate).runs.failures
        self.failed = failures[np.isfinite(failures).all(axis=1)]
        points = np.vstack([candidates, self.failed])
        self._covariance, self._noise = process.covariance(points), process.noise_at(process.mean(points))
        for index in range(len(candidates), len(self._covariance)):
            self.observe(index)
        own = slice(len(candidates))
        self._covariance, self._noise, self.stakes = self._covariance[own, own], self._noise[own], stakes

    def observe(self, index: int) -> None:
        row = self._covariance[index]
        self._covariance -= np.outer(row, row / (max(row[index], 0.0) + self._noise[index]))

    def gains(self, weights: Array) -> Array:
        """For each candidate, the share of the weighted variance that a run there would remove. It has no unit."""
        variances = np.maximum(np.diag(self._covariance), 0.0) + self._noise
        return weights @ self._covariance**2 / variances / (weights @ variances)


def choose_runs(
    surrogates: Sequence[KrigingSurrogate],
    sets: Sequence[MomentSet],
    targets: Sequence[Target],
    count: int,
    explore: bool,
    rng: np.random.Generator,
    rounded: Callable[[Array], Array],
) -> Array:
    """Up to `count` points.

    They are taken one by one. Each removes the most variance from the cells that decide the answers, given the earlier
    ones, which needs no output. `rounded` gives points as the code will get them, so that none is taken twice.
    """
    points, stakes, owners = _deciding_cells(targets, max(DECIDING, 2 * count), rng)
    far = extreme_atoms(sets, max(EXPLORING, count), rng)
    candidates, tails = np.vstack([points, far]), np.pad(np.ones(len(far)), (len(points), 0))
    used = sorted({target.surrogate for target in targets})
    beliefs = [_Belief(surrogates[k], candidates, np.pad(stakes * (owners == k), (0, len(far)))) for k in used]
    made = np.vstack([*(Fitted(surrogates[k]).runs.x for k in used), *(belief.failed for belief in beliefs)])
    taken = {row.tobytes() for row in made}
    reach = TWINS * np.array([0.0 if one.values.size else one.scale for one in sets])

    def are_near(point: Array) -> Array:
        return (np.abs(candidates - point) <= reach).all(axis=1)

    free = ~np.any([are_near(point) for point in np.unique(made, axis=0)], axis=0)
    # A bound that no run has come near is a doubt against any limit, so those are reached first.
    reaches = reaches_bounds(candidates, sets, MAXIMUM_RUNS)
    is_unreached = ~reaches_bounds(made, sets, len(np.unique(made, axis=0)) + count).any(axis=0)
    chosen: list[int] = []
    exploring = int(EXPLORATION * count + rng.random()) if explore else 0
    while len(chosen) < count and free.any():
        if len(chosen) >= exploring and stakes.any():
            gains = sum(belief.gains(belief.stakes) for belief in beliefs if belief.stakes.any())
        else:
            gains = sum(belief.gains(tails) for belief in beliefs)
        is_first_there = free & (reaches & is_unreached).any(axis=(1, 2))
        is_eligible = is_first_there if explore and is_first_there.any() else free
        best = int(np.where(is_eligible, gains, -1.0).argmax())
        is_unreached &= ~reaches[best]
        free[are_near(candidates[best])] = False
        for belief in beliefs:
            belief.observe(best)
        if (written := rounded(candidates[[best]]).tobytes()) not in taken:
            taken.add(written)
            chosen.append(best)
    return candidates[chosen]


def _deciding_cells(targets: Sequence[Target], count: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """A sample of cells, weights that stand for each one's stake in an answer, and the surrogate that it is for."""
    points, stakes, owners = [targets[0].found.points[:0]], [np.empty(0)], [np.empty(0)]
    for surrogate, risk, found, plausible in targets:
        level = found.level(risk)
        for cells in (found, plausible):
            stake = cells.stakes(risk, level)
            if stake @ cells.width(risk.sign) > 1e-12:
                points.append(cells.points[stake > 0])
                stakes.append(stake[stake > 0] / stake.sum())
                owners.append(np.full(len(points[-1]), surrogate))
    stake = np.concatenate(stakes)
    # Priority sampling: heavy cells are all kept, and each light one stands for those left out.
    priority = stake / rng.random(stake.size)
    order = np.argsort(-priority)
    kept, floor = order[:count], priority[order[count]] if order.size > count else 0.0
    return np.vstack(points)[kept], np.maximum(stake[kept], floor), np.concatenate(owners)[kept]
