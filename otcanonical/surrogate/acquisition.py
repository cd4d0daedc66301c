"""Choosing the next runs of the code."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.surrogate.band import Cells, scatter
from otcanonical.surrogate.process import Process

#: Candidates among the cells that decide the answer, and in the tails at large.
DECIDING, EXPLORING = 900, 300
#: The share of a batch that goes to the tails at large.
EXPLORATION = 0.2
#: No run is made within this share of each class's scale from another, or from one that failed and was then rounded.
TWINS = 5e-3


class Target(NamedTuple):
    """A risk that the runs are to make surer, with its extremal measure and a plausible worse one."""

    grid: Integrator
    risk: Functional
    found: Population
    plausible: Population
    #: That of the band in which the cells are weighed.
    stretch: float


def choose_runs(
    process: Process,
    targets: Sequence[Target],
    count: int,
    avoided: Array,
    explore: bool,
    rng: np.random.Generator,
    rounded: Callable[[Array], Array],
) -> Array:
    """Up to `count` points, for targets on the same inputs.

    Points are taken one by one. Each removes the most variance from the cells that decide the answer,
    given the earlier ones, which needs no output. Points in `avoided` are treated as known. `rounded` gives
    points as the code will get them, so that none is taken twice.
    """
    grid = targets[0].grid
    points, stakes = _deciding_cells(process, targets, max(DECIDING, 2 * count), rng)
    far = scatter(grid, max(EXPLORING, count), rng)
    candidates = np.vstack([points, far, avoided])
    covariance = process.covariance(candidates)
    noise = process.noise.mean()
    deciding = np.pad(stakes, (0, len(far) + len(avoided)))
    tails = np.pad(np.ones(len(far)), (len(points), len(avoided)))
    taken = {row.tobytes() for row in np.vstack([process.x, avoided])}
    reach = TWINS * np.array([0.0 if one.values.size else one.scale for one in grid.sets])

    def are_near(point: Array) -> Array:
        return (np.abs(candidates - point) <= reach).all(axis=1)

    free = ~np.any([are_near(point) for point in process.x], axis=0)

    def observe(index: int) -> None:
        covariance[:] -= np.outer(covariance[index], covariance[index] / (max(covariance[index, index], 0.0) + noise))
        free[are_near(candidates[index])] = False

    for index in range(len(candidates) - len(avoided), len(candidates)):
        observe(index)
    chosen: list[int] = []
    exploring = int(EXPLORATION * count + rng.random()) if explore else 0
    while len(chosen) < count and free.any():
        weights = deciding if len(chosen) >= exploring and deciding.any() else tails
        gains = weights @ covariance**2 / (np.maximum(np.diag(covariance), 0.0) + noise)
        best = int(np.where(free, gains, -1.0).argmax())
        observe(best)
        if (written := rounded(candidates[[best]]).tobytes()) not in taken:
            taken.add(written)
            chosen.append(best)
    return candidates[chosen]


def _deciding_cells(
    process: Process, targets: Sequence[Target], count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A sample of cells, and weights that stand for each one's stake in the answer."""
    points, stakes = [], []
    for grid, risk, found, plausible, stretch in targets:
        cells = [Cells.of(process, grid.aimed(risk), measure, stretch) for measure in (found, plausible)]
        level = float(risk.sharp_level(cells[0].law(0.0))[0])
        for one in cells:
            stake = one.stakes(risk, level)
            if stake @ one.deviation > 1e-12:
                points.append(one.points[stake > 0])
                stakes.append(stake[stake > 0] / stake.sum())
    if not points:
        return np.empty((0, process.x.shape[1])), np.empty(0)
    stake = np.concatenate(stakes)
    # Priority sampling: heavy cells are all kept, and each light one stands for those left out.
    priority = stake / rng.random(stake.size)
    order = np.argsort(-priority)
    floor = priority[order[count]] if order.size > count else 0.0
    return np.vstack(points)[order[:count]], np.maximum(stake[order[:count]], floor)
