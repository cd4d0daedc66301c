"""A class from a file of measurements, which is read as a table of runs is."""

from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.classes.moment_class import MomentClass
from otcanonical.codes.markers import is_marked, likely_markers
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.issuing import issue
from otcanonical.diagnostics.wording import listed
from otcanonical.study.reading.laws import read_bounds
from otcanonical.study.reading.outputs import read_markers
from otcanonical.study.reading.runs import agreed_unit
from otcanonical.study.reading.section import Section
from otcanonical.study.reading.tables.summaries import COMMENT, statistic_in_column, summary_rows
from otcanonical.study.reading.tables.table import FileTable, read_table
from otcanonical.text.cells import Advice
from otcanonical.text.ledger import Fate, Ledger

KEYS = ("data", "order", "column", "confidence", "decimal", "sheet", "failed")
_ADVICE = Advice("for this input", "delete a row that is no measurement, or list a mark for no value in failed = [...]")


class Measured(NamedTuple):
    known: MomentClass
    unit: str
    ledger: Ledger


def read_measurements(section: Section, name: str) -> Measured:
    (lower, upper), column = read_bounds(section), section.get("column", str, name)
    with section.blamed():
        markers, failure_texts = read_markers(section)
        options = section.choice("decimal", ".,", None), section.get("sheet", str, None), failure_texts
        table = read_table(section.path(section.get("data", str)), [column], *options, advice=_ADVICE)
        unit = agreed_unit(name, section.get("unit", str, ""), table.units[0], table.name)
    is_kept = _kept(table, name, markers)
    values, rows = table.values[is_kept, 0], np.array(table.rows)[is_kept]
    if not values.size:
        raise section.error(f"{table.name} has no measurement of {column}")
    if "decimal" not in section:
        is_doubtful = _may_be_thousands(values, table.unproved[is_kept, 0], lower, upper)
        if is_doubtful.any():
            value = values[is_doubtful][0]
            raise section.error(
                f"in {table.name}, {column} would be read as {value:.3f} in row {rows[is_doubtful][0]}, yet it may be "
                f"{1000 * value:.0f}, if its mark set off thousands; say which mark is the decimal one, with decimal = "
                '"." or ","'
            )
    if (outside := (values < lower) | (values > upper)).any():
        raise section.error(
            f"in {table.name}, {column} is {values[outside][0]:.15g} or the like in rows "
            f"{listed(rows[outside].tolist())}, outside the bounds [{lower}, {upper}]; widen them, delete the rows "
            "that are no measurements, or list a mark for no value in failed = [...]"
        )
    for marker in [] if section.get("failed", list, None) == [] else likely_markers(values):
        marked = rows[values == marker].tolist()
        issue([catalogue.MARKER_MEASUREMENT(name=name, file=table.name, marker=marker, rows=marked)])
    order, level = section.whole("order", 1), section.number("confidence", 0.95)
    return Measured(MomentClass.FromSample(values, order, lower, upper, level, name), unit, table.ledgers[0])


def _kept(table: FileTable, name: str, markers: list[float]) -> Array:
    """For each row, whether it is a measurement. The others are named, and entered in the ledger."""
    values, [ledger], where = table.values[:, 0], table.ledgers, {"name": name, "file": table.name}
    is_kept = np.isfinite(values) & ~is_marked(values, [*markers, *table.markers])
    if missing := [int(table.rows[k]) for k in np.flatnonzero(~is_kept)]:
        issue([catalogue.MISSING_MEASUREMENTS(rows=missing, **where)])
    for row in missing:
        ledger.enter(row, Fate.FAILED, "no value")
    odd = summary_rows(np.where(is_kept, values, np.nan)[:, None], table.labels)
    others = np.delete(values, [*odd, *np.flatnonzero(~is_kept)])
    for k in sorted(k for k in odd if is_kept[k]):
        # In one column, a value may be a statistic by chance and a label odd by chance. A summary needs both.
        has_word = table.labels[k] and not any(character.isdigit() for character in table.labels[k])
        statistic = statistic_in_column(values[k], others) if has_word else ""
        what = f"the others' {statistic}" if statistic else odd[k]
        if statistic or what == COMMENT:
            is_kept[k] = False
            ledger.enter(int(table.rows[k]), Fate.LEFT_OUT, what)
        kind = catalogue.ODD_MEASUREMENT if is_kept[k] else catalogue.SUMMARY_MEASUREMENT
        issue([kind(row=table.rows[k], what=what, **where)])
    return is_kept


def _may_be_thousands(values: Array, is_unproved: Array, lower: float, upper: float) -> Array:
    """For each value, whether its mark may set off thousands, as 1,000 times it is within the bounds too."""
    thousands = 1000 * values
    fits = (lower <= thousands) & (thousands <= upper)
    # A spreadsheet that misread the marks leaves no text to go by: only that no value has more than three decimals.
    has_decimals = values != values.round()
    is_grouped = (np.abs(thousands - thousands.round()) < 1e-6) & (np.abs(values) >= 1) & (np.abs(values) < 1000)
    if (fits & is_grouped)[has_decimals].all() and (thousands[has_decimals].round() % 10).any():
        return has_decimals
    return is_unproved & fits
