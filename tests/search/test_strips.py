"""Strips keep their inputs' levels uniform however finely they are cut."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from otcanonical.problem.strips import Strips

#: The first input rises along the line. The second falls in its first half, and rises in the other.
HALVES = Strips.of(np.array([[0, 0.5], [0.5, 0]]), np.full(2, 0.5), np.array([[False, True], [False, False]]))


@given(st.lists(st.floats(0.01, 0.99), min_size=1, max_size=20), st.floats(5e-15, 1e-13))
def test_slivers_that_round_past_their_neighbours_still_tile(places, sliver):
    starts, masses = HALVES.cut(np.unique([0, 0.5, 1, *places, *np.add(places, sliver)]))
    rounded = Strips(starts + 2 * sliver * (masses < 1e-12)[:, None], masses)
    assert rounded.tiles()
    assert rounded.crossings(0, np.add(places, 1e-6)) == pytest.approx(np.add(places, 1e-6))


def test_strips_that_overlap_do_not_tile():
    assert not Strips(HALVES.starts + np.array([[0, 0], [-1e-9, 0]]), HALVES.masses).tiles()
