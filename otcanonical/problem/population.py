"""Batches of product measures, and how the search draws them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet


@dataclass
class Population:
    """For each input, atoms and weights of shape (batch, size)."""

    atoms: list[Array]
    weights: list[Array]

    def __len__(self) -> int:
        return len(self.atoms[0])

    def take(self, members: Sequence[int] | Array) -> "Population":
        return Population([x[members] for x in self.atoms], [w[members] for w in self.weights])

    def first(self) -> tuple[list[Array], list[Array]]:
        """The atoms and weights of the first member."""
        return [x[0] for x in self.atoms], [w[0] for w in self.weights]

    @staticmethod
    def single(atoms: Sequence[Array], weights: Sequence[Array]) -> "Population":
        return Population([x[None].copy() for x in atoms], [w[None].copy() for w in weights])

    @staticmethod
    def join(parts: Sequence["Population"]) -> "Population":
        atoms = zip(*(part.atoms for part in parts), strict=True)
        weights = zip(*(part.weights for part in parts), strict=True)
        return Population([np.concatenate(x) for x in atoms], [np.concatenate(w) for w in weights])


def product_weights(weights: Sequence[Array], batch: int) -> Array:
    """The weights of a batch of grids, flattened to (batch, cells)."""
    product = np.ones((batch, 1))
    for factor in weights:
        product = (product[:, :, None] * factor[:, None, :]).reshape(batch, -1)
    return product


def draw(
    sets: Sequence[MomentSet], count: int, rng: np.random.Generator, heed: Callable[[], None] = lambda: None
) -> Population:
    """Random extreme points. Half the canonical moments are 0 or 1, as they mostly are at an optimum.

    `heed` is called before each input, as thousands of measures with intervals take a while.
    """
    measures = []
    for one in sets:
        heed()
        measures.append(one.measures(np.clip(rng.uniform(-0.5, 1.5, (count, one.dimension)), 0, 1)))
    return Population([x for x, _ in measures], [w for _, w in measures])


def redraw(
    parents: Population, sets: Sequence[MomentSet], rng: np.random.Generator, heed: Callable[[], None]
) -> tuple[Population, Array]:
    """The parents with an input or two drawn anew, or now and then none; and which those are, as (batch, inputs)."""
    children = draw(sets, len(parents), rng, heed)
    ranks = rng.random((len(parents), len(sets))).argsort(axis=1)
    is_new = ranks < rng.choice(3, (len(parents), 1), p=[0.2, 0.4, 0.4])
    for i, keep in enumerate(~is_new.T):
        children.atoms[i][keep], children.weights[i][keep] = parents.atoms[i][keep], parents.weights[i][keep]
    return children, is_new


def merge(atoms: Array, weights: Array, distance: Array | float) -> tuple[Array, Array]:
    """Move neighbours closer than `distance` to their centre of mass."""
    order = np.arange(len(atoms))[:, None], np.argsort(np.where(weights > 0, atoms, np.inf), axis=1)
    atoms, weights = atoms[order], weights[order]
    for k in range(1, atoms.shape[1]):
        gap = atoms[:, k] - atoms[:, k - 1]
        close = np.flatnonzero((gap <= distance) & (weights[:, k] > 0))
        if close.size:
            weights[close, k] += weights[close, k - 1]
            moved = atoms[close, k] - gap[close] * weights[close, k - 1] / weights[close, k]
            atoms[close, k] = np.maximum(moved, atoms[close, k - 1])
            weights[close, k - 1] = 0.0
    return atoms, weights


def without_light_atoms(population: Population, sets: Sequence[MomentSet], least: float) -> Population:
    """No weight for the free atoms that add less than `least` to every constraint. A far one may be light."""
    weights = [
        w if one.is_single else w * (w * np.abs(one.rows(x)).max(axis=1) >= least)
        for one, x, w in zip(sets, population.atoms, population.weights, strict=True)
    ]
    return Population(list(population.atoms), weights)
