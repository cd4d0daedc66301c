"""The greatest mass that can be put past a threshold, from the level that each mass can reach."""

from collections.abc import Callable
from functools import cache

import scipy

#: Masses are sought on the logit scale, as far as about 1e-10 from 0 and from 1.
FURTHEST = 23.0
#: A smooth excess takes three or four steps. More than these would only follow the noise of a rough one.
MOST_STEPS = 7


def last_mass(excess: Callable[[float], float], start: float, step: float, precision: float) -> float:
    """The mass at which `excess`, which falls as the mass grows, stops being positive.

    The first `step`, which then doubles, and the `precision` are on the logit scale.
    """
    at = cache(lambda logit: excess(float(scipy.special.expit(logit))))
    here = min(max(float(scipy.special.logit(start)), -FURTHEST), FURTHEST)
    way = 1.0 if at(here) > 0 else -1.0
    while way * here < FURTHEST:
        there = way * min(way * here + step, FURTHEST)
        if (at(there) > 0) != (at(here) > 0):
            here = scipy.optimize.brentq(at, *sorted([here, there]), xtol=precision, maxiter=MOST_STEPS, disp=False)
            break
        here, step = there, 2 * step
    return float(scipy.special.expit(here))
