"""The best design for the worst cases that are known so far. No search is made here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from otcanonical.arrays import Array

#: The designs that are scanned for each variable, before the best of them are improved.
SCANNED = 16
#: Each of these gives a start: the scanned design that is best if one spread of violation costs this many times the
#: costs' range. The lower price finds a cheap region that passes only between the scanned designs.
PRICES = (1e6, 1.0)
#: The optimiser's first step and its last, as shares of each range; and the most steps for each variable.
FIRST_STEP, LAST_STEP, STEPS = 0.05, 1e-7, 100
#: The last way to a limit is halved down to this share of each range, which may be far wider than the design is large.
FINEST = 1e-10


class Standing(NamedTuple):
    """How one design fares. Each array has an entry for each known worst case."""

    #: The cost is the greatest of these.
    costs: Array
    #: By how much each passes its limit, in spreads of its output. The design passes if none is above 0.
    excesses: Array

    @property
    def rank(self) -> tuple[float, float]:
        """Its violation and its cost. The lesser pair is the better."""
        return float(self.excesses.max(initial=0.0)), float(self.costs.max())


class _Trials:
    """Points of the unit cube, each assessed once."""

    def __init__(self, assess: Callable[[Array], Standing]) -> None:
        self._assess, self._standings = assess, dict[tuple[float, ...], Standing]()

    def __call__(self, shares: Array) -> Standing:
        key = tuple(shares.clip(0, 1).tolist())
        if key not in self._standings:
            self._standings[key] = self._assess(np.array(key))
        return self._standings[key]

    def best(self) -> Array:
        return np.array(min(self._standings, key=lambda key: self._standings[key].rank))


def best_design(assess: Callable[[Array], Standing], incumbent: Array, seed: int) -> Array:
    """The cheapest point of the unit cube that passes or, if none does, the nearest to passing."""
    trials, size = _Trials(assess), incumbent.size
    scanned = scipy.stats.qmc.Halton(size, seed=seed).random(SCANNED * size)
    points = np.vstack([incumbent, np.zeros(size), np.ones(size), scanned])
    violations, costs = np.transpose([trials(point).rank for point in points])
    # The quartiles ignore a corner where the cost is extreme.
    scale = float(np.ptp(np.quantile(costs, [0.25, 0.75])) or np.ptp(costs) or 1.0)
    starts = {int(np.argmin(costs / scale + price * violations)) for price in PRICES}
    ends = [_improved(trials, points[start], scale) for start in sorted(starts)]
    for end in ends:
        _approach(trials, end)
    return trials.best()


def _improved(trials: _Trials, start: Array, scale: float) -> Array:
    """COBYLA needs no slopes. The cost is one more variable, which each worst case holds from below."""
    origin = trials(start).rank[1]

    def slacks(state: Array) -> Array:
        shares, cost, standing = state[:-1], state[-1], trials(state[:-1])
        return np.concatenate([cost - (standing.costs - origin) / scale, -standing.excesses, shares, 1 - shares])

    found = scipy.optimize.minimize(
        lambda state: state[-1],
        np.append(start, 0.0),
        method="COBYLA",
        constraints={"type": "ineq", "fun": slacks},
        tol=LAST_STEP,
        options={"rhobeg": FIRST_STEP, "maxiter": STEPS * (start.size + 1)},
    )
    return found.x[:-1].clip(0, 1)


def _approach(trials: _Trials, target: Array) -> None:
    """Go from the best design towards a cheaper one for as long as that passes.

    The optimiser ends a rounding away from the limit on either side, or far past it if the output moves in steps.
    """
    passing = trials.best()
    violation, cost = trials(passing).rank
    while trials(target).rank[1] < cost and np.abs(target - passing).max() > FINEST:
        middle = (passing + target) / 2
        if trials(middle).rank[0] <= violation:
            passing = middle
        else:
            target = middle
