"""Verdicts by search on the synthetic 27-input reactor, from nominal runs and as few more as they take."""

import warnings
from concurrent.futures import ProcessPoolExecutor

import otcanonical as otc
from benchmarks.common import few, header, hurried, row, sized, solve, timed
from otcanonical.usecases import ReactorModel

SIZE, RUNS, ADDED = sized(27, 9), sized(1000, 30), sized(500, 1)
#: The greatest 95 % quantile that is known is 750.
LIMITS = 775.0, 735.0


def attempt(limit: float) -> list[object]:
    warnings.simplefilter("ignore")
    reactor = ReactorModel(SIZE)
    runs = reactor.buildRuns(RUNS)
    surrogate = otc.KrigingSurrogate(runs[:, :SIZE], runs[:, SIZE], transform="auto")
    algorithm = hurried(otc.RobustQuantileAlgorithm(surrogate, reactor.getAdmissibleSet(), 0.95))
    algorithm.setVerdictBasis("search")
    enrichment = otc.SurrogateEnrichment(algorithm, reactor.model, ADDED)
    enrichment.setLimit(limit)
    result, seconds = timed(solve, enrichment)
    interval = result.getSurrogateInterval()
    ends = f"{interval.getLowerBound()[0]:.1f} to {interval.getUpperBound()[0]:.1f}"
    found = f"{result.getQuantile():.1f}", ends, f"{seconds:.0f}"
    return [limit, result._verdict(limit).label, enrichment.getCallsNumber(), *found]


def main() -> None:
    header("Limit", "Verdict", "Runs added", "Value", "With surrogate error", "Seconds")
    with ProcessPoolExecutor(2) as pool:
        for cells in pool.map(attempt, few(LIMITS)):
            row(*cells)
