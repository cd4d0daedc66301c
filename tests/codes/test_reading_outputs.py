"""What a code prints is read as the number that it is, or not at all."""

import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from otcanonical.codes.output_reader import OutputReader

AFTER = {"token": "T="}
THIRD = {"token": "V", "skip_lines": 1, "skip_columns": 2}
PEAK = {"column": "H", "reduce": "max"}


def read(text, **options):
    return OutputReader(**options).read(text if isinstance(text, bytes) else text.encode()).value


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("step 1\n 1.5D+03 \n\n", {}, 1500),
        ("1\n7\n2\n", {"reduce": "max"}, 7),
        ("T(max) = -0.25D+01 K", {"token": "T(max) ="}, -2.5),
        ("T= 1\nT= 0.2-100", AFTER | {"occurrence": -1}, 2e-101),
        ("T= 1\r\nDT= 9\r\nT= 3.15758+1\r\nT= 2", AFTER | {"reduce": "max"}, 31.5758),
        *((f"T= -3.5{end}", AFTER, -3.5) for end in (", U= 2", ",2.5", ";", ")", ".", " m", "</T>")),
        ("T= - 3.5", AFTER, -3.5),
        *(("é T= 2.5\n".encode(code), {"token": "é T="}, 2.5) for code in ("utf-8", "latin-1", "utf-16")),
        ("Results\nt T\n1 7.5\n", {"token": "Results", "skip_lines": 2, "skip_columns": 1}, 7.5),
        ("A B V\n2026-01-05 NaN 3.5", THIRD, 3.5),
        ("A B V\n1.5-3 2.5-3 3.5-3", THIRD, 0.0035),
        ("t,H\n0,1\n1,5\n2,3\n", PEAK, 5),
        ('"t (s)";"H (m)"\n0;1\n1;5\n', PEAK | {"reduce": "min"}, 1),
        ("Peak H\n\n# t [s]  H [m]\n 0 1\n 1 5\nWARNING at step 2\n 2 7\nDone\n", PEAK, 7),
        ("t H\nh m\n---\n0 1\nmean 4\n\nt H\n1 3\n2 2\nt Q\n0 99\n", PEAK | {"reduce": "last"}, 2),
        *(
            (f"t V H\n1 9 1\n2 9 2\n{lines}\n", PEAK, 3)
            for lines in (
                "reducing time step\n3 9 3",
                "*** WARNING ***\n3 9 3",
                "* 3 9 3",
                "3 9 3 <-- peak",
                "2bis 9 3",
            )
        ),
        ("t V H\n1 9 1\n2 9 3\n\nzone  inflow rate  outflow rate\n1 99 99\n", PEAK, 3),
        ("Time step   Flow rate   H\n 1  9  2\n 2  9  3\n", PEAK, 3),
        ("Date H\n2024-01-01 12:00 3\n", PEAK, 3),
        ("H history\nt H\n9 3\n", PEAK, 3),
        ("H = 3\ndZ/H = 7\nDEPTH = 8", {"token": "H =", "occurrence": -1}, 3),
        ("node H\nn1 1\nn2 3\n", PEAK, 3),
        ("t,H\n0,2.5\n", {"column": "h"}, 2.5),
        ("  3.5E-01  height\n 7 flow", {"pattern": r"(\S+)\s+height"}, 0.35),
        ("TITLE INST H\nMAX_H 1 2\nMAX_H 2 5\nMAX_H 3 4\n", PEAK, 5),
        ("which H\nmin 1\nmean 2\nmax 3\n", PEAK, 3),
        ("Load case    H\ndead load    2\nhigh wind    6\n", PEAK, 6),
        ("Index time H\n0 0 0\n1 0.1 4\n\nTotal analysis time (seconds) = 0\n\nStack = 9 bytes.\n", PEAK, 4),
        ('"Iter",    "H"    ,     "CL"    \n  0,  1.5,  0.2\n  1,  2.5,  0.3\n', PEAK, 2.5),
        ("t H\n1 1\n\nH is rising\n2 3\n", PEAK, 3),
        pytest.param("t,H\n" + "." * 200_000 + "\n1,4\n", PEAK, 4, id="a long line"),
        ("T= 12 345", {"pattern": r"T= (\d+) \d"}, 12),
        ("T= 300K", {"pattern": r"T= (\S+)K"}, 300),
    ],
)
def test_a_whole_number_is_read(text, options, expected):
    assert read(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("3 errors", {}, "not one number"),
        ("T= 1\nT= 2", AFTER, "2 times"),
        *((f"T= {word}", AFTER, "comma") for word in ("3,5", "1.234,5", "3,5E+02")),
        *(
            (f"T= {word}", AFTER, "no number")
            for word in ("NaN", "1.#INF00", "-1.#IND", "*****", "1.5E", "0x1p3", "1.2.3", "12:30", "1/2", "12.500-131")
        ),
        ("T= 3.2k", AFTER, "use a pattern"),
        ("T= 1.5 E+03", AFTER, "exponent apart"),
        ("T= 1e999", AFTER, "gave inf"),
        ("T= 1\nT= NaN\nT= 2", AFTER | {"reduce": "max"}, "no number"),
        ("T12 = 5", {"token": "T1"}, "inside a number"),
        *(
            (f"T DZ H V\n{line}", THIRD, "run together")
            for line in (
                "   1.000-131.323   3.100   0.250",
                "   1.000********   3.100   0.250",
                "   1.000-131   3.100   0.250",
                "       11234.567   3.100   0.250",
            )
        ),
        ("t,H\n0,1\n1,2\n", {"column": "H"}, "reduce"),
        ("t,H\n0,1\n1,NaN\n2,3\n", PEAK, "no number"),
        ("t,H\n0,1\n1,\n2,3\n", PEAK, "cut short"),
        ("t Z H\n0 1 2\n1.0-10.5 7\n", PEAK, "run together"),
        ("t;H\n0;1,5\n", PEAK, "write a point"),
        ("t H\n1 1\n2 2\nbridge 3\n", PEAK, "unclear whether 'bridge 3' is a row"),
        ("t H\n1 1\n2 2\n3 2\nstep cut\n2.5 7\n", PEAK, "unclear whether the table goes on"),
        *(
            (f"T= {word} Pa", options, "one number or two")
            for word in ("3 760.0", "3 760", "3'760.5", "3\u00a0760", "1\u202f003\u202f760")
            for options in (AFTER, {"pattern": r"T= ([\d.]+)"})
        ),
        ("t,Temp\n1,300\n", {"column": "T"}, "unclear which column is T"),
        ("T= 900 kPa\nT= 1.2 MPa", AFTER | {"reduce": "max"}, "in kPa, and further down in MPa"),
        ("part,x,H\nnose,1,3\nwing,3,\n", PEAK, "cut short"),
        ("t H\ns m\n1 1\nt H\ns mm\n2 900\n", PEAK, "in m, and further down in mm"),
        ("t H\n1 1\n2 9 dt = 0.1\n", PEAK, "5 fields"),
        ("t,Q\n0,1\n", PEAK, "no table has a column 'H'"),
        *(
            (f"H = {word}", {"pattern": r"= -?([\d.]+)"}, "not a whole number")
            for word in ("1.5E+03", "-1.5", "3,5", "2k")
        ),
        ("12.5 m", {"pattern": r".*(\d\.\d) m"}, "not a whole number"),
        ("H = 1.5\nH = NaN\n", {"pattern": r"H = ([\d.]+)", "reduce": "last"}, "NaN"),
    ],
)
def test_anything_else_fails_with_its_cause(text, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, **options)


