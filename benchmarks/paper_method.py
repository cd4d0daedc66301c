"""The default search beside the paper's method on the flood probabilities, and their envelopes beside Mystic's."""

import numpy as np
from matplotlib.figure import Figure

import otcanonical as otc
from benchmarks.common import few, header, row, save, sized, solve, timed
from benchmarks.problems import flood
from benchmarks.solvers import mystic, ours, paper, run

SEEDS = few(range(5))
THRESHOLDS = np.linspace(2, 8, sized(30, 3))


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
        "\nGeometric means: {:.1f} times faster, and at its value {:.0f} times sooner.\n".format(
            *np.exp(np.log(ratios).mean(axis=0))
        )
    )

    header(
        "Moments",
        "Our envelope, seconds",
        "Paper's, lowest CDF only",
        "Paper's, both sides",
        "Times faster, both sides",
        "Largest excess of ours",
    )
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axis = figure.add_subplot(xlabel="H (m)", ylabel="lowest CDF found", title="Flood, means only: lower is better")
    for order in few((1, 2, 3)):
        problem = flood(order, 0)
        result, seconds = timed(solve, otc.CDFEnvelopeAlgorithm(problem.model, problem.inputs, THRESHOLDS))
        lower, upper = (
            [run(paper, side(order, t), 0) for t in THRESHOLDS] for side in (flood, lambda n, t: flood(n, t).mirrored())
        )
        one, both = sum(t.seconds for t in lower), sum(t.seconds for t in lower + upper)
        theirs = np.array([1 - t.value for t in lower])
        row(
            order,
            f"{seconds:.1f}",
            f"{one:.0f}",
            f"{both:.0f}",
            f"{both / seconds:.0f}",
            f"{max(result.getLowerCDF() - theirs):.1e}",
        )
        if order == 1:
            axis.plot(THRESHOLDS, result.getLowerCDF(), label="ours")
            axis.plot(THRESHOLDS, theirs, "x", label="paper's method")
            axis.plot(
                THRESHOLDS[::3], [1 - run(mystic, flood(1, t), 0).value for t in THRESHOLDS[::3]], "o", label="Mystic"
            )
    axis.legend()
    save(figure, "envelopes")
