"""The worst line of strips for one group's known inputs, with every other input held."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.law import Law
from otcanonical.problem.strips import Strips, side_by_side
from otcanonical.search.coupling.bench import Bench
from otcanonical.search.coupling.ranking import Ranking, rankings
from otcanonical.search.coupling.rearrangement import Tier

#: A tier of this many strips is enough to choose between rankings, or between masses.
ROUGH_STRIPS = 256
#: Beside other random inputs, the tier's mass is scanned at these logarithms of its ratio to the tail's. Then the
#: step about the best is halved this often, down to about 1 %.
SCANNED, HALVINGS = np.arange(-2.0, 5.0), 6
#: Those are judged on a small sample of the others, whose masses may be off by this share.
SCENARIOS_ERROR = 0.01
#: Inputs are ranked on scores that reach at least this far, and one beyond the tail.
LEAST_REACH = 3.5


class Line(NamedTuple):
    strips: Strips
    #: The mass of the tier at its end.
    tier: float = 0.0


@dataclass
class Matching:
    """Tiers are settled on `bench`, and lines are compared on `judge`, which may have more scenarios."""

    bench: Bench
    judge: Bench
    ways: list[list[Ranking]]
    is_like_a_sum: bool
    seed: int

    @staticmethod
    def of(bench: Bench, judge: Bench, mass: float, rng: np.random.Generator) -> "Matching":
        """`mass` is about that of the tail."""
        reach = max(1 - float(scipy.special.ndtri(min(mass, 1 - mass, 0.5) or 0.5)), LEAST_REACH)
        return Matching(bench, judge, *rankings(bench, reach, rng), int(rng.integers(2**32)))

    def aligned(self) -> Strips:
        """The line along which all the inputs get worse together. A lone input's levels stay in their order."""
        ways = self.ways if self.bench.size > 1 else [[Ranking(np.array([0.0, 1.0]), np.array([0.0, 1.0]), True)]]
        return side_by_side([ranking.line(np.empty(0), 0.0) for ranking in ways[0]])

    def with_tier(self, risk: Functional, mass: float, count: int) -> Strips:
        """The worst line found that ends in a tier of this mass, and of about this many strips."""
        if self.is_like_a_sum:
            return self._settled(risk, self.ways[0], mass, count).strips()
        tiers = [self._settled(risk, way, mass, min(count, ROUGH_STRIPS)) for way in self.ways]
        tier = max(tiers, key=lambda own: self.score(risk, own.strips()))
        if count > ROUGH_STRIPS:
            tier.match()
            tier.balance()
            tier.split(count // ROUGH_STRIPS)
            tier.settle()
        return tier.strips()

    def best_mass(self, risk: Functional, tail: float) -> float:
        """That of the worst tier, if other random inputs blur the edge of a tail of this mass."""
        careful = risk.cautious(SCENARIOS_ERROR)

        @cache
        def score_at(logit: float) -> float:
            return self.score(careful, self.with_tier(risk, float(scipy.special.expit(logit)), ROUGH_STRIPS))

        # Where the others vary little, the best tier is the least that holds a quantile's mass.
        centre = scipy.special.logit(careful.tail.mass if careful.tail and not risk.event else tail) + 1e-6
        best = max(centre + (SCANNED if tail < 0.5 else -SCANNED), key=score_at)
        for step in 0.5 ** np.arange(1, HALVINGS + 1):
            best = max(best, best - step, best + step, key=score_at)
        return float(scipy.special.expit(best))

    def score(self, risk: Functional, strips: Strips) -> float:
        """In a tail, a strip counts for its mild end."""
        judge = self.judge
        y = judge.y(judge.points(strips.levels(0.0 if risk.tail else 0.5)))
        return float(
            risk.score(Law(judge.sign * y.reshape(1, -1), np.outer(strips.masses, judge.odds).reshape(1, -1)))[0]
        )

    def _settled(self, risk: Functional, way: list[Ranking], mass: float, count: int) -> Tier:
        """Every tier has the same random numbers, so that its value changes smoothly with its mass."""
        tier = Tier(self.bench, way, mass, count, None if risk.tail else risk, np.random.default_rng(self.seed))
        tier.settle()
        return tier
