"""Textbook formulas that played no part in setting the surrogate's band, its warnings or its choice of transforms.

Once their results have led to a change, they belong with the calibration codes, and others must take their place.
"""

import numpy as np

from benchmarks.problems import Problem
from otcanonical.arrays import Array


def spring(x: Array) -> Array:
    """Wahl's shear stress in a coil spring, from the load, the coil's diameter and the wire's."""
    index = x[:, 1] / x[:, 2]
    return ((4 * index - 1) / (4 * index - 4) + 0.615 / index) * 8 * x[:, 0] * index / (np.pi * x[:, 2] ** 2)


def channel(x: Array) -> Array:
    """Manning's flow in a trapezoidal channel, from its depth, bed, slope and roughness."""
    area, perimeter = (x[:, 1] + 1.5 * x[:, 0]) * x[:, 0], x[:, 1] + 3.606 * x[:, 0]
    return area * (area / perimeter) ** (2 / 3) * np.sqrt(x[:, 2]) / x[:, 3]


def blast(x: Array) -> Array:
    """Mills' peak overpressure in kPa, from the charge, its yield factor and the distance."""
    scaled = x[:, 2] / np.cbrt(x[:, 0] * x[:, 1])
    return 1772 / scaled**3 - 114 / scaled**2 + 108 / scaled


def sag(x: Array) -> Array:
    """The sag of a catenary, from its span, its tension, its own weight and that of ice."""
    length = x[:, 1] / (x[:, 2] + x[:, 3])
    return length * (np.cosh(x[:, 0] / (2 * length)) - 1)


def oxygen(x: Array) -> Array:
    """Streeter and Phelps' deficit after two days, from the load, the rates of decay and aeration, and the first."""
    decay, aeration = np.exp(-2 * x[:, 1]), np.exp(-2 * x[:, 2])
    return x[:, 1] * x[:, 0] / (x[:, 2] - x[:, 1]) * (decay - aeration) + x[:, 3] * aeration


def pellet(x: Array) -> Array:
    """The centre temperature of a fuel rod, from its linear power, the gap's conductance, conductivity and coolant."""
    return x[:, 3] + x[:, 0] / (0.026 * x[:, 1]) + x[:, 0] / (4 * np.pi * x[:, 2])


def bending(x: Array) -> Array:
    """The moment on a concrete beam less its strength, from that moment, the steel's area and yield, depth and mix."""
    force = x[:, 1] * x[:, 2]
    return x[:, 0] - force * (x[:, 3] - force / (510 * x[:, 4])) / 1e6


def compressor(x: Array) -> Array:
    """The outlet's temperature, from the inlet's, the ratio of pressures, the ratio of heats and the efficiency."""
    return x[:, 0] * (1 + (x[:, 1] ** (1 - 1 / x[:, 2]) - 1) / x[:, 3])


def runoff(x: Array) -> Array:
    """The runoff by the curve number method, from the rain, that number and the share first held back."""
    storage = 25400 / x[:, 1] - 254
    net = np.maximum(x[:, 0] - x[:, 2] * storage, 0)
    return net**2 / (net + storage)


def sway(x: Array) -> Array:
    """The deflection of a strut that its load amplifies, from that load, its stiffness, its length and its bow."""
    return x[:, 3] / (1 - x[:, 0] * x[:, 2] ** 2 / (np.pi**2 * x[:, 1]))


FRESH_CODES = [
    Problem(function.__name__, function, bounds, 2, 0.0)
    for function, bounds in [
        (spring, [(100, 400), (25, 45), (3, 5)]),
        (channel, [(0.5, 2.5), (2, 6), (5e-4, 3e-3), (0.015, 0.04)]),
        (blast, [(50, 300), (0.8, 1.4), (20, 60)]),
        (sag, [(200, 400), (2e4, 4e4), (10, 16), (0, 20)]),
        (oxygen, [(10, 40), (0.1, 0.4), (0.5, 1.2), (0, 3)]),
        (pellet, [(1.5e4, 4e4), (3000, 10000), (2.4, 3.6), (290, 330)]),
        (bending, [(100, 250), (1200, 1800), (420, 580), (420, 500), (20, 45)]),
        (compressor, [(270, 320), (2, 8), (1.25, 1.4), (0.65, 0.88)]),
        (runoff, [(20, 150), (55, 90), (0.05, 0.25)]),
        (sway, [(100, 400), (1500, 2500), (4, 5.5), (4, 15)]),
    ]
]
