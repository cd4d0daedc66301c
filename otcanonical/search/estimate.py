"""A sampled value with its error, and what else the sample could not tell."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from otcanonical.arrays import Array

#: A final estimate has this many independent blocks.
BLOCKS = 32
#: The multiples of the standard error at which an estimate's interval is tabulated.
DEVIATIONS = np.linspace(0.0, 10.0, 501)


@dataclass(frozen=True)
class Estimate:
    """A sampled value, with the ends of its interval for each of `DEVIATIONS`."""

    value: float
    lows: Array
    highs: Array
    #: The typical distance of the output from the risk's level, or 0 if every scenario gave the same output.
    spread: float
    #: Whether it found much more at stake than the sample on which the measure was chosen.
    is_surprising: bool = False
    #: The probability of the tails in which the model fails, so that they were not looked at; and its error there.
    unexplored: float = 0.0
    failure: str = ""

    def interval(self, level: float) -> tuple[float, float]:
        index = min(np.searchsorted(DEVIATIONS, stdtrit(BLOCKS - 1, (1 + level) / 2)), DEVIATIONS.size - 1)
        return float(self.lows[index]), float(self.highs[index])

    def including(self, lows: Array | float, highs: Array | float) -> "Estimate":
        return replace(self, lows=np.minimum(self.lows, lows), highs=np.maximum(self.highs, highs))
