"""Sobol' indices, recomputed from the extremal distribution by listing its cells."""

import numpy as np
import openturns as ot
import pytest

import otcanonical as otc
from tests import reference as ref

SUM = otc.VectorizedFunction(2, ref.total)


def brute_force(function, result, index, total):
    points, values, weights = ref.joint_law(function, result)
    held = np.delete(points, index, axis=1) if total else points[:, [index]]
    groups = np.unique(held, axis=0, return_inverse=True)[1].ravel()
    gaps = values - weights @ values
    closed = np.sum(np.bincount(groups, weights * gaps) ** 2 / np.bincount(groups, weights)) / (weights @ gaps**2)
    return 1 - closed if total else closed


@pytest.mark.parametrize(
    ("total", "minimise", "best"),
    [(False, True, 0.47748), (False, False, 0.91686), (True, True, 0.50696), (True, False, 0.92795)],
)
def test_the_flow_in_the_flood_model(total, minimise, best):
    algorithm = otc.RobustSobolAlgorithm(
        otc.VectorizedFunction(4, ref.flood), ref.admissible(ref.flood_table(2)), 0, total
    )
    result = ref.solved(algorithm, minimise)
    ref.assert_admissible(result.getExtremalDistribution(), ref.flood_table(2))
    assert brute_force(ref.flood, result, 0, total) == pytest.approx(result.getSobolIndex(), rel=1e-9)
    assert result.getSobolIndex() == pytest.approx(best, rel=1e-3)


def test_an_index_of_the_last_input_under_a_fact_about_the_output():
    """The sum's variance is 5, and the first input's is at least 1."""
    algorithm = otc.RobustSobolAlgorithm(SUM, ref.admissible([(-9, 9, [0, (1, 4)]), (-9, 9, [0])]), 1)
    algorithm.addOutputMoment(2, 5)
    assert ref.solved(algorithm).getSobolIndex() == pytest.approx(0.8, rel=1e-5)


def test_a_surrogates_interval_holds_the_codes_index():
    x = np.random.default_rng(0).random((40, 2))
    surrogate = otc.KrigingSurrogate(x, (x @ [2, 1] + 0.02 * np.sin(90 * x[:, 0]))[:, None])
    result = ref.solved(otc.RobustSobolAlgorithm(surrogate, ref.admissible([(0, 1, [0.5, 0.3])] * 2), 0))
    assert result.getSurrogateInterval().contains([0.8]) and result.getSurrogateInterval().getVolume() < 0.6


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: otc.RobustSobolAlgorithm(SUM, ref.grouped([(0, 1, [])] * 2), 0), "independent inputs"),
        (
            lambda: otc.RobustSobolAlgorithm(SUM, otc.AdmissibleSet([ot.Uniform()] * 2), 0),
            "MomentClass.FromDistribution",
        ),
        (lambda: otc.RobustSobolAlgorithm(SUM, ref.admissible([(0, 1, [])] * 2), 2), "from 0 to 1"),
        (
            lambda: otc.RobustSobolAlgorithm(ot.SymbolicFunction("x", "3"), ref.admissible([(0, 1, [])]), 0).run(),
            "constant",
        ),
    ],
)
def test_what_has_no_index_is_refused(action, message):
    with pytest.raises(ValueError, match=message):
        action()
