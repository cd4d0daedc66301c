"""What a report says: its answers, nominal values, warnings and inputs, against closed forms."""

import html
import re
from math import sqrt

import numpy as np
import pytest

from otcanonical.diagnostics import catalogue
from otcanonical.study.reporting import report
from otcanonical.study.reporting.graphs import report_graphs
from otcanonical.study.reporting.notices import Notice
from otcanonical.study.run import run_study
from otcanonical.study.running.estimates import Unavailable, estimate, sobol_index
from tests.studies import SERIAL, logged, run, write_study

pytestmark = pytest.mark.usefixtures("no_pictures")

#: The worst cases of this input are Markov's, and its nominal law has the same mean.
LOAD = '[[inputs]]\nname = "x"\nbounds = [0, 10]\nmean = 1\nmonotonicity = 1\nnominal = "Uniform(0, 2)"\n'
MODEL = 'formula = "x"\noutput = "H"\nunit = "m"'


def analyses(*tables):
    return "".join("[[analyses]]\nstarts = 2\n" + keys.replace("; ", "\n") + "\n" for keys in tables)


def texts(folder, pattern=r"<body>(.*)<pre>"):
    page = (folder / "out" / "report.html").read_text("utf-8")
    found = re.findall(pattern, page, re.DOTALL)
    return [" ".join(html.unescape(re.sub(r"<[^>]*>", "", text)).split()) for text in found]


def sentences(folder):
    return texts(folder, r'<p class="sentence">(.*?)</p>')


def test_each_kind_of_question_is_answered_beside_its_nominal_value(tmp_path, capsys):
    asked = analyses(
        'kind = "quantile"; level = 0.7; limit = 3.5',
        'kind = "probability"; operator = ">="; threshold = 3; limit = 0.3333',
        'kind = "probability"; operator = "<"; threshold = 3; minimize = true; limit = 0.6',
        'kind = "variance"; limit = 10',
        'kind = "superquantile"; level = 0.5',
        'kind = "expectation"',
        'kind = "envelope"; thresholds = [3, 6]',
    )
    record = run(write_study(tmp_path, MODEL, asked, LOAD), *SERIAL, status=5)
    for one, exact in zip(record["analyses"], [1.4, 0, 1, 1 / 3, 1.5, 1], strict=False):
        low, high = one["nominal_interval"]
        assert low <= one["nominal_value"] <= high and abs(one["nominal_value"] - exact) <= high - low < 0.02
    quantile, rare, least, variance, _, mean, envelope = sentences(tmp_path)
    assert re.fullmatch(
        r"The greatest value found is 3\.334 m, against a nominal value of 1\.\d{3} m; "
        r"the limit of 3\.5 m is met, if the assumptions hold\.",
        quantile,
    )
    # No failure in 100,000 draws leaves up to ln(40) / 100,000.
    assert rare.endswith("is 0.3334, against a nominal value below 4e-5; the limit of 0.3333 is violated.")
    assert least.startswith("The least value found is 0.6666, against a nominal value above 0.99996; the limit")
    assert "is 9 m², against" in variance and variance.endswith("the limit of 10 m² is undecided.")
    assert "is 1 m, against" in mean and envelope.endswith("at most that goes from 0.6666 to 1.")
    [page] = texts(tmp_path)
    assert "How low can the probability P(H < 3 m) be, and is it at least 0.6?" in page
    assert "1 limit violated 1 limit undecided 2 limits met No warning." in page and "3.33333" not in page[:2000]
    assert "1. quantile 0.7: greatest value 3.334 m; guaranteed 3.333 to 3.334 m;" in capsys.readouterr().out


def test_the_worst_and_the_nominal_output_are_drawn(tmp_path):
    path = write_study(tmp_path, MODEL, analyses('kind = "quantile"; level = [0.75, 0.99]'), LOAD)
    findings, record = run_study(path, tmp_path / "out", None, 1, False, False)
    graphs = report_graphs(findings, record, report.answers(findings, record))
    worst, nominal, mark = (np.array(one.getData()).T for one in graphs["analysis-1-output.png"].getDrawables())
    assert np.interp([-0.1, 0.1, 3.9, 4.1], *worst) == pytest.approx([0, 0.75, 0.75, 1])
    assert nominal[1] == pytest.approx(np.clip(nominal[0] / 2, 0, 1), abs=0.01) and mark[0] == pytest.approx(4)
    tail = graphs["analysis-2-output.png"]
    assert (tail.getXTitle(), tail.getYTitle()) == ("H [m]", "P(output > x)")
    x, p = np.array(tail.getDrawable(1).getData()).T
    assert p == pytest.approx(np.clip(1 - x / 2, 0, 1), abs=0.01) and p.min() >= 1e-4


