"""Rows that are no runs are never fitted in silence, and true runs are not taken for such rows."""

import numpy as np
import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from otcanonical.codes.markers import likely_markers
from otcanonical.study.reading.study import read_study
from otcanonical.study.reading.tables.summaries import summary_rows
from otcanonical.study.reading.tables.table import read_table
from otcanonical.text.headers import find_column
from tests.studies import FLOOD, HEIGHT, Q95, QUANTILE, SERIAL, edit, run, write_study

pytestmark = pytest.mark.usefixtures("no_pictures")

POINTS = np.array([(500 + 2500 * (i * 0.618034 % 1), 15 + 30 * (i + 0.5) / 60) for i in range(60)])
RUNS = np.column_stack([POINTS, (POINTS[:, 0] / 9 / POINTS[:, 1]) ** 0.6])
MEAN, DEVIATION = RUNS.mean(axis=0), RUNS.std(axis=0, ddof=1)


def lines(rows=RUNS, label=None, separator=","):
    """`label` is a format for the row's number."""
    cells = ([label.format(k), *row] if label is not None else row for k, row in enumerate(rows, 1))
    return "".join(separator.join(map(str, row)) + "\n" for row in cells)


def study(folder, text, keys=""):
    (folder / "runs.csv").write_text(text, encoding="utf-8")
    return write_study(folder, f'runs = "runs.csv"\noutput = "H"\n{keys}', Q95, FLOOD)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("run,Q,Ks,H\n" + lines(label="{}") + "Avg,1750,30,3.1\nStDev,720,8.7,1.0\n", [62, 63]),
        ("run,Q,Ks,H\n" + lines(label="r{}") + lines([MEAN], "平均") + "P97,2900,44,5.3\n", [62, 63]),
        ("Q,Ks,H\n" + lines() + "\n" + lines([RUNS.min(0), RUNS.max(0), MEAN.round(2)]), [63, 64, 65]),
        ("Q,Ks,H\n" + lines([MEAN, DEVIATION]) + lines(), [2, 3]),
        ("Q,Ks,H\n" + lines(RUNS[:30]) + lines([RUNS[:30].mean(0), RUNS[:30].std(0)]) + lines(RUNS[30:]), [32, 33]),
        ("run,Q,Ks,H\n" + lines(RUNS[:30], "{}") + "#9,1000,30,7\n" + lines(RUNS[30:], "{}"), [32]),
        ("run,Q,Ks,H\n" + lines(RUNS[:30], "{}") + lines([RUNS.max(0)], "Höchstwert") + lines(RUNS[30:], "{}"), [32]),
    ],
    ids=["typed", "in any language", "unlabelled", "on top", "in the middle", "commented out", "labelled within"],
)
def test_summaries_are_named_and_left_out(text, rows, tmp_path):
    with pytest.warns(UserWarning, match=".*".join(f"row {row} " for row in rows)):
        np.testing.assert_array_equal(read_study(study(tmp_path, text)).model.table.values, RUNS)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(12, 200), st.booleans(), st.integers(0, 3))
def test_true_runs_are_taken_neither_for_summaries_nor_for_markers(seed, inputs, size, is_sorted, shape):
    x = np.random.default_rng(seed).random((size, inputs))
    x = x[np.argsort(x[:, 0])] if is_sorted else x
    total = x.sum(axis=1)
    y = [total, np.exp(5 * total), np.maximum(total - inputs / 3, 0), np.round(20 * total)][shape]
    assert not summary_rows(np.column_stack([x, y]), [""] * size)
    assert set(likely_markers(y)) <= ({0.0} if shape == 2 else set())


@pytest.mark.parametrize("marker", [-999, 9999, -1, 0, 1e30, -999.25, -777, 99.99])
@pytest.mark.parametrize("count", [1, 4])
def test_common_markers_are_noticed(marker, count):
    assert likely_markers(np.append(RUNS[:, 2], [marker] * count)) == [marker]


def test_a_marker_is_named_by_row_stands_against_a_verdict_and_can_be_declared(tmp_path):
    marked = RUNS.copy()
    marked[[5, 20], 2] = 9999
    path = study(tmp_path, "Q,Ks,H\n" + lines(marked) + "1000,-999,2\n1000,30,crash\n", 'failed = [-999, "crash"]')
    edit(path, "starts = 8", "limit = 6")
    assert "table rows 7, 22" in " ".join(run(path, *SERIAL, status=6)["warnings"])
    edit(path, "-999", "-999, 9999")
    record = run(path, *SERIAL, status=6)
    assert [one["row"] for one in record["surrogate"]["failed_runs"]] == [7, 22, 62, 63]
    assert record["analyses"][0]["value"] == pytest.approx(HEIGHT, abs=0.03)


def test_rows_far_outside_the_bounds_are_named(tmp_path):
    with pytest.warns(UserWarning, match=r"Ks, bounded by \[15, 45\], is 300 or the like in rows 62"):
        read_study(study(tmp_path, "Q,Ks,H\n" + lines() + "1000,300,2.2\n"))


