"""The mathematics of one input."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from otcanonical.moments import canonical as cm
from otcanonical.moments import simplex

inner = st.fractions(Fraction(1, 50), Fraction(49, 50), max_denominator=1000)


def test_uniform_and_arcsine_laws_have_their_known_canonical_moments():
    uniform = cm.moments_to_canonical([Fraction(1, k + 1) for k in range(1, 25)])
    assert uniform == [Fraction(1, 2) if k % 2 else Fraction(k, 2 * k + 2) for k in range(1, 25)]
    assert cm.canonical_to_moments([Fraction(1, 2)] * 4) == [
        Fraction(1, 2),
        Fraction(3, 8),
        Fraction(5, 16),
        Fraction(35, 128),
    ]


def test_uniform_law_gives_the_gauss_legendre_rule():
    atoms, weights = cm.canonical_to_measure(np.array([0.5 if k % 2 else k / (2 * k + 2) for k in range(1, 14)]))
    nodes, masses = np.polynomial.legendre.leggauss(7)
    assert atoms == pytest.approx((nodes + 1) / 2) and weights == pytest.approx(masses / 2)


@given(st.lists(inner, max_size=12))
def test_moments_round_trip(canonical):
    assert cm.moments_to_canonical(cm.canonical_to_moments(canonical)) == canonical


@given(st.lists(st.fractions(), max_size=6), st.fractions(), inner)
def test_affine_map_round_trip(moments, shift, scale):
    assert cm.affine_moments(cm.affine_moments(moments, shift, scale), -shift / scale, 1 / scale) == moments


@given(st.integers(1, 5).flatmap(lambda n: st.lists(inner, min_size=2 * n - 1, max_size=2 * n - 1)))
def test_measure_round_trip(canonical):
    atoms, weights = cm.canonical_to_measure(np.array(canonical, dtype=float))
    moments = [weights @ atoms**k for k in range(1, len(canonical) + 1)]
    assert moments == pytest.approx([float(c) for c in cm.canonical_to_moments(canonical)], abs=1e-13)
    assert cm.measure_to_canonical(atoms, weights, len(canonical)) == pytest.approx(
        np.array(canonical, float), abs=1e-7
    )


@given(st.integers(0, 10**6), st.integers(0, 4), st.booleans())
def test_batched_simplex_agrees_with_highs(seed, order, intervals):
    rng = np.random.default_rng(seed)
    x = np.linspace(-1, 1, 15)
    rows = x ** np.arange(order + 1)[:, None]
    middle = rows @ rng.dirichlet(np.ones(15))
    slack = intervals * rng.random(order + 1) * (rng.random(order + 1) < 0.6) * (np.arange(order + 1) > 0) / 5
    payoff = rng.random((3, 15))
    found = simplex.maximise(payoff, np.tile(rows, (3, 1, 1)), middle - slack, middle + slack)
    assert found.solved.all()
    for k in range(3):
        expected = -linprog(-payoff[k], np.vstack([rows, -rows]), np.concatenate([slack + middle, slack - middle])).fun
        assert payoff[k, found.columns[k]] @ found.weights[k] == pytest.approx(expected, abs=1e-7)
        assert found.prices[k] @ middle + np.abs(found.prices[k]) @ slack == pytest.approx(expected, abs=1e-7)
