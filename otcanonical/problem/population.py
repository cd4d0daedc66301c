"""Batches of measures of the inputs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import Array


@dataclass
class Population:
    """For each input, atoms and weights of shape (batch, size)."""

    atoms: list[Array]
    weights: list[Array]

    def __len__(self) -> int:
        return len(self.atoms[0])

    def take(self, members: Sequence[int] | Array) -> "Population":
        return Population([x.take(members, 0) for x in self.atoms], [w.take(members, 0) for w in self.weights])

    def copy(self) -> "Population":
        """It shares the arrays, but may be given others."""
        return Population(list(self.atoms), list(self.weights))

    def first(self) -> tuple[list[Array], list[Array]]:
        """The atoms and weights of the first member."""
        return [x[0] for x in self.atoms], [w[0] for w in self.weights]

    def points(self, inputs: Sequence[int]) -> Array:
        """The atoms of a block's inputs, of shape (batch, size, inputs)."""
        return np.concatenate([self.atoms[i][..., None] for i in inputs], axis=-1)

    def put(self, inputs: Sequence[int], points: Array, weights: Array) -> None:
        """Give a block new measures."""
        for j, i in enumerate(inputs):
            self.atoms[i], self.weights[i] = points[..., j], weights

    @staticmethod
    def join(parts: Sequence["Population"]) -> "Population":
        atoms = zip(*(part.atoms for part in parts), strict=True)
        weights = zip(*(part.weights for part in parts), strict=True)
        return Population([np.concatenate(x) for x in atoms], [np.concatenate(w) for w in weights])


def product_weights(weights: Sequence[Array], batch: int) -> Array:
    """The weights of a batch of grids, flattened to (batch, cells)."""
    product = np.ones((batch, 1))
    # From the last axis to the first, so that NumPy's inner loop is the long one.
    for factor in weights[::-1]:
        product = (factor[:, :, None] * product[:, None, :]).reshape(batch, -1)
    return product


def product_measure(inputs: Sequence[Sequence[int]], parts: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    """The points (cells, inputs) and the weights of independent blocks, given each one's inputs, points and weights."""
    weights = product_weights([w[None] for _, w in parts], 1)[0]
    points, repeats = np.empty((weights.size, sum(map(len, inputs))), order="F"), weights.size
    for own, (values, _) in zip(inputs, parts, strict=True):
        repeats //= len(values)
        points[:, own] = values[np.arange(weights.size) // repeats % len(values)]
    return points, weights


def merge(atoms: Array, weights: Array, distances: Array | float, pieces: Array) -> tuple[Array, Array]:
    """Join atoms of the same piece at their centre of mass, if they are close. All broadcast to (batch, atoms)."""
    atoms, weights = np.array(atoms, dtype=float, order="C"), np.array(weights, dtype=float, order="C")
    kernels.cells.merge_twins(
        atoms, weights, np.full(atoms.shape, distances, float), np.full(atoms.shape, pieces, float)
    )
    return atoms, weights


def merge_points(points: Array, weights: Array, distances: Array, pieces: Array) -> tuple[Array, Array]:
    """The same for one measure of a group, of shape (n, inputs). Points must share a piece in each input."""
    points, weights = points.copy(), weights.copy()
    for k in np.argsort(-weights):
        is_close = ((np.abs(points - points[k]) <= distances) & (pieces == pieces[k])).all(axis=1) & (weights > 0)
        if weights[k] and is_close.sum() > 1:
            total = weights[is_close].sum()
            moved = points[k] + weights[is_close] @ (points[is_close] - points[k]) / total
            points[k] = np.clip(moved, points[is_close].min(axis=0), points[is_close].max(axis=0))
            weights[is_close], weights[k] = 0.0, total
    return points, weights
