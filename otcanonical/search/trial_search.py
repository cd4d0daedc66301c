"""The search for a probability or a quantile over moment classes, where a polish costs little.

Trials polish every start, so a race need not rank them, and ends before its coldest sweeps. Where trials cannot be
afforded or relied on, a round is that of the plain search on the grid.
"""

import numpy as np

from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.search.effort import START_VALUES
from otcanonical.search.grid_search import FEW_INPUTS, GridSearch
from otcanonical.search.jobs import Steps
from otcanonical.search.race import FULL_RACE, Course, Finalists
from otcanonical.search.records import Verified
from otcanonical.search.survey import Survey
from otcanonical.search.trials.tournament import SMALL_GRID, Tournament

#: Trials hold whole grids, so larger ones than this would take too much memory. So would more cells than the second
#: in all the finalists.
MOST_CELLS, ALL_CELLS = 2**17, 2**22
#: Trials take scattered points, which cost a surrogate far more than a grid's. Up to this many cells they still
#: save time; on 3⁹ they take seven times as long as the plain search.
SURROGATE_CELLS = 2**10
#: A tournament is held only if the calls left are worth this many trials, and may take this share of them.
LEAST_TRIALS, CALLS_SHARE = 150, 0.5
#: For each atom and each input, a trial takes about this many calls, besides a grid.
TRIAL_CALLS = 6
#: Up to four inputs, three sweeps do as well as seven, and two do not. More inputs, or jumps, need five.
SHORT_RACE, LONG_RACE = Course((0, 2, 4), ()), Course((0, 1, 2, 4, 5), ())
#: A sketch is trusted if its error is under this share of the spread.
TRUSTED = 0.01
#: If it is not, later rounds of a few inputs make every sweep, as only cold ones on the model find what it hides.
UNCUT_RACE = Course(FULL_RACE.sweeps, ())
#: Under a time limit of fewer seconds than this, the first round is a plain one, which has something to show sooner.
HURRIED = 30.0
#: A lone search allows each start this many times the usual values. On ten inputs and more, random
#: starts find optima that no child does.
LAVISH = 3
#: The shakes of a generation: for one problem on a small grid, where they gain most for their cost; and else.
SHAKES, FEW_SHAKES = 12, 6
#: A start that trials lost is polished alone if it hoped for this many tolerances more than the best.
AHEAD = 10
#: One round is enough if the sketch was checked, this share of the starts reach the best, and no other optimum is
#: within the second share of the resolution.
CLEAR, CLOSE_RIVALRY = 0.2, 0.02
#: Up to four inputs, or up to six if several starts have found the best, gains seldom follow this many idle rounds.
#: More inputs need one more. Past four, a clear best needs one fewer: none of 160 such generated runs gained later.
SOME_INPUTS, SHORT_WAIT = 6, 2
#: Where trials have failed, the problem may be badly scaled, and starts only seem to agree.
TROUBLED_WAIT = 4
#: They are given up after this many failures in a row. A kink may spoil one winner, and leave the others sound.
MOST_FAILURES = 3
#: Fewer starts than this could agree by chance.
LEAST_STARTS = 8


def suits_trials(grid: Integrator, risk: Functional, survey: Survey) -> bool:
    """Trials need slopes, and a grid that they can afford."""
    is_affordable = grid.cells <= (SURROGATE_CELLS if grid.model.is_costly else MOST_CELLS)
    return bool(risk.tail) and grid.problem.is_plain and is_affordable and not (survey.is_rough or survey.has_plateau)


