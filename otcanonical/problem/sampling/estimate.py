"""A sampled value with its error, and what else the sample could not tell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.problem.law import Law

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
    #: Whether most of the interval allows for tails that lie beyond any sample.
    is_heavy_tailed: bool = False
    #: For each constraint on the output, where its functional lies, to three standard errors.
    constrained: Sequence[tuple[float, float]] = ()

    def interval(self, level: float) -> tuple[float, float]:
        index = min(
            np.searchsorted(DEVIATIONS, scipy.special.stdtrit(BLOCKS - 1, (1 + level) / 2)), DEVIATIONS.size - 1
        )
        return float(self.lows[index]), float(self.highs[index])

    def including(self, lows: Array | float, highs: Array | float) -> "Estimate":
        return replace(self, lows=np.minimum(self.lows, lows), highs=np.maximum(self.highs, highs))


def beyond_reach(law: Law, mass: float, stakes_of: Callable[[Array], Array]) -> tuple[float, float]:
    """What a mean may lose and gain in the two tails of this mass, where the scores are cut.

    A stake that grows as u^−ξ with the tail's mass u leaves out u h(u) ξ / (1 − ξ). The growth is measured over the
    last two decades, and the result is tripled, as it is an extrapolation. From ξ = 1 on, the mean is infinite.
    """
    order = np.argsort(law.values[0])
    missing = []
    for tail in (order, order[::-1]):
        places = np.searchsorted(np.cumsum(law.weights[0, tail]), [10 * mass, 1000 * mass]).clip(0, tail.size - 1)
        end, far, near = stakes_of(law.values[0, tail[[0, *places]]])
        growth = min(np.log(far / near) / np.log(100), 0.999) if far > near > 0 else 0.0
        missing.append(3 * mass * end * growth / (1 - growth))
    return missing[0], missing[1]
