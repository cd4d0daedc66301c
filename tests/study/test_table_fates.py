"""Each line of a table or of a file of measurements has one fate, and no number is lost in silence."""

import re
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from otcanonical import MomentClass
from otcanonical.diagnostics.issuing import collected
from otcanonical.study.cli import main
from otcanonical.study.reading.study import read_study
from otcanonical.study.reading.tables.table import read_table
from tests.studies import FLOOD, Q95, edit, write_study

UNITS = {"Q": "m3/s", "Ks": "-", "H": "m", "case": "-"}
LABELS = ["max_load", "peak", "Mean", "min", "average_flow", "base", "sum", "m", "#7", "P95", "nominal", "12b", "std"]
CENSORED = [">2900", "<0.5", "≥40", ">= 7", "~12", "12*", "(12)", "bdl", "<LOD", "12 est.", "10-12"]
MARKERS = ["-999", "NaN", "MM", "#N/A", "9999"]


@st.composite
def files(draw, names):
    """The text of a file, and for each line that holds a number, its cells in the named columns."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    separator, digits = draw(st.sampled_from([",", ";", "\t", "   "])), draw(st.sampled_from([1, 2, 5]))
    columns = list(draw(st.permutations([*names, *["case"] * draw(st.booleans())])))
    numbering = draw(st.sampled_from(["{}", "run{}", "MAX_H", "2024-01-{:02d}"]))

    def run(number):
        q, ks = rng.uniform(500, 3000), rng.uniform(15, 45)
        values = {"Q": q, "Ks": ks, "H": (q / 9 / ks) ** 0.6}
        return {name: f"{value:.{digits}f}" for name, value in values.items()} | {"case": numbering.format(number)}

    def line(cells):
        return separator.join(cells[name] for name in columns)

    lines = [(line(cells), cells) for cells in map(run, range(1, draw(st.integers(8, 25))))]
    lines.insert(0, (separator.join(columns), None))
    for kind in draw(
        st.lists(st.sampled_from(["label", "units", "comment", "struck", "blank", "marker", "censored"]), max_size=4)
    ):
        cells, column = run(99), draw(st.sampled_from(names))
        if kind == "label":
            cells["case"] = draw(st.sampled_from(LABELS))
        elif kind in ("marker", "censored"):
            cells[column] = draw(st.sampled_from(MARKERS if kind == "marker" else CENSORED))
        others = {"units": line(UNITS), "comment": "# from the campaign of May", "blank": ""}
        entry = (others[kind], None) if kind in others else ("#" * (kind == "struck") + line(cells), cells)
        lines.insert(draw(st.sampled_from([0, 1, 2, len(lines) // 2, len(lines) - 1, len(lines)])), entry)
    data = {number: [cells[name] for name in names] for number, (_, cells) in enumerate(lines, 1) if cells}
    numeric = {number: cells for number, cells in data.items() if re.search(r"\d", "".join(cells))}
    return "".join(text + "\n" for text, _ in lines), numeric


def rows_named_in(diagnostics):
    named = set()
    for figures in (diagnostic.figures for diagnostic in diagnostics):
        rows = [*figures.get("rows", []), figures.get("row")]
        named |= {row["row"] if isinstance(row, dict) else row for row in rows}
    return named


def read_or_refuse(text, **study):
    """The study and the rows that it names. If it is refused, the error must name a row."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "data.txt").write_text(text, encoding="utf-8")
        try:
            with collected() as diagnostics:
                read = read_study(write_study(Path(folder), **study))
        except ValueError as error:
            assert re.search(r"\brows? \d", str(error)), text
            return None, set()
    [(_, ledger)] = read.ledgers
    ranges = [one for group in ledger.record()["fates"] for one in group["lines"]]
    assert sorted(k for first, last in ranges for k in range(first, last + 1)) == list(range(1, text.count("\n") + 1))
    return read, rows_named_in(diagnostics)


@settings(max_examples=600)
@given(files(["Q", "Ks", "H"]), st.sampled_from(["", 'failed = [-999, 9999, "MM"]']))
def test_each_run_is_used_as_written_or_its_row_is_named(file, keys):
    text, data = file
    study, named = read_or_refuse(text, model=f'runs = "data.txt"\noutput = "H"\n{keys}', analyses=Q95, inputs=FLOOD)
    if study:
        table = study.model.table
        used = {row: values.tolist() for row, values in zip(table.rows, table.values, strict=True)}
        used = {row: values for row, values in used.items() if row not in table.failed_rows}
        assert used == {row: list(map(float, data[row])) for row in used}, text
        assert set(data) <= {*used, *named, *table.failed_rows}, text


@settings(max_examples=600)
@given(files(["Q"]), st.sampled_from(["", 'failed = [-999, 9999, "MM"]']))
def test_each_measurement_is_used_as_written_or_its_row_is_named(file, keys):
    text, data = file
    inputs = f'[[inputs]]\nname = "Q"\nbounds = [0, 4000]\ndata = "data.txt"\norder = 1\n{keys}'
    with mock.patch.object(MomentClass, "FromSample", return_value=MomentClass(0, 4000, [1000])) as estimate:
        study, named = read_or_refuse(text, model='formula = "Q"', analyses=Q95, inputs=inputs)
    if study:
        [ranges] = [group["lines"] for group in study.ledgers[0][1].record()["fates"] if group["fate"] == "used"]
        used = [row for first, last in ranges for row in range(first, last + 1)]
        assert estimate.call_args.args[0].tolist() == [float(data[row][0]) for row in used], text
        assert set(data) <= {*used, *named}, text


