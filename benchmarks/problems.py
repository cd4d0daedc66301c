"""Public test functions, each with bounds and the first moments of uniform inputs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import openturns as ot

import otcanonical as otc
from otcanonical.arrays import Array


@dataclass(frozen=True)
class Problem:
    """A model, its inputs, and the threshold of the event output ≥ threshold."""

    name: str
    function: Callable[[Array], Array]
    bounds: list[tuple[float, float]]
    order: int
    threshold: float

    @property
    def model(self) -> otc.VectorizedFunction:
        return otc.VectorizedFunction(len(self.bounds), self.function)

    @property
    def distribution(self) -> ot.Distribution:
        return ot.JointDistribution([ot.Uniform(*bounds) for bounds in self.bounds])

    @property
    def inputs(self) -> otc.AdmissibleSet:
        return otc.AdmissibleSet(
            otc.MomentClass.FromDistribution(ot.Uniform(*ends), self.order) for ends in self.bounds
        )


def ishigami(x: Array) -> Array:
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def friedman(x: Array) -> Array:
    return 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + 10 * x[:, 3] + 5 * x[:, 4]


def borehole(x: Array) -> Array:
    radius, influence, upper_flow, upper_head, lower_flow, lower_head, length, conductivity = x.T
    log = np.log(influence / radius)
    resistance = log * (1 + upper_flow / lower_flow) + 2 * length * upper_flow / (radius**2 * conductivity)
    return 2 * np.pi * upper_flow * (upper_head - lower_head) / resistance


def circuit(x: Array) -> Array:
    """The midpoint voltage of an output-transformerless push-pull circuit."""
    first, second, feedback, collector, emitter, gain = x.T
    load = gain * (emitter + 9)
    return ((12 * second / (first + second) + 0.74) * load + 11.35 * feedback + 0.74 * feedback * load / collector) / (
        load + feedback
    )


def beam(x: Array) -> Array:
    """The deflection of a cantilever, from its modulus, load, length and moment of area."""
    return x[:, 1] * x[:, 2] ** 3 / (3 * x[:, 0] * x[:, 3])


CIRCUIT = Problem("circuit", circuit, [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)], 2, 8.0)
BEAM = Problem("beam", beam, [(2.8e7, 4.8e7), (1.5e4, 6e4), (250, 260), (310, 450)], 3, 25.0)
ISHIGAMI = Problem("Ishigami", ishigami, [(-np.pi, np.pi)] * 3, 4, 9.0)
FRIEDMAN = Problem("Friedman", friedman, [(0, 1)] * 5, 2, 22.0)
BOREHOLE = Problem(
    "borehole",
    borehole,
    [(0.05, 0.15), (100, 5e4), (63070, 115600), (990, 1110), (63.1, 116), (700, 820), (1120, 1680), (9855, 12045)],
    1,
    190.0,
)
