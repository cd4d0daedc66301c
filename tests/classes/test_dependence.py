"""Dependent groups and known copulas, against closed forms and the values of a long independent search."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openturns.usecases.cantilever_beam import CantileverBeam
from scipy.optimize import linprog
from scipy.stats import norm

import otcanonical as otc
from tests import reference as ref
from tests.reference import flood, flood_table, grouped, total

STANDARD = (-30, 30, [0, 1])
UNCORRELATED = dict.fromkeys(combinations(range(4), 2), 0)
SUM = otc.VectorizedFunction(2, total)


def exceedance(function, inputs, threshold):
    model = otc.VectorizedFunction(inputs.getDimension(), function)
    result = ref.solved(otc.RobustProbabilityAlgorithm(model, inputs, ">=", threshold))
    points, values, weights = ref.joint_law(function, result)
    assert weights @ (values >= threshold) == pytest.approx(result.getProbability(), rel=1e-12)
    return result.getProbability(), points, weights


@pytest.mark.parametrize(
    ("order", "stated", "threshold", "best"),
    [(2, None, 4, 0.533594), (2, None, 6, 0.230636), (1, None, 4, 0.70739), (2, UNCORRELATED, 6, 0.112440)],
)
def test_the_flood_model_as_one_group(order, stated, threshold, best):
    value, points, weights = exceedance(flood, grouped(flood_table(order), stated), threshold)
    assert value == pytest.approx(best, rel=1e-3)
    ref.assert_moments(points, weights, flood_table(order))
    assert not stated or ref.correlations(points, weights) == pytest.approx(np.eye(4), abs=1e-9)


def test_the_least_mean_height_that_sciml_publishes():
    algorithm = otc.RobustExpectationAlgorithm(otc.VectorizedFunction(4, flood), grouped(flood_table(2)))
    assert ref.solved(algorithm, minimise=True).getExpectation() == pytest.approx(2.332328, rel=1e-5)


@pytest.mark.parametrize(
    ("stated", "variance"), [(None, 36), ({(0, 1): 0.5, (2, 0): -0.3, (1, 2): (-0.5, 0.2)}, 14 + 2 * (1 - 0.9 + 1.2))]
)
def test_the_worst_quantile_of_a_sum(stated, variance):
    inputs = grouped([(-60, 60, [0, s**2]) for s in (1, 2, 3)], stated)
    result = ref.solved(otc.RobustQuantileAlgorithm(otc.VectorizedFunction(3, total), inputs, 0.95))
    assert result.getQuantile() == pytest.approx((19 * variance) ** 0.5, rel=1e-3)


def test_the_bound_of_marshall_and_olkin_between_inputs_that_are_not_neighbours():
    inputs = grouped([STANDARD, (0, 1, []), STANDARD], {("X2", 0): 0.3}, [2, 0])
    value, points, weights = exceedance(lambda x: np.minimum(x[:, 0], x[:, 2]) + x[:, 1], inputs, 3)
    assert value == pytest.approx(1 / (1 + 8 / 1.3), rel=1e-3)
    assert ref.correlations(points[:, [0, 2]], weights)[0, 1] == pytest.approx(0.3, abs=1e-9)


@pytest.mark.parametrize(("size", "deviations"), [(5, 30), (14, 7), (27, 20)])
def test_a_large_group_reaches_cantellis_bound_far_into_the_tail(size, deviations):
    """The sum's greatest deviation is Σ |slope| × deviation, when every input moves with the sign of its slope."""
    rng = np.random.default_rng(size)
    slopes, means, spreads = rng.normal(size=size), rng.normal(0, 3, size), rng.lognormal(0, 0.5, size)
    table = [(m - 40 * s, m + 50 * s, [m, m**2 + s**2]) for m, s in zip(means, spreads, strict=True)]
    threshold = slopes @ means + deviations * np.abs(slopes) @ spreads
    value, _, _ = exceedance(lambda x: x @ slopes, grouped(table), threshold)
    assert value == pytest.approx(1 / (1 + deviations**2), rel=1e-5)


