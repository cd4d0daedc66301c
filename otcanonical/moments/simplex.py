"""Many small linear programmes solved at once, by the dual simplex method.

A library solver takes about a millisecond for each; a sweep needs thousands. Each programme is

    maximise c · w   over w ≥ 0   with A w = b,

once every interval has become two rows with a slack each. A *basis* is a set B of as many columns as there are rows. It
gives weights A_B⁻¹ b, and prices p = c_B A_B⁻¹. The prices are *feasible* if no column is worth more than it costs:
p A − c ≥ 0. With moments for rows, p A is a polynomial that lies above the payoff and touches it at the basic atoms.

The method keeps the prices feasible, and drives out the most negative weight. Let r be that weight's row of A_B⁻¹. The
prices move along r, which raises the polynomial at the leaving atom, until it first touches the payoff elsewhere: at
the column with the least ratio (p A − c) / (−r A). When no weight is negative, the basis is optimal.

The first basis is made of placeholders, one for each exact row, and these leave in turn. The first to go is that of the
total mass. Its row is positive in every column, so that step lifts a constant above the payoff, and the prices are
feasible from then on.
"""

from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array

#: A weight this far below 0 is a rounding, once columns are scaled to a largest entry of 1.
FEASIBILITY = 1e-13
#: A pivot under this share of the terms that it sums is mostly rounding, and would make the basis singular.
PIVOT = 1e-11
#: A programme usually takes two or three pivots a row. One that takes this many, and this many a row more, is cycling.
LEAST_PIVOTS, PIVOTS_A_ROW = 40, 10


@dataclass(frozen=True)
class Vertices:
    """For each programme: its basic columns, their weights, the rows' prices, and whether it was solved."""

    columns: Array
    weights: Array
    prices: Array
    solved: Array


def maximise(payoff: Array, rows: Array, low: Array, high: Array) -> Vertices:
    """Maximise payoff · w over w ≥ 0 with low ≤ rows w ≤ high.

    `payoff` is (batch, n) and `rows` is (batch, m, n). The first row must be the total mass. A vertex
    has at most m weighted columns, and exactly m are returned.
    """
    batch, count, size = rows.shape
    loose = np.flatnonzero(low < high)
    exact = np.flatnonzero(low == high)
    height = count + loose.size
    norms = np.abs(rows).max(axis=1)
    # Columns: the weights, a slack for each side of each interval, then one placeholder an exact row.
    matrix = np.zeros((batch, height, size + height))
    matrix[:, :, :size] = rows[:, np.concatenate([exact, loose, loose])] / norms[:, None]
    matrix[:, height - loose.size :, :size] *= -1
    first = size + np.roll(np.arange(height), exact.size)
    matrix[:, np.arange(height), first] = 1.0
    usable = size + 2 * loose.size
    costs = np.zeros((batch, size + height))
    costs[:, :size] = payoff / norms
    target = np.concatenate([low[exact], high[loose], -low[loose]])

    basic = np.tile(first, (batch, 1))
    levels, prices = np.zeros((batch, height)), np.zeros((batch, height))
    solved = np.zeros(batch, dtype=bool)
    todo = np.arange(batch)
    for step in range(LEAST_PIVOTS + PIVOTS_A_ROW * height):
        each = np.arange(todo.size)
        columns = basic[todo]
        inverse = invert(matrix[each[:, None], :, columns].transpose(0, 2, 1))
        level = inverse @ target
        price = costs[each[:, None], columns][:, None] @ inverse
        if step < exact.size:
            leaving = np.full(todo.size, step)
            done = np.zeros(todo.size, dtype=bool)
        else:
            leaving = level.argmin(axis=1)
            done = level[each, leaving] >= -FEASIBILITY
            levels[todo], prices[todo], solved[todo] = level, price[:, 0], done
        direction = (inverse[each, leaving] * np.where(level[each, leaving] < 0, -1.0, 1.0)[:, None])[:, None]
        candidates = matrix[:, :, :usable]
        pivots = (direction @ candidates)[:, 0]
        allowed = pivots > PIVOT * (np.abs(direction) @ np.abs(candidates))[:, 0]
        allowed[each[:, None], np.minimum(columns, usable - 1)] &= columns >= usable
        losses = (price @ candidates)[:, 0] - costs[:, :usable]
        ratios = np.divide(losses, pivots, out=np.full_like(losses, np.inf), where=allowed)
        going = ~done & allowed.any(axis=1)
        basic[todo[going], leaving[going]] = ratios.argmin(axis=1)[going]
        if not going.all():
            todo, matrix, costs = todo[going], matrix[going], costs[going]
            if not todo.size:
                break

    each = np.arange(batch)[:, None]
    kept = np.argsort(basic, axis=1)[:, :count]
    columns = basic[each, kept]
    real = columns < size
    columns = np.where(real, columns, 0)
    weights = np.where(real & (levels[each, kept] > FEASIBILITY), levels[each, kept] / norms[each, columns], 0.0)
    row_prices = np.zeros((batch, count))
    row_prices[:, exact] = prices[:, : exact.size]
    row_prices[:, loose] = prices[:, exact.size : count] - prices[:, count:]
    return Vertices(columns, weights, row_prices, solved)


def invert(matrices: Array) -> Array:
    """Inverses, with NaN for a singular matrix so that its programme alone is given up."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        regular = np.linalg.det(matrices) != 0
        inverses = np.full_like(matrices, np.nan)
        inverses[regular] = np.linalg.inv(matrices[regular])
        return inverses
