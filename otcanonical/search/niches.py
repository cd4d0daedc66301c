"""Telling starts apart, so that a race is not won by many copies of one optimum.

A measure's *signature* is, for each input, its mean in each of a few bands of its quantiles, times the model's typical
slope in that input. The distance between two signatures is thus about how far the output moves from one to the other.
"""

from collections.abc import Sequence

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.population import Population

#: The bands are narrow in the tails, where a light atom may decide a rare event. Each counts as the root of its mass.
EDGES = np.array([0, 0.003, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.997, 1])
#: Two measures share a niche within this distance, as a share of the output's spread.
RADIUS = 0.04
#: What a start loses in rank for each better one in its niche, as a share of the functional's resolution.
CROWDING = 0.03
#: Only this many of the best starts crowd the others, which bounds the cost for thousands of starts.
COMPARED = 128


def signatures(population: Population, slopes: Sequence[float]) -> Array:
    """Of shape (batch, inputs × bands). `slopes` give the output's change for a unit of each input."""
    counts = np.diff(EDGES) ** 0.5
    parts = []
    for atoms, weights, slope in zip(population.atoms, population.weights, slopes, strict=True):
        order = np.arange(len(atoms))[:, None], np.argsort(atoms, axis=1)
        tops = np.cumsum(weights[order], axis=1)[:, None]
        # Of shape (batch, bands, atoms): the mass of each atom in each band.
        masses = np.minimum(tops, EDGES[1:, None]) - np.maximum(tops - weights[order][:, None], EDGES[:-1, None])
        masses = np.maximum(masses, 0.0) + 1e-300
        parts.append(slope * counts / counts.sum() * (masses @ atoms[order][:, :, None])[..., 0] / masses.sum(axis=2))
    return np.hstack(parts)


def are_near(first: Array, second: Array, radius: float) -> Array:
    """For each pair of signatures, whether they share a niche."""
    return np.array([np.abs(second - one).sum(axis=1) < radius for one in first]).reshape(len(first), len(second))


def merits(hopes: Array, own: Array, known: Array, radius: float, resolution: float) -> Array:
    """Hopes, less a penalty for each better start and each `known` optimum in the same niche."""
    order = np.argsort(-hopes, kind="stable")
    leaders = order[:COMPARED]
    is_better = np.arange(leaders.size)[:, None] < np.argsort(order)
    crowd = (are_near(own[leaders], own, radius) & is_better).sum(axis=0) + are_near(known, own, radius).sum(axis=0)
    return hopes - CROWDING * resolution * crowd
