"""The points of a design, and which of them still need a run."""

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs

#: Earlier runs cover the box that holds them, and this share of the bounds' width around it.
MARGIN = 0.05


def space_filling(inputs: AdmissibleSet, size: int, seed: int) -> Array:
    """A scrambled Sobol' sequence over the bounds. A longer one starts with the same points."""
    unit = scipy.stats.qmc.Sobol(inputs.getDimension(), seed=seed).random_base2(size.bit_length())[:size]
    return scipy.stats.qmc.scale(unit, *zip(*(one.span for one in Inputs(inputs).sets), strict=True))


def with_discrete_values(inputs: AdmissibleSet, points: Array) -> Array:
    """A design in which each discrete input takes its own values, each about as often."""
    points = points.copy()
    for i, one in enumerate(Inputs(inputs)):
        (lower, upper), values = one.set.span, one.values
        values = values[(lower <= values) & (values <= upper)]
        if values.size:
            points[:, i] = values[
                np.minimum((points[:, i] - lower) / (upper - lower) * values.size, values.size - 1).astype(int)
            ]
    return points


def uncovered(wanted: Array, earlier: Array, spans: Array) -> Array:
    """For each wanted point, whether it needs a run. Each run of an earlier design stands in for one point near it."""
    widths = np.ptp(spans, axis=1)
    wanted, earlier = (wanted - spans[:, 0]) / widths, (earlier - spans[:, 0]) / widths
    earlier = earlier[((earlier >= -MARGIN) & (earlier <= 1 + MARGIN)).all(axis=1)]
    needs_run = np.ones(len(wanted), dtype=bool)
    if len(earlier):
        is_inside = (wanted >= earlier.min(axis=0) - MARGIN) & (wanted <= earlier.max(axis=0) + MARGIN)
        inside = np.flatnonzero(is_inside.all(axis=1))
        needs_run[
            inside[
                scipy.optimize.linear_sum_assignment(
                    scipy.spatial.distance.cdist(wanted[inside], earlier, "sqeuclidean")
                )[0]
            ]
        ] = False
    return needs_run
