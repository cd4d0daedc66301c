"""Designs, against closed forms and published optima."""

import math
import pickle

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import otcanonical as otc
from tests import reference as ref

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

spread = otc.MomentClass.FromMeanAndStandardDeviation
#: By Cantelli's inequality, it passes h > 0 with a probability of at most 1 / (1 + h²).
X = spread(-10, 10, 0, 1)
HEIGHT = ot.SymbolicFunction("h", "h")
RANGE = {"h": (0, 8)}


def of(formula, names="xh"):
    return ot.SymbolicFunction(list(names), [formula])


def failure(model="x - h", symbol=">", threshold=0, inputs=(X, 0)):
    model = of(model) if isinstance(model, str) else model
    return otc.RobustProbabilityAlgorithm(model, otc.AdmissibleSet(inputs), symbol, threshold)


def least(algorithm):
    algorithm.setMinimization(True)
    return algorithm


def by_search(algorithm):
    algorithm.setVerdictBasis("search")
    return algorithm


def designed(cost, requirements, variables=RANGE, seed=0):
    design = otc.RobustDesignAlgorithm(cost, requirements, variables)
    design.setSeed(seed)
    design.run()
    return design.getResult()


def codes(result):
    return {diagnostic.code for diagnostic in result.getDiagnostics()}


def test_scarfs_order():
    profit = of("50.3 * min(q, D) + 25 * max(q - D, 0) - 35.1 * q", "Dq")
    mean = least(otc.RobustExpectationAlgorithm(profit, otc.AdmissibleSet([spread(0, 3000, 900, 122), 0])))
    result = designed(mean, [], {"q": (0, 3000)})
    assert result.getOptimalPoint()[0] == pytest.approx(925.108, rel=1e-4)
    assert result.getOptimalValue()[0] == pytest.approx(12168.38, rel=1e-6)
    assert result.getResults()[0].getExpectation() == result.getOptimalValue()[0] and result.getVerdicts() == []


def flood(width=300):
    model = of("(Q / (B * K * sqrt((m - v) / 5000)))^0.6 - h", "QKvmhB")
    return failure(model, inputs=[*(otc.MomentClass(*row) for row in ref.flood_table(2)), 3, width])


def test_the_floods_dike():
    result = designed(HEIGHT, [(by_search(flood()), 0.05)], {"h": (0, 15)})
    [checked], height = result.getResults(), result.getOptimalPoint()[0]
    assert 5.72994 <= height <= 5.72994 * 1.001 and result.getVerdicts() == ["met"]
    assert ref.probability(ref.flood, checked.getExtremalDistribution(), ">", height) == pytest.approx(0.05, rel=3e-3)
    assert "met by search" in str(result) and not result.getWarnings()
    worst, limit, chosen = (np.array(drawable.getData()) for drawable in result.draw().getDrawables())
    assert (np.diff(worst[:, 1]) <= 1e-6).all() and set(limit[:, 1]) == {0.05} and chosen[0, 0] == height


def test_two_variables_take_at_most_twenty_searches():
    result = designed(of("h + B / 100", "hB"), [(flood(), 0.05)], {"h": (0, 15), "B": (100, 600)})
    widths = np.arange(100, 600, 0.1)
    assert result.getOptimalValue()[0] == pytest.approx((5.72994 * (300 / widths) ** 0.6 + widths / 100).min(), 1e-3)
    assert result.getCallsNumber() <= 20 * ref.solved(flood()).getCallsNumber()
    assert result.draw().getDrawables() and pickle.loads(pickle.dumps(result)).getVerdicts() == ["undecided"]


def test_dakotas_cantilever():
    laws = [ot.Normal(4e4, 2e3), ot.Normal(2.9e7, 1.45e6), ot.Normal(500, 100), ot.Normal(1000, 100), 2.5, 2.5]
    stress = of("600 * Y / (w * t^2) + 600 * X / (w^2 * t) - R", "REXYwt")
    deflection = of("4e6 / (E * w * t) * sqrt((Y / t^2)^2 + (X / w^2)^2)", "REXYwt")
    limit = ot.Normal().computeCDF(-3)
    requirements = [
        (by_search(failure(*event, laws)), limit) for event in [(stress, ">", 0), (deflection, ">", 2.2535)]
    ]
    result = designed(of("w * t", "wt"), requirements, {4: (1, 4), 5: (1, 4)})
    assert result.getOptimalValue()[0] == pytest.approx(9.52, rel=2e-3) and result.getVerdicts() == ["met", "met"]
    # The stress is linear in normal inputs, so its reliability index has a closed form.
    w, t = result.getOptimalPoint()
    slopes = np.array([600 / (w**2 * t), 600 / (w * t**2)])
    assert 3 <= (4e4 - slopes @ [500, 1000]) / math.hypot(2e3, *(100 * slopes)) <= 3.01


