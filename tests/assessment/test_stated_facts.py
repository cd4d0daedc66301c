"""A returned distribution has every fact that was stated, or the class is refused."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import otcanonical as otc
from otcanonical.assessment import result_check
from otcanonical.assessment.marginal_check import marginal_breaches
from otcanonical.classes.inputs import Input
from otcanonical.problem.blocks import Block
from tests import reference as ref

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = ot.SymbolicFunction("x", "x")
SPREAD = otc.MomentClass.FromMeanAndStandardDeviation
#: The tests' own set-up replaces this with a failure.
DOUBT = result_check._doubt


def exceedance(inputs, operator, threshold):
    inputs = inputs if isinstance(inputs, otc.AdmissibleSet) else otc.AdmissibleSet([inputs])
    return ref.solved(otc.RobustProbabilityAlgorithm(X, inputs, operator, threshold))


def powers(order):
    return ot.SymbolicFunction(["x"], [f"x^{k}" for k in range(1, order + 1)])


def uniform_moments(lower, order):
    return [Fraction((lower + 1) ** (k + 1) - lower ** (k + 1), k + 1) for k in range(1, order + 1)]


@pytest.mark.parametrize(("lower", "order"), [(2, 3), (54, 4), (54, 3), (300, 3), (301, 3), (20_000, 2)])
def test_powers_far_from_zero_all_count(lower, order):
    known = otc.GeneralizedMomentClass(lower, lower + 1, powers(order), list(map(float, uniform_moments(lower, order))))
    near_zero = exceedance(otc.MomentClass(0, 1, uniform_moments(0, order)), ">=", 0.95).getProbability()
    assert exceedance(known, ">=", lower + 0.95).getProbability() == pytest.approx(near_zero, rel=1e-4)


@pytest.mark.parametrize(("lower", "order"), [(54, 6), (10**4, 4), (10**8, 2)])
def test_a_mean_that_lacks_the_digits_is_refused(lower, order):
    with pytest.raises(ValueError, match="lacks the digits"):
        otc.GeneralizedMomentClass(lower, lower + 1, powers(order), list(map(float, uniform_moments(lower, order))))


@pytest.mark.parametrize("law", [ot.Poisson(2), ot.Geometric(0.5), ot.Binomial(4, 0.5)], ids=str)
def test_a_count_stays_whole_up_to_its_bounds(law):
    """Markov's inequality on whole numbers: P(X ≥ 3) is at most 2/3."""
    result = exceedance(otc.AdmissibleSet.FromDistribution(law, 1, ot.Interval(0.0, 80.0)), ">", 2)
    assert result.getProbability() == pytest.approx(2 / 3, rel=1e-6)


def test_a_count_with_too_many_values_to_list_cannot_violate_a_limit():
    result = exceedance(otc.AdmissibleSet.FromDistribution(ot.Poisson(2), 1, ot.Interval(0.0, 1e6)), ">", 2)
    assert "count-not-whole" in [found.code for found in result.getDiagnostics()]
    assert result.getVerdict(0.7) == "undecided"


@pytest.mark.parametrize("formula", ["a * b", "1e-12 * a * b", "1e9 * a^2 * b", "b * exp(a)"])
def test_an_index_is_not_taken_from_rounding(formula):
    """E[output | a] is 0 under every law, as b has a mean of 0."""
    inputs = otc.AdmissibleSet([SPREAD(-3, 3, 0, 1), otc.MomentClass(-1, 1, [0])])
    assert (
        ref.solved(otc.RobustSobolAlgorithm(ot.SymbolicFunction(["a", "b"], [formula]), inputs, 0)).getSobolIndex()
        < 1e-5
    )


def test_an_output_that_is_all_rounding_has_no_index():
    inputs = otc.AdmissibleSet([SPREAD(-3, 3, 0.1, 1), SPREAD(0, 1, 0.3, 0.2)])
    with pytest.raises(ValueError, match="constant"):
        otc.RobustSobolAlgorithm(ot.SymbolicFunction(["a", "b"], ["sqrt((a + b + 9)^2) - a - b - 9"]), inputs, 0).run()


def points(values, weights):
    return ot.Distribution(ot.FiniteDiscreteDistribution([[x] for x in values], weights))


