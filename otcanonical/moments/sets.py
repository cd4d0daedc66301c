"""Sets of measures on an interval, in the form that the search works with.

Atoms are in the input's own units throughout, so that what is verified is what is returned.
Measures come in batches: atoms and weights of shape (batch, size).
"""

import copy
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from math import asinh
from typing import NamedTuple, Self

import numpy as np

from otcanonical.arrays import EPSILON, Array, nearest_of
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.moments import simplex
from otcanonical.moments.basis import Basis
from otcanonical.moments.canonical import (
    Rationals,
    affine_moments,
    canonical_to_measure,
    canonical_to_moments,
    determined_measure,
    is_interior,
    measure_to_canonical,
    moments_to_canonical,
)

#: The error allowed on a constraint, relative to the scale of the class.
TOLERANCE = 1e-11
#: If bounds are this many times wider than this many scales about the mean, this share of the draws keep to those.
WIDE, NEAR, NEAR_SHARE = 4.0, 20.0, 0.6


class Rows(NamedTuple):
    """Linear constraints on weights w: low ≤ values w ≤ high, with values of shape (batch, rows, positions)."""

    values: Array
    low: Array
    high: Array


class MomentSet:
    """The measures on [lower, upper] with N given, interior, canonical moments.

    The set is {μ : low ≤ E_μ rows ≤ high}. Its extreme points have at most `size` = N + 1 atoms and
    are the images of the unit cube of (p_{N+1}, …, p_{2N+1}).
    """

    is_single = False
    #: If the input is not the atom itself: its value, from the atom and a level that is uniform on [0, 1].
    spread: Callable[[Array, Array], Array] | None = None
    #: The probability that the measure is drawn from at all. Otherwise the atom is NaN.
    share = 1.0
    #: How far from its atoms rounding may hide some of a measure's mass.
    blur = 0.0
    #: Whether those atoms are numbers that a user would type, so that a threshold exactly on one is meant to be.
    has_round_atoms = True
    #: What rounding did to the set, for every result to repeat. The class adds the figure `input`.
    cautions: tuple[Diagnostic, ...] = ()
    #: If the set came from a nominal law: the parameter of that law's Gauss quadrature.
    nominal: Array | None = None
    #: Whether the rows are powers of x alone, so that the unit cube of canonical moments covers the extreme points.
    has_parameter = True
    #: Whether the rows are those of `basis`, and no others.
    is_basic = True
    #: If not, the set is a union of convex ones, and `reply_rows` gives one of them at a time.
    is_convex = True
    #: The values that a discrete input may take, in order.
    values: Array = np.empty(0)
    #: Where each piece of the bounds but the first starts. The rows are smooth within a piece.
    edges: Array = np.empty(0)

    def __init__(self, lower: float, upper: float, canonical: Rationals) -> None:
        self.lower, self.upper = lower, upper
        #: Where the input's values lie.
        self.span = lower, upper
        self.canonical = list(canonical)
        self.size = self.dimension = len(canonical) + 1
        self.basis = Basis(lower, upper, canonical)
        self.centre, self.scale = self.basis.centre, self.basis.scale
        self.low = self.high = self.basis.targets
        #: How many leading moments all of its measures share.
        self.shared_moments: float = len(canonical)
        principal = [determined_measure([*canonical, Fraction(end)])[0] for end in (0, 1)]
        #: The atoms of the two principal measures. They always carry a measure of the set.
        self.landmarks = self.place(np.sort(np.concatenate(principal)))

    @property
    def is_plain(self) -> bool:
        """Whether every moment is exact, and measures have N + 1 atoms."""
        return self.has_parameter and bool((self.low == self.high).all()) and self.size == self.low.size

    @property
    def is_constant(self) -> bool:
        """Whether the input only ever takes one value."""
        return self.is_single and self.size == 1 and not self.spread

    @property
    def relaxed(self) -> "MomentSet":
        """A convex set that holds this one."""
        return self

    def nearest(self, x: Array) -> Array:
        """The nearest values that the input may take."""
        return self._clipped(x)

    def _clipped(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def pieces(self, atoms: Array) -> Array:
        """How far each atom may move while `rows_near` holds, of shape (2, ..., atoms)."""
        return np.array([np.full(atoms.shape, self.lower), np.full(atoms.shape, self.upper)], dtype=float)

    def piece_of(self, atoms: Array) -> Array:
        """The number of the piece that holds each atom."""
        return self.edges.searchsorted(atoms, side="right")

    def emit(self, atoms: Array, levels: Array) -> Array:
        return self.spread(atoms, levels) if self.spread else atoms

    def with_spare_atom(self) -> Self:
        """The same set, with measures of one atom more and so two more canonical moments."""
        other = copy.copy(self)
        if not self.is_single:
            other.size, other.dimension = self.size + 1, self.dimension + 2
        return other

    def rows(self, x: Array) -> Array:
        """The constrained functions at positions (..., n), with shape (..., N + 1, n)."""
        return self.basis(x)

    def rows_and_slopes(self, x: Array) -> Array:
        """The rows and their derivatives, of shape (2, ..., N + 1, n)."""
        return self.basis.with_slopes(x)

    def rows_near(self, origin: Array, atoms: Array, weights: Array) -> Array:
        """The same at measures of shape (..., size), in a form that is smooth near the atoms `origin`."""
        return self.rows_and_slopes(atoms)

    def reply_rows(self, positions: Array, weights: Array, shifts: Array) -> Rows:
        """The constraints on a measure over `positions`, the first of which now have these `weights`.

        A set that is not convex gives its part that lies `shifts`, of shape (batch,), from the present measures'.
        """
        return Rows(self.rows(positions), self.low, self.high)

    def stride(self, x: Array) -> Array:
        """What counts as a large move for atoms here."""
        return np.maximum(self.scale, np.abs(x - self.centre))

    def on_own_scale(self, shares: Array) -> Array:
        """Map [0, 1] to the bounds, more densely near the mean, as a class may be far narrower than its bounds."""
        low, high = (asinh((end - self.centre) / self.scale) for end in (self.lower, self.upper))
        return self._clipped(self.centre + self.scale * np.sinh(low + (high - low) * shares))

    def place(self, unit: Array) -> Array:
        """Map [0, 1] to the bounds. What is within rounding of a bound or the mean lands on it."""
        width = self.upper - self.lower
        x = self._clipped(self.lower + width * unit)
        near = min(8 * EPSILON * width, 1e-12 * self.scale)
        for landmark in (self.centre, self.lower, self.upper):
            x[np.abs(x - landmark) <= near] = landmark
        return x

    def measures(self, parameters: Array) -> tuple[Array, Array]:
        """Atoms and weights from points of the unit cube, of shape (batch, dimension)."""
        atoms, weights = canonical_to_measure(self._all_canonical(parameters))
        return self.place(atoms), weights

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Random extreme points. Half the canonical moments are 0 or 1, as they mostly are at an optimum."""
        parameters = np.clip(rng.uniform(-0.5, 1.5, (count, self.dimension)), 0, 1)
        atoms, weights = self.measures(parameters)
        # Under wide bounds, nearly all of them spend a moment on a far atom of no weight.
        if self.is_plain and self._narrowed:
            is_near = rng.random(count) < NEAR_SHARE
            atoms[is_near], weights[is_near] = self._narrowed.measures(parameters[is_near])
        return atoms, weights

    @cached_property
    def _narrowed(self) -> "MomentSet | None":
        """The same moments within bounds near the mean, if the true ones are far wider and the moments allow it."""
        lower, upper = (
            max(self.lower, self.centre - NEAR * self.scale),
            min(self.upper, self.centre + NEAR * self.scale),
        )
        if not (self.canonical and 0 < WIDE * (upper - lower) < self.upper - self.lower):
            return None
        width = Fraction(upper) - Fraction(lower)
        shift, stretch = Fraction(self.lower) - Fraction(lower), Fraction(self.upper) - Fraction(self.lower)
        canonical = moments_to_canonical(
            affine_moments(canonical_to_moments(self.canonical), shift / width, stretch / width)
        )
        return MomentSet(lower, upper, canonical) if is_interior(canonical) else None

    def _all_canonical(self, parameters: Array) -> Array:
        return np.concatenate(
            [np.full((len(parameters), len(self.canonical)), self.canonical, float), parameters], axis=1
        )

    def simplest(self) -> tuple[Array, Array]:
        """One measure of the set, with few atoms."""
        atoms, weights = self.measures(np.zeros((1, self.dimension)))
        if self.admits(atoms[0], weights[0]):
            return atoms[0], weights[0]
        vertex = self.maximise(self.landmarks[None], np.zeros((1, self.landmarks.size)))
        spare = (0, self.size - self.low.size)
        return np.pad(self.landmarks[vertex.columns[0]], spare, "edge"), np.pad(vertex.weights[0], spare)

    def quadrature(self, is_short: bool = False) -> tuple[Array, Array]:
        """The measure that is most like the nominal law, or `simplest` if there is none."""
        if self.nominal is None or self.is_single:
            return self.simplest()
        return self._gauss_rule(self.nominal, is_short)

    def _gauss_rule(self, parameter: Array, is_short: bool) -> tuple[Array, Array]:
        """A rule of n atoms has p_2n = 0. A short one keeps p_{N+1} only if N is even."""
        order = len(self.canonical)
        intervals = self.dimension - (2 * self.size - 1 - order)
        kept = parameter[: intervals + 1 - order % 2] if is_short else parameter
        atoms, weights = self.measures(np.pad(kept, (0, self.dimension - kept.size))[None])
        return (atoms[0], weights[0]) if self.admits(atoms[0], weights[0]) else self.simplest()

    def parameter(self, atoms: Array, weights: Array) -> Array:
        """The point of the unit cube that gives one measure of the set, whose atoms are distinct."""
        unit = (atoms - self.lower) / (self.upper - self.lower)
        return measure_to_canonical(unit, weights, 2 * self.size - 1)[len(self.canonical) :]

    def admits(self, atoms: Array, weights: Array, tolerance: float = TOLERANCE) -> bool:
        """Whether one measure is in the set, allowing for the rounding of its atoms to floats."""
        if not (np.all(weights >= 0) and np.all(atoms >= self.lower) and np.all(atoms <= self.upper)):
            return False
        rows, slopes = self.rows_near(atoms, atoms, weights)
        slack = tolerance + (np.abs(slopes) * np.spacing(np.abs(atoms))) @ weights
        means = rows @ weights
        return bool(np.all((means >= self.low - slack) & (means <= self.high + slack)))

    def maximise(self, positions: Array, payoff: Array) -> simplex.Vertices:
        """For each line of `positions`, the measure on them with the greatest mean payoff."""
        return simplex.maximise(payoff, self.rows(positions), self.low, self.high)


class FixedMeasure(MomentSet):
    """The set of one discrete measure."""

    is_single = True

    def __init__(self, lower: float, upper: float, atoms: Array, weights: Array) -> None:
        super().__init__(lower, upper, [])
        self.landmarks, self._weights = atoms, weights
        self.size, self.dimension, self.shared_moments = atoms.size, 0, np.inf

    def nearest(self, x: Array) -> Array:
        return super().nearest(x) if self.spread else nearest_of(self.landmarks, x)

    def measures(self, parameters: Array) -> tuple[Array, Array]:
        return np.tile(self.landmarks, (len(parameters), 1)), np.tile(self._weights, (len(parameters), 1))

    def parameter(self, atoms: Array, weights: Array) -> Array:
        return np.zeros(self.dimension)

    def admits(self, atoms: Array, weights: Array, tolerance: float = TOLERANCE) -> bool:
        near = np.abs(atoms - self.landmarks[:, None]) <= tolerance * (self.upper - self.lower)
        return bool(np.all(weights >= 0) and np.all(np.abs(near @ weights - self._weights) <= tolerance))
