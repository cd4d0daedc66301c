"""Classes that know more than moments: what they share, and how their constraints are checked."""

import warnings
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.arguments import Distribution, Stated
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.moment_class import MAXIMUM_INTERVAL_ORDER, MomentClass
from otcanonical.moments.features import FeatureSet, Reach
from otcanonical.moments.sets import MomentSet

#: Quantiles, or functions, of one input. Each is an atom more on the grid, and a row or two in every sweep.
MAXIMUM_FEATURES = 30
#: A range is found to about this share of its width.
RANGE_ERROR = 1e-7

Features = TypeVar("Features", bound=FeatureSet)


class FeatureClass(Marginal):
    """Constraints are added one at a time, so that an error can give the range that the earlier ones leave."""

    #: The bounds and the moments alone.
    _known: MomentClass

    def _build(self, atoms: Array, weights: Array) -> Distribution:
        return ot.FiniteDiscreteDistribution(ot.Sample(atoms[:, None]), ot.Point(weights))

    def _describe_spread(self) -> str:
        if self._set.shared_moments >= 2 or not isinstance(self._set, FeatureSet):
            return self._known._describe_spread()
        reach = self._set.reach(lambda x: x - self._set.centre)
        low, high = (f"{self._set.centre + end:.6g}" for end in (reach.low, reach.high))
        return f"mean {low}" if low == high else f"mean {low} to {high}"

    def _require_few(self, count: int, what: str) -> None:
        if count > MAXIMUM_FEATURES:
            raise ValueError(f"{self._label}: {count} {what} is past the limit of {MAXIMUM_FEATURES}; give fewer")

    def _add_moments(self, moments: Sequence[Stated], make: Callable[[MomentSet], FeatureSet], given: str) -> None:
        """`make` adds the other constraints, which `given` names, to a set of moments. `_known` has none so far."""
        checks.moment_list(moments, self._label)
        lower, upper = self._known._set.span
        found = make(self._known._set).rested_on(np.empty(0))
        assert found
        for order in range(1, len(moments) + 1):
            stated = checks.interval(moments[order - 1], f"{self._label}: the moment of order {order}")
            # About the centre, a power differs from the raw one by lower moments only, and keeps its digits.
            centre = found.centre if found.shared_moments >= order - 1 else 0.0
            reach = found.reach(np.polynomial.Polynomial.basis(order, [centre, centre + upper - lower], [0, 1]))
            low, high = reach.weights @ reach.atoms**order
            what = f"moment of order {order}, {'E[X]' if order == 1 else f'E[X^{order}]'},"
            self._require_within(
                stated, reach._replace(low=low, high=high), what, given + " and any lower moments" * (order > 1)
            )
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self._known = MomentClass(lower, upper, moments[:order], self._name)
            if self._known._set.is_single:
                self._known = MomentClass(lower, upper, moments, self._name)
                self._set = self._only_measure(self._known._set, found)
                return
            found = self._rested(make(self._known._set), found, reach, what)
        self._set = found

    def _next_moments(self, moments: Sequence[Stated], nominal: ot.Distribution | None) -> list[Stated]:
        """The moments and one more: the nominal law's if that is well within its range, and else the middle of it."""
        one, order = self._set, len(moments) + 1
        if not isinstance(one, FeatureSet) or order > MAXIMUM_INTERVAL_ORDER:
            return []
        reach = one.reach(lambda x: (x / max(abs(one.lower), abs(one.upper))) ** order)
        low, high = (reach.weights @ reach.atoms**order).tolist()
        own, margin = np.nan if nominal is None else nominal.getMoment(order)[0], 1e-3 * (high - low)
        is_open = high - low > 1e-6 * max(abs(low), abs(high))
        return [*moments, own if low + margin < own < high - margin else (low + high) / 2] if is_open else []

    def _only_measure(self, single: MomentSet, wider: FeatureSet) -> MomentSet:
        """The moments leave one measure, which must also be in the set of the other constraints."""
        atoms, weights = single.simplest()
        near = wider.lattice()[np.abs(wider.lattice() - atoms[:, None]).argmin(axis=1)]
        single.landmarks = np.where(np.abs(near - atoms) < RANGE_ERROR * wider.scale, near, atoms)
        if not wider.admits(single.landmarks, weights, RANGE_ERROR):
            raise ValueError(
                f"{self._label}: the moments leave one distribution, on {atoms}, and it does not fit the rest"
            )
        return single

    def _require_within(
        self, stated: tuple[float, float], reach: Reach, what: str, given: str, rounding: float | None = None
    ) -> None:
        """`rounding` is that of the ends of the reach, if it is known."""
        if rounding is None:
            rounding = 1e-12 * max(abs(reach.low), abs(reach.high))
        slack = RANGE_ERROR * (reach.high - reach.low) + rounding
        if stated[0] > reach.high + slack or stated[1] < reach.low - slack:
            digits = 8 if f"{reach.low:.7g}" != f"{reach.high:.7g}" else 15
            raise ValueError(
                f"{self._label}: no distribution fits. Given {given}, the {what} must lie in "
                f"[{reach.low:.{digits}g}, {reach.high:.{digits}g}]; got {checks.interval_text(stated)}"
            )

    def _rested(self, narrower: Features, wider: FeatureSet, reach: Reach, what: str) -> Features:
        """Mixing the two measures of the reach gives every value between them."""
        if found := narrower.rested_on(np.append(reach.atoms, wider.simplest()[0])):
            return found
        raise ValueError(
            f"{self._label}: the {what} is at the very edge of what the rest allows, where rounding decides whether "
            "any distribution fits; give it as an interval"
        )