@pytest.mark.parametrize(
    ("known", "law", "fact"),
    [
        (otc.MomentClass(0, 1), points([0, 1.001], [0.5, 0.5]), "the greatest value"),
        (otc.MomentClass(0, 1, [0.5]), points([0, 1], [0.499999, 0.500001]), "the moment of order 1"),
        (
            otc.MomentClass(10**6, 10**6 + 1, uniform_moments(10**6, 4)),
            points(10**6 + 0.5 + np.array([-1, 1]) / 12**0.5, [0.5, 0.5]),
            "the moment of order 4",
        ),
        (SPREAD(0, 9, (1, 5), 1), points([1, 7], [0.5, 0.5]), "the moment of order 2 about 3"),
        (SPREAD(0, 9, (1, 5), 1), points([1.5, 4.5], [0.5, 0.5]), "the standard deviation"),
        (otc.DiscreteClass([0, 1, 2]), points([0.5], [1]), "the mass off the listed values"),
        (otc.QuantileClass(0, 9, {0.9: 5}), points([1, 6], [0.89, 0.11]), "the mass up to 5"),
        (
            otc.GeneralizedMomentClass(54, 55, powers(4), list(map(float, uniform_moments(54, 4)))),
            points(54.5 + np.array([-1, 1]) / 12**0.5, [0.5, 0.5]),
            "E[x^4]",
        ),
        (
            otc.UnimodalClass(0, 9, 2),
            ot.Distribution(ot.Mixture([ot.Uniform(0, 2), ot.Uniform(3, 4)])),
            "the mass in peaks away from the mode",
        ),
        (
            otc.ContaminationClass(ot.Normal(), 0.1, -5, 5),
            ot.Distribution(ot.Mixture([ot.Normal(), ot.Dirac(1.0)], [0.8, 0.2])),
            "the mass within the bounds",
        ),
    ],
)
def test_the_check_names_the_one_fact_that_is_broken(known, law, fact):
    assert marginal_breaches(Input("x", known).statements, law)[0].fact == fact


def test_a_search_that_loses_a_constraint_decides_no_limit(monkeypatch):
    monkeypatch.setattr(result_check, "_doubt", DOUBT)
    known = SPREAD(0, 10, 2, 1)
    known._set = otc.MomentClass(0, 10, [2])._set
    result = exceedance(known, ">=", 5)
    assert result.getProbability() == pytest.approx(0.4) and result.getVerdict(0.2) == "undecided"
    assert result.getDiagnostics()[0].code == "fact-broken" and "order 2" in result.getWarnings()[0]

    inputs = otc.AdmissibleSet([SPREAD(0, 10, 2, 1)] * 2)
    inputs.addDependence([0, 1], {(0, 1): 0.0})
    inputs._groups = (replace(inputs._groups[0], block=Block([0, 1], inputs._sets())),)
    result = ref.solved(otc.RobustVarianceAlgorithm(otc.VectorizedFunction(2, ref.total), inputs))
    assert result.getDiagnostics()[0].figures["fact"] == "the correlation"

    algorithm = otc.RobustProbabilityAlgorithm(X, ref.admissible([(0, 10, [])]), ">=", 5)
    algorithm.addOutputMoment(1, 2.0)
    algorithm._setting.facts = (replace(algorithm._setting.facts[0], ends=(1.0, 1.0)),)
    assert ref.solved(algorithm).getDiagnostics()[0].figures["fact"] == "E[output]"


