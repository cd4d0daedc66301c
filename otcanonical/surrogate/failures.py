"""Whether the code failed where the worst case may lie.

A failed run has no output, so the surrogate fills its place from the runs around it. That is harmless only where the
surrogate is sure of a mild output, and the answer does not rest on that place.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.surrogate.band import BAND, UNRELIABLE, Cells
from otcanonical.surrogate.process import Process

#: A run this far outside the bounds, as a share of their width, says nothing about the inside.
OUTSIDE = 0.1
#: The answer rests on a run's place if the cells nearest to it hold this share of the stakes.
LEAST_STAKE = 0.02


def suspects(
    process: Process, failures: Array, spans: Array, risk: Functional, level: float, cells: Sequence[Cells]
) -> Array:
    """For each failed run, whether it may matter. `spans` is (inputs, 2), and `cells` are those of worst measures."""
    widths = np.ptp(spans, axis=1)
    good = {row.tobytes() for row in process.x}
    is_open = np.array([row.tobytes() not in good for row in failures], dtype=bool)
    is_open &= ~((failures < spans[:, 0] - OUTSIDE * widths) | (failures > spans[:, 1] + OUTSIDE * widths)).any(axis=1)
    is_located = is_open & np.isfinite(failures).all(axis=1)
    # For a functional that is not monotone, no output is mild.
    if not (is_located.any() and risk.is_monotone):
        return is_open
    points = failures[is_located]
    there = Cells.of(process, points, np.ones(len(points)))
    top, error = risk.sign * there.at(BAND.towards(risk.sign)), there.error(risk.sign)
    is_suspect = (top >= min(level, (risk.sign * process.y).max())) | (error > UNRELIABLE * process.y.std())
    tree = scipy.spatial.KDTree(np.vstack([points, process.x]) / widths)
    for one in cells:
        stakes = one.stakes(risk, level)
        nearest = tree.query(one.points[stakes > 0] / widths)[1]
        is_suspect |= np.bincount(nearest, stakes[stakes > 0], len(points))[: len(points)] > LEAST_STAKE * stakes.sum()
    is_open[is_located] = is_suspect
    return is_open


def whereabouts(failures: Array, names: Sequence[str], spans: Array) -> str:
    """The ranges that hold failed runs, for the three inputs in which they are narrowest."""
    points = failures[np.isfinite(failures).all(axis=1)]
    if not len(points):
        return "at unknown points"
    narrowest = np.argsort(np.ptp(points, axis=0) / np.ptp(spans, axis=1), kind="stable")[:3]
    ends = [(names[i], f"{points[:, i].min():.4g}", f"{points[:, i].max():.4g}") for i in sorted(narrowest)]
    return "with " + ", ".join(f"{name} = {a}" if a == b else f"{name} in [{a}, {b}]" for name, a, b in ends)
