"""The programmes of `search/polish.py`, for a batch of trials.

A state is the atoms, the weights, then the level. The rows are the moments; y ≥ level in the watched cells; and for a
quantile, the tail's mass. A mass M enters as log 2M, or as −log 2(1 − M) past a half, so that an error is a relative
one however rare the event.
"""

from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.search.held import MARGIN
from otcanonical.search.programme import STEP
from otcanonical.search.trials import interior
from otcanonical.search.trials.batch import Trials
from otcanonical.search.trials.layout import Layout

#: The cells that are watched, for each atom. No more than one an atom can hold a solution back.
WATCHED = 1.5
#: A trial is solved closely enough to be ranked, and a winner so that it passes verification.
ROUGH, FINAL = interior.Tolerance(3e-3, 2e-5, 1e-3), interior.Tolerance(1e-5, 1e-10, 1e-13)
#: A quantile needs more than its tail's mass, and round moments often allow exactly that. A trial asks this share more,
#: or its tolerance would take such a pattern for a winner.
SURPLUS = 2e-5
#: The level may move by this many spreads.
LEVEL_RANGE = 10.0
#: An atom this near a bound that pulls it, in large moves, is put on it. So is a weight this near 0.
NEAR_BOUND, NEAR_NOTHING = 1e-3, 3e-5


class Solved(NamedTuple):
    """The trials with new measures, levels and prices; their scores; and the doubt on those, in resolutions."""

    trials: Trials
    scores: Array
    doubts: Array


class _Watched(NamedTuple):
    """For each watched cell of the open trials: the trial, its rank there; and for each input its atom, with that
    atom's step for differences and the middle of its range, towards which the step goes."""

    trials: Array
    ranks: Array
    atoms: Array
    steps: Array
    middles: Array


