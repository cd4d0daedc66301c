"""The perforation problem of Owhadi et al., beside the way that Mystic states it.

Mystic evolves two weights and two positions for each input. It imposes the mean area on each candidate with
`set_expect`, which is an inner evolution on the positions.
"""

import math
import warnings

import numpy as np
import openturns as ot
from mystic.math.discrete import product_measure
from mystic.solvers import DifferentialEvolutionSolver2
from mystic.strategy import Best1Exp
from mystic.termination import ChangeOverGeneration, Or, TimeLimits
from mystic.tools import random_seed

import otcanonical as otc
from benchmarks.common import few, header, hurried, row, sized, solve, timed
from benchmarks.hard_cases import PERFORATION_BOUNDS, perforation

#: The mean area lies within the second of the first, in mm².
MEAN, RANGE = 6.5, 1.0
SEEDS = few(range(2))
#: Mystic is stopped then, if it has not met its own rule.
SECONDS = sized(120.0, 0.01)


def perforation_algorithm(obliquity: float | None = None) -> otc.RobustProbabilityAlgorithm:
    thickness, angle, speed = (otc.MomentClass(*ends) for ends in PERFORATION_BOUNDS)
    inputs = otc.AdmissibleSet([thickness, angle if obliquity is None else ot.Dirac(obliquity), speed])
    algorithm = otc.RobustProbabilityAlgorithm(otc.VectorizedFunction(3, perforation), inputs, "<=", 0)
    algorithm.addOutputMoment(1, (MEAN - RANGE, MEAN + RANGE))
    return algorithm


def area(point: list[float]) -> float:
    """Mystic takes one point at a time, on which `math` is several times faster than NumPy."""
    millimetres, cosine = 0.0254 * point[0], math.cos(math.radians(point[1]))
    excess = math.tanh(max(point[2] / (0.5794 * (millimetres * cosine**-0.4482) ** 1.4004) - 1, 0))
    return 10.3963 * excess**0.4682 * cosine**1.0275 * (millimetres / 1.778) ** 0.4757


def with_mystic(seed: int) -> float:
    positions = tuple(np.repeat(PERFORATION_BOUNDS, 2, axis=0).T.tolist())
    lower, upper = np.array([[(0, 1), (0, 1), ends, ends] for ends in PERFORATION_BOUNDS]).reshape(-1, 2).T.tolist()

    def is_met(measure: product_measure) -> bool:
        return abs(measure.expect(area) - MEAN) <= RANGE

    def constraints(vector: list[float]) -> list[float]:
        measure = product_measure().load(vector, [2, 2, 2])
        for one in measure:
            one.weights = [weight / one.mass for weight in one.weights] if one.mass else [0.5, 0.5]
        if not is_met(measure):
            measure.set_expect(MEAN, area, positions, tol=RANGE)
        return measure.flatten()

    def cost(vector: list[float]) -> float:
        measure = product_measure().load(vector, [2, 2, 2])
        return -measure.pof(area) if is_met(measure) else math.inf

    random_seed(seed)
    solver = DifferentialEvolutionSolver2(len(lower), sized(40, 4))
    solver.SetRandomInitialPoints(lower, upper)
    solver.SetStrictRanges(lower, upper)
    ending = Or(ChangeOverGeneration(1e-5, 100), TimeLimits(SECONDS))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solver.Solve(cost, ending, constraints=constraints, strategy=Best1Exp, CrossProbability=0.9, ScalingFactor=0.9)
    return -float(solver.bestEnergy)


def main() -> None:
    header("Seed", "Our value", "Mystic's", "Our seconds", "Mystic's", "Times faster")
    for seed in SEEDS:
        (result, seconds), (theirs, their_seconds) = (
            timed(solve, hurried(perforation_algorithm()), seed),
            timed(with_mystic, seed),
        )
        values = (f"{value:.6f}" for value in (result.getProbability(), theirs))
        row(seed, *values, f"{seconds:.1f}", f"{their_seconds:.0f}", f"{their_seconds / seconds:.0f}")
