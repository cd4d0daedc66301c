"""Results on a surrogate, and its enrichment."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import openturns as ot
import openturns.usecases
import pytest
from scipy.stats import qmc

import otcanonical as otc
from tests import reference as ref

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TABLE = [(0, 4, [0.6, 0.5]), (0, 4, [0.5])]
INPUTS = ref.admissible(TABLE)


def code(x):
    return np.exp(0.6 * x[:, 0]) + np.sin(x[:, 1]) * x[:, 0]


def surrogate_on(width, size=25):
    x = width * qmc.LatinHypercube(2, seed=0).random(size)
    return otc.KrigingSurrogate(x, code(x))


NARROW, WIDE = surrogate_on(1), surrogate_on(4, 80)
CODE = otc.VectorizedFunction(2, code)


def by_search(algorithm, **options):
    algorithm.setVerdictBasis("search")
    return ref.solved(algorithm, **options)


def says(result, words):
    return any(words in text for text in result.getWarnings())


@pytest.mark.parametrize("minimise", [False, True])
def test_a_good_surrogate_gives_a_tight_interval_and_no_warning(minimise):
    for algorithm, truth in [
        (
            otc.RobustQuantileAlgorithm(ot.Function(WIDE), INPUTS, 0.95),
            ref.robust_quantile(code, TABLE, 0.95, minimise=minimise),
        ),
        (
            otc.RobustProbabilityAlgorithm(WIDE, INPUTS, ">", 1.4),
            ref.robust_probability(code, TABLE, ">", 1.4, minimise=minimise),
        ),
    ]:
        result = ref.solved(algorithm, minimise)
        assert result.getSurrogateInterval().contains([truth]) and result.getSurrogateInterval().getVolume() < 0.1
        assert not result.getWarnings()


def test_runs_that_miss_the_tails_give_warnings_that_stay_in_the_result():
    with pytest.warns(UserWarning, match="unreliable"):
        result = ref.solved(otc.RobustQuantileAlgorithm(NARROW, INPUTS, 0.99))
    result = pickle.loads(pickle.dumps(result))
    assert says(result, "beyond the runs") and says(result, "unreliable") and "With surrogate error" in repr(result)
    assert result.getSurrogateInterval().getVolume() > 0.5
    assert ref.quantile(NARROW, result.getExtremalDistribution(), 0.99) == pytest.approx(result.getQuantile())


def test_a_low_q2_and_dropped_runs_are_repeated_in_the_result():
    rng = np.random.default_rng(0)
    surrogate = otc.KrigingSurrogate(4 * rng.random((30, 2)), [np.nan, *rng.random(29)])
    result = ref.solved(otc.RobustQuantileAlgorithm(surrogate, INPUTS, 0.9))
    assert says(result, "Q² is") and says(result, "1 failed runs")


def test_an_envelope_has_an_interval_at_each_threshold():
    result = ref.solved(otc.CDFEnvelopeAlgorithm(WIDE, INPUTS, [2.0, 3.0]))
    truth = ref.solved(otc.CDFEnvelopeAlgorithm(CODE, INPUTS, [2.0, 3.0]))
    assert all(result.getSurrogateInterval(k).contains([truth.getLowerCDF()[k]]) for k in range(2))
    assert "with surrogate error" in result.draw().getLegends()
    with pytest.raises(ValueError, match="not a KrigingSurrogate"):
        truth.getSurrogateInterval(0)


def test_a_users_process_and_a_hidden_surrogate():
    own = otc.KrigingSurrogate.FromResult(WIDE.getGaussianProcessResult())
    intervals = [ref.solved(otc.RobustQuantileAlgorithm(s, INPUTS, 0.9)).getSurrogateInterval() for s in (own, WIDE)]
    assert intervals[0].getUpperBound()[0] == pytest.approx(intervals[1].getUpperBound()[0], rel=1e-3)
    hidden = ot.ParametricFunction(ot.Function(WIDE), [1], [0.5])
    assert says(ref.solved(otc.RobustQuantileAlgorithm(hidden, ref.admissible(TABLE[:1]), 0.9)), "ignores")


def test_a_stopped_run_on_a_surrogate_has_the_interval_of_its_own_distribution():
    algorithm = otc.RobustQuantileAlgorithm(WIDE, INPUTS, 0.9)
    algorithm.setMaximumTimeDuration(0)
    result = ref.solved(algorithm)
    interval, attained = result.getSurrogateInterval(), ref.quantile(code, result.getExtremalDistribution(), 0.9)
    assert interval.contains([attained]) and interval.getVolume() < 0.1 and says(result, "fully assessed")


def enrichment_of(model, calls=18):
    enrichment = otc.SurrogateEnrichment(otc.RobustQuantileAlgorithm(NARROW, INPUTS, 0.99), model, calls)
    enrichment.setBatchSize(6)
    return enrichment


def test_enrichment_finds_the_true_worst_case_within_its_budget():
    calls = []
    enrichment = enrichment_of(otc.VectorizedFunction(2, lambda x: calls.append(len(x)) or code(x)))
    enrichment.run()
    truth, result, history = ref.robust_quantile(code, TABLE, 0.99), enrichment.getResult(), enrichment.getHistory()
    assert isinstance(result, otc.RobustQuantileResult) and result.getQuantile() == pytest.approx(truth, rel=5e-3)
    assert len(history) == 4 and history[-1] is result and abs(history[0].getQuantile() / truth - 1) > 0.05
    assert (
        sum(calls) == enrichment.getCallsNumber() == 18 and enrichment.getSurrogate().getInputSample().getSize() == 43
    )
    assert np.ravel(enrichment.getOutputSample()) == pytest.approx(code(np.array(enrichment.getInputSample())))

    parallel = enrichment_of(CODE)
    with ThreadPoolExecutor(2) as executor:
        parallel.setExecutor(executor)
        parallel.run()
    assert pickle.loads(pickle.dumps(parallel)).getResult().getQuantile() == result.getQuantile()


def test_failed_runs_are_recorded_and_not_repeated():
    enrichment = enrichment_of(otc.VectorizedFunction(2, lambda x: np.where(x[:, 1] > 3.9, np.nan, code(x))))
    enrichment.run()
    assert says(enrichment.getResult(), "added runs failed") and np.isnan(enrichment.getOutputSample()).any()
    assert len(np.unique(enrichment.getInputSample(), axis=0)) == 18
    with pytest.raises(ValueError, match="every one of the first 6 runs failed"):
        enrichment_of(otc.VectorizedFunction(2, lambda x: 1 / 0)).run()
    with pytest.raises(ValueError, match="KrigingSurrogate"):
        otc.SurrogateEnrichment(otc.RobustQuantileAlgorithm(CODE, INPUTS, 0.9), CODE, 5)


def test_ctrl_c_loses_no_run():
    calls = []

    def interrupted(x):
        calls.append(x)
        if len(calls) == 9:
            raise KeyboardInterrupt
        return code(x)

    enrichment = enrichment_of(otc.VectorizedFunction(2, interrupted))
    with pytest.raises(KeyboardInterrupt):
        enrichment.run()
    assert enrichment.getCallsNumber() == 8 and enrichment.getSurrogate().getInputSample().getSize() == 33
    assert enrichment.getResult().getStopReason() == "interrupted"


def test_real_runs_of_a_fission_gas_code():
    """The design shipped with OpenTURNS. Its runs are noisy, so the yardstick is a cubic least-squares fit."""
    folder = Path(openturns.usecases.__file__).parent
    x, y = (ot.Sample.ImportFromTextFile(str(folder / f"fission_gas_{name}train.csv"), ";") for name in "Xy")
    x, y = np.array(x), np.array(y)[:, 0]
    surrogate = otc.KrigingSurrogate(x, y)
    cubic = np.column_stack([x[:, 0] ** i * x[:, 1] ** j for i in range(4) for j in range(4 - i)])
    hat = cubic @ np.linalg.pinv(cubic)
    assert surrogate.getQ2() > 1 - np.mean(((y - hat @ y) / (1 - np.diag(hat))) ** 2) / y.var() - 0.01
    folds = [np.arange(len(y)) % 5 == k for k in range(5)]
    errors = np.concatenate([np.ravel(otc.KrigingSurrogate(x[~out], y[~out])(x[out])) - y[out] for out in folds])
    assert 1 - np.mean(errors**2) / y.var() == pytest.approx(surrogate.getQ2(), abs=0.03)
    inputs = ref.admissible([(c.min(), c.max(), [c.mean(), np.mean(c**2)]) for c in x.T])
    result = ref.solved(otc.RobustQuantileAlgorithm(surrogate, inputs, 0.9))
    assert np.quantile(surrogate(x), 0.9) < result.getQuantile() < y.max()
    assert result.getSurrogateInterval().getUpperBound()[0] > np.quantile(y, 0.9) and says(result, "Q² is")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_exact_fit_is_still_doubted_beyond_the_outputs_of_its_runs():
    """No run lies in the corner that the worst case takes, so a second mode could begin there unseen."""
    x = np.random.default_rng(0).uniform(1, 2, (300, 2))
    x = x[x.sum(axis=1) < 3.2][:40]
    surrogate = otc.KrigingSurrogate(x, x.prod(axis=1), transform="auto")
    result = by_search(otc.RobustQuantileAlgorithm(surrogate, ref.admissible([(1, 2, [1.5])] * 2), 0.9))
    assert result.getQuantile() == pytest.approx(4, rel=1e-4) and says(result, "outputs that no run gave")
    assert result.getVerdict(4.15) == "undecided"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_exact_form_has_no_error_at_a_threshold_within_the_runs_outputs():
    """The band widens past 1,500 only. Markov's bound is reached with x on the threshold."""
    x = np.linspace(1, 1500**0.5, 20)[:, None]
    surrogate = otc.KrigingSurrogate(x, x**2, transform="auto")
    result = ref.solved(otc.RobustProbabilityAlgorithm(surrogate, ref.admissible([(1, 90, [8])]), ">=", 36**2))
    interval = result.getSurrogateInterval()
    assert [*interval.getLowerBound(), *interval.getUpperBound()] == pytest.approx([0.2, 0.2], rel=1e-3)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("seed", "sign"), [(0, 1), (1, 1), (1, -1)])
