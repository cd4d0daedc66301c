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
    # The exact rows come first, then the upper ends of the intervals, then their lower ends.
    loose, exact = (low < high).nonzero()[0], (low == high).nonzero()[0]
    order = np.concatenate([exact, loose, loose])
    target = np.concatenate([low[exact], high[loose], -low[loose]])
    columns, weights = np.zeros((batch, count), dtype=int), np.zeros((batch, count))
    prices, solved = np.zeros((batch, count)), np.zeros(batch, dtype=bool)
    height = order.size
    room = np.zeros((height + 7, size + height)), np.empty((2, height, height)), np.empty(height, dtype=int)
    payoff, rows = np.ascontiguousarray(payoff, dtype=float), np.ascontiguousarray(rows, dtype=float)
    kernels.dual.solve_each(payoff, rows, order, target, exact.size, *room, columns, weights, prices, solved)
    return Vertices(columns, weights, prices, solved)
