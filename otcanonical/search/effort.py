"""How many starts a search makes, and when it stops."""

from dataclasses import dataclass, replace

import numpy as np

from otcanonical.problem.integrator import Integrator
from otcanonical.search.sweep import sweep_cost

SWEEPS, SCOUT_SWEEPS = 5, 3
#: Model values that one start of a round may take on average. Costlier problems get fewer starts.
START_VALUES = 600_000


@dataclass(frozen=True)
class Effort:
    """The starts of a round (None: about `usual_starts`), and the most rounds.

    The search ends after one round without gain if `witnesses` independent starts agree with the best,
    after two if two do, and otherwise after `patience`.
    """

    starts: int | None = None
    rounds: int = 20
    patience: int = 4
    witnesses: int = 4
    usual_starts: int = 64

    def shared(self, grid: Integrator) -> "Effort":
        """The effort for each of several risks that lend each other starts."""
        if _is_large(grid):
            is_cheap = self.round_size(grid) >= self.usual_starts
            return replace(self, patience=3, witnesses=2, usual_starts=self.usual_starts // (1 if is_cheap else 2))
        return replace(self, patience=2, witnesses=2, usual_starts=self.usual_starts // 4)

    def sampled(self, grid: Integrator) -> "Effort":
        """On a sample, noise would pass for disagreement. Only a few inputs, whose optima are many, get patience."""
        patience = 3 if _is_large(grid) and len(grid.free) <= 6 else 1
        return replace(self, patience=patience, witnesses=2, usual_starts=self.usual_starts // 2)

    def round_size(self, grid: Integrator, is_rugged: bool = False) -> int:
        by_cost = START_VALUES * self.usual_starts // max(SWEEPS * sweep_cost(grid), 1)
        return self.starts or int(np.clip(by_cost, max(4, self.usual_starts // 8), self.usual_starts * (1 + is_rugged)))

    def idle_rounds(self, grid: Integrator, agreeing: int, is_rugged: bool) -> int:
        """Where there are many local optima, starts may agree on the wrong one, so one more round is asked."""
        rounds = 1 if agreeing >= self.witnesses else 2 if agreeing >= 2 else self.patience
        return min(rounds + (is_rugged or _is_large(grid)), self.patience)

    def expected_calls(self, grid: Integrator) -> int:
        """The model values of a search of three rounds."""
        return grid.cells + 3 * self.round_size(grid) * SWEEPS * sweep_cost(grid)


def _is_large(grid: Integrator) -> bool:
    return sum(grid.sets[i].size for i in grid.free) > 12


@dataclass(frozen=True)
class Terrain:
    """Whether to expect many local optima, and plateaus on which slopes tell nothing."""

    is_rugged: bool = False
    is_stepped: bool = False


def survey(grid: Integrator, rng: np.random.Generator) -> Terrain:
    """Look along a few lines. A model is rugged if it is stepped, not monotone, or has over four inputs."""
    lows, highs = np.array([one.span for one in grid.sets]).T
    points = rng.uniform(lows, highs, (4, lows.size))
    for i, one in enumerate(grid.sets):
        points[:, i] = rng.choice(one.skeleton, 4) if one.is_single and not one.spread else points[:, i]
    lines = [grid.model.lines(points, i, np.linspace(lows[i], highs[i], 12)[:, None]) for i in grid.free]
    rises = [np.diff(values, axis=0) for values in lines]
    is_stepped = any(one.any() and not one.all() for one in rises) or not any(one.any() for one in rises)
    return Terrain(is_stepped or len(rises) > 4 or any(one.min() < 0 < one.max() for one in rises), is_stepped)
