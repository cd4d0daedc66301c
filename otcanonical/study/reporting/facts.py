"""What a study states of its inputs, as one table with a column for each kind of fact."""

from collections.abc import Callable
from typing import Any

from otcanonical.classes.inputs import Input, Inputs
from otcanonical.study.reading.section import Section
from otcanonical.study.reporting.digits import Digits, percent, stated
from otcanonical.study.running.findings import Findings

#: In their order. A column in which no input has a fact is left out.
COLUMNS = (
    "Input",
    "Unit",
    "Design range",
    "Fixed at",
    "Bounds",
    "Values",
    "Mean",
    "Standard deviation",
    "E[X²]",
    "Higher moments",
    "Mode",
    "Quantiles",
    "Other means",
    "Measurements",
    "Law",
    "Contamination",
    "Nominal law",
    "May depend on",
    "Output is",
    "Lipschitz constant",
    "Screening",
)
#: Columns of names and phrases, which may be broken anywhere to fit the page. A number never is.
WORDY = ("Input", "Unit", "Other means", "Measurements", "May depend on")
#: In a wordy column, a word longer than this is broken.
LONG_WORD = 12
#: The characters that fit across an upright page, and in small type across a screen or a page on its side.
UPRIGHT, SIDEWAYS = 88, 132
#: A longer list of values is cut short. The copy of the study file has them all.
LISTED = 12


def input_table(findings: Findings) -> tuple[list[str], list[list[str]]]:
    """The headings, and a row for each input."""
    study, inputs, rows = findings.study, Inputs(findings.study.inputs), []
    groups = [group.block.inputs for group in inputs.groups] + [law.inputs for law in inputs.problem.known_laws]
    for i, (one, unit) in enumerate(zip(inputs, study.model.units, strict=True)):
        row = {"Input": one.name, "Unit": unit, **_facts(one, study.remarks[one.name].section)}
        if findings.design and one.name in findings.design:
            row["Fixed at"] = stated(findings.design[one.name])
        row["May depend on"] = ", ".join(inputs.names[j] for group in groups if i in group for j in group if j != i)
        if findings.fitting and findings.fitting.screenings:
            row["Screening"] = "kept" if one.name in Inputs(findings.fitting.inputs).names else "dropped"
        rows.append(row)
    columns = [name for name in COLUMNS if any(row.get(name) for row in rows)]
    return columns, [[row.get(name, "") for name in columns] for row in rows]


def is_breakable(column: str, text: str) -> bool:
    return column in WORDY and _longest_word(text) > LONG_WORD


def table_layout(columns: list[str], rows: list[list[str]]) -> str:
    """By the table's least width: "upright", "sideways" or "stacked", with a paragraph for each input."""
    width = 0
    for name, *texts in zip(columns, *rows, strict=True):
        words = [LONG_WORD if is_breakable(name, text) else _longest_word(text) for text in texts]
        width += max(_longest_word(name), *words) + 2  # The padding of a cell is about two characters.
    return "upright" if width <= UPRIGHT else "sideways" if width <= SIDEWAYS else "stacked"


def _longest_word(text: str) -> int:
    return max(map(len, text.split()), default=0)


def _facts(one: Input, section: Section) -> dict[str, str]:
    plain = {
        "Design range": "design",
        "Fixed at": "value",
        "Bounds": "bounds",
        "Mean": "mean",
        "Standard deviation": "std",
        "Mode": "mode",
    }
    facts = {name: _figure(section.get(key, object)) for name, key in plain.items() if key in section}
    moments = list(map(_figure, section.get("moments", list, [])))
    facts |= dict(zip(("Mean", "E[X²]"), moments, strict=False))
    facts["Higher moments"] = "\n".join(f"order {k}: {text}" for k, text in enumerate(moments[2:], 3))
    facts["Quantiles"] = "\n".join(f"{percent(a)}: {_figure(b)}" for a, b in section.get("quantiles", list, []))
    facts["Other means"] = "\n".join(f"{a}: {_figure(b)}" for a, b in section.get("means", list, []))
    values = list(map(stated, sorted(set(section.get("values", list, [])))))
    facts["Values"] = ", ".join(values if len(values) <= LISTED else [*values[:3], f"… {values[-1]} ({len(values)})"])
    facts |= {"Law": section.get("distribution", str, ""), "Nominal law": section.get("nominal", str, "")}
    if "contamination" in section:
        facts["Contamination"] = percent(section.number("contamination"))
    ways = {1: "increasing", -1: "decreasing"}
    facts["Output is"] = _declared(section, "monotonicity", lambda direction: ways.get(direction, ""))
    facts["Lipschitz constant"] = _declared(section, "lipschitz", stated)
    if "data" in section:
        order = section.whole("order", 1)
        facts["Measurements"] = f"{section.get('data', str)}: {order} moment{'s' * (order > 1)} from {one.estimation}"
        facts |= _estimated(one)
    return facts


def _declared(section: Section, key: str, words: Callable[[Any], str]) -> str:
    """What is declared of every output, or of each."""
    value = section.get(key, object, {})
    if not isinstance(value, dict):
        return words(value)
    return "\n".join(f"{output}: {words(own)}" for output, own in value.items() if words(own))


def _estimated(one: Input) -> dict[str, str]:
    """The intervals that measurements leave for the mean and the deviation."""
    facts = {}
    for name, (low, high) in zip(("Mean", "Standard deviation"), one.spread_ranges(), strict=True):
        facts[name] = Digits.of(high, high - low, spread=high - low).outwards(low, high)
    return facts


def _figure(value: Any) -> str:
    """A number, or an interval."""
    return " to ".join(map(stated, value)) if isinstance(value, list) else stated(value)
