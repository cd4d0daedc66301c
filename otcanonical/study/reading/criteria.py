"""Which outputs an analysis is about: the one that it names, or those of a system's criteria."""

from collections.abc import Collection

from otcanonical.classes import checks
from otcanonical.classes.output_facts import OPERATORS
from otcanonical.study.reading.section import Section, nearest


def read_output(section: Section, outputs: Collection[str]) -> str:
    """Where there are several, none is taken by default."""
    if "output" not in section and len(outputs) > 1:
        raise section.error(f"the study has several outputs, so give output, one of {', '.join(outputs)}")
    return section.choice("output", outputs, next(iter(outputs)))


def read_criteria(section: Section, key: str) -> list[list[str | float]]:
    """Each is an output's name, an operator and a threshold."""
    section.get(key, list)
    rows = section.rows(key, 3, '[["PCT", ">", 1204], ["ECR", ">", 17]]')
    for number, (name, operator, threshold) in enumerate(rows, 1):
        if not (isinstance(name, str) and isinstance(operator, str) and operator in OPERATORS):
            raise section.error(
                f"criterion {number} must start with an output's name and one of {', '.join(OPERATORS)}"
            )
        checks.finite_number(threshold, f"{section.where}: the threshold of criterion {number}")
    return rows


def outputs_of_criteria(section: Section, outputs: Collection[str]) -> tuple[str, ...]:
    names = [str(name) for name, _, _ in read_criteria(section, "criteria")]
    for number, name in enumerate(names, 1):
        if name not in outputs:
            raise section.error(f"criterion {number} is on {name!r}, which is no output; {nearest(name, outputs)}")
    return tuple(dict.fromkeys(names))
