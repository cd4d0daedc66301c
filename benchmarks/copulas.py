"""Known laws under an unknown copula, against published values and beside `rearrangement-algorithm`."""

import json
import warnings
from typing import Any

import numpy as np
import openturns as ot

import otcanonical as otc
from benchmarks.common import QUICK, few, header, row, solve, timed, value_of
from benchmarks.environments import python_with, run_script

SEEDS = few(range(100, 105))
#: By the number of inputs, from McNeil, Frey and Embrechts' Example 8.31.
SUMS = {8: 465.29, 56: 3454.0}
#: By the threshold, from Puccetti and Rüschendorf (2012).
PRODUCTS = {100: 0.2162, 300: 0.1598, 500: 0.1380}
#: The peer's grids. Each is about 1.4 times the last, so its time to a value is overstated by no more than that.
GRIDS = np.geomspace(250, 32_000, 15).round().astype(int).tolist()


def posed(sign: str, exponents: list[float]) -> tuple[ot.Function, otc.AdmissibleSet]:
    """The sum or the product of inputs with P(X > x) = (1 + x)^−exponent."""
    names = [f"x{i}" for i in range(len(exponents))]
    inputs = otc.AdmissibleSet([ot.Pareto(1, exponent, -1) for exponent in exponents])
    inputs.addDependence(range(len(names)))
    return ot.SymbolicFunction(names, [sign.join(names)]), inputs


def measured(title: str, algorithm: Any, published: float) -> tuple[float, float]:
    """Prints a row, and gives the least value of any seed and the median seconds."""
    results, seconds = zip(*(timed(solve, algorithm, seed) for seed in SEEDS), strict=True)
    value, bound = min(map(value_of, results)), otc.GuaranteedBoundAlgorithm(algorithm)
    bound.run()
    proved = bound.getResult().getInterval().getUpperBound()[0]
    row(title, published, value, f"{1 - value / published:.2%}", proved, f"{np.median(seconds):.2f}")
    return value, float(np.median(seconds))


def main() -> None:
    warnings.simplefilter("ignore")
    header("Problem", "Published", "Found", "Short by", "Proved bound", "Seconds")
    ours = {}
    for size, published in few(SUMS.items()):
        algorithm = otc.RobustQuantileAlgorithm(*posed("+", [2.0] * size), 0.999)
        ours[size] = measured(f"99.9 % quantile of a sum of {size}", algorithm, published)
    if QUICK:
        return
    for threshold, published in PRODUCTS.items():
        algorithm = otc.RobustProbabilityAlgorithm(*posed("*", [1.5, 1.8, 2, 2.2, 2.5]), ">", threshold)
        measured(f"P(a product of 5 > {threshold})", algorithm, published)
    print()
    header("Inputs", "Our seconds", "The peer's least grid that reaches our value", "Its seconds", "Our time, over its")
    with python_with("rearrangement-algorithm") as python:
        for size, (value, seconds) in ours.items():
            lines = map(json.loads, run_script(python, "rearranged.py", size, *GRIDS))
            peer = next(line for line in lines if line["value"] >= value)
            row(size, f"{seconds:.2f}", peer["steps"], f"{peer['seconds']:.2f}", f"{seconds / peer['seconds']:.1f}")
