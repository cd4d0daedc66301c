"""Conversions between moments, canonical moments and discrete measures on [0, 1].

The canonical moment p_k is the position of the k-th moment within the range that the earlier ones
leave it (Dette and Studden, The Theory of Canonical Moments, 1997). Raw moments cancel
catastrophically, so whatever touches them is computed in rationals. Sequences start at order 1.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import comb, prod

import numpy as np

from otcanonical.arrays import Array

Rationals = Sequence[Fraction]


def affine_moments(moments: Rationals, shift: Fraction, scale: Fraction) -> list[Fraction]:
    """The moments of shift + scale X, from those of X."""
    scaled = [Fraction(1)] + [moment * scale**k for k, moment in enumerate(moments, 1)]
    return [
        sum((comb(k, j) * shift ** (k - j) * scaled[j] for j in range(k + 1)), Fraction(0))
        for k in range(1, len(scaled))
    ]


def measure_moments(atoms: Array, weights: Array, order: int, origin: float) -> list[Fraction]:
    """The exact moments about `origin` of a discrete measure."""
    offsets = [Fraction(x) - Fraction(origin) for x in atoms]
    masses = [Fraction(w) for w in weights]
    total = sum(masses, Fraction(0))
    return [sum(w * x**k for x, w in zip(offsets, masses, strict=True)) / total for k in range(1, order + 1)]


def zetas(canonical: Rationals) -> list[Fraction]:
    """The continued-fraction coefficients ζ_k = (1 − p_{k−1}) p_k."""
    return [(1 - before) * p for before, p in zip([Fraction(0), *canonical], canonical, strict=False)]


def canonical_to_moments(canonical: Rationals) -> list[Fraction]:
    """Moments from canonical moments, by Skibinsky's triangle."""
    zeta = zetas(canonical)
    row = [Fraction(1)] * (len(zeta) + 1)
    for i in range(1, len(row)):
        running = Fraction(0)
        for j in range(i, len(row)):
            running += zeta[j - i] * row[j]
            row[j] = running
    return row[1:]


def next_range(canonical: Rationals) -> tuple[Fraction, Fraction]:
    """The least and the greatest value of the moment that follows these canonical moments."""
    low = canonical_to_moments([*canonical, Fraction(0)])[-1]
    return low, low + prod(p * (1 - p) for p in canonical)


def moments_to_canonical(moments: Rationals) -> list[Fraction]:
    """Canonical moments from moments. A sequence that leaves the moment space ends on its boundary.

    After a 0 or a 1 the measure is determined, and the remaining terms are 0 by convention.
    """
    canonical: list[Fraction] = []
    for moment in moments:
        low, high = next_range(canonical)
        canonical.append((min(max(moment, low), high) - low) / (high - low) if high > low else Fraction(0))
    return canonical


def is_interior(canonical: Rationals) -> bool:
    """Whether more than one measure has these canonical moments."""
    return all(0 < p < 1 for p in canonical)


def canonical_to_measure(canonical: Array) -> tuple[Array, Array]:
    """The n sorted atoms and their weights, from p_1 … p_{2n−1} on the last axis.

    The atoms are the eigenvalues of the Jacobi matrix and the weights the squared first components
    of its eigenvectors. A 0 or a 1 splits the matrix, and the surplus atoms then get no weight.
    """
    zeta = np.zeros((*canonical.shape[:-1], canonical.shape[-1] + 1))
    zeta[..., 1:] = canonical
    zeta[..., 2:] *= 1 - canonical[..., :-1]
    index = np.arange(zeta.shape[-1] // 2)
    jacobi = np.zeros((*zeta.shape[:-1], index.size, index.size))
    jacobi[..., index, index] = zeta[..., 0::2] + zeta[..., 1::2]
    jacobi[..., index[1:], index[:-1]] = np.sqrt(zeta[..., 1:-1:2] * zeta[..., 2::2])
    atoms, vectors = np.linalg.eigh(jacobi)
    weights = vectors[..., 0, :] ** 2
    return np.clip(atoms, 0.0, 1.0), weights / weights.sum(axis=-1, keepdims=True)


def determined_measure(canonical: Rationals) -> tuple[Array, Array]:
    """The only measure of a sequence that reaches 0 or 1, with no surplus atom."""
    end = next(k for k, p in enumerate(canonical, 1) if p in (0, 1))
    size = (end + 1) // 2 + (end % 2 == 0 and canonical[end - 1] == 1)
    return canonical_to_measure(np.array([*canonical[:end], 0], dtype=float)[: 2 * size - 1])


def measure_to_canonical(atoms: Array, weights: Array, order: int) -> Array:
    """The first canonical moments of a measure with distinct atoms.

    The distances from a moment to the ends of its range are the least squared norms of monic
    polynomials under the measure, tilted by x, 1 − x or both. No raw moment is formed.
    """
    below, above = np.empty(order), np.empty(order)
    odd, even = (order + 1) // 2, order // 2
    below[0::2] = _monic_norms(atoms, weights * atoms, odd)
    above[0::2] = _monic_norms(atoms, weights * (1 - atoms), odd)
    below[1::2] = _monic_norms(atoms, weights, even + 1)[1:]
    above[1::2] = _monic_norms(atoms, weights * atoms * (1 - atoms), even)
    return np.divide(below, below + above, out=np.zeros(order), where=below > 0)


def _monic_norms(atoms: Array, masses: Array, count: int) -> Array:
    """Squared norms of the first monic orthogonal polynomials, by Arnoldi's process."""
    norms = np.zeros(count)
    basis = np.empty((0, atoms.size))
    vector, norm = np.sqrt(masses), 1.0
    for degree in range(min(count, int(np.count_nonzero(masses)))):
        for _ in range(2):
            vector = vector - basis.T @ (basis @ vector)
        length = float(np.linalg.norm(vector))
        if length == 0:
            break
        norm *= length**2
        norms[degree] = norm
        basis = np.vstack([basis, vector / length])
        vector = atoms * basis[-1]
    return norms
