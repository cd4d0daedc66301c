"""The bound from a formula, with nothing declared and the default budget, on problems of 6 to 100 inputs."""

import resource
from collections.abc import Iterator
from typing import Any

import openturns as ot

import otcanonical as otc
from benchmarks.common import few, header, row, sized, timed
from benchmarks.hard_cases import hard_cases
from otcanonical.algorithms.bound import USUAL_CALLS
from otcanonical.usecases import ReactorModel


def uniform(lower: float, upper: float) -> tuple[float, ...]:
    return lower, upper, (lower + upper) / 2, (upper - lower) / 12**0.5


#: Textbook formulas. Each input has its bounds, its mean and its deviation. The wing's weight is that of Forrester,
#: Sóbester and Keane (2008).
FORMULAS = {
    "beam": (
        "1000 * L^3 * (F / 48 + 5 * q * L / 384) * 12 / (E * b * h^3)",
        {
            "F": (5e3, 2e4, 1e4, 1.5e3),
            "q": (1e3, 5e3, 2.5e3, 500),
            "L": (4.9, 5.1, 5, 0.03),
            "E": (1.8e11, 2.3e11, 2.1e11, 7e9),
            "b": (0.095, 0.105, 0.1, 0.002),
            "h": (0.19, 0.21, 0.2, 0.004),
        },
    ),
    "wing": (
        "var c := cos(S * pi_ / 180); Sw * Wp + 0.036 * Sw^0.758 * Wfw^0.0035 * (A / c^2)^0.6 * q^0.006 * t^0.04"
        " * (100 * tc / c)^(-0.3) * (Nz * Wdg)^0.49",
        {
            "Sw": uniform(150, 200),
            "Wfw": uniform(220, 300),
            "A": uniform(6, 10),
            "S": uniform(-10, 10),
            "q": uniform(16, 45),
            "t": uniform(0.5, 1),
            "tc": uniform(0.08, 0.18),
            "Nz": uniform(2.5, 6),
            "Wdg": uniform(1700, 2500),
            "Wp": uniform(0.025, 0.08),
        },
    ),
}


def spread(*facts: float) -> otc.MomentClass:
    return otc.MomentClass.FromMeanAndStandardDeviation(*facts)


def cases() -> Iterator[tuple[str, Any]]:
    yield "frame, a probability", hard_cases()["frame"][0]
    for name, (text, inputs) in FORMULAS.items():
        classes = otc.AdmissibleSet([spread(*facts) for facts in inputs.values()])
        yield name, otc.RobustQuantileAlgorithm(ot.SymbolicFunction(list(inputs), [text]), classes, 0.95)
    reactor = ReactorModel(27)
    yield "reactor", otc.RobustQuantileAlgorithm(reactor.model, reactor.getAdmissibleSet(), 0.95)
    total = otc.VectorizedFunction(100, lambda x: x.sum(axis=1))
    yield "sum", otc.RobustQuantileAlgorithm(total, otc.AdmissibleSet([spread(0, 1, 0.5, 0.2)] * 100), 0.95)


def bounded(algorithm: Any, calls: int) -> tuple[float, float]:
    """The bound, and its seconds."""
    bound = otc.GuaranteedBoundAlgorithm(algorithm)
    bound.setMaximumCallsNumber(sized(calls, 50_000))
    _, seconds = timed(bound._execute, algorithm.getResult())
    return bound.getResult().getInterval().getUpperBound()[0], seconds


def main() -> None:
    header("Model", "Inputs", "Found", "Bound", "Seconds of the bound")
    for name, algorithm in few(cases()):
        algorithm.setMaximumCallsNumber(sized(10**7, 20_000))
        algorithm.run()
        found = algorithm.getResult()._outcomes[0].value
        bound, seconds = bounded(algorithm, USUAL_CALLS)
        size = algorithm.getAdmissibleSet().getDimension()
        row(name, size, found, bound, f"{seconds:.0f}")
    print(f"\nThe process took {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.0f} MB at most.")
