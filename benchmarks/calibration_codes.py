"""Textbook formulas on which the surrogate's band and its warnings were set."""

import numpy as np
from scipy.special import erfc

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
