"""Systems of criteria, against Cantelli's inequality and published probabilities."""

import pickle

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import qmc

import otcanonical as otc
from tests import reference as ref

NAMES = ["a", "b", "c"]
STANDARD = [(-30, 30, [0, 1])] * 3
#: Each input passes 2, 3 and 2.5 deviations, in units that are far apart. Cantelli's bounds follow.
CRITERIA = [
    (ot.SymbolicFunction(NAMES, ["1200 + 50 * a"]), ">=", 1300.0),
    (ot.SymbolicFunction(NAMES, ["1e-9 * b"]), "<=", -3e-9),
    (ot.SymbolicFunction(NAMES, ["1e7 * c"]), ">=", 2.5e7),
]
A, B, C = 1 / 5, 1 / 10, 1 / 7.25
INDEPENDENT = {1: 1 - (1 - A) * (1 - B) * (1 - C), 2: A * B + A * C + B * C - 2 * A * B * C, 3: A * B * C}
DEPENDENT = {1: A + B + C, 2: (A + B + C) / 2, 3: B}


def share_failing(criteria, needed, distribution):
    """Recomputed from the returned distribution."""
    points, weights = distribution.getSupport(), np.array(distribution.getProbabilities())
    compare = {">=": np.greater_equal, "<=": np.less_equal}
    holding = sum(compare[symbol](np.ravel(model(points)), threshold) for model, symbol, threshold in criteria)
    return weights[holding >= needed].sum()


@pytest.mark.parametrize("needed", [1, 2, 3])
@pytest.mark.parametrize(("inputs", "expected"), [(ref.admissible, INDEPENDENT), (ref.grouped, DEPENDENT)])
def test_k_of_n_criteria_reach_cantellis_bounds_whatever_their_units(inputs, expected, needed):
    result = ref.solved(otc.RobustSystemAlgorithm(CRITERIA, inputs(STANDARD), needed))
    assert result.getProbability() == pytest.approx(expected[needed], rel=1e-5) and not result.getWarnings()
    assert share_failing(CRITERIA, needed, result.getExtremalDistribution()) == pytest.approx(result.getProbability())


def test_two_criteria_on_one_output_reach_chebyshevs_bound():
    model = ot.SymbolicFunction("x", "x")
    algorithm = otc.RobustSystemAlgorithm([(model, ">=", 2), (model, "<=", -2)], ref.admissible(STANDARD[:1]))
    assert ref.solved(algorithm).getProbability() == pytest.approx(1 / 4, rel=1e-6)


def test_the_shares_say_how_often_each_criterion_holds_in_a_failure():
    result = pickle.loads(pickle.dumps(ref.solved(otc.RobustSystemAlgorithm(CRITERIA, ref.admissible(STANDARD)))))
    assert list(result.getShares()) == pytest.approx(np.array([A, B, C]) / INDEPENDENT[1], rel=1e-5)
    assert "Shares of the failures" in repr(result)


@pytest.mark.parametrize(("symbols", "expected"), [((">", ">"), 0), ((">", ">="), 0.5), ((">=", ">"), 0.25)])
def test_a_strict_criterion_does_not_hold_on_its_threshold(symbols, expected):
    inputs = ref.admissible([(0, 4, [1]), (0, 2, [1])])
    models = [ot.SymbolicFunction(["a", "b"], [name]) for name in "ab"]
    algorithm = otc.RobustSystemAlgorithm(list(zip(models, symbols, (4, 2), strict=True)), inputs)
    assert ref.solved(algorithm).getProbability() == pytest.approx(expected)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1, 1).filter(lambda w: abs(w) > 0.05), min_size=4, max_size=4), st.floats(0.5, 2))
def test_a_system_lies_between_the_bounds_that_its_criteria_give(weights, threshold):
    inputs = ref.admissible([(-4, 4, [0, 1])] * 2)
    models = [otc.VectorizedFunction(2, lambda x, own=own: x @ own) for own in np.reshape(weights, (2, 2))]
    criteria = [(model, ">=", threshold) for model in models]
    alone = [ref.solved(otc.RobustProbabilityAlgorithm(model, inputs, *rest)) for model, *rest in criteria]
    either, both = (ref.solved(otc.RobustSystemAlgorithm(criteria, inputs, k)).getProbability() for k in (1, 2))
    least, most = sorted(result.getProbability() for result in alone)
    assert both <= least * 1.001 and most * 0.999 <= either <= (least + most) * 1.001


@pytest.mark.parametrize(
    ("formulas", "thresholds", "published"),
    [
        (["a + b + c", "c"], [3 * 3**0.5, 3], 0.00257),
        (["b - exp(-0.1 * a^2) - (0.2 * a)^4", "a * b"], [2, 4.5], 0.003479),
    ],
    ids=["RP33", "RP35"],
)
def test_known_laws_give_the_published_probability(formulas, thresholds, published):
    criteria = [(ot.SymbolicFunction(NAMES, [text]), ">", at) for text, at in zip(formulas, thresholds, strict=True)]
    result = ref.solved(otc.RobustSystemAlgorithm(criteria, otc.AdmissibleSet([ot.Normal()] * 3)))
    interval = result.getConfidenceInterval(0.999)
    assert interval.contains([published]) and interval.getVolume() < 0.05 * published


def events():
    source = ot.RandomVector(ot.Normal(3))
    operators = {">=": ot.GreaterOrEqual(), "<=": ot.LessOrEqual()}
    return [
        ot.ThresholdEvent(ot.CompositeRandomVector(model, source), operators[symbol], threshold)
        for model, symbol, threshold in CRITERIA
    ]


