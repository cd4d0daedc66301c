"""Constraints on the output, against closed forms and the perforation problem of Owhadi et al. (2013)."""

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import otcanonical as otc
from benchmarks.hard_cases import PERFORATION_BOUNDS, perforation
from tests import reference as ref
from tests.reference import total

SUM = otc.VectorizedFunction(2, total)
BOX = ref.admissible([(0, 5, [])] * 2)


def constrained(algorithm, *facts):
    for fact in facts:
        (algorithm.addOutputMoment if len(fact) == 2 else algorithm.addOutputProbability)(*fact)
    return algorithm


@pytest.mark.parametrize(("is_oblique", "best"), [(False, 0.3789705), (True, 0.2800547)])
def test_the_perforation_problem(is_oblique, best):
    classes = [otc.MomentClass(*ends) for ends in PERFORATION_BOUNDS]
    classes[1] = ot.Dirac(30.0) if is_oblique else classes[1]
    algorithm = otc.RobustProbabilityAlgorithm(
        otc.VectorizedFunction(3, perforation), otc.AdmissibleSet(classes), "<=", 0
    )
    result = ref.solved(constrained(algorithm, (1, (5.5, 7.5))))
    _, areas, weights = ref.joint_law(perforation, result)
    assert weights @ (areas <= 0) == pytest.approx(result.getProbability()) == pytest.approx(best, rel=1e-3)
    assert 5.5 - 1e-8 <= weights @ areas <= 7.5


@pytest.mark.parametrize("offset", [0, 1e4])
def test_cantellis_bound_from_the_outputs_own_moments(offset):
    model = otc.VectorizedFunction(2, lambda x: total(x) + offset)
    algorithm = otc.RobustProbabilityAlgorithm(model, ref.admissible([(-9, 9, [])] * 2), ">=", offset + 2)
    result = ref.solved(constrained(algorithm, (1, offset), (2, offset**2 + 1)))
    _, values, weights = ref.joint_law(total, result)
    assert [weights @ values, weights @ values**2, result.getProbability()] == pytest.approx([0, 1, 0.2], abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "arguments", "fact", "expected"),
    [
        (otc.RobustExpectationAlgorithm, (), (">", 4, (0, 0.1)), 4.5),
        (otc.RobustQuantileAlgorithm, (0.75,), (1, 1), 4),
        (otc.RobustSuperquantileAlgorithm, (0.75,), (1, 1), 4),
        (otc.RobustProbabilityAlgorithm, (">=", 3), ("<", 2, 0.7), 0.3),
    ],
)
def test_every_algorithm_takes_them(kind, arguments, fact, expected):
    result = ref.solved(constrained(kind(SUM, BOX, *arguments), fact))
    assert result._outcomes[0].value == pytest.approx(expected, rel=1e-5)
    assert any("stated of the output" in text for text in result.getAssumptions())


def test_with_a_group_an_envelope_and_a_variance():
    inputs = ref.grouped([(0, 5, [])] * 2)
    lowest = ref.solved(constrained(otc.CDFEnvelopeAlgorithm(SUM, inputs, [4, 8]), (1, 2))).getLowerCDF()
    variance = ref.solved(constrained(otc.RobustVarianceAlgorithm(SUM, inputs), (1, 2))).getVariance()
    assert [*lowest, variance] == pytest.approx([0.5, 0.75, 16], rel=1e-5)


@settings(max_examples=4)
@given(st.floats(0.05, 0.3), st.floats(2.5, 5))
def test_a_fact_never_raises_the_worst_case(share, threshold):
    algorithm = otc.RobustProbabilityAlgorithm(SUM, ref.admissible([(0, 5, [1])] * 2), ">=", threshold)
    before = ref.solved(algorithm).getProbability()
    result = ref.solved(constrained(algorithm, ("<", 1.5, (0, share))))
    _, values, weights = ref.joint_law(total, result)
    assert result.getProbability() <= before * (1 + 1e-6) and weights @ (values < 1.5) <= share + 1e-9


