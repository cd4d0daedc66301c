"""What each heuristic of the search buys: it is switched off in turn, on the kinds of problem that it is there for."""

import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import otcanonical as otc
from benchmarks.common import few, header, row, sized, solve
from benchmarks.generator import Generated, generate, generate_wider
from benchmarks.hard_cases import hard_cases

#: The search was tuned on lower numbers.
FIRST = 60_000


def plain(number: int, calls: int | None = None) -> Generated | None:
    """Five to seven inputs. With fewer, any search will do, and with more, this would take hours."""
    problem = generate(number)
    if calls:
        problem.algorithm.setMaximumCallsNumber(calls)
    return problem if 5 <= problem.inputs <= 7 else None


def close_sum(number: int) -> Generated:
    """A rare sum of four to seven inputs with close weights. Rival optima share the threshold out in other ways."""
    rng = np.random.default_rng([14, number])
    size, mean = int(rng.integers(4, 8)), rng.choice([0.01, 0.03, 0.08])
    weights = 1 + rng.choice([0.002, 0.02, 0.1]) * rng.random(size)
    model = otc.VectorizedFunction(size, lambda x: x @ weights)
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, [mean])] * size)
    threshold = rng.integers(2, 5) - rng.uniform(0.3, 0.7)
    return Generated(str(number), size, otc.RobustProbabilityAlgorithm(model, inputs, ">=", threshold), None)


def on_a_step(number: int) -> Generated:
    """A sum of three or four inputs that are each rounded down, and a threshold that it can equal."""
    rng = np.random.default_rng([15, number])
    size, half_width = int(rng.integers(3, 5)), rng.uniform(3, 6)
    model = otc.VectorizedFunction(size, lambda x: np.floor(x).sum(axis=1))
    inputs = otc.AdmissibleSet([otc.MomentClass(-half_width, half_width, [0, half_width**2 / 3])] * size)
    threshold = round(rng.uniform(0.3, 0.55) * size * half_width)
    return Generated(str(number), size, otc.RobustProbabilityAlgorithm(model, inputs, ">=", threshold), None)


def on_a_floor(number: int) -> Generated:
    """The 99 % quantile of the excess of five loads over a capacity that the worst case only just passes."""
    rng = np.random.default_rng([17, number])
    means, deviations = rng.uniform(1, 2, 5), rng.uniform(0.2, 0.45, 5)
    known = zip(means, means**2 + deviations**2, strict=True)
    inputs = otc.AdmissibleSet([otc.MomentClass(0, 100, list(moments)) for moments in known])
    total = otc.VectorizedFunction(5, lambda x: x.sum(axis=1))
    capacity = solve(otc.RobustQuantileAlgorithm(total, inputs, 0.99)).getQuantile() - 0.05
    excess = otc.VectorizedFunction(5, lambda x: np.maximum(x.sum(axis=1) - capacity, 0))
    return Generated(str(number), 5, otc.RobustQuantileAlgorithm(excess, inputs, 0.99), 1.0)


def reshaped(change: Callable[[np.ndarray], np.ndarray], number: int) -> Generated | None:
    """A quantile of up to five inputs. Its output is told in deviations from a high value, and then changed."""
    problem = generate(number)
    if problem.inputs > 5 or not problem.deviation:
        return None
    model, inputs = problem.function, problem.algorithm.getAdmissibleSet()
    uppers = [inputs.getMarginal(i).getRange().getUpperBound()[0] for i in range(problem.inputs)]
    points = np.random.default_rng(number).random((1000, problem.inputs)) * uppers
    level = np.quantile(model(points), 0.9)
    changed = otc.VectorizedFunction(problem.inputs, lambda x: change((model(x) - level) / problem.deviation))
    return replace(
        problem, algorithm=otc.RobustQuantileAlgorithm(changed, inputs, problem.algorithm.getAlpha()), deviation=1.0
    )


def decades(number: int) -> Generated | None:
    """The quantile is told in deviations of the output's logarithm."""
    problem = reshaped(lambda z: np.exp(np.clip(-4 * z, -300, 300)), number)
    if problem:
        problem.algorithm.setMinimization(True)
        problem.algorithm.setAlpha(1 - problem.algorithm.getAlpha())
    return problem and _Logarithmic(**vars(problem))


class _Logarithmic(Generated):
    def value(self, result: Any) -> float:
        return -np.log(result.getQuantile()) / 4


def public(number: int) -> Generated:
    """The four-branch system and the frame, each under many seeds."""
    algorithm, _ = hard_cases()[("branches", "frame")[number % 2]]
    algorithm.setSeed(number)
    return Generated(str(number % 2), 0, algorithm, None)


