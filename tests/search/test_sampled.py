"""The sampled search, and known, unimodal and contaminated inputs."""

import pickle

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import otcanonical as otc
from otcanonical.usecases import FloodModel, ReactorModel
from tests import reference as ref

IDENTITY = otc.VectorizedFunction(1, ref.total)


def probability(function, marginals, threshold, **settings):
    model = otc.VectorizedFunction(len(marginals), function)
    return ref.solved(otc.RobustProbabilityAlgorithm(model, otc.AdmissibleSet(marginals), ">=", threshold), **settings)


@pytest.mark.full_size
def test_the_27_input_reactor_is_confirmed_by_plain_monte_carlo():
    reactor = ReactorModel(27)
    result = ref.solved(otc.RobustQuantileAlgorithm(reactor.model, reactor.getAdmissibleSet(), 0.95))
    assert result.getQuantile() >= 749.7 and 0 < result.getConfidenceInterval(0.95).getVolume() < 0.4
    ref.assert_admissible(result.getExtremalDistribution(), ref.REACTOR + [(0, 1, [0.5, 1 / 3])] * 18)
    ot.RandomGenerator.SetSeed(0)
    outputs = reactor.model._evaluate(np.array(result.getExtremalDistribution().getSample(500_000)))
    assert np.quantile(outputs, 0.95) == pytest.approx(result.getQuantile(), abs=0.25)


@pytest.mark.full_size
def test_idle_inputs_make_the_search_sample_and_change_its_value_by_under_one_per_cent():
    model = otc.VectorizedFunction(12, ref.flood)
    inputs = ref.admissible(ref.flood_table(2) + [(0, 1, [0.5, 0.3])] * 8)
    algorithm = otc.RobustQuantileAlgorithm(model, inputs, 0.95)
    algorithm.getSolver().setStartsNumber(8)
    result = ref.solved(algorithm)
    assert "sampling error" in repr(result) and result.getQuantile() == pytest.approx(5.729939, rel=0.01)
    first = result.getExtremalDistribution().getMarginal(range(4))
    assert ref.quantile(ref.flood, first, 0.95) == pytest.approx(result.getQuantile())


@pytest.mark.parametrize(
    ("function", "marginals", "threshold", "expected"),
    [
        (ref.total, [ot.Normal()] * 6, 3.7 * 6**0.5, stats.norm.sf(3.7)),
        (ref.total, [ot.Exponential()] * 2, 25, stats.gamma.sf(25, 2)),
        pytest.param(
            ref.total,
            [otc.MomentClass(0, 2e5, [1])] * 3 + [ot.Uniform(0, 1e-3)],
            1e5,
            3e-5,
            marks=pytest.mark.full_size,
        ),
        (lambda x: x.min(axis=1), [otc.MomentClass(0, 1, [0.1])] * 3 + [ot.Uniform(0.9, 1.1)], 1, 5e-4),
    ],
    ids=["normal", "exponential", "any one", "all at once"],
)
def test_small_probabilities(function, marginals, threshold, expected):
    result = probability(function, marginals, threshold)
    assert result.getProbability() == pytest.approx(expected, rel=0.02) and not result.getWarnings()


def test_seeing_no_failure_is_not_a_bare_zero():
    with pytest.warns(UserWarning, match="cannot resolve"):
        result = probability(ref.total, [ot.Uniform(0, 1)] * 2, 3)
    assert result.getProbability() == 0 < result.getConfidenceInterval().getUpperBound()[0] < 1e-4


def test_known_inputs_agree_with_openturns():
    flood = FloodModel()
    inputs = otc.AdmissibleSet(flood.distribution)
    ot.RandomGenerator.SetSeed(0)
    output = ot.CompositeRandomVector(ot.Function(flood.model), ot.RandomVector(flood.distribution))
    sample = output.getSample(200_000)
    values = np.sort(np.ravel(sample))
    for algorithm, expected, error in [
        (otc.RobustProbabilityAlgorithm(flood.model, inputs, ">", 4), sample.computeEmpiricalCDF([4], True), 6e-4),
        (otc.RobustQuantileAlgorithm(flood.model, inputs, 0.95), sample.computeQuantile(0.95)[0], 6e-3),
        (otc.RobustSuperquantileAlgorithm(flood.model, inputs, 0.95), values[190_000:].mean(), 8e-3),
        (otc.RobustExpectationAlgorithm(flood.model, inputs), sample.computeMean()[0], 2e-3),
    ]:
        interval = ref.solved(algorithm).getConfidenceInterval(0.99)
        assert interval.getLowerBound()[0] - 3 * error < expected < interval.getUpperBound()[0] + 3 * error


def test_intervals_cover_about_as_often_as_stated():
    algorithms = [
        (otc.RobustProbabilityAlgorithm, (">", 4), stats.norm.sf(4 / 5**0.5)),
        (otc.RobustQuantileAlgorithm, (0.9,), stats.norm.ppf(0.9) * 5**0.5),
    ]
    for kind, arguments, truth in algorithms:
        algorithm = kind(otc.VectorizedFunction(5, ref.total), otc.AdmissibleSet([ot.Normal()] * 5), *arguments)
        algorithm.setMaximumCallsNumber(40_000)
        results = [ref.solved(algorithm, seed=seed) for seed in range(40)]
        assert 27 <= sum(result.getConfidenceInterval(0.8).contains([truth]) for result in results) <= 39


