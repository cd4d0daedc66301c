"""The tables that `otcanonical propose` writes beside a study, and those of them that the study leaves out."""

import glob
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from otcanonical.arrays import Array
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.issuing import issue
from otcanonical.study.reading.tables.table import Table, read_table

#: A proposed point was run if a run is within this share of the bounds' width in each input. That allows for rounding.
SAME_POINT = 0.01


def proposal_paths(study: Path) -> Iterator[Path]:
    return (study.with_name(f"{study.stem}-runs-{k}.csv") for k in count(1))


def warn_of_unlisted(study: Path, names: Sequence[str], spans: Array, table: Table | None) -> None:
    """Points are compared, not names, as a user may have copied a table into another. `spans` is (inputs, 2)."""
    runs = table.values[:, : len(names)] if table else np.empty((0, len(names)))
    reach = SAME_POINT * np.ptp(spans, axis=1)
    listed = {path.resolve() for path in table.paths} if table else set()
    for path in sorted(study.parent.glob(f"{glob.escape(study.stem)}-runs-*.csv")):
        if not path.stem.removeprefix(f"{study.stem}-runs-").isdigit() or path.resolve() in listed:
            continue
        try:
            points = read_table(path, names).values
        except (ValueError, OSError):
            continue
        if left := sum(not (np.abs(runs - point) <= reach).all(axis=1).any() for point in points):
            issue([catalogue.UNLISTED_TABLE(file=path.name, count=left)])
