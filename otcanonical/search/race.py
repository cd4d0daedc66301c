"""A race of starts on the exact grid: all are swept under a shrinking smoothing, and the losers drop out on the way.

Smoothing lets a cell that nearly fails pull the atoms towards it. So hot sweeps choose *which* cells fail, and cold
ones place the atoms. It also keeps each failing cell some widths past the level, which costs most where many cells are
on it, as they often are at the optimum. So the last sweeps must be very cold, or the wrong starts would win.

Hot sweeps need only a rough model. They read the sketch, and only the starts that are still ahead when its error begins
to matter cost any calls.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.law import Law
from otcanonical.problem.population import Population
from otcanonical.search import niches
from otcanonical.search.choice import FIRM, softness_at
from otcanonical.search.halved_grid import sketched
from otcanonical.search.jobs import Job
from otcanonical.search.polish import NEAR_MASS
from otcanonical.search.positions import position_count, usual_cost
from otcanonical.search.records import Records
from otcanonical.search.survey import Survey
from otcanonical.search.sweep import Pace, coarsened, sweep

#: Each sweep cuts the smoothing two to three times. With five, starts were ranked too badly, and ten gained nothing.
SWEEPS = 7
#: Smoothing widths, as shares of the output's spread. Each start begins between the first two, and ends at the third.
HOT, WARM, COLD = 0.5, 0.004, 0.0004
#: Smoothing gives a plateau just past the level only half its worth. Where there are any, this share of the starts
#: have next to none.
FROZEN_SHARE, FROZEN = 0.2, 1e-5
#: A child of an optimum begins between these two. Hotter ones gain a third as often.
CHILD_HOT, CHILD_WARM = 0.05, 0.002
#: The reach of local moves in the first sweep and in the last, on the scale of each class.
LONG_REACH, SHORT_REACH = 0.3, 0.01
#: From this sweep on, the failing cells are mostly chosen: twice as many local moves are tried, and no distant one.
SETTLED = 4
#: A cut is made only if a sweep takes this many values of the sketch, or this many that need the model.
LONG_SWEEP, SHORT_SWEEP = 3000, 500
#: A sweep reads the plain sketch while its error is below this many of its widths.
TOLERATED_WIDTHS = 2.0
#: A sketch whose error passes this share of the spread would mislead even the hottest sweep.
USELESS = HOT
#: When calls are short, a sketch with less error than this is a smaller loss than starts would be.
FAIR = 0.01
#: Which positions a sweep gives to the model itself: none, the atoms alone, or all.
NO_POSITION, ATOMS, ALL_POSITIONS = range(3)
#: Starts are ranked as if outputs were this many widths higher: the polish makes such misses good.
NEAR_WIDTHS = 2.0


class Course(NamedTuple):
    """Which of the sweeps a race makes, and before which of them half of the starts drop out."""

    sweeps: tuple[int, ...]
    cuts: tuple[int, ...]
    #: The least number of local moves that each atom tries on either side, where the sketch gives their values.
    neighbours: int = 1


FULL_RACE = Course(tuple(range(SWEEPS)), (3, 5))


class Starts(NamedTuple):
    """Measures, the first smoothing of each as a share of the spread, and the inputs that its first sweep holds."""

    population: Population
    hot: Array
    held: Array

    def take(self, members: Array) -> "Starts":
        return Starts(self.population.take(members), self.hot[members], self.held[members])


def starts_of(population: Population, is_new: Array, has_plateaus: bool, rng: np.random.Generator) -> Starts:
    """The first members are children, whose redrawn inputs `is_new` marks.

    They start colder, or they would forget their parent. In half of them, the other inputs must first adapt to the new
    ones, which would otherwise go straight back.
    """
    hot = HOT * (WARM / HOT) ** rng.random(len(population))
    hot[: len(is_new)] = CHILD_HOT * (CHILD_WARM / CHILD_HOT) ** rng.random(len(is_new))
    if has_plateaus:
        hot[rng.random(hot.size) < FROZEN_SHARE] = FROZEN
    held = np.zeros((hot.size, is_new.shape[1]), dtype=bool)
    held[: len(is_new)] = is_new & (rng.random((len(is_new), 1)) < 0.5)
    return Starts(population, hot, held)


class Finalists(NamedTuple):
    """The starts that were swept to the end, and for each: its index among all, its hoped score and its signature."""

    population: Population
    members: Array
    hopes: Array
    signatures: Array
    #: Whether the calls allowed cut the race short.
    was_rationed: bool


@dataclass(frozen=True)
class Entry:
    """One functional's starts. It is a job, and the entries of an envelope's thresholds can run as one."""

    risk: Functional
    starts: Starts
    course: Course
    survey: Survey
    spread: float
    #: The sketch's error as a share of that spread. It is infinite if the sketch must not be used.
    error: float
    #: The signatures of the optima found so far, and the radius of a niche.
    known: Array
    radius: float
    calls: float
    is_small: bool
    rng: np.random.Generator

    def __call__(self, grid: Integrator, records: Records) -> Finalists:
        return _race([self], grid, records)[0]

    @property
    def batch_key(self) -> Hashable:
        """Entries can share their sweeps if they differ only in a fixed level."""
        event = self.risk.event
        if not (event and self.is_small):
            return None
        return self.risk.sign, event.is_open, self.error < USELESS, self.course

    @staticmethod
    def together(entries: Sequence["Entry"]) -> Job:
        return partial(_race, entries)


def _race(entries: Sequence[Entry], grid: Integrator, records: Records) -> list[Finalists]:
    race = _Race(entries, grid)
    for k in entries[0].course.sweeps:
        race.advance(k)
    return race.finalists()


class _Race:
    def __init__(self, entries: Sequence[Entry], grid: Integrator) -> None:
        self._entries, self._grid = entries, grid
        self._survey, self._rng = entries[0].survey, entries[0].rng
        self._error = max(entry.error for entry in entries)
        self._population = Population.join([entry.starts.population for entry in entries])
        #: For each start still in the race: its entry, its index there, and how it started.
        self._owners = np.repeat(np.arange(len(entries)), [len(entry.starts.population) for entry in entries])
        self._members = np.concatenate([np.arange(len(entry.starts.population)) for entry in entries])
        self._hot = np.concatenate([entry.starts.hot for entry in entries])
        self._held = np.vstack([entry.starts.held for entry in entries])
        self._share = 0.0
        self._stage = self._sketched(False) or grid
        self._last_call = grid.model.budget.calls + sum(entry.calls for entry in entries)
        self._was_rationed = False

    def advance(self, k: int) -> None:
        """Cut the field as needed, and make sweep number k."""
        share, course = k / (SWEEPS - 1), self._entries[0].course
        stage, positions = self._stage_for(share)
        if k in course.cuts and usual_cost(self._grid) > (SHORT_SWEEP if positions else LONG_SWEEP):
            self._cut(0.5)
        affordable = self._affordable(positions, len(course.sweeps) - course.sweeps.index(k))
        if affordable < self._owners.size and self._error < FAIR:
            stage = self._sketched(False) or stage
        elif affordable < self._owners.size:
            self._was_rationed = True
            if affordable < 2 * len(self._entries) and (plain := self._sketched(False)):
                stage = plain
            elif self._affordable(positions, 1) < len(self._entries):
                return
            else:
                self._cut(affordable / self._owners.size)
        self._stage, self._share = stage, share
        is_settled = k >= SETTLED
        events = [entry.risk.event for entry in self._entries]
        levels = np.array([event.level for event in events if event])[self._owners] if len(events) > 1 else None
        pace = Pace(
            self._widths(),
            self._reach(),
            max(1 + is_settled, 0 if stage is self._grid else course.neighbours),
            True,
            held=self._held if k == 0 else None,
            explores=not is_settled or k == SWEEPS - 2,
            levels=levels,
            softness=softness_at(share),
        )
        sweep(stage, self._entries[0].risk, self._population, self._rng.permutation(stage.free), pace, self._rng)

    def finalists(self) -> list[Finalists]:
        hopes, signatures = self._hopes(), self._signatures()
        rows = (np.flatnonzero(self._owners == k) for k in range(len(self._entries)))
        return [
            Finalists(self._population.take(own), self._members[own], hopes[own], signatures[own], self._was_rationed)
            for own in rows
        ]

    def _sketched(self, is_corrected: bool) -> Integrator | None:
        sketch = self._survey.sketch
        return sketched(self._grid, sketch, is_corrected) if sketch and self._error < USELESS else None

    def _stage_for(self, share: float) -> tuple[Integrator, int]:
        """What a sweep reads, and which positions it gives to the model itself."""
        usual_width = (HOT * WARM) ** ((1 - share) / 2) * COLD**share
        is_enough = self._error < TOLERATED_WIDTHS * usual_width or share == 0
        if self._survey.is_rough and share > 0.5 and not is_enough:
            return self._grid, ALL_POSITIONS
        stage = self._sketched(not is_enough)
        return (stage, NO_POSITION if is_enough else ATOMS) if stage else (self._grid, ALL_POSITIONS)

    def _affordable(self, positions: int, sweeps: int) -> float:
        """How many starts can have this many sweeps, and be ranked, within the calls that are left."""
        left = self._last_call - self._grid.model.budget.calls
        if not positions or left == np.inf:
            return np.inf
        grid, coarse = self._grid, coarsened(self._grid, self._population, self._reach())
        scenarios = [grid.live_scenarios(coarse, i).mean() for i in grid.free]
        sizes = [grid.problem.block(i).size for i in grid.free]
        counts = [position_count(grid, i) for i in grid.free] if positions == ALL_POSITIONS else sizes
        return left / (sweeps * float(np.dot(counts, scenarios)) + 2 * sizes[0] * scenarios[0])

    def _widths(self) -> Array:
        spreads = np.array([entry.spread for entry in self._entries])[self._owners]
        return spreads * self._hot * np.minimum(COLD / self._hot, 1.0) ** self._share

    def _reach(self) -> Array:
        return np.full(self._owners.size, LONG_REACH * (SHORT_REACH / LONG_REACH) ** self._share)

    def _cut(self, share: float) -> None:
        """Keep this share of each entry's starts, and at least one."""
        is_ranked = self._stage is not self._grid or self._share > 0
        hopes, signatures, kept = self._hopes() if is_ranked else 0 * self._hot, self._signatures(), []
        for k, entry in enumerate(self._entries):
            own = np.flatnonzero(self._owners == k)
            resolution = entry.risk.resolution(hopes[own].max(), entry.spread)
            merits = niches.merits(hopes[own], signatures[own], entry.known, entry.radius, resolution)
            kept += list(own[np.argsort(-merits, kind="stable")[: max(1, int(share * own.size + 0.5))]])
        self._population = self._population.take(kept)
        self._owners, self._members, self._hot = self._owners[kept], self._members[kept], self._hot[kept]
        self._held = self._held[kept]

    def _signatures(self) -> Array:
        return niches.signatures(self._population, self._survey.slopes)

    def _hopes(self) -> Array:
        """The scores if the near misses were made good."""
        stage, i, hopes = self._stage, self._grid.free[0], np.empty(self._owners.size)
        coarse, rises = coarsened(stage, self._population, self._reach()), NEAR_WIDTHS * self._widths()
        coarse.atoms[i], coarse.weights[i] = self._population.atoms[i], self._population.weights[i]
        for part in stage.parts(coarse, i, stage.problem.block(i).size):
            law = self._law(coarse.take(part), i)
            raised = replace(law, values=law.values + self._entries[0].risk.sign * rises[part, None])
            misses = sum((one.misses(law) ** 2 for one in stage.problem.constraints), np.zeros(part.size))
            for k in np.unique(self._owners[part]):
                own, entry = self._owners[part] == k, self._entries[k]
                scores = entry.risk.cautious(-NEAR_MASS).score(raised if own.all() else raised.take(own))
                stake = entry.risk.resolution(scores.max(), entry.spread)
                hopes[part[own]] = scores - stake * misses[own] / (2 * max(softness_at(self._share), FIRM))
        return hopes

    def _law(self, population: Population, i: int) -> Law:
        """By a line, which skips the cells that have no weight."""
        if self._entries[0].risk.reads_inputs:
            return self._stage.law(population)
        values, odds = self._stage.line(population, i, population.points(self._grid.problem.block(i).inputs))
        weights = population.weights[i][:, :, None] * odds[:, None]
        return Law(values.reshape(len(population), -1), weights.reshape(len(population), -1))