@pytest.mark.parametrize("bound", [1e3, 1e6, 1e8])
def test_the_inequality_of_cauchy_and_schwarz_is_reached_within_any_bounds(bound):
    inputs = grouped([(-bound, bound, [1, 2]), (-bound, bound, [2, 13])])
    algorithm = otc.RobustExpectationAlgorithm(ot.SymbolicFunction(["a", "b"], ["a * b"]), inputs)
    assert ref.solved(algorithm).getExpectation() == pytest.approx(1 * 2 + 1 * 3, rel=1e-6)


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_a_finite_group_reaches_the_programme_over_all_its_points(seed):
    """The threshold is just under one point's output, which a smoothed search counts by half."""
    rng = np.random.default_rng(seed)
    values = [np.sort(rng.random(count)) for count in rng.integers(4, 7, rng.integers(2, 4))]
    moments = [[np.mean(own), np.mean(own**2)] for own in values]
    points = np.array(np.meshgrid(*values)).reshape(len(values), -1)
    slopes = rng.uniform(1, 2, len(values))
    outputs = np.exp(slopes @ points)
    threshold = np.sort(outputs)[-rng.integers(2, 6)] * (1 - 1e-4)
    rows = [points[0] ** 0, *(own**power for own in points for power in (1, 2))]
    best = -linprog(-1.0 * (outputs >= threshold), A_eq=rows, b_eq=[1, *np.ravel(moments)]).fun

    inputs = otc.AdmissibleSet(list(map(otc.DiscreteClass, values, moments)))
    inputs.addDependence(range(len(values)))
    assert exceedance(lambda x: np.exp(x @ slopes), inputs, threshold)[0] == pytest.approx(best, rel=1e-6)


def test_known_discrete_inputs_reach_the_bound_of_frechet():
    inputs = otc.AdmissibleSet([ot.Bernoulli(0.3), otc.DiscreteClass([0, 1], [0.8])])
    inputs.addDependence([0, 1])
    algorithm = otc.RobustProbabilityAlgorithm(SUM, inputs, ">=", 2)
    values = [ref.solved(algorithm, way).getProbability() for way in (True, False)]
    assert values == pytest.approx([0.1, 0.3]) and algorithm.getResult().getVerdict(0.5) == "undecided"


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_dependence_never_lowers_the_worst_case_and_a_correlation_never_raises_it(seed):
    a, b, c = np.random.default_rng(seed).uniform(0.5, 3, 3)
    table = [(0, 1, [0.4, 0.2])] * 2

    def worst(inputs):
        return exceedance(lambda x: a * x[:, 0] + np.sin(b * x[:, 1] + c * x[:, 0]), inputs, 0.6 * a + 0.8)[0]

    values = [worst(one) for one in (ref.admissible(table), grouped(table, {(0, 1): 0}), grouped(table))]
    assert np.diff(values).min() > -1e-3 * values[-1]


def test_a_group_beside_a_continuous_input_is_sampled_and_keeps_the_models_order():
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, [0.5]), ot.Uniform(10, 12), otc.MomentClass(2, 4, [3])])
    inputs.addDependence([0, 2])
    model = otc.VectorizedFunction(3, lambda x: x.prod(axis=1))
    algorithm = otc.RobustExpectationAlgorithm(model, inputs)
    algorithm.setMaximumCallsNumber(2_000_000)
    with pytest.warns(UserWarning, match="call budget"):
        result = ref.solved(algorithm)
    ot.RandomGenerator.SetSeed(0)
    sample = np.array(result.getExtremalDistribution().getSample(20_000))
    assert result.getExpectation() == pytest.approx(22, rel=2e-3)
    assert [*sample.mean(axis=0), sample.prod(axis=1).mean()] == pytest.approx([0.5, 11, 3, 22], rel=0.03)


@pytest.mark.parametrize("copula", [ot.NormalCopula(ot.CorrelationMatrix([[1, 0.6], [0.6, 1]])), ot.ClaytonCopula(2.0)])
def test_a_known_copula_keeps_its_dependence(copula):
    law = ot.JointDistribution([ot.Normal(), ot.Exponential()], copula)
    algorithm = otc.RobustProbabilityAlgorithm(
        otc.VectorizedFunction(3, lambda x: x[:, 1:].max(axis=1) - x[:, 0]),
        otc.AdmissibleSet([otc.DiscreteClass([0.25, 0.5]), law]),
        "<=",
        0,
    )
    algorithm.setMaximumCallsNumber(200_000)
    interval = ref.solved(algorithm).getConfidenceInterval(0.9999)
    assert interval.contains([law.computeCDF([0.5, 0.5])]) and not interval.contains([norm.cdf(0.5) * 0.3935])


def test_openturns_cantilever_beam_with_its_own_law():
    beam = CantileverBeam()
    algorithm = otc.RobustVarianceAlgorithm(beam.model, otc.AdmissibleSet(beam.distribution))
    algorithm.setMaximumCallsNumber(200_000)
    ot.RandomGenerator.SetSeed(0)
    variance = beam.model(beam.distribution.getSample(100_000)).computeVariance()[0]
    assert ref.solved(algorithm).getVariance() == pytest.approx(variance, rel=0.02)
    assert "L, I have a known joint law" in algorithm.getResult().getAssumptions()[0]


