"""A bound from the formula needs no declaration, and no attained value may ever lie beyond it."""

import itertools

import numpy as np
import openturns as ot
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import otcanonical as otc
from otcanonical.usecases import FloodModel, ReactorModel
from tests.studies import FLOOD, HEIGHT, Q95, SERIAL, run, write_study

pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning"), pytest.mark.usefixtures("no_pictures")]
spread = otc.MomentClass.FromMeanAndStandardDeviation
LOAD = spread(100, 300, 180, 25)


def model(text, size=1):
    return ot.SymbolicFunction(list("xyz"[:size]), [text])


def hidden(text, size=1):
    """The same, with no formula to read."""
    function = model(text, size)
    return otc.VectorizedFunction(size, lambda x: np.ravel(function(np.ascontiguousarray(x, dtype=float))))


def bounded(algorithm, calls=300_000, limit=None, is_blind=False, **declared):
    """A search with few calls finds little, so that the bound cannot lean on it."""
    if is_blind:
        algorithm.setMaximumCallsNumber(20_000 if algorithm.getAdmissibleSet().getDimension() > 3 else 300)
    else:
        algorithm.setMaximumCallsNumber(300_000)
    bound = otc.GuaranteedBoundAlgorithm(algorithm, **declared)
    bound.setMaximumCallsNumber(calls + 300_000 * (not is_blind))
    if limit is not None:
        bound.setLimit(limit)
    bound.run()
    return bound.getResult()


def top(result):
    return result.getInterval().getUpperBound()[0]


#: The formula, what may be declared of it, the inputs, the algorithm with its arguments, and the true optimum.
KNOWN = {
    # By a linear programme on 20,001 points.
    "a normal resistance": (
        "x - y",
        [1, -1],
        [LOAD, ot.Normal(400, 30)],
        (otc.RobustProbabilityAlgorithm, ">=", 0),
        1.7848e-5,
    ),
    "Gauss": (
        "abs(x)",
        None,
        [otc.UnimodalClass(-20, 20, 0, [0, 1])],
        (otc.RobustProbabilityAlgorithm, ">=", 3),
        4 / 81,
    ),
    "Edmundson and Madansky": (
        "exp(x)",
        [1],
        [otc.MomentClass(0, 2, [0.5])],
        (otc.RobustExpectationAlgorithm,),
        0.75 + np.e**2 / 4,
    ),
    "a superquantile": ("x", [1], [spread(-20, 20, 0, 1)], (otc.RobustSuperquantileAlgorithm, 0.95), 19**0.5),
    "an unbounded mean": (
        "x * exp(y)",
        [1, 1],
        [spread(1, 3, 2, 0.5), ot.Normal()],
        (otc.RobustExpectationAlgorithm,),
        2 * np.e**0.5,
    ),
    "a contaminated law": (
        "x",
        [1],
        [otc.ContaminationClass(ot.Normal(), 0.02, -5, 9)],
        (otc.RobustQuantileAlgorithm, 0.95),
        ot.Normal().computeQuantile(0.95 / 0.98)[0],
    ),
    "a count": (
        "x",
        [1],
        [ot.Poisson(3)],
        (otc.RobustProbabilityAlgorithm, ">", 6),
        ot.Poisson(3).computeComplementaryCDF(6),
    ),
    "many decimal values": (
        "x",
        [1],
        [ot.UserDefined(np.arange(1, 301)[:, None] * 0.1)],
        (otc.RobustProbabilityAlgorithm, ">", 29.85),
        2 / 300,
    ),
    "an atom in a mixture": (
        "x",
        [1],
        [ot.Mixture([ot.Uniform(0, 1), ot.Dirac(0.7)])],
        (otc.RobustProbabilityAlgorithm, ">=", 0.7),
        0.65,
    ),
    "a mean that falls with a tail": (
        "5 - x",
        [-1],
        [ot.LogNormal()],
        (otc.RobustExpectationAlgorithm,),
        5 - np.e**0.5,
    ),
    "a tie": (
        "(x + y) / 2",
        [1, 1],
        [otc.DiscreteClass([0, 1, 2], [1])] * 2,
        (otc.RobustProbabilityAlgorithm, ">", 1.5),
        0.25,
    ),
}