def drawn_class(kind, rng, lower, width):
    """A class that holds a random discrete law, and the means that it states, as (function, low, high, scale)."""
    upper, order = lower + width, int(rng.integers(1, 5))
    atoms, weights = lower + width * rng.beta(2, 3, 9), rng.dirichlet(np.ones(9))
    if kind == "count":
        lower, upper = round(lower), round(lower) + 12
        atoms, width = lower + rng.permutation(13)[:9].astype(float), 12
    exact = [sum(Fraction(w) * Fraction(x) ** k for x, w in zip(atoms, weights, strict=True)) for k in range(order + 1)]
    moments = [value / exact[0] for value in exact[1:]]
    mean = float(moments[0])
    deviation = float(weights @ (atoms - mean) ** 2) ** 0.5
    central = [(lambda x, k=k: ((x - mean) / width) ** k) for k in range(1, order + 1)]
    facts = [(function, *[weights @ function(atoms)] * 2) for function in central]
    if kind == "moments":
        return otc.MomentClass(lower, upper, moments if rng.random() < 0.5 else list(map(float, moments))), facts
    if kind == "spread":
        return SPREAD(lower, upper, mean, deviation), facts[:2]
    if kind == "loose spread":
        return SPREAD(lower, upper, (mean - width / 50, mean + width / 50), (deviation, 1.1 * deviation)), []
    if kind == "intervals":
        gap = Fraction(width) ** order * Fraction(10.0 ** -rng.uniform(2, 7))
        return otc.MomentClass(lower, upper, [*moments[:-1], (moments[-1] - gap, moments[-1] + gap)]), facts[:-1]
    if kind == "count":
        return otc.DiscreteClass(np.arange(lower, upper + 1), moments), [*facts, (lambda x: x % 1, 0, 0)]
    if kind == "quantiles":
        cut = np.sort(atoms)[3:5].mean()
        level = weights[atoms < cut].sum()
        return otc.QuantileClass(lower, upper, {level: cut}, moments[:2]), [*facts[:2], (lambda x: x < cut, 0, level)]
    if kind == "powers":
        return otc.GeneralizedMomentClass(lower, upper, powers(order), list(map(float, moments))), facts
    if kind == "near twins":
        unit, small = f"((x - {lower!r}) / {width!r})", 10.0 ** -rng.uniform(1, 9)
        function = ot.SymbolicFunction(["x"], [unit, f"{unit} + {small!r} * {unit}^2"])
        means = weights @ np.array(function(atoms[:, None]))
        return otc.GeneralizedMomentClass(lower, upper, function, means), facts[:2]
    if kind == "sample":
        return otc.MomentClass.FromSample(rng.choice(atoms, 200, p=weights), min(order, 3), lower, upper), []
    if kind == "unimodal":
        return otc.UnimodalClass(lower, upper, lower + width / 3, [Fraction(lower) + Fraction(width) * 2 / 5]), []
    return otc.ContaminationClass(ot.Uniform(lower, upper), rng.uniform(0, 0.3), lower, upper), []


KINDS = ["moments", "spread", "loose spread", "intervals", "count", "quantiles", "powers", "near twins", "sample"]


@pytest.mark.parametrize("kind", [*KINDS, "unimodal", "contaminated"])
def test_every_kind_of_class_passes_the_check_or_is_refused(kind):
    accepted = []

    @settings(max_examples=12)
    @given(st.integers(0, 10**6), st.sampled_from([0, 1, 50, 3e3, 1e6]), st.sampled_from([1e-6, 1.0, 1e5]))
    def check(seed, offset, width):
        rng = np.random.default_rng(seed)
        try:
            known, facts = drawn_class(kind, rng, offset * width, width)
        except ValueError as error:
            assert "digits" in str(error) or "edge" in str(error)
            return
        lower, upper = known.getRange().getLowerBound()[0], known.getRange().getUpperBound()[0]
        algorithm = otc.RobustProbabilityAlgorithm(X, otc.AdmissibleSet([known]), ">=", lower + 0.8 * (upper - lower))
        algorithm.setMaximumCallsNumber(30_000)
        result = ref.solved(algorithm)
        assert "fact-broken" not in [found.code for found in result.getDiagnostics()]
        law = result.getExtremalDistribution().getMarginal(0)
        for function, low, high in facts:
            found = np.array(law.getProbabilities()) @ function(np.array(law.getSupport())[:, 0])
            # Floats are accepted until their rounding blurs a moment by 1e-5 of its range.
            assert low - 2e-5 <= found <= high + 2e-5
        accepted.append(seed)

    check()
    assert len(accepted) >= 4


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([0, 50, 1e6]), st.sampled_from([1e-9, 1.0, 1e5]), st.booleans())
def test_a_group_has_its_correlation_at_any_offset_and_scale(seed, offset, width, has_deviations):
    rng, lower = np.random.default_rng(seed), offset * width
    means = lower + width * rng.uniform(0.4, 0.6, 2)
    classes = [
        SPREAD(lower, lower + width, mean, width / 5)
        if has_deviations
        else otc.MomentClass(lower, lower + width, [mean])
        for mean in means
    ]
    correlation = rng.uniform(-0.9, 0.9) if has_deviations else 0.0
    inputs = otc.AdmissibleSet(classes)
    inputs.addDependence([0, 1], {(0, 1): correlation})
    covariance = otc.VectorizedFunction(2, lambda x: ((x - means) / width).prod(axis=1))
    algorithm = otc.RobustExpectationAlgorithm(covariance, inputs)
    algorithm.setMaximumCallsNumber(30_000)
    assert ref.solved(algorithm).getExpectation() == pytest.approx(correlation / 25, abs=1e-7)
