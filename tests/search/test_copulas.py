"""Known laws under an unknown copula, against published values, closed forms and linear programmes."""

import itertools
import pickle

import numpy as np
import openturns as ot
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

import otcanonical as otc
from tests import reference as ref
from tests.studies import SERIAL, run, write_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NORMAL, UNIFORM = ot.Normal(), ot.Uniform(0, 1)
CENTRED = otc.MomentClass.FromMeanAndStandardDeviation(-50, 50, 0, 1)
tail, upper_quantile = scipy.stats.norm.sf, scipy.stats.norm.isf
Probability, Quantile = otc.RobustProbabilityAlgorithm, otc.RobustQuantileAlgorithm


def pareto(exponent):
    """P(X > x) = (1 + x)^−exponent."""
    return ot.Pareto(1, exponent, -1)


def of(formula, size):
    return ot.SymbolicFunction([f"x{i}" for i in range(size)], [formula])


def joined(sign, size):
    return sign.join(f"x{i}" for i in range(size))


def posed(kind, formula, laws, *arguments, groups=None):
    inputs = otc.AdmissibleSet(laws)
    for group in groups or [range(len(laws))]:
        inputs.addDependence(group)
    return kind(of(formula, len(laws)) if isinstance(formula, str) else formula, inputs, *arguments)


def value(result):
    return result._outcomes[0].value


def proved(algorithm):
    bound = otc.GuaranteedBoundAlgorithm(algorithm)
    bound.run()
    interval = bound.getResult().getInterval()
    return interval.getLowerBound()[0], interval.getUpperBound()[0]


def codes(result):
    return {diagnostic.code for diagnostic in result.getDiagnostics()}


@pytest.mark.parametrize(("size", "worst"), [(8, 465.29), (56, 3454)])
def test_sums_of_pareto_laws(size, worst):
    """McNeil, Frey and Embrechts, Example 8.31."""
    low, high = proved(posed(Quantile, joined("+", size), [pareto(2)] * size, 0.999))
    assert 0.995 * worst < low < worst < high < 1.005 * worst


@pytest.mark.parametrize(("threshold", "worst"), [(100, 0.2162), (300, 0.1598), (500, 0.1380)])
def test_products_of_pareto_laws(threshold, worst):
    """Puccetti and Rüschendorf (2012)."""
    low, high = proved(posed(Probability, joined("*", 5), list(map(pareto, [1.5, 1.8, 2, 2.2, 2.5])), ">", threshold))
    assert 0.995 * worst < low < high < 1.005 * worst


@pytest.mark.parametrize(
    ("algorithm", "minimise", "expected"),
    [
        (posed(Probability, "x0 - x1", [NORMAL] * 2, ">", 10), False, 2 * tail(5)),
        (posed(Probability, "x0 + x1", [NORMAL] * 2, "<=", -4), False, 2 * tail(2)),
        (posed(Probability, "x0 + x1", [NORMAL, ot.Normal(3, 1)], ">", 1), True, 1 - 2 * tail(1)),
        (posed(Probability, "x0 + x1", [UNIFORM] * 2, ">", 0.9), False, 1),
        (posed(Probability, "max(x0, x1, x2)", [UNIFORM] * 3, ">", 0.9), False, 0.3),
        (posed(Quantile, "x0 + x1", [NORMAL] * 2, 0.05), True, -2 * upper_quantile(0.025)),
        (posed(Quantile, "x0 + x1", [UNIFORM] * 2, 0.95), True, 0.95),
        (posed(Quantile, "x0 * x1", [NORMAL] * 2, 0.9), False, upper_quantile(0.025) ** 2),
        (
            posed(Quantile, "x0 + x1 + x2", [NORMAL, 3, NORMAL], 0.9, groups=[[0, 2]]),
            False,
            3 + 2 * upper_quantile(0.05),
        ),
        (posed(otc.RobustExpectationAlgorithm, "x0 * x1", [UNIFORM] * 2), True, 1 / 6),
        (posed(otc.RobustVarianceAlgorithm, "x0 - x1 + x2", [NORMAL] * 3), False, 9),
        (posed(otc.RobustVarianceAlgorithm, "x0 + x1 + 3 * x2", [NORMAL] * 3), True, 1),
        (posed(otc.RobustSuperquantileAlgorithm, "x0 - x1", [NORMAL] * 2, 0.99), False, 2 * 2.66521),
    ],
)
def test_closed_forms(algorithm, minimise, expected):
    assert value(ref.solved(algorithm, minimise)) == pytest.approx(expected, rel=5e-3)