def test_nominal_intervals_hold_the_truth_nineteen_times_in_twenty():
    cases = [
        ("quantile", {"level": 0.99}, np.log(100)),
        ("probability", {"operator": ">", "threshold": 5}, np.exp(-5)),
        ("superquantile", {"level": 0.9}, 1 + np.log(10)),
        ("expectation", {}, 1),
        ("variance", {}, 1),
    ]
    samples, band = np.random.default_rng(0).exponential(size=(200, 4000)), np.zeros(4000)
    for kind, settings, exact in cases:
        found = [estimate(kind, settings, y, band) for y in samples]
        assert 0.9 <= np.mean([one.low <= exact <= one.high for one in found]) < 1, kind
    plain, banded = (estimate("expectation", {}, samples[0], band + width) for width in (0, 0.5))
    assert (banded.low, banded.value, banded.high) == pytest.approx((plain.low - 0.5, plain.value, plain.high + 0.5))
    for kind in ("quantile", "superquantile"):
        with pytest.raises(Unavailable, match="too far in the tail"):
            estimate(kind, {"level": 0.9999}, samples[0], band)
    with pytest.raises(Unavailable, match="constant"):
        sobol_index(band, band, True, band)


def test_nominal_sobol_indices(tmp_path):
    inputs = "".join(
        f'[[inputs]]\nname = "{name}"\nvalues = [0, 1]\nmean = 0.5\nnominal = "Bernoulli(0.5)"\n' for name in "ab"
    )
    asked = analyses('kind = "sobol"; input = "a"', 'kind = "sobol"; input = "a"; total = true')
    record = run(write_study(tmp_path, 'formula = "a * b"\nunit = "m"', asked, inputs), *SERIAL)
    assert [one["nominal_value"] for one in record["analyses"]] == pytest.approx([1 / 3, 2 / 3], abs=0.01)
    assert all(" m" not in text for text in sentences(tmp_path))


def test_nominal_draws_keep_a_known_copula(tmp_path):
    known = "".join(f'[[inputs]]\nname = "{name}"\ndistribution = "Normal(0, 1)"\n' for name in "ab")
    copula = '[[dependence]]\ninputs = ["a", "b"]\ncopula = "normal"\nspearman = [["a", "b", 0.5]]\n'
    asked = analyses('kind = "expectation"; max_calls = 100000')
    path = write_study(tmp_path, 'formula = "x + a * b"', asked, LOAD + known + copula)
    [found] = run_study(path, tmp_path / "out", None, 1, False, False)[1]["analyses"]
    assert found["nominal_value"] == pytest.approx(1 + (sqrt(6) - sqrt(2)) / 2, abs=0.015)


def test_a_costly_code_is_not_run_for_the_report(tmp_path):
    source = f"def f(x):\n    print(x, file=open({str(tmp_path / 'finished.log')!r}, 'a'))\n    return 2 + x[0] ** 2"
    (tmp_path / "m.py").write_text(source)
    model = 'python = "m.py:f"\nvectorized = false\n[surrogate]\ndesign = 12'
    [found] = run(write_study(tmp_path, model, analyses('kind = "expectation"'), LOAD), *SERIAL)["analyses"]
    assert len(logged(tmp_path)) == 12 and found["nominal_interval"][0] < 2 + 4 / 3 < found["nominal_interval"][1]
    [page] = texts(tmp_path)
    assert "on the surrogate, with no run of the code" in page and re.search(r"Transform\w", page)
    low, high = map(float, re.search(r"with surrogate error, (\S+) to (\S+)\)", page).groups())
    assert low <= found["surrogate_interval"][0] and found["surrogate_interval"][1] <= high


