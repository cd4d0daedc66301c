"""The worst 95 % quantile from nominal runs: how often its interval holds the truth, and how wide it is."""

import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import openturns as ot

import otcanonical as otc
from benchmarks.calibration_codes import CALIBRATION_CODES
from benchmarks.common import few, header, hurried, row, sized, solve
from benchmarks.fresh_codes import FRESH_CODES
from benchmarks.generator import draw
from benchmarks.problems import Problem
from otcanonical.arrays import Array

RUNS_AN_INPUT = 10
#: The band was set on lower numbers.
GENERATED = range(120_000, 120_036)
#: Both searches end within about this many deviations of their optimum, which an exact surrogate's band does not span.
RESOLUTION = 1e-6


class Design(NamedTuple):
    name: str
    x: Array
    y: Array
    inputs: otc.AdmissibleSet
    #: The optimum on the model itself, and the output's nominal deviation.
    truth: float
    deviation: float


def designs_of(name: str, model: Any, classes: list[Any], points: Array, count: int) -> Iterator[Design]:
    """Each takes the next of the nominal `points`."""
    inputs = otc.AdmissibleSet(classes)
    algorithm = hurried(otc.RobustQuantileAlgorithm(model, inputs, 0.95))
    algorithm.setVerdictBasis("search")
    truth, outputs = solve(algorithm).getQuantile(), np.ravel(model(points))
    size = RUNS_AN_INPUT * len(classes)
    for start in few(range(0, count * size, size)):
        yield Design(name, points[start : start + size], outputs[start : start + size], inputs, truth, outputs.std())


def of_formulas(problems: Sequence[Problem], count: int) -> Iterator[Design]:
    ot.RandomGenerator.SetSeed(0)
    for problem in few(problems):
        classes = [problem.inputs.getMarginal(i) for i in range(len(problem.bounds))]
        points = np.array(problem.distribution.getSample(10_000))
        yield from designs_of(problem.name, problem.model, classes, points, count)


def of_generated() -> Iterator[Design]:
    for number in few(GENERATED):
        drawn = draw(number, np.random.default_rng([18, number]), most_inputs=sized(6, 2))
        yield from designs_of(drawn.title, drawn.model, drawn.classes, drawn.points, 1)


def solved(design: Design, transform: str) -> list[float]:
    """The value and the ends of its interval, in nominal deviations from the truth. Then the number of warnings."""
    warnings.simplefilter("ignore")
    surrogate = otc.KrigingSurrogate(design.x, design.y, transform=transform)
    result = solve(hurried(otc.RobustQuantileAlgorithm(surrogate, design.inputs, 0.95)))
    interval = result.getSurrogateInterval()
    values = np.array([result.getQuantile(), *interval.getLowerBound(), *interval.getUpperBound()])
    return [*(values - design.truth) / design.deviation, len(result.getWarnings())]


def main() -> None:
    warnings.simplefilter("ignore")
    fresh = list(of_formulas(FRESH_CODES, 5))
    groups = [
        ("Textbook formulas", "auto", fresh),
        ("Textbook formulas", "none", fresh),
        ("Generated problems", "auto", list(of_generated())),
        ("Formulas on which the band was set", "auto", list(of_formulas(CALIBRATION_CODES, 1))),
    ]
    titles = "Median error", "Median width", "Covered", "Truth above it", "Of those, with no warning", "Warned"
    header("Models", "Transform", "Designs", *titles)
    misses = []
    with ProcessPoolExecutor(2) as pool:
        for title, transform, designs in few(groups):
            value, low, high, warned = np.transpose(list(pool.map(partial(solved, transform=transform), designs)))
            is_unsafe = high < -RESOLUTION
            covers = (low <= RESOLUTION) & ~is_unsafe
            medians = f"{np.median(np.abs(value)):.2g}", f"{np.median(high - low):.2g}"
            flags = covers, is_unsafe, is_unsafe & (warned == 0), warned
            row(title, transform, len(designs), *medians, *map(np.count_nonzero, flags))
            missed = [design.name for design, is_covered in zip(designs, covers, strict=True) if not is_covered]
            misses.append(f"- {title}, {transform}: {'; '.join(missed)}")
    print("\nNot covered:\n", *misses, sep="\n")