def worst_beside_a_mean_and_a_deviation(alpha, law=scipy.stats.norm):
    """The class makes up what the known input lacks in its tail, and is constant elsewhere."""
    x = law.isf((1 - alpha) * (np.arange(100_000) + 0.5) / 100_000)

    def variance(level):
        lack = np.maximum(level - x, 0)
        return (1 - alpha) * np.mean(lack**2) + ((1 - alpha) * lack.mean()) ** 2 / alpha

    return scipy.optimize.brentq(lambda level: variance(level) - 1, 0, 400)


def test_a_margin_covers_what_bins_lose_beside_a_narrow_class():
    threshold = worst_beside_a_mean_and_a_deviation(0.99, scipy.stats.lognorm(1, scale=np.exp(2)))
    algorithm = posed(Probability, "x0 + x1", [CENTRED, ot.LogNormal(2, 1)], "<", threshold)
    algorithm.setVerdictBasis("search")
    result = ref.solved(algorithm, True)
    assert 0.0096 < 1 - result.getProbability() < 0.01003
    assert result.getVerdict(0.99001) != "met" and result.getVerdict(0.9892) == "met"


@pytest.mark.parametrize(
    ("law", "formula", "threshold", "minimise", "exact"),
    [
        (NORMAL, "x0 + x1", 14, False, tail(4)),
        (NORMAL, "x1 - x0", 15.5, False, tail(5.5)),
        (ot.LogNormal(1, 1), "x0 + x1", 9, True, tail(np.log(9) - 1)),
    ],
)
def test_a_class_may_meet_any_tail_of_a_known_law_at_its_bound(law, formula, threshold, minimise, exact):
    algorithm = posed(Probability, formula, [law, otc.MomentClass(0, 10, [3])], ">=", threshold)
    assert value(ref.solved(algorithm, minimise)) == pytest.approx(exact, rel=0.02)


def test_a_large_loss_to_bins_is_warned_of():
    result = ref.solved(posed(Probability, "x0 + x1", [CENTRED, ot.Normal(0, 10)], "<", 20))
    [coarse] = [diagnostic for diagnostic in result.getDiagnostics() if diagnostic.code == "copula-coarse"]
    exact = scipy.optimize.brentq(
        lambda p: worst_beside_a_mean_and_a_deviation(1 - p, scipy.stats.norm(40, 10)) - 20, 0.98, 0.999
    )
    assert result.getProbability() < exact < result.getProbability() + coarse.figures["size"]


def test_beside_a_moment_class_and_with_exactly_its_marginals():
    result = ref.solved(posed(Quantile, "x0 + x1", [CENTRED, NORMAL], 0.95))
    assert 0.988 < result.getQuantile() / worst_beside_a_mean_and_a_deviation(0.95) <= 1 and not result.getWarnings()
    distribution = result.getExtremalDistribution()
    ref.assert_in_class(distribution.getMarginal(0), -50, 50, [0, 1])
    ot.RandomGenerator.SetSeed(0)
    sample = np.array(distribution.getSample(400_000))
    assert np.mean(sample.sum(axis=1) > 0.999 * result.getQuantile()) == pytest.approx(0.0505, abs=1.2e-3)
    assert scipy.stats.kstest(sample[:, 1], "norm").pvalue > 0.01 and sample[:, 0].std() == pytest.approx(1, abs=0.01)


