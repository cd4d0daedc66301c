"""Numbering things that are alike, with hash tables: points by the bins of a grid, and the rows of a table."""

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
    The grid is never laid out, as few of its bins are met.
    Two bins may get one number, if their keys of 64 bits collide.
    """
    bits = _bits_for(most + 1)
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


@compiled
def distinct_rows(table: Array, labels: Array) -> tuple[Array, Array]:
    """The distinct rows of `labels[table]`, in the order in which they come, and the place among them of each row."""
    height, width = table.shape
    bits = _bits_for(height)
    slots = np.full(2**bits, -1, np.int32)
    rows, places, count = np.empty((height, width), np.int32), np.empty(height, np.int32), 0
    for k in range(height):
        key = np.uint64(0)
        for j in range(width):
            rows[count, j] = labels[table[k, j]]
            key = (key + np.uint64(rows[count, j])) * _MIXER
        slot = np.int64(key >> np.uint64(64 - bits))
        while slots[slot] >= 0 and not _are_equal(rows[slots[slot]], rows[count]):
            slot = (slot + 1) & (2**bits - 1)
        if slots[slot] < 0:
            slots[slot], count = count, count + 1
        places[k] = slots[slot]
    return rows[:count].copy(), places


@compiled
def _are_equal(first: Array, second: Array) -> bool:
    differences = 0
    for j in range(first.size):
        differences |= first[j] ^ second[j]
    return differences == 0


@compiled
def _bits_for(count: int) -> int:
    """Those of a hash table that this many keys leave at least half empty."""
    bits = 1
    while 2**bits < 2 * count:
        bits += 1
    return bits
