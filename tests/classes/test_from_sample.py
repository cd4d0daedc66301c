"""Classes estimated from measurements."""

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import otcanonical as otc
from tests import reference as ref


def holds(known, mean, deviation):
    """Whether a class on [0, 1] has room for a law with these two moments."""
    far = mean + deviation**2 / mean
    try:
        known.computeParameter(ot.FiniteDiscreteDistribution([[0.0], [far]], [1 - mean / far, mean / far]))
    except ValueError as error:
        assert "does not have" in str(error)
        return False
    return True


def misses(law, size, count, **options):
    rng = np.random.default_rng(0)
    classes = (otc.MomentClass.FromSample(law.rvs(size, random_state=rng), 2, 0, 1, **options) for _ in range(count))
    return sum(not holds(known, law.mean(), law.std()) for known in classes)


@pytest.mark.parametrize("law", [stats.beta(1, 9), stats.bernoulli(0.03)], ids=["skewed", "rare spike"])
def test_thirty_measurements_of_a_skewed_law_reach_the_level(law):
    assert misses(law, 30, 60) <= 3


def test_students_intervals_keep_their_level_on_large_samples_only():
    assert 1 <= misses(stats.uniform(), 200, 40, level=0.8, method="student") <= 14
    assert misses(stats.beta(1, 9), 30, 60, method="student") > 3


def test_a_large_sample_gives_a_class_nearly_as_narrow_as_students():
    values, model = np.random.default_rng(0).beta(2, 5, 100_000), otc.VectorizedFunction(1, lambda x: x[:, 0] ** 2)
    excesses = []
    for method in ("betting", "student"):
        inputs = otc.AdmissibleSet([otc.MomentClass.FromSample(values, 2, 0, 1, method=method)])
        excesses.append(ref.solved(otc.RobustExpectationAlgorithm(model, inputs)).getExpectation() - np.mean(values**2))
    assert 0 < excesses[1] < excesses[0] < 2 * excesses[1]


@pytest.mark.parametrize("order", [0, 1, 2, 4])
@pytest.mark.parametrize("values", [[0.0] * 30, [1.0], [0.25] * 1000, [0.0, 1.0] * 20])
def test_few_distinct_values_still_give_a_class_that_holds_them(values, order):
    model = otc.VectorizedFunction(1, ref.total)
    inputs = otc.AdmissibleSet([otc.MomentClass.FromSample(values, order, 0, 1)])
    ends = [ref.solved(otc.RobustExpectationAlgorithm(model, inputs), side).getExpectation() for side in (True, False)]
    assert ends[0] - 1e-6 <= np.mean(values) <= ends[1] + 1e-6 and ends[1] - ends[0] > 1e-3


def test_no_failure_in_thirty_leaves_at_least_the_binomial_limit():
    inputs = otc.AdmissibleSet([otc.MomentClass.FromSample([0.0] * 30, 1, 0, 1)])
    result = ref.solved(otc.RobustProbabilityAlgorithm(otc.VectorizedFunction(1, ref.total), inputs, ">=", 1))
    assert 1 - 0.025 ** (1 / 30) < result.getProbability() < 0.25


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1, 2, 3], {}, "widen the bounds"),
        ([1, 1], {"method": "student"}, "distinct"),
        ([1], {"method": "t"}, "betting"),
    ],
)
def test_refusals(values, options, message):
    with pytest.raises(ValueError, match=message):
        otc.MomentClass.FromSample(values, 1, 0, 2, **options)
