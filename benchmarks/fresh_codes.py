"""Textbook formulas that played no part in setting the surrogate's band, its warnings or its choice of transforms."""

import numpy as np

from benchmarks.problems import Problem
from otcanonical.arrays import Array


def piston(x: Array) -> Array:
    """The cycle time of Kenett and Zacks' piston, from its mass, area, first volume and stiffness."""
    mass, area, volume, stiffness = x.T
    gas = 1e5 * volume * 293 / 350
    force = 1e5 * area + 19.62 * mass - stiffness * volume / area
    swept = area / (2 * stiffness) * (np.sqrt(force**2 + 4 * stiffness * gas) - force)
    return 2 * np.pi * np.sqrt(mass / (stiffness + area**2 * gas / swept**2))


def column(x: Array) -> Array:
    """The secant formula for an eccentric load, from the mean stress, the eccentricity and the slenderness."""
    return x[:, 0] * (1 + x[:, 1] / np.cos(x[:, 2] / 2 * np.sqrt(x[:, 0] / 2.1e5)))


def exchanger(x: Array) -> Array:
    """The hot outlet of a counterflow exchanger, from the transfer units, the ratio of flows and the two inlets."""
    decay = np.exp(-x[:, 0] * (1 - x[:, 1]))
    return x[:, 2] - (1 - decay) / (1 - x[:, 1] * decay) * (x[:, 2] - x[:, 3])


def plume(x: Array) -> Array:
    """The concentration at ground level under a Gaussian plume, from the wind, the stack's height and the distance."""
    across, up = 0.08 * x[:, 2] ** 0.9, 0.06 * x[:, 2] ** 0.9
    return 1e6 * np.exp(-np.square(x[:, 1] / up) / 2) / (np.pi * x[:, 0] * across * up)


def cylinder(x: Array) -> Array:
    """Lamé's hoop stress, from the pressure, the inner radius, and the wall less its corrosion."""
    outer = x[:, 1] + x[:, 2] - x[:, 3]
    return x[:, 0] * (outer**2 + x[:, 1] ** 2) / (outer**2 - x[:, 1] ** 2)


def slope(x: Array) -> Array:
    """Minus the safety factor of an infinite slope, from its cohesion, friction, angle, depth and share of water."""
    cohesion, friction, angle, depth, wet = x.T
    resisting = cohesion + (19 - 9.81 * wet) * depth * np.cos(angle) ** 2 * np.tan(friction)
    return -resisting / (19 * depth * np.sin(angle) * np.cos(angle))


def pulse(x: Array) -> Array:
    """The peak displacement of an undamped spring under a pulse, from the mass, stiffness, force and duration."""
    return np.abs(2 * x[:, 2] / x[:, 1] * np.sin(np.sqrt(x[:, 1] / x[:, 0]) * x[:, 3] / 2))


def fin(x: Array) -> Array:
    """The temperature at the tip of a fin, from the film coefficient, conductivity, length and base temperature."""
    return 20 + (x[:, 3] - 20) / np.cosh(np.sqrt(400 * x[:, 0] / x[:, 1]) * x[:, 2])


def braking(x: Array) -> Array:
    """The stopping distance, from the speed, the reaction time, the grip and the grade."""
    return x[:, 0] * x[:, 1] + x[:, 0] ** 2 / (19.62 * (x[:, 2] + x[:, 3]))


def fatigue(x: Array) -> Array:
    """The damage of a million cycles by Basquin and Goodman, from the amplitude, mean stress and strength."""
    return 1e6 * (x[:, 0] / (1 - x[:, 1] / x[:, 2]) / (1.6 * x[:, 2])) ** 8


FRESH_CODES = [
    Problem(function.__name__, function, bounds, 2, 0.0)
    for function, bounds in [
        (piston, [(30, 60), (0.005, 0.02), (0.002, 0.01), (1000, 5000)]),
        (column, [(40, 120), (0.1, 0.6), (60, 110)]),
        (exchanger, [(0.5, 4), (0.3, 0.9), (80, 140), (10, 30)]),
        (plume, [(2, 10), (20, 60), (500, 3000)]),
        (cylinder, [(5, 15), (200, 260), (14, 20), (0, 6)]),
        (slope, [(2, 15), (0.45, 0.65), (0.35, 0.6), (1.5, 4), (0, 1)]),
        (pulse, [(0.8, 1.2), (0.8, 1.5), (0.4, 1.6), (0.4, 1.6)]),
        (fin, [(10, 80), (40, 200), (0.03, 0.1), (80, 200)]),
        (braking, [(15, 35), (0.7, 2), (0.35, 0.8), (-0.08, 0.08)]),
        (fatigue, [(80, 160), (0, 150), (500, 700)]),
    ]
]
