"""The search on the exact grid: a race of starts, a polish of the best in each niche, then a climb from the best."""

from collections.abc import Generator
from functools import partial

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.tails import spread_of
from otcanonical.problem.population import Population
from otcanonical.search import niches
from otcanonical.search.finishing import (
    POLISH_GRIDS,
    climb,
    finish,
    finish_cheaply,
    has_surplus,
    raise_level,
    share_slack,
    simplify,
)
from otcanonical.search.jobs import Job, Steps
from otcanonical.search.positions import usual_cost
from otcanonical.search.race import FULL_RACE, Course, Entry, Finalists, Starts, starts_of
from otcanonical.search.records import Finished, Verified
from otcanonical.search.search import JOB_VALUES, Search
from otcanonical.search.sketch_grid import SketchGrid
from otcanonical.search.zoom import zoom

#: A round polishes one start in this many, and at least this many.
STARTS_A_POLISH, LEAST_POLISHES = 16, 3
#: A start is not polished if its merit is this share of the resolution below the best hope ever met.
HOPELESS = 0.05
#: The share of the calls left that a round's sweeps may take. The rest is for its polishes, and for later rounds.
ROUND_SHARE = 0.4
#: A race is split for an executor's sake, but into heats of no fewer starts than this.
LEAST_HEAT = 16
#: The calls of the second round that go to starts which ignore the sketch, in case it misses something; and
#: the fewest such starts that are worth making.
CHECK_CALLS, LEAST_CHECKS = 250_000, 4
#: The best optimum is clear if this share of the independent starts ends in its niche.
CONSENSUS = 0.3
#: Each other optimum within this share of the resolution from the best is a sign of more.
RIVALRY = 0.05
#: If no more than this many independent starts have reached the best, this share of the next round are children. With
#: more inputs than the last, gains then come one input at a time, and two more idle rounds are allowed, save on a
#: surrogate.
LUCKY_STARTS, BRED_SHARE, FEW_INPUTS = 2, 0.8, 4
#: After this many idle rounds the children have stalled, and random starts get their half back.
STALLED = 3
#: A level is raised at most this often in a round, and the spread is replaced if it proves this many times too small.
RAISES, MISJUDGED = 4, 5.0
#: The copies of a measure that a zoom sweeps at once, and both the optima that may get one and the repeats on the best.
ZOOM_COPIES, ZOOMS = 16, 3


