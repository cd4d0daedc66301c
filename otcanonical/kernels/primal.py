"""The primal simplex method, for many payoffs over the same constraints. Each starts from the last one's optimum."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.kernels.compiling import compiled


def solve_each(
    matrix: Array, target: Array, scales: Array, start: Array, payoffs: Array, owners: Array, penalty: float
) -> tuple[Array, Array, Array, Array]:
    """Maximise costs · w over w ≥ 0 with matrix w = target.

    `payoffs` are (programmes, cells), and not negative. The first columns are worth the payoff of the cell that
    `owners` gives, over their `scales`. The last are one artificial for each row, and those between are slacks.
    For each programme, this returns the basis, its weights, the rows' prices, and the number of steps taken.
    """
    (height, size), count = matrix.shape, len(payoffs)
    found = (
        np.empty((count, height), np.int64),
        np.zeros((count, height)),
        np.zeros((count, height)),
        np.zeros(count, np.int64),
    )
    room = start.copy(), np.empty((2, height, height)), np.zeros((4, size))
    pivot_each(matrix, target, scales, start, payoffs, owners, penalty, *room, *found)
    return found


@compiled
def pivot_each(
    matrix: Array,
    target: Array,
    scales: Array,
    start: Array,
    payoffs: Array,
    owners: Array,
    penalty: float,
    basis: Array,
    squares: Array,
    room: Array,
    bases: Array,
    levels: Array,
    prices: Array,
    steps: Array,
) -> None:
    height, size = matrix.shape
    inverse, work, costs, gains, shrinks, pivots = squares[0], squares[1], room[0], room[1], room[2], room[3]
    for j in range(owners.size):
        shrinks[j] = 1 / scales[j]
    _invert(matrix, basis, inverse, work)
    updates = 0
    for k in range(len(payoffs)):
        for j in range(owners.size):
            costs[j] = payoffs[k, owners[j]] * shrinks[j]
        greatest = payoffs[k, _place_of_greatest(payoffs[k])] or 1.0
        for j in range(size - height, size):
            costs[j] = -penalty * greatest
        # A programme takes a few pivots a row. One that takes this many is cycling.
        for _ in range(30 + 15 * height):
            steps[k] += 1
            for i in range(height):
                level = price = 0.0
                for j in range(height):
                    level += inverse[i, j] * target[j]
                    price += costs[basis[j]] * inverse[j, i]
                bases[k, i], levels[k, i], prices[k, i] = basis[i], level, price
            entering = _entering(matrix, target, scales, costs, prices[k], basis, gains)
            leaving = _leaving(matrix, inverse, levels[k], entering, pivots) if entering >= 0 else -1
            if leaving < 0:
                break
            basis[leaving] = entering
            # Updates gather rounding errors, so the inverse is computed anew once they have cost as much as that does.
            updates = (updates + 1) % height
            if updates:
                _update(inverse, pivots, leaving)
            elif not _invert(matrix, basis, inverse, work):
                for i in range(height):
                    basis[i] = start[i]
                _invert(matrix, basis, inverse, work)
                break


def greatest_shortfalls(rows: Array, errors: Array, prices: Array, payoffs: Array, owners: Array) -> Array:
    """For each programme, the greatest over the columns of payoff − prices · rows + |prices| · errors, or else 0."""
    greatest = np.empty(len(payoffs))
    fill_shortfalls(rows, errors, prices, payoffs, owners, np.empty(owners.size), greatest)
    return greatest


@compiled
def fill_shortfalls(
    rows: Array, errors: Array, prices: Array, payoffs: Array, owners: Array, shortfalls: Array, greatest: Array
) -> None:
    for k in range(len(payoffs)):
        for j in range(owners.size):
            shortfalls[j] = payoffs[k, owners[j]]
        for i in range(len(rows)):
            price = prices[k, i]
            for j in range(owners.size):
                shortfalls[j] -= price * rows[i, j] - abs(price) * errors[i, j]
        for j in range(owners.size):
            # A NaN is kept, as an infinite shortfall.
            shortfalls[j] = 0.0 if shortfalls[j] <= 0 else shortfalls[j] if shortfalls[j] > 0 else np.inf
        greatest[k] = shortfalls[_place_of_greatest(shortfalls)]


@compiled
def _place_of_greatest(values: Array) -> int:
    """Floats that are not negative are ordered as their bits are, and integers are compared several at a time."""
    greatest = np.int64(0)
    for j in range(values.size):
        bits = np.float64(values[j]).view(np.int64)
        greatest = bits if bits > greatest else greatest
    place = 0
    while place < values.size - 1 and np.float64(values[place]).view(np.int64) != greatest:
        place += 1
    return place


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
    for j in range(gains.size):
        is_worth_it = (gains[j] > noise) & (gains[j] * scales[j] > 1e-8 * abs(value))
        gains[j] = gains[j] if is_worth_it else 0.0
    entering = _place_of_greatest(gains)
    return entering if gains[entering] else -1


@compiled
def _leaving(matrix: Array, inverse: Array, levels: Array, entering: int, pivots: Array) -> int:
    """The place in the basis whose weight first falls to 0. A pivot that is mostly rounding is not taken.

    `pivots` is filled with the entering column, in terms of the basis.
    """
    least, leaving = np.inf, -1
    for i in range(len(inverse)):
        pivot = size = 0.0
        for j in range(len(inverse)):
            pivot, size = pivot + inverse[i, j] * matrix[j, entering], size + abs(inverse[i, j] * matrix[j, entering])
        pivot = pivots[i] = pivot if abs(pivot) > 1e-11 * size else 0.0
        level = levels[i] if levels[i] > 0 else 0.0
        if pivot > 0 and level / pivot < least:
            least, leaving = level / pivot, i
    return leaving


@compiled
def _update(inverse: Array, pivots: Array, leaving: int) -> None:
    """The inverse of the basis in which the column of these `pivots` has taken that place."""
    for j in range(len(inverse)):
        inverse[leaving, j] /= pivots[leaving]
    for i in range(len(inverse)):
        factor = pivots[i] if i != leaving else 0.0
        for j in range(len(inverse)):
            inverse[i, j] = _difference(inverse[i, j], factor * inverse[leaving, j])


@compiled
def _invert(matrix: Array, basis: Array, inverse: Array, work: Array) -> bool:
    """By Gauss and Jordan's elimination, into `inverse`. False if the basis is singular."""
    size = basis.size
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
                work[i, j] = _difference(work[i, j], factor * work[column, j])
                inverse[i, j] = _difference(inverse[i, j], factor * inverse[column, j])
    return True


@compiled
def _difference(a: float, b: float) -> float:
    """0 if it is only rounding, which would later pass for a pivot."""
    return a - b if abs(a - b) > 1e-14 * abs(a) else 0.0