def test_a_tail_that_one_run_reaches_is_doubted_although_the_fit_looks_perfect(seed, sign):
    """The stress of an eccentric column climbs steeply in a corner that the runs miss."""

    def stress(x):
        return sign * x[:, 0] * (1 + x[:, 1] / np.cos(x[:, 2] / 2 * np.sqrt(x[:, 0] / 2.1e5)))

    laws = [ot.Uniform(40, 120), ot.Uniform(0.1, 0.6), ot.Uniform(60, 110)]
    ot.RandomGenerator.SetSeed(seed)
    x = np.array(ot.JointDistribution(laws).getSample(30))
    inputs = otc.AdmissibleSet([otc.MomentClass.FromDistribution(law, 2) for law in laws])
    surrogate = otc.KrigingSurrogate(x, stress(x), transform="auto")
    result, truth = (
        ref.solved(otc.RobustQuantileAlgorithm(model, inputs, 0.5 + 0.45 * sign), sign < 0)
        for model in (surrogate, otc.VectorizedFunction(3, stress))
    )
    assert surrogate.getQ2() > 0.999 and sign * result.getQuantile() < sign * truth.getQuantile() - 3
    assert says(result, "fewer than 3 runs reached")


def capped(function):
    x = np.random.default_rng(1).uniform(0, 4, (50, 2))
    return otc.KrigingSurrogate(x, function(x.sum(axis=1)), transform="auto")


