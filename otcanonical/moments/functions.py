"""The set of measures under which some functions of the input have given means."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.features import FeatureSet
from otcanonical.moments.residuals import Residuals
from otcanonical.moments.sets import TOLERANCE, MomentSet

#: The step of central differences, as a share of a large move: near the cube root of a float's precision.
STEP = 1e-6
#: A step of the lattice may hold a jump if its slope is this many times that of both its neighbours.
STEEP = 3.0
#: A change of one unit in a row counts as this many large moves.
STEEPNESS = 4.0
#: Enough halvings to go from a step of the lattice to neighbouring floats, save near 0.
BISECTIONS = 60


class FunctionSet(FeatureSet):
    """`function` maps n positions to (outputs, n). Only the outputs that are `kept` are held in [lows, highs]."""

    def __init__(self, base: MomentSet, function: Residuals, kept: list[int], lows: Array, highs: Array) -> None:
        super().__init__(base, np.empty(0), np.empty(0), len(kept))
        self._function, self._kept = function, kept
        #: Positions, and how far along the rows' curve each is. That length is the set's own scale.
        self._nodes, self._lengths = np.array(self.span), np.array([0.0, 1.0])
        lattice = self.lattice()
        values = function(lattice)[kept]
        self._origins = np.clip((lows + highs)[kept] / 2, values.min(axis=1), values.max(axis=1))
        self._units = np.array([_unit(row - origin) for row, origin in zip(values, self._origins, strict=True)])
        low, high = ((ends[kept] - self._origins) / self._units for ends in (lows, highs))
        self.low, self.high = np.append(base.low, low), np.append(base.high, high)
        #: The rounding of the rows that are differences of far larger functions, in their units.
        self._noise = float((function.noise(lattice) * function.shares.any(axis=1))[kept] @ (1 / self._units))
        self._step = max(STEP, self._noise ** (1 / 3))
        self._jumps = self._find_jumps(lattice)
        self.edges, self.special = self._jumps[:, 1], self._jumps.ravel()
        rows = self.further_rows(lattice)
        changes = np.abs(np.diff(np.arcsinh(rows), axis=1)).max(axis=0)
        changes[np.searchsorted(lattice, self.edges) - 1] = 0.0
        self._nodes = lattice
        self._lengths = np.append(0.0, np.cumsum(STEEPNESS * changes + np.diff(lattice) / base.scale))
        gaps = np.maximum(np.maximum(low[:, None] - rows, rows - high[:, None]), 0.0).sum(axis=0)
        self.centre = float(np.median(lattice[gaps == gaps.min()]))
        self.scale = float(self.stride(np.array([self.centre]))[0])

    def stride(self, x: Array) -> Array:
        """Far less where the functions are steep, as a logarithm is near 0."""
        steps = np.diff(self._nodes) / np.maximum(np.diff(self._lengths), 1e-300)
        return np.minimum(steps[np.searchsorted(self._nodes[1:-1], x)], self.base.scale)

    def on_own_scale(self, shares: Array) -> Array:
        return np.interp(shares * self._lengths[-1], self._lengths, self._nodes)

    def further_rows(self, x: Array) -> Array:
        rows = (self._function(x.ravel())[self._kept] - self._origins[:, None]) / self._units[:, None]
        return np.moveaxis(rows.reshape(len(rows), *x.shape), 0, -2)

    def pieces(self, atoms: Array) -> Array:
        piece = self.piece_of(atoms)
        return np.array([np.append(self.lower, self.edges)[piece], np.append(self._jumps[:, 0], self.upper)[piece]])

    def rows_near(self, origin: Array, atoms: Array, weights: Array) -> Array:
        steps = self._step * self.stride(atoms) + 1e3 * np.spacing(np.abs(atoms))
        sides = np.clip([atoms - steps, atoms + steps], *self.pieces(origin))
        below, above, rows = self.rows(np.array([*sides, atoms]))
        return np.array([rows, (above - below) / np.maximum(sides[1] - sides[0], 1e-300)[..., None, :]])

    def admits(self, atoms: Array, weights: Array, tolerance: float = TOLERANCE) -> bool:
        return self.base.admits(atoms, weights, tolerance) and super().admits(atoms, weights, tolerance + self._noise)

    def _find_jumps(self, lattice: Array) -> Array:
        """Both sides of each, of shape (jumps, 2)."""
        changes = np.abs(np.diff(self.further_rows(lattice), axis=1))
        slopes = np.pad(changes / np.diff(lattice), ((0, 0), (1, 1)))
        row, k = np.nonzero(
            (slopes[:, 1:-1] > STEEP * np.maximum(slopes[:, :-2], slopes[:, 2:])) & (changes > self._step)
        )
        if not k.size:
            return np.empty((0, 2))
        sides, each = np.array([lattice[k], lattice[k + 1]]), np.arange(k.size)
        values = self.further_rows(sides)[:, row, each]
        for _ in range(BISECTIONS):
            middles = sides.mean(axis=0)
            found = self.further_rows(middles)[row, each]
            replaced = (np.abs(found - values[0]) > np.abs(values[1] - found)).astype(int)
            sides[replaced, each], values[replaced, each] = middles, found
        return np.unique(sides.T[np.abs(values[1] - values[0]) > changes[row, k] / 10], axis=0)


def _unit(gaps: Array) -> float:
    """The usual distance of a function from its stated mean. No measure has it past twice the nearer end's."""
    usual = float(np.median(np.abs(gaps))) or float(np.abs(gaps).max()) or 1.0
    return min(usual, float(min(-gaps.min(), gaps.max())) or usual)