@pytest.mark.parametrize(
    ("model", "inputs", "keys", "why"),
    [
        (MODEL, LOAD + '[[inputs]]\nname = "y"\nbounds = [0, 1]\n', "", "no nominal law is given for y"),
        ('python = "m.py:f"', LOAD, "; max_calls = 100000", "max_calls or max_seconds rations"),
        ('python = "m.py:f"', LOAD.replace("bounds = [0, 10]", "values = [0, 2]"), "", "more calls of the Python"),
        (
            'formula = "sqrt((x - 0.5) * (x - 1.5))"',
            LOAD.replace("bounds = [0, 10]", "values = [0, 2]"),
            "",
            "the model",
        ),
    ],
    ids=range(4),
)
def test_a_nominal_value_that_cannot_be_had_is_left_out_with_the_reason(model, inputs, keys, why, tmp_path):
    (tmp_path / "m.py").write_text("def f(x):\n    return x[:, 0]")
    record = run(write_study(tmp_path, model, analyses('kind = "expectation"' + keys), inputs), *SERIAL)
    [found], [page] = record["analyses"], texts(tmp_path)
    assert record["complete"] and found["value"] > 0.8 and "nominal_value" not in found
    assert why in found["nominal_missing"] and f"The nominal value is left out: {found['nominal_missing']}" in page


def test_each_warning_comes_once_with_what_to_do(tmp_path, capsys):
    asked = analyses('kind = "quantile"; level = [0.5, 0.6]; max_calls = 30', 'kind = "expectation"')
    run(write_study(tmp_path, MODEL, asked, LOAD.replace("(0, 2)", "(0, 8)")), *SERIAL, status=4)
    stopped, misfit, passed = texts(tmp_path, r'<li id="warning-\d+">(.*?)</li>')
    assert texts(tmp_path)[0].count("The search stopped early") == 1
    assert stopped.endswith("Raise max_calls or max_seconds, or remove them, and run the study again. (questions 1, 2)")
    assert "does not fit what is stated of x" in misfit and "than the worst case found, in questions 1, 2, 3" in passed
    assert "before the search stopped (call budget)" in sentences(tmp_path)[0] and passed in capsys.readouterr().err


def test_warnings_that_differ_in_one_figure_are_joined_but_not_those_of_two_inputs():
    def coarse(size, name="x1"):
        return catalogue.COARSE_MARK(name=name, format="d", size=size)

    notice = Notice({coarse(0.11): [1], coarse(0.27): [2, 3]})
    assert notice.text.startswith("@x1:d@ rounds x1 by up to 0.11 (question 1) or 0.27 (questions 2, 3).")
    assert notice.takes(coarse(0.05), [4])
    assert not (notice.takes(coarse(0.05), [3]) or notice.takes(coarse(0.11, "x2"), [4]))


def test_the_inputs_have_a_column_for_each_fact(tmp_path):
    inputs = (
        '[[inputs]]\nname = "a"\nunit = "kg"\nbounds = [0, 10]\nmoments = [1, [2, 3], 9]\nmonotonicity = -1\n'
        '[[inputs]]\nname = "b"\nbounds = [-1, 1]\nquantiles = [[0.57, [0, 0.5]]]\n'
        '[[inputs]]\nname = "c"\nvalues = [2, 0, 1]\nmean = 1\nstd = 0.57735027\n'
    )
    path = write_study(tmp_path, 'formula = "b + c - a"', analyses('kind = "expectation"; max_calls = 500'), inputs)
    run_study(path, tmp_path / "out", None, 1, False, False)
    columns, cells = texts(tmp_path, r'<td data-label="(.*?)"'), texts(tmp_path, r"<td data-label=.*?>(.*?)</td>")
    assert [(name, text) for name, text in zip(columns, cells, strict=True) if text] == [
        *[("Input", "a"), ("Unit", "kg"), ("Bounds", "0 to 10"), ("Mean", "1"), ("E[X²]", "2 to 3")],
        *[("Higher moments", "order 3: 9"), ("Output is", "decreasing")],
        *[("Input", "b"), ("Bounds", "-1 to 1"), ("Quantiles", "57 %: 0 to 0.5")],
        *[("Input", "c"), ("Values", "0, 1, 2"), ("Mean", "1"), ("Standard deviation", "0.57735027")],
    ]
    assert "Mode" not in columns and "nominal" not in texts(tmp_path)[0].lower()


def test_the_evidence_against_a_limit_is_not_rounded_up(tmp_path):
    """Markov's bound is 10 / 3."""
    run(write_study(tmp_path, MODEL, analyses('kind = "quantile"; level = 0.7; limit = 3'), LOAD), *SERIAL, status=5)
    assert "found is 3.334 m" in sentences(tmp_path)[0] and "gives more than 3.333 m, above" in texts(tmp_path)[0]
