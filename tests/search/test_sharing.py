"""Sums whose worst case needs every input to give a little, against a law made by hand.

If n inputs on [0, 1] have the mean m, let each be 0 or t / k. The sum then reaches t when k of them are not 0.
"""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import binom

from tests.reference import robust_probability, robust_quantile, total


def even_probability(inputs, needed, mean, threshold):
    return binom.sf(needed - 1, inputs, mean * needed / threshold)


@settings(max_examples=10)
@given(
    st.integers(3, 4), st.integers(2, 3), st.sampled_from([0.01, 0.03, 0.08]), st.floats(0.3, 0.7), st.integers(0, 99)
)
@example(4, 2, 0.08, 0.48, 44)
@example(4, 2, 0.08, 0.61, 88)
@example(3, 2, 0.03, 0.41, 38)
def test_the_quantile_of_a_few_inputs(inputs, needed, mean, room, seed):
    alpha = 1 - even_probability(inputs, needed, mean, needed - room)
    assert robust_quantile(total, [(0, 1, [mean])] * inputs, alpha, seed=seed) > 0.999 * (needed - room)


@pytest.mark.parametrize(("sign", "symbol", "seed"), [(1, ">=", 0), (-1, "<", 6)])
def test_the_probability_of_many_inputs(sign, symbol, seed):
    found = robust_probability(lambda x: sign * total(x), [(0, 1, [0.05])] * 8, symbol, sign * 4.5, seed=seed)
    assert found > 0.999 * even_probability(8, 5, 0.05, 4.5)


def test_means_that_are_known_within_intervals():
    alpha = 1 - even_probability(5, 3, 0.01, 2.48)
    assert robust_quantile(total, [(0, 1, [(0.005, 0.01)])] * 5, alpha, seed=11) > 0.999 * 2.48


@pytest.mark.parametrize("seed", range(6))
def test_close_weights_reach_the_law_that_is_made_for_the_least_of_them(seed):
    """With weights from 1 up, any k inputs at t / k still reach t."""
    rng = np.random.default_rng(seed)
    inputs, needed, mean = int(rng.integers(5, 9)), int(rng.integers(2, 5)), rng.choice([0.01, 0.03, 0.08])
    weights, threshold = 1 + 0.002 * rng.random(inputs), needed - rng.uniform(0.3, 0.7)
    found = robust_probability(lambda x: x @ weights, [(0, 1, [mean])] * inputs, ">=", threshold, seed=seed)
    assert found > 0.999 * even_probability(inputs, needed, mean, threshold)