class TrialProgrammes:
    """`spreads` are those of each trial's functional. If `is_final`, what is on a bound stays there."""

    def __init__(self, layout: Layout, risk: Functional, trials: Trials, spreads: Array, is_final: bool) -> None:
        assert risk.tail
        self._layout, self._risk, self._tail, self._spreads, self._is_final = layout, risk, risk.tail, spreads, is_final
        self._trials, self._has_free_level = trials, risk.tail.level is None
        self._scale_variables(trials)
        self._cells, self._is_watched = _lowest(trials, layout.sizes, int(WATCHED * layout.count))
        #: The size of each watched cell's slopes, which the first evaluation measures.
        self._norms = np.zeros(self._cells.shape)
        self._watched = self._watch(np.arange(trials.size))
        masses = np.einsum("bc,bc->b", layout.masses(trials.weights), trials.failing)
        #: 1 where the failing cells' mass is the one computed, and −1 where its complement is.
        self._sides = np.where((np.full(trials.size, self._tail.mass) if self._has_free_level else masses) < 0.5, 1, -1)
        self._counted = (trials.failing == (self._sides > 0)[:, None]).astype(float)
        #: Those of the trials that are still open.
        self._open_counted = self._counted

    def _scale_variables(self, trials: Trials) -> None:
        """A variable that must not move gets a unit of 0."""
        layout, atoms, weights = self._layout, trials.atoms, trials.weights
        (low, high), strides = layout.limits(atoms), layout.strides(atoms)
        is_live = (weights > 0) & layout.is_free
        may_move = is_live & ((low < atoms) & (atoms < high) if self._is_final else low < high)
        levels, reach = trials.levels[:, None], LEVEL_RANGE * self._spreads[:, None]
        level_units = self._spreads[:, None] * self._has_free_level
        self._origin = np.hstack([atoms, weights, levels])
        self._units = np.hstack([strides * may_move, layout.heaviest(atoms) * is_live, level_units])
        self._low = np.hstack([low, np.zeros(weights.shape), levels - reach])
        self._high = np.hstack([high, np.full(weights.shape, 2.0), levels + reach])
        steps = np.maximum(STEP * strides, 1e4 * np.spacing(np.abs(atoms)))
        self._steps, self._middles = np.minimum(steps, (high - low) / 2) * may_move, (low + high) / 2

    @np.errstate(all="ignore")
    def solve(self, bars: Array, groups: Array | None) -> Solved:
        """A trial is given up if it will not score its bar, or if it lags behind the others of its group, if any."""
        count, units = self._layout.count, self._units
        lower, upper = (
            np.divide(end - self._origin, units, out=np.full(units.shape, default), where=units > 0)
            for end, default in ((self._low, -1.0), (self._high, 1.0))
        )
        tolerance = FINAL if self._is_final else ROUGH
        found = interior.minimise(
            self._evaluate, lower, upper, self._layout.exact_rows, self._objectives(bars), groups, tolerance
        )
        state = np.clip(self._origin + found.variables * units, self._low, self._high)
        if not self._is_final:
            near = np.minimum(np.abs(found.bound_prices), np.repeat([NEAR_BOUND, NEAR_NOTHING, 0], [count, count, 1]))
            state = np.where(found.variables - lower < near, self._low, state)
            state = np.where(upper - found.variables < near, self._high, state)
        first, prices = self._layout.targets.size, np.zeros(self._counted.shape)
        own = found.prices[:, first : first + self._cells.shape[1]] * self._is_watched / self._norms
        prices[np.arange(len(own))[:, None], self._cells] = own * self._spreads[:, None]
        atoms, weights = state[:, :count], state[:, count:-1]
        trials = self._trials._replace(atoms=atoms, weights=weights, levels=state[:, -1], prices=prices)
        return Solved(trials, self._scores(found.objectives), found.doubts)

    def _objectives(self, scores: Array) -> Array:
        if self._has_free_level:
            return (self._origin[0, -1] - scores) / self._spreads
        masses = scores + 1 if self._risk.minimise else scores
        complements = -scores if self._risk.minimise else 1 - scores
        return -self._sides * np.log(2 * np.maximum(np.where(self._sides > 0, masses, complements), 1e-300))

    def _scores(self, objectives: Array) -> Array:
        if self._has_free_level:
            return self._origin[0, -1] - objectives * self._spreads
        counted = np.minimum(np.exp(-self._sides * objectives) / 2, 1.0)
        values = np.where((self._sides < 0) == self._risk.minimise, counted, 1 - counted)
        return np.where(objectives < np.inf, self._risk.direction * values, -np.inf)

    def _evaluate(self, members: Array, variables: Array) -> interior.Evaluation:
        layout, count, first = self._layout, self._layout.count, self._layout.targets.size
        if members.size != len(self._open_counted):
            self._open_counted, self._watched = self._counted[members], self._watch(members)
        units, sides = self._units[members], self._sides[members]
        state = np.minimum(
            np.maximum(self._origin[members] + variables * units, self._low[members]), self._high[members]
        )
        atoms, weights = state[:, :count], state[:, count:-1]
        rows = np.ones((members.size, first + self._cells.shape[1] + self._has_free_level))
        slopes, gradient = np.zeros((*rows.shape, state.shape[1])), np.zeros(state.shape)

        moments, moment_slopes = layout.rows(atoms)
        rows[:, :first] = (moments @ weights[:, :, None])[:, :, 0] - layout.targets
        slopes[:, :first, :count], slopes[:, :first, count:-1] = moment_slopes * weights[:, None], moments
        self._fill_cells(members, state, rows[:, first:], slopes[:, first:])

        sums = layout.sums(self._open_counted, weights)
        counted = (sums * weights).sum(axis=1) / len(layout.sizes) + 1e-300
        growth, growth_slopes = sides * np.log(2 * counted), sums * (sides / counted)[:, None]
        if self._has_free_level:
            smaller = min(self._tail.mass, 1 - self._tail.mass)
            needed = self._tail.mass + (self._tail.margin if self._is_final else SURPLUS * smaller)
            rows[:, -1] = growth - (np.log(2 * needed) if self._tail.mass < 0.5 else -np.log(2 - 2 * needed))
            slopes[:, -1, count:-1] = growth_slopes
            objectives, gradient[:, -1] = (self._origin[0, -1] - state[:, -1]) / self._spreads[0], -1.0
        else:
            objectives, gradient[:, count:-1] = -growth, -growth_slopes * units[:, count:-1]
        slopes *= units[:, None]
        return interior.Evaluation(objectives, gradient, rows, slopes)

    def _fill_cells(self, members: Array, state: Array, rows: Array, slopes: Array) -> None:
        """Write the rows of the watched cells, and their slopes by differences."""
        (k, j, at, steps, middles), sign = self._watched, self._risk.sign
        # Of shape (1 + inputs, cells, inputs): each cell, then each with one input moved.
        points = np.repeat(state[k[:, None], at][None], 1 + at.shape[1], axis=0)
        inputs = np.arange(at.shape[1])
        moved = points[0] + np.copysign(steps, middles - points[0])
        points[1 + inputs, :, inputs], lengths = moved.T, moved - points[0]
        y = sign * self._layout.grid.model.points(points.reshape(-1, inputs.size)).reshape(len(points), -1)
        rises = (y[1:] - y[0]).T / np.where(steps > 0, lengths, np.inf)
        if not self._norms[0, 0]:
            self._norms[:] = self._spreads[:, None]
            sizes = np.linalg.norm(rises * self._units[k[:, None], at], axis=1)
            self._norms[k, j] = np.where(sizes > 0, sizes, self._spreads[k])
        norms = self._norms[members[k], j]
        rows[k, j] = (y[0] - state[k, -1]) / norms - MARGIN * (not self._has_free_level)
        slopes[k[:, None], j[:, None], at], slopes[k, j, -1] = rises / norms[:, None], -1 / norms

    def _watch(self, members: Array) -> _Watched:
        k, j = np.nonzero(self._is_watched[members])
        at = self._layout.places[self._cells[members[k], j]]
        return _Watched(k, j, at, self._steps[members[k, None], at], self._middles[members[k, None], at])


def _lowest(trials: Trials, sizes: list[int], count: int) -> tuple[Array, Array]:
    """The cells to watch, of shape (batch, at most `count`), and which of them fail at all.

    First come the failing cells that have no lower one beside them along any axis, as the others mostly follow those.
    """
    heights = np.where(trials.failing, trials.y, np.inf)
    most = int(trials.failing.sum(axis=1).max())
    if most > count:
        flat, after = heights.ravel(), heights.shape[1]
        least = np.flatnonzero(trials.failing)
        span = np.ptp(flat[least])
        for size in sizes:
            after //= size
            line = least - least // after % size * after + after * np.arange(size)[:, None]
            least = least[flat[least] <= flat[line].min(axis=0)]
        flat[least] -= span
    cells = np.argpartition(heights, min(count, most) - 1, axis=1)[:, : min(count, most)]
    return cells, trials.failing[np.arange(trials.size)[:, None], cells]
