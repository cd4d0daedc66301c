"""Classes and algorithms made from an OpenTURNS study."""

import numpy as np
import openturns as ot
import pytest
from openturns.usecases.cantilever_beam import CantileverBeam
from scipy.stats import norm

import otcanonical as otc
from tests import reference as ref


def margin(distance, reach, operator=ot.Greater):
    """A sum of two standard normal inputs passes `distance` deviations, within bounds of `reach`."""
    output = ot.CompositeRandomVector(
        ot.SymbolicFunction(["a", "b"], ["(a + b) / sqrt(2)"]), ot.RandomVector(ot.Normal(2))
    )
    event = ot.ThresholdEvent(output, operator(), distance)
    return otc.RobustProbabilityAlgorithm.FromEvent(event, 2, ot.Interval([-reach] * 2, [reach] * 2))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("distance", "operator"), [(2.5, ot.Greater), (-2.5, ot.LessOrEqual)])
def test_an_event_gives_its_model_operator_and_threshold(distance, operator):
    expected = ref.robust_probability(ref.total, [(-7, 7, [0, 1])] * 2, ">=", 2.5 * 2**0.5)
    assert ref.solved(margin(distance, 7, operator)).getProbability() == pytest.approx(expected, rel=1e-4)


def test_bounds_that_cut_off_the_failures_warn_and_decide_nothing():
    bound = otc.GuaranteedBoundAlgorithm(margin(5.5, norm.isf(1e-4)), [1, 1])
    with pytest.warns(UserWarning, match="cut away a mass of 0.0004"):
        bound.run()
    assert bound.getResult().getAttainedResult().getProbability() == 0
    assert bound.getResult().getVerdict(1e-9) == "undecided"


def test_a_copula_becomes_a_group_and_the_nominal_law_is_remembered():
    beam = CantileverBeam()
    ends = np.array(
        [[beam.distribution.getMarginal(i).computeQuantile(p)[0] for i in range(4)] for p in (1e-7, 1 - 1e-7)]
    )
    assert "L, I may depend" in repr(otc.AdmissibleSet.FromDistribution(beam.distribution, 2, ot.Interval(*ends)))
    inputs = otc.AdmissibleSet.FromDistribution(ot.Uniform(0, 1), 1)
    information = otc.InformationValueAlgorithm(otc.RobustExpectationAlgorithm(ot.SymbolicFunction("x", "x^2"), inputs))
    information.run()
    assert information.getResult().getDistributionGains()[0] == pytest.approx(1 / 2 - 1 / 3, rel=1e-3)


def test_bounds_wider_than_a_law_are_kept_and_a_count_keeps_its_values():
    law = ot.JointDistribution([ot.Uniform(0, 2), ot.Binomial(6, 0.25)])
    inputs = otc.AdmissibleSet.FromDistribution(law, 1, ot.Interval([0, 0], [10, 6]))
    values = [
        ref.solved(
            otc.RobustProbabilityAlgorithm(ot.SymbolicFunction(["a", "n"], [name]), inputs, ">", 4)
        ).getProbability()
        for name in "an"
    ]
    assert values == pytest.approx([1 / 4, 1.5 / 5], rel=1e-6)


def test_an_unbounded_count_may_reach_its_bound():
    inputs = otc.AdmissibleSet.FromDistribution(ot.Poisson(2), 1, ot.Interval(0, 100))
    assert ref.solved(otc.RobustQuantileAlgorithm(ot.SymbolicFunction("n", "n"), inputs, 0.99)).getQuantile() == 100
