"""Random small problems against linear programmes that SciPy solves, and that share no code with the search.

The first input is free, narrow or a single law. The second is a few atoms, so the optimum is one linear programme
over positions of the first. Atoms, bounds and thresholds are all multiples of 1/8, so they often coincide exactly.
"""

from fractions import Fraction

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import otcanonical as otc
from tests import reference as ref

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WIDTH = 4


def laws(most):
    """Distinct atoms with their weights."""
    counts = st.dictionaries(
        st.integers(0, 8 * WIDTH) | st.sampled_from([0, 8 * WIDTH]), st.integers(1, 4), min_size=1, max_size=most
    )
    return counts.map(lambda found: {Fraction(k, 8): Fraction(n, sum(found.values())) for k, n in found.items()})


def is_single(law, order):
    """Krein's index: an inner atom counts twice, and one on a bound once."""
    return sum(1 if x in (0, WIDTH) else 2 for x in law) <= order


def extreme_mean(payoff, law, order, slack, marks, minimise):
    """The optimum of E payoff over the laws on [0, WIDTH] that have `law`'s moments, the last to within `slack`."""
    atoms, weights = (np.array(list(part), dtype=float) for part in (law, law.values()))
    if is_single(law, order) and not slack:
        return payoff(atoms) @ weights
    mean = atoms @ weights
    scale = np.sqrt((atoms - mean) ** 2 @ weights) or 1.0
    near = mean + scale * np.linspace(-12, 12, 1201)
    x = np.concatenate([np.linspace(0, WIDTH, 1025), near, atoms, marks, marks - 1e-9 * scale, marks + 1e-9 * scale])
    x = np.unique(x.clip(0, WIDTH))
    rows, targets = (((points - mean) / scale) ** np.arange(order + 1)[:, None] for points in (x, atoms))
    targets, norms, sign = targets @ weights, np.abs(rows).max(axis=0), 1 if minimise else -1
    exact = order + 1 - bool(slack)
    band = {"A_ub": [rows[-1] / norms, -rows[-1] / norms], "b_ub": [1, -1] * targets[[-1, -1]] + slack / scale**order}
    found = linprog(
        sign * payoff(x) / norms, A_eq=rows[:exact] / norms, b_eq=targets[:exact], **(band if slack else {})
    )
    assert found.success
    return sign * found.fun


@st.composite
def problems(draw):
    law, order = draw(laws(3)), draw(st.integers(0, 4))
    if draw(st.integers(0, 3)) == 0:
        law, order = {2 + (x - 2) / 64: w for x, w in law.items()}, min(order, 3)
    slack = draw(st.sampled_from([0, 0, Fraction(1, 8)])) * (order > 0 and not is_single(law, order - 1))
    moments = [sum(w * x**k for x, w in law.items()) for k in range(1, order + 1)]
    if slack:
        moments[-1] = (moments[-1] - slack, moments[-1] + slack)
    elif draw(st.booleans()):
        moments = list(map(float, moments))
    return law, order, float(slack), moments, draw(laws(2)), draw(st.sampled_from([1, -1]))


def setting(moments, other, slope):
    """The model and the inputs, or None if the floats are rightly refused."""
    try:
        known = otc.MomentClass(0, WIDTH, moments)
    except ValueError as error:
        assert "lacks the digits" in str(error) and isinstance(moments[0], float)
        return None
    second = ot.FiniteDiscreteDistribution([[float(x)] for x in other], [float(w) for w in other.values()])
    return otc.VectorizedFunction(2, lambda x: slope * x[:, 0] + x[:, 1]), otc.AdmissibleSet([known, second])


def check(algorithm, slope, minimise, truth, tolerance):
    algorithm.setMinimization(minimise)
    bound = otc.GuaranteedBoundAlgorithm(algorithm, [slope, 1])
    bound.run()
    result, outwards = bound.getResult(), -1 if minimise else 1
    low, high = result.getInterval().getLowerBound()[0], result.getInterval().getUpperBound()[0]
    assert result.getAttainedResult()._outcomes[0].value == pytest.approx(truth, abs=tolerance)
    assert low - tolerance <= truth <= high + tolerance
    assert result.getVerdict(truth - 2 * outwards * tolerance) == "violated"
    assert result.getVerdict(truth + 2 * outwards * tolerance) != "violated"
    assert result.getVerdict((low if minimise else high) + outwards * tolerance) == "met"


@settings(max_examples=50)
@given(problems(), st.sampled_from(list(ref.COMPARE)), st.booleans(), st.data())
def test_probabilities(problem, symbol, minimise, data):
    law, order, slack, moments, other, slope = problem
    if not (found := setting(moments, other, slope)):
        return
    atom = data.draw(st.sampled_from([*law, *law, 0, WIDTH, Fraction(3, 2)]))
    threshold = float(slope * atom + data.draw(st.sampled_from(list(other))))
    shifts, odds = (np.array(list(part), dtype=float) for part in (other, other.values()))

    def payoff(x):
        return ref.COMPARE[symbol](slope * x[:, None] + shifts, threshold) @ odds

    truth = extreme_mean(payoff, law, order, slack, slope * (threshold - shifts), minimise)
    check(otc.RobustProbabilityAlgorithm(*found, symbol, threshold), slope, minimise, truth, 5e-4)


@settings(max_examples=25)
@given(problems(), st.sampled_from([0.13, 0.53, 0.91]), st.booleans())
def test_quantiles(problem, alpha, minimise):
    """By duality, the greatest quantile is where the lowest CDF reaches alpha."""
    law, order, slack, moments, other, slope = problem
    if not (found := setting(moments, other, slope)):
        return
    shifts, odds = (np.array(list(part), dtype=float) for part in (other, other.values()))
    low, high = -WIDTH - 1.0, 2.0 * WIDTH + 1
    while high - low > 2e-4:
        level = (low + high) / 2

        def payoff(x, level=level):
            return (slope * x[:, None] + shifts <= level) @ odds

        cdf = extreme_mean(payoff, law, order, slack, slope * (level - shifts), not minimise)
        low, high = (low, level) if cdf >= alpha else (level, high)
    check(otc.RobustQuantileAlgorithm(*found, alpha), slope, minimise, high, 1e-3)