class TrialSearch(GridSearch):
    #: Whether every tournament was confirmed, and how many in a row were not.
    _is_reliable, _failures = True, 0
    #: Whether the last round found the sketch as good as the model: on the lattice and in the best measure's cells.
    _trusts_sketch = False

    def round(self, hints: list[Verified]) -> Steps:
        yield from super().round(hints)
        self._trusts_sketch = self._survey.is_checked and not self._is_lost and self._error < TRUSTED

    @property
    def _lead(self) -> float:
        """The score that a tournament sets out to beat."""
        return self._best

    @property
    def _calls(self) -> float:
        return self._budget.affordable / len(self._records.scores)

    @property
    def _holds_trials(self) -> bool:
        sets = self._grid.sets
        cost = self._grid.cells + TRIAL_CALLS * sum(one.size for one in sets) * (len(sets) + 1)
        is_hurried = not self.rounds and self._budget.limits.seconds < HURRIED
        return self._failures < MOST_FAILURES and self._calls >= LEAST_TRIALS * cost and not is_hurried

    @property
    def _course(self) -> Course:
        if not self._holds_trials:
            return FULL_RACE
        if len(self._grid.free) > FEW_INPUTS:
            return LONG_RACE
        if self.rounds and not self._trusts_sketch:
            return UNCUT_RACE
        return LONG_RACE if self._has_jumps else SHORT_RACE

    @property
    def _round_size(self) -> int:
        is_lavish = self._holds_trials and not self._is_shared
        size = self._effort.round_size(self._grid, values=START_VALUES * (LAVISH if is_lavish else 1))
        # A round that only confirms a small problem's first need be no larger than that was, unless rivals crowd it.
        is_confirming = self._is_sure and len(self._grid.free) <= FEW_INPUTS and not self._effort.starts
        return size // 2 if is_confirming and (self._is_shared or self._rivals(CLOSE_RIVALRY) < 2) else size

    @property
    def _doubts_sketch(self) -> bool:
        return super()._doubts_sketch and not (self._trusts_sketch and self._holds_trials)

    @property
    def _is_sure(self) -> bool:
        """A plateau that barely passes the level draws few starts, so on steps their agreement proves little."""
        return self._trusts_sketch and self._is_reliable and not self._has_jumps

    @property
    def _is_shared(self) -> bool:
        return len(self._records.scores) > 2

    @property
    def _patience(self) -> int:
        inputs, usual = len(self._grid.free), super()._patience
        if self._is_lost:
            return usual
        if not self._is_reliable:
            return max(usual, min(TROUBLED_WAIT, self._effort.patience))
        is_clear = self.starts >= LEAST_STARTS and self.agreeing >= CLEAR * self.starts
        rivals = self._rivals(CLOSE_RIVALRY)
        if self._is_sure and is_clear and not rivals:
            return 0
        if inputs <= FEW_INPUTS:
            return 1 + (rivals > 1 and not self._is_shared) if self._is_sure else min(usual, SHORT_WAIT)
        return usual if self._is_bred else min(usual, SHORT_WAIT + (inputs > SOME_INPUTS) - is_clear)

    @property
    def _needs_sharing(self) -> bool:
        """Trials try that move themselves, but watch too few cells for more than a few inputs."""
        is_tried = self._holds_trials and self._is_reliable and len(self._grid.free) <= FEW_INPUTS
        return super()._needs_sharing and not is_tried

    def _finish(self, finalists: Finalists, children: int, course: Course) -> Steps:
        if course == FULL_RACE:
            yield from super()._finish(finalists, children, course)
            return
        is_small = self._grid.cells <= SMALL_GRID
        entered = np.argsort(-finalists.hopes, kind="stable")[: ALL_CELLS // max(self._grid.cells, SMALL_GRID)]
        shakes = SHAKES if is_small and not self._is_shared else FEW_SHAKES
        starts, explored = finalists.population.take(entered), [one.score for one in self._finished]
        calls, [rng] = CALLS_SHARE * self._calls, self._rng.spawn(1)
        [standings] = yield [
            Tournament(self._risk, starts, self._spread, self._lead, explored, shakes, calls, is_small, rng)
        ]
        self._failures = 0 if standings.is_confirmed else self._failures + 1
        if self._failures:
            self._is_reliable = False
            yield from super()._finish(finalists, children, course)
            return
        self._finished += standings.optima
        is_ahead = finalists.hopes[entered] > self._best + AHEAD * self._tolerance(self._best)
        yield from self._polish(finalists, entered[is_ahead & (standings.scores == -np.inf)][:1].tolist(), {})
        yield from self._rescale()
        self._independent += standings.scores[finalists.members[entered] >= children].tolist()
