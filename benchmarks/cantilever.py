"""The cantilever of Dakota's manual. As a script, this sizes it with otrobopt, given a sample's size and some seeds."""

import json
import sys
import time

import numpy as np
import openturns as ot

NAMES = ["R", "E", "X", "Y", "w", "t"]
LAWS = [ot.Normal(4e4, 2e3), ot.Normal(2.9e7, 1.45e6), ot.Normal(500, 100), ot.Normal(1000, 100)]
#: The stress and the deflection, as shares of what is allowed, less 1.
EXCESSES = [
    "(600 * Y / (w * t^2) + 600 * X / (w^2 * t)) / R - 1",
    "4e6 / (E * w * t) * sqrt((Y / t^2)^2 + (X / w^2)^2) / 2.2535 - 1",
]
LIMIT = ot.Normal().computeCDF(-3)
AREA, RANGE, START = ot.SymbolicFunction(["w", "t"], ["w * t"]), (1.0, 4.0), [2.5, 3.9]


def probabilities(w: float, t: float) -> tuple[float, float]:
    """Given the loads, each excess turns on one normal input. The loads are integrated by Gauss-Hermite quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    x, y = (grid.ravel() for grid in np.meshgrid(500 + 100 * nodes, 1000 + 100 * nodes))
    masses = np.outer(weights, weights).ravel() / weights.sum() ** 2
    strength = 600 * y / (w * t**2) + 600 * x / (w**2 * t)
    modulus = 4e6 / (2.2535 * w * t) * np.hypot(y / t**2, x / w**2)
    return masses @ np.ravel(LAWS[0].computeCDF(strength[:, None])), masses @ np.ravel(
        LAWS[1].computeCDF(modulus[:, None])
    )


def by_otrobopt(size: int, seed: int) -> dict[str, object]:
    """Its chance constraints are steps on a sample, which stall a solver. So each is stated as a quantile."""
    import otrobopt

    ot.RandomGenerator.SetSeed(seed)
    law = ot.JointDistribution(LAWS)
    margins = [ot.SymbolicFunction(NAMES, [f"-({formula})"]) for formula in EXCESSES]
    of_design = [ot.ParametricFunction(margin, range(4), law.getMean()) for margin in margins]
    start, factory = time.perf_counter(), otrobopt.MeasureFactory(ot.LHSExperiment(law, size))
    quantiles = [factory.build(otrobopt.QuantileMeasure(margin, law, LIMIT)) for margin in of_design]
    constraints = ot.AggregatedFunction([otrobopt.MeasureFunction(quantile) for quantile in quantiles])
    problem = ot.OptimizationProblem(AREA)
    problem.setInequalityConstraint(constraints)
    problem.setBounds(ot.Interval([RANGE[0]] * 2, [RANGE[1]] * 2))
    solver = ot.Cobyla(problem)
    solver.setStartingPoint(START)
    solver.setMaximumCallsNumber(1000)
    solver.run()
    calls = len(margins) * size * solver.getResult().getCallsNumber()
    return {
        "design": list(solver.getResult().getOptimalPoint()),
        "calls": calls,
        "seconds": time.perf_counter() - start,
    }


if __name__ == "__main__":
    size, *seeds = map(int, sys.argv[1:])
    for seed in seeds:
        print(json.dumps(by_otrobopt(size, seed)), flush=True)
