"""Limits that are valid, yet unlikely to be what the user meant. Their verdicts stand, with a warning."""

from otcanonical.algorithms.question import Question
from otcanonical.assessment.verdict import direction
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic

#: The kinds whose value is the probability of an event.
EVENTS = ("probability", "system")


def slips(question: Question, limit: float, where: str, is_side_stated: bool = False) -> list[Diagnostic]:
    """The side is stated by a study's at_most or at_least. Otherwise it follows from the value that is sought."""
    if question.kind in (*EVENTS, "sobol") and limit > 1:
        return [catalogue.LIMIT_ABOVE_ONE(where=where, limit=limit, share=limit / 100)]
    if question.kind == "superquantile" and question.minimise:
        return [catalogue.LOWER_LIMIT_ON_UPPER_TAIL(where=where, share=100 * (1 - question.settings["level"]))]
    if is_side_stated or not _looks_reversed(question, limit):
        return []
    is_event, minimise = question.kind in EVENTS, question.minimise
    warning = catalogue.REVERSED_LIMIT(
        where=where,
        extreme="least" if minimise else "greatest",
        quantity="probability" if is_event else f"{100 * question.settings['level']:.10g} % {question.kind}",
        direction=direction(minimise),
        limit=limit,
        opposite=direction(not minimise),
        minimization=not minimise,
        same="at_least" if minimise else "at_most",
        other="at_most" if minimise else "at_least",
    )
    return [warning]


def _looks_reversed(question: Question, limit: float) -> bool:
    """Upper limits are put on high quantiles and on rare events, and lower limits on the others."""
    if question.kind in EVENTS:
        tail = limit
    elif "level" in question.settings:
        tail = 1 - question.settings["level"]
    else:
        return False
    return tail != 0.5 and (tail > 0.5) != question.minimise
