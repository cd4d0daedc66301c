"""The table of settings: how much a search does, which heuristics it uses, and when it stops.

`benchmarks/ablation.py` measures what each heuristic buys, by switching it off here.
"""

from dataclasses import dataclass, replace

import numpy as np

from otcanonical.problem.integrator import Integrator
from otcanonical.problem.problem import Problem
from otcanonical.search.sweeping.positions import usual_cost

#: A surrogate's own error dwarfs that of a search, so its large problems get this many times fewer starts.
COSTLY = 3
#: Past this many points, a group's linear programmes cost more than its model values, and it gets fewer starts.
LARGE_GROUP = 8
#: Past this many blocks, the output is near to a normal law, and a sample cannot tell its optima apart.
MANY_BLOCKS = 12


@dataclass(frozen=True)
class Settings:
    """For one risk on a grid. `shared` and `sampled` replace some of these for other searches."""

    # Start.
    #: The starts of a round. If None, `usual_starts`, or fewer if each takes more model values than `start_values`.
    starts: int | None = None
    usual_starts: int = 24
    start_values: int = 3_000_000
    #: Whether every second round has *children*, which are optima with a block or two drawn anew; and their share.
    breeds: bool = True
    children: float = 0.8

    # Anneal. Widths are shares of the output's spread, and reaches are on the scale of each class.
    #: The least and the most sweeps of a start. Between them, it gets one for each block but one.
    sweeps: tuple[int, int] = 3, 6
    #: The range of a random start's first smoothing width; that of a child, which must not forget its parent; and
    #: the last width of both.
    hot: tuple[float, float] = 0.004, 0.5
    warm: tuple[float, float] = 0.002, 0.05
    cold: float = 0.002
    #: The reach of local moves in the first sweep and in the last.
    reach: tuple[float, float] = 0.5, 0.05
    #: Whether sweeps read the sketch, while its error is small beside their smoothing.
    sketches: bool = True
    #: Whether an output that spans decades is searched on its logarithm.
    takes_logarithm: bool = True

    # Polish.
    #: The model values that one generation of trials may take.
    trial_values: int = 2_000_000
    #: Whether trials are first polished on the sketch, when the calls left are too few for them all.
    rehearses: bool = True
    #: Whether further sweeps finish the job where slopes tell nothing; and on a sample.
    zooms: bool = True
    sharpens: bool = True
    #: Whether the sweeps of a sample evaluate a few positions only, and interpolate the others.
    interpolates: bool = True

    # Perturb. `polishing/moves.py` describes the moves.
    #: How many of each are tried of an optimum. It has 8 toggles, 1 sharing and, with two inputs, 4 growths.
    toggles: int = 8
    sharings: int = 1
    growths: int = 4
    #: Whether a quantile is raised from a plateau of the output, and how often. Once is usual, save on discrete inputs.
    leaves_plateaus: bool = True
    plateaus: int = 12

    # Stop.
    rounds: int = 30
    #: A search ends after `patience` rounds with no gain, once a quorum of random starts have reached the best score,
    #: or on shares of the two that add up to 1. The quorum is this share of the squared size, up to a limit.
    patience: int = 6
    quorum: float = 0.05
    most_quorum: float = 36
    #: Two scores agree within this share of the resolution, if they were polished and if not.
    agreement: float = 1e-3
    unpolished_agreement: float = 2e-2

    def shared(self) -> "Settings":
        """For each of many risks, which lend each other their optima."""
        return replace(self, usual_starts=self.usual_starts // 3, patience=2, most_quorum=10)

    def sampled(self, grid: Integrator) -> "Settings":
        """On a sample, colder sweeps would follow the noise."""
        return replace(
            self,
            usual_starts=self.usual_starts * 2 // 3,
            start_values=self.start_values // 6,
            sweeps=(4, 4),
            hot=(0.01, 1.0),
            warm=(0.01, 0.3),
            cold=0.01,
            patience=1 if grid.model.is_costly or len(grid.free) > MANY_BLOCKS else 2,
            most_quorum=10,
            unpolished_agreement=self.unpolished_agreement * (COSTLY if grid.model.is_costly else 1),
        )

    def sweep_count(self, grid: Integrator) -> int:
        return min(max(len(grid.free) - 1, self.sweeps[0]), self.sweeps[1])

    def start_cost(self, grid: Integrator) -> int:
        """The model values that the sweeps of one start usually take."""
        return self.sweep_count(grid) * usual_cost(grid)

    def round_size(self, grid: Integrator) -> int:
        by_cost = self.start_values * self.usual_starts // self.start_cost(grid)
        by_cost //= COSTLY if grid.model.is_costly else 1
        largest = max((block.size for block in grid.problem.blocks if block.is_group), default=1)
        by_cost = min(by_cost, self.usual_starts * LARGE_GROUP**2 // largest**2)
        return self.starts or int(np.clip(by_cost, 3, self.usual_starts))

    def expected_calls(self, grid: Integrator) -> int:
        """The model values of a search of three rounds that has no help from a sketch."""
        return grid.cells + 3 * self.round_size(grid) * self.start_cost(grid)


#: For a search that starts from a nearby problem's optimum, and only guides another step.
BRIEF = Settings(rounds=3, usual_starts=16, sharpens=False)
#: For one that starts from that optimum once it has been carried over, and only looks whether another has passed it.
NEARBY = Settings(rounds=4, usual_starts=8)
#: The same when a share of calls will stop it. For those calls, rounds of the usual starts find more of the other
#: optima than small rounds do, and this many can spend them.
NEARBY_WITHIN_CALLS = Settings(rounds=6)
BRIEF_FOR_MANY = Settings(rounds=2, sharpens=False)


def agreement_on(problem: Problem) -> float:
    """The share of its resolution to which an optimum is found. Strips and bins usually lose about 1 % of it."""
    return Settings.unpolished_agreement if problem.coupled else Settings.agreement
