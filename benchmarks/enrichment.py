"""From 300 nominal runs of the synthetic 9-input reactor, what 200 added runs do to the 95 % quantile."""

import warnings

import numpy as np

import otcanonical as otc
from benchmarks.common import header, row, solve, true_quantile
from otcanonical.usecases import ReactorModel


def main() -> None:
    warnings.simplefilter("ignore")
    reactor, table = ReactorModel(), []
    header("Seed", "Before: estimate", "true value", "warns", "After: estimate", "true value")
    for seed in range(5):
        runs = reactor.buildRuns(300, seed)
        surrogate = otc.KrigingSurrogate(runs[:, :9], runs[:, 9])
        algorithm = otc.RobustQuantileAlgorithm(surrogate, reactor.getAdmissibleSet(), 0.95)
        before = solve(algorithm, seed)
        after = solve(otc.SurrogateEnrichment(algorithm, reactor.model, 200), seed)
        pairs = [
            (r.getQuantile(), true_quantile(reactor.model, r.getExtremalDistribution(), 0.95)) for r in (before, after)
        ]
        table.append([*pairs[0], *pairs[1]])
        row(seed, *pairs[0], any("unreliable" in text for text in before.getWarnings()), *pairs[1])
    medians = np.median(table, axis=0)
    row("median", *medians[:2], "", *medians[2:])