@settings(max_examples=10)
@given(st.floats(0.02, 0.6), st.floats(1e-3, 1e3), st.sampled_from(["<", "<=", ">", ">="]), st.booleans())
def test_a_probability_gives_cantellis_design_on_the_safe_side(mass, unit, symbol, is_reliability):
    sign = 1 if (">" in symbol) != is_reliability else -1
    algorithm = failure(f"{sign} * (x - h)", symbol, 0, [spread(-10 * unit, 10 * unit, 0, unit), -1e9])
    algorithm.setMinimization(is_reliability)
    result = designed(HEIGHT, [(algorithm, 1 - mass if is_reliability else mass)], {1: (0, 9 * unit)})
    assert 1 <= result.getOptimalPoint()[0] / unit / math.sqrt(1 / mass - 1) <= 1.002
    assert result.getVerdicts() == ["met"]


@pytest.mark.parametrize(
    ("make", "limit", "height"),
    [
        (lambda inputs: otc.RobustQuantileAlgorithm(of("x - h"), inputs, 0.9), 1, 2),
        (lambda inputs: least(otc.RobustQuantileAlgorithm(of("h + x"), inputs, 0.1)), 1, 4),
        (lambda inputs: otc.RobustSuperquantileAlgorithm(of("x - h"), inputs, 0.9), 0, 3),
        (lambda inputs: otc.RobustExpectationAlgorithm(of("max(x - h, 0)"), inputs), 0.125, 1.875),
        (lambda inputs: otc.RobustVarianceAlgorithm(of("x / (1 + h)"), inputs), 0.04, 4),
        (
            lambda inputs: otc.RobustSystemAlgorithm([(of("x / h"), ">", 1), (of("1e6 * x / h"), "<", -1e6)], inputs),
            0.25,
            2,
        ),
    ],
)
def test_each_kind_of_requirement(make, limit, height):
    result = designed(HEIGHT, [(by_search(make(otc.AdmissibleSet([X, 0]))), limit)], {"h": (0.5, 8)})
    assert height <= result.getOptimalPoint()[0] <= height * 1.005 and result.getVerdicts() == ["met"]


@pytest.mark.parametrize(
    ("algorithm", "upper", "height"),
    [
        (failure("max(x - h, 0)"), 8, 3),
        (failure("if(x > h, 1, 0)", ">", 0.5), 8, 3),
        (failure(), 1e5, 3),
        (failure("x / 10 + sin(h) + 0.5", inputs=[X, 11]), 14, math.pi + math.asin(0.8)),
    ],
    ids=["a clipped output", "an output that jumps", "a far too wide range", "islands that pass"],
)
def test_awkward_models(algorithm, upper, height):
    result = designed(HEIGHT, [(algorithm, 0.1)], {"h": (0, upper)})
    assert height <= result.getOptimalPoint()[0] <= height * 1.001 and not result.getWarnings()


def test_a_probability_as_the_cost():
    result = designed(failure("abs(x - h + 1)", ">", 3), [], {"h": (-4, 8)})
    assert [*result.getOptimalPoint(), *result.getOptimalValue()] == pytest.approx([1, 1 / 9], rel=1e-3)


def test_a_worst_case_as_the_cost_under_a_requirement():
    loss = otc.RobustExpectationAlgorithm(of("(x - h)^2"), otc.AdmissibleSet([X, 0]))
    result = designed(loss, [(failure(), 0.2)])
    assert [*result.getOptimalPoint(), *result.getOptimalValue()] == pytest.approx([2, 5], rel=2e-3)
    assert [type(own) for own in result.getResults()] == [otc.RobustProbabilityResult, otc.RobustExpectationResult]


def test_if_no_design_passes_the_nearest_is_given():
    result = designed(HEIGHT, [(failure("x + abs(h - 4) - 2"), 0.1)])
    assert result.getOptimalPoint()[0] == pytest.approx(4, rel=1e-4) and result.getVerdicts() == ["violated"]
    assert codes(result) == {"no-design-passes"} and "Nearest design" in str(result)


