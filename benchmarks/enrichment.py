"""From 300 nominal runs of the synthetic 9-input reactor, what 200 added runs do to the 95 % quantile."""

import warnings

import numpy as np

import otcanonical as otc
from benchmarks.common import few, header, row, sized, solve, true_quantile
from otcanonical.usecases import ReactorModel

SIZE = sized(9, 2)


def main() -> None:
    warnings.simplefilter("ignore")
    reactor, table = ReactorModel(), []
    model = sized(reactor.model, otc.VectorizedFunction(SIZE, lambda x: x.prod(axis=1)))
    inputs = otc.AdmissibleSet([reactor.getAdmissibleSet().getMarginal(i) for i in range(SIZE)])
    header("Seed", "Before: estimate", "true value", "warns", "After: estimate", "true value")
    for seed in few(range(5)):
        x = np.array(reactor.buildRuns(sized(300, 15), seed))[:, :SIZE]
        algorithm = otc.RobustQuantileAlgorithm(otc.KrigingSurrogate(x, model(x)), inputs, 0.95)
        before = solve(algorithm, seed)
        after = solve(otc.SurrogateEnrichment(algorithm, model, sized(200, 2)), seed)
        pairs = [(r.getQuantile(), true_quantile(model, r.getExtremalDistribution(), 0.95)) for r in (before, after)]
        table.append([*pairs[0], *pairs[1]])
        row(seed, *pairs[0], any(found.code.startswith("unreliable") for found in before.getDiagnostics()), *pairs[1])
    medians = np.median(table, axis=0)
    row("median", *medians[:2], "", *medians[2:])
