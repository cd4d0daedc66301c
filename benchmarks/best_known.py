"""How often a default run reaches the best values known, over ten seeds."""

import csv

import numpy as np

import otcanonical as otc
from benchmarks.common import ROOT, header, row, solve
from otcanonical.usecases import FloodModel, ReactorModel


def main() -> None:
    header("Case", "Best known", "Seeds within 0.1 %", "Worst shortfall", "Median seconds")
    with open(ROOT / "data" / "best_known.csv") as file:
        cases = [case for case in csv.DictReader(file) if case["model"] != "reactor27"]
    for case in cases:
        if case["model"] == "flood":
            model, inputs = FloodModel().model, FloodModel().getAdmissibleSet(int(case["moments"]))
        else:
            model, inputs = ReactorModel().model, ReactorModel().getAdmissibleSet()
        if case["quantity"] == "exceedance":
            algorithm = otc.RobustProbabilityAlgorithm(model, inputs, ">=", float(case["at"]))
            value = otc.RobustProbabilityResult.getProbability
        else:
            algorithm = otc.RobustQuantileAlgorithm(model, inputs, float(case["at"]))
            value = otc.RobustQuantileResult.getQuantile
        algorithm.setMinimization(case["quantity"] == "min_quantile")
        results = [solve(algorithm, seed) for seed in range(10)]
        ratios = np.array([value(result) for result in results]) / float(case["value"])
        short = ratios - 1 if algorithm.isMinimization() else 1 - ratios
        name = " ".join(case[key] for key in ("model", "moments", "quantity", "at"))
        seconds = np.median([result.getTimeDuration() for result in results])
        row(name, float(case["value"]), (short < 1e-3).sum(), f"{short.max():.1e}", f"{seconds:.2f}")
