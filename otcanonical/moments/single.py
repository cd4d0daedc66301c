"""Moments on the boundary of the moment space, which one measure alone has.

A probability jumps at each atom of that measure, so the atoms must be right to the last bit. They are the roots of
an orthogonal polynomial, and are refined in rational arithmetic.

Rounded moments only come near the boundary. Let P be the monic polynomial with a double root at each inner atom and
a simple one at each atom on a bound. The distance of the last moment from the boundary is |E P|. If rounding hides a
distance g, then the mass w of an inner atom a may be spread with a variance of g / (w |P″(a) / 2|). That is how
narrow a class would pass for this one measure.
"""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from math import prod, sqrt

import numpy as np

from otcanonical.arrays import EPSILON
from otcanonical.diagnostics import catalogue
from otcanonical.moments.canonical import (
    Rationals,
    canonical_to_moments,
    determined_measure,
    is_interior,
    moments_to_canonical,
    zetas,
)
from otcanonical.moments.constraints import ROUNDINGS, CollapsedClass, Constraints, Moment
from otcanonical.moments.sets import FixedMeasure

#: Rounding may hide a spread of at most this share of the distance between atoms, or between the bounds.
MAXIMUM_SPREAD = 1e-4
#: By Chebyshev's inequality, at most 1e-4 of an atom's mass lies beyond this many of its hidden deviations.
DEVIATIONS = 100
#: A float with at most this many digits was typed, not computed, so it may be read as that decimal.
TYPED_DIGITS = 13
#: A short number is taken for a rounded one if chance would put it that near once in this many times.
COINCIDENCE = 100
#: Newton's steps double the 50 good bits of a float, up to this many.
BITS, NEWTON_STEPS = 256, 6


class SingleMeasure(FixedMeasure):
    """The measure of a sequence on the boundary. Raises `CollapsedClass` if rounding alone may have put it there."""

    def __init__(self, constraints: Constraints, canonical: Rationals) -> None:
        exact = _exact_reading(constraints)
        atoms, weights = _measure(*(exact or (constraints, canonical)))
        is_rounded = any(moment.rounding for moment in constraints.moments)
        # A square drops a small variance without trace. A higher moment that lands on the boundary is no accident.
        spread = _hidden_spread(constraints, atoms, weights) if is_rounded and not (exact and len(atoms) > 1) else 0.0
        is_recognised = True
        if not exact and len(atoms) > 1:
            atoms, weights, is_recognised = _shortened(constraints, atoms, weights)
        floats = np.clip(np.array(atoms, dtype=float), constraints.lower, constraints.upper)
        super().__init__(constraints.lower, constraints.upper, floats, np.array(weights, dtype=float))
        self.canonical, self.dimension = list(canonical), len(canonical) + 1
        self.centre = float(Fraction(constraints.lower) + constraints.width * canonical[0])
        self.blur, self.has_round_atoms = DEVIATIONS * spread, is_recognised
        if not exact and all(moment.is_exact for moment in constraints.moments):
            self.cautions = (catalogue.SINGLE_BY_ROUNDING(spread=float(spread)),)


def _exact_reading(constraints: Constraints) -> tuple[Constraints, Rationals] | None:
    """The constraints and their canonical moments, if as binary or as decimal numbers they are on the boundary."""
    stated = constraints.moments
    if not all(moment.is_exact and (not moment.rounding or _is_typed(moment.low)) for moment in stated):
        return None
    values = [_decimal(moment.low) if moment.rounding else moment.low for moment in stated]
    decimals = [Moment(value, value) for value in values]
    ends = {name: _decimal(getattr(constraints, name)) for name in ("lower", "upper", "origin")}
    for reading in (constraints, replace(constraints.with_moments(decimals), **ends)):  # type: ignore[arg-type]
        unit = reading.to_unit([moment.low for moment in reading.moments])
        canonical = moments_to_canonical(unit)
        if not is_interior(canonical) and canonical_to_moments(canonical) == unit:
            return reading, canonical
    return None


def _decimal(value: float | Fraction) -> Fraction:
    return Fraction(repr(float(value)))


def _is_typed(value: Fraction) -> bool:
    return len(Decimal(repr(float(value))).normalize().as_tuple().digits) <= TYPED_DIGITS