@pytest.mark.parametrize(
    ("lines", "would_change", "is_unclear"),
    [
        ("max 3.0001", False, True),
        ("max 9", True, True),
        ("total 6", True, False),
        ("# 4 9", True, False),
        ("Elapsed: 9", True, False),
        ("Took 9 seconds", True, False),
        ("\nfinal 9", True, True),
        ("cut back 4 9", True, True),
        ("Restarting from the last dump\n1 1\n2 9", True, True),
        ("\nnode stress\n1 9", True, False),
        ("\nt V H\ns m m\n4 0 9", True, True),
    ],
)
def test_a_number_in_the_column_that_is_no_row_is_set_aside(lines, would_change, is_unclear):
    text = f"t H\n1 1\n2 3\n3 2\n{lines}"
    reading = OutputReader(**PEAK).read(text.encode())
    assert reading.value == 3 and reading.aside.line == text.count("\n") + 1
    assert (reading.would_change, reading.aside.is_unclear) == (would_change, is_unclear)


@pytest.mark.parametrize(
    "text", ["part H\nnose 3\nleft wing 53", "part,H\nnose,3\nwing,>53", "part;H\nwing;53.0 m\nnose;3"]
)
def test_an_odd_line_among_labelled_rows_may_be_one(text):
    reading = OutputReader(**PEAK).read(text.encode())
    assert reading.aside.value == 53 and reading.aside.is_unclear and reading.would_change


