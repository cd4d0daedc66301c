"""Tables of runs as people save them."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from otcanonical.study.cli import main
from otcanonical.study.reading.tables.table import read_table
from otcanonical.text.cells import decimal_mark, parse_number
from tests.studies import write_study

NAMES = ["Débit", "Ks", "H"]
EXPECTED = np.array([[1320.5, 30, 2.5], [1000, 0.125, np.nan], [-2, 4e-5, 7]])
CLEAN = "Débit,Ks,H\n1320.5,30,2.5\n1000,0.125,NaN\n-2,4e-5,7\n"


def read(tmp_path, content, names=NAMES, **options):
    (tmp_path / "runs").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / "runs", names, **options)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *(CLEAN.replace(",", separator) for separator in ("\t", ";", "   ", " , ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",,\n", "\n\n,,\n")),
        *(CLEAN.replace("NaN", failed) for failed in ("", "#N/A", "nan", "-Infinity")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("é", "e\u0301"),
        "Campaign of May; Ks, H\n\n" + CLEAN,
        "# " + CLEAN.replace(",", " ") + "# end\n",
        'run, h ,note,KS,débit\n1,2.5,"a, b",30,"1,320.5"\n2,,,0.125,1.0D+03\n3,7,x,0.4-004,\u22122\n',
    ],
)
def test_every_spelling_gives_the_clean_table(content, tmp_path):
    np.testing.assert_array_equal(read(tmp_path, content).values, EXPECTED)


def test_a_workbook_and_the_choice_of_its_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for title in ("May", "June"):
        sheet = book.create_sheet(title)
        for row in (["Runs"], [], NAMES, [1320.5, "30", 2.5], [1000, 0.125], [], [-2, 4e-5, 7]):
            sheet.append(row)
    book.save(tmp_path / "runs.xlsx")
    table = read_table(tmp_path / "runs.xlsx", NAMES, sheet_name="June")
    np.testing.assert_array_equal(table.values, EXPECTED)
    assert table.rows == [4, 5, 7]
    with pytest.raises(ValueError, match=r"May.*June.*set sheet"):
        read_table(tmp_path / "runs.xlsx", NAMES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("30", "thirty"), "row 2, column Ks: 'thirty' is not a number"),
        (CLEAN.replace("30", "30,5"), "row 2, column 4.*decimal comma"),
        (CLEAN.replace("1320.5", '"1,320"'), "row 2, column Débit: '1,320' is ambiguous"),
        ("Débit;Ks;H\n1.320;0,5;2,5\n", "row 2, column Débit: '1.320' is ambiguous"),
        ("Débit Ks H\n1 2\n", "row 2, column 3.*NaN"),
        (CLEAN.replace("Ks", "Kss"), "no column named Ks.*headers found are 'Débit', 'Kss', 'H'. Is 'Kss'"),
        ("Débit,Ks,H,Ks\n1,2,3,4\n", "unclear which column is Ks"),
        ("run,Débit,Ks,H\n1,1,2,3\nTotal,1,2,3\n", "row 3.*summary"),
        ("Débit,Ks,H\n", "no run"),
        ("Débit,Ks,H (initial),H final\n1,2,3,4\n", "unclear which column is H .columns 3, 4"),
        ("Débit Ks H\n[l/s] [mm]\n1 2 3\n", "row 2: it is unclear whose these units are"),
        ("Runs\nflow;friction;level\n1;2;3\n", "headers found are 'flow', 'friction', 'level'"),
        ("Débit,Ks,H (min),H (max)\n1,2,3,4\n", "unclear which column is H"),
        ("Débit,Ks,H\n" + "1,2,3\n" * 20_001, "limit of 20,000 rows"),
        (b"PK\x03\x04junk", "xlsx"),
        (b"\x89PNG\x00\x81", "not text"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_what_is_ambiguous_or_broken_is_named(content, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


def test_a_declared_decimal_mark_and_case_settle_doubts(tmp_path):
    assert read(tmp_path, "Débit;Ks;H\n1.320;0,5;2,5\n", decimal=",").values.tolist() == [[1320, 0.5, 2.5]]
    assert read(tmp_path, "t,T\n1,2\n", ["T", "t"]).values.tolist() == [[2, 1]]


def test_a_huge_file_is_refused_unread(tmp_path):
    with open(tmp_path / "runs", "wb") as file:
        file.truncate(10**9)
    with pytest.raises(ValueError, match="limit of 50 MB"):
        read_table(tmp_path / "runs", NAMES)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1),
    st.sampled_from(".,"),
    st.sampled_from("eED"),
)
def test_any_float_survives_either_mark_and_any_exponent(values, mark, exponent):
    texts = [repr(value).replace(".", mark).replace("e", exponent) for value in values]
    assert [parse_number(text, decimal_mark(texts, ";"), False) for text in texts] == values


def test_check_names_the_columns_that_are_not_read(tmp_path, capsys):
    rows = np.random.default_rng(0).random((20, 4))
    np.savetxt(tmp_path / "runs.csv", rows, delimiter=",", header="a,Temp,b,y", comments="")
    assert main(["check", str(write_study(tmp_path, 'runs = "runs.csv"\noutput = "y"'))]) == 0
    assert "counts as noise: Temp\n" in capsys.readouterr().out
