"""The worst 95 % quantile from nominal runs: how often its interval holds the truth, and how wide it is."""

import pickle
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import openturns as ot

import otcanonical as otc
from benchmarks.calibration_codes import CALIBRATION_CODES
from benchmarks.common import few, header, hurried, row, sized, solve
from benchmarks.fresh_codes import FRESH_CODES
from benchmarks.generator import draw
from benchmarks.problems import Problem
from benchmarks.releases import RELEASE, Line, release_python, solve_apart
from otcanonical.arrays import Array

RUNS_AN_INPUT = 10
#: The band was set on lower numbers.
GENERATED = range(84_000, 84_048)
#: Both searches end within about this many deviations of their optimum, which an exact surrogate's band does not span.
RESOLUTION = 1e-6


class Design(NamedTuple):
    name: str
    x: Array
    y: Array
    #: For each input, its bounds and its moments.
    known: list[tuple[float, float, list[float]]]
    #: The optimum on the model itself, and the output's nominal deviation.
    truth: float
    deviation: float


def known_of(marginal: otc.MomentClass) -> tuple[float, float, list[float]]:
    """As plain numbers, which any release can read."""
    bounds, member = marginal.getRange(), marginal.buildDistribution([0.5] * marginal.getParameterDimension())
    orders = range(1, marginal.getCanonicalMoments().getDimension() + 1)
    return bounds.getLowerBound()[0], bounds.getUpperBound()[0], [member.getMoment(order)[0] for order in orders]


def designs_of(name: str, model: Any, classes: list[Any], points: Array, count: int) -> Iterator[Design]:
    """Each takes the next of the nominal `points`."""
    algorithm = hurried(otc.RobustQuantileAlgorithm(model, otc.AdmissibleSet(classes), 0.95))
    algorithm.setVerdictBasis("search")
    truth, outputs = solve(algorithm).getQuantile(), np.ravel(model(points))
    known = list(map(known_of, classes))
    size = RUNS_AN_INPUT * len(classes)
    for start in few(range(0, count * size, size)):
        yield Design(name, points[start : start + size], outputs[start : start + size], known, truth, outputs.std())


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


def solve_designs(python: str, designs: Sequence[Design], transform: str) -> list[Line]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "designs"
        file.write_bytes(pickle.dumps([(own.x.tolist(), own.y.tolist(), own.known, transform) for own in designs]))
        return solve_apart(python, "designs", file=file)


class Tally:
    """Errors and widths are in nominal deviations of the output."""

    def __init__(self, designs: Sequence[Design], lines: Sequence[Line]) -> None:
        value, low, high = (
            np.array([(line[key] - own.truth) / own.deviation for own, line in zip(designs, lines, strict=True)])
            for key in ("value", "low", "high")
        )
        self.error, self.width = float(np.median(np.abs(value))), float(np.median(high - low))
        self.warns = np.array([line["warnings"] > 0 for line in lines])
        self.is_unsafe = high < -RESOLUTION
        self.covers = (low <= RESOLUTION) & ~self.is_unsafe


def main() -> None:
    warnings.simplefilter("ignore")
    fresh = list(of_formulas(FRESH_CODES, 10))
    groups = [
        ("Fresh formulas", "auto", fresh),
        ("Fresh formulas", "none", fresh),
        ("Generated problems", "auto", list(of_generated())),
        ("Formulas of the calibration", "auto", list(of_formulas(CALIBRATION_CODES, 2))),
    ]
    titles = "Median error", "Covered", f"In {RELEASE}", "Truth above it", "Of those, with no warning", "Warned"
    header("Models", "Transform", "Designs", *titles, "Median width", f"In {RELEASE}")
    misses = []
    with release_python() as release, ThreadPoolExecutor(2) as pool:
        for title, transform, designs in few(groups):
            found = pool.map(partial(solve_designs, designs=designs, transform=transform), (sys.executable, release))
            own, old = (Tally(designs, lines) for lines in found)
            flags = own.covers, old.covers, own.is_unsafe, own.is_unsafe & ~own.warns, own.warns
            widths = f"{own.width:.3g}", f"{old.width:.3g}"
            row(title, transform, len(designs), f"{own.error:.2g}", *map(np.count_nonzero, flags), *widths)
            missed = [design.name for design, covers in zip(designs, own.covers, strict=True) if not covers]
            misses.append(f"- {title}, {transform}: {'; '.join(missed)}")
    print("\nNot covered:\n", *misses, sep="\n")
