"""Public reliability problems on which a search easily ends short."""

import json
from typing import Any

import numpy as np
from openturns.usecases.fire_satellite import FireSatelliteModel

import otcanonical as otc
from benchmarks.common import ROOT
from otcanonical.arrays import Array


def branches(x: Array) -> Array:
    """The four-branch series system, with k = 6."""
    along, across = (x[:, 0] + x[:, 1]) / 2**0.5, x[:, 0] - x[:, 1]
    return np.minimum(3 + across**2 / 10 - np.abs(along), 3 * 2**0.5 - np.abs(across))


def frame(x: Array) -> Array:
    """Problem RP8 of TNO's 2019 reliability challenge: four plastic moments against two loads."""
    return x[:, 0] + 2 * (x[:, 1] + x[:, 2]) + x[:, 3] - 5 * (x[:, 4] + x[:, 5])


def panel(x: Array) -> Array:
    """The shear buckling load of the stiffened panel among OpenTURNS' use cases."""
    modulus, ratio, height, pitch, outer, inner, thickness, length, width, cap = x.T
    skin, foot = pitch * thickness, outer - inner
    centroid = (skin * (height + 2 * thickness) + foot * thickness**2) / (2 * skin + thickness * (2 * cap + foot))
    rigidity = modulus * thickness**3 / (12 - 12 * ratio**2)
    stiffening = (2 * cap * (height + thickness - 2 * centroid) - foot * height) / (4 * centroid * pitch)
    return (1 + stiffening) * rigidity * np.pi**2 * (5.35 / width**2 + 4 / length**2)


#: The plate's thickness in mils, the obliquity in degrees, and the speed in km/s.
PERFORATION_BOUNDS = [(60.0, 105.0), (0.0, 30.0), (2.1, 2.8)]


def perforation(x: Array) -> Array:
    """The area in mm² that an impact perforates, from Owhadi et al. (Optimal Uncertainty Quantification, 2013)."""
    millimetres, cosine = 0.0254 * x[..., 0], np.cos(np.radians(x[..., 1]))
    ballistic_limit = 0.5794 * (millimetres * cosine**-0.4482) ** 1.4004
    excess = np.tanh(np.maximum(x[..., 2] / ballistic_limit - 1, 0))
    return 10.3963 * excess**0.4682 * cosine**1.0275 * (millimetres / 1.778) ** 0.4757


def hard_cases() -> dict[str, tuple[Any, float]]:
    """By name, the algorithm for sup P(output ≤ threshold) and the best value known."""
    functions, cases = {one.__name__: one for one in (branches, frame, panel)}, {}
    for case in json.loads((ROOT / "data" / "hard_cases.json").read_text()):
        classes = [otc.MomentClass(*ends, known) for ends, known in zip(case["bounds"], case["moments"], strict=True)]
        model = otc.VectorizedFunction(len(classes), functions[case["model"]])
        algorithm = otc.RobustProbabilityAlgorithm(model, otc.AdmissibleSet(classes), "<=", case["threshold"])
        cases[case["model"]] = algorithm, case["best_known"]
    return cases


def fire_satellite(calls: int) -> Any:
    """P(total torque > 0.02) on OpenTURNS' own model, with two moments an input. The nominal value is 0.039."""
    case = FireSatelliteModel()
    law = case.distribution
    classes = [otc.MomentClass.FromDistribution(law.getMarginal(i), 2) for i in range(law.getDimension())]
    algorithm = otc.RobustProbabilityAlgorithm(case.modelTotalTorque, otc.AdmissibleSet(classes), ">", 0.02)
    algorithm.setMaximumCallsNumber(calls)
    return algorithm