def test_a_small_discrete_law_is_exact():
    result = probability(ref.total, [ot.Bernoulli(0.5), otc.MomentClass(0, 10, [1])], 10.5)
    assert result.getProbability() == pytest.approx(0.5 / 9.5) and result.getConfidenceInterval().getVolume() == 0


@pytest.mark.parametrize("threshold", [2, 30])
def test_gauss_inequality(threshold):
    exact = probability(lambda x: np.abs(x[:, 0]), [otc.UnimodalClass(-60, 60, 0, [0, 1])], threshold)
    assert exact.getProbability() == pytest.approx(4 / (9 * threshold**2), rel=1e-3)
    marginal = exact.getExtremalDistribution().getMarginal(0)
    assert marginal.getImplementation().getClassName() == "Mixture"
    assert [marginal.getMean()[0], marginal.getCovariance()[0, 0]] == pytest.approx([0, 1], abs=1e-9)
    tails = marginal.computeCDF(-threshold) + marginal.computeComplementaryCDF(threshold)
    assert tails == pytest.approx(exact.getProbability(), rel=1e-3)


def test_gauss_inequality_holds_whatever_the_mean():
    result = probability(lambda x: np.abs(x[:, 0]), [otc.UnimodalClass(-60, 60, 0, [(-0.5, 0.5), 1])], 2)
    assert result.getProbability() == pytest.approx(1 / 9, rel=1e-3)
    marginal = result.getExtremalDistribution().getMarginal(0)
    assert abs(marginal.getMean()[0]) <= 0.5 + 1e-9 and marginal.getMoment(2)[0] == pytest.approx(1)


@pytest.mark.parametrize("epsilon", [0, 1e-4, 0.02, 1])
def test_contamination(epsilon):
    known = otc.ContaminationClass(ot.Normal(), epsilon, -5, 5)
    result = probability(ref.total, [known], 3)
    assert result.getProbability() == pytest.approx(epsilon + (1 - epsilon) * stats.norm.sf(3), rel=1e-3, abs=1e-6)
    marginal = pickle.loads(pickle.dumps(result)).getExtremalDistribution().getMarginal(0)
    assert marginal.computeComplementaryCDF(3 - 1e-9) == pytest.approx(result.getProbability(), rel=1e-3)


def test_a_contaminated_quantile_in_both_directions():
    algorithm = otc.RobustQuantileAlgorithm(
        IDENTITY, otc.AdmissibleSet([otc.ContaminationClass(ot.Normal(), 0.02, -5, 5)]), 0.95
    )
    assert ref.solved(algorithm).getQuantile() == pytest.approx(stats.norm.ppf(0.95 / 0.98), rel=1e-3)
    assert ref.solved(algorithm, minimise=True).getQuantile() == pytest.approx(stats.norm.ppf(0.93 / 0.98), rel=1e-3)


@pytest.mark.filterwarnings("ignore:The search stopped early")
def test_a_sampled_run_keeps_to_its_budget_and_its_seed():
    sizes = []
    model = otc.VectorizedFunction(14, lambda x: sizes.append(len(x)) or ref.total(x))
    algorithm = otc.RobustQuantileAlgorithm(model, ref.admissible([(0, 1, [0.5, 0.3])] * 14), 0.9)
    algorithm.setMaximumCallsNumber(1_000_000)
    result = ref.solved(algorithm)
    assert result.getCallsNumber() == sum(sizes) <= 1_000_000 and result.isStoppedEarly()
    assert ref.solved(algorithm).getQuantile() == result.getQuantile()


@pytest.mark.filterwarnings("ignore:The sample cannot resolve")
def test_a_sampled_envelope():
    inputs = otc.AdmissibleSet([otc.UnimodalClass(0, 1, 0, [])])
    result = ref.solved(otc.CDFEnvelopeAlgorithm(IDENTITY, inputs, [0.2, 0.7]))
    assert list(result.getLowerCDF()) == pytest.approx([0.2, 0.7], abs=1e-3) and list(result.getUpperCDF()) == [1, 1]
    assert result.getConfidenceInterval(1, 0.999).contains([0.7])


@pytest.mark.parametrize("kernel", ["product", "radial"])
def test_on_a_surrogate(kernel):
    x = np.random.default_rng(0).random((30, 2))
    surrogate = otc.KrigingSurrogate(x, ref.total(x), kernel)
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, [0.2]), ot.Uniform(0, 1)])
    results = [
        ref.solved(otc.RobustSuperquantileAlgorithm(model, inputs, 0.8))
        for model in (surrogate, otc.VectorizedFunction(2, ref.total))
    ]
    assert [result.getSuperquantile() for result in results] == pytest.approx([1.5, 1.5], rel=2e-3)
    assert results[0].getSurrogateInterval().getVolume() < 0.05


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: otc.UnimodalClass(0, 10, 8, [3], "Z"), r"input Z.*mode 8.*\[0, 6\]"),
        (lambda: otc.UnimodalClass(-100, 100, 2, [0, 1]), r"\[-1.73205\d+, 1.73205\d+\]"),
        (lambda: otc.UnimodalClass(0, 1, 0.5, [0.5, 0.45]), "whatever its mode"),
        (lambda: otc.ContaminationClass(ot.Normal(), 1.5, 0, 1), r"\[0, 1\]"),
        (
            lambda: otc.RobustExpectationAlgorithm(IDENTITY, otc.AdmissibleSet([ot.Normal()])).setSearchMethod("x"),
            "grid",
        ),
    ],
)
def test_bad_input_says_what_to_do(action, message):
    with pytest.raises(ValueError, match=message):
        action()