def test_a_sample_meets_them_roughly_and_says_so():
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 10), ot.Uniform(0, 1e-3)])
    algorithm = constrained(otc.RobustProbabilityAlgorithm(SUM, inputs, ">=", 4), (1, 1))
    algorithm.setMaximumCallsNumber(1_000_000)
    with pytest.warns(UserWarning, match="only roughly"):
        result = ref.solved(algorithm)
    assert result.getProbability() == pytest.approx(0.25, rel=0.02) and result.getVerdict(0.1) == "undecided"


def test_a_surrogates_interval_holds_the_codes_value_and_enrichment_keeps_the_constraint():
    code, x = ot.SymbolicFunction("x", "x^2"), np.linspace(0, 2.5, 7)[:, None]
    algorithm = otc.RobustProbabilityAlgorithm(otc.KrigingSurrogate(x, code(x)), ref.admissible([(0, 3, [])]), ">=", 4)
    enrichment = otc.SurrogateEnrichment(constrained(algorithm, (1, 1)), code, 4)
    enrichment.setBatchSize(2)
    enrichment.run()
    interval = enrichment.getResult().getSurrogateInterval()
    assert interval.contains([0.25]) and interval.getVolume() < 0.1


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ([(1, 11)], r"search found no distribution with E\[output\] = 11.*\[0, 10\].*does not prove"),
        ([(1, 1), (">=", 4, (0.5, 1))], r"P\(output ≥ 4\) in \[0.5, 1\].*E\[output\] = 1.*\[0, 0.25\]"),
        ([(1, 3), (2, 1)], "at least 9.*for a variance"),
        ([(">", 1, 5)], r"\[0, 1\]"),
        ([(1, 1), (1, 2)], "constrained already"),
        ([(">", k, (0, 1)) for k in range(5)], "limit of 4"),
    ],
)
def test_facts_that_nothing_meets(facts, message):
    with pytest.raises(ValueError, match=message):
        constrained(otc.RobustExpectationAlgorithm(SUM, BOX), *facts).run()


@pytest.mark.parametrize(
    "action",
    [otc.CanonicalProblem, lambda one: one.setSolver(ot.Cobyla())],
)
def test_what_cannot_hold_them_is_refused(action):
    with pytest.raises(ValueError, match="constraints on the output"):
        action(constrained(otc.RobustQuantileAlgorithm(SUM, BOX, 0.9), (1, 1)))


@pytest.mark.parametrize(("lower", "upper", "mean"), [(-1e4, 1e4, 0), (0, 1e6, 10), (0, 1e8, 1), (0, 1e12, 1)])
def test_bounds_far_wider_than_the_facts_allow(lower, upper, mean):
    algorithm = otc.RobustProbabilityAlgorithm(
        ot.SymbolicFunction("x", "x"), ref.admissible([(lower, upper, [])]), ">=", mean + 3
    )
    assert ref.solved(constrained(algorithm, (1, mean), (2, mean**2 + 1))).getProbability() == pytest.approx(
        0.1, rel=1e-3
    )


def test_a_quantile_at_the_level_of_a_fact_stops_at_its_threshold():
    algorithm = constrained(otc.RobustQuantileAlgorithm(SUM, BOX, 0.95), (">", 5, (0, 0.05)))
    assert ref.solved(algorithm).getQuantile() == pytest.approx(5, rel=1e-4)


def test_a_stop_while_no_distribution_is_known_is_not_blamed_on_the_calls():
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    algorithm = otc.RobustProbabilityAlgorithm(ot.SymbolicFunction("x", "x"), inputs, ">=", 5)
    algorithm.addOutputMoment(1, 3.0)
    algorithm.setStopCallback(lambda: True)
    with pytest.raises(ValueError, match=r"stopped \(stop callback\) before"):
        algorithm.run()
