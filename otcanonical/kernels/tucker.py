"""A Tucker interpolation on the live cells of a batch of grids. `search/surveying/sketch.py` explains it."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.kernels.compiling import reordered


@reordered
def fill_values(
    table: Array,
    nodes: Array,
    shapes: Array,
    ranks: Array,
    atoms: Array,
    weights: Array,
    starts: Array,
    order: Array,
    room: Array,
    values: Array,
) -> None:
    """The inputs are taken in this `order`, which is that of the flat table's axes. The last is slowest in the values.

    `nodes` is (inputs, n), padded with infinity, and `shapes` is (inputs, n, anchors). `room` is (4, n), for an n
    that no partial result passes. The atoms are as in `kernels.cells`.
    """
    sums, shape = room[2], room[3]
    place = 0
    for k in range(len(atoms)):
        source, size = table, table.size
        for stage in range(order.size):
            i, target, live, done = order[stage], room[stage % 2], 0, 0
            size //= ranks[i]
            for atom in range(starts[i], starts[i + 1]):
                live += weights[k, atom] > 0
            for atom in range(starts[i], starts[i + 1]):
                if not weights[k, atom] > 0:
                    continue
                _interpolate(nodes[i], shapes[i], atoms[k, atom], shape)
                own = values[place:] if stage == order.size - 1 else sums
                for anchor in range(ranks[i]):
                    factor, part = shape[anchor], source[anchor * size :]
                    for c in range(size):
                        own[c] = factor * part[c] + (own[c] if anchor else 0.0)
                if stage == order.size - 1:
                    place += size
                else:
                    # The slowest axis has come off the table, and this input's atoms go on as the fastest.
                    for c in range(size):
                        target[np.uint64(c * live + done)] = sums[c]
                done += 1
            source, size = target, size * live


@reordered
def _interpolate(nodes: Array, shapes: Array, x: float, shape: Array) -> None:
    left, right = 0, nodes.size - 1
    while right - left > 1:
        middle = (left + right) // 2
        left, right = (middle, right) if nodes[middle] <= x else (left, middle)
    share = (x - nodes[left]) / (nodes[right] - nodes[left])
    for anchor in range(shapes.shape[1]):
        shape[anchor] = shapes[left, anchor] + share * (shapes[right, anchor] - shapes[left, anchor])
