"""How often a run reaches the best values known, over ten seeds."""

import numpy as np

from benchmarks.common import best_known_cases, few, header, row, sized, solve, value_of
from benchmarks.hard_cases import fire_satellite, hard_cases

SEEDS, SATELLITE_CALLS = few(range(10)), sized(150_000, 20_000)


def main() -> None:
    header("Case", "Best known", "Seeds within 0.1 %", "Worst shortfall", "Median seconds")
    for name, algorithm, best in [*few(best_known_cases()), *few((name, *case) for name, case in hard_cases().items())]:
        results = [solve(algorithm, seed) for seed in SEEDS]
        ratios = np.array([value_of(result) for result in results]) / best
        short = ratios - 1 if algorithm.isMinimization() else 1 - ratios
        seconds = np.median([result.getTimeDuration() for result in results])
        row(name, best, (short < 1e-3).sum(), f"{short.max():.1e}", f"{seconds:.2f}")
    values = [solve(fire_satellite(SATELLITE_CALLS), seed).getProbability() for seed in SEEDS[:3]]
    print(
        f"\nThe fire satellite within {SATELLITE_CALLS:,} calls, over 3 seeds: {min(values):.4f} to {max(values):.4f}."
    )
