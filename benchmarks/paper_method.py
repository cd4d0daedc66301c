"""The default search beside the paper's method on the flood probabilities."""

import numpy as np

from benchmarks.common import few, header, row
from benchmarks.problems import flood
from benchmarks.solvers import ours, paper, run

SEEDS = few(range(5))


def main() -> None:
    header(
        "Moments",
        "Threshold",
        "Our value",
        "Paper's value",
        "Our seconds",
        "Paper's seconds",
        "Times faster",
        "Times sooner",
    )
    ratios = []
    for order in few((1, 2, 3)):
        for threshold in (3, 4, 6):
            own, peer = ([run(solver, flood(order, threshold), seed) for seed in SEEDS] for solver in (ours, paper))
            (value, seconds), (their_value, their_seconds) = (
                np.median([(t.value, t.seconds) for t in traces], axis=0) for traces in (own, peer)
            )
            ratios.append((their_seconds / seconds, their_seconds / np.median([t.reach(their_value)[0] for t in own])))
            row(
                order,
                threshold,
                value,
                their_value,
                f"{seconds:.2f}",
                f"{their_seconds:.2f}",
                *(f"{r:.0f}" for r in ratios[-1]),
            )
    print(
        "\nGeometric means: {:.1f} times faster, and at its value {:.0f} times sooner.".format(
            *np.exp(np.log(ratios).mean(axis=0))
        )
    )
