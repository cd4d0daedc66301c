"""The sampled search: the 27-input reactor, growth with the inputs, and its gap to the exact grid."""

import numpy as np

import otcanonical as otc
from benchmarks.common import best_known_cases, few, header, hurried, peak_megabytes, row, solve, value_of
from otcanonical.usecases import ReactorModel


def main() -> None:
    reactor = ReactorModel(27)
    header("Seed", "27-input 95 % quantile", "Width of its 95 % interval", "Seconds")
    for seed in few(range(3)):
        result = solve(hurried(otc.RobustQuantileAlgorithm(reactor.model, reactor.getAdmissibleSet(), 0.95)), seed)
        row(
            seed,
            result.getQuantile(),
            f"{result.getConfidenceInterval().getVolume():.2f}",
            f"{result.getTimeDuration():.0f}",
        )

    print("\nThe 95 % quantile of Σ x_i² / √i, with the two moments of a uniform law:\n")
    header("Inputs", "Million calls", "Calls for each input, against 10 inputs", "Seconds", "Peak MB")
    rates = []
    for size in few((10, 30, 100)):
        weights = np.arange(1, size + 1) ** -0.5
        model = otc.VectorizedFunction(size, lambda x, weights=weights: np.einsum("ni,ni,i->n", x, x, weights))
        algorithm = otc.RobustQuantileAlgorithm(
            model, otc.AdmissibleSet([otc.MomentClass(0, 1, [0.5, 1 / 3])] * size), 0.95
        )
        algorithm.setSearchMethod("sample")
        result, peak = peak_megabytes(solve, hurried(algorithm))
        rates.append(result.getCallsNumber() / size)
        row(
            size,
            f"{result.getCallsNumber() / 1e6:.0f}",
            f"{rates[-1] / rates[0]:.2f}",
            f"{result.getTimeDuration():.0f}",
            f"{peak:.0f}",
        )

    gaps = {}
    for name, algorithm, best in few(best_known_cases()):
        algorithm.setSearchMethod("sample")
        gaps[name] = abs(value_of(solve(hurried(algorithm))) / best - 1)
    print(f"\nSampled against exact, on {len(gaps)} cases: median gap {np.median(list(gaps.values())):.2%}.")
    print("The largest:", "; ".join(f"{name}: {gaps[name]:.2%}" for name in sorted(gaps, key=gaps.get)[:-4:-1]))
