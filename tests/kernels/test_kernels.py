"""The compiled loops over grids, against the sums that they stand for."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from benchmarks.generator import generate
from otcanonical.problem.functionals.tails import Probability, Quantile, levels_of
from otcanonical.problem.law import Law
from otcanonical.problem.model import grid_points
from otcanonical.search.polishing.layout import Layout
from otcanonical.search.surveying.survey import survey
from tests import reference as ref
from tests.search.test_polish import grid_of

CLASSES = [(0, 1, [0.4]), (0, 1, [0.4, 0.2]), (0, 1, [0.5, 1 / 3, 0.25])]
TABLES = st.lists(st.sampled_from(CLASSES), max_size=6).map(lambda table: [CLASSES[1], *table])


def multilinear(x):
    return (1 + x).prod(axis=1) + x @ np.arange(x.shape[1])


def line_means(grid, population, i, positions):
    values, odds = grid.line(population, i, positions)
    return np.einsum("bns,bs->bn", values**2, odds)


@settings(max_examples=12)
@given(TABLES, st.integers(0, 99))
def test_an_exact_sketch_gives_the_models_lines(table, seed):
    grid, rng = grid_of(multilinear, table), np.random.default_rng(seed)
    sketched, population = grid.with_model(survey(grid, 1e5, rng).sketch), grid.problem.draw(9, rng)
    for i in grid.free:
        positions = np.hstack([population.points([i]), rng.random((9, 3, 1))])
        expected = line_means(grid, population, i, positions)
        assert line_means(sketched, population, i, positions) == pytest.approx(expected, rel=1e-4)


@given(TABLES, st.integers(0, 99))
def test_a_layout_gives_each_cell_its_value_and_each_weight_its_share(table, seed):
    grid, rng = grid_of(multilinear, table), np.random.default_rng(seed)
    layout, drawn = Layout(grid), grid.problem.draw(4, rng)
    atoms, weights = np.hstack(drawn.atoms), np.hstack(drawn.weights)
    masses, cells = layout.masses(weights), multilinear(grid_points(drawn.atoms)).reshape(4, -1)
    assert layout.values(atoms, weights > 0) == pytest.approx(np.where(masses > 0, cells, np.nan), nan_ok=True)
    k = rng.integers(layout.count)
    rise = ((layout.masses(weights + (np.arange(layout.count) == k)) - masses) * cells).sum(axis=1)
    assert layout.gradients(cells, np.arange(4), weights)[:, k] == pytest.approx(rise)


@given(st.integers(-200, 200), st.sampled_from([Quantile(0.9), Probability(0.0, True, False)]))
def test_the_payoff_of_a_tail_is_nearly_the_logistic_curve_in_any_units(exponent, risk):
    unit, z = 10.0**exponent, np.linspace(-30, 30, 100).reshape(1, 2, -1)
    payoff = risk.payoff((1e5 + z) * unit, np.array([1e5 * unit]), np.array([unit]))
    assert payoff == pytest.approx(expit(z), abs=0.005) and (np.diff(payoff.ravel()) > 0).all() and payoff.min() < 1e-10


@given(st.integers(0, 2**32), st.floats(0.01, 0.99))
def test_a_narrow_smoothing_leaves_the_level_at_the_quantile(seed, mass):
    rng = np.random.default_rng(seed)
    y, weights = rng.normal(size=(3, 40)), rng.dirichlet(np.ones(40), 3)
    assert levels_of(y, weights, mass, 1e-9) == pytest.approx(Quantile(1 - mass).value(Law(y, weights)), abs=1e-7)


@pytest.mark.parametrize("strict", [False, True])
def test_a_payoff_counts_a_plateau_on_the_threshold_in_full_or_not_at_all(strict):
    payoff = Probability(0.3, True, strict).payoff(np.array([[[0.1 + 0.2, 1]]]), np.array([0.3]), np.ones(1))
    assert payoff[0, 0, 0] == pytest.approx(float(not strict), abs=1e-9)


@pytest.mark.full_size
def test_a_search_passes_an_optimum_on_which_many_rounds_stall():
    """That one is at 0.010198."""
    assert ref.solved(generate(202).algorithm, seed=1).getProbability() > 0.01021


def test_no_kernel_passes_the_end_of_an_array():
    """Compiled code checks no index, so small searches are run with the kernels as plain Python."""
    script = """
import otcanonical as otc
inputs = otc.AdmissibleSet([otc.MomentClass(0, 9, moments) for moments in ([1], [(1, 2), 5], [2, 5, 16])])
model = otc.VectorizedFunction(3, lambda x: x[:, 0] * x[:, 1] + x[:, 2])
runs = inputs.buildDistribution([0.5] * inputs.getParameterDimension()).getSupport()
algorithm = otc.RobustQuantileAlgorithm(model, inputs, 0.9)
algorithm.getSolver().setStartsNumber(3)
algorithm.getSolver().setMaximumIterationNumber(1)
algorithm.setMaximumCallsNumber(20_000)
algorithm.run()
print(algorithm.getResult().getQuantile(), otc.KrigingSurrogate(runs, model(runs))(runs).getMax()[0])
"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-W", "ignore", "-c", script], env=environment, text=True)
    assert min(map(float, printed.split())) > 3
