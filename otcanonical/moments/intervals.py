"""Sets of measures whose moments are known only to lie in intervals.

The admissible moment sequences form a convex body: the box of intervals cut by the moment space,
often down to a sliver. Its points are written as offsets from a reference sequence inside it, in the
basis of that reference, where the body is about as wide in every direction.

A sequence m is that of a measure on [0, 1] exactly when two Hankel matrices are positive: those of (m_{i+j}) and
(m_{i+j+1} − m_{i+j+2}) for an even order, and of (m_{i+j+1}) and (m_{i+j} − m_{i+j+1}) for an odd one. They are linear
in m, and so is the room left at each end of an interval. Put all of these on the diagonal of one matrix, in coordinates
that make it the identity at the reference. An offset v is then admissible exactly when I + Σ v_r A_r is positive.

So along a ray u, the body ends at the length −1 / λ, where λ is the least eigenvalue of Σ u_r A_r. A point of the cube
[−1, 1]ⁿ gives a ray, and by its largest coordinate a share of that length. That maps the cube onto the whole body.
"""

from fractions import Fraction
from functools import cached_property

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.canonical import Rationals, moments_to_canonical
from otcanonical.moments.constraints import Constraints, Moment
from otcanonical.moments.sets import MomentSet

_rationals = np.vectorize(Fraction, otypes=[object])


