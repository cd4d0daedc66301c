"""The variance against closed forms, reference values and a scan over its mean."""

import numpy as np
import openturns as ot
import pytest
from scipy.optimize import linprog

import otcanonical as otc
from otcanonical.problem.functionals.base import Functional
from tests import reference as ref
from tests.studies import SERIAL, run, write_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
X = ot.SymbolicFunction("x", "x")


def variance(model, table, minimise=False):
    return ref.solved(otc.RobustVarianceAlgorithm(model, ref.admissible(table)), minimise=minimise)


@pytest.mark.parametrize(("moments", "most"), [([], 0.25), ([0.3], 0.21), ([(0.1, 0.7)], 0.25)])
def test_the_bound_of_bhatia_and_davis(moments, most):
    assert variance(X, [(0, 1, moments)]).getVariance() == pytest.approx(most, rel=1e-7)
    assert variance(X, [(0, 1, moments)], True).getVariance() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("minimise", "expected"), [(True, 0.491974), (False, 1.515445)])
def test_the_flood_model_reaches_the_values_of_a_long_independent_search(minimise, expected):
    result = variance(otc.VectorizedFunction(4, ref.flood), ref.flood_table(2), minimise)
    law = result.getExtremalDistribution()
    heights, weights = ref.flood(np.array(law.getSupport())), np.array(law.getProbabilities())
    assert result.getVariance() == pytest.approx(expected, rel=1e-4)
    assert weights @ (heights - weights @ heights) ** 2 == pytest.approx(result.getVariance(), rel=1e-9)


def test_the_greatest_variance_may_take_a_spare_atom():
    x = np.linspace(0, 10, 1001)
    y = np.sin(x) * x
    programmes = {m: linprog(-(y**2), A_eq=[x**0, x, y], b_eq=[1, 3, m]) for m in np.linspace(-1.5, 1.5, 61)}
    scanned = max(-one.fun - m**2 for m, one in programmes.items() if one.success)
    result = variance(ot.SymbolicFunction("x", "x * sin(x)"), [(0, 10, [3])])
    assert scanned <= result.getVariance() * (1 + 1e-9) < scanned * 1.001


def test_a_sampled_variance_has_an_interval():
    inputs = otc.AdmissibleSet([ot.Normal(0, 2), otc.MomentClass(0, 10, [1])])
    algorithm = otc.RobustVarianceAlgorithm(otc.VectorizedFunction(2, ref.total), inputs)
    algorithm.setMaximumCallsNumber(500_000)
    interval = ref.solved(algorithm).getConfidenceInterval(0.999)
    assert interval.contains([4 + 9]) and interval.getVolume() < 0.5


def test_a_surrogates_interval_holds_the_codes_variance_where_the_edges_of_its_band_would_not():
    """A band of even width moves no variance. This code differs from the fit by a ripple."""
    x = np.linspace(0, 1, 60)[:, None]
    result = variance(otc.KrigingSurrogate(x, x + 0.05 * np.random.default_rng(0).normal(size=x.shape)), [(0, 1, [])])
    assert result.getSurrogateInterval().contains([0.55**2]) and result.getSurrogateInterval().contains([0.45**2])


def test_a_study_asks_for_it_and_a_bound_is_refused(tmp_path):
    analyses = '[[analyses]]\nkind = "variance"\nlimit = 20'
    assert run(write_study(tmp_path, analyses=analyses), *SERIAL, status=5)["analyses"][0]["value"] == pytest.approx(25)
    with pytest.raises(ValueError, match="not RobustVarianceAlgorithm"):
        otc.GuaranteedBoundAlgorithm(otc.RobustVarianceAlgorithm(X, ref.admissible([(0, 1, [])])), [1])


def test_a_functional_that_leaves_out_a_part_cannot_be_made():
    class Partial(Functional):
        def value(self, law):
            return law.values.max(axis=1)

    with pytest.raises(TypeError, match=r"is_monotone.*payoff.*slopes.*spare_atoms.*tail"):
        Partial()
