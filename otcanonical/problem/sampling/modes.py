"""Finding the failure modes that a proposal leaves out, and giving each a proposal of its own.

A risk's error is that of the mean of a stake h ≥ 0, such as the indicator of failure. A mixture q covers a scenario x
if the density p h / E h, which would be the ideal proposal, is not much above q there. The cross-entropy method
follows one slope to one mode, and a sample that never meets the others looks precise all the same. So:

1. Wide probes look in every direction, for scenarios that have a stake and are not covered.
2. From those, Markov chains that keep p h invariant sink to the likeliest part of their mode.
3. Chains in the same mode are gathered, and each group is fitted by a proposal.
4. Weighted samples refit the proposals and share the scenarios by the mass of each mode.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.law import Law
from otcanonical.problem.sampling.importance import Mixture, Proposal, Sampler, Scenarios, normalised, pick

#: A scenario is not covered if the ideal proposal is this many times denser there. A good tilt stays below 15.
UNCOVERED = 30.0
#: Chains run in this many rounds, each from the probes that are still not covered.
ROUNDS = 3
#: Chains forget their start within about 50 steps. Of the second half, this many states are kept.
STEPS, KEPT_STATES = 160, 10
#: Successive states are alike, so a chain is worth about this many independent scenarios.
CHAIN_WORTH = 3.0
LEAST_CHAINS, MAXIMUM_CHAINS, MAXIMUM_MODES, REFITS = 16, 128, 48, 2
#: A shift of this many standard errors is no noise, even among a few hundred inputs.
SURE_SHIFT = 3.5
#: A mode with less than this share of the stake is left to the wide proposals.
NEGLIGIBLE = 1e-4
#: The calls of a search for modes, in multiples of its sample size: the probes, the chains and the refits.
COST = 1 + ROUNDS + REFITS

#: Redundant parts fail together, in a corner that wide probes seldom meet. So some probes shift every score this far.
COMMON_SHIFT = 1.5

Stakes = Callable[[Array], Array]


@dataclass
class ModeSearch:
    """`outputs` gives the model's values in scenarios, and `size` is that of each sample."""

    sampler: Sampler
    outputs: Callable[[Scenarios], Array]
    risk: Functional
    size: int
    rng: np.random.Generator
    #: How many samples of probes are drawn. `COST` counts one.
    probe_samples: int = 1

    def proposals(self, tilted: Proposal | None) -> Mixture:
        """A mixture that covers every mode found. Empty if the plain and tilted proposals do already."""
        sampler = self.sampler
        known = [sampler.plain, tilted] if tilted else [sampler.plain]
        probes, stakes, stakes_of, total = self._probes(known)
        found: list[Proposal] = []
        room = min(MAXIMUM_MODES, max(self.size // 32, 2))
        for _ in range(ROUNDS if total > 0 else 0):
            starts = np.flatnonzero(self._log_excess(known + found, probes, stakes / total) > np.log(UNCOVERED))
            if not starts.size or len(found) >= room:
                break
            count = int(np.clip(self.size // STEPS, min(LEAST_CHAINS, self.size // KEPT_STATES), MAXIMUM_CHAINS))
            starts = np.resize(self.rng.permutation(starts), count)
            states, kept_stakes = self._chains(probes.take(starts), stakes[starts], stakes_of)
            found += self._gathered(states, kept_stakes / total, known + found)[: room - len(found)]
        return self._refitted(known[1:] + found) if found else []

    def _probes(self, known: list[Proposal]) -> tuple[Scenarios, Array, Stakes, float]:
        """The probes that have a stake, their stakes, the function that gives those, and the mean stake."""
        sampler = self.sampler
        shifted = [replace(sampler.plain, means=sampler.plain.means + side * COMMON_SHIFT) for side in (1, -1)]
        everywhere, *lone = sampler.wide(0.625)
        first = sampler.draw([*_evenly(known, 0.25), everywhere, *lone, *_evenly(shifted, 0.125)], self.size, self.rng)
        stakes_of, stakes = self._stakes(first, self.outputs(first))
        total = float(stakes @ first.weights / first.weights.sum())
        kept = [(first.take(stakes > 0), stakes[stakes > 0])]
        for _ in range(self.probe_samples - 1 if total > 0 else 0):
            more = sampler.draw([(1.0, everywhere[1])], self.size, self.rng)
            stakes = stakes_of(self.outputs(more))
            more, stakes = more.take(stakes > 0), stakes[stakes > 0]
            is_new = self._log_excess(known, more, stakes / total) > np.log(UNCOVERED)
            kept.append((more.take(is_new), stakes[is_new]))
        stakes = np.concatenate([part for _, part in kept])
        picks, scores = np.hstack([one.picks for one, _ in kept]), np.hstack([one.scores for one, _ in kept])
        return Scenarios(picks, scores, np.ones(stakes.size)), stakes, stakes_of, total

    def _stakes(self, scenarios: Scenarios, values: Array) -> tuple[Stakes, Array]:
        stakes_of = self.risk.stakes(Law(values[None], scenarios.weights[None] / scenarios.weights.sum()))
        return stakes_of, stakes_of(values)

    def _log_excess(self, proposals: list[Proposal], scenarios: Scenarios, relative_stakes: Array) -> Array:
        """The logarithm of the ideal density over the highest of the proposals'."""
        ratios = self.sampler.ratios([(1.0, one) for one in proposals], scenarios.picks, scenarios.scores)
        return np.log(relative_stakes) - np.log(ratios.max(axis=0))

    def _chains(self, starts: Scenarios, stakes: Array, stakes_of: Stakes) -> tuple[Scenarios, Array]:
        """States and their stakes, state by state: chain c has the columns c, c + count, c + 2 count…"""
        picks, scores, count = starts.picks, starts.scores, stakes.size
        steps = min(STEPS, self.size // count)
        kept_steps = np.linspace(steps // 2, steps - 1, KEPT_STATES).astype(int)
        kept = []
        for step in range(steps):
            moved = self._moved(picks, scores)
            new_stakes = stakes_of(self.outputs(moved))
            accepted = self.rng.random(count) * stakes < new_stakes
            picks, scores = np.where(accepted, moved.picks, picks), np.where(accepted, moved.scores, scores)
            stakes = np.where(accepted, new_stakes, stakes)
            kept += [(picks, scores, stakes)] * int((kept_steps == step).sum())
        picks, scores, stakes = (np.hstack(parts) for parts in zip(*kept, strict=True))
        return Scenarios(picks, scores, np.ones(stakes.size)), stakes

    def _moved(self, picks: Array, scores: Array) -> Scenarios:
        """A move that keeps the true law: some inputs are drawn afresh or, half the time, all scores turn a little."""
        rng, (dimension, count) = self.rng, picks.shape
        turns = (rng.random(count) < 0.5) & bool(scores.size)
        fresh = (rng.random(picks.shape) < 0.7 * dimension ** -rng.random(count)) & ~turns
        step = np.where(turns, 0.9 * 0.15 ** rng.random(count), fresh[self.sampler.continuous])
        scores = np.sqrt(1 - step**2) * scores + step * rng.standard_normal(scores.shape)
        return Scenarios(
            np.where(fresh, pick(self.sampler.odds, rng.random(picks.shape)), picks), scores, np.ones(count)
        )

    def _gathered(self, states: Scenarios, relative_stakes: Array, known: list[Proposal]) -> list[Proposal]:
        """A proposal for each group of chains that is not covered, the likeliest first."""

        def by_chain(values: Array) -> Array:
            return values.reshape(KEPT_STATES, -1).mean(axis=0)

        def gains(proposal: Proposal) -> Array:
            return by_chain(np.log(self.sampler.ratios([(1.0, proposal)], states.picks, states.scores)[0]))

        left = by_chain(self._log_excess(known, states, relative_stakes)) > np.log(UNCOVERED) / 2
        log_odds = np.log(np.take_along_axis(self.sampler.odds, states.picks.astype(int), axis=1))
        likelihood = by_chain(np.log(relative_stakes) + log_odds.sum(axis=0) - (states.scores**2).sum(axis=0) / 2)
        found: list[Proposal] = []
        while left.any() and len(found) < MAXIMUM_MODES:
            first = np.arange(left.size) == np.where(left, likelihood, -np.inf).argmax()
            members = first
            for _ in range(3):
                proposal = self._fitted(states.take(np.tile(members, KEPT_STATES)), CHAIN_WORTH * members.sum())
                gain = gains(proposal)
                members = first | (left & (gain > max(gain[members].mean() / 2, 0.0)))
            found.append(proposal)
            left &= ~members
        return found

    def _refitted(self, proposals: list[Proposal]) -> Mixture:
        """Expectation-maximisation on weighted samples. A fifth of the shares stays even, as masses are noisy."""
        mixture = _evenly(proposals, 1.0)
        for _ in range(REFITS):
            guarded = [(0.25, self.sampler.plain), *scaled(mixture, 0.75)]
            scenarios = self.sampler.draw(guarded, self.size, self.rng)
            stakes = self._stakes(scenarios, self.outputs(scenarios))[1]
            if not stakes.any():
                break
            scenarios, stakes = scenarios.take(stakes > 0), stakes[stakes > 0]
            # Of shape (proposals, scenarios): each one's part in the mean stake. The plain proposal keeps its own.
            parts = self.sampler.ratios(guarded, scenarios.picks, scenarios.scores)[1:] * scenarios.weights
            parts *= scenarios.weights * stakes
            masses = parts.sum(axis=1)
            if not masses.max() > 0:
                break
            kept = np.flatnonzero(masses > NEGLIGIBLE * masses.sum())
            shares = 0.8 * masses[kept] / masses[kept].sum() + 0.2 / kept.size
            refits = [self._improved(mixture[k][1], replace(scenarios, weights=parts[k] / masses[k])) for k in kept]
            mixture = list(zip(shares, refits, strict=True))
        return mixture

    def _improved(self, proposal: Proposal, scenarios: Scenarios) -> Proposal:
        """A fit to weighted scenarios, unless they are worth fewer than a few chains."""
        count = 1 / (scenarios.weights @ scenarios.weights)
        return self._fitted(scenarios, count) if count > 4 * CHAIN_WORTH else proposal

    def _fitted(self, scenarios: Scenarios, count: float) -> Proposal:
        """The proposal for scenarios that are worth `count` independent ones."""
        weights, plain = scenarios.weights / scenarios.weights.sum(), self.sampler.plain
        shifts = self.sampler.frequencies(scenarios, weights) - plain.odds
        errors = np.sqrt(np.maximum(plain.odds * (1 - plain.odds), 1e-300) / count)
        kept = _kept_shares(np.abs(shifts / errors).max(axis=1))
        odds = normalised(np.maximum(plain.odds + kept[:, None] * shifts, plain.odds / 10))
        means = scenarios.scores @ weights
        return Proposal(odds, means * _kept_shares(means * np.sqrt(count)), plain.deviations)


def _kept_shares(shifts: Array) -> Array:
    """How much to keep of shifts given in standard errors: all of a sure one, and James and Stein's share of the rest.

    That suits both a mode that rests on a few inputs and one that rests a little on all.
    """
    is_sure = np.abs(shifts) > SURE_SHIFT
    rest = shifts[~is_sure & (shifts != 0)]
    noise = rest.size + 2 * np.sqrt(2 * rest.size)
    return np.where(is_sure, 1.0, 1 - rest.size / (rest @ rest) if rest @ rest > noise else 0.0)


def _evenly(proposals: list[Proposal], share: float) -> Mixture:
    return [(share / len(proposals), one) for one in proposals]


def scaled(mixture: Mixture, factor: float) -> Mixture:
    return [(factor * share, proposal) for share, proposal in mixture]
