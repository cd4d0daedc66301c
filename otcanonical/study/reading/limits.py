"""An analysis's limit, and the side of it on which the value must stay."""

from otcanonical.assessment.verdict import direction
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.issuing import issue
from otcanonical.study.reading.section import Section

LIMIT_KEYS = ("at_most", "at_least", "limit")
#: The kinds whose value is the probability of an event.
EVENTS = ("probability", "system")


def read_limit(section: Section) -> tuple[float | None, bool]:
    """The limit, if there is one, and whether the least value is sought."""
    given = [key for key in LIMIT_KEYS if key in section]
    if len(given) > 1:
        raise section.error(f"give only one of {' and '.join(given)}; for a limit on each side, write two analyses")
    minimise = section.get("minimize", bool, "at_least" in section)
    if given == ["at_most" if minimise else "at_least"]:
        sought = "greatest" if minimise else "least"
        raise section.error(f"{given[0]} is a limit on the {sought} value, which minimize contradicts; remove minimize")
    return section.number(given[0]) if given else None, minimise


def warn_if_percentage(section: Section, kind: str, limit: float | None) -> None:
    if kind in (*EVENTS, "sobol") and limit is not None and limit > 1:
        issue([catalogue.LIMIT_ABOVE_ONE(where=section.where, limit=limit, share=limit / 100)])


def warn_if_reversed(section: Section, kind: str) -> None:
    """Upper limits are put on high quantiles and on rare events. A bare `limit` takes its side from `minimize`."""
    if "limit" not in section or not ("level" in section or kind in EVENTS):
        return
    limit, minimise = section.number("limit"), section.get("minimize", bool, False)
    tail = limit if kind in EVENTS else 1 - section.number("level")
    if tail == 0.5 or (tail > 0.5) == minimise:
        return
    warning = catalogue.REVERSED_LIMIT(
        where=section.where,
        extreme="least" if minimise else "greatest",
        quantity="probability" if kind in EVENTS else f"{100 * section.number('level'):.10g} % {kind}",
        direction=direction(minimise),
        limit=limit,
        side="above" if minimise else "below",
        same="at_least" if minimise else "at_most",
        other="at_most" if minimise else "at_least",
    )
    issue([warning])
