"""How often a limit half a nominal deviation above the 95 % quantile found is met, from generated formulas alone."""

from itertools import count, islice

import numpy as np

import otcanonical as otc
from benchmarks.common import header, hurried, row, sized, solve, timed
from benchmarks.generator import generate

#: The first problem's number. No other benchmark reaches it.
FIRST = 3600


def main() -> None:
    header("Problem", "Inputs", "Verdict", "Seconds of the bound")
    problems = (problem for problem in map(generate, count(FIRST)) if problem.deviation)
    verdicts, times = [], []
    for problem in islice(problems, sized(24, 1)):
        setting = problem.algorithm._setting
        algorithm = hurried(otc.RobustQuantileAlgorithm(setting.function, setting.inputs, 0.95))
        attained, bound = solve(algorithm), otc.GuaranteedBoundAlgorithm(algorithm)
        bound.setLimit(attained.getQuantile() + problem.deviation / 2)
        times.append(timed(hurried(bound)._execute, attained)[1])
        verdicts.append(bound.getResult().getVerdict())
        row(problem.name.partition(", quantile")[0], problem.inputs, verdicts[-1], f"{times[-1]:.1f}")
    print(f"\n{verdicts.count('met')} of {len(verdicts)} are met. The median time is {np.median(times):.1f} s.")