@pytest.mark.parametrize("has_formula", [True, False])
@pytest.mark.parametrize("name", KNOWN)
def test_known_optima_are_bounded_closely(name, has_formula):
    text, directions, inputs, (kind, *arguments), truth = KNOWN[name]
    declared = {} if has_formula else {"monotonicity": directions} if directions else {"lipschitz": 1}
    function = (model if has_formula else hidden)(text, len(inputs))
    assert (
        1 - 1e-4
        <= top(bounded(kind(function, otc.AdmissibleSet(inputs), *arguments), 10**6, **declared)) / truth
        < 1.05
    )


@pytest.mark.parametrize(("text", "law"), [("x", ot.Frechet(1, 1.05)), ("x^2", ot.Student(2))])
def test_a_mean_that_rests_on_a_far_tail_meets_no_limit(text, law):
    result = bounded(otc.RobustExpectationAlgorithm(model(text), otc.AdmissibleSet([law])))
    assert result.getVerdict(1e9) == "undecided" and "unbounded tail" in " ".join(result.getVerdictReasons(1e9))


def test_a_nan_that_a_condition_would_hide_is_refused():
    function = model("if(sqrt(abs(x - 0.4321) - 1e-7) < 5, x, 100)")
    with pytest.raises(ValueError, match="may be undefined"):
        bounded(otc.RobustProbabilityAlgorithm(function, otc.AdmissibleSet([otc.MomentClass(0, 1, [0.5])]), ">", 50))


def test_an_atom_of_a_mixed_law_stays_on_its_side_of_the_threshold():
    law = ot.Mixture([ot.Dirac(2.0), ot.Uniform(0, 4)], [0.4, 0.6])
    result = bounded(otc.RobustProbabilityAlgorithm(model("x"), otc.AdmissibleSet([law]), ">", 2))
    assert result.getAttainedResult().getProbability() == pytest.approx(0.3, abs=0.01) and top(result) >= 0.3


@pytest.mark.parametrize(("text", "operator", "at", "truth"), [("atan2(-x, -1)", "<", 0, 0.5), ("x^2", ">", 4, 0)])
def test_the_ends_of_a_range_count_as_the_model_computes_them(text, operator, at, truth):
    algorithm = otc.RobustProbabilityAlgorithm(
        model(text), otc.AdmissibleSet([otc.MomentClass(-2, 0, [-1])]), operator, at
    )
    assert top(bounded(algorithm, is_blind=True)) == pytest.approx(truth, abs=0.01)


def test_a_branch_that_holds_no_law_is_passed_over():
    steps = otc.QuantileClass(-2, 0, {0.3: -1.5, 0.8: -0.5})
    inputs = otc.AdmissibleSet([steps, otc.DiscreteClass([-1, -0.75, -0.5, -0.25, 0], [-0.3])])
    result = bounded(otc.RobustExpectationAlgorithm(model("(x == hypot(x, y)) + y * x", 2), inputs))
    assert result.getInterval().getLowerBound()[0] <= top(result) < 1


@pytest.mark.parametrize(("level", "truth"), [(0.95, 25), (0.5, 12.2), (0.9500001, 35.8)])
def test_a_quantile_at_a_stated_level_is_the_stated_one(level, truth):
    flow = otc.QuantileClass(160, 3580, {0.05: 420, 0.5: 1220, 0.95: 2500})
    result = bounded(otc.RobustQuantileAlgorithm(model("x / 100"), otc.AdmissibleSet([flow]), level), is_blind=True)
    assert truth <= top(result) < 1.001 * truth


@pytest.mark.parametrize("pumps", [otc.DiscreteClass([1, 3], [2]), ot.UserDefined([[1], [3]])], ids=["class", "law"])
def test_a_ratio_of_counts_that_ties_with_the_threshold_does_not_pass_it(pumps):
    """Half the time there is one pump, and a demand of 3 has odds of 0.1 at the most. 1 / 1 and 3 / 3 are safe."""
    inputs = otc.AdmissibleSet([otc.DiscreteClass([1, 3, 9], [1.2]), pumps])
    assert top(bounded(otc.RobustProbabilityAlgorithm(model("x / y", 2), inputs, ">", 1))) == pytest.approx(0.05)


def test_the_least_superquantile_is_bounded_from_below():
    """A mass of 0.9 at 1/3 and of 0.1 at −3 has the mean 0 and the variance 1."""
    algorithm = otc.RobustSuperquantileAlgorithm(model("x"), otc.AdmissibleSet([spread(-3, 3, 0, 1)]), 0.8)
    algorithm.setMinimization(True)
    assert 0.33 < bounded(algorithm).getInterval().getLowerBound()[0] <= 1 / 3


