"""Laws as a study writes them."""

import math

import openturns as ot
import pytest

from otcanonical.diagnostics.issuing import collected
from otcanonical.study.reading.study import read_study
from tests.studies import Q95, SERIAL, run, write_study

pytestmark = pytest.mark.usefixtures("no_pictures")


def study(folder, law, keys=""):
    return write_study(folder, 'formula = "x"', Q95, f'[[inputs]]\nname = "x"\ndistribution = "{law}"\n{keys}')


def test_two_numbers_after_a_law_to_truncate_are_its_bounds(tmp_path):
    record = run(study(tmp_path, "TruncatedDistribution(Uniform(-5, 5), -1, 1)"), *SERIAL)
    assert record["analyses"][0]["value"] == pytest.approx(0.9, abs=1e-3)


def test_an_extreme_value_law_gives_its_closed_form(tmp_path):
    record = run(study(tmp_path, "GeneralizedExtremeValue(1000, 300, 0.1)"), *SERIAL)
    assert record["analyses"][0]["value"] == pytest.approx(1000 + 3000 * ((-math.log(0.95)) ** -0.1 - 1), rel=1e-3)


@pytest.mark.parametrize(
    "law",
    [
        *(factory.build().getName() + "()" for factory in ot.DistributionFactory.GetUniVariateFactories()),
        "Epanechnikov()",
        "Hypergeometric(20, 7, 5)",
        "InverseChiSquare(9)",
        "InverseGamma(6, 2)",
        "NonCentralChiSquare(3, 2)",
        "NonCentralStudent(6, 1, 0.5)",
        "ZipfMandelbrot(10, 1.5, 2)",
        "SmoothedUniform(-1, 2, 0.1)",
        "SquaredNormal(1, 2)",
        "Histogram([0, 1, 3], [0.6, 0.2])",
        "UserDefined([[1], [2], [5]], [0.5, 0.3, 0.2])",
        "Mixture([Normal(0, 1), Uniform(2, 5)], [0.7, 0.3])",
        "TruncatedDistribution(Gumbel(2, 1), Interval(0.0, 9.0))",
        "MaximumDistribution(Normal(0, 1), 5)",
    ],
)
def test_every_univariate_law_gives_the_quantile_of_openturns(law, tmp_path):
    expected = eval(law, vars(ot).copy()).computeQuantile(0.95)[0]
    assert run(study(tmp_path, law), *SERIAL)["analyses"][0]["value"] == pytest.approx(expected, rel=5e-3, abs=1e-6)


@pytest.mark.parametrize(
    ("law", "bounds", "codes"),
    [
        ("LogNormal(30, 5)", "[10, 60]", ["law-cut-or-misread"]),
        ("Normal(30, 5)", "[0.01, 20]", ["law-cut"]),
        ("LogNormalMuSigma(30, 5)", "[10, 60]", []),
        ("Normal(0, 01)", "[0, inf]", []),
        ("Poisson(0.5)", "[0, 3]", []),
    ],
)
def test_bounds_that_keep_little_of_a_law_are_named(law, bounds, codes, tmp_path):
    with collected() as diagnostics:
        read_study(study(tmp_path, law, f"bounds = {bounds}"))
    assert [diagnostic.code for diagnostic in diagnostics] == codes
    assert all(("LogNormalMuSigma" in one.remedy) == law.startswith("Log") for one in diagnostics)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ("Normal([0, 0], [1, 1])", "2 dimensions"),
        ("Normal(mu=3, sigma=1)", "with no names"),
        ("Normal(open('x'), 1)", "unknown distribution 'open'"),
        ("Normal(2 * 3, 1)", "not a number, a list or a law"),
        ("EllipticalDistribution()", "unknown distribution"),
        ("Normal 30", "must have the form"),
    ],
)
def test_what_is_no_law_of_one_input_is_refused(law, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        read_study(study(tmp_path, law))
