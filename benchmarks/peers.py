"""Our search against the paper's method, Mystic and Pagmo, on public test functions."""

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import few, header, row, save
from benchmarks.problems import all_problems
from benchmarks.solvers import SOLVERS, Trace, run

SEEDS = few(range(3))


def measured(index: int) -> dict[str, list[Trace]]:
    """All the solvers on one problem, in one process, so that they bear the same load."""
    warnings.simplefilter("ignore")
    problem = all_problems()[index]
    return {name: [run(solver, problem, seed) for seed in SEEDS] for name, solver in SOLVERS.items()}


def main() -> None:
    warnings.simplefilter("ignore")
    problems, figure, exceptions = few(all_problems()), Figure(figsize=(13, 8.5), layout="constrained"), []
    with ProcessPoolExecutor(2) as pool:
        found = list(pool.map(measured, range(len(problems))))
    header("Problem", "Solver", "Short of the best", "Calls", "Seconds", "Calls to its value", "Ours to it")
    for problem, traces, axis in zip(problems, found, figure.subplots(3, 4).flat, strict=False):
        best = max(trace.value for runs in traces.values() for trace in runs)
        for colour, (name, runs) in enumerate(traces.items()):
            value, calls, seconds = np.median([(t.value, t.calls, t.seconds) for t in runs], axis=0)
            own, our = (np.median([t.reach(value)[1] for t in group]) for group in (runs, traces["ours"]))
            title = f"{problem.name} ({best:.5g})" if name == "ours" else ""
            row(
                title,
                name,
                f"{1 - value / best:.2%}",
                f"{calls:.0e}",
                f"{seconds:.2f}",
                f"{own:.0e}",
                f"{our:.0e}",
            )
            if name == "ours" and value < 0.999 * best:
                exceptions.append(f"{problem.name}: ours is {1 - value / best:.2%} short")
            if name != "ours" and value > 0 and our >= own:
                exceptions.append(
                    f"{problem.name}: {name} reaches its value, {1 - value / best:.1%} short, in fewer calls"
                )
            for trace in runs:
                _draw(axis, trace, best, f"C{colour}", name if trace is runs[0] else None)
        axis.set(title=problem.name, xscale="log", xlabel="model calls", ylabel="share of the best", ylim=(0, 1.05))
    figure.axes[0].legend()
    save(figure, "convergence")
    print("\nExceptions:", *(f"\n- {text}" for text in exceptions or ["none"]))


def _draw(axis: object, trace: Trace, best: float, colour: str, label: str | None) -> None:
    _, calls, values = np.array([*trace.steps[1:], (0, max(trace.calls, 1), trace.value)]).T
    # A dot ends each run: one that ends with its first round has no line.
    axis.step(calls, values / best, where="post", color=colour, label=label, alpha=0.7, marker=".", markevery=[-1])
