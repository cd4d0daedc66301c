"""The default search beside the paper's method, on sup P(H ≥ 4) of the flood study."""

from collections.abc import Callable

import numpy as np
from mystic.solvers import DifferentialEvolutionSolver2
from mystic.strategy import Best1Exp
from mystic.termination import ChangeOverGeneration
from mystic.tools import random_seed

import otcanonical as otc
from benchmarks.common import header, row, solve, timed
from otcanonical.arrays import Array
from otcanonical.moments.canonical import canonical_to_measure
from otcanonical.usecases import FloodModel

SEEDS = range(5)


def algorithm_1(inputs: otc.AdmissibleSet, fails: Callable[[Array], Array]) -> Callable[[Array], float]:
    """The probability of failure at a parameter, in lean NumPy, so that the peer pays for none of our checks."""
    marginals = [inputs.getMarginal(i) for i in range(inputs.getDimension())]
    fixed = np.array([marginal.getCanonicalMoments() for marginal in marginals])
    lower = np.array([marginal.getRange().getLowerBound() for marginal in marginals])
    width = np.array([marginal.getRange().getUpperBound() for marginal in marginals]) - lower
    each = np.arange(len(fixed))
    cells = np.indices([fixed.shape[1] + 1] * len(fixed)).reshape(len(fixed), -1).T

    def probability(parameter: Array) -> float:
        atoms, weights = canonical_to_measure(np.hstack([fixed, np.reshape(parameter, (len(fixed), -1))]))
        return float(weights[each, cells].prod(axis=1) @ fails((lower + width * atoms)[each, cells]))

    return probability


def evolve(cost: Callable[[Array], float], lower: list[float], upper: list[float], seed: int) -> float:
    """The least cost that Mystic's differential evolution finds, with the authors' settings."""
    random_seed(seed)
    solver = DifferentialEvolutionSolver2(len(lower), 40)
    solver.SetRandomInitialPoints(lower, upper)
    solver.SetStrictRanges(lower, upper)
    solver.Solve(cost, ChangeOverGeneration(1e-5, 100), strategy=Best1Exp, CrossProbability=0.9, ScalingFactor=0.9)
    return float(solver.bestEnergy)


def paper_exceedance(order: int, threshold: float, seed: int) -> float:
    flood = FloodModel()
    inputs = flood.getAdmissibleSet(order)
    size = inputs.getParameterDimension()
    return 1 - evolve(
        algorithm_1(inputs, lambda x: flood.model._evaluate(x) < threshold), [0.0] * size, [1.0] * size, seed
    )


def main() -> None:
    header("Moments", "Our value", "Paper's value", "Our seconds", "Paper's seconds", "Times faster")
    flood, ratios = FloodModel(), []
    for order in (1, 2, 3):
        algorithm = otc.RobustProbabilityAlgorithm(flood.model, flood.getAdmissibleSet(order), ">=", 4)
        runs = [timed(solve, algorithm, seed) for seed in SEEDS]
        ours = np.median([(result.getProbability(), seconds) for result, seconds in runs], axis=0)
        paper = np.median([timed(paper_exceedance, order, 4, seed) for seed in SEEDS], axis=0)
        ratios.append(paper[1] / ours[1])
        row(order, ours[0], paper[0], f"{ours[1]:.2f}", f"{paper[1]:.2f}", f"{ratios[-1]:.1f}")
    print(f"\nMedians of {len(SEEDS)} seeds. Geometric mean: {np.exp(np.log(ratios).mean()):.1f} times faster.")
