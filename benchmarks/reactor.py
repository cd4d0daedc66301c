"""The paper's study without screening: the worst 95 % quantile from nominal runs of the synthetic 27-input reactor."""

import resource
import warnings

import numpy as np
import openturns as ot

import otcanonical as otc
from benchmarks.common import few, header, row, sized, solve, timed
from otcanonical.problem.model import grid_points
from otcanonical.usecases import ReactorModel

RUNS, DESIGNS, DRAWS = sized(1000, 40), 5, sized(1_000_000, 1000)
SIZE = sized(27, 2)
#: The greatest quantile that is known on the formula itself.
BEST = 750.0


def prediction_seconds(runs: ot.Sample) -> float:
    """The yardstick: OpenTURNS' metamodel of the 9-input process on 3⁹ points."""
    x = runs[:, :9]
    metamodel = otc.KrigingSurrogate(x, runs[:, 27]).getGaussianProcessResult().getMetaModel()
    cells = grid_points([axis[None] for axis in np.linspace(x.getMin(), x.getMax(), 3).T])
    return min(timed(metamodel, ot.Sample(np.ascontiguousarray(cells)))[1] for _ in range(2))


def study(runs: ot.Sample, seed: int) -> tuple[otc.KrigingSurrogate, otc.RobustQuantileResult]:
    surrogate = otc.KrigingSurrogate(runs[:, :SIZE], runs[:, 27], transform="auto")
    classes = [ReactorModel(27).getAdmissibleSet().getMarginal(i) for i in range(SIZE)]
    return surrogate, solve(otc.RobustQuantileAlgorithm(surrogate, otc.AdmissibleSet(classes), 0.95), seed)


def main() -> None:
    warnings.simplefilter("ignore")
    reactor = ReactorModel(27)
    fresh, unit = np.array(reactor.buildRuns(5000, seed=99)), prediction_seconds(reactor.buildRuns(RUNS))
    header("Design", "Q²", "Estimate", "True value", "Interval", f"Holds {BEST:g}", "Seconds", "Predictions")
    for seed in few(range(DESIGNS)):
        (surrogate, result), seconds = timed(study, reactor.buildRuns(RUNS, seed), seed)
        q2 = 1 - np.mean((np.ravel(surrogate(fresh[:, :SIZE])) - fresh[:, 27]) ** 2) / fresh[:, 27].var()
        ot.RandomGenerator.SetSeed(seed)
        laws = [result.getExtremalDistribution() if i < SIZE else reactor.distribution for i in range(27)]
        worst = ot.JointDistribution([law.getMarginal(i) for i, law in enumerate(laws)])
        outputs = [np.ravel(reactor.model(worst.getSample(DRAWS // 10))) for _ in range(10)]
        interval = result.getSurrogateInterval()
        ends = f"{interval.getLowerBound()[0]:.0f} to {interval.getUpperBound()[0]:.0f}"
        values = (f"{value:.1f}" for value in (result.getQuantile(), np.quantile(outputs, 0.95)))
        row(seed, f"{q2:.4f}", *values, ends, interval.contains([BEST]), f"{seconds:.0f}", f"{seconds / unit:.0f}")
    print(f"\nThe whole process peaks at {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB resident.")
