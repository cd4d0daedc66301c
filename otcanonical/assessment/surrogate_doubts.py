"""The reasons why the code may leave a surrogate's interval."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from otcanonical.arrays import Array
from otcanonical.assessment.surrogate_error import SurrogateError
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.problem.model import CALLS
from otcanonical.search.run import Run
from otcanonical.surrogate.band import UNRELIABLE, overshoot
from otcanonical.surrogate.failures import whereabouts
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import KrigingSurrogate
from otcanonical.surrogate.runs import beyond_runs, plateaus

#: It takes this many runs to show how steeply the output climbs in a tail: one or two may lie off to a side.
WITNESSES = 3
#: In a tail with fewer, the code has been found this many of the surrogate's deviations away.
OVERCONFIDENCE = 20.0


def surrogate_doubts(
    surrogate: KrigingSurrogate, errors: Sequence[SurrogateError], names: Sequence[str], run: Run
) -> list[Diagnostic]:
    fitted, spans = Fitted(surrogate), np.array([one.span for one in run.grid.sets])
    doubts = fitted.fit_doubts()
    if beyond := beyond_runs(fitted.runs.x, names, run.grid.sets):
        doubts.append(catalogue.BOUNDS_BEYOND_RUNS(inputs=beyond))
    doubts += fitted.transform_doubts(names, spans, [error.level for error in errors])
    unreliable = _unreliable(errors)
    doubts += unreliable
    failed = fitted.runs.failures[np.any([error.suspects for error in errors], axis=0)]
    if len(failed):
        doubts.append(catalogue.FAILED_AT_OPTIMUM(count=len(failed), where=whereabouts(failed, names, spans)))
    unseen = _unseen(fitted, errors, lacks_runs=bool(beyond or len(failed)))
    # All three ask for the same runs, so the mildest is left out beside another.
    doubts += unseen if unreliable or unseen else _barely_seen(fitted.runs.y, errors)
    doubts += _on_plateaus(fitted.runs.y, errors)
    if run.is_halted and run.stop_reason != CALLS:
        doubts.append(catalogue.ERROR_UNASSESSED())
    return doubts


def _unreliable(errors: Sequence[SurrogateError]) -> list[Diagnostic]:
    sizes = {
        catalogue.UNRELIABLE_AT_OPTIMUM: max(error.doubt for error in errors),
        catalogue.UNRELIABLE_AT_RIVAL: max(error.plausible_doubt for error in errors),
    }
    return [kind(error=size) for kind, size in sizes.items() if size > UNRELIABLE]


def _unseen(fitted: Fitted, errors: Sequence[SurrogateError], lacks_runs: bool) -> list[Diagnostic]:
    """If the value turns about an output that no run reached. A resonance or a second mode may begin just there."""
    y = fitted.runs.y
    low, high = float(y.min()), float(y.max())
    excesses = overshoot(np.array([error.level for error in errors]), y)
    if lacks_runs and excesses.any() and fitted.describe_transform():
        # A form that fits the runs closely has a narrow band everywhere, so no multiple of it is a safe margin.
        harmless = None if any(error.is_event for error in errors) else (low, high)
        return [replace(catalogue.FORM_EXTRAPOLATED(low=low, high=high), harmless=harmless)]
    # A threshold that the whole band leaves out of reach decides nothing.
    is_at_stake = np.array([error.low < error.high for error in errors])
    is_felt = (is_at_stake & (excesses > UNRELIABLE * y.std())).any()
    return [catalogue.OUTPUTS_UNSEEN(low=low, high=high)] if is_felt else []


def _barely_seen(y: Array, errors: Sequence[SurrogateError]) -> list[Diagnostic]:
    """If the value turns about an output that few runs reached, and an error that looks small could still matter."""
    dropped = min(WITNESSES - 1, (len(y) - 1) // 2)
    excesses = overshoot(np.array([error.level for error in errors]), np.sort(y)[[dropped, -1 - dropped]])
    sizes = OVERCONFIDENCE * np.array([max(error.doubt, error.plausible_doubt) for error in errors])
    is_felt = ((excesses > UNRELIABLE * y.std()) & (sizes > UNRELIABLE)).any()
    return [catalogue.OUTPUTS_BARELY_SEEN(count=WITNESSES)] if is_felt else []


def _on_plateaus(y: Array, errors: Sequence[SurrogateError]) -> list[Diagnostic]:
    """A smooth process ripples about a plateau, so whole regions fall on the wrong side of a level near it."""
    doubts, margin = [], UNRELIABLE * float(y.std())
    for flat in plateaus(y).tolist():
        # All that lies past a floor or a cap is ripple.
        near = [one for one in errors if abs(np.clip(one.level, y.min(), y.max()) - flat) <= margin]
        # A superquantile may turn about the plateau and lie far from it, where ripples hardly move it.
        felt = [one for one in near if (one.low < one.high if one.is_event else one.low <= one.level <= one.high)]
        if felt:
            doubt = catalogue.PLATEAU(count=int((y == flat).sum()), value=flat)
            clear = (flat + margin, np.inf) if felt[0].minimise else (-np.inf, flat - margin)
            doubts.append(doubt if felt[0].is_event else replace(doubt, harmless=clear))
    return doubts
