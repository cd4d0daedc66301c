"""The parts of the bound's recursion, each against a plain computation of the same thing."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import otcanonical as otc
from otcanonical.classes.inputs import Inputs
from otcanonical.kernels.hashing import count_bins, distinct_rows, label_bins
from otcanonical.problem.functionals.base import Tail
from otcanonical.proof.axis import Cut, MomentAxis
from otcanonical.proof.goals import Question
from otcanonical.proof.layers import Level, layers_of
from otcanonical.proof.recursion import Relaxation

SEEDS = st.integers(0, 10**6)
quickly = settings(max_examples=40, deadline=None, derandomize=True)


def axis_with_mean(mean, cells):
    [one] = Inputs(otc.AdmissibleSet([otc.MomentClass(0, 1, [mean])])).sets
    return MomentAxis(one, np.linspace(0, 1, cells + 1))


@quickly
@given(SEEDS)
def test_a_programme_with_many_cuts_has_the_value_that_highs_finds(seed):
    """With only a mean, each cell's mass may as well lie at its two ends. The cuts all hold for one drawn law."""
    rng = np.random.default_rng(seed)
    masses = rng.dirichlet(np.full(60, 0.05))
    mean = masses @ (np.arange(60) + 0.5) / 60
    axis = axis_with_mean(mean, 60)
    edges, signs = rng.integers(1, 60, 30), rng.choice([-1, 1], 30)
    slacks = rng.choice([1e-9, 1e-3, 0.1], 30)
    cuts = [
        Cut(axis.lows[k], masses[k:].sum() + sign * slack, sign)
        for k, sign, slack in zip(edges, signs, slacks, strict=True)
    ]
    payoffs = np.sort(rng.random((5, 60)).round(1), axis=1)

    ends = np.column_stack([axis.lows, axis.highs]).ravel()
    rows = [cut.sign * np.repeat(axis.lows >= cut.edge, 2) for cut in cuts]
    limits = [cut.sign * cut.mass for cut in cuts]
    equal = [np.ones(120), ends], [1, mean]
    expected = [-linprog(-np.repeat(payoff, 2), rows, limits, *equal).fun for payoff in payoffs]
    excess = axis.bound(payoffs, cuts).values - expected
    # HiGHS lets a constraint give by 1e-7, so its value may be a little too high.
    assert excess.min() > -1e-6 and excess.max() < 1e-5


@quickly
@given(SEEDS)
def test_a_cut_implies_another_only_if_every_law_that_meets_it_meets_that(seed):
    rng = np.random.default_rng(seed)
    cuts = [Cut(rng.integers(1, 4), rng.integers(1, 4) / 4, rng.choice([-1, 1])) for _ in range(6)]
    laws = rng.dirichlet(np.full(4, 0.3), 3000)
    meets = [cut.sign * laws[:, cut.edge :].sum(axis=1) <= cut.sign * cut.mass for cut in cuts]
    for cut, own in zip(cuts, meets, strict=True):
        assert [cut.implies(other) for other in cuts] == [bool(others[own].all()) for others in meets]


@quickly
@given(SEEDS)
def test_every_law_of_a_branch_is_in_one_of_its_parts(seed):
    rng = np.random.default_rng(seed)
    axes = [axis_with_mean(mean, 8) for mean in rng.uniform(0.2, 0.5, 2)]
    sums = np.add.outer(axes[0].highs, axes[1].highs).ravel()
    levels = [Level.open_first(0, np.full(8, 2.0), np.ones(8, dtype=bool), 8), Level.open_first(1, sums, sums < 0, 8)]
    layers = layers_of(levels, Question(lambda y: y**4 * (y > 1.2), 0.0))
    laws = rng.dirichlet(np.full(8, 0.2), 5000)

    def are_within(cuts):
        return np.all([cut.sign * laws @ (axes[1].lows >= cut.edge) <= cut.sign * cut.mass for cut in cuts], axis=0)

    cuts, depth = {}, 0
    while depth < 8 and (parts := Relaxation(axes, layers, cuts).branches(np.ones(2))):
        first, second = (are_within(part[1]) for part in parts)
        assert np.all((first | second) == are_within(cuts.get(1, [])))
        cuts, depth = parts[rng.integers(2)], depth + 1
    assume(depth)


@quickly
@given(SEEDS)
def test_solving_equal_problems_once_leaves_the_value(seed):
    rng = np.random.default_rng(seed)
    axes, levels, rows = [axis_with_mean(mean, 3) for mean in rng.uniform(0.1, 0.9, 4)], [], 1
    for i in range(4):
        is_open = (rng.random(3 * rows) < 0.8) | (np.arange(3 * rows) == 0) if i < 3 else np.zeros(3 * rows, dtype=bool)
        levels.append(Level.open_first(i, rng.random(3 * rows) + 0.5 * is_open, is_open, 3))
        rows = is_open.sum()
    tail = Tail(0.6)
    shared, plain = (layers_of(levels, Question(tail.holds, 0.0, own)) for own in (tail, None))
    assert len(shared[-1].table) <= 8
    assert Relaxation(axes, shared, {}).value == pytest.approx(Relaxation(axes, plain, {}).value, abs=1e-7)


@quickly
@given(SEEDS)
def test_distinct_rows_are_those_of_numpy(seed):
    rng = np.random.default_rng(seed)
    table, labels = rng.integers(0, 50, (300, 5), dtype=np.int32), rng.integers(0, 3, 50, dtype=np.int32)
    rows, places = distinct_rows(table, labels)
    assert np.array_equal(rows[places], labels[table])
    assert len(rows) == len(np.unique(labels[table], axis=0))


@pytest.mark.parametrize("side", [4, 32, 256])
def test_bins_are_counted_and_labelled_and_never_pass_their_limit(side):
    points, groups = np.random.default_rng(side).random((50_000, 2)), np.zeros(50_000, dtype=np.int32)
    bins = np.unique((points * side).astype(int), axis=0, return_inverse=True)[1].ravel()
    densities, truth = np.full((1, 2), float(side)), bins.max() + 1
    labels, count = label_bins(points, groups, densities, truth)
    assert count == truth == len(set(zip(labels, bins, strict=True)))
    assert count_bins(points, groups, densities, truth) == pytest.approx(truth, rel=0.07)
    labels, count = label_bins(points, groups, densities, 10)
    assert (count, labels.min(), labels.max()) == (10, 0, 9)
