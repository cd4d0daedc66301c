"""From a table as read to the runs that a surrogate may be fitted to. Nothing odd is fitted in silence."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from otcanonical.arrays import Array
from otcanonical.codes.markers import is_marked
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.diagnostics.issuing import issue
from otcanonical.study.reading.tables.summaries import summary_rows
from otcanonical.study.reading.tables.table import Table

#: A row is far outside the bounds beyond this share of their width.
FAR = 0.5


def vetted(table: Table, names: Sequence[str], spans: Array, markers: Sequence[float]) -> Table:
    """The table without its summaries, and with NaN for declared markers. `spans` is (inputs, 2)."""
    values = table.values.copy()
    values[is_marked(values[:, -1], [*markers, *table.markers]), -1] = np.nan
    # In an input's column, a marker that lies within the bounds is a value.
    x = values[:, :-1]
    x[is_marked(x, markers) & ((x < spans[:, 0]) | (x > spans[:, 1]))] = np.nan
    # A summary may have been computed with the markers in, or without.
    summaries = summary_rows(values, table.labels) or summary_rows(table.values, table.labels)
    if summaries:
        rows = [{"row": table.rows[k], "what": what} for k, what in sorted(summaries.items())]
        issue([catalogue.SUMMARY_ROWS(file=table.name, rows=rows)])
    kept = [k for k in range(len(values)) if k not in summaries]
    table = replace(table, values=values[kept], rows=[table.rows[k] for k in kept], labels=[])
    _warn_of_far_rows(table, names, spans)
    return replace(table, doubts=_thousands_doubts(table, spans))


def _thousands_doubts(table: Table, spans: Array) -> tuple[Diagnostic, ...]:
    """An input settles what a mark means if it fits its bounds with decimals, and would not with thousands."""
    has_decimals = np.isfinite(table.values) & (table.values != table.values.round())
    if not (table.may_be_thousands and has_decimals.any()):
        return ()
    as_read, as_thousands = (
        (spans[:, 0] <= x) & (x <= spans[:, 1]) for x in np.multiply.outer([1, 1000], table.values[:, :-1])
    )
    if (has_decimals[:, :-1] & as_read & ~as_thousands).any():
        return ()
    value = float(table.values[has_decimals][0])
    return (catalogue.THOUSANDS(file=table.name, value=value, other=1000 * value),)


def _warn_of_far_rows(table: Table, names: Sequence[str], spans: Array) -> None:
    parts = []
    for name, (lower, upper), x in zip(names, spans, table.values[:, :-1].T, strict=True):
        room = max(FAR * (upper - lower), 1e-3 * abs(upper))
        far = np.flatnonzero(np.isfinite(x) & ((x < lower - room) | (x > upper + room)))
        if far.size:
            rows = [table.rows[k] for k in far]
            parts.append({"name": name, "lower": lower, "upper": upper, "value": x[far[0]], "rows": rows})
    if parts:
        issue([catalogue.FAR_ROWS(file=table.name, inputs=parts)])
