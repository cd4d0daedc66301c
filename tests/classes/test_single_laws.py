"""Classes that hold one distribution, and narrow ones that rounding could pass off as such."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import otcanonical as otc
from tests import reference as ref

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
IDENTITY = otc.VectorizedFunction(1, ref.total)


def probability(known, symbol, threshold):
    return ref.solved(otc.RobustProbabilityAlgorithm(IDENTITY, otc.AdmissibleSet([known]), symbol, threshold))


def normal_moments(m, s):
    return [m, m**2 + s**2, m**3 + 3 * m * s**2, m**4 + 6 * m**2 * s**2 + 3 * s**4]


@pytest.mark.parametrize("kind", [int, float])
@pytest.mark.parametrize(
    ("symbol", "threshold", "expected"), [(">=", 5, 0.5), (">", 5, 0), ("<=", 1, 0.5), ("<", 1, 0), (">=", 1, 1)]
)
def test_a_threshold_on_an_atom(symbol, threshold, expected, kind):
    result = probability(otc.MomentClass(0, 10, list(map(kind, [3, 13, 63, 313]))), symbol, threshold)
    assert result.getProbability() == expected and not result.getWarnings()


@settings(max_examples=60)
@given(
    st.sampled_from([(0, 10), (-1, 1), (0, 1), (-5, 20)]),
    st.dictionaries(st.integers(0, 20), st.integers(1, 5), min_size=1, max_size=3),
    st.sampled_from([Fraction, float]),
    st.integers(0, 1),
)
def test_the_atoms_come_back_to_the_last_bit(bounds, counts, kind, surplus):
    lower, upper = bounds
    law = {lower + Fraction(k, 20) * (upper - lower): Fraction(n, sum(counts.values())) for k, n in counts.items()}
    order = sum(1 if x in bounds else 2 for x in law) + surplus
    moments = [kind(sum(w * x**k for x, w in law.items())) for k in range(1, order + 1)]
    try:
        known = otc.MomentClass(lower, upper, moments)
    except ValueError as error:
        assert kind is float and "lacks the digits" in str(error)
        assume(False)
    atoms, weights = zip(*ref.atoms_of(known.buildDistribution([0.5] * known.getParameterDimension())), strict=True)
    assert list(atoms) == [float(x) for x in sorted(law)]
    assert weights == pytest.approx([float(law[x]) for x in sorted(law)], rel=1e-13)


@pytest.mark.parametrize(
    ("row", "atoms"),
    [
        ((-5, 20, [(12.5, 13.5), 212.5, 4062.5]), [(5, 0.5), (20, 0.5)]),
        ((0, 1, [(Fraction(12, 25), 1), *map(Fraction, ("0.252", "0.1404", "0.081"))]), [(0.3, 0.4), (0.6, 0.6)]),
    ],
)
def test_an_interval_whose_end_alone_is_feasible(row, atoms):
    known = otc.MomentClass(*row)
    found = ref.atoms_of(known.buildDistribution([0.5] * known.getParameterDimension()))
    assert np.array(found) == pytest.approx(np.array(atoms), abs=1e-12)


@pytest.mark.parametrize("deviation", [0.07, 0.02, 0.003])
def test_a_narrow_class_that_rounding_would_collapse_is_refused(deviation):
    with pytest.raises(ValueError, match=r"lacks the digits.*exact fractions"):
        otc.MomentClass(273, 373, normal_moments(300.0, deviation))


def test_the_same_class_in_fractions_holds_the_normal_law():
    known = otc.MomentClass(273, 373, normal_moments(Fraction(300), Fraction(7, 100)))
    assert probability(known, ">", 300.105).getProbability() > 0.0668