#: How each kind of problem is drawn, and how many numbers are tried.
KINDS: dict[str, tuple[Callable[[int], Generated | None], int]] = {
    "moments": (plain, 96),
    "100,000 calls": (partial(plain, calls=100_000), 48),
    "hard cases": (public, 10),
    "close sums": (close_sum, 140),
    "on a step": (on_a_step, 12),
    "on a floor": (on_a_floor, 20),
    "decades": (decades, 36),
    "steps": (partial(reshaped, lambda z: np.floor(4 * z) / 4), 48),
    **{kind: (partial(generate_wider, kind=kind), 6) for kind in ("group", "constraint", "surrogate")},
    "sampled": (partial(generate_wider, kind="sampled"), 4),
}
#: Runs of one kind also tell the best values of another.
SAME_PROBLEMS = {"100,000 calls": "moments"}
WIDER = "group", "constraint", "surrogate"
#: What switches each heuristic off in `search/settings.py`, and the kinds that it bears on.
HEURISTICS: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
    "Nothing": ({}, tuple(KINDS)),
    "The sketch": ({"sketches": False}, ("moments", "100,000 calls")),
    "Children": ({"breeds": False}, ("moments", "on a step", *WIDER)),
    "Toggles": ({"toggles": 0}, ("moments",)),
    "Sharings": ({"sharings": 0}, ("close sums",)),
    "Growths": ({"growths": 0}, ("hard cases",)),
    "All three moves": ({"toggles": 0, "sharings": 0, "growths": 0}, ("moments", *WIDER)),
    "The rehearsal": ({"rehearses": False}, ("100,000 calls",)),
    "The logarithm": ({"takes_logarithm": False}, ("decades",)),
    "Leaving plateaus": ({"leaves_plateaus": False}, ("steps", "on a floor")),
    "The zoom": ({"zooms": False}, ("steps",)),
    "Sharpening": ({"sharpens": False}, ("sampled",)),
    "Interpolated lines": ({"interpolates": False}, ("sampled",)),
}


class Trial(NamedTuple):
    #: The problem's name, and what its shortfall is a share of, if not of the best value.
    name: str
    deviation: float | None
    value: float
    calls: int
    seconds: float


def solve_kind(heuristic: str, kind: str) -> list[Trial]:
    warnings.simplefilter("ignore")
    (draw, count), trials = KINDS[kind], []
    for problem in few(filter(None, map(draw, range(FIRST, FIRST + count)))):
        solver = problem.algorithm.getSolver()
        solver._settings = replace(solver._settings, **HEURISTICS[heuristic][0])
        start = time.process_time()
        problem.algorithm.run()
        seconds, result = time.process_time() - start, problem.algorithm.getResult()
        trials.append(Trial(problem.name, problem.deviation, problem.value(result), result.getCallsNumber(), seconds))
    return trials


def main() -> None:
    """A shortfall is from the best of all the runs on that problem. Calls and seconds are geometric means."""
    pairs = [(heuristic, kind) for heuristic, (_, kinds) in HEURISTICS.items() for kind in kinds]
    pairs = sized(pairs, [("Nothing", "moments"), ("The sketch", "moments")])
    with ProcessPoolExecutor(2) as pool:
        runs = dict(zip(pairs, pool.map(solve_kind, *zip(*pairs, strict=True)), strict=True))
    best: dict[tuple[str, str], float] = {}
    for (_, kind), trials in runs.items():
        for trial in trials:
            key = SAME_PROBLEMS.get(kind, kind), trial.name
            best[key] = max(best.get(key, -np.inf), trial.value)
    header(
        "Switched off",
        "Problems",
        "Runs",
        "0.1 % short",
        "1 % short",
        "Worst",
        "Calls, as a ratio",
        "Seconds, as a ratio",
    )
    for (heuristic, kind), trials in runs.items():
        bests = [best[SAME_PROBLEMS.get(kind, kind), trial.name] for trial in trials]
        short = np.array(
            [(top - own.value) / (own.deviation or top or 1.0) for own, top in zip(trials, bests, strict=True)]
        )
        costs = [
            np.log([(trial.calls, trial.seconds) for trial in own]).mean(axis=0)
            for own in (trials, runs["Nothing", kind])
        ]
        ratios = (f"{ratio:.2f}" for ratio in np.exp(costs[0] - costs[1]))
        row(heuristic, kind, len(trials), (short >= 1e-3).sum(), (short >= 1e-2).sum(), f"{short.max():.2%}", *ratios)
