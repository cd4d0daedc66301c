"""The cells that have weight in a batch of grids. Most measures use fewer atoms than they may, so those are few."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import Array
from otcanonical.problem.population import Population


class Cells:
    """Those of each member come in turn, with the last axis fastest. Input i lies along `axes[i]`.

    But for the first, the axes come in the order of their inputs.
    """

    def __init__(self, population: Population, axes: Sequence[int]) -> None:
        #: The atoms of all the inputs side by side, as (batch, atoms), and where each input's start.
        self.atoms, self.weights = (
            np.ascontiguousarray(np.concatenate(part, axis=1), dtype=float)
            for part in (population.atoms, population.weights)
        )
        self.starts = np.array([0, *accumulate(x.shape[1] for x in population.atoms)])
        self.axes = np.array(axes)
        #: An input of each axis.
        self.leaders = np.array([axes.index(axis) for axis in range(max(axes) + 1)])
        live = np.add.reduceat(self.weights > 0, self.starts[:-1], axis=1)
        #: The atoms with weight along each axis, of shape (batch, axes), and the cells of each member.
        self.lengths = live.take(self.leaders, axis=1)
        self.counts = self.lengths.prod(axis=1)
        # The kernels check no index.
        assert self.counts.all() and (not self.has_ties or (self.lengths[:, self.axes] == live).all())

    @property
    def has_ties(self) -> bool:
        """Whether some inputs share an axis, as those of a group do."""
        return self.leaders.size < self.axes.size

    def points(self) -> Array:
        """Of shape (cells, inputs). Each column is contiguous, which NumPy models prefer."""
        columns = np.empty((self.axes.size, self.counts.sum()))
        kernels.cells.fill_points(self.atoms, self.weights, self.starts, self.axes, self.lengths, columns)
        return columns.T

    def grids(self) -> Iterator[list[Array]]:
        """For each member, each input's atoms with weight."""
        for atoms, weights, ends in zip(
            self.atoms, self.weights, self.lengths[:, self.axes].cumsum(axis=1), strict=True
        ):
            live = atoms[weights > 0]
            yield [live[start:end] for start, end in zip([0, *ends], ends, strict=False)]

    def as_lines(self, flat: Array) -> tuple[Array, Array]:
        """The cells' values as (batch, the first axis, scenarios of the others), and those scenarios' odds."""
        positions = self.lengths[0, 0]
        odds = np.zeros((len(self.atoms), self.counts.max() // positions))
        values = np.empty((len(odds), positions, odds.shape[1]))
        kernels.cells.fill_lines(flat, self.weights, self.starts, self.leaders[1:], values, odds)
        return values, odds