@pytest.mark.parametrize(
    ("head", "separator"),
    [
        ("Q [m3/s],Ks [-],H [m]\n", ","),
        ("Q(m3/s);Ks (-);h / m\n", ";"),
        ("Q in [m3/s];Ks en (-);H in m\n", ";"),
        ("# Q [m3/s]  Ks [-]  H (m)\n", " "),
        ("Q,Ks,H\nm3/s,-,m\n", ","),
        ("# Q in m3/s\n# H in m\nQ,Ks [-],H\n", ","),
        ("Q Ks H\n[m3/s] [-] [m]\n--- --- ---\n", " "),
        ("Q,Ks,H\nFlow,Friction,Height\nm3/s,-,m\n", ","),
        ("#NAME: demo\n#COLUMN_NAMES: Q| Ks| H\n#COLUMN_TYPES: D|D|D\n#COLUMN_UNITS: m3/s|-|m\n\n", " "),
    ],
)
def test_units_are_kept(head, separator, tmp_path):
    model = read_study(study(tmp_path, head + lines(separator=separator))).model
    assert [*model.units, model.outputs["H"].unit] == ["m3/s", "-", "m"] and (model.table.values == RUNS).all()


@pytest.mark.parametrize("brackets", ["[]", "()"])
def test_a_name_may_end_in_the_word_that_leads_to_a_unit(brackets, tmp_path):
    path = study(tmp_path, "Q in {}m3/s{},Ks,H\n".format(*brackets) + lines())
    edit(path, 'name = "Q"', 'name = "Q in"')
    model = read_study(path).model
    assert model.units[0] == "m3/s" and (model.table.values == RUNS).all()


def test_a_row_of_units_must_agree_with_the_header(tmp_path):
    with pytest.raises(ValueError, match="row 2: the unit is mm, after m"):
        read_study(study(tmp_path, "Q,Ks,H [m]\nm3/s,-,mm\n" + lines()))


def test_units_reach_the_report_as_text_and_must_agree_with_the_study(tmp_path, capsys):
    path = study(tmp_path, "Q [<b>],Ks,H [m]\n" + lines(), 'unit = "m"')
    assert run(path, *SERIAL)["unit"] == "m" and "Q [&lt;b&gt;]" in (tmp_path / "out" / "report.html").read_text(
        "utf-8"
    )
    edit(path, 'unit = "m"', 'unit = "cm"')
    run(path, status=2)
    assert "H is in cm in the study, and in m in runs.csv" in capsys.readouterr().err


def test_uranies_mark_is_a_failed_run(tmp_path):
    text = "#COLUMN_NAMES: Q| Ks| H\n\n" + lines(separator=" ") + "1.0e+03 3.0e+01 1.234567890e+00\n"
    assert read_study(study(tmp_path, text)).model.table.failed_rows == [63]


@pytest.mark.parametrize(
    "error", ["#REF!", "#NAME?", "#NOM?", "#NUL!", "#SPILL!", "#¡VALOR!", "#NV", "Err:502", "####"]
)
def test_a_spreadsheet_error_in_any_column_is_a_failed_run(error, tmp_path):
    text = f"Q;Ks;H\n{error};30;2\n1000;{error};2\n1000;30;{error}\n" + lines(separator=";")
    assert read_study(study(tmp_path, text)).model.table.failed_rows == [2, 3, 4]


def test_formulas_that_were_never_calculated_are_refused(tmp_path):
    def written(name, has_values):
        with xlsxwriter.Workbook(tmp_path / name) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["x", "y"])
            for x in range(9):
                sheet.write(x + 1, 0, x)
                sheet.write_formula(x + 1, 1, f"=2*A{x + 2}", value=2 * x * has_values)
        return tmp_path / name

    assert read_table(written("good.xlsx", True), ["x", "y"]).values[:, 1].tolist() == list(range(0, 18, 2))
    openpyxl.load_workbook(written("zeros.xlsx", False)).save(tmp_path / "blank.xlsx")
    for name in ("zeros.xlsx", "blank.xlsx"):
        with pytest.raises(ValueError, match="row 2, column y: its formulas were never calculated"):
            read_table(tmp_path / name, ["x", "y"])


@pytest.mark.parametrize(
    ("row", "options", "is_doubted"),
    [
        ("{a};{b};{y},759", "", True),
        ("{a};{b};{y}.759", "", True),
        ("{a}\t{b}\t{y}.759", "", True),
        ("{a};{b};{y},759", 'decimal = ","', False),
        ("{a},125;{b};{y},759", "", False),
        ("{a};{b};{y},75", "", False),
        ("{a},{b},{y}.759", "", False),
    ],
)
def test_a_mark_that_may_set_off_thousands_is_doubted_unless_something_settles_it(row, options, is_doubted, tmp_path):
    rows = [row.format(a=a, b=b, y=a + b) for a in (1, 4, 9) for b in (0, 5, 10)]
    (tmp_path / "runs.csv").write_text("\n".join([row[row.index("{b}") - 1].join("aby"), *rows]))
    record = run(write_study(tmp_path, f'runs = "runs.csv"\noutput = "y"\n{options}', QUANTILE), *SERIAL)
    assert any("yet it may be 1759" in text for text in record["analyses"][0]["warnings"]) == is_doubted


@pytest.mark.parametrize(
    ("header", "names", "columns"),
    [
        (["T out [K]", "T in [K]"], ["T in", "T out"], [1, 0]),
        (["H (initial) [m]", "H [m]"], ["H", "H (initial)"], [1, 0]),
        (["T (wall) [K]", "T in [deg C]", "T [deg C]"], ["T"], [2]),
    ],
)
def test_columns_whose_names_begin_alike_are_told_apart(header, names, columns):
    assert [find_column(header, name, names) for name in names] == columns


@pytest.mark.parametrize("header", [["T in [K]", "T out [K]"], ["T in [deg C]", "T out [deg C]"], ["T (error) [K]"]])
def test_a_column_with_a_longer_name_is_not_taken_for_the_shorter(header):
    with pytest.raises(ValueError, match="unclear which column is T"):
        find_column(header, "T", ["T"])
