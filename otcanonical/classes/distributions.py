"""Passing between OpenTURNS distributions and atoms, weights or moments."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import openturns as ot
from scipy.integrate import quad

from otcanonical.arrays import Array


@contextmanager
def _exact_support() -> Iterator[None]:
    """OpenTURNS would merge atoms closer than 1e-14, which is all of an input near 1e-16."""
    key = "Distribution-SupportEpsilon"
    before = ot.ResourceMap.GetAsScalar(key)
    ot.ResourceMap.SetAsScalar(key, 0.0)
    try:
        yield
    finally:
        ot.ResourceMap.SetAsScalar(key, before)


def distinct_atoms(atoms: Array, weights: Array) -> tuple[Array, Array]:
    """The same measure with sorted atoms, none repeated or weightless."""
    distinct, index = np.unique(atoms[weights > 0], return_inverse=True)
    return distinct, np.bincount(index, weights[weights > 0])


def discrete_distribution(atoms: Array, weights: Array) -> ot.Distribution:
    atoms, weights = distinct_atoms(atoms, weights)
    with _exact_support():
        return ot.Distribution(ot.FiniteDiscreteDistribution(ot.Sample(atoms[:, None]), ot.Point(weights)))


def support_of(distribution: ot.Distribution) -> tuple[Array, Array]:
    """The atoms and weights of a discrete distribution of dimension 1."""
    return distinct_atoms(np.array(distribution.getSupport())[:, 0], np.array(distribution.getProbabilities()))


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
        raise ValueError(f"{what} is unbounded: truncate it with ot.TruncatedDistribution(distribution, lower, upper)")
    return bounds.getLowerBound()[0], bounds.getUpperBound()[0]


def scaled_moments(distribution: ot.Distribution, origin: float, width: float, order: int) -> list[float]:
    """E[((X − origin) / width)^k] of a bounded distribution, for k = 1 … order.

    They are integrated by parts, as the CDF stays tame where a density is infinite or absent.
    """
    bounds = distribution.getRange()
    tails = 10.0 ** -np.arange(1, 14, 3)
    cuts = [distribution.computeQuantile(level)[0] for level in (*tails, 0.3, 0.5, 0.7, *(1 - tails))]
    ends = [bounds.getLowerBound()[0], origin, bounds.getUpperBound()[0], *distribution.getSingularities()]
    knots = np.unique((np.array(cuts + ends) - origin) / width)

    def integrand(u: float, k: int) -> float:
        x = origin + width * u
        tail = distribution.computeComplementaryCDF(x) if u > 0 else -distribution.computeCDF(x)
        return k * u ** (k - 1) * tail

    pieces = list(pairwise(knots))
    return [
        sum(quad(integrand, a, b, (k,), epsabs=0, epsrel=1e-13, limit=30, full_output=1)[0] for a, b in pieces)
        for k in range(1, order + 1)
    ]
