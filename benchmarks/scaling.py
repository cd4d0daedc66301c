"""Time and memory at ten times the usual thresholds, table rows and grid cells."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

import otcanonical as otc
from benchmarks.common import header, peak_megabytes, row, sized, solve, timed
from otcanonical.study.reading.tables.table import read_table
from otcanonical.study.reporting.csv_files import csv_bytes
from otcanonical.usecases import FloodModel, ReactorModel

ROWS = sized((1000, 10_000), (50, 100))


def main() -> None:
    warnings.simplefilter("ignore")
    flood, runs = FloodModel(), ReactorModel(27).buildRuns(ROWS[1])
    names, table = list(runs.getDescription()), np.array(runs)

    def envelope(count: int) -> None:
        solve(otc.CDFEnvelopeAlgorithm(flood.model, flood.getAdmissibleSet(2), np.linspace(2, 8, count)))

    def read(rows: int) -> None:
        read_table(Path(folder) / str(rows), names)

    def screen(rows: int) -> None:
        otc.InputScreening(table[:rows, :27], table[:rows, 27]).run()

    def fit(rows: int) -> None:
        otc.KrigingSurrogate(table[:rows, :9], table[:rows, 27])

    def search(cells: int) -> None:
        size = round(np.log(cells) / np.log(3))
        model = otc.VectorizedFunction(size, lambda x: np.einsum("ni,i->n", x, np.arange(1, size + 1.0)))
        solve(otc.RobustQuantileAlgorithm(model, otc.AdmissibleSet([otc.MomentClass(0, 1, [0.5, 0.3])] * size), 0.95))

    header("Job", "Sizes", "Seconds", "Ratio", "Peak MB", "What the job needs")
    with tempfile.TemporaryDirectory() as folder:
        for rows in ROWS:
            (Path(folder) / str(rows)).write_bytes(csv_bytes(names, table[:rows]))
        for name, job, sizes, need in [
            ("Thresholds of a flood envelope", envelope, sized((30, 300), (2, 3)), "time × 10"),
            ("Rows read", read, ROWS, "both × 10"),
            ("Rows screened", screen, ROWS, "both × 10"),
            ("Rows fitted", fit, sized((400, 4000), (20, 30)), "time × 1000, memory × 100"),
            ("Cells of a quantile's grid", search, sized((3**9, 3**11), (3, 9)), "both × 11"),
        ]:
            seconds = [timed(job, size)[1] for size in sizes]
            peaks = [peak_megabytes(job, size)[1] for size in sizes]
            row(
                name,
                "{:,} and {:,}".format(*sizes),
                "{:.2g} and {:.2g}".format(*seconds),
                f"{seconds[1] / seconds[0]:.1f}",
                "{:.0f} and {:.0f}".format(*peaks),
                need,
            )
