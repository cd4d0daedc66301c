"""What a proof takes of each input: its law or its constraints where it can, and else a wider set."""

from collections.abc import Callable
from functools import partial

import numpy as np
import openturns as ot
import scipy

from otcanonical.arrays import Array
from otcanonical.classes import distributions
from otcanonical.classes.contamination import ContaminationClass
from otcanonical.classes.inputs import Input
from otcanonical.classes.known import Known
from otcanonical.classes.quantile_class import QuantileClass
from otcanonical.classes.unimodal import UnimodalClass
from otcanonical.moments.functions import FunctionSet
from otcanonical.moments.sets import MomentSet
from otcanonical.proof.axis import Axis, MomentAxis
from otcanonical.proof.law_axes import Law, LawAxis, UnimodalAxis

#: OpenTURNS takes a tail for empty past the quantile of about this level, if it has no formula for it.
UNSEEN_TAIL = 1e-13
#: In a dependent group, a law is replaced by its quantiles of these levels, and of the same from its upper end.
GROUP_LEVELS = np.array([1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.15, 0.3, 0.5])
#: And by those that cut the tail that is at stake into these shares of it, on either side.
TAIL_SHARES = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 1.0])
#: The bound of a sum takes a law in cells that end at these normal scores. Far out, each holds 1 % of its tail.
FINE_SCORES = np.linspace(-7.3, 7.3, 6001)


def axis_of(one: Input, cells: int, least_tail: float) -> Axis:
    """With about so many cells, for an input that is independent of the others. See `Law.first_edges` for the tail."""
    marginal, shares = one.marginal, np.linspace(0, 1, cells + 1)
    if distribution := law_of(one):
        law = _as_law(distribution)
        if not isinstance(marginal, ContaminationClass):
            return LawAxis(law, law.first_edges(least_tail))
        edges = np.append(law.first_edges(least_tail), one.set.place(shares))
        return LawAxis(law, edges, marginal._epsilon, (one.set.lower, one.set.upper))
    if isinstance(marginal, UnimodalClass):
        return UnimodalAxis(one.set, marginal._mode, one.set.on_own_scale(shares)[1:-1])
    return MomentAxis(_plain_set(one), _plain_set(one).on_own_scale(shares)[1:-1])


def fine_axis(one: Input) -> Axis:
    """For an input whose law is known."""
    assert isinstance(one.marginal, Known)
    law, levels = _as_law(one.marginal.distribution), scipy.special.ndtr(FINE_SCORES)
    edges = one.set.emit(levels, levels) if one.set.spread else one.set.landmarks
    return LawAxis(law, np.append(edges.clip(*law.ends), law.ends))


def law_of(one: Input) -> ot.Distribution | None:
    """The law that it follows, or mostly follows, if that is not a short list of values."""
    if isinstance(one.marginal, ContaminationClass):
        return one.marginal._trusted
    return one.marginal.distribution if isinstance(one.marginal, Known) and one.set.spread else None


def is_bounded(distribution: ot.Distribution) -> bool:
    return bool(np.isfinite(_as_law(distribution).ends).all())


def set_in_group(one: Input, at_stake: float) -> MomentSet:
    """A set that holds all its laws, once their tails are cut at `UNSEEN_TAIL`. `at_stake` is a tail's mass."""
    if isinstance(one.marginal, UnimodalClass):
        return one.marginal._known._set
    if not (distribution := law_of(one)):
        return _plain_set(one)
    share = one.marginal._epsilon if isinstance(one.marginal, ContaminationClass) else 0.0
    law = _as_law(distribution)
    ends = np.where(np.isfinite(law.ends), law.ends, law.quantiles(np.array([UNSEEN_TAIL, 1 - UNSEEN_TAIL])))
    lower, upper = min(ends[0], one.set.span[0]), max(ends[1], one.set.span[1])

    def quantile(level: float) -> float:
        return lower if level <= 0 else upper if level >= 1 else float(law.quantiles(np.array([level]))[0])

    trusted = max(1 - share, UNSEEN_TAIL)
    levels = np.append(GROUP_LEVELS, TAIL_SHARES * at_stake if at_stake > GROUP_LEVELS[0] else [])
    levels = np.unique(np.append(levels, 1 - levels).round(12)).tolist()
    stated = {level: (quantile((level - share) / trusted), quantile(level / trusted)) for level in levels}
    return QuantileClass(lower, upper, stated)._set


def _plain_set(one: Input) -> MomentSet:
    """Without the means of functions, of which nothing is known between points."""
    return one.set.base if isinstance(one.set, FunctionSet) else one.set


def _as_law(distribution: ot.Distribution) -> Law:
    def on_arrays(method: Callable[[ot.Sample], ot.Sample], x: Array) -> Array:
        return np.ravel(method(ot.Sample(np.ascontiguousarray(x)[:, None]))) if x.size else x

    bounds = distribution.getRange()
    lower = bounds.getLowerBound()[0] if bounds.getFiniteLowerBound()[0] else -np.inf
    upper = bounds.getUpperBound()[0] if bounds.getFiniteUpperBound()[0] else np.inf
    return Law(
        partial(on_arrays, distribution.computeCDF),
        partial(on_arrays, distribution.computeComplementaryCDF),
        partial(distributions.quantiles, distribution),
        (lower, upper),
        np.unique(distribution.getSupport()) if distribution.isDiscrete() else np.empty(0),
        0.0 if distribution.isContinuous() else 2 * ot.ResourceMap.GetAsScalar("Distribution-SupportEpsilon"),
    )
