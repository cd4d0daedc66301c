"""How often a default run reaches the best values known, over ten seeds."""

import numpy as np

from benchmarks.common import best_known_cases, header, row, solve, value_of


def main() -> None:
    header("Case", "Best known", "Seeds within 0.1 %", "Worst shortfall", "Median seconds")
    for name, algorithm, best in best_known_cases():
        results = [solve(algorithm, seed) for seed in range(10)]
        ratios = np.array([value_of(result) for result in results]) / best
        short = ratios - 1 if algorithm.isMinimization() else 1 - ratios
        seconds = np.median([result.getTimeDuration() for result in results])
        row(name, best, (short < 1e-3).sum(), f"{short.max():.1e}", f"{seconds:.2f}")
