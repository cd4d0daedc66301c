"""The set of measures whose mean and standard deviation each lie in an interval.

It is not convex: a mixture of two of its measures with different means has a greater deviation than either. But it is a
union, over the mean, of convex sets with two constraints. So a sweep tries a few means in turn, and the polish takes
the variance about the mean of the moment: Σ w (x − m)² has no slope in m there, so it has the slopes of a plain row.
"""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.canonical import canonical_to_measure
from otcanonical.moments.sets import MomentSet, Rows


class DeviationSet(MomentSet):
    """`hull` is a set of two interval moments that holds it. Every one of `means` must allow the least deviation."""

    has_parameter = is_basic = is_convex = False

    def __init__(self, hull: MomentSet, means: tuple[float, float], deviations: tuple[float, float]) -> None:
        self._hull, self._means, self._deviations = hull, means, deviations
        self.lower, self.upper, self.span = hull.lower, hull.upper, hull.span
        self.centre, self.scale = sum(means) / 2, min(deviations[1], hull.scale) or hull.scale
        self.size, self.dimension, self.shared_moments = 3, 0, 0
        self.low, self.high = (
            np.array([1.0, (mean - self.centre) / self.scale, (deviation / self.scale) ** 2])
            for mean, deviation in zip(means, deviations, strict=True)
        )
        self.landmarks = np.unique([self.lower, self.upper, *means, *self.simplest()[0]])

    @property
    def relaxed(self) -> MomentSet:
        return self._hull

    def rows(self, x: Array) -> Array:
        return self._powers(x - self.centre)

    def rows_near(self, origin: Array, atoms: Array, weights: Array) -> Array:
        z = (atoms - self.centre) / self.scale
        gaps, ones = z - np.average(z, axis=-1, weights=weights, keepdims=True), np.ones_like(z)
        slopes = np.stack([0 * ones, ones, 2 * gaps], axis=-2) / self.scale
        return np.array([np.stack([ones, z, gaps**2], axis=-2), slopes])

    def reply_rows(self, positions: Array, weights: Array, shifts: Array) -> Rows:
        low, high = self._means
        present = np.einsum("bn,bn->b", positions[:, : weights.shape[1]] - self.centre, weights) + self.centre
        means = np.clip(present + shifts * (high - low), low, high)
        return Rows(self._powers(positions - means[:, None]), self.low * [1, 0, 1], self.high * [1, 0, 1])

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        return self._of(np.clip(rng.uniform(-0.5, 1.5, (count, 5)), 0, 1))

    def simplest(self) -> tuple[Array, Array]:
        atoms, weights = self._of(np.array([[0.5, 0.5, 0.5, 0.0, 0.0]]))
        return atoms[0], weights[0]

    def _powers(self, gaps: Array) -> Array:
        return (gaps[..., None, :] / self.scale) ** np.arange(3)[:, None]

    def _of(self, shares: Array) -> tuple[Array, Array]:
        """Measures from the places of the mean and the deviation in their intervals, then p_3, p_4 and p_5."""
        width = self.upper - self.lower
        first = (np.interp(shares[:, 0], [0, 1], self._means) - self.lower) / width
        variances = (np.interp(shares[:, 1], [0, 1], self._deviations) / width) ** 2
        second = np.minimum(variances / np.maximum(first * (1 - first), 1e-300), 1.0)
        atoms, weights = canonical_to_measure(np.column_stack([first, second, shares[:, 2:]]))
        spare = (0, 0), (0, self.size - 3)
        return np.pad(self.place(atoms), spare, "edge"), np.pad(weights, spare)


def means_allowing(lower: float, upper: float, means: tuple[float, float], deviation: float) -> tuple[float, float]:
    """The part of an interval of means that leaves room for a deviation; if none does, the mean that leaves the most.

    A mean m allows a variance of at most (m − lower)(upper − m).
    """
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    margin = deviation**2 / (half + max(half**2 - deviation**2, 0.0) ** 0.5)
    low, high = max(means[0], lower + margin), min(means[1], upper - margin)
    best = min(max(middle, means[0]), means[1])
    return (low, high) if low < high else (best, best)
