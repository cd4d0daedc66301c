"""Textbook formulas that played no part in setting the surrogate's band, its warnings or its choice of transforms.

Once their results have led to a change, they belong with the calibration codes, and others must take their place.
"""

import numpy as np

from benchmarks.problems import Problem
from otcanonical.arrays import Array


def dryout(x: Array) -> Array:
    """A heat flux over Zuber's critical one, from that flux, the vapour's density, latent heat and surface tension."""
    return x[:, 0] / (0.131 * x[:, 2] * np.sqrt(x[:, 1]) * (9.81 * x[:, 3] * (750 - x[:, 1])) ** 0.25)


def hammer(x: Array) -> Array:
    """Joukowsky's surge in MPa, from the speed, the pipe's diameter, its wall and its modulus in GPa."""
    return 1.48 * x[:, 0] / np.sqrt(1 + 2.2 * x[:, 1] / (x[:, 2] * x[:, 3]))


def corrosion(x: Array) -> Array:
    """A pressure less that which bursts a corroded pipe, from that pressure, the flaw's depth and length, and yield."""
    bulging = np.sqrt(1 + 0.8 * x[:, 2] ** 2 / 6000)
    return x[:, 0] - x[:, 3] / 27 * (1 - 2 * x[:, 1] / 3) / (1 - 2 * x[:, 1] / (3 * bulging))


def overtopping(x: Array) -> Array:
    """The flow over a sea wall by Owen's form, from the wave's height, the freeboard and the roughness."""
    return 200 * np.sqrt(9.81 * x[:, 0] ** 3) * np.exp(-2.6 * x[:, 1] / (x[:, 0] * x[:, 2]))


def fireball(x: Array) -> Array:
    """The flux from a fireball, from its mass, the distance, the emissive power and the air's attenuation."""
    radius = 2.9 * np.cbrt(x[:, 0])
    distance = np.hypot(x[:, 1], 1.5 * radius)
    return x[:, 2] * (radius / distance) ** 2 * np.exp(-x[:, 3] * (distance - radius))


def daughter(x: Array) -> Array:
    """Bateman's amount of a daughter nuclide, from the parent's, the two rates of decay and the time."""
    return x[:, 0] * x[:, 1] / (x[:, 2] - x[:, 1]) * (np.exp(-x[:, 1] * x[:, 3]) - np.exp(-x[:, 2] * x[:, 3]))


def overshoot(x: Array) -> Array:
    """The peak of a damped response to a step, from its size, the mass, the damping and the stiffness."""
    ratio = x[:, 2] / (2 * np.sqrt(x[:, 1] * x[:, 3]))
    return x[:, 0] / x[:, 3] * (1 + np.exp(-np.pi * ratio / np.sqrt(1 - ratio**2)))


def principal(x: Array) -> Array:
    """The greater principal stress, from the two normal stresses and the shear."""
    return (x[:, 0] + x[:, 1]) / 2 + np.hypot((x[:, 0] - x[:, 1]) / 2, x[:, 2])


def packing(x: Array) -> Array:
    """Ergun's loss of pressure in a packed bed, from the speed, the porosity, the grains' size and the viscosity."""
    solid = 1 - x[:, 1]
    return solid * x[:, 0] / (x[:, 1] ** 3 * x[:, 2]) * (150 * x[:, 3] * solid / x[:, 2] + 1750 * x[:, 0]) / 1e3


def quench(x: Array) -> Array:
    """A lump's temperature, from its first, the bath's, the time, its time constant and a source of heat."""
    decay = np.exp(-x[:, 2] / x[:, 3])
    return x[:, 1] + (x[:, 0] - x[:, 1]) * decay + x[:, 4] * x[:, 3] * (1 - decay)


def belt(x: Array) -> Array:
    """A torque less what a belt passes without slipping, from that torque, the tension, the friction and the wrap."""
    return x[:, 0] - 0.4 * x[:, 1] * np.tanh(x[:, 2] * x[:, 3] / 2)


def bolt(x: Array) -> Array:
    """The load in a bolt whose joint may open, from its preload, the outer load and the bolt's share of that."""
    return np.maximum(x[:, 0] + x[:, 2] * x[:, 1], x[:, 1])


FRESH_CODES = [
    Problem(function.__name__, function, bounds, 2, 0.0)
    for function, bounds in [
        (dryout, [(1000, 2500), (15, 60), (1300, 1750), (0.012, 0.028)]),
        (hammer, [(0.5, 3), (200, 600), (5, 15), (100, 210)]),
        (corrosion, [(5, 10), (0.1, 0.7), (40, 300), (330, 450)]),
        (overtopping, [(1, 3), (2, 4), (0.6, 1)]),
        (fireball, [(2e3, 3e4), (100, 400), (200, 350), (3e-4, 1.5e-3)]),
        (daughter, [(50, 100), (0.05, 0.2), (0.3, 0.9), (1, 12)]),
        (overshoot, [(5, 15), (1, 3), (1, 8), (40, 100)]),
        (principal, [(-50, 150), (-100, 100), (-60, 60)]),
        (packing, [(0.005, 0.05), (0.33, 0.48), (1e-3, 5e-3), (3e-4, 1.2e-3)]),
        (quench, [(600, 900), (20, 90), (10, 60), (15, 50), (0, 5)]),
        (belt, [(40, 120), (400, 900), (0.15, 0.5), (2.4, 3.6)]),
        (bolt, [(20, 35), (5, 45), (0.1, 0.35)]),
    ]
]
