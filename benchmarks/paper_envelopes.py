"""The flood's envelopes beside those of the paper's method, and of Mystic."""

import numpy as np
from matplotlib.figure import Figure

import otcanonical as otc
from benchmarks.common import few, header, row, save, sized, solve, timed
from benchmarks.problems import flood
from benchmarks.solvers import mystic, paper, run

THRESHOLDS = np.linspace(2, 8, sized(30, 3))


def main() -> None:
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
    for order in few((1, 2)):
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
