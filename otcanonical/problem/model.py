"""A model as the search sees it: values on points and grids, within a budget."""

import copy
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf, prod

import numpy as np

from otcanonical.arrays import Array, cell_indices
from otcanonical.expression.graph import Graph
from otcanonical.problem.cells import Cells

#: Points in one call of a model: enough to hide the call's cost, few enough to stay in cache.
CHUNK = 2**15

CALLS, TIME, CALLBACK, INTERRUPT = "call budget", "time budget", "stop callback", "interrupted"


class Stop(Exception):
    """The search must end now, for the reason given."""


class ModelError(ValueError):
    """The model raised, or gave no finite value, at a point within the bounds."""


@dataclass(frozen=True)
class Limits:
    """What a user allows a run, and how they follow it."""

    calls: float = inf
    seconds: float = inf
    stop: Callable[[], bool] | None = None
    progress: Callable[[float], None] | None = None


class Budget:
    """Counts the points given to a model, and raises `Stop` before a limit is passed."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.calls = 0
        #: Calls and time kept back for the final estimates of a sampled search.
        self.reserved, self.reserved_seconds = 0, 0.0
        #: The clock and the stop callback wait until there is a result to give back.
        self.has_result = False
        self._start = time.monotonic()
        self._percent = 0.0
        #: The points and the seconds of the model's largest call so far, in which its fixed cost counts least.
        self.largest_call = 0, 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def remaining(self) -> float:
        return self.limits.calls - self.reserved - self.calls

    @property
    def affordable(self) -> float:
        """The calls that are left, or fewer if the time that is left allows fewer at the model's measured cost."""
        points, seconds = self.largest_call
        left = max(self.limits.seconds - self.reserved_seconds - self.seconds, 0.0)
        return min(self.remaining, left * points / seconds if seconds else inf)

    @property
    def is_watched(self) -> bool:
        return self.limits.stop is not None or self.limits.seconds < inf

    def unspent(self) -> Limits:
        """The limits for side work: the time that is left, and the stop callback."""
        return Limits(seconds=self.limits.seconds - self.reserved_seconds - self.seconds, stop=self.limits.stop)

    def check(self, calls: int = 0) -> None:
        """Stop unless this many more points are allowed."""
        if calls > self.remaining:
            raise Stop(CALLS)
        self.heed()

    def heed(self) -> float:
        """Stop if the time is up, or the callback asks for it. Otherwise, say how many seconds are left."""
        if not self.has_result:
            return inf
        left = self.limits.seconds - self.reserved_seconds - self.seconds
        if left < 0:
            raise Stop(TIME)
        if self.limits.stop and self.limits.stop():
            raise Stop(CALLBACK)
        return left

    def spend(self, calls: int) -> None:
        self.check(calls)
        self.calls += calls

    def report(self, share: float) -> None:
        """Pass on the progress, as a percentage that never falls."""
        self._percent = max(self._percent, 100.0 * min(share, 1.0))
        if self.limits.progress:
            self.limits.progress(self._percent)


class InnerBudget(Budget):
    """For a model that is part of another. It heeds that one's clock, and spends none of its calls."""

    def __init__(self, outer: Budget) -> None:
        super().__init__(replace(outer.limits, calls=inf))
        self._outer = outer

    def heed(self) -> float:
        return self._outer.heed()


