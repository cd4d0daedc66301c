"""Dependence, quantiles, facts about the output and Sobol' indices, against the best values known and closed forms."""

from itertools import combinations
from typing import Any

import numpy as np
import openturns as ot

import otcanonical as otc
from benchmarks.common import few, header, row, sized, solve
from benchmarks.perforation import perforation_algorithm
from otcanonical.usecases import FloodModel

SEEDS = few(range(10))


def grouped(inputs: otc.AdmissibleSet, correlations: dict[tuple[int, int], float] | None = None) -> otc.AdmissibleSet:
    inputs.addDependence(range(inputs.getDimension()), correlations)
    return inputs


def least(algorithm: Any) -> Any:
    algorithm.setMinimization(True)
    return algorithm


def centred(*deviations: float) -> otc.AdmissibleSet:
    return otc.AdmissibleSet([otc.MomentClass(-60, 60, [0, deviation**2]) for deviation in deviations])


def cases() -> dict[str, tuple[Any, float]]:
    """The first values come from long runs of a separate prototype, and the last three are closed forms."""
    flood, probability = FloodModel(), otc.RobustProbabilityAlgorithm
    model, moments, zeros = flood.model, flood.getAdmissibleSet, dict.fromkeys(combinations(range(4), 2), 0.0)
    experts = otc.AdmissibleSet(
        [
            otc.QuantileClass(160, 3580, {0.05: 420, 0.5: 1220, 0.95: 2560}, [1320.42]),
            otc.QuantileClass(12.55, 47.45, {0.05: 18, 0.5: 30, 0.95: 42}),
            *(moments(2).getMarginal(i) for i in (2, 3)),
        ]
    )
    logarithm = otc.GeneralizedMomentClass(0.1, 10, ot.SymbolicFunction(["x"], ["x", "log(x)"]), [1, -0.25])
    total, lesser = ot.SymbolicFunction(list("abc"), ["a + b + c"]), ot.SymbolicFunction(list("ab"), ["min(a, b)"])
    covariance = grouped(centred(1, 2, 3), {(0, 1): 0.5, (0, 2): -0.3, (1, 2): 0.2})
    return {
        "flood 4, uncorrelated": (probability(model, grouped(moments(2), zeros), ">=", 4), 0.325077),
        "flood 6, uncorrelated": (probability(model, grouped(moments(2), zeros), ">=", 6), 0.112440),
        "flood 4, any dependence": (probability(model, grouped(moments(2)), ">=", 4), 0.533594),
        "flood 6, any dependence": (probability(model, grouped(moments(2)), ">=", 6), 0.230636),
        "flood 4, means, any dependence": (probability(model, grouped(moments(1)), ">=", 4), 0.70739),
        "flood, least mean": (least(otc.RobustExpectationAlgorithm(model, grouped(moments(2)))), 2.332328),
        "flood 4, quantiles": (probability(model, experts, ">=", 4), 0.31753),
        "flood, least variance": (least(otc.RobustVarianceAlgorithm(model, moments(2))), 0.491974),
        "flood, greatest variance": (otc.RobustVarianceAlgorithm(model, moments(2)), 1.515445),
        "least first-order index": (least(otc.RobustSobolAlgorithm(model, moments(2), "Q")), 0.47748),
        "greatest first-order index": (otc.RobustSobolAlgorithm(model, moments(2), "Q"), 0.91686),
        "least total index": (least(otc.RobustSobolAlgorithm(model, moments(2), "Q", True)), 0.50696),
        "greatest total index": (otc.RobustSobolAlgorithm(model, moments(2), "Q", True), 0.92795),
        "perforation": (perforation_algorithm(), 0.3789705),
        "perforation at 30 degrees": (perforation_algorithm(30.0), 0.2800547),
        "mean logarithm": (
            probability(ot.SymbolicFunction("x", "x"), otc.AdmissibleSet([logarithm]), ">=", 3),
            0.169729,
        ),
        "sum, any dependence": (otc.RobustQuantileAlgorithm(total, grouped(centred(1, 2, 3)), 0.95), 6 * 19**0.5),
        "sum, known covariance": (otc.RobustQuantileAlgorithm(total, covariance, 0.95), (16.6 * 19) ** 0.5),
        "Marshall-Olkin": (probability(lesser, grouped(centred(1, 1), {(0, 1): 0.3}), ">=", 2), 1.3 / 9.3),
    }


def main() -> None:
    header("Case", "Best known", "Seeds within 0.1 %", "Worst shortfall", "Median seconds")
    for name, (algorithm, best) in sized(cases().items(), [("mean logarithm", cases()["mean logarithm"])]):
        results = [solve(algorithm, seed) for seed in SEEDS]
        ratios = np.array([result._outcomes[0].value for result in results]) / best
        short = ratios - 1 if algorithm.isMinimization() else 1 - ratios
        seconds = np.median([result.getTimeDuration() for result in results])
        row(name, best, (short < 1e-3).sum(), f"{short.max():.1e}", f"{seconds:.1f}")