def test_the_distribution_has_exactly_the_known_marginals():
    laws = [pareto(2), otc.MomentClass(0, 1, []), ot.Gumbel(1, 2), ot.Uniform(1, 3)]
    result = pickle.loads(
        pickle.dumps(ref.solved(posed(Probability, "x0 * x3 - x2 + x1", laws, ">", 12, groups=[[3, 0, 2]])))
    )
    distribution, levels = result.getExtremalDistribution(), [1e-6, 0.01, 0.3, 0.9, 0.97, 1 - 1e-6]
    ot.RandomGenerator.SetSeed(0)
    sample = np.array(distribution.getSample(200_000))
    for i, level in itertools.product([0, 2, 3], levels):
        point = np.full(4, 1e15)
        point[i] = laws[i].computeQuantile(level)[0]
        assert distribution.getMarginal(i).computeCDF(point[i]) == pytest.approx(level, rel=1e-9)
        assert distribution.computeCDF(point) == pytest.approx(level, abs=1e-9)
    assert np.mean(np.array(of("x0 * x3 - x2 + x1", 4)(sample)) > 12) == pytest.approx(
        result.getProbability(), rel=0.02
    )
    point = [3, 2, 2.5, 2.5]
    assert distribution.computeCDF(point) == pytest.approx((sample <= point).all(axis=1).mean(), abs=4e-3)


@pytest.mark.parametrize("others", [[], [otc.MomentClass(0, 1e-3, [5e-4])]])
def test_counts_keep_their_tails_in_the_distribution(others):
    laws = [ot.Poisson(10), ot.Poisson(10), *others]
    result = ref.solved(posed(Probability, joined("+", len(laws)), laws, ">=", 34, groups=[[0, 1]]))
    distribution = result.getExtremalDistribution()
    points, masses = np.array(distribution.getSupport()), np.array(distribution.getProbabilities())
    assert masses[points.sum(axis=1) >= 34].sum() == pytest.approx(result.getProbability(), rel=0.01)
    for counts in points.T[:2]:
        assert np.bincount(counts.astype(int), masses)[:30] == pytest.approx(scipy.stats.poisson(10).pmf(range(30)))
    assert result.getProbability() > 0.04


def test_two_known_laws_beside_a_moment_class():
    quantile = ref.solved(posed(Quantile, "x0 + x1 + x2", [NORMAL, NORMAL, CENTRED], 0.95)).getQuantile()
    # The first is attained with a constant for the class. No quantile passes the sum of the superquantiles.
    assert 2 * upper_quantile(0.025) + 19**0.5 < quantile < 2 * 2.06271 + 19**0.5
    result = ref.solved(posed(Probability, "x0 + x1 + x2", [NORMAL, NORMAL, CENTRED], ">", quantile))
    assert result.getProbability() == pytest.approx(0.05, rel=0.03)


@pytest.mark.parametrize(("other", "more"), [(ot.Normal(0, 0.01), 0), (otc.MomentClass(0, 1, []), 1)])
def test_beside_an_independent_input(other, more):
    result = ref.solved(posed(Quantile, "x0 + x1 + x2", [NORMAL, NORMAL, other], 0.95, groups=[[0, 1]]))
    assert result.getQuantile() == pytest.approx(2 * upper_quantile(0.025) + more, rel=0.01)


def test_two_groups_stay_independent_of_each_other():
    mean = posed(otc.RobustExpectationAlgorithm, "x0 * x1 - x2 * x3 + x0 * x2", [NORMAL] * 4, groups=[[0, 1], [2, 3]])
    assert ref.solved(mean).getExpectation() == pytest.approx(2, rel=0.01)


def on_equal_cells(formula):
    levels = (np.arange(1000) + 0.5) / 1000
    return np.reshape(of(formula, 2)(np.array(list(itertools.product(levels, levels)))), (1000, 1000))


def best_assignment(payoffs):
    """With two inputs, the worst copula on equal cells is a matching of them."""
    return payoffs[scipy.optimize.linear_sum_assignment(payoffs, maximize=True)].mean()


