"""Passing between OpenTURNS distributions and atoms, weights or moments."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
import openturns as ot
import scipy

from otcanonical.arrays import Array, nearest_of
from otcanonical.classes.arguments import Nominal
from otcanonical.moments.canonical import measure_moments

#: On a range narrower than this, OpenTURNS' absolute tolerances of about 1e-12 may show in a quantile.
SMALL_RANGE = 1e-4
#: Ten times the tolerance at which OpenTURNS ends its search for a quantile.
QUANTILE_ERROR = 1e-11


@contextmanager
def exact_support() -> Iterator[None]:
    """OpenTURNS would merge atoms closer than 1e-14, which is all of an input near 1e-16."""
    key = "Distribution-SupportEpsilon"
    before = ot.ResourceMap.GetAsScalar(key)
    ot.ResourceMap.SetAsScalar(key, 0.0)
    try:
        yield
    finally:
        ot.ResourceMap.SetAsScalar(key, before)


@contextmanager
def own_generator(seed: int) -> Iterator[None]:
    """Seed OpenTURNS' global generator for a block, then put it back as it was."""
    state = ot.RandomGenerator.GetState()
    ot.RandomGenerator.SetSeed(seed % 2**32)
    try:
        yield
    finally:
        ot.RandomGenerator.SetState(state)


def distinct_atoms(atoms: Array, weights: Array) -> tuple[Array, Array]:
    """The same measure with sorted atoms, none repeated or weightless."""
    distinct, index = np.unique(atoms[weights > 0], return_inverse=True)
    return distinct, np.bincount(index, weights[weights > 0])


def masses(distribution: ot.Distribution) -> Array:
    """Those of the points of its support. OpenTURNS' hypergeometric law lists probabilities for other values too."""
    listed, support = np.array(distribution.getProbabilities()), distribution.getSupport()
    return listed if listed.size == support.getSize() else np.ravel(distribution.computePDF(support))


def support_of(distribution: ot.Distribution) -> tuple[Array, Array]:
    """The atoms and weights of a discrete distribution of dimension 1."""
    return distinct_atoms(np.array(distribution.getSupport())[:, 0], masses(distribution))


def as_distribution(value: Any, dimension: int, what: str) -> ot.Distribution:
    if not isinstance(value, (ot.Distribution, ot.DistributionImplementation)):
        raise ValueError(f"{what} must be an OpenTURNS distribution, not {type(value).__name__}")
    if value.getDimension() != dimension:
        hint = "; pass its marginals one at a time, with getMarginal(i)" if dimension == 1 else ""
        raise ValueError(f"{what} must have dimension {dimension}, not {value.getDimension()}{hint}")
    return ot.Distribution(value)


def given_name(distribution: ot.Distribution) -> str | None:
    """The description of a distribution of dimension 1, unless it is OpenTURNS' default."""
    name = distribution.getDescription()[0]
    return None if name in ("", "X0", "v0") else name


def finite_range(distribution: ot.Distribution, what: str) -> tuple[float, float]:
    bounds = distribution.getRange()
    if not (bounds.getFiniteLowerBound()[0] and bounds.getFiniteUpperBound()[0]):
        raise ValueError(
            f"{what} is unbounded: truncate it with ot.TruncatedDistribution(distribution, ot.Interval(lower, upper))"
        )
    return bounds.getLowerBound()[0], bounds.getUpperBound()[0]


def quantiles(distribution: ot.Distribution, levels: Array) -> Array:
    """OpenTURNS' quantiles, put right by bisection where they do not invert its CDF.

    Its general method stops at an absolute error, which is all of an input near 1e-19.
    """
    x = np.array(distribution.computeQuantile(ot.Point(np.ascontiguousarray(levels))))[:, 0]
    bounds = distribution.getRange()
    if not (distribution.isDiscrete() or distribution.isContinuous()):
        x = _on_atoms(distribution, x)
    if distribution.isDiscrete() or bounds.getVolume() > SMALL_RANGE:
        return x
    low, high = (np.full(levels.size, end[0]) for end in (bounds.getLowerBound(), bounds.getUpperBound()))
    slack = 1e-6 * np.minimum(levels, 1 - levels) + 1e-14
    wrong = ~(np.abs(_cdf(distribution, x) - levels) <= slack)
    for _ in range(60 if wrong.any() else 0):
        middle = (low + high) / 2
        is_past = _cdf(distribution, middle) >= levels
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return np.where(wrong, high, x)