def test_an_envelope_survives_pickle_and_an_executor():
    algorithm = otc.CDFEnvelopeAlgorithm(SUM, grouped([(0, 10, [1])] * 2), [4.0, 8.0])
    other = pickle.loads(pickle.dumps(algorithm))
    with ThreadPoolExecutor(2) as pool:
        other.setExecutor(pool)
        lowest = pickle.loads(pickle.dumps(ref.solved(other))).getLowerCDF()
    assert list(lowest) == list(ref.solved(algorithm).getLowerCDF()) == pytest.approx([0.5, 0.75], rel=1e-6)


@pytest.mark.parametrize("stated", [None, {(0, 1): 0.5}])
def test_the_guaranteed_bound_holds_the_closed_form(stated):
    inputs, truth = grouped([(-6, 6, [0, 1])] * 2, stated), 1 / (1 + 9 / (3 if stated else 4))
    bound = otc.GuaranteedBoundAlgorithm(otc.RobustProbabilityAlgorithm(SUM, inputs, ">=", 3), [1, 1])
    bound.setMaximumCallsNumber(1_000_000)
    bound.run()
    assert truth <= bound.getResult().getInterval().getUpperBound()[0] < (1.1 if stated else 1.01) * truth


def test_the_guaranteed_bound_of_a_least_quantile():
    algorithm = otc.RobustQuantileAlgorithm(SUM, grouped([(-9, 9, [0, 1])] * 2), 0.2)
    algorithm.setMinimization(True)
    bound = otc.GuaranteedBoundAlgorithm(algorithm, lipschitz=1)
    bound.setMaximumCallsNumber(1_000_000)
    bound.run()
    assert -4.1 < bound.getResult().getInterval().getLowerBound()[0] <= -4


def test_what_independence_is_worth():
    information = otc.InformationValueAlgorithm(
        otc.RobustProbabilityAlgorithm(SUM, ref.admissible([(0, 20, [1]), (0, 20, [2])]), ">=", 10)
    )
    information.run()
    assert information.getResult().getIndependenceGain() == pytest.approx(0.3 - ref.samuels([1, 2], 10), rel=1e-4)


def test_a_dependence_that_comes_too_late_is_not_ignored_in_silence():
    inputs = ref.admissible([(0, 10, [1])] * 2)
    algorithm = otc.RobustProbabilityAlgorithm(SUM, inputs, ">=", 10)
    inputs.addDependence([0, 1])
    with pytest.warns(UserWarning, match="after this algorithm was built"):
        algorithm.run()


def test_a_rare_known_value_keeps_its_mass_in_a_group():
    inputs = otc.AdmissibleSet([ot.Bernoulli(1e-10), otc.MomentClass(0, 1, [0.5])])
    inputs.addDependence([0, 1])
    assert ref.solved(otc.RobustProbabilityAlgorithm(SUM, inputs, ">=", 2)).getProbability() == pytest.approx(
        1e-10, rel=1e-4, abs=0
    )


def overlapping():
    grouped([STANDARD] * 3, members=[0, 1]).addDependence([1, 2])


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (
            lambda: grouped([STANDARD] * 3, {(0, 1): 0.9, (0, 2): 0.9, (1, 2): -0.9}),
            r"X1 and X2 is -0.9. .*X0 and X1, X0 and X2.*\[0\.62\d+, (1\.000|0\.999)\d\]",
        ),
        (lambda: grouped([(0, 1, [0.1, 0.09]), (0, 1, [0.9, 0.89])], {(0, 1): 0.9}), "no joint distribution was found"),
        (lambda: grouped([(0, 1, [0.5])] * 2, {(0, 1): 0.2}), "exact mean and standard deviation for X0"),
        (lambda: grouped([STANDARD] * 2, {(0, 1): 1.5}), "between -1 and 1"),
        (lambda: grouped([STANDARD] * 3, {(0, 1): 0.5}, [1, 2]), "two inputs of its group"),
        (lambda: grouped([STANDARD] * 2, members=[0, "Q"]), "'Q' is no input"),
        (lambda: grouped([STANDARD] * 61), "limit of 120"),
        (lambda: otc.AdmissibleSet(ot.JointDistribution([ot.Normal()] * 2, ot.MinCopula(2))), "draws of MinCopula"),
        (overlapping, "X1 is in a group already"),
        (lambda: otc.AdmissibleSet([otc.UnimodalClass(0, 1, 0.5)] * 2).addDependence([0, 1]), "unimodal or"),
        (lambda: grouped([STANDARD] * 2).getParameterDimension(), "dependent group has no canonical parameter"),
        (lambda: otc.RobustExpectationAlgorithm(SUM, grouped([STANDARD] * 2)).setSolver(ot.Cobyla()), "canonical"),
    ],
)
def test_bad_input_is_refused_by_name(action, message):
    with pytest.raises(ValueError, match=message):
        action()
