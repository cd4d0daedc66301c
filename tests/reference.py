"""Answers that owe nothing to the code under test: brute force, closed forms and published figures."""

import csv
import itertools
import math
import operator
from fractions import Fraction
from pathlib import Path

import numpy as np

import otcanonical as otc

ROOT = Path(__file__).parent.parent
COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

# Tables 2 and 3 of Stenger et al. (arXiv:1811.12788), the first with its misprints corrected.
FLOOD = [
    (160, 3580, [1320.42, 2163200.0, 4.18e9]),
    (12.55, 47.45, [30, 949.137, 31422.3]),
    (49, 51, [50, 7501 / 3, 125050]),
    (54, 55, [54.5, 8911 / 3, 647569 / 4]),
]
LOGNORMAL = (0.1, 10, [1.33, 3.02])
REACTOR = [
    LOGNORMAL,
    (0, 12.8, [6.4, 45.39]),
    (11.1, 16.57, [13.83, 192.22]),
    (-44.9, 63.5, [9.3, 1065]),
    LOGNORMAL,
    LOGNORMAL,
    (0.235, 3.45, [0.99, 1.19]),
    (0.1, 3, [0.64, 0.55]),
    LOGNORMAL,
]


def flood(x):
    return (x[:, 0] / (300 * x[:, 1] * np.sqrt((x[:, 3] - x[:, 2]) / 5000))) ** 0.6


def total(x):
    return x.sum(axis=1)


def flood_table(order):
    return [(a, b, moments[:order]) for a, b, moments in FLOOD]


def admissible(table):
    return otc.AdmissibleSet([otc.MomentClass(*row) for row in table])


def best_known(model):
    with open(ROOT / "data" / "best_known.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["model"] == model]
    return [(int(row["moments"]), row["quantity"], float(row["at"]), float(row["value"])) for row in rows]


def samuels(means, threshold):
    terms = (math.prod(1 - m / (threshold - sum(means[:k])) for m in means[k:]) for k in range(len(means)))
    return 1 - min(terms)


def atoms_of(marginal):
    return list(zip(marginal.getSupport().asPoint(), marginal.getProbabilities(), strict=True))


def law(function, distribution):
    """Every output value and its weight, by listing the cells."""
    cells = list(
        itertools.product(*(atoms_of(distribution.getMarginal(i)) for i in range(distribution.getDimension())))
    )
    points = np.array([[x for x, _ in cell] for cell in cells])
    return np.asarray(function(points), dtype=float).ravel(), np.array([math.prod(w for _, w in c) for c in cells])


def probability(function, distribution, symbol, threshold):
    values, weights = law(function, distribution)
    return math.fsum(weights[COMPARE[symbol](values, threshold)])


def quantile(function, distribution, alpha):
    values, weights = law(function, distribution)
    order = np.argsort(values)
    return values[order][np.argmax(np.cumsum(weights[order]) >= alpha - 1e-14)]


def assert_in_class(marginal, lower, upper, moments):
    """The constraints hold to 1e-9 on the unit scale, in exact arithmetic."""
    atoms = [(Fraction(x), Fraction(w)) for x, w in atoms_of(marginal)]
    mass = sum(w for _, w in atoms)
    assert all(lower <= x <= upper and w >= 0 for x, w in atoms)
    assert abs(mass - 1) < 1e-12
    start, width = Fraction(lower), Fraction(upper) - Fraction(lower)
    errors = [0]
    for k, stated in enumerate(moments, 1):
        low, high = map(Fraction, stated if isinstance(stated, tuple) else (stated, stated))
        value = sum(w * x**k for x, w in atoms) / mass
        errors.append(value - min(max(value, low), high))
        if any(isinstance(moment, tuple) for moment in moments):
            assert abs(errors[k]) < 1e-9 * max(abs(lower), abs(upper)) ** (k - 1) * width
        else:
            assert abs(sum(math.comb(k, j) * (-start) ** (k - j) * errors[j] for j in range(k + 1))) < 1e-9 * width**k


def assert_admissible(distribution, table):
    for i, row in enumerate(table):
        assert_in_class(distribution.getMarginal(i), *row)


def solved(algorithm, minimise=False, seed=0):
    algorithm.setMinimization(minimise)
    algorithm.setSeed(seed)
    algorithm.run()
    return algorithm.getResult()


def robust_probability(function, table, symbol, threshold, **settings):
    """The algorithm's value, once its distribution is seen to be admissible and to attain it."""
    model = otc.VectorizedFunction(len(table), function)
    result = solved(otc.RobustProbabilityAlgorithm(model, admissible(table), symbol, threshold), **settings)
    assert_admissible(result.getExtremalDistribution(), table)
    attained = probability(function, result.getExtremalDistribution(), symbol, threshold)
    assert math.isclose(attained, result.getProbability(), rel_tol=1e-12)
    return result.getProbability()


def robust_quantile(function, table, alpha, **settings):
    """The same for a quantile."""
    model = otc.VectorizedFunction(len(table), function)
    result = solved(otc.RobustQuantileAlgorithm(model, admissible(table), alpha), **settings)
    assert_admissible(result.getExtremalDistribution(), table)
    assert math.isclose(
        quantile(function, result.getExtremalDistribution(), alpha), result.getQuantile(), rel_tol=1e-12
    )
    return result.getQuantile()


def joint_law(function, result):
    """The points, the outputs and the weights of a discrete extremal distribution, dependent or not."""
    law = result.getExtremalDistribution()
    points = np.array(law.getSupport())
    return points, np.asarray(function(points), dtype=float), np.array(law.getProbabilities())


def assert_moments(points, weights, table):
    assert abs(weights.sum() - 1) < 1e-12
    for x, (lower, upper, moments) in zip(points.T, table, strict=True):
        assert lower <= x.min() and x.max() <= upper
        for k, moment in enumerate(moments, 1):
            assert abs(weights @ x**k - moment) < 1e-9 * max(abs(lower), abs(upper)) ** k


def correlations(points, weights):
    covariance = np.cov(points.T, aweights=weights, bias=True)
    return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))


def grouped(table, correlations=None, members=None):
    inputs = admissible(table)
    inputs.addDependence(members or range(len(table)), correlations)
    return inputs
