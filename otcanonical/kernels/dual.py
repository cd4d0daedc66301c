"""The pivots of the dual simplex method. `moments/simplex.py` explains it.

Numba does not notice an edit to `primal._invert`, so delete this module's cache after one.
"""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.kernels.compiling import compiled
from otcanonical.kernels.primal import _invert

#: A weight this far below 0 is a rounding, once columns are scaled to a largest entry of 1.
FEASIBILITY = 1e-13
#: A pivot under this share of the terms that it sums is mostly rounding, and would make the basis singular.
PIVOT = 1e-11
#: A programme usually takes two or three pivots a row. One that takes this many, and this many a row more, is cycling.
LEAST_PIVOTS, PIVOTS_A_ROW = 40, 10


#: The last rows of the room, under the matrix.
NORMS, COSTS, PIVOTS, SIZES, LOSSES, LEVELS, PRICES = range(-7, 0)


@compiled
def solve_each(
    payoff: Array,
    rows: Array,
    order: Array,
    target: Array,
    exact: int,
    room: Array,
    squares: Array,
    basis: Array,
    columns: Array,
    weights: Array,
    prices: Array,
    solved: Array,
) -> None:
    """Write the `Vertices` of each programme, which start as 0.

    The matrix takes the rows in this `order`: the `exact` ones, the others, then those negated. Its columns are the
    weights, a slack for each row that is not exact, then a placeholder for each that is. It is the top of `room`,
    which starts as 0. `squares` is room for (2, height, height), and `basis` for one index a row.
    """
    (count, size), height = rows.shape[1:], order.size
    for k in range(len(rows)):
        for j in range(size):
            norm = 0.0
            for i in range(count):
                norm = abs(rows[k, i, j]) if abs(rows[k, i, j]) > norm else norm
            room[NORMS, j], room[COSTS, j] = norm, payoff[k, j] / norm
            for i in range(height):
                room[i, j] = rows[k, order[i], j] / (norm if i < count else -norm)
        for i in range(height):
            basis[i] = size + i - exact + (height if i < exact else 0)
            room[i, basis[i]] = 1.0
        solved[k] = _pivot(room, target, exact, squares, basis)
        found = 0
        for i in range(height):
            prices[k, order[i]] += room[PRICES, i] if i < count else -room[PRICES, i]
            if basis[i] < size and found < count:
                columns[k, found] = basis[i]
                weights[k, found] = room[LEVELS, i] / room[NORMS, basis[i]] if room[LEVELS, i] > FEASIBILITY else 0.0
                found += 1


@compiled
def _pivot(room: Array, target: Array, exact: int, squares: Array, basis: Array) -> bool:
    """Whether an optimal basis was reached."""
    height, usable, inverse = basis.size, room.shape[1] - exact, squares[0]
    costs, pivots, sizes, losses, levels, prices = (
        room[COSTS],
        room[PIVOTS],
        room[SIZES],
        room[LOSSES],
        room[LEVELS],
        room[PRICES],
    )
    for step in range(LEAST_PIVOTS + PIVOTS_A_ROW * height):
        if not _invert(room, basis, inverse, squares[1]):
            return False
        leaving = 0
        for i in range(height):
            level = price = 0.0
            for j in range(height):
                level += inverse[i, j] * target[j]
                price += costs[basis[j]] * inverse[j, i]
            levels[i], prices[i] = level, price
            leaving = i if level < levels[leaving] else leaving
        if step < exact:
            leaving = step
        elif levels[leaving] >= -FEASIBILITY:
            return True
        for j in range(usable):
            pivots[j], sizes[j], losses[j] = 0.0, 0.0, -costs[j]
        for i in range(height):
            direction, price = -inverse[leaving, i] if levels[leaving] < 0 else inverse[leaving, i], prices[i]
            for j in range(usable):
                pivots[j] += direction * room[i, j]
                sizes[j] += abs(direction * room[i, j])
                losses[j] += price * room[i, j]
        for i in range(height):
            pivots[basis[i]] = 0.0
        least, entering = np.inf, -1
        for j in range(usable):
            if pivots[j] > PIVOT * sizes[j] and losses[j] < least * pivots[j]:
                least, entering = losses[j] / pivots[j], j
        if entering < 0:
            return False
        basis[leaving] = entering
    return False
