"""Numbering things that are alike, with hash tables: points by the bins of a grid, and the rows of a table."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.kernels.compiling import compiled

#: An odd number near 2⁶⁴ over the golden ratio, which mixes the bits of a key.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def label_bins(coordinates: Array, groups: Array, densities: Array, most: int) -> tuple[Array, int]:
    """Number the bins of points in the unit cube, of shape (points, axes). Also gives their count.

    Each point is in a group, whose bins have sides of 1 over its `densities`, of shape (groups, axes).
    The grid is never laid out, as few of its bins are met.
    Bins share a number if their keys of 64 bits collide, and so do all those that come after the first `most`.
    """
    bits = _bits_for(most)
    keys, numbers = np.zeros(2**bits, np.uint64), np.full(2**bits, -1, np.int32)
    labels = np.empty(len(coordinates), np.int32)
    return labels, fill_labels(bin_keys(coordinates, groups, densities), bits, most, keys, numbers, labels)


@compiled
def fill_labels(own_keys: Array, bits: int, most: int, keys: Array, numbers: Array, labels: Array) -> int:
    count = 0
    for k in range(own_keys.size):
        key = own_keys[k]
        slot = np.int64(key >> np.uint64(64 - bits))
        while numbers[slot] >= 0 and keys[slot] != key:
            slot = (slot + 1) & (keys.size - 1)
        if numbers[slot] < 0 and count < most:
            keys[slot], numbers[slot], count = key, count, count + 1
        labels[k] = numbers[slot] if numbers[slot] >= 0 else count - 1
    return count


def count_bins(coordinates: Array, groups: Array, densities: Array, most: int) -> float:
    """About how many bins those points meet, to a few per cent if that is under ten times `most`.

    It is told from the share of slots that no key falls in (Whang, Vander-Zanden and Taylor, ACM TODS 15, 1990).
    """
    bits = _bits_for(max(most, 1000))
    is_empty = np.ones(2**bits, np.bool_)
    is_empty[(bin_keys(coordinates, groups, densities) >> np.uint64(64 - bits)).view(np.int64)] = False
    return 2**bits * np.log(2**bits / max(np.count_nonzero(is_empty), 1))


def bin_keys(coordinates: Array, groups: Array, densities: Array) -> Array:
    keys = np.empty(len(coordinates), np.uint64)
    fill_keys(coordinates, groups, densities, keys)
    return keys


@compiled
def fill_keys(coordinates: Array, groups: Array, densities: Array, keys: Array) -> None:
    for k in range(keys.size):
        key = np.uint64(groups[k]) * _MIXER
        for axis in range(coordinates.shape[1]):
            place = np.uint64(np.int64(coordinates[k, axis] * densities[groups[k], axis]))
            key = (key ^ (key >> np.uint64(29)) ^ place) * _MIXER
        keys[k] = (key ^ (key >> np.uint64(29))) * _MIXER


def distinct_rows(table: Array, labels: Array) -> tuple[Array, Array]:
    """The distinct rows of `labels[table]`, in the order in which they come, and the place among them of each row."""
    height, width = table.shape
    bits = _bits_for(height)
    slots = np.full(2**bits, -1, np.int32)
    rows, places = np.empty((height, width), np.int32), np.empty(height, np.int32)
    return rows[: fill_rows(table, labels, bits, slots, rows, places)].copy(), places


@compiled
def fill_rows(table: Array, labels: Array, bits: int, slots: Array, rows: Array, places: Array) -> int:
    (height, width), count = table.shape, 0
    for k in range(height):
        key = np.uint64(0)
        for j in range(width):
            rows[count, j] = labels[table[k, j]]
            key = (key + np.uint64(rows[count, j])) * _MIXER
        slot = np.int64(key >> np.uint64(64 - bits))
        while slots[slot] >= 0 and not _are_equal(rows[slots[slot]], rows[count]):
            slot = (slot + 1) & (slots.size - 1)
        if slots[slot] < 0:
            slots[slot], count = count, count + 1
        places[k] = slots[slot]
    return count


@compiled
def _are_equal(first: Array, second: Array) -> bool:
    differences = 0
    for j in range(first.size):
        differences |= first[j] ^ second[j]
    return differences == 0


def _bits_for(count: int) -> int:
    """Those of a hash table that this many keys leave at least half empty."""
    return max(int(2 * count - 1).bit_length(), 1)
