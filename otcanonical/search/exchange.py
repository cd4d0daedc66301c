"""A quick, inexact step of a sweep: a few exchanges of one atom for a better position.

With exact moments, moving mass to a position x takes L_j(x) times as much from atom j, L_j being the Lagrange
polynomials of the atoms. That is a simplex tableau with no matrix to invert, and the present measure is its
starting vertex. Rounding builds up from step to step, so a polish must follow.
"""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet

#: A smaller entry of the tableau is taken for rounding. That of an atom z scales away is about z^−N, for N moments.
LEAST_PIVOT = 1e-9


def can_exchange(one: MomentSet) -> bool:
    """Under very wide bounds, an atom's entries would pass for rounding, and the moments would drift."""
    return one.is_plain and (one.scale / (one.upper - one.lower)) ** (one.size - 1) > 100 * LEAST_PIVOT


def exchange(atoms: Array, weights: Array, positions: Array, payoff: Array, count: int) -> None:
    """Improve measures in place, by up to `count` exchanges. Their atoms are distinct, and are the first positions."""
    batch, size = atoms.shape
    each, own = np.arange(batch), np.eye(size, dtype=bool)
    gaps = np.where(own, 1.0, atoms[:, :, None] - atoms[:, None])
    offsets = positions[:, None] - atoms[:, :, None]
    tableau = np.ones(offsets.shape)
    for k in range(size):
        factor = offsets[:, k, None] / gaps[:, :, k, None]
        factor[:, k] = 1.0
        tableau *= factor
    gains = payoff - (payoff[:, None, :size] @ tableau)[:, 0]
    for _ in range(count):
        entering = (gains / np.sqrt(np.einsum("bjk,bjk->bk", tableau, tableau))).argmax(axis=1)
        column, gain = tableau[each, :, entering], gains[each, entering]
        ratios = np.divide(weights, column, out=np.full(weights.shape, np.inf), where=column > LEAST_PIVOT)
        leaving = ratios.argmin(axis=1)
        going = gain > 0
        if not going.any():
            break
        # A measure with nothing to gain exchanges an atom for itself.
        column = np.where(going[:, None], column, own[leaving])
        moved = np.where(going, ratios[each, leaving], weights[each, leaving])
        row = tableau[each, leaving] / column[each, leaving, None]
        tableau -= column[:, :, None] * row[:, None]
        tableau[each, leaving] = row
        gains -= (gain * going)[:, None] * row
        gains[each, entering] = 0.0
        np.maximum(weights - moved[:, None] * column, 0.0, out=weights)
        weights[each, leaving] = moved
        atoms[each, leaving] = np.where(going, positions[each, entering], atoms[each, leaving])
