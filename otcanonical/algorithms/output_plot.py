"""The output's law under a distribution that was found, and its plot."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes import checks, distributions
from otcanonical.classes.arguments import Distribution, Numbers
from otcanonical.plots import BLUE, GREY, RED, curve, new_graph

#: A tail lighter than this is too thin to see on a distribution function, and is drawn on a logarithmic axis.
THIN_TAIL = 0.02
#: A sampled tail is drawn as far as it holds this many draws, which give its probability to about 30 %.
LEAST_HITS = 10
#: A curve has about a step for each pixel.
STEPS = 600
#: The levels at which a large law is kept: evenly spaced, and then ever further into each tail.
_TAIL = np.geomspace(1e-12, 0.1, STEPS // 2)
LEVELS = np.unique([*np.linspace(0, 1, STEPS)[1:-1], *_TAIL, *(1 - _TAIL)])


@dataclass(frozen=True)
class OutputLaw:
    values: Array
    weights: Array
    #: How many draws of equal weight it is made of, or else 0.
    draws: int

    @staticmethod
    def thinned(values: Array, weights: Array) -> "OutputLaw":
        """With no more points than a plot can show. Each takes the weight of those that are dropped below it."""
        order = np.argsort(values)
        order = order[weights[order] > 0]
        values, weights = values[order], weights[order] / weights.sum()
        if values.size <= LEVELS.size:
            return OutputLaw(values, weights, 0)
        kept = np.unique([*np.searchsorted(np.cumsum(weights)[:-1], LEVELS), values.size - 1])
        return OutputLaw(values[kept], np.add.reduceat(weights, [0, *(kept[:-1] + 1)]), 0)

    @staticmethod
    def nominal(given: Distribution | Numbers) -> "OutputLaw":
        """From a user's law or sample of the output."""
        if not isinstance(given, (ot.Distribution, ot.DistributionImplementation)):
            sample = checks.finite_vector(given, "the nominal sample of the output")
            return OutputLaw(sample, np.full(sample.size, 1 / sample.size), sample.size)
        law = distributions.as_distribution(given, 1, "the nominal distribution of the output")
        return OutputLaw(np.ravel(law.computeQuantile(LEVELS)), np.diff(LEVELS, prepend=0.0), 0)


class Mark(NamedTuple):
    """An output that the question is about."""

    value: float
    legend: str
    #: The probability of the outputs below it.
    level: float = 0.5


def draw_output(worst: OutputLaw, nominal: OutputLaw | None, mark: Mark | None) -> ot.Graph:
    """The distribution functions or, if the mark is in a thin tail, that tail."""
    level = mark.level if mark else 0.5
    tail = min(level, 1 - level)
    is_thin = 0 < tail < THIN_TAIL
    is_upper = is_thin and level > 0.5
    graph = new_graph("", "", f"P(output {'>' if is_upper else '≤'} x)", "upper right" if is_upper else "lower right")
    laws = [(worst, "worst case found", BLUE, "solid"), *([(nominal, "nominal", GREY, "dashed")] if nominal else [])]
    # An exact tail falls to 0, which is drawn two decades under the one asked about.
    least = tail / 100 if is_thin else 0.0
    ends = [end for law, *_ in laws for end in _extent(law, tail)] + ([mark.value] if mark else [])
    room = 0.04 * (np.ptp(ends) or abs(ends[0]) or 1.0)
    for law, *style in laws:
        x, p = _steps(law, min(ends) - room, max(ends) + room, is_upper)
        is_seen = p >= (LEAST_HITS / law.draws if is_thin and law.draws else 0.0)
        if is_seen.any():
            graph.add(curve(x[is_seen], np.maximum(p[is_seen], least), *style))
    if mark:
        graph.add(curve([mark.value] * 2, [least, 1], mark.legend, RED, "dotted"))
    if is_thin:
        graph.setLogScale(ot.GraphImplementation.LOGY)
    graph.setBoundingBox(ot.Interval([min(ends) - room, least or -0.03], [max(ends) + room, 1.5 if is_thin else 1.03]))
    return graph


def _extent(law: OutputLaw, tail: float) -> list[float]:
    """The range, without outermost values that are too light to see, and would squeeze the rest."""
    share = min(LEAST_HITS / law.draws, THIN_TAIL) if law.draws else min(tail, THIN_TAIL) / 100
    order = np.argsort(law.values)
    places = np.searchsorted(np.cumsum(law.weights[order])[:-1], [share, 1 - share])
    return law.values[order[places]].tolist()


def _steps(law: OutputLaw, low: float, high: float, is_upper: bool) -> tuple[Array, Array]:
    """The corners of P(output ≤ x), or of P(output > x). Each is summed from its own end, to keep a thin tail."""
    order = np.argsort(law.values)
    values, weights = law.values[order], law.weights[order]
    # A law may fill only a sliver of the axis, so the steps are spread over its own range.
    own = values.clip(low, high)
    x = np.unique([low, *(np.linspace(own[0], own[-1], STEPS) if own.size > STEPS else own), high])
    masses = np.append(np.cumsum(weights[::-1])[::-1], 0.0) if is_upper else np.append(0.0, np.cumsum(weights))
    p = masses[np.searchsorted(values, x, side="right")]
    return (x, p) if law.draws else (np.repeat(x, 2)[1:], np.repeat(p, 2)[:-1])