def _on_atoms(mixed: ot.Distribution, x: Array) -> Array:
    """OpenTURNS puts a quantile that falls on an atom a little to either side, which would split its mass."""
    atoms = np.unique([*mixed.getSingularities(), *mixed.getRange().getLowerBound(), *mixed.getRange().getUpperBound()])
    nearest, scale = nearest_of(atoms, x), min(mixed.getRange().getVolume(), 1.0)
    return np.where(np.abs(nearest - x) <= QUANTILE_ERROR * np.maximum(np.abs(x), scale), nearest, x)


def _cdf(distribution: ot.Distribution, x: Array) -> Array:
    return np.array(distribution.computeCDF(ot.Sample(x[:, None])))[:, 0]


def binned(distribution: ot.Distribution, edges: Array) -> tuple[Array, Array]:
    """Atoms and weights that stand for a law: its own if it is discrete, and otherwise one in each bin."""
    if distribution.isDiscrete():
        return support_of(distribution)
    masses = np.diff(np.concatenate([[0.0], _cdf(distribution, edges[1:-1]), [1.0]]))
    return distinct_atoms((edges[1:] + edges[:-1]) / 2, masses)


def span(distribution: ot.Distribution) -> tuple[float, float]:
    """The range, with the quantiles of level 1e-4 for infinite ends, and some width even for a constant."""
    bounds = distribution.getRange()
    if bounds.getLowerBound()[0] > bounds.getUpperBound()[0]:
        raise ValueError(f"OpenTURNS gives {describe(distribution)} the range {bounds}; change its parameters slightly")
    low, high = quantiles(distribution, np.array([1e-4, 1 - 1e-4])).tolist()
    lower = bounds.getLowerBound()[0] if bounds.getFiniteLowerBound()[0] else low
    upper = bounds.getUpperBound()[0] if bounds.getFiniteUpperBound()[0] else high
    return (lower, upper) if lower < upper else (lower - 1e-6 * (abs(lower) or 1.0), upper + 1e-6 * (abs(upper) or 1.0))


def marginals(given: Nominal, dimension: int, what: str) -> list[Any]:
    """The marginals of a joint distribution, or those of a list, which may hold None."""
    if isinstance(given, (list, tuple)):
        if len(given) != dimension:
            raise ValueError(f"{what} must list {dimension} distributions, not {len(given)}")
        return [None if one is None else as_distribution(one, 1, what) for one in given]
    joint = as_distribution(given, dimension, what)
    return [joint.getMarginal(i) for i in range(dimension)]


def describe(distribution: ot.Distribution) -> str:
    text = " ".join(str(distribution).split())
    return text if len(text) <= 200 else text[:199] + "…"


def describe_spread(distribution: ot.Distribution) -> str:
    try:
        return f"mean {distribution.getMean()[0]:.6g}, standard deviation {distribution.getStandardDeviation()[0]:.6g}"
    except (TypeError, RuntimeError):
        return "no finite standard deviation"


def central_moments(distribution: ot.Distribution, order: int) -> tuple[float, list[Fraction]]:
    """The mean as a float, and the moments about that float.

    They are integrated by parts, as the CDF stays tame where a density is infinite or absent.
    """
    bounds = distribution.getRange()
    origin, width = distribution.getMean()[0], bounds.getVolume()
    if distribution.isDiscrete():
        return origin, measure_moments(*support_of(distribution), order, origin)
    tails = 10.0 ** -np.arange(1, 14, 3)
    cuts = quantiles(distribution, np.array([*tails, 0.3, 0.5, 0.7, *(1 - tails)])).tolist()
    ends = [bounds.getLowerBound()[0], origin, bounds.getUpperBound()[0], *distribution.getSingularities()]
    knots = np.unique((np.array(cuts + ends) - origin) / width)

    def integrand(u: float, k: int) -> float:
        x = origin + width * u
        tail = distribution.computeComplementaryCDF(x) if u > 0 else -distribution.computeCDF(x)
        # Within rounding of a bound, some of OpenTURNS' CDFs are NaN. No mass lies beyond it.
        is_at_a_bound = min(u - knots[0], knots[-1] - u) < 1e-12
        return 0.0 if np.isnan(tail) and is_at_a_bound else k * u ** (k - 1) * tail

    pieces = list(pairwise(knots))
    moments = [
        sum(
            scipy.integrate.quad(integrand, a, b, (k,), epsabs=0, epsrel=1e-13, limit=30, full_output=1)[0]
            for a, b in pieces
        )
        for k in range(1, order + 1)
    ]
    if not np.isfinite(moments).all():
        raise ValueError(f"OpenTURNS cannot compute the CDF of {describe(distribution)}; give its moments instead")
    return origin, [Fraction(value) * Fraction(width) ** k for k, value in enumerate(moments, 1)]
