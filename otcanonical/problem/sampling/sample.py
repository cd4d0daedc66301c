"""The law of the output from a sample of the grid, whose cost grows only in step with the inputs."""

import copy
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.problem.constraints import Constraint
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import spread_of
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.model import Model, ModelError
from otcanonical.problem.population import Population
from otcanonical.problem.problem import Problem
from otcanonical.problem.sampling import modes
from otcanonical.problem.sampling.estimate import BLOCKS, DEVIATIONS, Estimate, beyond_reach
from otcanonical.problem.sampling.importance import BLOCK, Mixture, Proposal, Sampler, Scenarios, levels
from otcanonical.problem.sampling.lines import interpolated

#: Candidates are compared on this many blocks.
SELECTION_BLOCKS = 4
#: A final estimate first spends this many blocks on looking for failure modes.
PROBE_BLOCKS = 8
SCENARIOS, FINE_SCENARIOS, SUPPORT = 2**10, 2**13, 2**13
#: An event is tilted towards if its probability is below this, in at most this many stages.
RARE, STAGES = 0.03, 8
#: A first pilot is this many times smaller.
GLANCE = 8
#: A discrete output's quantile collapses if its tail is short of mass by any amount, even sampling noise. So a tail
#: must have a surplus of this many standard errors, though no more than this share.
CAUTION_ERRORS, CAUTION = 3.0, 0.006
#: A sweep meets a constraint on the output to about this share of its unit.
SWEEP_ERROR = 0.002
LEAST_CALLS = 20_000
#: A final sample that finds this many times the stake seen before has met something that the search did not.
SURPRISE = 1.5
#: Under a time limit, a slow model's blocks may shrink to this size.
LEAST_BLOCK = 16
#: Scores are cut where a level would round to 1. Each time that the model fails, they are cut further in. The last
#: cut is about as far as a plain sample of a million goes, so a failure within it is an error.
REACHES = (7.9, 6.5, 5.7, 5.2, 4.75)