@pytest.mark.parametrize(
    ("options", "fates"),
    [
        (PEAK, "text (above the header): 1|header: 2|units: 3|used: 4 to 5|left out (a summary): 6|blank: 7|text: 8"),
        ({"token": "T="}, "text: 1 to 6|blank: 7|used: 8"),
        (
            {"pattern": r"^\d (\S+)", "occurrence": -1},
            "text: 1 to 3, 6, 8|left out (not the occurrence that was asked for): 4|used: 5|blank: 7",
        ),
    ],
)
def test_each_line_has_one_fate(options, fates):
    reading = OutputReader(**options).read(b"Flood\nt H\ns m\n1 2\n2 3\nmean 2.5\n\nFinal T= 4\n")
    assert "|".join(reading.ledger.describe()) == fates


@st.composite
def fields(draw):
    """A field as C or Fortran prints it, and the number that it shows, or None."""
    x = draw(st.floats(-1e4, 1e4) | st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False))
    digits, width = draw(st.integers(1, 9)), draw(st.integers(6, 18))
    form = draw(st.sampled_from(["f", "e", "g", "I", "E", "D", "Q", "ES", "Nastran", "MSVC", "none"]))
    if form == "none":
        return draw(st.sampled_from(["NaN", "-nan(ind)", "Infinity", "1.#INF00", "-1.#QNAN0"])).rjust(width), None
    shown = f"{round(x % 1e6)}" if form == "I" else f"{x:.{digits}{form if form in 'feg' else 'e'}}"
    text, _, exponent = shown.partition("e")
    if form in ("E", "D", "Q"):
        text, exponent = "-" * ("-" in text) + "0." + text.lstrip("-").replace(".", ""), int(exponent) + 1
    if form in ("E", "D", "Q", "ES"):
        text += f"{int(exponent):+04d}" if abs(int(exponent)) > 99 else f"{form[0]}{int(exponent):+03d}"
    elif form in ("Nastran", "MSVC"):
        text += f"{int(exponent):+d}" if form == "Nastran" else f"e{int(exponent):+04d}"
    else:
        text = shown
    if len(text) > width and form in ("I", "E", "D", "Q", "ES"):
        return "*" * width, None
    return text.rjust(width), float(shown) if math.isfinite(float(shown)) else None


@settings(max_examples=400)
@given(fields())
def test_every_format_is_read_back_by_every_reader(field):
    text, value = field
    ways = [
        (text, {}),
        (f"T={text} m", AFTER),
        (f"t,H\n0,{text}", {"column": "H"}),
        (f"{text} is H", {"pattern": r"(\S+) is"}),
    ]
    for content, options in ways:
        with pytest.raises(ValueError) if value is None else contextlib.nullcontext():
            assert read(content, **options) == value or value is None


@settings(max_examples=1000)
@given(st.lists(fields(), min_size=2, max_size=5), st.data())
def test_a_line_of_touching_fields_gives_the_right_one_or_fails(line, data):
    column = data.draw(st.integers(0, len(line) - 1))
    header = "".join(f"c{k}".rjust(len(text)) for k, (text, _) in enumerate(line))
    content = f"RESULTS\n{header}\n{''.join(text for text, _ in line)}\n"
    is_apart = all(text.startswith(" ") for text, _ in line) and line[column][1] is not None
    for options in ({"column": f"c{column}"}, {"token": "RESULTS", "skip_lines": 2, "skip_columns": column}):
        with contextlib.nullcontext() if is_apart else contextlib.suppress(ValueError):
            assert read(content, **options) == line[column][1]
