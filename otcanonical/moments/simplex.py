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

from otcanonical import kernels
from otcanonical.arrays import Array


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
    first = size + (np.arange(height) - exact.size) % height
    matrix[:, np.arange(height), first] = 1.0
    costs = np.zeros((batch, size + height))
    costs[:, :size] = payoff / norms
    target = np.concatenate([low[exact], high[loose], -low[loose]])

    basic = np.full((batch, height), first)
    levels, prices = np.zeros((batch, height)), np.zeros((batch, height))
    solved = np.zeros(batch, dtype=bool)
    room = np.empty((2, height, height)), np.empty((3, size + height))
    kernels.dual.solve_each(matrix, costs, target, exact.size, *room, basic, levels, prices, solved)

    each = np.arange(batch)[:, None]
    kept = np.argsort(basic, axis=1)[:, :count]
    columns = basic[each, kept]
    real = columns < size
    columns = np.where(real, columns, 0)
    weights = np.where(
        real & (levels[each, kept] > kernels.dual.FEASIBILITY), levels[each, kept] / norms[each, columns], 0.0
    )
    row_prices = np.zeros((batch, count))
    row_prices[:, exact] = prices[:, : exact.size]
    row_prices[:, loose] = prices[:, exact.size : count] - prices[:, count:]
    return Vertices(columns, weights, row_prices, solved)
