"""The quantile that stands for a probability while a design is chosen.

As a design changes, a worst probability jumps, and is 0 or 1 over whole regions. The worst quantile of the matching
level moves smoothly, and reaches the threshold just where the probability reaches that level.
"""

import numpy as np

from otcanonical.algorithms.nearby import OneValue
from otcanonical.algorithms.quantile import RobustQuantileAlgorithm

#: A probability that is a cost may be 0 or 1. Its quantile then leaves this mass on the other side.
LEAST_MASS = 1e-6


def tail_mass(algorithm: OneValue, probability: float) -> float:
    """The mass on the worse side of the threshold, if the algorithm's event has this probability."""
    return 1 - probability if algorithm.isMinimization() else probability


def matching_quantile(algorithm: OneValue, mass: float) -> OneValue:
    """The algorithm, with the same settings, for the level beyond which that much mass can be put on the worse side."""
    is_lower_worse = algorithm._risk.sign < 0
    mass = mass if 0 < mass < 1 else float(np.clip(mass, LEAST_MASS, 1 - LEAST_MASS))
    guide = RobustQuantileAlgorithm(
        algorithm._setting.function, algorithm._inputs, mass if is_lower_worse else 1 - mass
    )
    guide.setMinimization(is_lower_worse)
    guide.setSearchMethod(algorithm._setting.method)
    guide._solver, guide._limits = algorithm._solver, algorithm._limits
    guide._seed, guide._executor = algorithm._seed, algorithm._executor
    return guide
