"""A quantity under the nominal laws, from independent draws of the output, with its 95 % interval."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, floor, sqrt

import numpy as np
import scipy

from otcanonical.arrays import JSON, Array
from otcanonical.classes.output_facts import COMPARISONS
from otcanonical.problem.functionals.sobol import SobolIndex
from otcanonical.problem.functionals.variance import Variance

#: The risk on each side of an interval, and the normal score that goes with it.
RISK, SCORE = 0.025, 1.96
#: The usual least size at which a mean is taken to be normal. A superquantile is the mean of its tail.
LEAST_TAIL = 30

#: A value, and the ends of its interval.
Triple = tuple[float, float, float]


class Unavailable(Exception):
    """Why something that only illustrates a result is left out."""


@dataclass(frozen=True)
class NominalValue:
    value: float
    low: float
    high: float


def estimate(kind: str, settings: JSON, y: Array, band: Array) -> NominalValue:
    """`band` is how far each output may lie from the code's: 0, or the half-width of a surrogate's band."""
    if kind == "variance":
        value, low, high = _mean((y - y.mean()) ** 2)
        distance, within = sqrt(np.mean(band**2)), Variance().within
        return NominalValue(value, within(max(low, 0.0), distance, 0.0)[0], within(high, distance, 0.0)[1])
    measures: dict[str, Callable[[Array], Triple]] = {
        "expectation": _mean,
        "quantile": lambda y: _quantile(y, settings["level"]),
        "superquantile": lambda y: _superquantile(y, settings["level"]),
        "probability": lambda y: _probability(COMPARISONS[settings["operator"]](y, settings["threshold"])),
    }
    # Each of these is monotone in the output, so the edges of the band bracket it.
    found = [measures[kind](y + side * band) for side in ((0, -1, 1) if band.any() else (0,))]
    return NominalValue(found[0][0], min(one[1] for one in found), max(one[2] for one in found))


def sobol_index(y: Array, other: Array, is_total: bool, band: Array) -> NominalValue:
    """Jansen's estimate. In `other` the input is drawn again for a total index, and the rest for a first-order one."""
    changes, squares = (y - other) ** 2 / 2, ((y - y.mean()) ** 2 + (other - y.mean()) ** 2) / 2
    if not np.ptp(y):
        raise Unavailable("the output is constant under the nominal laws")
    share = changes.mean() / squares.mean()
    error = SCORE * np.std(changes - share * squares) / squares.mean() / sqrt(y.size)
    value, low, high = np.clip((share if is_total else 1 - share) + np.array([0, -error, error]), 0, 1).tolist()
    within, sizes = SobolIndex(0, "", is_total, 0).within, (sqrt(np.mean(band**2)), float(y.std()))
    return NominalValue(value, min(within(low, *sizes)[0], low), max(within(high, *sizes)[1], high))


def _mean(y: Array) -> Triple:
    value, error = float(y.mean()), SCORE * float(y.std()) / sqrt(y.size)
    return value, value - error, value + error


def _probability(hits: Array) -> Triple:
    """Clopper and Pearson's interval, which holds even with no hit."""
    k, n = int(hits.sum()), hits.size
    low = float(scipy.special.betaincinv(k, n - k + 1, RISK)) if k else 0.0
    return k / n, low, float(scipy.special.betaincinv(k + 1, n - k, 1 - RISK)) if k < n else 1.0


def _quantile(y: Array, level: float) -> Triple:
    """Between two order statistics, which holds for any law."""
    if max(level, 1 - level) ** y.size > RISK:
        raise Unavailable(f"its level is too far in the tail for {y.size:,} draws")
    first, last = (scipy.special.bdtrik(risk, y.size, level) for risk in (RISK, 1 - RISK))
    ranks = np.clip([ceil(level * y.size) - 1, floor(first), ceil(last)], 0, y.size - 1)
    value, low, high = np.sort(y)[ranks].tolist()
    return value, low, high


def _superquantile(y: Array, level: float) -> Triple:
    if (1 - level) * y.size < LEAST_TAIL:
        raise Unavailable(f"its level is too far in the tail for {y.size:,} draws")
    quantile = np.quantile(y, level, method="inverted_cdf")
    return _mean(quantile + np.maximum(y - quantile, 0) / (1 - level))
