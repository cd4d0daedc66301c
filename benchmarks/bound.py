"""The gap between the guaranteed bound and the attained value on the flood model, from its formula and without it."""

import warnings
from contextlib import redirect_stdout
from itertools import combinations

import numpy as np
import pba

import otcanonical as otc
from benchmarks.common import few, header, row, sized, solve, timed
from otcanonical.usecases import FloodModel

DIRECTIONS = [1, -1, 1, -1]


def gap(algorithm: object, monotonicity: list[int] | None = None) -> str:
    bound = otc.GuaranteedBoundAlgorithm(algorithm, monotonicity)
    if calls := sized(None, 50_000):
        bound.setMaximumCallsNumber(calls)
    _, seconds = timed(bound.run)
    interval = bound.getResult().getInterval()
    return f"{100 * interval.getVolume() / interval.getLowerBound()[0]:.2g} % ({seconds:.0f} s)"


def by_probability_boxes(flood: FloodModel) -> float:
    """The 95 % quantile's bound by pba, from the same bounds, means and deviations, with independent inputs."""
    algorithm = otc.RobustExpectationAlgorithm(flood.model, flood.getAdmissibleSet(2))
    law, ends = solve(algorithm).getExtremalDistribution(), flood.distribution.getRange()
    facts = zip(ends.getLowerBound(), ends.getUpperBound(), law.getMean(), law.getStandardDeviation(), strict=True)
    with warnings.catch_warnings(action="ignore"), redirect_stdout(None):
        flow, friction, downstream, upstream = (pba.min_max_mean_std(*own) for own in facts)
        fall = upstream.sub(downstream, method="i")
        root = pba.Pbox(left=np.sqrt(fall.left), right=np.sqrt(fall.right))
        ratio = flow.div(friction.mul(root, method="i"), method="i")
    return float(np.quantile(ratio.right, 0.95, method="inverted_cdf") * 5000**0.5 / 300) ** 0.6


def main() -> None:
    flood = FloodModel()
    opaque = otc.VectorizedFunction(4, lambda x: flood.model._func(np.asarray(x, dtype=float)))
    header("Case", "From the formula", "From declarations")
    for order in few((2, 3)):
        for name, kind, arguments in [
            ("sup P(H ≥ 4)", otc.RobustProbabilityAlgorithm, (">=", 4)),
            ("95 % quantile", otc.RobustQuantileAlgorithm, (0.95,)),
        ]:
            read, declared = (kind(model, flood.getAdmissibleSet(order), *arguments) for model in (flood.model, opaque))
            row(f"{name}, order {order}", gap(read), gap(declared, DIRECTIONS))

    print(f"\npba bounds the 95 % quantile of order 2 by {by_probability_boxes(flood):.3f}.")
    for name, correlations in few(
        [("any dependence", None), ("no correlation", dict.fromkeys(combinations(range(4), 2), 0.0))]
    ):
        inputs = flood.getAdmissibleSet(2)
        inputs.addDependence(range(4), correlations)
        found = gap(otc.RobustProbabilityAlgorithm(flood.model, inputs, ">=", 4))
        print(f"sup P(H ≥ 4) with two moments, as one group with {name}: a gap of {found}.")
