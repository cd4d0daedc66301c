"""Wilks' bound on a nominal quantile, from the order statistics of runs that were drawn at random."""

from typing import NamedTuple

import numpy as np
import openturns as ot
import scipy

from otcanonical.arrays import Array
from otcanonical.classes.inputs import Inputs
from otcanonical.study.reading.analyses import Analysis
from otcanonical.study.reading.study import Study
from otcanonical.study.running.estimates import Unavailable

#: The second 95 of "95/95", which licensing practice fixes.
CONFIDENCE = 0.95
#: The p-value under which runs are not draws of a law. Among 100 inputs, it errs in one study of 100.
UNLIKE = 1e-4


class Wilks(NamedTuple):
    value: float
    confidence: float
    #: The value is that of the run of this rank among so many, where 1 is the most extreme.
    rank: int
    runs: int


def wilks(study: Study, analysis: Analysis) -> Wilks:
    """For a quantile, on the side on which its worst case is sought. A failed run counts as the most extreme."""
    y, level = _nominal_outputs(study, analysis.outputs[0].name), analysis.settings["level"]
    # A lower bound is an upper one on the output's opposite.
    sign, size = -1.0 if analysis.minimise else 1.0, len(y)
    method = ot.QuantileConfidence(1 - level if analysis.minimise else level, CONFIDENCE)
    if size < (needed := method.computeUnilateralMinimumSampleSize()):
        raise Unavailable(f"it takes {needed} nominal runs, and there are {size}")
    place, outputs = method.computeUnilateralRank(size), np.sort(np.where(np.isfinite(y), sign * y, np.inf))
    if outputs[place] == np.inf:
        failed = int(np.isinf(outputs).sum())
        raise Unavailable(f"{failed} of the {size} nominal runs failed, and may have been the most extreme")
    return Wilks(sign * float(outputs[place]), CONFIDENCE, size - place, size)


def _nominal_outputs(study: Study, output: str) -> Array:
    """Only discrete inputs can draw one point twice. Otherwise that is one run listed twice, and it counts once."""
    model, inputs = study.model, list(Inputs(study.inputs))
    assert model.table
    runs = model.with_derived(model.table.values[: model.nominal_runs])
    x, y = runs[:, : len(inputs)], runs[:, len(inputs) + list(model.outputs).index(output)]
    for one, column in zip(inputs, x.T, strict=True):
        law = study.remarks[one.name].nominal_law
        is_elsewhere = one.fixed_value is not None and (column[np.isfinite(column)] != one.fixed_value).any()
        if is_elsewhere or one.name in study.variables.ranges:
            raise Unavailable(f"the runs were not all made at the value that {one.name} has here")
        if law and law.isContinuous() and _is_unlike(column[np.isfinite(column)], law):
            raise Unavailable(f"the runs' values of {one.name} are not like draws of its nominal law")
    if all(one.values.size for one in inputs):
        return y
    # A run that was tried again has its value before its failure.
    order = np.argsort(np.isnan(y), kind="stable")
    return y[order][np.unique(x[order], axis=0, return_index=True)[1]]


def _is_unlike(values: Array, law: ot.Distribution) -> bool:
    """By Kolmogorov's test."""
    return bool(
        values.size and scipy.stats.kstest(np.ravel(law.computeCDF(values[:, None])), "uniform").pvalue < UNLIKE
    )
