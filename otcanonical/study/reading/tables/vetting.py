"""From a table as read to the runs that a surrogate may be fitted to. Nothing odd is fitted in silence."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from otcanonical.arrays import Array
from otcanonical.codes.markers import is_marked
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.diagnostics.issuing import issue
from otcanonical.study.reading.tables.status import status_doubts
from otcanonical.study.reading.tables.summaries import ODD_LABEL, summary_rows
from otcanonical.study.reading.tables.table import FileTable, Table
from otcanonical.text.ledger import Fate

#: A row is far outside the bounds beyond this share of their width.
FAR = 0.5


def vetted(read: FileTable, names: Sequence[str], spans: Array, markers: Sequence[Sequence[float]]) -> Table:
    """The table without its summaries, and with NaN for declared markers and bad statuses.

    Its columns are the inputs, whose `spans` are (inputs, 2), and then the outputs, each with its `markers`.
    """
    values = read.values.copy()
    x, outputs = values[:, : len(spans)], values[:, len(spans) :]
    for y, own in zip(outputs.T, markers, strict=True):
        y[is_marked(y, [*own, *read.markers])] = np.nan
    # In an input's column, a marker that lies within the bounds is a value.
    x[is_marked(x, [marker for own in markers for marker in own]) & ~_are_inside(x, spans)] = np.nan
    # A summary may have been computed with the markers in, or without.
    summaries = summary_rows(values, read.labels) or summary_rows(read.values, read.labels)
    if summaries:
        left_out = [{"row": read.rows[k], "what": what} for k, what in sorted(summaries.items())]
        issue([catalogue.SUMMARY_ROWS(file=read.name, rows=left_out)])
    outputs[[bool(cause) for cause in read.causes]] = np.nan
    kept = [k for k in range(len(values)) if k not in summaries]
    sound = [k for k in kept if np.isfinite(x[k]).all() and np.isfinite(outputs[k]).any()]

    doubts = _thousands_doubts(read, sound, spans) + _extreme_row_doubts(read, values, summaries, sound, spans)
    others = {name: {read.rows[k]: texts[read.rows[k]] for k in sound} for name, texts in read.others.items()}
    rows, causes = [read.rows[k] for k in kept], [read.causes[k] for k in kept]
    table = Table(
        read.name, values[kept], rows, causes, read.units, read.paths, read.ledgers, tuple(doubts), others, read.unread
    )
    for k, what in summaries.items():
        table.ledgers[0].enter(int(read.rows[k]), Fate.LEFT_OUT, what)
    partly_sound = {read.rows[k]: np.flatnonzero(~np.isfinite(values[k])).tolist() for k in sound}
    for row, cause in table.failures:
        if row in partly_sound:
            table.ledgers[0].enter(int(row), Fate.USED, f"no value of {', '.join(names[j] for j in partly_sound[row])}")
        else:
            table.ledgers[0].enter(int(row), Fate.FAILED, cause)
    _warn_of_far_rows(table, names, spans)
    return table


def with_status_judged(table: Table, has_status: bool) -> Table:
    """For all the files at once, as one batch of runs may have failed whole."""
    if not has_status:
        return replace(table, doubts=(*table.doubts, *status_doubts(table.name, table.others)))
    if all(table.causes):
        raise ValueError(f"in {table.name}, no run has a good status; in row {table.rows[0]}, {table.causes[0]}")
    return table


def _are_inside(x: Array, spans: Array) -> Array:
    return (spans[:, 0] <= x) & (x <= spans[:, 1])


def _thousands_doubts(read: FileTable, sound: list[int], spans: Array) -> list[Diagnostic]:
    """An input settles what a mark means if it fits its bounds with decimals, and would not with thousands."""
    values, unproved = read.values[sound], read.unproved[sound]
    x = values[:, : len(spans)]
    is_settled = (unproved[:, : len(spans)] & _are_inside(x, spans) & ~_are_inside(1000 * x, spans)).any()
    if read.is_plain or is_settled or not unproved.any():
        return []
    value, row = float(values[unproved][0]), read.rows[sound[unproved.any(axis=1).argmax()]]
    return [catalogue.THOUSANDS(file=read.name, row=row, value=value, other=1000 * value)]


def _extreme_row_doubts(
    read: FileTable, values: Array, summaries: dict[int, str], sound: list[int], spans: Array
) -> list[Diagnostic]:
    """A row that only its label gave away could be a run. That matters if it shows an output that no other does."""
    x, outputs = values[:, : len(spans)], values[:, len(spans) :]
    # A comparison with a missing output is false, so it does not keep a row from being extreme.
    rows = [
        read.rows[k]
        for k, what in sorted(summaries.items())
        if what == ODD_LABEL
        and _are_inside(x[k], spans).all()
        and (
            np.isfinite(outputs[k]) & ~((outputs[k] <= outputs[sound]).any(0) & (outputs[k] >= outputs[sound]).any(0))
        ).any()
    ]
    return [catalogue.EXTREME_ROWS_LEFT_OUT(file=read.name, rows=rows)] if rows else []


def _warn_of_far_rows(table: Table, names: Sequence[str], spans: Array) -> None:
    parts = []
    for name, (lower, upper), x in zip(names, spans, table.values.T, strict=False):
        room = max(FAR * (upper - lower), 1e-3 * abs(upper))
        far = np.flatnonzero(np.isfinite(x) & ((x < lower - room) | (x > upper + room)))
        if far.size:
            rows = [table.rows[k] for k in far]
            parts.append({"name": name, "lower": lower, "upper": upper, "value": x[far[0]], "rows": rows})
    if parts:
        issue([catalogue.FAR_ROWS(file=table.name, inputs=parts)])
