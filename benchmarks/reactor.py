"""The paper's study without screening: the worst 95 % quantile from nominal runs of the synthetic 27-input reactor."""

import warnings

import numpy as np
import openturns as ot

import otcanonical as otc
from benchmarks.common import few, header, row, sized, solve
from otcanonical.usecases import ReactorModel

RUNS, DESIGNS, DRAWS = sized(1000, 40), 3, sized(1_000_000, 1000)
SIZE = sized(27, 2)
#: The greatest quantile that is known on the formula itself.
BEST = 750.0


def study(runs: ot.Sample, seed: int) -> tuple[otc.KrigingSurrogate, otc.RobustQuantileResult]:
    surrogate = otc.KrigingSurrogate(runs[:, :SIZE], runs[:, 27], transform="auto")
    classes = [ReactorModel(27).getAdmissibleSet().getMarginal(i) for i in range(SIZE)]
    return surrogate, solve(otc.RobustQuantileAlgorithm(surrogate, otc.AdmissibleSet(classes), 0.95), seed)


def main() -> None:
    warnings.simplefilter("ignore")
    reactor = ReactorModel(27)
    fresh = np.array(reactor.buildRuns(5000, seed=99))
    header("Design", "Q²", "Estimate", "True value", "Interval", f"Holds {BEST:g}")
    for seed in few(range(DESIGNS)):
        surrogate, result = study(reactor.buildRuns(RUNS, seed), seed)
        q2 = 1 - np.mean((np.ravel(surrogate(fresh[:, :SIZE])) - fresh[:, 27]) ** 2) / fresh[:, 27].var()
        ot.RandomGenerator.SetSeed(seed)
        laws = [result.getExtremalDistribution() if i < SIZE else reactor.distribution for i in range(27)]
        worst = ot.JointDistribution([law.getMarginal(i) for i, law in enumerate(laws)])
        outputs = [np.ravel(reactor.model(worst.getSample(DRAWS // 10))) for _ in range(10)]
        interval = result.getSurrogateInterval()
        ends = f"{interval.getLowerBound()[0]:.0f} to {interval.getUpperBound()[0]:.0f}"
        values = (f"{value:.1f}" for value in (result.getQuantile(), np.quantile(outputs, 0.95)))
        row(seed, f"{q2:.4f}", *values, ends, interval.contains([BEST]))
