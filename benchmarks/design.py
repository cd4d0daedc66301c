"""Designs against published optima, their cost in calls, and the cantilever beside otrobopt."""

import json
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import openturns as ot

import otcanonical as otc
from benchmarks import cantilever
from benchmarks.common import QUICK, few, header, row, solve, timed
from benchmarks.environments import python_with, run_script
from otcanonical.usecases import FloodModel

SEEDS = few(range(200, 210))


class Case(NamedTuple):
    cost: Any
    requirements: list[tuple[Any, float]]
    variables: dict[str, tuple[float, float]]
    #: The best known value of `figure`, and the share by which it may be missed.
    best: float
    tolerance: float
    figure: Callable[[Any], float] = lambda result: result.getOptimalValue()[0]


def scarf() -> Case:
    profit = ot.SymbolicFunction(["D", "q"], ["50.3 * min(q, D) + 25 * max(q - D, 0) - 35.1 * q"])
    demand = otc.MomentClass.FromMeanAndStandardDeviation(0, 3000, 900, 122)
    mean = otc.RobustExpectationAlgorithm(profit, otc.AdmissibleSet([demand, 0]))
    mean.setMinimization(True)
    return Case(mean, [], {"q": (0, 3000)}, 925.108, 1e-3, lambda result: result.getOptimalPoint()[0])


def overflow() -> Any:
    model = ot.SymbolicFunction(["Q", "Ks", "Zv", "Zm", "h", "B"], ["(Q / (B * Ks * sqrt((Zm - Zv) / 5000)))^0.6 - h"])
    river = FloodModel().getAdmissibleSet(2)
    inputs = otc.AdmissibleSet([*(river.getMarginal(i) for i in range(4)), 3, 300])
    return otc.RobustProbabilityAlgorithm(model, inputs, ">", 0)


def dike() -> Case:
    return Case(ot.SymbolicFunction("h", "h"), [(overflow(), 0.05)], {"h": (0, 15)}, 5.72994, 1e-3)


def dike_and_width() -> Case:
    """The least height goes as the width to the power −0.6."""
    widths = np.arange(100, 600, 0.01)
    best = (5.72994 * (300 / widths) ** 0.6 + widths / 100).min()
    cost = ot.SymbolicFunction(["h", "B"], ["h + B / 100"])
    return Case(cost, [(overflow(), 0.05)], {"h": (0, 15), "B": (100, 600)}, best, 1e-3)


def beam() -> Case:
    inputs = otc.AdmissibleSet([*cantilever.LAWS, *cantilever.START])
    models = [ot.SymbolicFunction(cantilever.NAMES, [formula]) for formula in cantilever.EXCESSES]
    requirements = [(otc.RobustProbabilityAlgorithm(model, inputs, ">", 0), cantilever.LIMIT) for model in models]
    return Case(cantilever.AREA, requirements, dict.fromkeys("wt", cantilever.RANGE), 9.52, 5e-3)


CASES = {"Scarf's order": scarf, "The dike": dike, "The dike and the river's width": dike_and_width, "Cantilever": beam}


def designed(case: Case, seed: int) -> tuple[Any, float]:
    return timed(solve, otc.RobustDesignAlgorithm(case.cost, case.requirements, case.variables), seed)


def searches(case: Case, result: Any, seed: int) -> float:
    """The design's calls, in default searches of all its algorithms as they were stated."""
    algorithms = [algorithm for algorithm, _ in case.requirements] or [case.cost]
    return result.getCallsNumber() / sum(solve(algorithm, seed).getCallsNumber() for algorithm in algorithms)


def main() -> None:
    warnings.simplefilter("ignore")
    header("Design", "Best known", "Tolerance", "Seeds within it", "Worst gap", "Most calls, in searches", "Seconds")
    for name, make in few(CASES.items()):
        case = make()
        results, seconds = zip(*(designed(case, seed) for seed in SEEDS), strict=True)
        gaps = np.abs([case.figure(result) / case.best - 1 for result in results])
        calls = max(searches(case, result, seed) for result, seed in zip(results, SEEDS, strict=True))
        within = f"{case.tolerance:.1%}", (gaps <= case.tolerance).sum()
        row(name, f"{case.best:.6g}", *within, f"{gaps.max():.3%}", f"{calls:.1f}", f"{np.median(seconds):.1f}")
    if not QUICK:
        beside_otrobopt(results, seconds)


def beside_otrobopt(results: Any, seconds: Any) -> None:
    """`results` are ours on the cantilever. Each tool's designs are judged by the same quadrature."""
    lines = {
        "otcanonical": [
            {"design": list(result.getOptimalPoint()), "calls": result.getCallsNumber(), "seconds": own}
            for result, own in zip(results, seconds, strict=True)
        ]
    }
    with python_with("otrobopt", "numpy") as python:
        for size in (10_000, 100_000):
            printed = run_script(python, "cantilever.py", size, *SEEDS[:3])
            lines[f"otrobopt, {size:,} draws"] = [json.loads(line) for line in printed]
    print()
    header("Tool", "Area", "Greater probability, over its limit", "Designs that pass", "Calls", "Seconds")
    for name, own in lines.items():
        areas = [cantilever.AREA(line["design"])[0] for line in own]
        ratios = np.array([max(cantilever.probabilities(*line["design"])) / cantilever.LIMIT for line in own])
        calls, median = np.median([(line["calls"], line["seconds"]) for line in own], axis=0)
        ranges = f"{min(areas):.3f} to {max(areas):.3f}", f"{ratios.min():.3f} to {ratios.max():.3f}"
        row(name, *ranges, f"{(ratios <= 1).sum()} of {len(own)}", f"{calls:.1e}", f"{median:.0f}")