@pytest.mark.parametrize(
    ("combine", "expected"),
    [
        (ot.UnionEvent, INDEPENDENT[1]),
        (ot.IntersectionEvent, INDEPENDENT[3]),
        (lambda each: ot.UnionEvent([ot.IntersectionEvent(each[:2]), each[2]]), 1 - (1 - A * B) * (1 - C)),
        (lambda each: ot.RandomVector(ot.IntersectionEvent([each[0], ot.UnionEvent(each[1:])])), A * (B + C - B * C)),
    ],
    ids=["union", "intersection", "nested", "wrapped"],
)
def test_openturns_events_become_systems(combine, expected):
    algorithm = otc.RobustProbabilityAlgorithm.FromEvent(combine(events()), 2, ot.Interval([-30] * 3, [30] * 3))
    assert ref.solved(algorithm).getProbability() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("needed", [1, 2, 3])
def test_a_bound_from_the_formulas_brackets_the_system(needed):
    bound = otc.GuaranteedBoundAlgorithm(otc.RobustSystemAlgorithm(CRITERIA, ref.admissible(STANDARD), needed))
    bound.setLimit(1.1 * INDEPENDENT[needed])
    bound.run()
    assert bound.getResult().getVerdict() == "met"
    assert bound.getResult().getInterval().getUpperBound()[0] >= INDEPENDENT[needed]


INPUTS = ref.admissible([(0, 4, [1, 1.3]), (0, 4, [1, 1.3])])
CODE = ot.SymbolicFunction(["a", "b"], ["1000 + 50 * exp(0.5 * a) + 10 * b", "0.01 * (b^2 + sin(a))"])
THRESHOLDS = 1200.0, 0.07


def system_of(models):
    return otc.RobustSystemAlgorithm([(model, ">", at) for model, at in zip(models, THRESHOLDS, strict=True)], INPUTS)


def surrogates(width, size):
    x = width * qmc.LatinHypercube(2, seed=0).random(size)
    return [otc.KrigingSurrogate(x, CODE(x)[:, k]) for k in range(2)]


@pytest.fixture(scope="module")
def truth():
    return ref.solved(system_of([CODE.getMarginal(k) for k in range(2)])).getProbability()


def test_each_surrogates_error_widens_the_systems_interval(truth):
    fine, coarse = surrogates(4, 80), surrogates(4, 14)
    systems = fine, [coarse[0], fine[1]], [fine[0], coarse[1]], [CODE.getMarginal(0), coarse[1]]
    tight, *loose = (ref.solved(system_of(models)).getSurrogateInterval() for models in systems)
    assert tight.contains([truth]) and tight.getVolume() < 0.05 * truth
    assert all(interval.contains([truth]) and interval.getVolume() > 2 * tight.getVolume() for interval in loose)


def test_a_doubt_names_the_surrogate_that_it_is_about():
    with pytest.warns(UserWarning, match="^For y1: The bounds reach beyond"):
        result = ref.solved(system_of([surrogates(4, 80)[0], surrogates(1.5, 12)[1]]))
    assert {doubt.outputs for doubt in result.getDiagnostics()} == {("y1",)}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_one_run_of_the_code_enriches_every_surrogate(truth):
    enrichment = otc.SurrogateEnrichment(system_of(surrogates(1.5, 12)), CODE, 30)
    enrichment.run()
    assert enrichment.getResult().getProbability() == pytest.approx(truth, rel=0.01)
    assert [enrichment.getSurrogate(k).getInputSample().getSize() for k in range(2)] == [42, 42]
    assert np.array(enrichment.getOutputSample()) == pytest.approx(np.array(CODE(enrichment.getInputSample())))


@pytest.mark.parametrize("is_beside_a_surrogate", [True, False])
@pytest.mark.parametrize(
    "hide",
    [
        lambda surrogate: ot.ComposedFunction(ot.SymbolicFunction("y", "y"), ot.Function(surrogate)),
        lambda surrogate: surrogate.getGaussianProcessResult().getMetaModel(),
    ],
    ids=["composed", "OpenTURNS' metamodel"],
)
def test_a_surrogate_that_is_hidden_in_a_criterion_decides_nothing(hide, is_beside_a_surrogate):
    first, second = surrogates(4, 20)
    with pytest.warns(UserWarning, match="whose error this result ignores"):
        result = ref.solved(system_of([first if is_beside_a_surrogate else CODE.getMarginal(0), hide(second)]))
    assert result.getVerdict(1e-3) == "undecided"


@pytest.mark.parametrize(
    ("criteria", "needed", "words"),
    [
        ([], 1, "list of 1 to 20"),
        (CRITERIA * 7, 1, "list of 1 to 20"),
        (CRITERIA, 4, "needed"),
        ([CRITERIA[0][:2]], 1, "criterion 1 must be"),
        ([CRITERIA[0], (ot.SymbolicFunction("x", "x"), ">", 1)], 1, "criterion 2"),
        ([CRITERIA[0], (ot.SymbolicFunction(NAMES[::-1], ["a"]), ">", 1)], 1, "criterion 2.*order"),
        ([(CRITERIA[0][0], "=>", 1)], 1, "criterion 1.*operator"),
        ([(CRITERIA[0][0], ">", np.nan)], 1, "criterion 1: the threshold"),
    ],
)
def test_bad_criteria_are_refused_by_their_number(criteria, needed, words):
    with pytest.raises(ValueError, match=words):
        otc.RobustSystemAlgorithm(criteria, ref.admissible(STANDARD), needed)
