"""A study's CSV files: tables of results, and tables of runs for the user to make and fill in."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

from otcanonical.arrays import Array
from otcanonical.classes.inputs import Inputs
from otcanonical.study.reading.study import Study


def as_text(name: str) -> str:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    return "'" + name if name.lstrip().startswith(("=", "+", "-", "@")) else name


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[float | str]], separator: str = ";") -> bytes:
    """Names, then rows. If those hold numbers only, OpenTURNS reads the file by default."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(map(as_text, header))
    writer.writerows([as_text(cell) if isinstance(cell, str) else float(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


def table_to_fill(study: Study, points: Array, remarks: Mapping[str, Sequence[object]]) -> bytes:
    """A row for each point: its inputs, empty cells for its status and its direct outputs, and then the `remarks`."""
    model, text = study.model, io.StringIO()
    empty = [model.status.column, *model.direct] if model.status else model.direct
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_text, [*Inputs(study.inputs).names, *empty, *remarks]))
    for k, point in enumerate(points.tolist()):
        writer.writerow([*point, *[""] * len(empty), *(column[k] for column in remarks.values())])
    return text.getvalue().encode("utf-8")
