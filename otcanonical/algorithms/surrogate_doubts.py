"""The reasons why the code may leave a surrogate's interval."""

from collections.abc import Sequence

import numpy as np

from otcanonical.algorithms.surrogate_error import SurrogateError
from otcanonical.algorithms.verdict import Doubt
from otcanonical.arrays import Array
from otcanonical.problem.model import CALLS
from otcanonical.search.run import Run
from otcanonical.surrogate.band import UNRELIABLE, overshoot
from otcanonical.surrogate.failures import whereabouts
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import KrigingSurrogate
from otcanonical.surrogate.runs import plateaus, reach_warnings

#: Where a surrogate is in doubt, a violation must still stand with this many times its error.
DOUBTED = 3.0
#: It takes this many runs to show how steeply the output climbs in a tail: one or two may lie off to a side.
WITNESSES = 3
#: In a tail with fewer, the code has been found this many of the surrogate's deviations away.
OVERCONFIDENCE = 20.0


def surrogate_doubts(
    surrogate: KrigingSurrogate, errors: Sequence[SurrogateError], names: Sequence[str], run: Run
) -> list[Doubt]:
    fitted, spans = Fitted(surrogate), np.array([one.span for one in run.grid.sets])
    beyond = reach_warnings(fitted.runs.x, names, run.grid.sets)
    near_zero = fitted.transform_warnings(names, spans, [error.level for error in errors])
    doubts = [Doubt(text, DOUBTED) for text in fitted.fit_warnings()]
    doubts += [Doubt(text) for text in beyond]
    doubts += [Doubt(text, DOUBTED) for text in near_zero]
    unreliable = _unreliable(errors)
    doubts += unreliable
    failed = fitted.runs.failures[np.any([error.suspects for error in errors], axis=0)]
    if len(failed):
        where = whereabouts(failed, names, spans)
        text = (
            f"The code failed where the worst case may lie: {len(failed)} run{'s' * (len(failed) > 1)} {where}. The "
            "surrogate can only guess the output there; make the code run there, or narrow the bounds."
        )
        doubts.append(Doubt(text, DOUBTED))
    unseen = _unseen(fitted, errors, lacks_runs=bool(beyond or len(failed)))
    # All three ask for the same runs, so the mildest is left out beside another.
    doubts += unseen if unreliable or unseen else _barely_seen(fitted.runs.y, errors)
    doubts += _on_plateaus(fitted.runs.y, errors)
    if run.is_halted and run.stop_reason != CALLS:
        doubts.append(Doubt("The run was stopped before the surrogate's error was fully assessed; give it more time."))
    return doubts


def _unreliable(errors: Sequence[SurrogateError]) -> list[Doubt]:
    cases = [
        ("The extremal distribution", max(error.doubt for error in errors), DOUBTED),
        ("A worse distribution that the surrogate finds plausible", max(one.plausible_doubt for one in errors), 1.0),
    ]
    return [
        Doubt(
            f"{subject} lies where the surrogate is unreliable: its error there is {doubt:.0%} of the output's "
            "standard deviation. The true worst case may be more extreme; enrich the surrogate with more runs.",
            stretch,
        )
        for subject, doubt, stretch in cases
        if doubt > UNRELIABLE
    ]


def _unseen(fitted: Fitted, errors: Sequence[SurrogateError], lacks_runs: bool) -> list[Doubt]:
    """If the value turns about an output that no run reached. A resonance or a second mode may begin just there."""
    y = fitted.runs.y
    low, high = float(y.min()), float(y.max())
    text = (
        f"The result rests on outputs that no run gave: the runs span [{low:.6g}, {high:.6g}], and beyond that the "
        "surrogate only carries on the form that suits them. Add runs where the worst case lies."
    )
    excesses = overshoot(np.array([error.level for error in errors]), y)
    if lacks_runs and excesses.any() and fitted.describe_transform():
        # A form that fits the runs closely has a narrow band everywhere, so no multiple of it is a safe margin.
        return [Doubt(text, np.inf) if any(one.is_event for one in errors) else Doubt(text, np.inf, (low, high))]
    # A threshold that the whole band leaves out of reach decides nothing.
    is_at_stake = np.array([error.low < error.high for error in errors])
    return [Doubt(text)] * bool((is_at_stake & (excesses > UNRELIABLE * y.std())).any())


def _barely_seen(y: Array, errors: Sequence[SurrogateError]) -> list[Doubt]:
    """If the value turns about an output that few runs reached, and an error that looks small could still matter."""
    dropped = min(WITNESSES - 1, (len(y) - 1) // 2)
    excesses = overshoot(np.array([error.level for error in errors]), np.sort(y)[[dropped, -1 - dropped]])
    sizes = OVERCONFIDENCE * np.array([max(error.doubt, error.plausible_doubt) for error in errors])
    text = (
        f"The result rests on outputs that fewer than {WITNESSES} runs reached, so the surrogate may err there by "
        "more than its interval allows. Add runs where the worst case lies."
    )
    return [Doubt(text)] * bool(((excesses > UNRELIABLE * y.std()) & (sizes > UNRELIABLE)).any())


def _on_plateaus(y: Array, errors: Sequence[SurrogateError]) -> list[Doubt]:
    """A smooth process ripples about a plateau, so whole regions fall on the wrong side of a level near it."""
    doubts, margin = [], UNRELIABLE * float(y.std())
    for flat in plateaus(y).tolist():
        # All that lies past a floor or a cap is ripple.
        near = [one for one in errors if abs(np.clip(one.level, y.min(), y.max()) - flat) <= margin]
        # A superquantile may turn about the plateau and lie far from it, where ripples hardly move it.
        felt = [one for one in near if (one.low < one.high if one.is_event else one.low <= one.level <= one.high)]
        if felt:
            text = (
                f"{(y == flat).sum()} runs give exactly {flat:.10g}, and the result turns on outputs near or past that "
                "plateau, which the surrogate cannot follow. Fit the quantity before it is capped, "
                "or ask about outputs further from the plateau."
            )
            clear = (flat + margin, np.inf) if felt[0].minimise else (-np.inf, flat - margin)
            doubts.append(Doubt(text, np.inf) if felt[0].is_event else Doubt(text, np.inf, clear))
    return doubts
