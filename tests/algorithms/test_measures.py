"""The expectation, the superquantile, the orderings between results, and the value of information."""

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize_scalar

import otcanonical as otc
from tests import reference as ref

IDENTITY = otc.VectorizedFunction(1, ref.total)


def superquantile(function, distribution, alpha):
    values, weights = ref.law(function, distribution)
    return min(t + weights @ np.maximum(values - t, 0) / (1 - alpha) for t in values)


@pytest.mark.parametrize("alpha", [0.5, 0.95, 0.9999])
def test_the_worst_superquantile(alpha):
    table = [(-200, 200, [0, 1])]
    result = ref.solved(otc.RobustSuperquantileAlgorithm(IDENTITY, ref.admissible(table), alpha))
    assert result.getSuperquantile() == pytest.approx((alpha / (1 - alpha)) ** 0.5, rel=1e-6)
    ref.assert_admissible(result.getExtremalDistribution(), table)
    assert superquantile(ref.total, result.getExtremalDistribution(), alpha) == pytest.approx(result.getSuperquantile())


def test_the_least_superquantile():
    algorithm = otc.RobustSuperquantileAlgorithm(IDENTITY, ref.admissible([(-2, 2, [0, 1])]), 0.9)
    assert ref.solved(algorithm, minimise=True).getSuperquantile() == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(6))
def test_one_input_superquantiles_match_the_minimax_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    frequency, tilt, alpha, moments = (
        rng.uniform(4, 12),
        rng.normal(),
        rng.uniform(0.3, 0.9),
        [0.4, 0.2][: 1 + seed % 2],
    )

    def model(x):
        return np.sin(frequency * x[:, 0]) + 2 * tilt * x[:, 0] ** 2

    x = np.linspace(0, 1, 801)
    y, rows = model(x[:, None]), x ** np.arange(len(moments) + 1)[:, None]

    def worst(t):
        return t - linprog(-np.maximum(y - t, 0), A_eq=rows, b_eq=[1, *moments]).fun / (1 - alpha)

    expected = minimize_scalar(worst, bounds=(y.min(), y.max()), options={"xatol": 1e-7}).fun
    algorithm = otc.RobustSuperquantileAlgorithm(
        otc.VectorizedFunction(1, model), ref.admissible([(0, 1, moments)]), alpha
    )
    assert ref.solved(algorithm).getSuperquantile() == pytest.approx(expected, abs=2e-4)

    solver = otc.CanonicalSolver(otc.CanonicalProblem(algorithm))
    solver.run()
    found = solver.getProblem().getAdmissibleSet().buildDistribution(solver.getResult().getOptimalPoint())
    assert superquantile(model, found, alpha) == pytest.approx(expected, abs=2e-4)


def test_edmundson_madansky_and_jensen():
    model = otc.VectorizedFunction(2, lambda x: np.exp(ref.total(x)))
    algorithm = otc.RobustExpectationAlgorithm(model, ref.admissible([(0, 2, [0.5])] * 2))
    assert ref.solved(algorithm).getExpectation() == pytest.approx((0.75 + 0.25 * np.e**2) ** 2)
    assert ref.solved(algorithm, minimise=True).getExpectation() == pytest.approx(np.e)


@settings(max_examples=2)
@given(st.integers(0, 10**6))
def test_orderings(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(2, 5, 2)
    mixing, alpha = rng.normal(size=3), rng.uniform(0.6, 0.95)
    model = otc.VectorizedFunction(2, lambda x: np.sin(4 * x @ mixing[:2]) + mixing[2] * x[:, 0] * x[:, 1])
    law, other = ot.Beta(a, b, 0, 1), otc.MomentClass(0, 1, [0.4])
    moments = [law.getMoment(k)[0] for k in (1, 2)]
    knowledge = [otc.MomentClass(0, 1, moments[:k]) for k in range(3)]
    knowledge += [otc.UnimodalClass(0, 1, (a - 1) / (a + b - 2), moments), law]

    def quantile(known, minimise=False):
        return ref.solved(
            otc.RobustQuantileAlgorithm(model, otc.AdmissibleSet([known, other]), alpha), minimise
        ).getQuantile()

    highs = [quantile(known) for known in knowledge]
    assert (np.diff(highs[:3]) < 1e-6).all() and (np.diff(highs[2:]) < 0.01).all()
    inputs = otc.AdmissibleSet([knowledge[2], other])
    assert ref.solved(otc.RobustSuperquantileAlgorithm(model, inputs, alpha)).getSuperquantile() >= highs[2] - 1e-6
    nominal = model._evaluate(np.column_stack([rng.beta(a, b, 50_000), rng.beta(2, 3, 50_000)]))
    assert quantile(knowledge[2], minimise=True) <= np.quantile(nominal, alpha) <= highs[2]


@pytest.mark.parametrize("minimise", [False, True])
def test_the_value_of_information_against_closed_forms(minimise):
    """E X² lies between 1/4 and 1/2 with a mean of 1/2 alone, and is 1/3 for the uniform law."""
    model = otc.VectorizedFunction(3, lambda x: x**2 @ [1, 3, 1])
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, [0.5]), otc.MomentClass(0, 1, [0.5], "<b>"), ot.Bernoulli(0.5)])
    algorithm = otc.RobustExpectationAlgorithm(model, inputs)
    algorithm.setMinimization(minimise)
    information = otc.InformationValueAlgorithm(algorithm, [ot.Uniform(0, 1)] * 2 + [None])
    information.run()
    result, gain = information.getResult(), 1 / 12 if minimise else 1 / 6
    for gains in (result.getNextMomentGains(), result.getDistributionGains()):
        assert list(gains) == pytest.approx([gain, 3 * gain, np.nan], rel=1e-3, nan_ok=True)
    assert list(result.getRanking()) == [1, 0, 2] and "<b>" not in result._repr_html_()
    assert isinstance(result.draw(), ot.Graph) and not result.getWarnings()


def test_a_nominal_law_that_does_not_fit_is_flagged():
    information = otc.InformationValueAlgorithm(
        otc.RobustExpectationAlgorithm(IDENTITY, ref.admissible([(0, 1, [0.2])])), ot.Uniform(0, 1)
    )
    with pytest.warns(UserWarning, match="does not fit"):
        information.run()
