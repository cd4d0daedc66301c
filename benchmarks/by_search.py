"""How often a limit on a costly code is met by search, and after how many runs: just over the truth, and just under."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import otcanonical as otc
from benchmarks.common import header, hurried, row, sized, solve
from benchmarks.generator import draw

#: No choice was made on problems from this number on.
FIRST, COUNT = 132_000, sized(24, 1)
#: With eight, the section would take half an hour. `reactor_verdict` has a large problem.
MOST_INPUTS = sized(4, 2)
#: The runs for each input: in the first design, and added at most.
DESIGN, ADDED = 10, sized(40, 1)
#: How far above the truth each limit is, in nominal deviations of the output.
OFFSETS = (0.25, -0.05)


class Trial(NamedTuple):
    name: str
    inputs: int
    #: For each offset: the verdict, the runs made in all, and the codes of the verdict's reasons.
    verdicts: list[tuple[str, int, list[str]]]


def attempt(number: int) -> Trial:
    """The worst 95 % quantile, from a design of nominal draws. The truth is found on the code itself."""
    warnings.simplefilter("ignore")
    drawn = draw(number, np.random.default_rng([16, number]), most_inputs=MOST_INPUTS)
    inputs, size = otc.AdmissibleSet(drawn.classes), len(drawn.classes)
    reference = hurried(otc.RobustQuantileAlgorithm(drawn.model, inputs, 0.95))
    reference.setVerdictBasis("search")
    truth, first = solve(reference).getQuantile(), DESIGN * size
    surrogate = otc.KrigingSurrogate(drawn.points[:first], drawn.outputs[:first], transform="auto")
    algorithm = hurried(otc.RobustQuantileAlgorithm(surrogate, inputs, 0.95))
    algorithm.setVerdictBasis("search")
    verdicts = []
    for offset in OFFSETS:
        limit = truth + offset * drawn.outputs.std()
        enrichment = otc.SurrogateEnrichment(algorithm, drawn.model, ADDED * size)
        enrichment.setLimit(limit)
        verdict = solve(enrichment)._verdict(limit)
        verdicts.append((verdict.label, first + enrichment.getCallsNumber(), [why.code for why in verdict.reasons]))
    return Trial(drawn.title, size, verdicts)


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        trials = list(pool.map(attempt, range(FIRST, FIRST + COUNT)))
    labels = "met by search", "undecided", "violated"
    header("Limit", *(label.capitalize() for label in labels), "Median runs", "Median runs an input")
    for k, offset in enumerate(OFFSETS):
        found, runs, _ = zip(*(trial.verdicts[k] for trial in trials), strict=True)
        shares = np.divide(runs, [trial.inputs for trial in trials])
        row(f"{offset:+}", *map(found.count, labels), np.median(runs), np.median(shares))
    print("\nNot decided as they should be:\n")
    for trial in trials:
        for offset, (label, runs, codes) in zip(OFFSETS, trial.verdicts, strict=True):
            if label != ("met by search" if offset > 0 else "violated"):
                print(f"- {trial.name}, {offset:+}: {label} after {runs} runs ({', '.join(codes)})")