class GridSearch(Search):
    _agreement = 1e-3
    _best_hope = -np.inf
    #: The last measures from which a climb ended, and a raise of the level started.
    _climbed: Verified | None = None
    _raised: Verified | None = None

    @property
    def _patience(self) -> int:
        is_clear = self.starts >= LEAST_HEAT and self.agreeing >= CONSENSUS * self.starts and not self._is_lost
        rivals = self._rivals(RIVALRY)
        rounds = 1 + (not is_clear) + (rivals > 0) + (rivals > 2)
        # Groups and constraints have more local optima than moments alone.
        rounds += not self._grid.problem.is_plain
        # On a staircase no polish leads from one pattern to the next, so only starts can find the best probability.
        rounds += 3 * bool(self._survey.has_plateau and self._has_jumps and self._risk.event)
        rounds += 2 * (self._is_bred and len(self._grid.free) > FEW_INPUTS and not self._grid.model.is_costly)
        return min(rounds, self._effort.patience)

    def _rivals(self, share: float) -> int:
        """How many other optima were found within this share of the resolution from the best."""
        floor = self._best - share * self._risk.resolution(self._best, self._spread)
        return sum(one.score > floor for one in self._leaders(len(self._finished))[1:])

    @property
    def _course(self) -> Course:
        return FULL_RACE

    @property
    def _is_bred(self) -> bool:
        """Whether the best owes nearly all to earlier rounds. Random starts then lag far behind its children."""
        return self.rounds > 1 and self.agreeing <= LUCKY_STARTS

    @property
    def _has_jumps(self) -> bool:
        return any(map(len, self._survey.jumps))

    @property
    def _is_lost(self) -> bool:
        """Whether no cell has been made to fail yet. The failure may be a spike that the sketch does not show."""
        return bool(self._risk.event) and self._best == self._risk.direction * self._risk.limits[self._risk.minimise]

    @property
    def _doubts_sketch(self) -> bool:
        """Whether some of this round's starts should ignore the sketch."""
        return self.rounds == 1 or (self.rounds > 1 and self._is_lost)

    @property
    def _is_short(self) -> bool:
        """Whether the calls left might not see a round's polishes through."""
        return self._budget.affordable < LEAST_POLISHES * POLISH_GRIDS * self._grid.cells

    @property
    def _scale(self) -> float:
        """The survey's scale of the output, in spreads."""
        return (self._survey.scale or self._spread) / self._spread

    @property
    def _error(self) -> float:
        """The sketch's error in spreads: over the bounds or, if more, in the cells of the best measure."""
        if not self._survey.sketch:
            return np.inf
        error = self._survey.error * max(self._scale, 1.0)
        if self.rounds:
            best = self._records.best[self._risk]
            sketched = SketchGrid(self._grid, self._survey.sketch, False).law(best.measure)
            distances = np.abs(self._risk.sign * best.law.values - self._risk.sharp_level(best.law))
            errors = np.abs(sketched.values - best.law.values) / (self._spread + distances)
            # The cell that is on the level decides, however light it is.
            error = max(error, float((errors * best.law.weights).sum()), float(errors.flat[distances.argmin()]) / 2)
        return error

    @property
    def _round_size(self) -> int:
        return self._effort.round_size(self._grid)

    @property
    def _children_share(self) -> float:
        return 0.0 if not self.rounds else BRED_SHARE if self._is_bred and self._idle < STALLED else 0.5

    def _explore(self, hints: list[Verified]) -> Steps:
        count = self._round_size if self.rounds else max(2, self._round_size // 2)
        children = int((count + 1) * self._children_share)
        sketch = self._survey.sketch
        population, is_new = self._starts(
            count, children, hints, SketchGrid(self._grid, sketch, False) if sketch else self._grid
        )
        course, has_plateaus = self._course, self._survey.is_rough or self._has_jumps
        finalists = yield from self._race(starts_of(population, is_new, has_plateaus, self._rng), course)
        yield from self._finish(finalists, children, course)

    def _finish(self, finalists: Finalists, children: int, course: Course) -> Steps:
        """Polish the best of a race whose first starts were this many children, and climb from the best optimum."""
        polished: dict[int, Verified | None] = {}
        count = max(LEAST_POLISHES, self._round_size // STARTS_A_POLISH // (1 if self.rounds else 2))
        yield from self._polish(finalists, self._choose(finalists, count), polished)
        # A polish may go wrong, and leave starts that hope for more than any optimum found.
        is_ahead = finalists.hopes > self._best + self._tolerance(self._best)
        ahead = [int(k) for k in np.argsort(-finalists.hopes, kind="stable") if is_ahead[k] and k not in polished]
        yield from self._polish(finalists, ahead[:LEAST_POLISHES], polished)
        yield from self._rescale()
        best = self._records.best[self._risk]
        if self._risk.tail and not (self._survey.is_rough or self._has_climbed):
            [self._climbed] = yield [partial(climb, self._risk, best, self._spread)]
        self._count_independent(finalists, children, polished)

    def _race(self, starts: Starts, course: Course) -> Generator[list[Job], list[Finalists], Finalists]:
        size, cost = len(starts.hot), len(course.sweeps) * usual_cost(self._grid)
        allowed, error = ROUND_SHARE * self._budget.affordable / len(self._records.scores), self._error
        checks = int(min(CHECK_CALLS, allowed / 2) // cost) if self._doubts_sketch else 0
        checks = min(checks, size // 2) if checks >= LEAST_CHECKS else 0
        count = int(np.clip(size * cost // JOB_VALUES, 1, max(size // LEAST_HEAT, 1)))
        heats = [np.arange(k, size - checks, count) for k in range(count)]
        heats += [np.arange(size - checks, size)] * bool(checks)
        errors, calls = (
            [error] * count + [np.inf],
            [(allowed - checks * cost if checks else allowed) / count] * count + [np.inf],
        )
        niche = self._signatures(self._leaders(len(self._finished))), niches.RADIUS / self._scale
        is_small = size * cost < JOB_VALUES / 4
        results = yield [
            Entry(
                self._risk,
                starts.take(heat),
                course,
                self._survey,
                self._spread,
                errors[k],
                *niche,
                calls[k],
                is_small,
                rng,
            )
            for k, (heat, rng) in enumerate(zip(heats, self._rng.spawn(len(heats)), strict=True))
        ]
        self.was_rationed |= any(one.was_rationed for one in results)
        return Finalists(
            Population.join([one.population for one in results]),
            np.concatenate([heat[one.members] for heat, one in zip(heats, results, strict=True)]),
            np.concatenate([one.hopes for one in results]),
            np.vstack([one.signatures for one in results]),
            self.was_rationed,
        )

    def _polish(self, finalists: Finalists, chosen: list[int], polished: dict[int, Verified | None]) -> Steps:
        starts, sketch = [finalists.population.take([k]) for k in chosen], self._survey.sketch
        if sketch and self._is_short:
            effects = np.multiply(self._survey.slopes, [one.scale for one in self._grid.sets])
            finished = yield [partial(finish_cheaply, self._risk, one, self._spread, sketch, effects) for one in starts]
        else:
            finished = yield [partial(finish, self._risk, one, self._spread) for one in starts]
        self._finished += [Finished.of(found, self._risk) for found in finished if found]
        polished.update(zip(chosen, finished, strict=True))

    def _rescale(self) -> Steps:
        """Random starts may lie far from a rare level, and so give a spread and a smoothing that are far too small."""
        for _ in range(RAISES):
            best = self._records.best[self._risk]
            spread = spread_of(self._risk, best.law)
            if spread > MISJUDGED * self._spread:
                self._spread = spread
            if best is self._raised or not has_surplus(self._risk, best):
                return
            self._raised = best
            yield [partial(raise_level, self._risk, best, self._spread, self._rng.spawn(1)[0])]

    def _choose(self, finalists: Finalists, count: int) -> list[int]:
        """The best by merit. One that hopes for more than any before it is taken whatever its niche."""
        hopes, known = finalists.hopes, self._signatures(self._leaders(len(self._finished)))
        first = [int(hopes.argmax())] * bool(hopes.max() > self._best_hope)
        self._best_hope = max(self._best_hope, hopes.max())
        resolution = self._risk.resolution(self._best_hope, self._spread)
        merits = niches.merits(hopes, finalists.signatures, known, niches.RADIUS / self._scale, resolution)
        floor = self._best_hope - HOPELESS * resolution
        order = [int(k) for k in np.argsort(-merits, kind="stable") if merits[k] > floor]
        return list(dict.fromkeys([*first, *order]))[:count] or [int(merits.argmax())]

    def _count_independent(self, finalists: Finalists, children: int, polished: dict[int, Verified | None]) -> None:
        """A start that was not polished is credited with the best optimum in its niche."""
        optima = [self._record, *self._leaders(len(self._finished))]
        scores = np.array([one.score for one in optima])
        near = niches.are_near(self._signatures(optima), finalists.signatures, niches.RADIUS / self._scale)
        credits = np.where(near, scores[:, None], -np.inf).max(axis=0)
        for k, found in polished.items():
            credits[k] = found.score(self._risk) if found else -np.inf
        self._independent += credits[finalists.members >= children].tolist()

    @property
    def _has_climbed(self) -> bool:
        return bool(self._climbed and self._best <= self._climbed.score(self._risk) + self._tolerance(self._best) / 100)

    def _signatures(self, found: list[Finished]) -> Array:
        if not found:
            return np.empty((0, 0))
        return niches.signatures(Population.join([one.measure for one in found]), self._survey.slopes)

    def _conclude(self) -> Steps:
        """Zoom on the best. If that gains, on the runners-up, and then on the best again.

        It is for where a polish cannot undo the smoothing: where slopes mislead, or atoms are discrete.
        """
        if not (self._survey.is_rough or any(one.values.size and not one.is_single for one in self._grid.sets)):
            return
        rivals = [self._records.verify(one.measure, self._risk) for one in self._leaders(ZOOMS)[1:]]
        if (yield from self._zoom(self._records.best[self._risk])):
            for rival in filter(None, rivals):
                if not (yield from self._zoom(rival)):
                    break
            for _ in range(ZOOMS):
                if not (yield from self._zoom(self._records.best[self._risk])):
                    break

    def _zoom(self, start: Verified) -> Generator[list[Job], list[Verified], bool]:
        """Returns whether it gained."""
        [found] = yield [partial(zoom, self._risk, start, self._spread, ZOOM_COPIES, self._rng.spawn(1)[0])]
        score = found.score(self._risk)
        has_gained = score > start.score(self._risk) + self._tolerance(score) / 100
        if has_gained:
            yield [partial(finish, self._risk, found.measure, self._spread)]
        return has_gained

    @property
    def _needs_sharing(self) -> bool:
        return bool(self._risk.tail) and len(self._grid.free) > 1 and not (self._is_unbeatable or self._survey.is_rough)

    def close(self) -> Steps:
        if self._needs_sharing:
            yield [partial(share_slack, self._risk, self._records.best[self._risk], self._spread)]
        [plain] = yield [partial(simplify, self._risk, self._records.best[self._risk], self._spread)]
        if plain:
            self._records.prefer(plain, self._risk)
