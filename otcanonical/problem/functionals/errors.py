"""The sampling error of a value, from a law that is made of independent blocks of scenarios."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.law import Law


def in_blocks(law: Law, blocks: int) -> Law:
    """One law as a batch of its blocks."""
    weights = law.weights.reshape(blocks, -1)
    return Law(law.values.reshape(blocks, -1), weights / weights.sum(axis=1, keepdims=True))


def wilson_margins(deviations: Array, error: float, largest_term: float) -> Array:
    """As in Wilson's interval, a few terms like the largest may have been missed, even if the blocks agree."""
    unseen = deviations**2 * largest_term / 2
    return unseen + np.hypot(deviations * error, unseen)


def apart(lows: Array, highs: Array, law: Law) -> tuple[Array, Array]:
    """A sample proves no exact value, so an interval is at least as wide as the rounding of a long sum."""
    rounding = 1e-12 * (float(law.weights[0] @ np.abs(law.values[0])) or 1.0)
    return np.nextafter(lows - rounding, -np.inf), np.nextafter(highs + rounding, np.inf)
