"""Polynomials that measure moments on the scale of a class, whatever its units."""

from fractions import Fraction
from math import prod, sqrt

import numpy as np
from numpy.polynomial import polynomial

from otcanonical import kernels
from otcanonical.arrays import Array
from otcanonical.moments.canonical import Rationals, zetas


class Basis:
    """The functions φ_k = Q_⌈k/2⌉ Q_⌊k/2⌋ / norm_k, for k = 0 … N.

    The Q are the monic orthogonal polynomials that N interior canonical moments fix. A measure has
    those moments exactly when E φ_k is 1 for even k and 0 for odd k, and an error in E φ_k is a
    relative error of the class: φ_1 is (x − μ) / σ and φ_2 its square.
    """

    def __init__(self, lower: float, upper: float, canonical: Rationals) -> None:
        self.order = order = len(canonical)
        self.width = upper - lower
        width = Fraction(upper) - Fraction(lower)
        self.centre = float(Fraction(lower) + width * (canonical[0] if order else Fraction(1, 2)))
        zeta = [Fraction(0), *zetas(canonical)]
        degrees = range((order + 1) // 2)
        self._diagonal = [zeta[2 * m] + zeta[2 * m + 1] for m in degrees]
        self._coupling = [zeta[2 * m - 1] * zeta[2 * m] if m else Fraction(0) for m in degrees]
        centre = (Fraction(self.centre) - Fraction(lower)) / width
        pairs = [(a - centre, b) for a, b in zip(self._diagonal, self._coupling, strict=True)]

        norms = [float(prod(zeta[1 : k + 1])) for k in range(order + 1)]
        for k in range(1, order, 2):
            norms[k] = sqrt(norms[k - 1]) * sqrt(norms[k + 1])
        if order % 2:
            norms[order] *= min(1.0, float(1 / canonical[-1] - 1))
        self._norms = norms
        #: What `kernels.polynomials` needs, of shape (N + 1, 3).
        self.facts = np.array(
            [(self.centre, self.width, 0), *((norms[k], *pairs[(k - 1) // 2]) for k in range(1, order + 1))],
            dtype=float,
        )
        #: The standard deviation or, with a mean alone, its distance to the nearer bound.
        self.scale = self.width * norms[min(order, 1)]
        self.targets = 1.0 - np.arange(order + 1) % 2

    def __call__(self, x: Array) -> Array:
        """The values at positions of shape (..., n), with shape (..., N + 1, n)."""
        return self.with_slopes(x)[0]

    def with_slopes(self, x: Array) -> Array:
        """The values and their derivatives, of shape (2, ..., N + 1, n)."""
        rows = np.array(x, dtype=float, order="C").reshape(prod(x.shape[:-1]), x.shape[-1])
        both = np.empty((2, len(rows), self.order + 1, x.shape[-1]))
        kernels.polynomials.fill_basis(rows, self.facts, both)
        return both.reshape(2, *x.shape[:-1], *both.shape[2:])

    def coefficients(self) -> Array:
        """The exact lower-triangular matrix whose row k holds φ_k in powers of the unit variable."""
        monic = [np.array([Fraction(0)]), np.array([Fraction(1)])]
        for a, b in zip(self._diagonal, self._coupling, strict=True):
            monic.append(polynomial.polysub(np.convolve(np.array([-a, Fraction(1)]), monic[-1]), b * monic[-2]))
        matrix = np.full((self.order + 1, self.order + 1), Fraction(0))
        for k in range(self.order + 1):
            matrix[k, : k + 1] = np.convolve(monic[1 + (k + 1) // 2], monic[1 + k // 2]) / Fraction(self._norms[k])
        return matrix