def test_a_stopped_run_still_checks_its_design():
    design = otc.RobustDesignAlgorithm(HEIGHT, [(failure(), 0.1)], RANGE)
    design.setStopCallback(lambda: True)
    design.run()
    result = design.getResult()
    assert result.getStopReason() == "stop callback" and "design-stopped" in codes(result)
    assert result.getResults()[0].getProbability() == pytest.approx(1 / (1 + result.getOptimalPoint()[0] ** 2))


def surrogate(size, code):
    x = np.random.default_rng(0).uniform([-10, 0], [10, 8], (size, 2))
    return otc.KrigingSurrogate(x, code(x))


def test_a_surrogates_error_keeps_the_design_safe_and_added_runs_make_it_cheaper():
    code = of("x + sin(x) / 2 - h - h^2 / 10")
    # The code rises with x, so the worst quantile is its value at 3.
    height = max(np.roots([0.1, 1, -3 - math.sin(3) / 2]))
    design = otc.RobustDesignAlgorithm(HEIGHT, [(by_search(failure(surrogate(25, code))), 0.1)], {1: (0, 8)})
    design.run()
    enrichment = otc.SurrogateEnrichment(design, code, 24)
    enrichment.setBatchSize(8)
    enrichment.run()
    before, after = (own.getResult().getOptimalPoint()[0] for own in (design, enrichment))
    assert height <= after <= min(before, 1.02 * height) and enrichment.getResult().getVerdicts() == ["met"]
    assert np.ptp(np.array(enrichment.getInputSample())[:, 1]) > 2
    assert otc.EnrichmentExperiment(design, 3).generate().getSize() == 3


def with_output_moment():
    algorithm = failure()
    algorithm.addOutputMoment(1, 0)
    return algorithm


@pytest.mark.parametrize(
    ("cost", "requirements", "variables", "words"),
    [
        (HEIGHT, [(failure(), 0.1)], {"x": (0, 1)}, "x must be a plain number"),
        (HEIGHT, [(failure(), 0.1)], {"w": (0, 1)}, "'w' is no input"),
        (HEIGHT, [(failure(), 0.1)], {"h": (0, 1), 1: (0, 1)}, "given twice"),
        (HEIGHT, [(failure(), 0.1)], {"h": (1, 1)}, "with room in it"),
        (HEIGHT, [(failure(), 0.1)], {"h": (0, math.inf)}, "finite"),
        (HEIGHT, [(failure(), 0.1)], [(0, 1)], "must be a dict"),
        (HEIGHT, [(failure(), 0.1)], dict.fromkeys(range(11), (0, 1)), "past the limit of 10"),
        (HEIGHT, [(failure(), 0.1)] * 21, RANGE, "past the limit of 20"),
        (HEIGHT, [(failure(), 5)], RANGE, "strictly between 0 and 1"),
        (HEIGHT, [failure()], RANGE, "must be a pair"),
        (HEIGHT, [], RANGE, "needs a requirement"),
        (HEIGHT, [(with_output_moment(), 0.1)], RANGE, "constraints on the output"),
        (HEIGHT, [(otc.CDFEnvelopeAlgorithm(of("x"), otc.AdmissibleSet([X, 0])), 1)], RANGE, "not CDFEnvelope"),
        (otc.RobustSobolAlgorithm(of("x"), otc.AdmissibleSet([X, 0]), 0), [], RANGE, "not RobustSobol"),
        (of("h"), [(failure(), 0.1)], RANGE, "design variables alone"),
        (abs, [(failure(), 0.1)], RANGE, "must be an OpenTURNS function"),
        (of("h + B", "Bh"), [(flood(), 0.1)], {"h": (0, 1), "B": (1, 2)}, "another order"),
        (HEIGHT, [(flood(), 0.1), (failure(of("h", "QKvmBh"), inputs=[1] * 6), 0.1)], {4: (0, 1)}, "by name"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(cost, requirements, variables, words):
    with pytest.raises(ValueError, match=words):
        otc.RobustDesignAlgorithm(cost, requirements, variables)


def test_a_requirement_is_taken_as_it_is_at_the_run():
    requirement = failure()
    design = otc.RobustDesignAlgorithm(HEIGHT, [(requirement, 0.1)], RANGE)
    requirement.setThreshold(1)
    design.run()
    assert design.getResult().getOptimalPoint()[0] == pytest.approx(2, rel=2e-3) and requirement._result is None
