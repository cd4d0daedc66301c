"""The mass above a level, once the step at that level is smoothed over a width."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.kernels.compiling import reordered

#: A level is found to this share of the width. Enough halvings to get there from any range of floats are allowed.
PRECISION, HALVINGS = 0.05, 200


@reordered
def _passing(excess: float) -> float:
    """Nearly the logistic curve, of an excess in widths. (1 + z / 64)⁶⁴ stands for e^z, and is five times as fast."""
    growth = 1 + abs(excess) / 64
    growth = growth if growth < 20 else 20.0
    for _ in range(6):
        growth *= growth
    return (growth if excess > 0 else 1.0) / (1 + growth)


@reordered
def fill_masses(y: Array, odds: Array, levels: Array, widths: Array, noises: Array, tie: float, masses: Array) -> None:
    """For y (batch, positions, scenarios) and odds (batch, scenarios), write each position's mass above the level.

    A value within the noise of the level counts for `tie`. Where nothing reaches the level, the highest value stands
    in for it, so that a sweep still climbs.
    """
    for k in range(len(y)):
        count, level, noise, sharpness = odds.shape[1], levels[k], noises[k], 1 / widths[k]
        while count > 1 and odds[k, count - 1] == 0:
            count -= 1
        highest = -np.inf
        for j in range(y.shape[1]):
            if highest < level:
                for s in range(count):
                    highest = y[k, j, s] if y[k, j, s] > highest else highest
        if highest < level - noise:
            level, noise = highest, -1.0
        for j in range(y.shape[1]):
            mass = 0.0
            for s in range(count):
                excess = y[k, j, s] - level
                share = _passing(excess * sharpness)
                mass += odds[k, s] * (tie if abs(excess) <= noise else share)
            masses[k, j] = mass


@reordered
def fill_levels(y: Array, weights: Array, masses: Array, widths: Array, room: Array, levels: Array) -> None:
    """For y and weights (batch, cells), write the levels above which these masses lie. `room` is (2, cells)."""
    values, odds = room[0], room[1]
    for k in range(len(y)):
        count, low, high, sharpness = 0, np.inf, -np.inf, 1 / widths[k]
        for c in range(y.shape[1]):
            if weights[k, c] > 0:
                values[count], odds[count] = y[k, c], weights[k, c]
                low, high = (y[k, c] if y[k, c] < low else low), (y[k, c] if y[k, c] > high else high)
                count += 1
        low, high = low - 6 * widths[k], high + 6 * widths[k]
        for _ in range(HALVINGS):
            middle, mass = (low + high) / 2, 0.0
            levels[k] = middle
            if high - low < PRECISION * widths[k]:
                break
            for c in range(count):
                mass += odds[c] * _passing((values[c] - middle) * sharpness)
            low, high = (middle, high) if mass > masses[k] else (low, middle)
