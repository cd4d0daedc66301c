"""Sampled intervals hold the truth when events are rare, have several modes, or make a quantile jump."""

import numpy as np
import openturns as ot
import pytest
from scipy import stats

import otcanonical as otc
from tests import reference as ref

TAIL = stats.norm.sf
IDENTITY = otc.VectorizedFunction(1, ref.total)
TWO_MODES = TAIL(5.5) + TAIL(5) - TAIL(5.5) * TAIL(5)


def two_modes(x):
    return np.maximum(x[:, 0] - 5.5, 10 * (x[:, 1] - 5))


def normals(kind, function, size, *arguments):
    return kind(otc.VectorizedFunction(size, function), otc.AdmissibleSet([ot.Normal()] * size), *arguments)


def assert_found(result, truth, width):
    interval = result.getConfidenceInterval(0.999)
    assert interval.contains([truth]) and 0 < interval.getVolume() < width


@pytest.mark.parametrize(
    ("function", "size", "truth"),
    [
        (two_modes, 2, TWO_MODES),
        (lambda x: two_modes(x.reshape(-1, 2, 4).sum(axis=2) / 2), 8, TWO_MODES),
        (lambda x: np.abs(x.sum(axis=1)) / 2 - 5.2, 4, 2 * TAIL(5.2)),
        (lambda x: np.abs(x).max(axis=1) - 5.6, 6, 12 * TAIL(5.6)),
        (lambda x: np.maximum(x[:, 0] - 5.5, 50 * (x[:, 1:].min(axis=1) - 2.5)), 4, TAIL(5.5) + TAIL(2.5) ** 3),
        (lambda x: (x.sum(axis=1) / 2 > 5.2) - 0.5, 4, TAIL(5.2)),
    ],
    ids=["steep second mode", "of sums", "either side", "twelve modes", "a corner", "no slope"],
)
def test_every_failure_mode_is_found(function, size, truth):
    result = ref.solved(normals(otc.RobustProbabilityAlgorithm, function, size, ">", 0))
    assert_found(result, truth, 0.1 * truth)
    assert not result.getWarnings()


@pytest.mark.parametrize("signs", [[1] * 10, [1, -1] * 5])
def test_redundant_parts_that_fail_together_are_found(signs):
    """Tilts fit a corner loosely, so the interval is wider. Missing the corner would lose five sixths of the value."""

    def margin(x):
        return np.maximum(x[:, 0] - 5.5, 100 * ((signs * x[:, 1:]).min(axis=1) - 0.85))

    truth = TAIL(5.5) + TAIL(0.85) ** 10
    assert_found(ref.solved(normals(otc.RobustProbabilityAlgorithm, margin, 11, ">", 0)), truth, truth)


def test_a_quantile_beyond_both_modes():
    assert_found(ref.solved(normals(otc.RobustQuantileAlgorithm, two_modes, 2, 1 - TWO_MODES)), 0, 0.01)


def test_the_search_aims_at_the_hidden_mode():
    """The load helps the first mode if low and the second if high. By Markov, half of its mass may be high."""
    model = otc.VectorizedFunction(3, lambda x: two_modes(x[:, :2] + (x[:, 2:] - 1) * [-0.2, 0.5]))
    inputs = otc.AdmissibleSet([ot.Normal(), ot.Normal(), otc.MomentClass(0, 1, [])])
    assert_found(ref.solved(otc.RobustProbabilityAlgorithm(model, inputs, ">", 0)), TWO_MODES, 0.1 * TWO_MODES)


@pytest.mark.parametrize("slope", [0, 1])
def test_a_rare_large_loss_counts_in_a_mean(slope):
    def loss(x):
        return slope * x[:, 1] + 1e9 * (x[:, 0] > 5.2)

    assert_found(ref.solved(normals(otc.RobustExpectationAlgorithm, loss, 2)), 1e9 * TAIL(5.2), 1)
    tail = slope * stats.norm.pdf(stats.norm.isf(0.1)) + 1e9 * TAIL(5.2)
    assert_found(ref.solved(normals(otc.RobustSuperquantileAlgorithm, loss, 2, 0.9)), tail / 0.1, 10)


@pytest.mark.parametrize("constant", [0.0, 3.0])
@pytest.mark.parametrize("arguments", [(otc.RobustExpectationAlgorithm,), (otc.RobustQuantileAlgorithm, 0.9)])
def test_a_sample_that_saw_no_variation_says_so(arguments, constant):
    with pytest.warns(UserWarning, match="no variation"):
        result = ref.solved(normals(arguments[0], lambda x: constant + 0 * x[:, 0], 1, *arguments[1:]))
    assert_found(result, constant, 1e-9)


def contaminated_quantile(epsilon, alpha=0.95):
    inputs = otc.AdmissibleSet([otc.ContaminationClass(ot.Normal(), epsilon, -100, 100)])
    return otc.RobustQuantileAlgorithm(IDENTITY, inputs, alpha)


@pytest.mark.parametrize(
    ("epsilon", "alpha", "truth"),
    [(0.0502, 0.95, 100), (0.05002, 0.95, 100), (0.0502, 0.05, -100), (0.0499, 0.95, stats.norm.isf(1e-4 / 0.9501))],
)
def test_a_quantile_near_a_jump(epsilon, alpha, truth):
    assert_found(ref.solved(contaminated_quantile(epsilon, alpha), minimise=alpha < 0.5, seed=1), truth, 0.2)


def test_a_jump_that_the_budget_cannot_place_is_inside_the_interval():
    algorithm = contaminated_quantile(0.05001)
    algorithm.setMaximumCallsNumber(200_000)
    with pytest.warns(UserWarning, match="cannot resolve|stopped early"):
        result = ref.solved(algorithm)
    assert result.getConfidenceInterval().contains([100]) and result.getCallsNumber() <= 200_000


@pytest.mark.full_size
def test_the_flood_median_is_not_short():
    [best] = [row[3] for row in ref.best_known("flood") if row[:3] == (1, "max_quantile", 0.5)]
    algorithm = otc.RobustQuantileAlgorithm(
        otc.VectorizedFunction(4, ref.flood), ref.admissible(ref.flood_table(1)), 0.5
    )
    algorithm.setSearchMethod("sample")
    assert ref.solved(algorithm).getQuantile() == pytest.approx(best, rel=3e-3)


def test_a_model_that_fails_only_far_in_a_tail_still_gives_its_answer():
    def algorithm(shift):
        model = ot.SymbolicFunction(["a", "b"], [f"max(sqrt(a + {shift}) - sqrt(5.5 + {shift}), 10 * (b - 5))"])
        return otc.RobustProbabilityAlgorithm(model, otc.AdmissibleSet([ot.Normal()] * 2), ">", 0)

    with pytest.warns(UserWarning, match="far tails.*not looked at"):
        assert_found(ref.solved(algorithm(6)), TWO_MODES, TWO_MODES / 2)
    with pytest.raises(ValueError, match="the model failed at the point"):
        algorithm(3).run()


@pytest.mark.parametrize(("index", "sign"), [(1.1, 1), (1.2, -1)])
def test_a_mean_allows_for_a_tail_beyond_any_sample(index, sign):
    inputs = otc.AdmissibleSet([ot.Pareto(1, index, 0)])
    result = ref.solved(otc.RobustExpectationAlgorithm(ot.SymbolicFunction("x", f"{sign} * x"), inputs))
    assert_found(result, sign * index / (index - 1), 2)
    assert "so heavy" in result.getWarnings()[0]