def measured(folder, text, keys="", upper=20):
    (folder / "data.txt").write_text(text, encoding="utf-8")
    inputs = f'[[inputs]]\nname = "X"\nbounds = [0, {upper}]\ndata = "data.txt"\norder = 1\n{keys}'
    return write_study(folder, 'formula = "X"', Q95, inputs)


def test_a_mark_that_may_set_off_the_thousands_of_measurements_must_be_declared(tmp_path):
    rows = "".join(f"{k};{flow:,}\n" for k, flow in enumerate([1200, 980, 2400, 1530, 1410, 1870] * 9))
    with pytest.raises(ValueError, match=r"1\.200 in row 2, yet it may be 1200.*decimal"):
        read_study(measured(tmp_path, "id;X\n" + rows, upper=3000))
    declared = measured(tmp_path, "id;X\n" + rows, 'decimal = "."', 3000)
    with mock.patch.object(MomentClass, "FromSample", wraps=MomentClass.FromSample) as estimate:
        read_study(declared)
    assert estimate.call_args.args[0][:3].tolist() == [1200, 980, 2400]


def test_a_censored_measurement_is_no_unit(tmp_path):
    with pytest.raises(ValueError, match="row 2, column X: '>19' is not a number"):
        read_study(measured(tmp_path, "id;X\n0;>19\n1;12\n2;9\n3;15\n"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("text", "keys", "fates"),
    [
        (
            "# peaks\nyear\tX\n4s\t8s\n2000\t3.1\n2001\t4.7\n2002\t2.2\n",
            "",
            ["comment: 1", "header: 2", "header (the columns' widths): 3", "used: 4 to 6"],
        ),
        (
            "#YY X\n#yr m\n2000 3.1\n2001 99.00\n2002 4.7\n2003 2.2\n2004 MM\n2005 5.9\n",
            'failed = [99, "MM"]',
            ["header: 1", "units: 2", "used: 3, 5 to 6, 8", "failed (no value): 4, 7"],
        ),
    ],
    ids=["a row of widths", "marks for no value"],
)
def test_check_shows_the_fate_of_each_line(text, keys, fates, tmp_path, capsys):
    assert main(["check", str(measured(tmp_path, text, keys))]) == 0
    assert "\n".join(f"  {fate}" for fate in fates) in capsys.readouterr().out


def test_measurements_of_a_logger_are_not_taken_for_independent_ones(tmp_path):
    noise = np.random.default_rng(0).normal(size=2000)
    drifting = 10 + np.convolve(noise, 0.95 ** np.arange(200), "valid") / 3
    for values, codes in ((drifting, ["correlated-measurements"]), (10 + noise, [])):
        with collected() as diagnostics:
            read_study(measured(tmp_path, "X\n" + "".join(f"{x:.5f}\n" for x in values)))
        assert {diagnostic.code for diagnostic in diagnostics} == set(codes)


def test_names_may_hold_spaces_where_more_spaces_part_them(tmp_path):
    (tmp_path / "r.txt").write_text("% q (W)    k (1)    Peak temperature (K)\n130        1.3      169\n")
    table = read_table(tmp_path / "r.txt", ["q", "k", "Peak temperature"])
    assert table.values.tolist() == [[130, 1.3, 169]] and table.units == ["W", "1", "K"]


def test_a_unit_in_a_legend_above_the_header_must_agree_with_the_study(tmp_path):
    legend = "# Parameters:\n# ,Q - flow [m3/s],Ks - friction,H - height [mm]\n#\n"
    (tmp_path / "r.csv").write_text(legend + "Name,Q,Ks,H\nDP 0,1000,30,2200\n")
    path = write_study(tmp_path, 'runs = "r.csv"\noutput = "H"\nunit = "m"', Q95, FLOOD)
    with pytest.raises(ValueError, match=r"H is in m in the study, and in mm in r\.csv"):
        read_study(path)
    edit(path, '"m"', '"cm"')
    with pytest.raises(ValueError, match="H is in cm"):
        read_study(path)


def test_a_range_or_a_reference_in_a_comment_is_no_unit(tmp_path):
    (tmp_path / "r.csv").write_text("# a = uniform [0, 10]\n# b: see report [12]\na,b\n1,2\n")
    assert read_table(tmp_path / "r.csv", ["a", "b"]).units == ["", ""]


def test_a_column_of_units_is_read_and_must_not_vary(tmp_path):
    with pytest.raises(ValueError, match="X is in kPa in the study, and in MPa"):
        read_study(measured(tmp_path, "X,unit\n1.5,MPa\n2.5,MPa\n", 'unit = "kPa"'))
    with pytest.raises(ValueError, match="row 3: the unit is MPa, after kPa"):
        read_study(measured(tmp_path, "X,unit\n1.5,kPa\n2.5,MPa\n"))


def test_a_merged_cell_holds_its_value_in_each_of_its_rows(tmp_path):
    book = openpyxl.Workbook()
    rows = [["Q", "Friction"], [None, "Ks", "H"], [1000, 20, 2.8], [None, 30, 2.2], [2000, 20, 4.2], [None] * 3]
    for row in rows:
        book.active.append(row)
    for cells in ("A1:A2", "B1:C1", "A3:A4", "A5:A6", "B5:B6", "C5:C6"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "runs.xlsx")
    table = read_table(tmp_path / "runs.xlsx", ["Q", "Ks", "H"])
    assert table.values.tolist() == [[1000, 20, 2.8], [1000, 30, 2.2], [2000, 20, 4.2]]
