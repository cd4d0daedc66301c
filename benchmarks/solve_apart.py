"""Solves some problems with whichever release is installed, and prints one line of JSON for each run."""

import argparse
import json
import pickle
import resource
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from generator import generate

import otcanonical as otc
from otcanonical.usecases import FloodModel, ReactorModel

#: A run gives its value and its result.
Case = Callable[[], tuple[float, Any]]


def generated(options: argparse.Namespace) -> Iterator[tuple[int, Case]]:
    for number in range(options.first, options.first + options.count):
        problem = generate(number)
        if problem.inputs <= options.most_inputs:
            yield number, partial(solved, problem.algorithm, problem.value, options)


def reactor(options: argparse.Namespace) -> Iterator[tuple[int, Case]]:
    """With a number of runs, the surrogate's fit is part of the case."""
    case = ReactorModel(options.most_inputs)
    runs = case.buildRuns(options.count) if options.count else None

    def run() -> tuple[float, Any]:
        size = options.most_inputs
        model = otc.KrigingSurrogate(runs[:, :size], runs[:, size], transform="auto") if runs else case.model
        algorithm = otc.RobustQuantileAlgorithm(model, case.getAdmissibleSet(), 0.95)
        return solved(algorithm, otc.RobustQuantileResult.getQuantile, options)

    yield options.most_inputs, run


def envelope(options: argparse.Namespace) -> Iterator[tuple[int, Case]]:
    """The value is the mean width of the flood's envelope, for each number of moments."""
    for order in (1, 2, 3):
        inputs, thresholds = FloodModel().getAdmissibleSet(order), np.linspace(2, 8, options.count)
        algorithm = otc.CDFEnvelopeAlgorithm(FloodModel().model, inputs, thresholds)
        yield (
            order,
            partial(solved, algorithm, lambda found: np.mean(found.getUpperCDF() - found.getLowerCDF()), options),
        )


def designs(options: argparse.Namespace) -> Iterator[tuple[int, Case]]:
    """The worst 95 % quantile from each design of a file that `band_coverage.py` wrote."""

    def run(x: Any, y: Any, known: list[Any], transform: str) -> tuple[float, Any]:
        inputs = otc.AdmissibleSet([otc.MomentClass(*own) for own in known])
        algorithm = otc.RobustQuantileAlgorithm(otc.KrigingSurrogate(x, y, transform=transform), inputs, 0.95)
        return solved(algorithm, otc.RobustQuantileResult.getQuantile, options)

    for number, design in enumerate(pickle.loads(options.file.read_bytes())):
        yield number, partial(run, *design)


def solved(algorithm: Any, value: Callable[[Any], float], options: argparse.Namespace) -> tuple[float, Any]:
    algorithm.setSeed(options.seed)
    if options.calls:
        algorithm.setMaximumCallsNumber(options.calls)
    algorithm.run()
    return float(value(algorithm.getResult())), algorithm.getResult()


def main() -> None:
    kinds = {kind.__name__: kind for kind in (generated, reactor, envelope, designs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=kinds)
    for name, default in {"first": 0, "count": 0, "most-inputs": 99, "seed": 0, "calls": 0}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--file", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    # Loading libraries and kernels is measured apart.
    otc.RobustQuantileAlgorithm(FloodModel().model, FloodModel().getAdmissibleSet(1), 0.5).run()
    for number, case in kinds[options.kind](options):
        start = time.process_time()
        value, result = case()
        line = {
            "number": number,
            "value": value,
            "calls": result.getCallsNumber(),
            "seconds": time.process_time() - start,
        }
        if options.kind == "designs":
            interval = result.getSurrogateInterval()
            line |= {"low": interval.getLowerBound()[0], "high": interval.getUpperBound()[0]}
            line["warnings"] = len(result.getWarnings())
        print(json.dumps(line | {"megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3}), flush=True)


if __name__ == "__main__":
    main()