def _measure(constraints: Constraints, canonical: Rationals) -> tuple[list[Fraction], list[Fraction]]:
    """The atoms and weights, to far more digits than a float has."""
    guesses, _ = determined_measure(canonical)
    zeta = [Fraction(0), *zetas([*canonical, Fraction(0), Fraction(0)])]
    atoms, weights = [], []
    for unit in map(Fraction, guesses):
        for _ in range(NEWTON_STEPS):
            value, slope, weight = _orthogonal_polynomial(zeta, guesses.size, unit)
            unit = Fraction(round((unit - value / slope) * 2**BITS), 2**BITS) if slope else unit
        atom = Fraction(constraints.lower) + constraints.width * unit
        atoms.append(atom if abs(atom) > constraints.width / 2 ** (BITS - 16) else Fraction(0))
        weights.append(weight)
    return atoms, weights


def _orthogonal_polynomial(zeta: Rationals, degree: int, x: Fraction) -> tuple[Fraction, Fraction, Fraction]:
    """The value and slope of the monic polynomial at x, and the weight of an atom there (Christoffel's function)."""
    before, value, slope_before, slope = Fraction(0), Fraction(1), Fraction(0), Fraction(0)
    norm, total = Fraction(1), Fraction(0)
    for m in range(degree):
        shift = x - zeta[2 * m] - zeta[2 * m + 1]
        coupling = zeta[2 * m - 1] * zeta[2 * m] if m else Fraction(1)
        norm *= coupling
        total += value**2 / norm
        slope_before, slope = slope, value + shift * slope - coupling * slope_before
        before, value = value, shift * value - coupling * before
    return value, slope, 1 / total


def _roots(constraints: Constraints, atoms: Rationals) -> list[Fraction]:
    """Those of P: each atom, and each inner atom again."""
    near = constraints.width / 2**40
    return [*atoms, *(x for x in atoms if constraints.lower + near < x < constraints.upper - near)]


def _error(constraints: Constraints, roots: Rationals) -> float:
    """How far rounding may move the mean of the monic polynomial with these roots."""
    sizes = np.abs(np.array(roots, dtype=float) - constraints.origin)
    coefficients = np.atleast_1d(np.poly(-sizes))[::-1][1:]
    return ROUNDINGS * sum(c * moment.rounding for c, moment in zip(coefficients, constraints.moments, strict=False))


def _distance(atom: Fraction, roots: Rationals) -> float:
    """The product of the distances from an atom to the other roots."""
    return float(prod(abs(atom - root) for root in roots if root != atom))


def _hidden_spread(constraints: Constraints, atoms: Rationals, weights: Rationals) -> float:
    """The largest deviation that rounding may hide about an atom."""
    roots = _roots(constraints, atoms)
    hidden = _error(constraints, roots)
    scale = float(min(np.diff(np.array(atoms)), default=constraints.width))
    spreads = []
    for atom, weight in zip(atoms, weights, strict=True):
        # An atom on a bound can only move inwards, so its mean shows that, not its variance.
        root = sqrt if roots.count(atom) > 1 else float
        if root(hidden / _distance(atom, roots)) > MAXIMUM_SPREAD * scale:
            raise CollapsedClass(len(roots), root(hidden / _distance(atom, roots)))
        spreads.append(root(hidden / _distance(atom, roots) / weight))
    return max(spreads)


def _shortened(
    constraints: Constraints, atoms: Rationals, weights: Rationals
) -> tuple[list[Fraction], list[Fraction], bool]:
    """The short numbers that rounded moments most likely came from, and whether every atom has one."""
    roots = _roots(constraints, atoms)
    shorts: list[Fraction | None] = []
    for atom, weight in zip(atoms, weights, strict=True):
        if roots.count(atom) == 1:
            shorts.append(Fraction(min(constraints.lower, constraints.upper, key=lambda end: abs(end - atom))))
        else:
            others = list(roots)
            others.remove(atom)
            shorts.append(_short_number(atom, _error(constraints, others) / _distance(atom, roots) / weight))
    moved = [atom if short is None else short for atom, short in zip(atoms, shorts, strict=True)]
    masses = []
    for atom in moved:
        others = [x for x in moved if x != atom]
        lagrange = [prod((x - other) / (atom - other) for other in others) for x in atoms]
        mass = Fraction(sum(w * value for w, value in zip(weights, lagrange, strict=True)))
        masses.append(_short_number(mass, _error(constraints, others) / _distance(atom, others)) or mass)
    total = sum(masses, Fraction(0))
    return moved, [mass / total for mass in masses], None not in shorts


def _short_number(value: Fraction, error: float) -> Fraction | None:
    """A fraction with a small denominator, or a short decimal, within `error` of the value."""
    error += 4 * EPSILON * abs(value)
    if not error:
        return value
    step = Fraction(10) ** int(np.ceil(np.log10(COINCIDENCE * error)))
    simple = value.limit_denominator(int(np.clip((COINCIDENCE * error) ** -0.5, 1, 1000)))
    return next((near for near in (simple, round(value / step) * step) if abs(near - value) <= error), None)
