"""The model enclosed over products of cells, looked at closely only where the threshold passes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.enclosure.axis import Axis
from otcanonical.enclosure.declaration import Declaration
from otcanonical.problem.model import CHUNK, Model

#: The most boxes in a tree, which bounds its memory.
MAXIMUM_BOXES = 30_000_000


class TooLarge(Exception):
    """The tree would take more calls than it was allowed."""


@dataclass(frozen=True)
class Enclosure:
    """Upper bounds on ±(sign × model) over boxes."""

    model: Model
    declaration: Declaration
    sign: float
    noise: float

    def top(self, side: float, lows: Array, highs: Array) -> tuple[Array, Array, Array]:
        """The bound on side × sign × model over each box, the point it rests on, and the model there."""
        points, allowances = self.declaration.extreme(side * self.sign, lows, highs)
        values = self.model.points(points)
        total = side * self.sign * values + allowances
        return np.where(allowances > 0, np.nextafter(total, np.inf), total), points, values


def effects(enclosure: Enclosure, axes: Sequence[Axis]) -> Array:
    """How much each input can move the enclosure, from its mean, across its range."""
    declaration, count = enclosure.declaration, len(axes)
    lows, highs = np.array([(axis.lows[0], axis.highs[-1]) for axis in axes]).T
    points = np.tile([axis.set.centre for axis in axes], (count, 5, 1))
    points[range(count), :, range(count)] = np.linspace(lows, highs, 5).T
    points = np.stack([axis.set.nearest(points[..., i]) for i, axis in enumerate(axes)], axis=-1)
    swings = np.ptp(enclosure.model.points(points.reshape(-1, count)).reshape(-1, 5), axis=1)
    found = np.where(declaration.directions == 0, np.nan_to_num(declaration.slopes, posinf=0) * (highs - lows), swings)
    return np.maximum(found, 0.02 * found.max() or 1.0)


class Tree:
    """Level k holds the boxes made of one cell of each of the first k + 1 inputs, and the whole of the others.

    A box is opened only if the model may cross a threshold between `low` and `high` on it.
    """

    def __init__(
        self, enclosure: Enclosure, axes: Sequence[Axis], order: Sequence[int], band: tuple[float, float], calls: float
    ):
        self.axes, self.order = list(axes), list(order)
        self._tops: list[Array] = []
        self._opened: list[Array] = []
        self.boxes = 0
        lows, highs = (
            np.array([[ends(axis) for axis in axes]]) for ends in (lambda a: a.lows[0], lambda a: a.highs[-1])
        )
        _, parents, parent_values = enclosure.top(1.0, lows, highs)
        for depth, i in enumerate(order):
            axis, is_last = axes[i], depth == len(order) - 1
            self.boxes += len(lows) * axis.size * (1 if is_last else 2)
            # Open boxes are kept with their corners, which take more room than a last level's values.
            if self.boxes > calls or self.boxes + (not is_last) * len(lows) * axis.size * len(axes) > MAXIMUM_BOXES:
                raise TooLarge
            tops, opened, kept = np.empty((len(lows), axis.size)), np.zeros((len(lows), axis.size), dtype=bool), []
            for start in range(0, len(lows), step := max(1, CHUNK // axis.size)):
                rows = slice(start, start + step)
                low, high, parent, value = (
                    np.repeat(a[rows], axis.size, axis=0) for a in (lows, highs, parents, parent_values)
                )
                low[:, i], high[:, i] = np.resize(axis.lows, len(low)), np.resize(axis.highs, len(low))
                top, points, values = enclosure.top(1.0, low, high)
                enclosure.declaration.test(parent, value, points, values, enclosure.noise)
                tops[rows] = top.reshape(-1, axis.size)
                if not is_last:
                    unsure = top >= band[0]
                    unsure[unsure] = -enclosure.top(-1.0, low[unsure], high[unsure])[0] <= band[1]
                    opened[rows] = unsure.reshape(-1, axis.size)
                    kept.append([array[unsure] for array in (low, high, points, values)])
            self._tops.append(tops)
            self._opened.append(opened)
            if not opened.any():
                break
            lows, highs, parents, parent_values = (np.concatenate(arrays) for arrays in zip(*kept, strict=True))

    def patterns(self, counts: Callable[[Array], Array]) -> list[Array]:
        """For each level, the distinct rows of its boxes' states, given which values of sign × model fail.

        A state is 0 (safe), 1 (fails), or 2 plus the index of a row of the next level. Equal rows are one problem.
        """
        tables: list[Array] = []
        below: Array = np.empty(0, dtype=np.int32)
        for tops, opened in zip(self._tops[::-1], self._opened[::-1], strict=True):
            states: Array = counts(tops).astype(np.int32 if tables else np.int8)
            states[opened] = below * states[opened]
            packed = states if tables else np.packbits(states, axis=1)
            keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1] * packed.itemsize}").ravel()
            _, first, below = np.unique(keys, return_index=True, return_inverse=True)
            tables.append(states[first].astype(np.int32))
            below = np.where(states.any(axis=1), below + 2, 0)
        return tables[::-1]