class Sample(Integrator):
    """Integrates over weighted scenarios. The sizes shrink to fit a budget of calls or of time."""

    is_exact = False
    #: Whether a line may be interpolated from a few of its positions.
    interpolates = True

    def __init__(self, model: Model, problem: Problem, seed: int, estimates: int) -> None:
        """`estimates` is the number of final values, whose calls are set aside from the budget."""
        super().__init__(model, problem)
        calls = model.budget.limits.calls
        if calls < LEAST_CALLS * estimates:
            raise ValueError(
                f"a sampled search needs a budget of at least {LEAST_CALLS * estimates:,} calls, not {calls:g}"
            )
        self._seed, self._estimates = seed, estimates
        self._risk: Functional | None = None
        self._rng: np.random.Generator | None = None
        self._failures: tuple[str, ...] = ()
        self._modes: Mixture = []
        self._continuous = sum(bool(one.spread) for one in self.sets)
        #: If one line of strips is all that is random, its draws are aimed already, and so even that few are enough.
        self._is_one_line = any(not problem.varies_outside(block) for block in problem.coupled)
        self._late_samples: dict[int, tuple[Sample, Law]] = {}
        self._size_for(calls)

    def _size_for(self, calls: float) -> None:
        largest = BLOCK // (8 if self.model.is_costly or self._is_one_line else 4 if self._estimates > 1 else 1)
        # The final estimates take up to half of the calls, or nearly all if there is nothing to search.
        self._block = _power_of_two(np.clip(calls / self._estimates / (128 if self.free else 88), LEAST_BLOCK, largest))
        self._probes = min(4 * self._block, largest)
        affordable = calls / self._estimates / (300 * max(len(self.free), 1))
        self._scenarios = _power_of_two(
            min(max(affordable, 32), SCENARIOS // (2 if self.model.is_costly else 1), self._block)
        )
        self._pilot, self._support = 2 * self._scenarios, min(SUPPORT, 8 * self._block)
        self.cells = SELECTION_BLOCKS * self._block
        blocks = BLOCKS + PROBE_BLOCKS + len(REACHES)
        #: The most calls that a final estimate takes.
        self.estimate_calls = blocks * self._block + (modes.COST - 1) * self._probes + STAGES * self._pilot
        self.model.budget.reserved = self._estimates * self.estimate_calls

    def keep_time(self) -> None:
        """Under a time limit, time a few scenarios, size the samples to suit, and set aside the estimates' time."""
        budget = self.model.budget
        if budget.limits.seconds == np.inf:
            return
        sampler = Sampler(self.problem, *self.problem.quadrature(is_short=True).first())
        mixture, rng = [(0.5, sampler.plain), *sampler.wide(0.5)], np.random.default_rng(self._seed)
        # The first sample builds tables, so it is not timed. Each next one is larger, until it takes a hundredth.
        for number, size in enumerate(np.minimum([4, 4, 32, 256, 2048], self._block)):
            start = time.monotonic()
            self._outputs(sampler, sampler.draw(mixture, size, rng))
            seconds = time.monotonic() - start
            if number and seconds > budget.limits.seconds / 100:
                break
        left = max(budget.limits.seconds - budget.seconds, 0.0)
        self._size_for(min(budget.limits.calls, left * size / max(seconds, 1e-9)))
        budget.reserved_seconds = budget.reserved * seconds / size

    def aimed(self, risk: Functional, rng: np.random.Generator | None = None) -> Self:
        other = copy.copy(self)
        other._risk, other._rng = risk, rng
        return other

    def finer(self, measure: Population) -> Self:
        """The sample for work near one measure: larger, and aimed at each mode that the continuous inputs have."""
        assert self._rng
        other, sampler = copy.copy(self), Sampler(self.problem, *measure.first())
        other._scenarios = min(FINE_SCENARIOS, 8 * self._scenarios, self._block)
        if sampler.continuous:
            other._modes = other._find_modes(sampler, other._tilt(sampler, self._rng), self._rng)
        return other

    def law(self, population: Population) -> Law:
        blocks, size = (1, min(4 * self._scenarios, BLOCK)) if self._rng else (SELECTION_BLOCKS, self._block)
        # With no generator of its own, every measure meets the same uniforms, so comparisons are sharp.
        laws = [
            self._law(population.take([k]), blocks, size, self._rng or np.random.default_rng([self._seed, 1]))
            for k in range(len(population))
        ]
        caution = CAUTION
        if self._risk and not self._rng:
            caution = min(CAUTION, CAUTION_ERRORS * max(self._risk.tail_error(law, blocks) for law in laws))
        return Law(np.vstack([law.values for law in laws]), np.vstack([law.weights for law in laws]), caution)

    def meets(self, constraint: Constraint, law: Law) -> bool:
        """To within the error of the sample, and that of the smaller ones on which sweeps meet it."""
        lows, highs = constraint.functional.intervals(law, SELECTION_BLOCKS, np.array([CAUTION_ERRORS]), 0.0)
        slack = SWEEP_ERROR * constraint.unit(law)[0]
        return bool(lows[0] - slack <= constraint.high and highs[0] + slack >= constraint.low)

    def estimate(self, measure: Population, risk: Functional, chosen_on: Law, is_late: bool) -> Estimate:
        """The risk on a sample that played no part in choosing the measure, after a search for failure modes.

        Once the time is up, the risks that share a measure share its sample, however it was aimed.
        """
        if not (is_late and id(measure) in self._late_samples):
            aimed = self.aimed(risk)
            law = aimed._law(measure, BLOCKS, self._block, np.random.default_rng([self._seed, 2]), is_final=True)
            if is_late:
                self._late_samples[id(measure)] = aimed, law
        else:
            aimed, law = self._late_samples[id(measure)]
        value, spread = float(risk.value(law)[0]), spread_of(risk, law) * bool(np.ptp(law.values))
        stakes = risk.stakes(law)
        now, before = (float(one.weights[0] @ stakes(one.values[0])) for one in (law, chosen_on))
        unexplored = 2 * self._continuous * float(scipy.special.ndtr(-aimed._reach))
        lows, highs = risk.intervals(law, BLOCKS, DEVIATIONS, unexplored)
        found = Estimate(value, lows, highs, spread, bool(self.free) and now > SURPRISE * before)
        held = [
            one.functional.intervals(law, BLOCKS, np.array([CAUTION_ERRORS]), 0.0) for one in self.problem.constraints
        ]
        found = replace(found, constrained=[(float(lows[0]), float(highs[0])) for lows, highs in held])
        if risk.is_unbounded and self._continuous:
            below, above = beyond_reach(law, float(scipy.special.ndtr(-aimed._reach)), stakes)
            below, above = (below, above) if risk.is_monotone else (0.0, below + above)
            found = replace(found, lows=lows - below, highs=highs + above)
            found = replace(found, is_heavy_tailed=below + above > np.ptp(found.interval(0.95)) / 2)
        return replace(found, unexplored=unexplored, failure=aimed._failures[-1]) if aimed._failures else found

    def support(self, measure: Population) -> tuple[Array, Array]:
        rng = np.random.default_rng([self._seed, 3])
        sampler = Sampler(self.problem, *measure.first())
        tilted = self.with_model(self.model.unbudgeted())._tilt(sampler, rng)
        scenarios = sampler.draw(_guarded(sampler, tilted), self._support, rng)
        return self._within_reach(
            lambda: sampler.points(scenarios, self._reach)
        ), scenarios.weights / scenarios.weights.sum()

    def scenarios(self, i: int) -> int:
        return self._scenarios

    def line(self, population: Population, i: int, positions: Array) -> tuple[Array, Array]:
        assert self._rng
        values, weights = [], []
        for k, along in enumerate(positions):
            sampler = Sampler(self.problem, *population.take([k]).first())
            # A measure that is only sometimes drawn from has one atom, so its scenarios keep their odds.
            held = i if self.sets[i].share == 1 else None
            tilted = self._tilt(sampler, self._rng)
            # The atoms have moved since the modes were found, so those keep their scores alone.
            found = [(share, replace(one, odds=(tilted or sampler.plain).odds)) for share, one in self._modes]
            mixture = self._mixture(sampler, tilted, found)
            scenarios = sampler.draw(mixture, self._scenarios, self._rng, held)
            values.append(self._within_reach(partial(self._line, sampler, scenarios, i, along)))
            weights.append(scenarios.weights / scenarios.weights.sum())
        return np.array(values), np.array(weights)

    def _line(self, sampler: Sampler, scenarios: Scenarios, i: int, along: Array) -> Array:
        one, block, points = self.sets[i], self.problem.block(i), sampler.points(scenarios, self._reach)

        def values(rows: Array, columns: Array) -> Array:
            own, column = points if columns.size == len(points) else points[columns], along[rows]
            if block.is_group:
                return self.model.spliced(own, block.inputs, column)
            if one.share < 1:
                column = np.where(scenarios.picks[i, columns] == 0, column, own[:, i])
            elif one.spread:
                column = one.emit(column, levels(scenarios.scores[sampler.continuous.index(i), columns], self._reach))
            return self.model.lines(own, i, column)

        # A surrogate pays for each scenario, and little for each position.
        if self.model.is_costly or not self.interpolates:
            return values(np.arange(len(along)), np.arange(len(points)))
        return interpolated(values, len(along), len(points))

    @property
    def _reach(self) -> float:
        return REACHES[len(self._failures)]

    def _within_reach(self, evaluate: Callable[[], Array]) -> Array:
        """A model need not be defined far out in the tails of an unbounded law, where only wide proposals go."""
        while True:
            try:
                return evaluate()
            except ModelError as error:
                if self._reach == REACHES[-1] or not self._continuous:
                    raise
                self._failures = (*self._failures, str(error))

    def _outputs(self, sampler: Sampler, scenarios: Scenarios) -> Array:
        return self._within_reach(lambda: self.model.points(sampler.points(scenarios, self._reach)))

    def _law(
        self, measure: Population, blocks: int, size: int, rng: np.random.Generator, is_final: bool = False
    ) -> Law:
        sampler = Sampler(self.problem, *measure.first())
        aside = rng.spawn(1)[0]
        tilted = self._tilt(sampler, aside)
        found = self._find_modes(sampler, tilted, aside, PROBE_BLOCKS * size // self._probes) if is_final else []
        mixture = self._mixture(sampler, tilted, found)
        values, weights = np.empty((2, blocks, size))
        for k in range(blocks):
            scenarios = sampler.draw(mixture, size, rng)
            values[k], weights[k] = self._outputs(sampler, scenarios), scenarios.weights
        return Law(values.reshape(1, -1), weights.reshape(1, -1) / weights.sum())

    def _find_modes(
        self, sampler: Sampler, tilted: Proposal | None, rng: np.random.Generator, samples: int = 1
    ) -> Mixture:
        if not (self._risk and (tilted or self._risk.is_unbounded)):
            return []
        search = modes.ModeSearch(sampler, partial(self._outputs, sampler), self._risk, self._probes, rng, samples)
        return search.proposals(tilted)

    def _mixture(self, sampler: Sampler, tilted: Proposal | None, found: Mixture) -> Mixture:
        """Wherever rare scenarios can matter, some look far out. Shares are powers of two, which Sobol' points suit."""
        if aimed := found or ([(1.0, tilted)] if tilted else []):
            return [(0.25, sampler.plain), *sampler.wide(0.25), *modes.scaled(aimed, 0.5)]
        if (self._risk and self._risk.is_unbounded) or self.problem.constraints:
            return [(0.5, sampler.plain), *sampler.wide(0.5)]
        return [(1.0, sampler.plain)]

    def _tilt(self, sampler: Sampler, rng: np.random.Generator) -> Proposal | None:
        """A proposal that reaches the risk's rarer side by the cross-entropy method, or None if that side is common."""
        if not self._risk or self._is_one_line or self._is_plainly_common(self._risk, sampler, rng):
            return None
        tilted = None
        for _ in range(STAGES):
            scenarios = sampler.draw(_guarded(sampler, tilted), self._pilot, rng)
            law = self._law_in(sampler, scenarios)
            rarity = self._risk.rare_side(law)
            if rarity is None:
                break
            depth, event = rarity
            if not tilted and law.weights[0] @ event > RARE:
                break
            cut = np.quantile(depth, 0.9)
            elite = event if event.mean() > 0.1 else depth > cut if (depth > cut).any() else depth >= cut
            tilted = sampler.fitted(scenarios.take(elite))
            if event.mean() > 0.1:
                break
        return tilted

    def _is_plainly_common(self, risk: Functional, sampler: Sampler, rng: np.random.Generator) -> bool:
        """A full pilot costs as much as the sweep's own step, and mostly finds that no tilt is needed."""
        if risk.tail and not risk.event:
            return min(risk.tail.mass, 1 - risk.tail.mass) > RARE
        law = self._law_in(sampler, sampler.draw(_guarded(sampler, None), self._pilot // GLANCE, rng))
        rarity = risk.rare_side(law)
        return rarity is None or bool(law.weights[0] @ rarity[1] > RARE)

    def _law_in(self, sampler: Sampler, scenarios: Scenarios) -> Law:
        return Law(self._outputs(sampler, scenarios)[None], scenarios.weights[None] / scenarios.weights.sum())


def _guarded(sampler: Sampler, tilted: Proposal | None) -> Mixture:
    """A quarter of the scenarios stay plain, which bounds the weights."""
    return [(0.25, sampler.plain), (0.75, tilted)] if tilted else [(1.0, sampler.plain)]


def _power_of_two(size: float) -> int:
    return int(2 ** np.floor(np.log2(size)))
