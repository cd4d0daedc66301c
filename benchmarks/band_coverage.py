"""The worst 95 % quantile from nominal runs: its error, and how often its interval holds the true optimum."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import openturns as ot

import otcanonical as otc
from benchmarks.calibration_codes import CALIBRATION_CODES
from benchmarks.common import few, header, row, sized, solve
from benchmarks.fresh_codes import FRESH_CODES
from benchmarks.problems import BEAM, BOREHOLE, CIRCUIT, FRIEDMAN, ISHIGAMI, Problem
from otcanonical.arrays import Array
from otcanonical.usecases import FloodModel

DESIGNS, RUNS_AN_INPUT = sized(10, 1), 10


class Trial(NamedTuple):
    """The error and the interval's width, in nominal deviations of the output; and how the interval fared."""

    error: float
    width: float
    covers: bool
    is_silent_miss: bool
    warns: bool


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
        warns = bool(result.getWarnings())
        yield Trial(error, interval.getVolume() / deviation, low <= truth <= high, truth > high and not warns, warns)


def model_row(name: str, case: list[Any], transforms: tuple[str, ...]) -> Array:
    """Prints a model's row. Returns its trials, of shape (transforms, designs, fields)."""
    found = np.array([list(trials(*case, transform)) for transform in transforms], dtype=float)
    summary(name, found)
    return found


def summary(name: str, found: Array) -> None:
    (errors, widths), counts = np.median(found[..., :2], axis=1).T, found[..., 2:].sum(axis=1)
    cells = [[f"{one:.2g}" for one in errors], [f"{one:.3g}" for one in widths], *counts.T.astype(int).astype(str)]
    row(name, *map(" / ".join, cells))


def main() -> None:
    warnings.simplefilter("ignore")
    flood, both = FloodModel(), ("none", "auto")
    titles = "Median error", "Median width", "Covered", "Truth above it, with no warning", "Warned"

    def section(title: str, problems: Sequence[Problem], transforms: tuple[str, ...]) -> None:
        header(title, *titles)
        found = [model_row(one.name, [one.model, one.distribution, one.inputs], transforms) for one in few(problems)]
        summary("all", np.concatenate(found, axis=1))
        print()

    section("Fresh model, plain / auto", FRESH_CODES, both)
    section("Model of the calibration, auto", [*CALIBRATION_CODES, ISHIGAMI, FRIEDMAN, CIRCUIT, BEAM], ("auto",))
    header("Use case, plain / auto", *titles)
    for name, *case in few(
        [
            ("flood", flood.model, flood.distribution, flood.getAdmissibleSet(2)),
            (BOREHOLE.name, BOREHOLE.model, BOREHOLE.distribution, BOREHOLE.inputs),
        ]
    ):
        model_row(name, case, both)
