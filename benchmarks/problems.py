"""Public test functions, most with the bounds and first moments of uniform inputs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import openturns as ot

import otcanonical as otc
from otcanonical.arrays import Array
from otcanonical.usecases import FloodModel, ReactorModel


@dataclass(frozen=True)
class Problem:
    """A model, its inputs, and the threshold of the event output ≥ threshold."""

    name: str
    function: Callable[[Array], Array]
    bounds: list[tuple[float, float]]
    order: int
    threshold: float
    #: The inputs and the model, if they are not those of uniform laws and of `function`.
    given_inputs: otc.AdmissibleSet | None = None
    given_model: otc.KrigingSurrogate | None = None

    @property
    def model(self) -> otc.VectorizedFunction | otc.KrigingSurrogate:
        return self.given_model or otc.VectorizedFunction(len(self.bounds), self.function)

    @property
    def distribution(self) -> ot.Distribution:
        return ot.JointDistribution([ot.Uniform(*bounds) for bounds in self.bounds])

    @cached_property
    def inputs(self) -> otc.AdmissibleSet:
        uniform = (otc.MomentClass.FromDistribution(ot.Uniform(*ends), self.order) for ends in self.bounds)
        return self.given_inputs or otc.AdmissibleSet(uniform)

    def mirrored(self) -> "Problem":
        """The problem of the event output ≤ threshold."""
        return replace(self, function=lambda x: -self.function(x), threshold=-self.threshold)


def _bounds(inputs: otc.AdmissibleSet) -> list[tuple[float, float]]:
    ranges = [inputs.getMarginal(i).getRange() for i in range(inputs.getDimension())]
    return [(one.getLowerBound()[0], one.getUpperBound()[0]) for one in ranges]


def flood(order: int, threshold: float) -> Problem:
    inputs = FloodModel().getAdmissibleSet(order)
    return Problem(f"flood, order {order}", FloodModel().model._evaluate, _bounds(inputs), order, threshold, inputs)


def reactor_surrogate() -> Problem:
    runs, inputs = ReactorModel(27).buildRuns(), ReactorModel().getAdmissibleSet()
    surrogate = otc.KrigingSurrogate(runs[:, :9], runs[:, 27])
    return Problem("synthetic reactor surrogate", surrogate._evaluate, _bounds(inputs), 2, 745.0, inputs, surrogate)


def four_branches(x: Array) -> Array:
    """Minus the limit state of the four-branch series system."""
    difference, total = x[:, 0] - x[:, 1], np.abs(x[:, 0] + x[:, 1])
    return -np.minimum(3 + 0.1 * difference**2 - total / 2**0.5, 7 / 2**0.5 - np.abs(difference))


def sobol_g(x: Array) -> Array:
    return np.prod((np.abs(4 * x - 2) + np.arange(x.shape[1])) / (1 + np.arange(x.shape[1])), axis=1)


def step(x: Array) -> Array:
    """De Jong's third function."""
    return np.floor(x).sum(axis=1)


def easom(x: Array) -> Array:
    """Minus Easom's function, which is flat but for one narrow peak."""
    return np.cos(x).prod(axis=1) * np.exp(-np.square(x - np.pi).sum(axis=1))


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


def all_problems() -> list[Problem]:
    normal = otc.AdmissibleSet([otc.MomentClass(-6, 6, [0, 1])] * 2)
    rare = otc.AdmissibleSet([otc.MomentClass(0, 1, [0.05])] * 10)
    return [
        *(flood(order, 4) for order in (1, 2, 3)),
        reactor_surrogate(),
        ISHIGAMI,
        FRIEDMAN,
        BOREHOLE,
        Problem("four branches", four_branches, _bounds(normal), 2, 0.0, normal),
        Problem("Sobol' g", sobol_g, [(0, 1)] * 5, 2, 2.5),
        Problem("De Jong's step", step, [(-5.12, 5.12)] * 3, 2, 7.0),
        Problem("Easom", easom, [(-20, 20)] * 2, 1, 0.5),
        Problem("rare sum of 10", lambda x: x.sum(axis=1), _bounds(rare), 1, 5.5, rare),
    ]
