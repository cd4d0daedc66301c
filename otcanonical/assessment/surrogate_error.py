"""What a surrogate's error does to a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.assessment.edges import Edges
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import Quantile
from otcanonical.problem.functionals.variance import Variance
from otcanonical.search.run import Outcome, Run
from otcanonical.search.settings import Settings
from otcanonical.surrogate.band import BAND, IN_DOUBT, INNER, SIGMAS, Cells, Edge, is_vouched_for
from otcanonical.surrogate.failures import suspects
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.model_band import ModelBand, Support
from otcanonical.surrogate.runs import spans_among

#: The points that are listed as deciding a value: few enough to run on a costly code.
SCENARIOS = 5
#: A point with less than this share of the first one's stake is not worth a run.
LEAST_STAKE = 0.01
#: An event that the surrogate never predicts is judged in the tail of this mass. A lighter one is slow to sample.
FAR_TAIL = 1e-3


class Focus(NamedTuple):
    """Where a surrogate decides a value: a risk, with its worst measures on the prediction and on the band's edge."""

    risk: Functional
    found: Outcome
    plausible: Outcome


class Accuracy(NamedTuple):
    """That of a surrogate in the cells of one measure that could fall on either side of the level."""

    #: Its typical error there, as a share of the runs' deviation.
    error: float
    #: Whether the runs themselves show that the band allows for an error of that size.
    is_vouched_for: bool


@dataclass(frozen=True)
class Trust:
    """How one surrogate fares where it decides one value."""

    #: Under the measure found, and under the one that is worst on the band's outer edge.
    found: Accuracy
    plausible: Accuracy
    #: For each failed run, whether it lies where the worst case may be.
    suspects: Array
    #: The output about which the value turns, and whether the value is the probability of passing it.
    level: float
    is_event: bool
    minimise: bool
    #: The prediction that comes nearest to that output, which is all that runs could confirm.
    nearest: float
    #: Whether the value depends on the code's outputs about there: within the band, and within the band in doubt.
    is_on_level: bool
    is_at_stake: bool


@dataclass(frozen=True)
class SurrogateError:
    """The optimum on either edge of the band, and where the band matters."""

    low: float
    high: float
    focus: Focus
    #: How much further out the optimum may lie, if the band is in doubt.
    further: float
    #: For each surrogate, by its place in the model.
    trusts: Mapping[int, Trust]
    #: The points of the measure found on which the value rests most, of shape (points, inputs).
    scenarios: Array


def assess(band: ModelBand, run: Run, outcomes: Sequence[Outcome], settings: Settings | None) -> list[SurrogateError]:
    """The band's edges bracket the optimum of a monotone functional. Any other is bracketed by the band's width.

    The outer edge is searched with `settings`, and by default briefly.
    """
    edges = Edges(band, run, outcomes)
    outer = edges.optimise([outcome.risk for outcome in outcomes], BAND, settings)
    # A probability's extremal cells sit on the threshold, and all leave it on the inner edge.
    # So that edge needs a measure of its own, with room for the emulator's error.
    events = [outcomes[0].risk] if len(outcomes) == 1 and outcomes[0].risk.event else []
    inner = edges.optimise(events, INNER._replace(widths=1.2 * INNER.widths))
    in_doubt = edges.optimise(events, IN_DOUBT)
    widest = [] if all(outcome.risk.is_monotone for outcome in outcomes) else edges.least_known()
    candidates = [edges.support(outcome) for outcome in (*outcomes, *outer.values(), *inner.values(), *widest)]

    errors = []
    for outcome in outcomes:
        risk, worse = outcome.risk, outer[outcome.risk]
        found, is_constrained = edges.support(outcome), bool(run.grid.problem.constraints)
        if risk.is_monotone:
            least, most = _on_edge(risk, candidates, INNER), _on_edge(risk, candidates, BAND, worse.value)
            # Where the emulator is too narrow, the search on an edge ends short of it.
            reached = in_doubt[risk].value if risk in in_doubt else _widened(outcome, most, found)
            utmost = _on_edge(risk, candidates, IN_DOUBT, reached)
        else:
            reached = _most_extreme(risk, outcome.value, worse.value) if is_constrained else outcome.value
            least, most, utmost = _within_width(outcome, reached, found, candidates)
        if is_constrained:
            # The code may not meet the constraints under the measure found. Tightening them costs what loosening gains.
            tightened = 2 * outcome.value - most
            least = min(least, tightened) if risk.direction > 0 else max(least, tightened)
            least = float(np.clip(least, *risk.limits))
        low, high = min(least, outcome.value, most), max(least, outcome.value, most)
        further = inf if edges.is_halted else max(risk.direction * (utmost - most), 0.0)
        focus = Focus(risk, outcome, worse)
        is_never_predicted = risk in events and outcome.value == risk.limits[risk.minimise]
        if is_never_predicted and utmost != outcome.value:
            focus = _nearest_event(edges, focus)
        supports = [edges.support(own) for own in (focus.found, focus.plausible, in_doubt.get(risk, worse))]
        trusts = {k: _trust(k, risk, focus.risk, supports, run.grid.sets, (low, high)) for k in band.surrogates}
        errors.append(SurrogateError(low, high, focus, further, trusts, _scenarios(focus.risk, supports[0])))
    return errors


