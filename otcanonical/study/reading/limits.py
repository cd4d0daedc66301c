"""An analysis's limit, and the side of it on which the value must stay."""

from otcanonical.study.reading.section import Section

LIMIT_KEYS = ("at_most", "at_least", "limit")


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
