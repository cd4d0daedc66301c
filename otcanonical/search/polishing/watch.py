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


class _Open(NamedTuple):
    """Where things are for the trials that are still open. Their cells, and their rows, are end to end."""

    members: int
    #: For each watched cell: its place in a table (members, watched), and its atoms' places in the flattened states.
    cells: Array
    points: Array
    #: For each row: its member, its trial and its row there; and its place in the flattened values.
    owners: Array
    own: tuple[Array, Array]
    rows: Array


class Watch(Term):
    """Each row is a cell's height above the level, over the size of its slopes."""

    def __init__(self, variables: Variables, side: Side, counts: Array, margin: float, seeks_edges: bool) -> None:
        """Each trial has at most `counts` rows. If it `seeks_edges`, the batch is of one trial."""
        layout, self._variables, self._side, self._margin = variables.layout, variables, side, margin
        self._model, self._seeks_edges = layout.grid.model, seeks_edges
        #: Of shape (batch, watched). The first call is at the origin, and reuses y.
        self._cells, self._is_watched = _lowest(side, layout.shape, counts)
        self._first_y = np.where(self._is_watched, np.take_along_axis(side.y, self._cells, axis=1), np.inf)
        is_row = self._is_watched & (np.arange(self._cells.shape[1]) < counts[:, None])
        rows = is_row.sum(axis=1).max(initial=1)
        self._atoms = layout.cell_atoms(self._cells.ravel()).reshape(*self._cells.shape, -1)
        #: Of shape (batch, rows): whether each is used, its place among the watched, its unit and its least y.
        self._is_row, self._places = is_row[:, :rows], np.tile(np.arange(rows), (len(counts), 1))
        self._units, self._floors = np.ones(self._places.shape), np.zeros(self._places.shape)
        self.low, self.high = np.where(self._is_row, 0.0, -np.inf), np.full(self._places.shape, np.inf)
        #: The rows that have no slope, and the edge of the plateau that they must stay on.
        self._flat = np.empty(0, dtype=int)
        self._plateau: Plateau | None = None
        self._open: _Open | None = None

    @property
    def cells(self) -> Array:
        """The cell of each row, of shape (batch, rows)."""
        return np.take_along_axis(self._cells, self._places, axis=1)

    def fill(self, states: States, row: int, found: Evaluation) -> None:
        sign, size, is_first = self._side.sign, states.whole.shape[1], self._open is None
        if not self._open or self._open.members != states.members.size:
            self._open = self._opened(states, row, found)
        _, cells, points, owners, own, rows = self._open
        is_new = found.is_new[:, row : row + self._places.shape[1]]
        if is_first:
            watched, is_new[:], has_new = self._first_y, self._is_row, True
        else:
            watched = np.full((states.members.size, self._cells.shape[1]), np.inf)
            watched.put(cells, sign * self._model.points(states.whole.take(points).T))
            has_new = cells.size > rows.size and not self._plateau and self._swap(states, watched, is_new)
        places = self._places[own]
        y, atoms = watched[owners, places], self._atoms[own[0], places].T
        # Of shape (inputs, rows).
        flat = atoms + size * owners
        rises = self._model.slopes(states.whole.take(flat).T, sign * y, states.whole_steps.take(flat).T).T
        if has_new:
            new = np.flatnonzero(is_new[owners, own[1]])
            self._scale(own[0][new], own[1][new], atoms.T[new], y[new], rises.T[new], is_first)
        shrinks = 1 / self._units[own]
        if self._side.levels is None:
            y = y - states.levels[owners]
            found.slopes.put(size * rows + (size - 1), -shrinks)
        heights, rises = (y - self._floors[own]) * shrinks, rises * (sign * shrinks)
        if self._plateau:
            heights[self._flat], rises.T[self._flat] = self._plateau.margins(states)
        found.values.put(rows, heights)
        found.slopes.put(atoms + size * rows, rises)

    def _opened(self, states: States, row: int, found: Evaluation) -> _Open:
        members, is_watched = states.members, self._is_watched[states.members]
        watchers, places = is_watched.nonzero()
        points = self._atoms[members[watchers], places].T + states.whole.shape[1] * watchers
        owners, rows = self._is_row[members].nonzero()
        flat_rows = found.values.shape[1] * owners + rows + row
        return _Open(
            members.size, is_watched.shape[1] * watchers + places, points, owners, (members[owners], rows), flat_rows
        )

    def _swap(self, states: States, watched: Array, is_new: Array) -> bool:
        """Whether any row was replaced."""
        members, each = states.members, np.arange(states.members.size)[:, None]
        levels = states.levels if self._side.levels is None else self._side.levels[members]
        places, is_row, others = self._places[members], self._is_row[members], watched.copy()
        others[np.nonzero(is_row)[0], places[is_row]] = np.inf
        if not (others.min(axis=1) < levels).any():
            return False
        present = np.where(is_row, watched[each, places], -np.inf)
        count = min(SWAPS, places.shape[1])
        entering, leaving = np.argsort(others, axis=1)[:, :count], np.argsort(-present, axis=1)[:, :count]
        trials, ranks = np.nonzero(others[each, entering] < np.minimum(levels[:, None], present[each, leaving]))
        rows = leaving[trials, ranks]
        self._places[members[trials], rows], is_new[trials, rows] = entering[trials, ranks], True
        return bool(trials.size)

    def _scale(self, trials: Array, rows: Array, atoms: Array, y: Array, rises: Array, is_first: bool) -> None:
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
        if self._seeks_edges and is_first and flat.size:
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
