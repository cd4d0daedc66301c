"""How many starts a search makes, and when it stops."""

from dataclasses import dataclass, replace

import numpy as np

from otcanonical.problem.integrator import Integrator
from otcanonical.search.positions import usual_cost

#: On a sample, the sweeps of a start, and of one in the first, short round.
SWEEPS, FIRST_SWEEPS = 5, 3
#: Model values that one start of a round may take on average. Costlier problems get fewer starts.
START_VALUES = 800_000
#: With more atoms than this in all, a problem has many local optima whatever its model.
MANY_ATOMS = 12
#: A surrogate's own error dwarfs that of a search, so its large problems get this many times fewer starts.
COSTLY = 3
#: Past this many points, a group's linear programmes cost more than its model values, and it gets fewer starts.
LARGE_GROUP = 8


@dataclass(frozen=True)
class Effort:
    """The starts of a round (None: about `usual_starts`), and the most rounds.

    A search ends after at most `patience` rounds without gain. On a sample, one is enough if `quorum` independent
    starts agree with the best, and two if two do.
    """

    starts: int | None = None
    rounds: int = 30
    patience: int = 6
    quorum: int = 4
    usual_starts: int = 64

    def shared(self, grid: Integrator) -> "Effort":
        """The effort for each of several risks that lend each other starts."""
        if _is_large(grid):
            is_cheap = self.round_size(grid) >= self.usual_starts
            return replace(self, patience=3, quorum=2, usual_starts=self.usual_starts // (1 if is_cheap else 2))
        return replace(self, patience=2, quorum=2, usual_starts=self.usual_starts // 4)

    def sampled(self, grid: Integrator) -> "Effort":
        """On a sample, noise would pass for disagreement. Only a few inputs, whose optima are many, get patience."""
        patience = 3 if _is_large(grid) and len(grid.free) <= 6 else 1
        return replace(self, patience=patience, quorum=2, usual_starts=self.usual_starts // 2)

    def round_size(self, grid: Integrator, is_rugged: bool = False, values: int = START_VALUES) -> int:
        by_cost = values * self.usual_starts // max(SWEEPS * usual_cost(grid), 1)
        by_cost //= COSTLY if grid.model.is_costly else 1
        largest = max((block.size for block in grid.problem.blocks if block.is_group), default=1)
        by_cost = min(by_cost, self.usual_starts * LARGE_GROUP**2 // largest**2)
        return self.starts or int(np.clip(by_cost, max(4, self.usual_starts // 8), self.usual_starts * (1 + is_rugged)))

    def idle_rounds(self, grid: Integrator, agreeing: int, is_rugged: bool) -> int:
        """Where there are many local optima, starts may agree on the wrong one, so one more round is asked."""
        rounds = 1 if agreeing >= self.quorum else 2 if agreeing >= 2 else self.patience
        return min(rounds + (is_rugged or _is_large(grid)), self.patience)

    def expected_calls(self, grid: Integrator) -> int:
        """The model values of a search of three rounds that has no help from a sketch."""
        return grid.cells + 3 * self.round_size(grid) * SWEEPS * usual_cost(grid)


def _is_large(grid: Integrator) -> bool:
    return sum(grid.problem.block(i).size for i in grid.free) > MANY_ATOMS
