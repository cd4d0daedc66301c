"""Weighted scenarios of the inputs, tilted towards a rare event by the cross-entropy method.

An input is drawn in two parts: which of its atoms, and, if it has a continuous part, a normal score.
A proposal changes the odds of the atoms, and the mean and deviation of the score.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet

BLOCK = 2**15
#: One scenario in this many stays untilted, which bounds the weights if a tilt misses part of the event.
GUARD = 4


@lru_cache(maxsize=2)
def _sobol(dimension: int) -> Array:
    return np.ascontiguousarray(qmc.Sobol(dimension, seed=0).random(BLOCK).T * 2**32, dtype=np.uint32)


def uniforms(dimension: int, size: int, rng: np.random.Generator) -> Array:
    """Sobol' points under a random digital shift, of shape (dimension, size): even, yet unbiased."""
    return ((_sobol(dimension)[:, :size] ^ rng.integers(2**32, size=(dimension, 1), dtype=np.uint32)) + 0.5) / 2**32


@dataclass(frozen=True)
class Proposal:
    """For each input, the odds of its atoms, and the mean and deviation of its score."""

    odds: list[Array]
    means: Array
    deviations: Array


@dataclass(frozen=True)
class Scenarios:
    """Rows are inputs. `points` are their values, and `weights` undo the proposal."""

    picks: Array
    scores: Array
    points: Array
    weights: Array


class Sampler:
    """Draws from one product measure."""

    def __init__(self, sets: Sequence[MomentSet], atoms: Sequence[Array], weights: Sequence[Array]) -> None:
        self._sets = sets
        orders = [np.argsort(x) for x in atoms]
        self._atoms = [x[order] for x, order in zip(atoms, orders, strict=True)]
        self._weights = [w[order] / w.sum() for w, order in zip(weights, orders, strict=True)]
        for i, one in enumerate(sets):
            if one.share < 1:
                self._atoms[i] = np.append(self._atoms[i], np.nan)
                self._weights[i] = np.append(one.share * self._weights[i], 1 - one.share)
        self._spread = [i for i, one in enumerate(sets) if one.spread]
        # Even untilted, every atom is visited: a very light one may be the whole event.
        floor = min(0.05, 0.25 / len(sets))
        odds = [np.where(w > 0, np.maximum(w, floor / w.size), 0.0) for w in self._weights]
        self.plain = Proposal([q / q.sum() for q in odds], np.zeros(len(sets)), np.ones(len(sets)))

    def draw(self, tilted: Proposal | None, size: int, rng: np.random.Generator, held: int | None = None) -> Scenarios:
        """Scenarios from the plain proposal or a mixture with a tilted one. Input `held` counts for its score alone."""
        parts = [(self.plain, size // GUARD), (tilted, size - size // GUARD)] if tilted else [(self.plain, size)]
        drawn = [self._draw(proposal, count, rng) for proposal, count in parts]
        picks, scores = (np.hstack(arrays) for arrays in zip(*drawn, strict=True))
        ratios = sum(count / size * np.exp(self._log_ratio(proposal, picks, scores, held)) for proposal, count in parts)
        points = np.array([x[pick] for x, pick in zip(self._atoms, picks, strict=True)])
        for i in self._spread:
            points[i] = self._sets[i].emit(points[i], levels(scores[i]))
        return Scenarios(picks, scores, points, 1 / np.asarray(ratios))

    def fitted(self, scenarios: Scenarios, elite: Array) -> Proposal:
        """The proposal nearest to the measure given that it is elite, keeping only shifts that beat their noise."""
        weights = scenarios.weights[elite] / scenarios.weights[elite].sum()
        count = 1 / (weights @ weights)
        odds = []
        for plain, picks in zip(self.plain.odds, scenarios.picks[:, elite], strict=True):
            seen = np.bincount(picks, weights, plain.size)
            q = np.maximum(plain + _shrunk(seen - plain, plain * (1 - plain) / count), plain / 10)
            odds.append(q / q.sum())
        means = scenarios.scores[:, elite] @ weights
        variances = scenarios.scores[:, elite] ** 2 @ weights - means**2
        return Proposal(odds, _shrunk(means, 1 / count), np.sqrt(1 + _shrunk(np.maximum(variances - 1, 0), 4 / count)))

    def _draw(self, proposal: Proposal, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        unit = uniforms(len(self._sets) + len(self._spread), size, rng)
        picks = np.zeros((len(self._sets), size), dtype=np.int16)
        for pick, q, u in zip(picks, proposal.odds, unit, strict=False):
            for edge in np.cumsum(q)[: np.flatnonzero(q)[-1]]:
                pick += u >= edge
        scores = np.zeros(picks.shape)
        normal = ndtri(unit[len(self._sets) :])
        scores[self._spread] = proposal.means[self._spread, None] + proposal.deviations[self._spread, None] * normal
        return picks, scores

    def _log_ratio(self, proposal: Proposal, picks: Array, scores: Array, held: int | None) -> Array:
        total = np.zeros(picks.shape[1])
        for i, (q, w) in enumerate(zip(proposal.odds, self._weights, strict=True)):
            if i != held and np.abs(q - w).max() > 1e-14:
                total += np.log(np.divide(q, w, out=np.ones_like(q), where=w > 0))[picks[i]]
        for i in self._spread if proposal is not self.plain else []:
            own = (scores[i] - proposal.means[i]) / proposal.deviations[i]
            total += (scores[i] ** 2 - own**2) / 2 - np.log(proposal.deviations[i])
        return np.minimum(total, 600.0)


def levels(scores: Array) -> Array:
    """The uniform levels of normal scores, kept off 0 and 1."""
    return np.clip(ndtr(scores), 1e-15, 1 - 1e-15)


def _shrunk(shift: Array, noise: Array | float) -> Array:
    return shift * np.maximum(1 - 2 * noise / np.maximum(shift**2, 1e-300), 0.0)
