"""The guaranteed bound from declarations: no attained value may ever lie outside it."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import otcanonical as otc
from tests import reference as ref

pytestmark = pytest.mark.filterwarnings("ignore:The search stopped early", "ignore:For the input")


def opaque(size, function):
    """It shows no formula, so its bound rests on what is declared."""
    return otc.VectorizedFunction(size, lambda x: function(np.asarray(x, dtype=float)))


IDENTITY = opaque(1, ref.total)
FLOOD, DIRECTIONS = opaque(4, ref.flood), [1, -1, 1, -1]
STANDARD = [(-10, 10, [0, 1])]


def algorithm_for(model, table, symbol, at, minimise=False):
    inputs = ref.admissible(table)
    algorithm = (
        otc.RobustProbabilityAlgorithm(model, inputs, symbol, at)
        if symbol
        else otc.RobustQuantileAlgorithm(model, inputs, at)
    )
    algorithm.setMinimization(minimise)
    return algorithm


def blinded(algorithm):
    """With so few calls the search finds little, so the bound cannot lean on it."""
    algorithm.setMaximumCallsNumber(300)
    return algorithm


def ends(algorithm, calls=None, **declared):
    bound = otc.GuaranteedBoundAlgorithm(algorithm, **declared)
    if calls:
        bound.setMaximumCallsNumber(calls)
    bound.run()
    assert not calls or bound.getResult().getCallsNumber() <= calls
    return bound.getResult().getInterval().getLowerBound()[0], bound.getResult().getInterval().getUpperBound()[0]


@pytest.mark.parametrize("declared", [{"monotonicity": [1]}, {"lipschitz": 1}])
@pytest.mark.parametrize(
    ("table", "symbol", "at", "minimise", "expected"),
    [
        ([(0, 1e7, [1])], ">", 1e6, False, 1e-6),
        ([(0, 1e6 + 1, [2])], ">", 1, True, 1e-6),
        (STANDARD, ">=", 2, False, 0.2),
        (STANDARD, "<", 2, True, 0.8),
        ([(-20, 20, [(-1, 0.5), (1, 2)])], ">=", 6, False, 1 / 18),
        ([(1e-16, 2e-16, [1.2e-16])], ">", 1.5e-16, False, 0.4),
        (STANDARD, None, 0.95, False, 19**0.5),
        (STANDARD, None, 0.95, True, -(19**-0.5)),
    ],
)
def test_one_input_closes_on_the_closed_form(table, symbol, at, minimise, expected, declared):
    low, high = ends(algorithm_for(IDENTITY, table, symbol, at, minimise), **declared)
    assert low <= expected <= high and high - low < 1e-4 * abs(expected)


@pytest.mark.parametrize(("means", "threshold"), [([1, 2], 10), ([0.5, 1, 3], 5)])
def test_samuels(means, threshold):
    model = opaque(len(means), ref.total)
    algorithm = blinded(algorithm_for(model, [(0, 12, [mean]) for mean in means], ">=", threshold))
    assert 1 <= ends(algorithm, 500_000, monotonicity=1)[1] / ref.samuels(means, threshold) < 1.1


@pytest.mark.parametrize(("order", "quantity", "at", "best"), ref.best_known("flood"))
def test_every_best_known_flood_value_is_inside(order, quantity, at, best):
    symbol = ">=" if quantity == "exceedance" else None
    algorithm = blinded(algorithm_for(FLOOD, ref.flood_table(order), symbol, at, quantity == "min_quantile"))
    low, high = ends(algorithm, 300_000, monotonicity=DIRECTIONS)
    assert low <= best * (1 + 1e-9) and best <= high * (1 + 1e-9)
    assert (best / low if quantity == "min_quantile" else high / best) < 2


@pytest.mark.parametrize(
    ("order", "symbol", "at", "gap"),
    [(2, ">=", 4, 0.12), pytest.param(3, ">=", 4, 0.12, marks=pytest.mark.full_size), (3, None, 0.95, 0.05)],
)
def test_default_flood_gaps(order, symbol, at, gap):
    low, high = ends(algorithm_for(FLOOD, ref.flood_table(order), symbol, at), monotonicity=DIRECTIONS)
    assert high < low * (1 + gap)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([None, ">", "<="]), st.booleans())
def test_random_monotone_and_lipschitz_models(seed, symbol, minimise):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 4)
    directions, rates, steps = rng.integers(-1, 2, size), rng.uniform(1, 9, size), rng.random(size)

    def function(x):
        parts = np.where(directions == 0, np.sin(rates * x), directions * (x**rates + 0.3 * (x > steps)))
        return parts.sum(axis=1) + 0.5 * parts.max(axis=1)

    table = []
    for _ in range(size):
        atoms = rng.random(rng.choice([1, 6, 6]))
        moments = [float(np.mean(atoms**k)) for k in range(1, rng.integers(1, 5))]
        table.append((0, 1, [(c - 0.01, c + 0.02) if rng.random() < 0.2 else c for c in moments]))
    model, at = (
        opaque(size, function),
        function(rng.random((1, size)))[0] if symbol else rng.uniform(0.1, 0.9),
    )
    attained = ref.solved(algorithm_for(model, table, symbol, at), minimise)._outcomes[0].value
    slopes = [None if direction else 1.5 * rate for direction, rate in zip(directions, rates, strict=True)]
    algorithm = blinded(algorithm_for(model, table, symbol, at, minimise))
    low, high = ends(algorithm, 100_000, monotonicity=directions, lipschitz=slopes)
    assert (low - 1e-9 <= attained) if minimise else (attained <= high + 1e-9)


def test_a_spike_that_the_search_misses_is_still_inside():
    model = opaque(2, lambda x: np.maximum(0, 1 - 1e4 * np.abs(x - [0.61803, 0.3141]).sum(axis=1)))
    centred = blinded(algorithm_for(model, [(0, 1, [0.61803]), (0, 1, [0.3141])], ">", 0.5))
    assert ends(centred, 100_000, lipschitz=1e4)[1] == 1
    low, high = ends(algorithm_for(model, [(0, 1, [0.3]), (0, 1, [0.3])], ">", 0.5), 1_000_000, lipschitz=1e4)
    assert low < 0.3 / 0.61803 * 0.3 / 0.3141 <= high


def test_many_inputs_give_a_wide_valid_interval():
    algorithm = algorithm_for(opaque(20, ref.total), [(0, 1, [0.5])] * 20, None, 0.95)
    low, high = ends(algorithm, 2_000_000, monotonicity=1)
    assert 10 <= low <= 14 <= high <= 20


@pytest.mark.parametrize("after", [0, 3, 30, 100])
@pytest.mark.parametrize("interrupt", [False, True])
def test_stopped_at_any_time_it_is_valid(after, interrupt):
    asked = []

    def stop():
        asked.append(1)
        if interrupt and len(asked) == after + 1:
            raise KeyboardInterrupt
        return not interrupt and len(asked) > after

    bound = otc.GuaranteedBoundAlgorithm(blinded(algorithm_for(FLOOD, ref.flood_table(2), None, 0.95)), DIRECTIONS)
    bound.setStopCallback(stop)
    try:
        bound.run()
    except KeyboardInterrupt:
        assert interrupt
    assert bound.getResult().getInterval().contains([5.729939])
    assert bound.getResult().getStopReason() == ("interrupted" if interrupt else "stop callback")


@pytest.mark.parametrize(
    ("minimise", "verdicts"), [(False, ["violated", "undecided", "met"]), (True, ["met", "undecided", "violated"])]
)
def test_verdicts(minimise, verdicts):
    bound = otc.GuaranteedBoundAlgorithm(
        algorithm_for(IDENTITY, STANDARD, ">" if not minimise else "<", 2, minimise), [1]
    )
    truth = 0.8 if minimise else 0.2
    bound.setLimit(truth + 0.01)
    bound.run()
    result = pickle.loads(pickle.dumps(bound)).getResult()
    assert [result.getVerdict(truth - 0.01), result.getVerdict(truth), result.getVerdict()] == verdicts
    assert f"{verdicts[2]}, for the limit" in repr(result)


def test_an_envelope_has_a_band():
    bound = otc.GuaranteedBoundAlgorithm(otc.CDFEnvelopeAlgorithm(IDENTITY, ref.admissible(STANDARD), [-1, 2]), [1])
    bound.run()
    result = bound.getResult()
    assert result.getInterval(1).contains([0.8]) and result.getInterval(0, upper=True).contains([0.5])
    assert "guaranteed band" in result.draw().getLegends()


def test_on_a_surrogate_the_bound_is_the_surrogates():
    x = np.linspace(0, 10, 12)
    bound = otc.GuaranteedBoundAlgorithm(
        algorithm_for(otc.KrigingSurrogate(x, x), [(0, 10, [1])], ">", 4), lipschitz=1.1
    )
    bound.run()
    result = bound.getResult()
    assert [*result.getInterval().getLowerBound(), *result.getInterval().getUpperBound()] == pytest.approx(
        [0.25] * 2, rel=1e-3
    )
    assert [(note.code, note.level) for note in result.getDiagnostics()] == [("bound-of-surrogate", "note")]
    assert not result.getWarnings() and "surrogate's, not the code's" in repr(result)


@pytest.mark.parametrize(
    ("function", "declared"),
    [
        (ref.total, {"monotonicity": [1, -1]}),
        (ref.total, {"lipschitz": [1, 0.9]}),
        (lambda x: ref.total(x) - 0.3 * (np.abs(x[:, 0] - 0.6) < 0.01), {"monotonicity": [1, 1]}),
    ],
)
def test_a_false_declaration_is_shown_by_two_points(function, declared):
    algorithm = algorithm_for(opaque(2, function), [(0, 1, [0.4, 0.2])] * 2, ">", 1.2)
    with pytest.raises(ValueError, match=r"contradicts.* at \(x0 = .*\) and .* at \(x0 = "):
        ends(algorithm, **declared)


@pytest.mark.parametrize(
    ("marginal", "declared", "message"),
    [
        (otc.MomentClass(0, 1), {}, "grid alone guarantees nothing"),
        (otc.MomentClass(0, 1), {"monotonicity": [0]}, "grid alone guarantees nothing"),
        (otc.MomentClass(0, 1), {"monotonicity": [2]}, r"\+1, -1 or 0"),
        (otc.MomentClass(0, 1), {"monotonicity": [1, 1]}, "each of the 1 inputs"),
        (otc.MomentClass(0, 1), {"lipschitz": [np.nan]}, "at least 0"),
    ],
)
def test_refusals(marginal, declared, message):
    with pytest.raises(ValueError, match=message):
        otc.GuaranteedBoundAlgorithm(
            otc.RobustQuantileAlgorithm(IDENTITY, otc.AdmissibleSet([marginal]), 0.5), **declared
        )
