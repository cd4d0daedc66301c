"""The pivots of the dual simplex method. `moments/simplex.py` explains it."""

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


@compiled
def solve_each(
    matrices: Array,
    costs: Array,
    target: Array,
    exact: int,
    squares: Array,
    room: Array,
    bases: Array,
    levels: Array,
    prices: Array,
    solved: Array,
) -> None:
    """From the `bases` given, write each programme's optimal one, its weights, its prices, and whether it was found.

    `matrices` is (batch, rows, columns). The last `exact` columns are the placeholders of the first rows. `squares` is
    room for (2, rows, rows), and `room` is (3, columns).
    """
    height, usable = matrices.shape[1], matrices.shape[2] - exact
    inverse, work, pivots, sizes, losses = squares[0], squares[1], room[0], room[1], room[2]
    for k in range(len(matrices)):
        matrix, basis = matrices[k], bases[k]
        for step in range(LEAST_PIVOTS + PIVOTS_A_ROW * height):
            if not _invert(matrix, basis, inverse, work):
                break
            leaving = 0
            for i in range(height):
                level = price = 0.0
                for j in range(height):
                    level += inverse[i, j] * target[j]
                    price += costs[k, basis[j]] * inverse[j, i]
                levels[k, i], prices[k, i] = level, price
                leaving = i if level < levels[k, leaving] else leaving
            if step < exact:
                leaving = step
            elif levels[k, leaving] >= -FEASIBILITY:
                solved[k] = True
                break
            for j in range(usable):
                pivots[j], sizes[j], losses[j] = 0.0, 0.0, -costs[k, j]
            for i in range(height):
                direction, price = -inverse[leaving, i] if levels[k, leaving] < 0 else inverse[leaving, i], prices[k, i]
                for j in range(usable):
                    pivots[j] += direction * matrix[i, j]
                    sizes[j] += abs(direction * matrix[i, j])
                    losses[j] += price * matrix[i, j]
            for i in range(height):
                if basis[i] < usable:
                    pivots[basis[i]] = 0.0
            least, entering = np.inf, -1
            for j in range(usable):
                if pivots[j] > PIVOT * sizes[j] and losses[j] / pivots[j] < least:
                    least, entering = losses[j] / pivots[j], j
            if entering < 0:
                break
            basis[leaving] = entering
