"""Wilks' bound on a nominal quantile, from the order statistics of runs that were drawn at random."""

from typing import NamedTuple

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.study.running.estimates import Unavailable

#: The second 95 of "95/95", which licensing practice fixes.
CONFIDENCE = 0.95


class Wilks(NamedTuple):
    value: float
    confidence: float
    #: The value is that of the run of this rank among so many, where 1 is the most extreme.
    rank: int
    runs: int


def wilks(runs: Array, level: float, is_lower: bool) -> Wilks:
    """An upper or a lower bound. `runs` has the output last, and NaN there for a failed run, which counts as the worst."""
    method, size = ot.QuantileConfidence(1 - level if is_lower else level, CONFIDENCE), len(runs)
    if size < (needed := method.computeUnilateralMinimumSampleSize()):
        raise Unavailable(f"it takes {needed} nominal runs, and there are {size}")
    # A lower bound is an upper one on the output's opposite.
    sign, place = -1.0 if is_lower else 1.0, method.computeUnilateralRank(size)
    outputs = np.sort(np.where(np.isfinite(runs[:, -1]), sign * runs[:, -1], np.inf))
    if outputs[place] == np.inf:
        failed = int(np.isinf(outputs).sum())
        raise Unavailable(f"{failed} of the {size} nominal runs failed, and may have been the most extreme")
    return Wilks(sign * float(outputs[place]), CONFIDENCE, size - place, size)