WAVY = ["sin(5 * x0) * x1 + x0", "(x0 - 0.4)^2 - abs(x1 - x0)", "cos(7 * x0 * x1)"]


@pytest.mark.parametrize("formula", WAVY)
def test_any_models_mean_against_an_assignment(formula):
    table = on_equal_cells(formula)
    found = value(ref.solved(posed(otc.RobustExpectationAlgorithm, formula, [UNIFORM] * 2)))
    assert -0.01 * table.std() < found - best_assignment(table) < 3e-3


@pytest.mark.parametrize("formula", WAVY[:2])
def test_any_models_probability_against_an_assignment(formula):
    table = on_equal_cells(formula)
    threshold = np.quantile(table, 0.97)
    found = value(ref.solved(posed(Probability, formula, [UNIFORM] * 2, ">", threshold)))
    assert -0.02 < found - best_assignment(table > threshold) < 3e-3


def test_an_event_on_two_thin_ridges_is_attained_and_warned_of():
    """The search finds only the ridge along the axes, which holds about half of the optimum."""
    result = ref.solved(posed(Probability, WAVY[2], [UNIFORM] * 2, ">", 0.9995))
    on_the_axes = 2 * (np.arccos(0.9995) / 7) ** 0.5
    assert 0.9 * on_the_axes < value(result) < best_assignment(on_equal_cells(WAVY[2]) > 0.9995)
    assert "copula-rough" in codes(result)


LAWS = [ot.Uniform(0.5, 2), ot.Beta(2, 5, 0.5, 3), ot.Triangular(0.2, 1, 4), ot.TruncatedNormal(1, 1, 0.1, 3)]
FORMULAS = ["x0 + x1 + x2", "x0 * x1 / x2", "max(x0, x1) - x2^2", "sin(2 * x0) * x1 + (x2 - 1)^2", "x0 * (x1 - 1) + x2"]


@settings(max_examples=12)
@given(st.lists(st.sampled_from(LAWS), min_size=3, max_size=3), st.sampled_from(FORMULAS), st.floats(0.6, 0.99))
def test_it_lies_between_known_copulas_and_the_moments_alone(laws, formula, alpha):
    model, found = of(formula, 3), ref.solved(posed(Quantile, formula, laws, alpha)).getQuantile()
    levels = scipy.stats.qmc.Sobol(3, seed=0).random(2**15)
    for copula in (levels, np.tile(levels[:, :1], 3)):
        sample = np.hstack([law.computeQuantile(own) for law, own in zip(laws, copula.T.copy(), strict=True)])
        assert found >= np.quantile(model(sample), alpha - 2e-3 * (1 - alpha))
    classes = [otc.MomentClass.FromDistribution(law, 2) for law in laws]
    assert found <= ref.solved(posed(Quantile, formula, classes, alpha)).getQuantile()


@settings(max_examples=10)
@given(
    st.lists(st.sampled_from([*LAWS, pareto(3), ot.LogNormal(), ot.Poisson(2)]), min_size=2, max_size=2),
    st.sampled_from(["x0 + x1", "2 * x0 - sin(x1)", "x0 * x1", "(1 + x0)^2 / (1 + x1)", "(x0 - 1) * (x1 - 2)"]),
    st.sampled_from("<>"),
    st.floats(0.02, 0.3),
)
def test_the_bound_holds_what_an_assignment_attains(laws, formula, symbol, share):
    levels = (np.arange(400) + 0.5) / 400
    points = np.array(list(itertools.product(*(np.ravel(law.computeQuantile(levels)) for law in laws))))
    table = np.reshape(of(formula, 2)(points), (400, 400))
    threshold = np.quantile(table, share if symbol == "<" else 1 - share)
    fails = ref.COMPARE[symbol](table, threshold)
    best = fails[scipy.optimize.linear_sum_assignment(fails, maximize=True)].mean()
    algorithm = posed(Probability, formula, laws, symbol, threshold)
    bound = otc.GuaranteedBoundAlgorithm(algorithm)
    bound.setMaximumTimeDuration(3)
    bound.run()
    assert bound.getResult().getInterval().getUpperBound()[0] >= best - 0.01


