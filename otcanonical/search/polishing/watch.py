"""The cells that a polish must keep past a level.

They may be thousands, but most lie above a neighbour along some axis, and follow it. The lowest of the others are
*watched*: each step takes their values. No more of those than there are atoms can hold a solution back, so only a few
are *rows* of the programme, whose slopes are taken too. A watched cell that sinks takes the place of the highest row.
"""

from typing import NamedTuple

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import Array
from otcanonical.search.polishing.interior import Evaluation
from otcanonical.search.polishing.plateau import Plateau
from otcanonical.search.polishing.terms import Term
from otcanonical.search.polishing.variables import States, Variables

#: Cells pass a threshold by this share of a large move. The supremum is often not attained, and the value must survive
#: a recomputation that rounds differently.
MARGIN = 1e-10
#: The most rows of a trial that are replaced in a step. Cells that sink together are mostly alike.
SWAPS = 3
#: The most cells that are watched. An even share of a sum of twelve inputs puts 924 on the level at once.
MOST_WATCHED = 1000


class Side(NamedTuple):
    """The cells, of shape (batch, cells), in which y = sign × output must reach a level, or pass it if `is_open`."""

    sign: float
    y: Array
    cells: Array
    #: Of shape (batch,), or None if the level is the state's own.
    levels: Array | None
    is_open: bool = False

    def holds(self, y: Array, levels: Array) -> Array:
        return y > levels if self.is_open else y >= levels


