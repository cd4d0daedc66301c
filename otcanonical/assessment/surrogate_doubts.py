"""The reasons why the code may leave a surrogate's interval."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from otcanonical.arrays import JSON, Array
from otcanonical.assessment.surrogate_error import Trust
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.model import CALLS
from otcanonical.search.run import Run
from otcanonical.surrogate.band import UNRELIABLE
from otcanonical.surrogate.failures import whereabouts
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import KrigingSurrogate
from otcanonical.surrogate.runs import beyond_runs, plateaus

#: It takes this many runs to show how steeply the output climbs in a tail: one or two may lie off to a side.
WITNESSES = 3
#: In a tail with fewer, the code can be this many of the surrogate's deviations away.
OVERCONFIDENCE = 20.0


def surrogate_doubts(
    surrogate: KrigingSurrogate, trusts: Sequence[Trust], names: Sequence[str], run: Run
) -> list[Diagnostic]:
    fitted, spans = Fitted(surrogate), np.array([one.span for one in run.grid.sets])
    doubts = fitted.fit_doubts()
    beyond = beyond_runs(fitted.runs.x, names, run.grid.sets)
    doubts += _extrapolations(beyond, dict(zip(names, run.grid.sets, strict=True)))
    columns = zip(names, fitted.runs.x.T, run.grid.sets, strict=True)
    if between := [name for name, column, own in columns if _lies_between_two_levels(column, own)]:
        doubts.append(catalogue.BETWEEN_TWO_LEVELS(names=between))
    doubts += fitted.transform_doubts(names, spans, [trust.level for trust in trusts])
    unreliable = _unreliable(trusts)
    doubts += unreliable
    failed = fitted.runs.failures[np.any([trust.suspects for trust in trusts], axis=0)]
    if len(failed):
        doubts.append(catalogue.FAILED_AT_OPTIMUM(count=len(failed), where=whereabouts(failed, names, spans)))
    unseen = _unseen(fitted, trusts, lacks_runs=bool(beyond or len(failed)))
    # All three ask for the same runs, so the mildest is left out beside another.
    doubts += unseen if unreliable or unseen else _barely_seen(fitted.runs.y, trusts)
    doubts += _on_plateaus(fitted.runs.y, trusts)
    if run.is_halted and run.stop_reason != CALLS:
        doubts.append(catalogue.ERROR_UNASSESSED())
    return doubts


def _extrapolations(beyond: list[JSON], sets: Mapping[str, MomentSet]) -> list[Diagnostic]:
    """Only the tails of a class may lie beyond the runs. For a fixed input, the whole distribution does."""
    bounded = [own for own in beyond if not sets[own["name"]].is_constant]
    fixed = [own | {"value": float(sets[own["name"]].landmarks[0])} for own in beyond if own not in bounded]
    kinds = {catalogue.BOUNDS_BEYOND_RUNS: bounded, catalogue.FIXED_BEYOND_RUNS: fixed}
    return [kind(inputs=inputs) for kind, inputs in kinds.items() if inputs]


def _lies_between_two_levels(column: Array, own: MomentSet) -> bool:
    """Two levels fit a straight line exactly, so the band has no width between them, whatever the code does there."""
    levels = np.unique(column)
    if levels.size != 2:
        return False
    middle = levels.mean(keepdims=True)
    nearest = middle.clip(*own.span) if own.spread else own.nearest(middle)
    return bool(levels[0] < nearest[0] < levels[1])


def _unreliable(trusts: Sequence[Trust]) -> list[Diagnostic]:
    """A large error is in the interval already. The doubt is whether the band can be believed so far from the runs."""
    accuracies = {
        catalogue.UNRELIABLE_AT_OPTIMUM: [trust.found for trust in trusts],
        catalogue.UNRELIABLE_AT_RIVAL: [trust.plausible for trust in trusts],
    }
    sizes = {
        kind: max((own.error for own in each if not own.is_vouched_for), default=0.0)
        for kind, each in accuracies.items()
    }
    return [kind(error=size) for kind, size in sizes.items() if size > UNRELIABLE]


def _unseen(fitted: Fitted, trusts: Sequence[Trust], lacks_runs: bool) -> list[Diagnostic]:
    """If the value turns about an output that no run reached. A resonance or a second mode may begin just there."""
    y = fitted.runs.y
    low, high = float(y.min()), float(y.max())
    excesses = _overshoot(np.array([trust.nearest for trust in trusts]), y)
    if lacks_runs and excesses.any() and fitted.describe_transform():
        # A form that fits the runs closely has a narrow band everywhere, so no multiple of it is a safe margin.
        harmless = None if any(trust.is_event for trust in trusts) else (low, high)
        return [replace(catalogue.FORM_EXTRAPOLATED(low=low, high=high), harmless=harmless)]
    # A threshold that even the band in doubt leaves out of reach decides nothing.
    is_at_stake = np.array([trust.is_at_stake for trust in trusts])
    is_felt = (is_at_stake & (excesses > UNRELIABLE * y.std())).any()
    return [catalogue.OUTPUTS_UNSEEN(low=low, high=high)] if is_felt else []


def _barely_seen(y: Array, trusts: Sequence[Trust]) -> list[Diagnostic]:
    """If the value turns about an output that few runs reached, and an error that looks small could still matter."""
    dropped = min(WITNESSES - 1, (len(y) - 1) // 2)
    excesses = _overshoot(np.array([trust.nearest for trust in trusts]), np.sort(y)[[dropped, -1 - dropped]])
    sizes = OVERCONFIDENCE * np.array([max(trust.found.error, trust.plausible.error) for trust in trusts])
    is_felt = ((excesses > UNRELIABLE * y.std()) & (sizes > UNRELIABLE)).any()
    return [catalogue.OUTPUTS_BARELY_SEEN(count=WITNESSES)] if is_felt else []


def _on_plateaus(y: Array, trusts: Sequence[Trust]) -> list[Diagnostic]:
    """A smooth process ripples about a plateau, so whole regions fall on the wrong side of a level near it."""
    doubts, margin = [], UNRELIABLE * float(y.std())
    for flat in plateaus(y).tolist():
        # All that lies past a floor or a cap is ripple.
        near = [one for one in trusts if abs(np.clip(one.level, y.min(), y.max()) - flat) <= margin]
        # A superquantile may turn about the plateau and lie far from it, where ripples hardly move it.
        felt = [one for one in near if one.is_on_level]
        if felt:
            doubt = catalogue.PLATEAU(count=int((y == flat).sum()), value=flat)
            clear = (flat + margin, np.inf) if felt[0].minimise else (-np.inf, flat - margin)
            doubts.append(doubt if felt[0].is_event else replace(doubt, harmless=clear))
    return doubts


def _overshoot(values: Array, y: Array) -> Array:
    """How far each value lies outside the range of the runs' outputs."""
    return np.maximum(np.maximum(values - y.max(), y.min() - values), 0.0)