class IntervalSet(MomentSet):
    """The measures whose moments meet `constraints`, given a sequence strictly inside them.

    A parameter has one coordinate for each interval, then (p_{N+1}, …, p_{2N+1}). The first part is
    mapped onto the body ray by ray, from its centre to the reference, so none of it is infeasible.
    """

    is_basic = False

    def __init__(self, constraints: Constraints, reference: Rationals) -> None:
        unit = np.array([Fraction(1), *constraints.to_unit(reference)])
        super().__init__(constraints.lower, constraints.upper, moments_to_canonical(list(unit[1:])))
        self.constraints, self.reference = constraints, list(reference)
        stated = [Moment(Fraction(1), Fraction(1)), *constraints.moments]
        self._loose = [k for k, moment in enumerate(stated) if not moment.is_exact]
        self.dimension += len(self._loose)
        self.shared_moments = min(self._loose, default=len(stated)) - 1

        # The stated moments are affine in the unit ones, so a few sequences give the matrix of that map.
        images = np.array(
            [[Fraction(1), *constraints.from_unit(list(row[1:]))] for row in _rationals(np.eye(self.size))]
        )
        powers = np.vstack([images[0], images[1:] - images[0]]).T
        unit_of_basis = _invert_lower(self.basis.coefficients())
        self._stated_of_basis = powers @ unit_of_basis
        rows, self._free = _eliminate(self._stated_of_basis, [k for k in range(self.size) if k not in self._loose])
        norms = np.abs(rows).max(axis=1)
        self._mixing = (rows / norms[:, None]).astype(float)
        # Column r of `_moves` changes E φ_free[r] by one and leaves every exact moment alone.
        self._moves = np.full((self.size, len(self._free)), Fraction(0))
        self._moves[self._free, range(len(self._free))] = Fraction(1)
        for k in set(range(self.size)) - set(self._loose):
            pivot = next(j for j in range(self.size) if j not in self._free and rows[k, j] != 0)
            self._moves[pivot] = -rows[k, self._free] / rows[k, pivot]
        # The unit moments of the reference, then their change along each move.
        self._sequences = np.column_stack([unit, unit_of_basis @ self._moves]).T

        values = np.array([Fraction(1), *reference])
        self._room_below = ((values - [moment.low for moment in stated]) / norms).astype(float)
        self._room_above = (([moment.high for moment in stated] - values) / norms).astype(float)
        middle = self._mixing @ self.basis.targets
        self.low, self.high = middle - self._room_below, middle + self._room_above

    def rows(self, x: Array) -> Array:
        return self._mixing @ self.basis(x)

    def rows_and_slopes(self, x: Array) -> Array:
        return self._mixing @ self.basis.with_slopes(x)

    def parameter(self, atoms: Array, weights: Array) -> Array:
        ray = np.linalg.solve(self._frame, self._offset(atoms, weights))
        length = np.abs(ray).max()
        cube = ray / self._reach(ray / length) if length else ray
        return np.concatenate([np.clip((cube + 1) / 2, 0, 1), super().parameter(atoms, weights)])

    def _all_canonical(self, parameters: Array) -> Array:
        count = len(self._loose)
        # Short denominators keep the exact arithmetic fast.
        sequences = _rationals(self._sequences * 2**320 // 1) / 2**320
        leading = []
        for cube in 2 * parameters[:, :count] - 1:
            length = np.abs(cube).max()
            offset = self._frame @ cube * (self._reach(cube / length) if length else 0.0)
            leading.append(moments_to_canonical(list(_rationals([1.0, *offset]) @ sequences)[1:]))
        return np.hstack([np.array(leading, dtype=float).reshape(-1, len(self.canonical)), parameters[:, count:]])

    def _offset(self, atoms: Array, weights: Array) -> Array:
        return (self.basis(atoms) @ weights - self.basis.targets)[self._free]

    @cached_property
    def _limits(self) -> Array:
        """Matrices A_r such that an offset v is admissible exactly when I + Σ v_r A_r is positive.

        The blocks are the two Hankel matrices of the moment space, then the ends of the intervals.
        """
        order = len(self.canonical)
        sequences = self._sequences
        tilts = [sequences[:, 1:], -np.diff(sequences)] if order % 2 else [sequences, -np.diff(sequences[:, 1:])]
        slopes = (self._mixing @ self._moves.astype(float))[self._loose]
        ends = np.vstack([slopes / self._room_below[self._loose, None], -slopes / self._room_above[self._loose, None]])
        size = order + 1 + len(ends)
        limits = np.zeros((len(self._free), size, size))
        start = 0
        for tilted in tilts:
            index = np.arange((tilted.shape[1] + 1) // 2)
            block = slice(start, start + index.size)
            limits[:, block, block] = _whiten(tilted[:, index[:, None] + index])
            start += index.size
        limits[:, range(start, size), range(start, size)] = ends.T
        return limits

    @cached_property
    def _frame(self) -> Array:
        """Axes in which the body is roughly round: those of the Dikin ellipsoid."""
        triangle = np.linalg.qr(self._limits.reshape(len(self._free), -1).T, mode="r")
        return np.linalg.inv(triangle * np.sign(np.diag(triangle))[:, None])

    def _reach(self, ray: Array) -> float:
        """How far the body extends along a direction of the frame, stopping just inside it."""
        return (1 - 1e-14) / -float(np.linalg.eigvalsh(np.tensordot(self._frame @ ray, self._limits, 1))[0])

    def extreme_sequences(self, orders: list[int]) -> Array:
        """Admissible sequences that minimise, then maximise, the moment of each of these orders."""
        signs = np.vstack([-np.eye(self.size)[orders], np.eye(self.size)[orders]])
        reach = np.geomspace(1e-2 * self.scale, self.upper - self.lower, 60)
        spread = [self.landmarks, np.linspace(self.lower, self.upper, 65), self.centre - reach, self.centre + reach]
        positions = np.tile(np.concatenate(spread), (len(signs), 1))
        offsets = np.zeros((len(signs), len(self._free)))
        for zoom in 0.25 ** np.arange(16):
            positions = np.clip(positions, self.lower, self.upper)
            rows = self.rows(positions)
            vertices = self.maximise(positions, np.einsum("bk,bkn->bn", signs, rows))
            atoms = np.take_along_axis(positions, vertices.columns, axis=1)
            for line in np.flatnonzero(vertices.solved):
                offsets[line] = self._offset(atoms[line], vertices.weights[line])
            steps = zoom * np.maximum(self.scale, np.abs(atoms - self.centre))[..., None] * np.linspace(-1, 1, 17)
            nearby = (atoms[..., None] + steps).reshape(len(signs), -1)
            positions = np.hstack([np.tile(self.landmarks, (len(signs), 1)), nearby])
        return np.array(self.reference) + (_rationals(offsets) @ (self._stated_of_basis @ self._moves).T)[:, 1:]

    def recentred(self) -> "IntervalSet":
        """The same set about a more central reference: the mean of its extreme sequences."""
        sequences = np.vstack([self.extreme_sequences(self._loose), np.array(self.reference)])
        reference = list(sequences.sum(axis=0) / len(sequences))
        return IntervalSet(self.constraints, reference) if self.constraints.hold_strictly(reference) else self


def _invert_lower(matrix: Array) -> Array:
    """The exact inverse of a lower-triangular matrix."""
    inverse = _rationals(np.eye(len(matrix)))
    for k in range(len(matrix)):
        inverse[k] = (inverse[k] - matrix[k, :k] @ inverse[:k]) / matrix[k, k]
    return inverse


def _eliminate(matrix: Array, exact: list[int]) -> tuple[Array, list[int]]:
    """Clear each exact row's largest column from the other rows. Returns them and the other columns."""
    rows = matrix.copy()
    free = list(range(len(rows)))
    for k in exact:
        pivot = int(np.abs(rows[k]).argmax())
        free.remove(pivot)
        factors = rows[:, pivot] / rows[k, pivot]
        factors[k] = 0
        rows = rows - factors[:, None] * rows[k]
    return rows, free


def _whiten(matrices: Array) -> Array:
    """The later matrices, in the coordinates that make the first, positive one the identity."""
    matrices = matrices.copy()
    size = matrices.shape[1]
    for k in range(size):
        for j in range(k + 1, size):
            factor = matrices[0, j, k] / matrices[0, k, k]
            matrices[:, j] -= factor * matrices[:, k]
            matrices[:, :, j] -= factor * matrices[:, :, k]
    scales = np.sqrt(np.diag(matrices[0]).astype(float))
    return matrices[1:].astype(float) / np.outer(scales, scales)
