"""The worst 95 % quantile from nominal runs: its error, and how often its interval holds the true optimum."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import openturns as ot

import otcanonical as otc
from benchmarks.calibration_codes import CALIBRATION_CODES
from benchmarks.common import few, header, row, sized, solve
from benchmarks.fresh_codes import FRESH_CODES
from benchmarks.problems import BEAM, BOREHOLE, CIRCUIT, FRIEDMAN, ISHIGAMI
from otcanonical.usecases import FloodModel

DESIGNS, RUNS_AN_INPUT = sized(10, 1), 10


class Trial(NamedTuple):
    """The error and the interval's width, in nominal deviations of the output; and how the interval fared."""

    error: float
    width: float
    covers: bool
    is_silent_miss: bool


def trials(model: Any, nominal: ot.Distribution, inputs: otc.AdmissibleSet, transform: str) -> Iterator[Trial]:
    truth = solve(otc.RobustQuantileAlgorithm(model, inputs, 0.95)).getQuantile()
    ot.RandomGenerator.SetSeed(DESIGNS)
    deviation = float(np.std(model(nominal.getSample(10_000))))
    for seed in range(DESIGNS):
        ot.RandomGenerator.SetSeed(seed)
        x = nominal.getSample(RUNS_AN_INPUT * nominal.getDimension())
        surrogate = otc.KrigingSurrogate(x, model(x), transform=transform)
        result = solve(otc.RobustQuantileAlgorithm(surrogate, inputs, 0.95), seed)
        interval, error = result.getSurrogateInterval(), abs(result.getQuantile() - truth) / deviation
        # Both searches end within about 1e-6 of their optimum, which an exact surrogate's band does not span.
        low, high = (interval.getLowerBound()[0] - 1e-6 * deviation, interval.getUpperBound()[0] + 1e-6 * deviation)
        yield Trial(
            error, interval.getVolume() / deviation, low <= truth <= high, truth > high and not result.getWarnings()
        )


def main(part: slice = slice(None)) -> None:
    warnings.simplefilter("ignore")
    flood = FloodModel()
    cases = [("flood", flood.model, flood.distribution, flood.getAdmissibleSet(2))]
    known = ISHIGAMI, FRIEDMAN, BOREHOLE, CIRCUIT, BEAM
    cases += [(one.name, one.model, one.distribution, one.inputs) for one in (*known, *CALIBRATION_CODES, *FRESH_CODES)]
    header("Model", "Median error", "Median width", f"Covered, of {DESIGNS}", "Truth above it, with no warning")
    for name, *case in few(cases[part]):
        both = [np.array(list(trials(*case, transform)), dtype=float) for transform in ("none", "auto")]
        medians = [[f"{value:.2g}" for value in np.median(one[:, :2], axis=0)] for one in both]
        counts = [[f"{value:.0f}" for value in one[:, 2:].sum(axis=0)] for one in both]
        row(name, *(" / ".join(pair) for pairs in (medians, counts) for pair in zip(*pairs, strict=True)))
