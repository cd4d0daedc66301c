"""The basis "search": a limit met on the evidence of repeated searches, which is never taken for a proof."""

import pickle

import numpy as np
import openturns as ot
import pytest
from scipy.stats import qmc

import otcanonical as otc
from tests import reference as ref
from tests.assessment.test_verdicts import IDENTITY, MARKOV, report, said
from tests.studies import PROBABILITY, SERIAL, run, write_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def by_search(algorithm):
    algorithm.setVerdictBasis("search")
    return algorithm


def markov():
    return otc.RobustProbabilityAlgorithm(IDENTITY, MARKOV, ">=", 4)


def test_a_limit_is_met_by_search_only_on_request():
    default, asked = ref.solved(markov()), pickle.loads(pickle.dumps(ref.solved(by_search(markov()))))
    assert [result.getVerdictBasis() for result in (default, asked)] == ["proof", "search"]
    assert default.getVerdict(0.26) == "undecided" and said(default.getVerdictReasons(0.26), "setVerdictBasis")
    assert [asked.getVerdict(limit) for limit in (0.24, 0.25, 0.26)] == ["violated", "undecided", "met"]
    assert said(asked.getVerdictReasons(0.26), "not proof") and said(asked.getAssumptions(), "found the optimum")
    assert asked.getCallsNumber() > 2 * default.getCallsNumber()


def test_a_lower_limit_is_met_by_search():
    result = ref.solved(by_search(otc.RobustProbabilityAlgorithm(IDENTITY, MARKOV, "<", 4)), minimise=True)
    assert [result.getVerdict(limit) for limit in (0.74, 0.76)] == ["met", "violated"]


def test_an_unknown_basis_is_refused():
    with pytest.raises(ValueError, match="proof or search"):
        markov().setVerdictBasis("Search")


def test_searches_that_a_limit_cut_short_meet_nothing():
    algorithm = by_search(markov())
    algorithm.setMaximumCallsNumber(300)
    result = ref.solved(algorithm)
    assert result.getVerdict(0.9) == "undecided" and said(result.getVerdictReasons(0.9), "stopped early")
    assert result.getVerdict(0.2) == "violated"


def test_searches_that_disagree_leave_a_margin_as_wide_as_that(monkeypatch):
    """The second search is given a higher threshold, so that it ends at 0.2 in place of 0.25."""
    copies = otc.RobustProbabilityAlgorithm._independent_copies

    def one_short(algorithm):
        for count, search in enumerate(copies(algorithm)):
            search.setThreshold(5 if count == 1 else 4)
            yield search

    monkeypatch.setattr(otc.RobustProbabilityAlgorithm, "_independent_copies", one_short)
    result = ref.solved(by_search(markov()))
    assert result.getProbability() == pytest.approx(0.25)
    assert [result.getVerdict(limit) for limit in (0.29, 0.4)] == ["undecided", "met"]


def wave(x):
    return np.sin(2 * x[:, 0]) + 0.3 * x[:, 0] * x[:, 1]


TABLE = [(0, 3, [1.5, 2.8]), (0, 2, [1, 1.3])]
WAVE = otc.VectorizedFunction(2, wave)


def on_runs(size):
    x = qmc.LatinHypercube(2, seed=0).random(size) * [3, 2]
    return by_search(otc.RobustQuantileAlgorithm(otc.KrigingSurrogate(x, wave(x)), ref.admissible(TABLE), 0.9))


@pytest.fixture(scope="module")
def truth():
    return ref.robust_quantile(wave, TABLE, 0.9)


def test_a_doubt_on_the_band_stands_against_a_near_limit_only(truth):
    result = ref.solved(on_runs(12))
    top = result.getSurrogateInterval().getUpperBound()[0]
    assert said(result.getWarnings(), "unreliable") and top > truth
    assert said(result.getVerdictReasons(top + 0.1), "unreliable")
    assert [result.getVerdict(limit) for limit in (top + 0.1, 1000)] == ["undecided", "met"]


@pytest.mark.parametrize(("offset", "verdict"), [(0.1, "met"), (-0.05, "violated")])
def test_enrichment_ends_once_its_limit_is_decided(offset, verdict, truth):
    enrichment = otc.SurrogateEnrichment(on_runs(12), WAVE, 200)
    enrichment.setBatchSize(5)
    enrichment.setLimit(truth + offset)
    enrichment.run()
    assert enrichment.getResult().getVerdict(truth + offset) == verdict and 0 < enrichment.getCallsNumber() <= 40


def test_a_limit_that_is_decided_already_takes_no_run(truth):
    enrichment = otc.SurrogateEnrichment(on_runs(100), WAVE, 50)
    enrichment.setLimit(truth + 0.5)
    enrichment.run()
    assert enrichment.getCallsNumber() == 0 and enrichment.getResult().getVerdict(truth + 0.5) == "met"


