"""One result from the independent searches of the basis "search"."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from otcanonical.algorithms.value_result import ValueResult
from otcanonical.assessment.assumptions import SEARCH_MISSES_NOTHING
from otcanonical.assessment.verdict import SEARCH
from otcanonical.diagnostics.diagnostic import Diagnostic

Result = TypeVar("Result", bound=ValueResult)


def most_extreme(results: Sequence[Result], shortage: str) -> Result:
    """The result with the most extreme value, changed to hold the doubts, the errors and the cost of them all.

    The first result has the user's seed. `shortage` is the limit, if any, that prevented a further search.
    """
    risk = results[0]._outcomes[0].risk
    scores = risk.direction * np.array([result._outcomes[0].value for result in results])
    kept, disagreement = results[int(scores.argmax())], float(np.ptp(scores))
    if kept._errors:
        errors = [result._errors[0] for result in results if result._errors]
        outer_ends = np.array([-error.low if risk.minimise else error.high for error in errors])
        disagreement = max(disagreement, float(np.ptp(outer_ends)))
        widest = errors[int(outer_ends.argmax())]
        own = replace(kept._errors[0], focus=widest.focus, further=max(error.further for error in errors))
        kept._errors = [replace(own, low=widest.low) if risk.minimise else replace(own, high=widest.high)]
    for result in results:
        known = set(map(_gist, kept._diagnostics))
        kept._diagnostics += [diagnostic for diagnostic in result._diagnostics if _gist(diagnostic) not in known]
        if result.isStoppedEarly():
            kept._stop_reason = result.getStopReason()
    kept._resolution = max(result._resolution for result in results)
    if shortage:
        kept._stop_early(shortage)
    kept._basis, kept._searches, kept._disagreement = SEARCH, len(results), disagreement
    kept._calls = sum(result.getCallsNumber() for result in results)
    kept._seconds = sum(result.getTimeDuration() for result in results)
    kept._seed = results[0]._seed
    kept._assumptions.append(SEARCH_MISSES_NOTHING)
    return kept


def _gist(diagnostic: Diagnostic) -> tuple[str, tuple[str, ...], bool]:
    """What two searches' diagnostics share if they differ only in their figures."""
    return diagnostic.code, diagnostic.outputs, diagnostic.harmless is None
