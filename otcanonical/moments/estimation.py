"""Confidence intervals for the moments of a bounded law, from a sample of it.

The finite-sample intervals come from betting (Waudby-Smith and Ramdas, "Estimating means of bounded random variables
by betting", 2024). Let Z ≥ a have mean m. A gambler who stakes a share c of their capital on each value multiplies it
by 1 − c + c (z − a) / (m − a), which is 1 on average. By Markov's inequality the final capital, averaged over several
shares, reaches 1 / risk with at most that risk. It falls as m rises, so the means that it rules out lie below a limit.

Central moments need the true mean. Their intervals are therefore joined over every mean that is not ruled out.
"""

from math import comb, sqrt

import numpy as np
import scipy

from otcanonical.arrays import Array

#: The shares staked. The best one is rarely more than a factor 1.3 from one of so many.
BETS = 16
#: A larger sample is spread onto this many knots. That keeps its mean and can only widen an interval.
KNOTS = 512
#: The means at which the intervals of the central moments are computed.
MEANS = 33
BISECTIONS = 40
#: Independent values have a serial correlation above this many times 1/√n in one sample of 1,000.
CHANCE_SCORE = 3.1
#: A correlation under this widens a true interval by less than a tenth.
SLIGHT_CORRELATION = 0.1


def serial_correlation(values: Array) -> tuple[float, int] | None:
    """If neighbours are clearly alike: their rank correlation, and the first lag at which it is slight.

    A sorted sample has lost its order, and shows nothing.
    """
    steps = np.diff(values)
    if (steps >= 0).all() or (steps <= 0).all():
        return None
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[places]
    spectrum = np.fft.rfft(ranks - ranks.mean(), 2 * values.size)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[: values.size]
    correlations = covariances / covariances[0]
    if correlations[1] < max(CHANCE_SCORE / sqrt(values.size), SLIGHT_CORRELATION):
        return None
    return float(correlations[1]), int(np.argmax(correlations < SLIGHT_CORRELATION))


def student_intervals(offsets: Array, order: int, level: float) -> Array:
    """Asymptotic intervals, of shape (order, 2), for the moments of values given about their mean."""
    powers = offsets ** np.arange(1, order + 1)[:, None]
    factor = -scipy.special.stdtrit(offsets.size - 1, (1 - level) / (2 * max(order, 1)))
    margins = factor * powers.std(axis=1, ddof=1) / sqrt(offsets.size)
    return powers.mean(axis=1)[:, None] + margins[:, None] * [-1, 1]


def betting_intervals(offsets: Array, lower: float, upper: float, order: int, level: float) -> Array:
    """Intervals, of shape (order, 2), that all hold their moment with probability `level` at any sample size."""
    if not order:
        return np.empty((0, 2))
    risk = (1 - level) / (2 * order)
    means = np.linspace(*_mean_interval(offsets, lower, upper, risk), MEANS)
    central = np.zeros((order + 1, MEANS, 2))
    central[0] = 1.0
    intervals = [means[[0, -1]]]
    for k in range(2, order + 1):
        for row, mean in zip(central[k], means, strict=True):
            extremes = (lower - mean) ** k, 0.0, (upper - mean) ** k
            row[:] = _mean_interval((offsets - mean) ** k, min(extremes), max(extremes), risk)
        terms = [comb(k, j) * central[j] * means[:, None] ** (k - j) for j in range(k + 1)]
        lows, highs = np.sort(terms, axis=2).sum(axis=0).T
        intervals.append(np.array([-_peak(-lows), _peak(highs)]))
    return np.array(intervals)


def _peak(values: Array) -> float:
    """The greatest value of a smooth function, allowing for its curvature between the points at which it is known."""
    return float(values.max() + np.abs(np.diff(values, 2)).max())


def _mean_interval(values: Array, lower: float, upper: float, risk: float) -> tuple[float, float]:
    """Each end is wrong with this risk."""
    return lower + _least_mean(values - lower, risk), upper - _least_mean(upper - values, risk)


def _least_mean(values: Array, risk: float) -> float:
    """The lower confidence limit for the mean of a law with no negative value."""
    shares = np.geomspace(0.95, 0.1 / sqrt(values.size), BETS)[:, None]
    low, high = 0.0, float(values.mean())
    knots, counts = _binned(np.maximum(values, 0.0))
    for _ in range(BISECTIONS if high > 0 else 0):
        mean = (low + high) / 2
        log_capital = np.logaddexp.reduce(np.log1p(shares * (knots / mean - 1)) @ counts) - np.log(BETS)
        low, high = (mean, high) if log_capital >= -np.log(risk) else (low, mean)
    return low


def _binned(values: Array) -> tuple[Array, Array]:
    """Positions and counts. Each value of a large sample is shared between the two knots around it."""
    if values.size <= KNOTS or not np.ptp(values):
        return np.unique(values, return_counts=True)
    # Knots crowd near the least value, where the logarithm of the capital bends most.
    knots = values.min() + np.ptp(values) * np.linspace(0, 1, KNOTS) ** 2
    left = np.minimum(np.searchsorted(knots, values, side="right") - 1, KNOTS - 2)
    gaps = np.diff(knots)[left]
    right_share = np.divide(values - knots[left], gaps, out=np.zeros(values.size), where=gaps > 0)
    return knots, np.bincount(left, 1 - right_share, KNOTS) + np.bincount(left + 1, right_share, KNOTS)
