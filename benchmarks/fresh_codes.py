"""Textbook formulas that played no part in setting the surrogate's band, its warnings or its choice of transforms.

Once their results have led to a change, they belong with the calibration codes, and others must take their place.
"""

import numpy as np
from scipy.special import erfc

from benchmarks.problems import Problem
from otcanonical.arrays import Array


def weir(x: Array) -> Array:
    """The flow over a sharp crest by Rehbock's formula, from the head, the crest's height and its width."""
    return 2 / 3 * (0.611 + 0.08 * x[:, 0] / x[:, 1]) * x[:, 2] * np.sqrt(19.62) * x[:, 0] ** 1.5


def vessel(x: Array) -> Array:
    """Van der Waals' pressure of carbon dioxide in bars, from the moles, the litres and the temperature."""
    molar = x[:, 1] / x[:, 0]
    return 0.08314 * x[:, 2] / (molar - 0.0427) - 3.64 / molar**2


def radiator(x: Array) -> Array:
    """The temperature in °C of a panel in space, from its absorptance, the sun's flux, its load and its emissivity."""
    return ((x[:, 0] * x[:, 1] + x[:, 2]) / (5.67e-8 * x[:, 3])) ** 0.25 - 273.15


def contact(x: Array) -> Array:
    """Hertz's peak pressure of a ball in a socket, from the load, the two radii and the contact modulus."""
    return np.cbrt(6 * x[:, 0] * (x[:, 3] * (1 / x[:, 1] - 1 / x[:, 2])) ** 2) / np.pi


def settlement(x: Array) -> Array:
    """The consolidation of clay, from its compression index, depth, void ratio, first stress and added stress."""
    return x[:, 0] * x[:, 1] / (1 + x[:, 2]) * np.log10(1 + x[:, 4] / x[:, 3])


def isolator(x: Array) -> Array:
    """The force through a mount that is driven above its own frequency, from their ratio, the damping and the force."""
    damping = 2 * x[:, 1] * x[:, 0]
    return x[:, 2] * np.hypot(1, damping) / np.hypot(1 - x[:, 0] ** 2, damping)


def shield(x: Array) -> Array:
    """The dose of a point source with linear build-up, from its strength, attenuation, shield and distance."""
    paths = x[:, 1] * x[:, 2]
    return x[:, 0] * (1 + paths) * np.exp(-paths) / (4 * np.pi * x[:, 3] ** 2)


def queue(x: Array) -> Array:
    """Kingman's waiting time, from the rate of arrivals, the time of service and the variability of each."""
    load = x[:, 0] * x[:, 1]
    return load / (1 - load) * (x[:, 2] ** 2 + x[:, 3] ** 2) / 2 * x[:, 1]


def thrust(x: Array) -> Array:
    """Rankine's active thrust on a wall, from its height, the friction angle, the cohesion and the surcharge."""
    root = np.tan(np.pi / 4 - x[:, 1] / 2)
    return (9.5 * x[:, 0] + x[:, 3]) * x[:, 0] * root**2 - 2 * x[:, 2] * x[:, 0] * root


def chloride(x: Array) -> Array:
    """The chloride at a steel bar after 50 years by Fick's law, from that at the surface, the cover and diffusivity."""
    return x[:, 0] * erfc(x[:, 1] / (2 * np.sqrt(50 * x[:, 2])))


FRESH_CODES = [
    Problem(function.__name__, function, bounds, 2, 0.0)
    for function, bounds in [
        (weir, [(0.1, 0.8), (0.5, 1.5), (1.5, 3)]),
        (vessel, [(20, 60), (20, 40), (310, 450)]),
        (radiator, [(0.1, 0.4), (200, 1400), (50, 300), (0.6, 0.9)]),
        (contact, [(200, 2000), (8, 12), (14, 25), (1e5, 1.3e5)]),
        (settlement, [(0.15, 0.45), (3, 8), (0.7, 1.3), (50, 150), (30, 120)]),
        (isolator, [(1.6, 4), (0.03, 0.25), (0.5, 2)]),
        (shield, [(50, 150), (0.12, 0.18), (20, 45), (1, 3)]),
        (queue, [(0.4, 0.8), (0.6, 1.1), (0.5, 1.5), (0.3, 1.2)]),
        (thrust, [(3, 6), (0.4, 0.65), (0, 10), (0, 25)]),
        (chloride, [(1.5, 4), (35, 70), (5, 30)]),
    ]
]