def test_enrichment_reaches_the_bounds_that_nominal_runs_left_out():
    ot.RandomGenerator.SetSeed(0)
    x = np.array(ot.Normal([1.5, 1], [0.25, 0.15]).getSample(30))
    inputs = ref.admissible([(0, 3, [1.5, 2.3125]), (0, 2, [1, 1.0225])])
    algorithm = by_search(otc.RobustQuantileAlgorithm(otc.KrigingSurrogate(x, wave(x)), inputs, 0.9))
    assert said(ref.solved(algorithm).getVerdictReasons(3), "beyond the runs")
    enrichment = otc.SurrogateEnrichment(algorithm, WAVE, 60)
    enrichment.setLimit(3)
    enrichment.run()
    assert enrichment.getResult().getVerdict(3) == "met" and enrichment.getCallsNumber() <= 18


def test_a_study_tells_a_search_from_a_proof_in_every_output(tmp_path, capsys):
    path = write_study(tmp_path, analyses=f'{PROBABILITY}at_most = 0.3\nbasis = "search"\nbound = false')
    [record] = run(path, *SERIAL)["analyses"]
    assert (record["verdict"], record["verdict_basis"]) == ("met", "search")
    for text in (report(tmp_path), capsys.readouterr().out, (tmp_path / "out" / "verdicts.csv").read_text()):
        assert "met by search" in text and "guaranteed" not in text.lower()
        assert not {"met", "met."} & set(text.replace("met by search", "").replace('"', " ").split())


def test_a_proof_is_preferred_where_a_study_has_one(tmp_path):
    [record] = run(write_study(tmp_path, analyses=f'{PROBABILITY}at_most = 0.35\nbasis = "search"'), *SERIAL)[
        "analyses"
    ]
    assert (record["verdict"], record["verdict_basis"]) == ("met", "proof")


def peaked(x):
    """It passes 1.8 only in the corner at (1, 1), with a probability of up to about a third."""
    return x.sum(axis=1) + 6 * np.exp(-np.square(x - 1).sum(axis=1) / 0.01) + 0.3 * np.sin(5 * x[:, 0])


@pytest.mark.parametrize("form", ["above", "below", "parallel"])
def test_an_event_that_is_never_predicted_is_judged_where_the_surrogate_comes_nearest(form):
    x = qmc.LatinHypercube(2, seed=1).random(200)
    x = np.vstack([x[x.sum(axis=1) < 1.45][:40], [[1, 0], [0, 1], [0, 0]]])
    surrogate, inputs = otc.KrigingSurrogate(x, peaked(x)), ref.admissible([(0, 1, [0.5])] * 2)
    criteria = [(surrogate, ">", 1.8), (ot.SymbolicFunction(["X0", "X1"], ["X0"]), ">", 0.5)]
    algorithm, limit, far_limit = {
        "above": (otc.RobustProbabilityAlgorithm(surrogate, inputs, ">", 1.8), 0.01, 0.9),
        "below": (otc.RobustProbabilityAlgorithm(surrogate, inputs, "<", 1.8), 0.99, 0.1),
        "parallel": (otc.RobustSystemAlgorithm(criteria, inputs, 2), 0.01, 0.9),
    }[form]
    result = ref.solved(by_search(algorithm), minimise=form == "below")
    assert result.getProbability() == (form == "below")
    assert [result.getVerdict(one) for one in (limit, far_limit)] == ["undecided", "met"]
    enrichment = otc.SurrogateEnrichment(algorithm, otc.VectorizedFunction(2, peaked), 60)
    enrichment.setLimit(limit)
    enrichment.run()
    assert enrichment.getResult().getVerdict(limit) == "violated"


def test_a_threshold_that_the_code_cannot_reach_is_met_after_runs_at_its_greatest_output():
    """The greatest output is 1.52."""
    algorithm = on_runs(12)
    event = otc.RobustProbabilityAlgorithm(algorithm._setting.function, algorithm.getAdmissibleSet(), ">", 1.7)
    enrichment = otc.SurrogateEnrichment(by_search(event), WAVE, 100)
    enrichment.setLimit(0.01)
    enrichment.run()
    assert enrichment.getResult().getVerdict(0.01) == "met" and enrichment.getCallsNumber() <= 40


def test_no_run_is_spent_on_a_doubt_that_runs_cannot_remove(truth):
    """One point has two outputs."""
    x = qmc.LatinHypercube(2, seed=0).random(100) * [3, 2]
    surrogate = otc.KrigingSurrogate(np.vstack([x, x[:1]]), [*wave(x), wave(x)[0] + 0.3])
    enrichment = otc.SurrogateEnrichment(
        by_search(otc.RobustQuantileAlgorithm(surrogate, ref.admissible(TABLE), 0.9)), WAVE, 50
    )
    enrichment.setLimit(10)
    enrichment.run()
    assert enrichment.getCallsNumber() == 0 and enrichment.getResult().getVerdict(10) == "undecided"


def test_the_band_allows_for_steps_that_the_fit_takes_for_noise():
    """The worst case puts all four inputs at 1, on the very edge of a step, where the sum is above its trend."""

    def stairs(x):
        return (np.floor(10 * x) / 10).sum(axis=1)

    x = qmc.LatinHypercube(4, seed=0).random(100)
    inputs = ref.admissible([(0, 1, [0.5])] * 4)
    result = ref.solved(otc.RobustQuantileAlgorithm(otc.KrigingSurrogate(x, stairs(x), transform="auto"), inputs, 0.95))
    assert result.getQuantile() < 3.9 and result.getSurrogateInterval().getUpperBound()[0] > 4
