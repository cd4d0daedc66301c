"""Weighted scenarios of the inputs, drawn from a mixture of proposals.

An input is drawn in two parts: which of its atoms, and, if it has a continuous part, a normal score. A proposal
changes the odds of the atoms, and the mean and deviation of the score. A scenario's weight is its true density over
that of the whole mixture, so it is never more than a few times what the best of the proposals would give it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.problem.problem import Problem
from otcanonical.problem.sampling.strip_line import StripLine

BLOCK = 2**15
#: The deviations of the wide proposals. A half-space 5 deviations out gets 2 % of the first one's scenarios whatever
#: the dimension, and a single input's tail there gets 10 % of those in which the second widens that input.
WIDE_DEVIATION, LONE_DEVIATION = 2.5, 4.0
#: A wide proposal raises the atoms' weights to this power: a weight of 1e-4 becomes 0.1.
WIDE_POWER = 0.25


@lru_cache(maxsize=2)
def _sobol(dimension: int, size: int) -> Array:
    return np.ascontiguousarray(scipy.stats.qmc.Sobol(dimension, seed=0).random(size).T * 2**32, dtype=np.uint32)


def uniforms(dimension: int, size: int, rng: np.random.Generator) -> Array:
    """Sobol' points under a random digital shift, of shape (dimension, size): even, yet unbiased."""
    points = _sobol(dimension, BLOCK if size > BLOCK // 16 else BLOCK // 16)[:, :size]
    return ((points ^ rng.integers(2**32, size=(dimension, 1), dtype=np.uint32)) + 0.5) / 2**32


@dataclass(frozen=True)
class Proposal:
    """The odds of the atoms, of shape (inputs, atoms), and the mean and deviation of each continuous input's score."""

    odds: Array
    means: Array
    deviations: Array
    #: Whether each scenario applies the deviation to one score only, chosen at random.
    is_lone: bool = False


#: Proposals, each with its share of the scenarios.
Mixture = list[tuple[float, Proposal]]


@dataclass(frozen=True)
class Scenarios:
    """Atoms' indices (inputs, n), scores (continuous inputs, n), and the weights (n,) that undo the mixture."""

    picks: Array
    scores: Array
    weights: Array

    def take(self, columns: Array) -> "Scenarios":
        return Scenarios(self.picks[:, columns], self.scores[:, columns], self.weights[columns])


class Sampler:
    """Draws from one measure of the inputs."""

    def __init__(self, problem: Problem, atoms: Sequence[Array], weights: Sequence[Array]) -> None:
        self._sets = sets = problem.sets
        self._known_laws = problem.known_laws
        #: A group with known laws has no atoms to pick, and only its first input has a score.
        self._lines = [
            StripLine(block, np.array([atoms[i] for i in block.inputs]), weights[block.leader])
            for block in problem.coupled
        ]
        on_lines = {i for block in problem.coupled for i in block.inputs}
        atoms = [x[:1] if i in on_lines else x for i, x in enumerate(atoms)]
        weights = [np.ones(1) if i in on_lines else w for i, w in enumerate(weights)]
        #: For each input, the one whose pick it follows: itself, or the first of its group.
        self._leaders = [problem.block(i).leader for i in range(len(sets))]
        sizes = np.array([x.size + (one.share < 1) for one, x in zip(sets, atoms, strict=True)])
        # After an input's own atoms comes NaN, which has the weight of its not being drawn from at all.
        self._atoms = np.full((len(sets), sizes.max()), np.nan)
        #: The true odds, of shape (inputs, atoms).
        self.odds = np.zeros(self._atoms.shape)
        for i, (one, x, w) in enumerate(zip(sets, atoms, weights, strict=True)):
            order = np.argsort(atoms[self._leaders[i]])
            self._atoms[i, : x.size], self.odds[i, : x.size] = x[order], one.share * w[order] / w.sum()
            self.odds[i, x.size : sizes[i]] = 1 - one.share
            if self._leaders[i] != i:
                self.odds[i] = np.arange(sizes.max()) == 0
        #: The inputs that have a score.
        self.continuous = [i for i, one in enumerate(sets) if (self._leaders[i] == i if i in on_lines else one.spread)]
        # Even untilted, every atom is visited: a very light one may be the whole event.
        floor = min(0.05, 0.25 / len(sets)) / sizes[:, None]
        odds = normalised(np.where(self.odds > 0, np.maximum(self.odds, floor), 0.0))
        self.plain = Proposal(odds, np.zeros(len(self.continuous)), np.ones(len(self.continuous)))

    def wide(self, share: float) -> Mixture:
        """Proposals that look far out in every direction, with this share between them."""
        ones = self.plain.deviations
        everywhere = replace(self.plain, odds=normalised(self.odds**WIDE_POWER), deviations=WIDE_DEVIATION * ones)
        if not self.continuous:
            return [(share, everywhere)]
        return [
            (share / 2, everywhere),
            (share / 2, replace(self.plain, deviations=LONE_DEVIATION * ones, is_lone=True)),
        ]

    def draw(self, mixture: Mixture, size: int, rng: np.random.Generator, held: int | None = None) -> Scenarios:
        """Scenarios from each proposal in its share. Input `held` counts for its score alone."""
        ends = np.round(size * np.cumsum([share for share, _ in mixture])).astype(int)
        counts = np.diff(ends, prepend=0)
        unit = uniforms(len(self._sets) + len(self.continuous), size, rng)
        picks, scores = np.empty((len(self._sets), size), dtype=np.int8), scipy.special.ndtri(unit[len(self._sets) :])
        for (_, proposal), count, end in zip(mixture, counts, ends, strict=True):
            part = slice(end - count, end)
            picks[:, part] = pick(proposal.odds, unit[: len(self._sets), part])
            if proposal.is_lone:
                chosen = (np.arange(count) + rng.integers(len(scores))) % len(scores)
                scores[chosen, np.arange(end - count, end)] *= proposal.deviations[chosen]
            else:
                scores[:, part] = proposal.means[:, None] + proposal.deviations[:, None] * scores[:, part]
        drawn = [(count / size, proposal) for count, (_, proposal) in zip(counts, mixture, strict=True) if count]
        return Scenarios(picks, scores, 1 / self.ratios(drawn, picks, scores, held).sum(axis=0))

    def points(self, scenarios: Scenarios, reach: float) -> Array:
        """The inputs' values, of shape (n, inputs), with scores cut at `reach`."""
        values = np.array([x[scenarios.picks[i]] for x, i in zip(self._atoms, self._leaders, strict=True)])
        scores = dict(zip(self.continuous, scenarios.scores, strict=True))
        for law in self._known_laws:
            values[list(law.inputs)] = law.values(np.clip([scores.pop(i) for i in law.inputs], -reach, reach))
        for line in self._lines:
            values[line.block.inputs] = line.values(scores.pop(line.block.leader), reach)
        for i, own in scores.items():
            values[i] = self._sets[i].emit(values[i], levels(own, reach))
        return values.T

    def ratios(self, mixture: Mixture, picks: Array, scores: Array, held: int | None = None) -> Array:
        """Each proposal's share times its density over the true one, of shape (proposals, n)."""
        plain = _log_odds_ratio(self.plain.odds, self.odds, picks, held)
        for line in self._lines:
            plain += line.log_ratio(scores[self.continuous.index(line.block.leader)])
        logs = [
            np.log(share) + plain + _log_odds_ratio(one.odds, self.plain.odds, picks, held) + _log_ratio(one, scores)
            for share, one in mixture
        ]
        return np.exp(np.clip(logs, -600.0, 600.0))

    def frequencies(self, scenarios: Scenarios, weights: Array) -> Array:
        """The total weight of each atom, of shape (inputs, atoms)."""
        size = len(self.odds[0])
        return np.array([np.bincount(picks, weights, size) for picks in scenarios.picks])

    def fitted(self, elite: Scenarios) -> Proposal:
        """The proposal nearest to the law of weighted scenarios, keeping only shifts that beat their noise."""
        weights, plain = elite.weights / elite.weights.sum(), self.plain.odds
        count = 1 / (weights @ weights)
        odds = plain + _shrunk(self.frequencies(elite, weights) - plain, plain * (1 - plain) / count)
        means = elite.scores @ weights
        variances = elite.scores**2 @ weights - means**2
        deviations = np.sqrt(1 + _shrunk(np.maximum(variances - 1, 0), 4 / count))
        return Proposal(normalised(np.maximum(odds, plain / 10)), _shrunk(means, 1 / count), deviations)


def normalised(odds: Array) -> Array:
    return odds / odds.sum(axis=1, keepdims=True)


def pick(odds: Array, unit: Array) -> Array:
    """Atoms' indices from uniform numbers of shape (inputs, n). An atom with no odds is never picked."""
    beyond = np.cumsum(odds[:, ::-1], axis=1)[:, ::-1]
    edges = np.where(beyond[:, 1:] > 0, np.cumsum(odds, axis=1)[:, :-1], np.inf)
    picks = np.zeros(unit.shape, dtype=np.int8)
    for edge in edges.T:
        picks += unit >= edge[:, None]
    return picks


def levels(scores: Array, reach: float) -> Array:
    """The uniform levels of normal scores, cut at `reach`."""
    return scipy.special.ndtr(np.clip(scores, -reach, reach))


def _log_odds_ratio(odds: Array, others: Array, picks: Array, held: int | None) -> Array:
    table = np.log(np.divide(odds, others, out=np.ones_like(odds), where=others > 0))
    total = np.zeros(picks.shape[1])
    for i in np.flatnonzero(np.abs(table).max(axis=1) > 1e-13):
        if i != held:
            total += table[i][picks[i]]
    return total


def _log_ratio(proposal: Proposal, scores: Array) -> Array:
    """The logarithm of the proposal's density of the scores over the standard normal one."""
    moved = np.flatnonzero((proposal.means != 0) | (proposal.deviations != 1))
    z, means, deviations = scores[moved], proposal.means[moved, None], proposal.deviations[moved, None]
    terms = (z**2 - ((z - means) / deviations) ** 2) / 2 - np.log(deviations)
    return np.log(np.exp(np.minimum(terms, 600.0)).mean(axis=0)) if proposal.is_lone else terms.sum(axis=0)


def _shrunk(shift: Array, noise: Array | float) -> Array:
    return shift * np.maximum(1 - 2 * noise / np.maximum(shift**2, 1e-300), 0.0)