def test_a_limit_is_met_by_search_only_where_that_is_thorough():
    verdicts = {}
    for formula in ("x0 + x1 + x2", "max(x0 + x1, x2 + 2)"):
        algorithm = posed(Probability, formula, [NORMAL] * 3, ">", 4)
        algorithm.setVerdictBasis("search")
        result = ref.solved(algorithm)
        verdicts[formula] = [result.getVerdict(share * result.getProbability()) for share in (0.99, 1.01, 1.05)]
    assert list(verdicts.values()) == [["violated", "undecided", "met"], ["violated", "undecided", "undecided"]]
    assert "copula-rough" in codes(result)


@pytest.mark.parametrize(
    ("algorithm", "attainable"),
    [
        (posed(Probability, "abs(x0 - x1)", [UNIFORM, otc.MomentClass(0, 1, [0.5])], "<", 0.01), 1),
        (
            posed(
                Probability,
                "x0 + x1 + x2 + x3 + x4 + 100 * max(0, min(x0, -x1, x2, -x3, x4) - 1.3)",
                [NORMAL] * 5,
                ">",
                12,
            ),
            0.08,
        ),
        (posed(Probability, "x0 + x1 + if(abs(x0 - 0.315) < 0.01, 0.7, 0)", [UNIFORM] * 2, ">", 1.9), 0.1199),
    ],
    ids=["a ridge that one known input can follow", "a corner that no probe meets", "a bump in one term"],
)
def test_no_limit_is_met_by_a_search_that_a_copula_can_beat(algorithm, attainable):
    algorithm.setVerdictBasis("search")
    result = ref.solved(algorithm)
    assert result.getVerdict(0.9 * attainable) != "met" and "copula-rough" in codes(result)


LOGNORMAL = ot.LogNormal()


@pytest.mark.parametrize(
    ("algorithm", "minimise", "exact"),
    [
        (posed(Probability, "x0 + x1", [NORMAL] * 2, "<=", -4), False, 2 * tail(2)),
        (posed(Probability, "x0 - x1", [NORMAL] * 2, "<", 4), True, 1 - 2 * tail(2)),
        (posed(Quantile, "x0 + x1", [NORMAL] * 2, 0.05), True, -2 * upper_quantile(0.025)),
        (
            posed(Probability, "x0 * x1 - x2", [LOGNORMAL, LOGNORMAL, np.exp(4)], ">", 0, groups=[[0, 1]]),
            False,
            2 * tail(2),
        ),
        (posed(Quantile, "100 - x0 / x1", [LOGNORMAL] * 2, 0.05), True, 100 - np.exp(2 * upper_quantile(0.025))),
        (posed(Probability, "1 - x0 * x1", [LOGNORMAL] * 2, ">", 1 - np.exp(-4)), False, 2 * tail(2)),
    ],
)
def test_the_bound_closes_on_a_closed_form(algorithm, minimise, exact):
    algorithm.setMinimization(minimise)
    bound = otc.GuaranteedBoundAlgorithm(algorithm)
    bound.setMaximumCallsNumber(4_000_000)
    bound.run()
    interval = bound.getResult().getInterval()
    assert interval.contains([exact]) and interval.getVolume() < 0.03 * abs(exact)
    assert "bound-of-wider-set" not in codes(bound.getResult())


def test_a_product_that_is_not_positive_still_has_a_bound():
    bound = otc.GuaranteedBoundAlgorithm(posed(Quantile, "-" + joined("*", 5), [ot.Uniform(1, 2)] * 5, 0.9))
    bound.setLimit(0)
    bound.run()
    assert bound.getResult().getVerdict() == "met"


def test_a_positive_product_is_proved_to_be_so():
    assert proved(posed(Probability, joined("*", 5), [ot.Uniform(1, 2)] * 5, "<", 0))[1] < 1e-9