class Watch(Term):
    """Each row is a cell's height above the level, over the size of its slopes."""

    def __init__(self, variables: Variables, side: Side, counts: Array, margin: float, seeks_edges: bool) -> None:
        """Each trial has at most `counts` rows. If it `seeks_edges`, the batch is of one trial."""
        layout, self._variables, self._side, self._margin = variables.layout, variables, side, margin
        self._model, self._seeks_edges = layout.grid.model, seeks_edges
        #: Of shape (batch, watched). The first call is at the origin, and reuses y.
        self._cells, self._is_watched = _lowest(side, layout.shape, counts)
        self._first_y: Array | None = np.where(
            self._is_watched, np.take_along_axis(side.y, self._cells, axis=1), np.inf
        )
        is_row = self._is_watched & (np.arange(self._cells.shape[1]) < counts[:, None])
        rows = is_row.sum(axis=1).max(initial=1)
        self._atoms = layout.cell_atoms(self._cells.ravel()).reshape(*self._cells.shape, -1)
        #: Of shape (batch, rows): whether each is used, its place among the watched, its unit and its least y.
        self._is_row, self._places = is_row[:, :rows], np.tile(np.arange(rows), (len(counts), 1))
        self._units, self._floors = np.ones(self._places.shape), np.zeros(self._places.shape)
        self.low, self.high = np.where(self._is_row, 0.0, -np.inf), np.full(self._places.shape, np.inf)
        self._plateau: Plateau | None = None

    @property
    def cells(self) -> Array:
        """The cell of each row, of shape (batch, rows)."""
        return np.take_along_axis(self._cells, self._places, axis=1)

    def fill(self, states: States, row: int, found: Evaluation) -> None:
        members, sign, size = states.members, self._side.sign, states.whole.shape[1]
        is_new = found.is_new[:, row : row + self._places.shape[1]]
        if self._first_y is None:
            watched = self._watched_y(states)
            if watched.shape[1] > is_new.shape[1] and not self._plateau:
                self._swap(states, watched, is_new)
        else:
            watched, is_new[:] = self._first_y, self._is_row
        # From here on, the rows of all the members are end to end.
        trials, rows = np.nonzero(self._is_row[members])
        own = members[trials], rows
        places = self._places[own]
        y, atoms = watched[trials, places], self._atoms[own[0], places]
        steps = states.steps.take(states.steps.shape[1] * trials[:, None] + atoms)
        rises = sign * self._model.slopes(states.whole.take(size * trials[:, None] + atoms), sign * y, steps)
        if is_new.any():
            new = np.flatnonzero(is_new[trials, rows])
            self._scale(own[0][new], rows[new], atoms[new], y[new], rises[new])
        self._first_y = None
        units, flat_rows = self._units[own], found.values.shape[1] * trials + (row + rows)
        if self._side.levels is None:
            y = y - states.levels[trials]
            found.slopes.put(size * flat_rows + (size - 1), -1 / units)
        heights, rises = (y - self._floors[own]) / units, rises / units[:, None]
        if self._plateau:
            heights[self._flat], rises[self._flat] = self._plateau.margins(states)
        found.values.put(flat_rows, heights)
        found.slopes.put(size * flat_rows[:, None] + atoms, rises)

    def _watched_y(self, states: States) -> Array:
        """Of shape (members, watched), and infinite where there is no cell."""
        trials, places = np.nonzero(self._is_watched[states.members])
        atoms = self._atoms[states.members[trials], places]
        y = np.full((states.members.size, self._cells.shape[1]), np.inf)
        y[trials, places] = self._side.sign * self._model.points(
            states.whole.take(states.whole.shape[1] * trials[:, None] + atoms)
        )
        return y

    def _swap(self, states: States, watched: Array, is_new: Array) -> None:
        members, each = states.members, np.arange(states.members.size)[:, None]
        levels = states.levels if self._side.levels is None else self._side.levels[members]
        places, is_row, others = self._places[members], self._is_row[members], watched.copy()
        others[np.nonzero(is_row)[0], places[is_row]] = np.inf
        if not (others.min(axis=1) < levels).any():
            return
        present = np.where(is_row, watched[each, places], -np.inf)
        count = min(SWAPS, places.shape[1])
        entering, leaving = np.argsort(others, axis=1)[:, :count], np.argsort(-present, axis=1)[:, :count]
        trials, ranks = np.nonzero(others[each, entering] < np.minimum(levels[:, None], present[each, leaving]))
        rows = leaving[trials, ranks]
        self._places[members[trials], rows], is_new[trials, rows] = entering[trials, ranks], True

    def _scale(self, trials: Array, rows: Array, atoms: Array, y: Array, rises: Array) -> None:
        """Set the unit and the floor of new rows."""
        side, variables = self._side, self._variables
        norms = np.linalg.norm(rises * variables.units[trials[:, None], atoms], axis=1)
        self._units[trials, rows] = np.where(norms > 0, norms, variables.spreads[trials])
        if side.levels is None:
            return
        levels = side.levels[trials]
        margins = self._margin * norms + 8 * np.spacing(np.abs(levels))
        # A cell that counts already may be unable to rise, at a bound or on a plateau.
        self._floors[trials, rows] = np.where(side.holds(y, levels), np.minimum(levels + margins, y), levels + margins)
        flat = np.flatnonzero((norms == 0) & side.holds(y, levels))
        if self._seeks_edges and self._first_y is not None and flat.size:
            plateau = Plateau(
                variables, atoms[flat], lambda x: side.holds(side.sign * self._model.points(x), levels[0])
            )
            self._plateau, self._flat = plateau if plateau.has_edge.any() else None, flat[plateau.has_edge]


def _lowest(side: Side, shape: Array, counts: Array) -> tuple[Array, Array]:
    """The cells with no lower one beside them, lowest first; then others, up to `counts`. Also marks which are such."""
    heights, is_minimal = np.where(side.cells, side.y, np.inf), side.cells.copy()
    kernels.cells.mark_minimal(heights, shape, is_minimal)
    wanted = np.minimum(np.maximum(is_minimal.sum(axis=1), counts), side.cells.sum(axis=1))
    heights[is_minimal] -= 2 * np.ptp(heights[side.cells]) + 1e-300 if side.cells.any() else 0.0
    each, width = np.arange(len(counts))[:, None], min(wanted.max(initial=1), MOST_WATCHED)
    cells = np.argpartition(heights, width - 1, axis=1)[:, :width]
    return cells[each, np.argsort(heights[each, cells], axis=1)], np.arange(width) < wanted[:, None]
