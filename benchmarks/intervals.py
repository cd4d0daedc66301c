"""How often 95 % intervals hold a known answer: those of sampled values, and the classes of `FromSample`."""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import openturns as ot
from scipy import stats

import otcanonical as otc
from benchmarks.common import few, header, row, sized, solve

#: Runs of each problem: with no limit, and with a limit of `CALLS`.
RUNS, LIMITED_RUNS, CALLS = sized(10, 1), sized(40, 1), 200_000
SAMPLES = sized(400, 1)
TAIL = stats.norm.sf
#: Laws on [0, 1].
LAWS = {
    "Beta(1, 9)": stats.beta(1, 9),
    "Beta(0.3, 3)": stats.beta(0.3, 3),
    "Beta(8, 1.5)": stats.beta(8, 1.5),
    "uniform": stats.uniform(),
    "truncated Pareto": stats.truncpareto(1.5, 101, loc=-0.01, scale=0.01),
    "1 with probability 0.03, else 0": stats.bernoulli(0.03),
}


def any_of(*probabilities: float) -> float:
    return float(-np.expm1(np.log1p(-np.array(probabilities)).sum()))


def two_modes(x: np.ndarray) -> np.ndarray:
    return np.maximum(x[:, 0] - 5.5, 10 * (x[:, 1] - 5))


def problems() -> Iterator[tuple[str, Any, float]]:
    """Each name, algorithm and true value. Inputs are standard normal unless the name says otherwise."""

    def build(kind: Any, function: Callable[..., Any], size: int, *arguments: Any, law: Any = None) -> Any:
        return kind(otc.VectorizedFunction(size, function), otc.AdmissibleSet([law or ot.Normal()] * size), *arguments)

    both = any_of(TAIL(5.5), TAIL(5))
    events = [
        ("A sum of 5", lambda x: x.sum(axis=1) - 4, 5, TAIL(4 / 5**0.5)),
        ("Two modes, the likelier one hidden", two_modes, 2, both),
        ("The same with sums of 5", lambda x: two_modes(x.reshape(-1, 2, 5).sum(axis=2) / 5**0.5), 10, both),
        ("Either side of a sum of 4", lambda x: np.abs(x.sum(axis=1)) / 2 - 5.3, 4, 2 * TAIL(5.3)),
        ("16 modes", lambda x: np.abs(x).max(axis=1) - 5.7, 8, any_of(*[2 * TAIL(5.7)] * 8)),
        (
            "A tail or a corner",
            lambda x: np.maximum(x[:, 0] - 5.5, 50 * (x[:, 1:].min(axis=1) - 2.5)),
            4,
            any_of(TAIL(5.5), TAIL(2.5) ** 3),
        ),
        ("A step, with no slope", lambda x: (x.sum(axis=1) / 2 > 5.2) - 0.5, 4, TAIL(5.2)),
        ("Outside a sphere", lambda x: (x**2).sum(axis=1) - 40, 5, stats.chi2.sf(40, 5)),
    ]
    for name, function, size, truth in events:
        yield name, build(otc.RobustProbabilityAlgorithm, function, size, ">", 0), truth
    total = build(otc.RobustProbabilityAlgorithm, lambda x: x.sum(axis=1), 3, ">", 21, law=ot.Exponential())
    yield "A sum of 3 exponentials", total, stats.gamma.sf(21, 3)
    yield "Quantile beyond two modes", build(otc.RobustQuantileAlgorithm, two_modes, 2, 1 - both), 0.0
    loss = build(otc.RobustExpectationAlgorithm, lambda x: x[:, 1] + 1e9 * (x[:, 0] > 5.2), 2)
    yield "Mean with a rare large loss", loss, 1e9 * TAIL(5.2)
    tail = build(otc.RobustSuperquantileAlgorithm, lambda x: x.sum(axis=1) / 2, 4, 0.999)
    yield "Superquantile of a sum", tail, stats.norm.pdf(stats.norm.ppf(0.999)) / 0.001


def covered(algorithm: Any, truth: float, runs: int) -> int:
    return sum(solve(algorithm, seed).getConfidenceInterval(0.95).contains([truth]) for seed in range(runs))


def holds(known: otc.MomentClass, law: Any) -> bool:
    """Whether a class holds the law on 0 and one other point that has the true mean and variance."""
    far = min(law.moment(2) / law.mean(), 1.0)
    try:
        known.computeParameter(ot.FiniteDiscreteDistribution([[0.0], [far]], [1 - law.mean() / far, law.mean() / far]))
    except ValueError:
        return False
    return True


def class_coverage(law: Any, method: str) -> float:
    rng, count = np.random.default_rng(0), 0
    for _ in range(SAMPLES):
        values = law.rvs(30, random_state=rng)
        if method == "betting" or np.unique(values).size > 2:
            count += holds(otc.MomentClass.FromSample(values, 2, 0, 1, method=method), law)
    return count / SAMPLES


def main() -> None:
    warnings.simplefilter("ignore")
    header("Problem", "Truth", f"Covered, of {RUNS}", f"With {CALLS:,} calls, of {LIMITED_RUNS}")
    counts = []
    for name, algorithm, truth in few(list(problems())):
        free = covered(algorithm, truth, RUNS)
        algorithm.setMaximumCallsNumber(CALLS)
        counts.append((free, covered(algorithm, truth, LIMITED_RUNS)))
        row(name, f"{truth:.3g}", *counts[-1])
    row("All", "", *(f"{share:.1%}" for share in np.mean(counts, axis=0) / [RUNS, LIMITED_RUNS]))
    print(f"\n`FromSample` with two moments, from 30 measurements, over {SAMPLES} samples:\n")
    header("Law", "betting", "student")
    for name, law in LAWS.items():
        row(name, *(f"{class_coverage(law, method):.1%}" for method in ("betting", "student")))
