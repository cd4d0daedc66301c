"""The primal simplex method, for many payoffs over the same constraints. Each starts from the last one's optimum."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.kernels.compiling import compiled


@compiled
def solve_each(
    matrix: Array, target: Array, scales: Array, start: Array, payoffs: Array, owners: Array, penalty: float
) -> tuple[Array, Array, Array]:
    """Maximise costs · w over w ≥ 0 with matrix w = target. Returns each basis, its weights and the rows' prices.

    `payoffs` are (programmes, cells), and not negative. The first columns are worth the payoff of the cell that
    `owners` gives, over their `scales`. The last are one artificial for each row, and those between are slacks.
    """
    height, size = matrix.shape
    bases, levels, prices = (
        np.empty((len(payoffs), height), np.int64),
        np.zeros((len(payoffs), height)),
        np.zeros((len(payoffs), height)),
    )
    basis, inverse = start.copy(), np.empty((height, height))
    costs, gains, shrinks = np.zeros(size), np.empty(size), 1 / scales
    _invert(matrix, basis, inverse)
    for k in range(len(payoffs)):
        greatest = 0.0
        for j in range(owners.size):
            costs[j] = payoffs[k, owners[j]] * shrinks[j]
            greatest = max(greatest, payoffs[k, owners[j]])
        costs[size - height :] = -penalty * (greatest or 1.0)
        # A programme takes a few pivots a row. One that takes this many is cycling.
        for _ in range(30 + 15 * height):
            for i in range(height):
                levels[k, i] = prices[k, i] = 0.0
                for j in range(height):
                    levels[k, i] += inverse[i, j] * target[j]
                    prices[k, i] += costs[basis[j]] * inverse[j, i]
            bases[k] = basis
            entering = _entering(matrix, target, scales, costs, prices[k], basis, gains)
            leaving = _leaving(matrix, inverse, levels[k], entering) if entering >= 0 else -1
            if leaving < 0:
                break
            basis[leaving] = entering
            if not _invert(matrix, basis, inverse):
                basis[:] = start
                _invert(matrix, basis, inverse)
                break
    return bases, levels, prices


@compiled
def least_slacks(rows: Array, errors: Array, prices: Array, payoffs: Array, owners: Array) -> Array:
    """For each programme, the least over the columns of prices · rows − |prices| · errors − payoff."""
    least, slack = np.empty(len(payoffs)), np.empty(owners.size)
    for k in range(len(payoffs)):
        for j in range(owners.size):
            slack[j] = -payoffs[k, owners[j]]
        for i in range(len(rows)):
            price = prices[k, i]
            for j in range(owners.size):
                slack[j] += price * rows[i, j] - abs(price) * errors[i, j]
        least[k] = slack.min()
    return least


@compiled
def _entering(
    matrix: Array, target: Array, scales: Array, costs: Array, prices: Array, basis: Array, gains: Array
) -> int:
    """The column that gains most, or −1 if none gains more than rounding, and more than 1e-8 of the value."""
    value = noise = 0.0
    for j in range(gains.size):
        gains[j] = costs[j]
    for i in range(len(matrix)):
        price = prices[i]
        value, noise = value + price * target[i], noise + 1e-14 * abs(price)
        for j in range(gains.size):
            gains[j] -= price * matrix[i, j]
    for j in basis:
        gains[j] = 0.0
    best, entering = noise, -1
    for j in range(gains.size):
        if gains[j] > best and gains[j] * scales[j] > 1e-8 * abs(value):
            best, entering = gains[j], j
    return entering


@compiled
def _leaving(matrix: Array, inverse: Array, levels: Array, entering: int) -> int:
    """The place in the basis whose weight first falls to 0. A pivot that is mostly rounding is not taken."""
    least, leaving = np.inf, -1
    for i in range(len(inverse)):
        pivot = size = 0.0
        for j in range(len(inverse)):
            pivot, size = pivot + inverse[i, j] * matrix[j, entering], size + abs(inverse[i, j] * matrix[j, entering])
        if pivot > 1e-11 * size and max(levels[i], 0.0) / pivot < least:
            least, leaving = max(levels[i], 0.0) / pivot, i
    return leaving


@compiled
def _invert(matrix: Array, basis: Array, inverse: Array) -> bool:
    """By Gauss and Jordan's elimination, into `inverse`. False if the basis is singular."""
    size = basis.size
    work = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            work[i, j], inverse[i, j] = matrix[i, basis[j]], i == j
    for column in range(size):
        best = column
        for i in range(column + 1, size):
            best = i if abs(work[i, column]) > abs(work[best, column]) else best
        pivot = work[best, column]
        if not abs(pivot) > 1e-200:
            return False
        for j in range(size):
            work[best, j], work[column, j] = work[column, j], work[best, j] / pivot
            inverse[best, j], inverse[column, j] = inverse[column, j], inverse[best, j] / pivot
        for i in range(size):
            factor = work[i, column] if i != column else 0.0
            for j in range(size):
                work[i, j] -= factor * work[column, j]
                inverse[i, j] -= factor * inverse[column, j]
    return True
