"""The law of the output from a sample of the grid, whose cost grows only in step with the inputs."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.stats import t as student

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet
from otcanonical.search.importance import BLOCK, Proposal, Sampler, levels
from otcanonical.search.integrator import Integrator
from otcanonical.search.law import Law
from otcanonical.search.model import Model
from otcanonical.search.population import Population
from otcanonical.search.risks import Risk

#: A final estimate has this many independent blocks. Candidates are compared on fewer.
BLOCKS, SELECTION_BLOCKS = 32, 4
SCENARIOS, FINE_SCENARIOS, SUPPORT = 2**10, 2**13, 2**13
#: An event is tilted towards if its probability is below this, in at most this many stages.
RARE, STAGES = 0.03, 8
#: A discrete output's quantile collapses if its tail is short of mass by any amount, even sampling noise.
CAUTION = 0.006
LEAST_CALLS = 20_000
#: The multiples of the standard error at which an estimate's interval is tabulated.
DEVIATIONS = np.linspace(0.0, 10.0, 501)


@dataclass(frozen=True)
class Estimate:
    """A sampled value, with the ends of its interval for each of `DEVIATIONS`."""

    value: float
    lows: Array
    highs: Array

    def interval(self, level: float) -> tuple[float, float]:
        index = min(np.searchsorted(DEVIATIONS, student.ppf((1 + level) / 2, BLOCKS - 1)), DEVIATIONS.size - 1)
        return float(self.lows[index]), float(self.highs[index])


class Sample(Integrator):
    """Integrates over weighted scenarios. The sizes shrink to fit a call budget."""

    is_exact = False

    def __init__(self, model: Model, sets: Sequence[MomentSet], seed: int, estimates: int) -> None:
        """`estimates` is the number of final values, whose calls are set aside from the budget."""
        super().__init__(model, sets)
        calls = model.budget.limits.calls
        if calls < LEAST_CALLS * estimates:
            raise ValueError(
                f"a sampled search needs a budget of at least {LEAST_CALLS * estimates:,} calls, not {calls:g}"
            )
        largest = BLOCK // (8 if model.is_costly else 4 if estimates > 1 else 1)
        self._block = int(2 ** np.floor(np.log2(min(largest, calls / estimates / (4 * BLOCKS)))))
        affordable = np.clip(calls / estimates / (300 * max(len(self.free), 1)), 32, min(SCENARIOS, self._block))
        self._scenarios = int(2 ** np.floor(np.log2(affordable)))
        self._pilot = 2 * self._scenarios
        self.cells = SELECTION_BLOCKS * self._block
        model.budget.reserved = estimates * (BLOCKS * self._block + STAGES * self._pilot)
        self._seed = seed
        self._risk: Risk | None = None
        self._rng: np.random.Generator | None = None

    def aimed(self, risk: Risk, rng: np.random.Generator | None = None) -> Self:
        other = copy.copy(self)
        other._risk, other._rng = risk, rng
        return other

    def finer(self) -> Self:
        other = copy.copy(self)
        other._scenarios = min(FINE_SCENARIOS, 8 * self._scenarios, self._block)
        return other

    def law(self, population: Population) -> Law:
        blocks, size = (1, min(4 * self._scenarios, BLOCK)) if self._rng else (SELECTION_BLOCKS, self._block)
        # With no generator of its own, every measure meets the same uniforms, so comparisons are sharp.
        laws = [
            self._law(population.take([k]), blocks, size, self._rng or np.random.default_rng([self._seed, 1]))
            for k in range(len(population))
        ]
        return Law(np.vstack([law.values for law in laws]), np.vstack([law.weights for law in laws]), CAUTION)

    def estimate(self, measure: Population, risk: Risk) -> Estimate:
        """The risk on a sample that played no part in choosing the measure."""
        law = self.aimed(risk)._law(measure, BLOCKS, self._block, np.random.default_rng([self._seed, 2]))
        return Estimate(float(risk.value(law)[0]), *risk.intervals(law, BLOCKS, DEVIATIONS))

    def support(self, measure: Population) -> tuple[Array, Array]:
        rng = np.random.default_rng([self._seed, 3])
        sampler = Sampler(self.sets, *measure.first())
        scenarios = sampler.draw(self.with_model(self.model.unbudgeted())._tilt(sampler, rng), SUPPORT, rng)
        return scenarios.points.T, scenarios.weights / scenarios.weights.sum()

    def scenarios(self, i: int) -> int:
        return self._scenarios

    def line(self, population: Population, i: int, positions: Array, blur: Array) -> tuple[Array, Array]:
        assert self._rng
        one, values, weights = self.sets[i], [], []
        for k, along in enumerate(positions):
            sampler = Sampler(self.sets, *population.take([k]).first())
            # A measure that is only sometimes drawn from has one atom, so its scenarios keep their odds.
            held = i if one.share == 1 else None
            scenarios = sampler.draw(self._tilt(sampler, self._rng), self._scenarios, self._rng, held)
            if held is None:
                column = np.where(scenarios.picks[i] == 0, along[:, None], scenarios.points[i])
            else:
                column = one.emit(along[:, None], levels(scenarios.scores[i]))
            values.append(self.model.lines(scenarios.points.T, i, column))
            weights.append(scenarios.weights / scenarios.weights.sum())
        return np.array(values), np.array(weights)

    def _law(self, measure: Population, blocks: int, size: int, rng: np.random.Generator) -> Law:
        sampler = Sampler(self.sets, *measure.first())
        tilted = self._tilt(sampler, rng.spawn(1)[0])
        values, weights = np.empty((2, blocks, size))
        for k in range(blocks):
            scenarios = sampler.draw(tilted, size, rng)
            values[k], weights[k] = self.model.points(scenarios.points.T), scenarios.weights
        return Law(values.reshape(1, -1), weights.reshape(1, -1) / weights.sum())

    def _tilt(self, sampler: Sampler, rng: np.random.Generator) -> Proposal | None:
        """A proposal that reaches the risk's rarer side, stage by stage, or None if that side is common."""
        tilted = None
        for _ in range(STAGES if self._risk else 0):
            assert self._risk
            scenarios = sampler.draw(tilted, self._pilot, rng)
            law = Law(self.model.points(scenarios.points.T)[None], scenarios.weights[None] / scenarios.weights.sum())
            rarity = self._risk.rare_side(law)
            if rarity is None:
                break
            depth, event = rarity
            if not tilted and law.weights[0] @ event > RARE:
                break
            cut = np.quantile(depth, 0.9)
            elite = event if event.mean() > 0.1 else depth > cut if (depth > cut).any() else depth >= cut
            tilted = sampler.fitted(scenarios, elite)
            if event.mean() > 0.1:
                break
        return tilted
