"""Moment classes and admissible sets."""

import itertools
import re
from fractions import Fraction

import numpy as np
import openturns as ot
import pytest
from hypothesis import given
from hypothesis import strategies as st

import otcanonical as otc
from tests.reference import FLOOD, admissible, assert_admissible, assert_in_class, atoms_of, flood_table, solved

coordinates = st.one_of(st.sampled_from([0.0, 1.0]), st.floats(0, 1))


@st.composite
def classes(draw):
    """The bounds and moments of a random measure, some of the moments widened to intervals."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    lower, width = draw(st.sampled_from([(0.0, 1.0), (-3.0, 5.0), (10.0, 4.0), (1e-16, 3e-16), (1e11, 1e11)]))
    atoms, weights = lower + width * rng.random(8), rng.dirichlet(np.ones(8))
    moments = []
    for k in range(1, draw(st.integers(0, 4)) + 1):
        value = float(weights @ atoms**k)
        slack = draw(st.sampled_from([0, 0, 1e-3, 0.1, 3])) * width**k
        moments.append((value - slack * rng.random(), value + slack * rng.random()) if slack else value)
    return lower, lower + width, moments


@given(classes(), st.data())
def test_every_parameter_is_admissible_and_comes_back(row, data):
    known = otc.MomentClass(*row)
    size = known.getParameterDimension()
    assert size == len(row[2]) + 1 + sum(isinstance(moment, tuple) for moment in row[2])
    assert_in_class(known.buildDistribution(data.draw(st.lists(coordinates, min_size=size, max_size=size))), *row)
    inside = data.draw(st.lists(st.floats(0.1, 0.9), min_size=size, max_size=size))
    assert list(known.computeParameter(known.buildDistribution(inside))) == pytest.approx(inside, abs=1e-6)


@pytest.mark.parametrize(
    "row",
    [
        *FLOOD,
        (12.55, 47.45, [(29, 31), 949.137]),
        (54, 55, [(54.4, 54.6), (2960, 2980), (161000, 163000)]),
        (0, 1, [(0.1, 0.9), 0.04]),
        (0, 1e9, [(0.9, 1.1), (0.7, 0.9)]),
        (-1, 1, [(-0.5, 0.5), 1]),
    ],
)
def test_every_corner_is_admissible_and_comes_back_as_the_same_distribution(row):
    known = otc.MomentClass(*row)
    for corner in itertools.product([0.0, 1.0], repeat=known.getParameterDimension()):
        distribution = known.buildDistribution(corner)
        assert_in_class(distribution, *row)
        again = known.buildDistribution(known.computeParameter(distribution))
        for k in range(1, 6):
            first, second = (
                sum(w * ((x - row[0]) / (row[1] - row[0])) ** k for x, w in atoms_of(d)) for d in (distribution, again)
            )
            assert first == pytest.approx(second, abs=1e-8)


def test_intervals_reach_any_measure_that_meets_them():
    known = otc.MomentClass(0, 1, [(0.1, 0.9), (0.05, 0.3)])
    distribution = ot.FiniteDiscreteDistribution([[0.05], [0.2], [0.9]], [0.3, 0.65, 0.05])
    again = known.buildDistribution(known.computeParameter(distribution))
    assert np.array(atoms_of(again)) == pytest.approx(np.array(atoms_of(distribution)))


def test_worked_example_of_the_paper():
    known = otc.MomentClass(0, 1, [0.5, 0.35])
    assert list(known.getCanonicalMoments()) == pytest.approx([0.5, 0.4])
    two = np.array(atoms_of(known.buildDistribution([0.2, 0, 0])))
    assert two == pytest.approx(np.array([[0.081214, 0.363133], [0.738786, 0.636867]]), abs=1e-6)
    three = atoms_of(known.buildDistribution([0.2, 1e-5, 0.4]))
    assert three[0][1] == pytest.approx(0.363128, abs=1e-6)
    assert three[1] == pytest.approx((0.4, 8.2e-6), rel=1e-2)


@pytest.mark.parametrize(
    ("row", "atoms"),
    [
        ((0, 1, [0.3, 0.09, 0.027]), [(0.3, 1)]),
        ((54, 55, [54.3, 54.3**2]), [(54.3, 1)]),
        ((0, 1, [0.3, 0.3, 0.3]), [(0, 0.7), (1, 0.3)]),
        ((0.1, 0.7, [0.4, (0.1**2 + 0.7**2) / 2]), [(0.1, 0.5), (0.7, 0.5)]),
        ((2, 5, [5.0]), [(5, 1)]),
        ((0, 1, [0.5, (0.1, 0.25)]), [(0.5, 1)]),
        ((0, 1, [(0.5, 0.6), (0.2, 0.25)]), [(0.5, 1)]),
    ],
)
def test_moments_on_the_boundary_give_their_one_distribution(row, atoms):
    known = otc.MomentClass(*row)
    found = atoms_of(known.buildDistribution([0.37] * known.getParameterDimension()))
    assert np.array(found) == pytest.approx(np.array(atoms), abs=1e-12)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((54, 55, [54.5, 2970], "Zm"), "input Zm.*order 2.*" + re.escape("[2970.25, 2970.5]")),
        ((0, 1, [1.5]), re.escape("[0, 1]") + ".*order 1"),
        ((0, 1, [0.5, 0.25, 0.2]), "order 3.*" + re.escape("[0.125, 0.125]")),
        ((0, 1, [(0.5, 0.6), (0.1, 0.2)]), "order 2.*" + re.escape("[0.25, 0.6]")),
        ((0, 1, [(0.6, 0.5)]), "reversed"),
        ((0, 1, [(0.1, 0.2, 0.3)]), "pair"),
        ((1, 0, []), "below the upper bound"),
        ((0, np.inf, [1]), "upper bound must be a finite"),
        ((0, 1, [np.nan]), "order 1 must be a finite"),
        ((0, 1, ["0.5"]), "finite number"),
        ((0, 1, 0.5), "must be a list"),
        ((0, 1, [0.5] * 1000), "limit of 20"),
        ((0, 1, [(0, 1)] * 9), "limit is 8"),
        ((1e6, 1e6 + 1, [1e6 + 0.5, (1e6 + 0.5) ** 2 + 0.05]), "digits.*FromMeanAndStandardDeviation"),
    ],
)
def test_bad_classes_are_refused_with_the_cause(row, message):
    with pytest.raises(ValueError, match=message):
        otc.MomentClass(*row)


def test_a_variance_that_rounding_nearly_hides_gives_a_warning():
    with pytest.warns(UserWarning, match="fewer than 3 digits"):
        otc.MomentClass(0, 2e6, [1e6, 1e12 + 0.1])


def test_exact_fractions_never_lack_digits():
    mean = 10**6 + Fraction(1, 2)
    known = otc.MomentClass(10**6, 10**6 + 1, [mean, mean**2 + Fraction(1, 12)])
    assert list(known.getCanonicalMoments()) == pytest.approx([1 / 2, 1 / 3], abs=1e-15)


def test_mean_and_deviation():
    build = otc.MomentClass.FromMeanAndStandardDeviation
    assert list(build(1e6, 1e6 + 1, 1e6 + 0.5, 0.1).getCanonicalMoments()) == pytest.approx([0.5, 0.04], abs=1e-15)
    assert build(1e6, 1e6 + 1, 1e6 + 0.3, 0.21**0.5).getCanonicalMoments()[1] == 1
    assert atoms_of(build(0.1, 7, 3.3, 0).buildDistribution([0.5] * 3)) == [(3.3, 1)]
    for deviation in (-0.1, 0.6):
        with pytest.raises(ValueError, match=r"input Z.*standard deviation.*\[0, 0.5\]"):
            build(0, 1, 0.5, deviation, "Z")
    with pytest.raises(ValueError, match=r"mean.*\[0, 1\]"):
        build(0, 1, 2, 0.1)


@pytest.mark.parametrize(("a", "b", "lower", "width"), [(1, 1, 1e6, 1), (0.5, 0.5, 0, 1), (2, 5, 1e-16, 1e-16)])
def test_from_distribution_gives_the_beta_laws_canonical_moments(a, b, lower, width):
    known = otc.MomentClass.FromDistribution(ot.Beta(a, b, lower, lower + width), 6)
    expected = [((k - 1) / 2 + a if k % 2 else k / 2) / (k - 1 + a + b) for k in range(1, 7)]
    assert list(known.getCanonicalMoments()) == pytest.approx(expected, abs=1e-9)


def test_from_a_discrete_distribution_with_few_atoms_gives_it_back():
    known = otc.MomentClass.FromDistribution(ot.Binomial(2, 0.5), 5)
    assert np.array(atoms_of(known.buildDistribution([0.5] * 6))) == pytest.approx(
        np.array([[0, 0.25], [1, 0.5], [2, 0.25]])
    )


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        (ot.Normal(), "TruncatedDistribution"),
        (ot.JointDistribution([ot.Uniform()] * 2), "getMarginal"),
        (3, "OpenTURNS"),
    ],
)
def test_from_distribution_says_what_to_do(distribution, message):
    with pytest.raises(ValueError, match=message):
        otc.MomentClass.FromDistribution(distribution, 2)


def test_admissible_set_mixes_orders_and_round_trips():
    table = [FLOOD[0], (12.55, 47.45, [(29, 31), 949.137]), (49, 51, []), (54, 55, [54.5])]
    inputs = admissible(table)
    inputs.setDescription(["Q", "Ks", "Zv", "Zm"])
    parameter = np.linspace(0.2, 0.8, 4 + 4 + 1 + 2)
    distribution = inputs.buildDistribution(parameter)
    assert isinstance(distribution, ot.JointDistribution)
    assert list(distribution.getDescription()) == ["Q", "Ks", "Zv", "Zm"]
    assert_admissible(distribution, table)
    assert list(inputs.computeParameter(distribution)) == pytest.approx(parameter)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda inputs: inputs.buildDistribution([0.5] * 7), "dimension 8"),
        (lambda inputs: inputs.buildDistribution([1.5] * 8), r"\[0, 1\]"),
        (lambda inputs: inputs.buildDistribution([np.nan] * 8), r"\[0, 1\]"),
        (lambda inputs: inputs.setDescription(["a"]), "4 names"),
        (lambda inputs: inputs.getMarginal(2).computeParameter(ot.Uniform(49, 51)), "at most 2 atoms"),
        (lambda inputs: inputs.getMarginal(2).computeParameter(ot.Dirac(49.5)), "does not have"),
        (lambda inputs: otc.AdmissibleSet([]), "needs a list"),
        (lambda inputs: otc.AdmissibleSet(["3"]), "marginal 0"),
    ],
)
def test_bad_uses_of_an_admissible_set(action, message):
    with pytest.raises(ValueError, match=message):
        action(admissible(flood_table(1)))


TINY_LAWS = {
    "truncated normal": lambda u: ot.TruncatedNormal(6.3 * u, 2.1 * u, 4.2 * u, 20 * u),
    "truncated lognormal": lambda u: ot.TruncatedDistribution(ot.LogNormal(np.log(5 * u), 0.5), ot.Interval(u, 20 * u)),
    "mixture": lambda u: ot.Mixture([ot.Uniform(u, 2 * u), ot.Triangular(u, 3 * u, 9 * u)]),
}


@pytest.mark.parametrize("unit", [1e-19, 1e-11, 1e12])
@pytest.mark.parametrize("name", TINY_LAWS)
def test_a_law_gives_the_same_answers_in_any_unit(name, unit):
    plain, law = TINY_LAWS[name](1.0), TINY_LAWS[name](unit)
    two_atoms = otc.MomentClass.FromDistribution(law, 2).buildDistribution([0.5, 0, 0])
    moments = [sum(w * (x / unit) ** k for x, w in atoms_of(two_atoms)) for k in (1, 2)]
    assert moments == pytest.approx([plain.getMoment(k)[0] for k in (1, 2)], rel=1e-9)
    known = otc.RobustQuantileAlgorithm(ot.SymbolicFunction("x", "x"), otc.AdmissibleSet([law]), 0.9)
    assert solved(known).getQuantile() / unit == pytest.approx(plain.computeQuantile(0.9)[0], rel=1e-4)