class Model:
    """A function from (n, d) points to n finite values. A subclass may do grids and slopes faster."""

    #: Whether the model is known to have slopes that can be trusted.
    is_smooth = False
    #: Whether scattered points cost it so much more than a formula that samples must be smaller.
    is_costly = False

    def __init__(self, function: Callable[[Array], Array], budget: Budget) -> None:
        self._function = function
        self._charge(budget)

    def _charge(self, budget: Budget) -> None:
        self.budget = budget
        self._chunk = 16 if budget.is_watched else CHUNK

    def under(self, budget: Budget) -> "Model":
        """The same model, charged to another budget."""
        other = copy.copy(self)
        other._charge(budget)
        return other

    @property
    def graph(self) -> Graph | None:
        """What it computes, if it shows that with no call."""
        return None

    def unbudgeted(self) -> "Model":
        return self.under(Budget(Limits()))

    def points(self, points: Array) -> Array:
        self.budget.check(len(points))
        values = np.empty(len(points))
        start = 0
        while start < len(points):
            chunk = points[start : start + self._chunk]
            self.budget.spend(len(chunk))
            before = time.monotonic()
            values[start : start + len(chunk)] = self._function(chunk)
            start += len(chunk)
            # A slow model keeps short calls, so that the clock and the stop callback are heeded soon.
            seconds = time.monotonic() - before
            if len(chunk) > self.budget.largest_call[0]:
                self.budget.largest_call = len(chunk), seconds
            if len(chunk) == self._chunk and seconds < 0.05:
                self._chunk = min(4 * self._chunk, CHUNK)
        return values

    def grids(self, axes: Sequence[Array]) -> Array:
        """Values on a batch of grids: axes of shape (batch, n_i) give (batch, Π n_i), the last axis fastest."""
        shape = (len(axes[0]), *(axis.shape[1] for axis in axes))
        self.budget.check(prod(shape))
        if prod(shape) > 8 * CHUNK:
            cut = next(k for k, length in enumerate(shape) if length > 1)
            halves = [slice(shape[cut] // 2), slice(shape[cut] // 2, None)]
            return np.concatenate([self.grids(_part(axes, cut, half)) for half in halves], axis=min(cut, 1))
        return self.points(grid_points(axes)).reshape(shape[0], -1)

    def cells(self, cells: Cells) -> Array:
        """Values on the cells that have weight. A model that is costly on scattered points takes each grid whole."""
        if cells.has_ties or not self.is_costly:
            return self.points(cells.points())
        values = []
        for axes in cells.grids():
            own = self.grids([x[None] for x in axes])
            first = cells.leaders[0]
            values.append(own.reshape(prod(x.size for x in axes[:first]), axes[first].size, -1).swapaxes(0, 1).ravel())
        return np.concatenate(values)

    def tied_grids(self, axes: Sequence[Array], owners: Sequence[int]) -> Array:
        """The same if inputs share axes. `owners` numbers the axis of each, in the order of their first inputs."""
        sizes = [axes[owners.index(k)].shape[1] for k in range(max(owners) + 1)]
        shape = len(axes[0]), *sizes
        self.budget.check(prod(shape))
        values = np.empty(prod(shape))
        for start in range(0, values.size, CHUNK):
            cells = np.arange(start, min(start + CHUNK, values.size))
            members, *picks = cell_indices(cells, shape)
            columns = np.array([axis[members, picks[k]] for axis, k in zip(axes, owners, strict=True)])
            values[start : start + CHUNK] = self.points(columns.T)
        return values.reshape(shape[0], -1)

    def spliced(self, points: Array, inputs: Sequence[int], positions: Array) -> Array:
        """Values (positions, points) with some inputs of the points replaced by each row of `positions`."""
        self.budget.check(len(positions) * len(points))
        values = []
        for rows in np.array_split(positions, -(-len(positions) * len(points) // max(CHUNK, len(points)))):
            spliced = np.tile(points, (len(rows), 1))
            spliced[:, inputs] = np.repeat(rows, len(points), axis=0)
            values.append(self.points(spliced))
        return np.concatenate(values).reshape(len(positions), -1)

    def lines(self, points: Array, i: int, column: Array) -> Array:
        """Values at the points with coordinate i replaced by each row of `column`, of shape (rows, 1 or points)."""
        self.budget.check(len(column) * len(points))
        step = max(1, CHUNK // len(points))
        columns = points.T[:, None].repeat(min(step, len(column)), axis=1).reshape(points.shape[1], -1)
        values = []
        for start in range(0, len(column), step):
            rows = column[start : start + step]
            part = columns[:, : len(rows) * len(points)]
            part[i].reshape(len(rows), -1)[:] = rows
            values.append(self.points(part.T))
        return np.concatenate(values).reshape(len(column), -1)

    def slopes(self, points: Array, values: Array | None, steps: Array) -> Array:
        """Gradients at points, whose values may be known, by differences over the given signed steps."""
        values = self.points(points) if values is None else values
        dimension, shifted = points.shape[1], points.T + steps.T
        # Of shape (coordinates, the input that is moved, points).
        moved = points.T[:, None].repeat(dimension, axis=1)
        moved.reshape(dimension**2, -1)[:: dimension + 1] = shifted
        rises = self.points(moved.reshape(dimension, -1).T).reshape(shifted.shape) - values
        lengths = shifted - points.T
        lengths[lengths == 0] = np.inf
        return (rises / lengths).T


def grid_points(axes: Sequence[Array]) -> Array:
    """The cells of a batch of grids, one a row. Each column is contiguous, which NumPy models prefer."""
    batch, sizes = len(axes[0]), [axis.shape[1] for axis in axes]
    columns = np.empty((len(axes), batch * prod(sizes)))
    for i, axis in enumerate(axes):
        columns[i].reshape(batch, -1, sizes[i], prod(sizes[i + 1 :]))[:] = axis[:, None, :, None]
    return columns.T


def _part(axes: Sequence[Array], cut: int, part: slice) -> list[Array]:
    """A slice of a batch of grids: of the batch if `cut` is 0, else of that input, counted from 1."""
    if cut == 0:
        return [axis[part] for axis in axes]
    return [axis[:, part] if i == cut - 1 else axis for i, axis in enumerate(axes)]