PARTS = ["{}", "-{}^2", "sin(9 * {})", "1 / (0.1 + {})", "abs({} - 0.4)", "({} > 0.6)", "exp(-(300 * ({} - 0.37))^2)"]
SHAPES = [
    "{} + {} + {}",
    "{} * {} - {}",
    "max({}, {}) * (1 + {})",
    "({} + x) * ({} - y) + {}",
    "if(z < 0.5, {}, {}) / (20 + {})",
]


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["probability", "quantile", "mean", "superquantile"]), st.booleans())
def test_no_bound_falls_below_what_brute_force_attains(seed, quantity, minimise):
    """Each input has only its mean, so the laws of two atoms on a grid, which holds the spike, are all admissible."""
    rng = np.random.default_rng(seed)
    function = model(rng.choice(SHAPES).format(*(f"({rng.choice(PARTS).format(name)})" for name in "xyz")), 3)
    means, grid = rng.uniform(0.2, 0.8, 3), np.array([0, 0.17, 0.37, 0.4, 0.5, 0.61, 0.87, 1])
    values = np.reshape(function(list(itertools.product(grid, repeat=3))), (8, 8, 8))
    laws = [
        [
            (np.eye(8)[i] * (grid[j] - mean) + np.eye(8)[j] * (mean - grid[i])) / (grid[j] - grid[i])
            for i in np.flatnonzero(grid < mean)
            for j in np.flatnonzero(grid > mean)
        ]
        for mean in means
    ]
    order = np.argsort(values, axis=None)
    weights, y = np.einsum("ai,bj,ck->abcijk", *laws).reshape(-1, 512)[:, order], values.ravel()[order]
    threshold, below = np.quantile(y, 0.8), np.cumsum(weights, axis=1)
    kind, arguments, attained = {
        "probability": (otc.RobustProbabilityAlgorithm, (">", threshold), weights @ (y > threshold)),
        "quantile": (otc.RobustQuantileAlgorithm, (0.8123,), y[(below >= 0.8123).argmax(axis=1)]),
        "mean": (otc.RobustExpectationAlgorithm, (), weights @ y),
        "superquantile": (
            otc.RobustSuperquantileAlgorithm,
            (0.8,),
            np.minimum(weights, (below - 0.8).clip(0)) @ y / 0.2,
        ),
    }[quantity]
    algorithm = kind(function, otc.AdmissibleSet([otc.MomentClass(0, 1, [mean]) for mean in means]), *arguments)
    algorithm.setMinimization(minimise)
    interval = bounded(algorithm, 100_000, is_blind=True).getInterval()
    assert (
        interval.getLowerBound()[0] <= attained.min() + 1e-9
        if minimise
        else interval.getUpperBound()[0] >= attained.max() - 1e-9
    )


def test_a_spike_that_no_search_sees_is_not_met():
    function = model("exp(-1e14 * ((x - 0.61803)^2 + (y - 0.3141)^2))", 2)
    algorithm = otc.RobustProbabilityAlgorithm(
        function, otc.AdmissibleSet([otc.MomentClass(0, 1, [0.3])] * 2), ">", 0.5
    )
    assert 1 <= top(bounded(algorithm, is_blind=True)) / (0.3 / 0.61803 * 0.3 / 0.3141) < 1.1


def test_the_cost_does_not_grow_as_a_power_of_the_inputs():
    """Cantelli's bound on the sum holds for any uncorrelated inputs, and its mean is attained."""
    algorithm = otc.RobustQuantileAlgorithm(
        otc.VectorizedFunction(20, lambda x: x.sum(axis=1)), otc.AdmissibleSet([spread(0, 1, 0.5, 0.2)] * 20), 0.95
    )
    assert 11.4 < top(bounded(algorithm, 10**6, is_blind=True)) < 10 + 0.2 * (20 * 19) ** 0.5


def test_a_formula_is_bounded_as_closely_as_declarations_would_bound_it():
    """With only means, the flood's worst law has atoms that a threshold just touches, so any merging shows."""
    flood = FloodModel()
    result = bounded(otc.RobustQuantileAlgorithm(flood.model, flood.getAdmissibleSet(1), 0.95), calls=3_000_000)
    assert result.getStopReason() == "converged"
    assert top(result) == pytest.approx(8.85109, rel=2e-5)


