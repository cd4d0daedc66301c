"""How often the surrogate interval of the 95 % quantile holds the optimum found on the true model."""

import warnings

import numpy as np
import openturns as ot

import otcanonical as otc
from benchmarks.common import header, row, solve
from benchmarks.problems import BEAM, BOREHOLE, CIRCUIT, FRIEDMAN, ISHIGAMI
from otcanonical.usecases import FloodModel, ReactorModel

DESIGNS = 10


def main() -> None:
    warnings.simplefilter("ignore")
    flood, reactor = FloodModel(), ReactorModel()
    cases = [("flood", flood.model, flood.distribution, flood.getAdmissibleSet(2), 60)]
    cases += [(p.name, p.model, p.distribution, p.inputs, 100) for p in (ISHIGAMI, FRIEDMAN, BOREHOLE, CIRCUIT, BEAM)]
    cases += [("synthetic reactor", reactor.model, reactor.distribution, reactor.getAdmissibleSet(), 300)]
    header(
        "Model", "Nominal runs", f"Covered, of {DESIGNS}", "Truth above it, with no warning", "Median width", "Truth"
    )
    for name, model, nominal, inputs, size in cases:
        truth = solve(otc.RobustQuantileAlgorithm(model, inputs, 0.95)).getQuantile()
        covered, silent, widths = 0, 0, []
        for seed in range(DESIGNS):
            ot.RandomGenerator.SetSeed(seed)
            x = nominal.getSample(size)
            result = solve(otc.RobustQuantileAlgorithm(otc.KrigingSurrogate(x, model(x)), inputs, 0.95), seed)
            interval = result.getSurrogateInterval()
            covered += interval.contains([truth])
            silent += truth > interval.getUpperBound()[0] and not result.getWarnings()
            widths.append(interval.getVolume())
        row(name, size, covered, silent, f"{np.median(widths):.3g}", truth)