def _nearest_event(edges: Edges, focus: Focus) -> Focus:
    """For an event that the surrogate never predicts, though the code may well give it.

    Every measure is then as bad as any other, and shows nothing. So the threshold is moved to the most extreme output
    that the surrogate does predict, where the code is likeliest to pass the real one.
    """
    event = focus.risk
    tail = Quantile(1 - FAR_TAIL) if event.sign > 0 else Quantile(FAR_TAIL, minimise=True)
    for found in edges.on_prediction(tail):
        moved = event.transformed(partial(np.full_like, fill_value=found.value, dtype=float))
        assert moved
        return Focus(moved, found, edges.optimise([tail], BAND).get(tail, found))
    return focus


def _most_extreme(risk: Functional, *values: float) -> float:
    return min(values) if risk.minimise else max(values)


def _on_edge(risk: Functional, candidates: Sequence[Support], edge: Edge, *reached: float) -> float:
    """The most extreme value of these measures on an edge, or of those that a search `reached` there."""
    values = (float(risk.value(support.law(edge.towards(risk.sign)))[0]) for support in candidates)
    return _most_extreme(risk, *values, *reached)


def _widened(outcome: Outcome, most: float, found: Support) -> float:
    """The optimum on the band in doubt with no search, for a value that moves with the output. An envelope has none."""
    if outcome.risk.event:
        return outcome.risk.extreme
    spread = Fitted(found.band.surrogates[0]).runs.y.std()
    widths = IN_DOUBT.widths * (most - outcome.value)
    return outcome.value + widths + outcome.risk.direction * IN_DOUBT.deviations * float(spread)


def _within_width(
    outcome: Outcome, reached: float, found: Support, candidates: Sequence[Support]
) -> tuple[float, float, float]:
    """For a functional that is not monotone: its inner end, its outer end, and that if the band is in doubt."""
    risk, deviation = outcome.risk, float(Variance().value(found.cells[0].law())[0]) ** 0.5

    def distance(support: Support, edge: Edge) -> float:
        [cells] = support.cells
        shifts = np.maximum(cells.at(edge) - cells.mean, cells.mean - cells.at(edge.towards(-1)))
        return float(np.sqrt(cells.weights @ shifts**2))

    def outer_end(edge: Edge) -> float:
        return risk.within(reached, max(distance(support, edge) for support in candidates), deviation)[
            not risk.minimise
        ]

    # Inwards, the measure found is enough. Outwards, any measure may gain all that its band allows.
    least = risk.within(outcome.value, distance(found, BAND), deviation)[risk.minimise]
    return least, outer_end(BAND), outer_end(IN_DOUBT)


def _trust(
    k: int,
    asked: Functional,
    focused: Functional,
    supports: Sequence[Support],
    sets: Sequence[MomentSet],
    ends: tuple[float, float],
) -> Trust:
    """`supports` are those of the worst measures: on the prediction, on the band's edge, and on the band in doubt.

    `ends` are those of the interval. The two risks differ only for an event that is never predicted.
    """
    (risk, found), (_, plausible), (_, remote) = (support.share(k, focused) for support in supports)
    fitted, level = Fitted(supports[0].band.surrogates[k]), found.level(risk)
    spread, output = float(fitted.runs.y.std()), risk.sign * found.level(supports[0].share(k, asked)[0])

    def reach(edge: Edge) -> tuple[float, float]:
        """The range of the outputs that this band allows, in the cells that count."""
        lows, highs = (
            np.concatenate([cells.at(edge.towards(side))[cells.weights > 0] for cells in (found, plausible, remote)])
            for side in (-1, 1)
        )
        return lows.min(initial=inf), highs.max(initial=-inf)

    def holds_level(low: float, high: float) -> bool:
        return bool(low <= output <= high)

    lowest, highest = reach(BAND.towards(0))
    spans = spans_among(np.vstack([fitted.runs.x, fitted.runs.failures]), sets)
    return Trust(
        found=_accuracy(found, risk, level, spread),
        plausible=_accuracy(plausible, risk, level, spread),
        suspects=suspects(fitted.process, fitted.runs.failures, spans, risk, level, [found, plausible]),
        level=output,
        is_event=bool(risk.event),
        minimise=risk.minimise,
        nearest=float(np.clip(output, lowest, highest)) if lowest <= highest else output,
        is_on_level=holds_level(*(reach(BAND) if risk.event else ends)),
        is_at_stake=holds_level(*reach(IN_DOUBT)),
    )


def _accuracy(cells: Cells, risk: Functional, level: float, spread: float) -> Accuracy:
    deciding = cells.stakes(risk, level) * cells.width(risk.sign) / SIGMAS
    if deciding.sum() <= 1e-3 * cells.weights[risk.sign * cells.mean >= level].sum() + 1e-12 or not spread:
        return Accuracy(0.0, False)
    error = np.sqrt(np.average(cells.error(risk.sign) ** 2, weights=deciding))
    return Accuracy(float(error / spread), is_vouched_for(cells, deciding))


def _scenarios(whole: Functional, found: Support) -> Array:
    """The cells with the greatest shares of the surrogates' stakes. If none has any, those nearest to failing."""
    shares = np.zeros(len(found.cells[0].weights))
    for k in found.band.surrogates:
        risk, cells = found.share(k, whole)
        stakes = cells.stakes(risk, cells.level(risk)) * cells.width(risk.sign)
        shares += stakes / (cells.width(risk.sign) @ found.cells[k].weights)
    law = found.law(BAND.towards(0))
    distances = np.abs(whole.sign * law.values[0] - whole.sharp_level(law)[0])
    order = np.lexsort((distances, -shares))
    points = found.cells[0].points[order[shares[order] >= LEAST_STAKE * shares.max()]]
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])[:SCENARIOS]]