@pytest.mark.parametrize(
    ("function", "symbol", "threshold", "is_doubted"),
    [
        (lambda s: np.minimum(s, 6), ">", 6, True),
        (lambda s: np.maximum(s, 2), "<", 2, True),
        (lambda s: s - np.clip(s, 3, 4), ">", 0, True),
        (lambda s: np.minimum(s, 6), ">", 3, False),
        (lambda s: s.round(1), ">", 3, False),
    ],
    ids=["cap", "floor", "dead zone", "far from the cap", "rounded"],
)
def test_a_threshold_on_a_plateau_of_the_runs_decides_no_limit(function, symbol, threshold, is_doubted):
    result = ref.solved(otc.RobustProbabilityAlgorithm(capped(function), INPUTS, symbol, threshold))
    assert says(result, "plateau") == is_doubted
    assert result.getVerdict(1e-3) == ("undecided" if is_doubted else "violated")


def test_a_quantile_on_a_floor_violates_only_a_limit_well_above_it():
    result = ref.solved(otc.RobustQuantileAlgorithm(capped(lambda s: np.maximum(s, 2)), INPUTS, 0.05), True)
    assert says(result, "plateau") and [result.getVerdict(limit) for limit in (2, 5)] == ["undecided", "violated"]


def quantiles_from_nominal_runs(function, bounds, seed):
    """The results on a surrogate of 10 runs an input, and on the function itself."""
    laws = [ot.Uniform(*ends) for ends in bounds]
    ot.RandomGenerator.SetSeed(seed)
    x = np.array(ot.JointDistribution(laws).getSample(10 * len(laws)))
    inputs = otc.AdmissibleSet([otc.MomentClass.FromDistribution(law, 2) for law in laws])
    models = otc.KrigingSurrogate(x, function(x), transform="auto"), otc.VectorizedFunction(len(laws), function)
    return [by_search(otc.RobustQuantileAlgorithm(model, inputs, 0.95), seed=seed) for model in models]


@pytest.mark.parametrize("seed", [2, 4])
def test_the_search_on_a_close_surrogate_ends_where_that_on_the_code_does(seed):
    """The dose behind a shield has a rival optimum, 4 % lower."""

    def dose(x):
        return x[:, 0] * (1 + x[:, 1] * x[:, 2]) * np.exp(-x[:, 1] * x[:, 2]) / x[:, 3] ** 2

    result, truth = quantiles_from_nominal_runs(dose, [(50, 150), (0.12, 0.18), (20, 45), (1, 3)], seed)
    assert result.getQuantile() == pytest.approx(truth.getQuantile(), rel=0.01)


@pytest.mark.parametrize("seed", [0, 6])
def test_a_pole_that_the_runs_show_as_a_power_lets_no_limit_under_the_truth_be_met(seed):
    """The interval holds the truth for the first seed. For the second it is 9 % short, and a doubt stands."""

    def waiting(x):
        load = x[:, 0] * x[:, 1]
        return load / (1 - load) * (x[:, 2] ** 2 + x[:, 3] ** 2) / 2 * x[:, 1]

    result, truth = quantiles_from_nominal_runs(waiting, [(0.4, 0.8), (0.6, 1.1), (0.5, 1.5), (0.3, 1.2)], seed)
    assert result.getQuantile() < 0.9 * truth.getQuantile()
    assert result.getVerdict(truth.getQuantile()) == "undecided" and says(result, "unreliable")
