"""A class from a file of measurements, which is read as a table of runs is."""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.classes.moment_class import MomentClass
from otcanonical.codes.markers import is_marked, likely_markers
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.issuing import issue
from otcanonical.diagnostics.wording import listed
from otcanonical.study.reading.laws import read_bounds
from otcanonical.study.reading.model import agreed_unit
from otcanonical.study.reading.section import Section
from otcanonical.study.reading.tables.summaries import summary_rows
from otcanonical.study.reading.tables.table import read_table
from otcanonical.text.cells import Advice

KEYS = ("data", "order", "column", "confidence", "decimal", "sheet")
_ADVICE = Advice("for this input", "delete a row that is no measurement")


def read_measurements(section: Section, name: str) -> tuple[MomentClass, str]:
    """The class, and the input's unit."""
    (lower, upper), column = read_bounds(section), section.get("column", str, name)
    with section.blamed():
        options = section.choice("decimal", ".,", None), section.get("sheet", str, None)
        table = read_table(section.path(section.get("data", str)), [column], *options, advice=_ADVICE)
        unit = agreed_unit(name, section.get("unit", str, ""), table.units[0], table.name)
    values, rows = (
        np.where(is_marked(table.values[:, 0], table.markers), np.nan, table.values[:, 0]),
        np.array(table.rows),
    )
    is_kept = np.isfinite(values)
    where = {"name": name, "file": table.name}
    notes = [] if is_kept.all() else [catalogue.MISSING_MEASUREMENTS(rows=rows[~is_kept].tolist(), **where)]
    # In one column a value may equal the others' mean by chance, so only a label marks a summary.
    for k, what in summary_rows(table.values, table.labels).items():
        if table.labels[k] and not any(character.isdigit() for character in table.labels[k]):
            is_kept[k] = False
        fate = "yet it was kept" if is_kept[k] else "and was left out"
        notes.append(catalogue.SUMMARY_MEASUREMENT(row=int(rows[k]), what=what, fate=fate, **where))
    if (outside := is_kept & ((values < lower) | (values > upper))).any():
        raise section.error(
            f"in {table.name}, {column} is {values[outside][0]:.15g} or the like in rows "
            f"{listed(rows[outside].tolist())}, "
            f"outside the bounds [{lower}, {upper}]; widen them, or delete the rows that are no measurements"
        )
    if "decimal" not in section and _may_be_thousands(values[is_kept], lower, upper):
        raise section.error(
            f"in {table.name}, a value such as {np.abs(values[is_kept]).max():.3f} would also fit the bounds if its "
            "mark "
            'set off thousands; say which mark is the decimal one, with decimal = "." or ","'
        )
    if not is_kept.any():
        raise section.error(f"{table.name} has no measurement of {column}")
    issue(notes + [catalogue.MARKER_MEASUREMENT(marker=marker, **where) for marker in likely_markers(values[is_kept])])
    order, level = section.whole("order", 1), section.number("confidence", 0.95)
    return MomentClass.FromSample(values[is_kept], order, lower, upper, level, name), unit


def _may_be_thousands(values: Array, lower: float, upper: float) -> bool:
    """Whether the values with decimals have at most three, some all three, and 1,000 times each is within bounds."""
    thousands = 1000 * values[values != values.round()]
    is_whole = np.abs(thousands - thousands.round()) < 1e-6
    fits = (
        is_whole & (np.abs(thousands) >= 1000) & (np.abs(thousands) < 1e6) & (lower <= thousands) & (thousands <= upper)
    )
    return bool(fits.all() and (thousands.round() % 10).any())
