"""Independent ascents, for a problem whose best optimum few random starts reach.

Children stay near their parents. A random start in a better region ends some per cent under that region's top, so it
loses to a well-bred optimum elsewhere, and never has children. More rounds seldom mend that. An *ascent* begins with
random starts alone, and breeds from its own optima until it stalls. Ascents are made until enough agree on the best.
"""

import numpy as np

from otcanonical.search.grid_search import BRED_SHARE, FEW_INPUTS, LUCKY_STARTS
from otcanonical.search.jobs import Steps
from otcanonical.search.race import Course
from otcanonical.search.records import Finished, Verified
from otcanonical.search.trial_search import LONG_RACE, SOME_INPUTS, TrialSearch

#: An optimum is rare if no more than this share of the random starts reach it.
RARE = 0.06
#: An ascent has stalled after this many rounds without gain. A third seldom gains.
IDLE_ROUNDS = 2
#: How many ascents must agree, up to six inputs and past that; and the most that are made. On the hardest generated
#: problems, one ascent in four ends short.
QUORUM, LARGE_QUORUM, MOST_ASCENTS = 2, 3, 5
#: The local moves of a sweep after a round that gained, and after one that did not. For their cost they gain about as
#: often, but each leaves optima in which the other stays.
NEIGHBOURS, MORE_NEIGHBOURS = 3, 7


class AscentSearch(TrialSearch):
    #: Where each finished ascent ended. There is none unless a second was begun.
    _summits: tuple[float, ...] = ()
    #: The present ascent's rounds, and how many of the last of those gained nothing.
    _steps = _stalls = 0
    #: The score that was held before any start, and the calls made before the present ascent.
    _ground, _spent = -np.inf, 0
    _has_ended = False

    def round(self, hints: list[Verified]) -> Steps:
        self._ground = self._ground if self.rounds else self._best
        before = self._lead
        yield from super().round([] if self._summits else hints)
        tolerance = self._tolerance(self._best)
        self._steps += 1
        self._stalls = 0 if self._steps == 1 or self._lead > before + tolerance / 2 else self._stalls + 1
        # Random starts that reach the best unaided need no children to confirm it.
        is_confirming = self._steps == 1 and any(abs(self._lead - one) <= tolerance for one in self._top_summits)
        if is_confirming or self._stalls >= IDLE_ROUNDS:
            self._end_ascent()

    def _end_ascent(self) -> None:
        can_afford = self._holds_trials and self._calls >= self._budget.calls - self._spent
        if not (self._summits or (can_afford and self._is_rare)):
            return
        self._summits += (self._lead,)
        self._finished, self._steps, self._stalls, self._spent = [], 0, 0, self._budget.calls
        quorum = QUORUM if len(self._grid.free) <= SOME_INPUTS else LARGE_QUORUM
        self._has_ended = len(self._top_summits) >= quorum or len(self._summits) >= MOST_ASCENTS or not can_afford

    @property
    def has_converged(self) -> bool:
        if not self._summits:
            return super().has_converged
        has_waited = self.rounds >= self._effort.rounds and self._idle >= self._effort.patience
        return self._has_ended or has_waited or self._is_unbeatable

    @property
    def _top_summits(self) -> list[float]:
        return [one for one in self._summits if one >= self._best - self._tolerance(self._best)]

    @property
    def _is_rare(self) -> bool:
        """The thresholds of an envelope make no ascents, as they lend each other starts."""
        is_suited = len(self._grid.free) > FEW_INPUTS and not (self._is_shared or self._is_lost)
        return is_suited and self.agreeing <= max(LUCKY_STARTS, RARE * self.starts)

    @property
    def _is_breeding(self) -> bool:
        return self._steps > 0 and bool(self._summits or (self._holds_trials and self._is_rare))

    @property
    def _lead(self) -> float:
        return max([self._ground, *(one.score for one in self._finished)]) if self._summits else self._best

    @property
    def _record(self) -> Finished:
        return self._leaders(1)[0] if self._summits and self._finished else super()._record

    @property
    def _children_share(self) -> float:
        return BRED_SHARE if self._is_breeding else super()._children_share if self._steps else 0.0

    @property
    def _course(self) -> Course:
        course = super()._course
        if course == LONG_RACE and self._is_breeding:
            return course._replace(neighbours=MORE_NEIGHBOURS if self._stalls else NEIGHBOURS)
        return course
