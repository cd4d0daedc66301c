"""Sorting points into the bins of a grid that is never laid out, as few of its bins are met."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.kernels.compiling import compiled

#: An odd number near 2⁶⁴ over the golden ratio, which mixes the bits of a key.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@compiled
def label_bins(coordinates: Array, groups: Array, densities: Array, most: int) -> tuple[Array, int]:
    """Number the bins of points in the unit cube, of shape (points, axes). Also gives their count.

    Each point is in a group, whose bins have sides of 1 over its `densities`, of shape (groups, axes).
    It gives up once there are more than `most`.
    Two bins may get one number, if their keys of 64 bits collide.
    """
    bits = 1
    while 2**bits < 2 * most + 2:
        bits += 1
    keys, numbers = np.zeros(2**bits, np.uint64), np.full(2**bits, -1, np.int32)
    labels, count = np.zeros(len(coordinates), np.int32), 0
    for k in range(len(coordinates)):
        key = np.uint64(groups[k]) * _MIXER
        for axis in range(coordinates.shape[1]):
            place = np.uint64(coordinates[k, axis] * densities[groups[k], axis])
            key = (key ^ (key >> np.uint64(29)) ^ place) * _MIXER
        slot = np.int64(key >> np.uint64(64 - bits))
        while numbers[slot] >= 0 and keys[slot] != key:
            slot = (slot + 1) & (2**bits - 1)
        if numbers[slot] < 0:
            keys[slot], numbers[slot], count = key, count, count + 1
            if count > most:
                break
        labels[k] = numbers[slot]
    return labels, count
