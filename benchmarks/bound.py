"""The gap between the guaranteed bound and the attained value on the flood study, against its cost."""

from itertools import combinations

from matplotlib.figure import Figure

import otcanonical as otc
from benchmarks.common import few, header, peak_megabytes, row, save, sized, timed
from otcanonical.usecases import FloodModel

BUDGETS = sized([None, 10**6, 10**7, 10**8], [10**5, 2 * 10**5])


def gap(algorithm: object, calls: int | None, **declared: object) -> float:
    bound = otc.GuaranteedBoundAlgorithm(algorithm, **declared)
    if calls:
        bound.setMaximumCallsNumber(calls)
    bound.run()
    return bound.getResult().getInterval().getVolume() / bound.getResult().getInterval().getLowerBound()[0]


def main() -> None:
    flood, figure = FloodModel(), Figure(figsize=(7, 4.5), layout="constrained")
    axis = figure.add_subplot(xlabel="budget of model calls", ylabel="gap to the attained value, %")
    header("Case", "Default", *(f"{calls:.0e} calls" for calls in BUDGETS[1:]))
    for order in few((1, 2, 3)):
        inputs = flood.getAdmissibleSet(order)
        for name, algorithm, style in [
            ("sup P(H ≥ 4)", otc.RobustProbabilityAlgorithm(flood.model, inputs, ">=", 4), "o-"),
            ("95 % quantile", otc.RobustQuantileAlgorithm(flood.model, inputs, 0.95), "s--"),
        ]:
            runs = [timed(lambda a, c: gap(a, c, monotonicity=[1, -1, 1, -1]), algorithm, calls) for calls in BUDGETS]
            row(f"{name}, order {order}", *(f"{100 * value:.2g} % ({seconds:.0f} s)" for value, seconds in runs))
            axis.loglog(
                BUDGETS[1:],
                [100 * value for value, _ in runs[1:]],
                style,
                color=f"C{order - 1}",
                label=f"{name}, order {order}",
            )
    figure.legend(loc="outside right center")
    save(figure, "bound")

    print()
    for name, correlations in few(
        [("any dependence", None), ("no correlation", dict.fromkeys(combinations(range(4), 2), 0.0))]
    ):
        inputs = flood.getAdmissibleSet(2)
        inputs.addDependence(range(4), correlations)
        algorithm = otc.RobustProbabilityAlgorithm(flood.model, inputs, ">=", 4)
        value = gap(algorithm, BUDGETS[0], monotonicity=[1, -1, 1, -1])
        print(f"sup P(H ≥ 4) with two moments, as one group with {name}: a gap of {value:.1%}.")

    size = sized(9, 2)
    many = otc.AdmissibleSet([otc.MomentClass(0, 1, [0.5, 0.3])] * size)
    algorithm = otc.RobustQuantileAlgorithm(otc.VectorizedFunction(size, lambda x: x.sum(axis=1)), many, 0.95)
    value, peak = peak_megabytes(lambda: gap(algorithm, BUDGETS[-1], monotonicity=1))
    print(
        f"\nThe 95 % quantile of a sum of {size}, with {BUDGETS[-1]:.0e} calls: a gap of {value:.0%}, in {peak:.0f} MB."
    )