def test_merging_spares_the_partial_results_that_decide():
    """The reactor's two peaks make three partial results. Cutting all bins alike leaves over 766 with these calls."""
    reactor = ReactorModel()
    result = bounded(
        otc.RobustQuantileAlgorithm(reactor.model, reactor.getAdmissibleSet(), 0.95), calls=1_500_000, is_blind=True
    )
    assert 756.92 < top(result) < 765


def test_a_declaration_is_proved_kept_or_refuted():
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, [0.3])])
    proved = bounded(otc.RobustQuantileAlgorithm(model("x / (1 + x)"), inputs, 0.5), monotonicity=1, lipschitz=1.1)
    assert not any("declared" in text for text in proved.getAssumptions())
    kept = bounded(otc.RobustQuantileAlgorithm(model("if(x < 0.5, x, 2 * x - 0.5)"), inputs, 0.5), monotonicity=1)
    assert "x: increasing" in kept.getAssumptions()[0]
    with pytest.raises(ValueError, match="contradicts the monotonicity"):
        dip = model("x - exp(-1e12 * (x - 0.71234)^2)")
        bounded(otc.RobustQuantileAlgorithm(dip, inputs, 0.5), is_blind=True, monotonicity=1)


def with_fact(algorithm):
    algorithm.addOutputMoment(1, (1, 3))
    return algorithm


def grouped(marginals, members):
    inputs = otc.AdmissibleSet(marginals)
    inputs.addDependence(members)
    return inputs


def joined():
    inputs = otc.AdmissibleSet(
        [
            spread(0, 2, 1, 0.3),
            ot.JointDistribution(
                [ot.Normal(), ot.Normal()], ot.NormalCopula(ot.CorrelationMatrix([[1, 0.5], [0.5, 1]]))
            ),
        ]
    )
    return otc.RobustQuantileAlgorithm(model("x + y + z", 3), inputs, 0.9)


UNIT = spread(0, 2, 1, 0.3)


@pytest.mark.parametrize(
    ("make", "unused"),
    [
        (
            lambda: with_fact(otc.RobustQuantileAlgorithm(model("x + y", 2), otc.AdmissibleSet([UNIT] * 2), 0.9)),
            "of the output",
        ),
        (lambda: otc.RobustExpectationAlgorithm(model("x * y + z", 3), grouped([UNIT] * 3, [0, 1])), "independence"),
        (
            lambda: otc.RobustQuantileAlgorithm(
                model("x + y + z", 3), grouped([UNIT, UNIT, otc.UnimodalClass(0, 2, 1, [1])], [0, 1]), 0.9
            ),
            "mode of z",
        ),
        (
            lambda: otc.RobustQuantileAlgorithm(
                model("x"), otc.AdmissibleSet([otc.GeneralizedMomentClass(1, 9, model("log(x)"), [1])]), 0.5
            ),
            "means of x",
        ),
        (joined, "known copula"),
    ],
)
def test_what_a_proof_cannot_use_widens_the_set_and_is_said(make, unused):
    result = bounded(make(), 100_000)
    [note] = [one for one in result.getDiagnostics() if one.code == "bound-of-wider-set"]
    assert unused in note.message and result.getVerdict(top(result) + 1e-6) == "met" and top(result) < 15


def test_the_work_ends_once_the_limit_is_decided_and_else_says_what_is_missing():
    def quantile():
        return otc.RobustQuantileAlgorithm(model("x * y + z", 3), otc.AdmissibleSet([UNIT] * 3), 0.9)

    met = bounded(quantile(), limit=4)
    assert (met.getVerdict(), met.getStopReason()) == ("met", "decided")
    close = bounded(quantile(), limit=met.getAttainedResult().getQuantile() + 1e-4)
    assert close.getVerdict() == "undecided" and top(close) < top(met)
    assert "must shrink by" in close.getVerdictReasons()[0] and "setMaximumCallsNumber" in close.getVerdictReasons()[0]


@pytest.mark.parametrize(
    ("source", "status", "code"),
    [("(Q / 9 / Ks) ** 0.6", 0, "met-by-bound"), ("np.asarray(Q / 9 / Ks, dtype=float) ** 0.6", 6, "no-graph")],
)
def test_a_study_with_a_limit_needs_no_further_key(source, status, code, tmp_path):
    (tmp_path / "height.py").write_text(f"import numpy as np\ndef height(Q, Ks):\n    return {source}")
    path = write_study(tmp_path, 'python = "height.py:height"', f"{Q95}at_most = {HEIGHT + 0.05}", FLOOD)
    assert code in run(path, *SERIAL, status=status)["analyses"][0]["verdict_codes"]