def test_an_envelope_and_a_system():
    envelope = ref.solved(posed(otc.CDFEnvelopeAlgorithm, "x0 + x1", [UNIFORM] * 2, [0.5, 1.5]))
    assert [outcome.value for outcome in envelope._outcomes] == pytest.approx([0, 0.5, 0.5, 1], abs=5e-3)
    inputs = otc.AdmissibleSet([NORMAL] * 2)
    inputs.addDependence([0, 1])
    system = otc.RobustSystemAlgorithm([(of("x0", 2), ">", 2), (of("x1", 2), "<", -1.5)], inputs)
    assert ref.solved(system).getProbability() == pytest.approx(tail(2) + tail(1.5), rel=0.01)


def test_a_surrogates_interval_holds_the_codes_value():
    x = np.random.default_rng(0).uniform(0, 1, (20, 2))
    surrogate = otc.KrigingSurrogate(x, np.exp(2 * x[:, 0]) + np.exp(2 * x[:, 1]))
    result = ref.solved(posed(Quantile, surrogate, [UNIFORM] * 2, 0.8))
    interval = result.getSurrogateInterval()
    assert interval.contains([2 * np.exp(1.8)]) and interval.getVolume() < 1.5


def test_a_model_that_fails_far_out_and_a_small_budget():
    algorithm = posed(Quantile, "sqrt(x0 + 5.1) + x1", [NORMAL] * 2, 0.95)
    whole = ref.solved(algorithm).getQuantile()
    algorithm.setMaximumCallsNumber(50_000)
    result = ref.solved(algorithm)
    assert result.getCallsNumber() <= 50_000 and result.isStoppedEarly() and 0.9 * whole < result.getQuantile() <= whole


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: otc.AdmissibleSet([NORMAL, CENTRED]).addDependence([0, 1], {(0, 1): 0.5}), "cannot be stated"),
        (lambda: otc.AdmissibleSet([ot.ClaytonCopula(2), NORMAL]).addDependence([1, 2]), "joint law with other"),
        (lambda: posed(Quantile, "x0", [NORMAL] * 2, 0.9).addOutputMoment(1, 0), "constraints on the output"),
        (lambda: posed(otc.RobustSobolAlgorithm, "x0", [NORMAL] * 2, 0), "independent inputs"),
    ],
)
def test_what_is_not_supported_is_refused(mistake, words):
    with pytest.raises(ValueError, match=words):
        mistake()


@pytest.mark.usefixtures("no_pictures")
def test_a_study_proves_a_limit_and_writes_the_copula(tmp_path):
    inputs = "".join(f'[[inputs]]\nname = "{name}"\ndistribution = "Normal(0, 1)"\n' for name in "ab")
    analysis = '[[dependence]]\ninputs = ["a", "b"]\n[[analyses]]\nkind = "quantile"\nlevel = 0.95\nat_most = 3.95'
    [record] = run(write_study(tmp_path, analyses=analysis, inputs=inputs), *SERIAL)["analyses"]
    assert record["value"] == pytest.approx(3.92, rel=2e-3) and record["verdict_basis"] == "proof"
    weights, *levels = np.loadtxt(tmp_path / "out" / "analysis-1-copula-1.csv", delimiter=";", skiprows=1).T
    assert weights.sum() == pytest.approx(1) and weights @ (levels[2] + levels[3]) == pytest.approx(1)
    assert record["extremal_distribution"][0]["strips"] == weights.size


def test_a_design_under_an_unknown_copula():
    failure = posed(Probability, "x0 + x1 - x2", [NORMAL, NORMAL, 0], ">", 0, groups=[[0, 1]])
    failure.setVerdictBasis("search")
    design = otc.RobustDesignAlgorithm(of("x0", 1), [(failure, 0.05)], {2: (0, 8)})
    design.run()
    assert 1 < design.getResult().getOptimalPoint()[0] / (2 * upper_quantile(0.025)) < 1.01
    assert design.getResult().getVerdicts() == ["met"]
