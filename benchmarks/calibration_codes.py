"""Textbook formulas on which the surrogate's band and its warnings were set."""

import numpy as np

from benchmarks.problems import Problem
from otcanonical.arrays import Array


def creep(x: Array) -> Array:
    """Norton's strain rate, from the stress, the temperature and the exponent. It spans decades."""
    return (x[:, 0] / 100) ** x[:, 2] * np.exp(30_000 * (1 / 850 - 1 / x[:, 1]))


def resonance(x: Array) -> Array:
    """The amplitude of a damped oscillator that is driven under its own frequency."""
    return x[:, 2] / np.hypot(1 - x[:, 0] ** 2, 2 * x[:, 1] * x[:, 0])


def pipe(x: Array) -> Array:
    """The loss of head by the formula of Swamee and Jain, from the flow, the diameter and the roughness."""
    speed = 4 * x[:, 0] / (np.pi * x[:, 1] ** 2)
    friction = 0.25 / np.log10(x[:, 2] / (3.7 * x[:, 1]) + 5.74 / (1e6 * speed * x[:, 1]) ** 0.9) ** 2
    return 5.1 * friction * speed**2 / x[:, 1]


def shaft(x: Array) -> Array:
    """Von Mises' stress less the yield stress, under bending and torsion."""
    return 32 * np.sqrt(x[:, 0] ** 2 + 0.75 * x[:, 1] ** 2) / (np.pi * x[:, 2] ** 3) - x[:, 3]


def wall(x: Array) -> Array:
    """The heat flux through a wall, with a film on each side."""
    return x[:, 0] / (1 / x[:, 1] + x[:, 2] / 0.8 + 1 / x[:, 3])


def crack(x: Array) -> Array:
    """The stress intensity at an edge crack, from the stress, the depth and the plate's width."""
    share = x[:, 1] / x[:, 2]
    return x[:, 0] * np.sqrt(np.pi * x[:, 1]) * np.polyval([30.39, -21.72, 10.55, -0.231, 1.12], share)


def projectile(x: Array) -> Array:
    """The range of a throw from a height, from the speed and the angle."""
    rise = x[:, 0] * np.sin(x[:, 1])
    return x[:, 0] * np.cos(x[:, 1]) * (rise + np.sqrt(rise**2 + 19.62 * x[:, 2])) / 9.81


def two_modes(x: Array) -> Array:
    """The greater of two usage factors, which has a kink."""
    return np.maximum(x[:, 0] / x[:, 1], 0.4 * x[:, 0] ** 2 / x[:, 2])


def footing(x: Array) -> Array:
    """Minus the bearing capacity of a strip footing, from the cohesion, the friction angle and the surcharge."""
    factor = np.exp(np.pi * np.tan(x[:, 1])) * np.tan(np.pi / 4 + x[:, 1] / 2) ** 2
    return -(x[:, 0] * (factor - 1) / np.tan(x[:, 1]) + x[:, 2] * factor)


def reaction(x: Array) -> Array:
    """The intermediate of two first-order reactions in series, from their rates and the time."""
    return x[:, 0] / (x[:, 1] - x[:, 0]) * (np.exp(-x[:, 0] * x[:, 2]) - np.exp(-x[:, 1] * x[:, 2]))


CALIBRATION_CODES = [
    Problem(function.__name__.replace("_", " "), function, bounds, 2, 0.0)
    for function, bounds in [
        (creep, [(60, 160), (800, 900), (4, 6)]),
        (resonance, [(0.3, 0.9), (0.02, 0.1), (1, 3)]),
        (pipe, [(0.02, 0.1), (0.15, 0.25), (1e-5, 1e-3)]),
        (shaft, [(0.5, 2), (0.3, 1.5), (0.3, 0.4), (500, 700)]),
        (wall, [(10, 40), (3, 12), (0.1, 0.4), (10, 40)]),
        (crack, [(80, 200), (0.002, 0.02), (0.04, 0.06)]),
        (projectile, [(10, 30), (0.3, 1.2), (0, 10)]),
        (two_modes, [(1, 3), (2, 4), (2, 5)]),
        (footing, [(5, 30), (0.4, 0.65), (10, 30)]),
        (reaction, [(0.1, 0.8), (1, 3), (0.5, 4)]),
    ]
]
