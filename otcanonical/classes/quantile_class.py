"""The class of distributions with given quantiles."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import openturns as ot

from otcanonical.classes import checks
from otcanonical.classes.arguments import Stated
from otcanonical.classes.change import Change
from otcanonical.classes.features import FeatureClass
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.moment_class import MomentClass
from otcanonical.classes.statements import Statements
from otcanonical.moments.features import QuantileSet

#: A nominal law fits a stated quantile if its CDF there is within this share of the nearer tail.
RESEMBLANCE = 0.1


class QuantileClass(FeatureClass):
    """All the distributions on [lower, upper] that have the given quantiles and moments.

    Parameters
    ----------
    lower, upper : float
        Finite bounds of the input, with lower < upper.
    quantiles : dict
        ``{level: value}``, with at most 30 levels strictly between 0 and 1. A value q means P(X < q) ≤ level ≤ P(X ≤
        q). A pair (low, high) says that the quantile lies between the two, and such pairs make a p-box.
    moments : sequence, optional
        As for `MomentClass`. The default is none.
    name : str, optional
        The input's name, for errors and results.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.QuantileClass(0, 10, {0.5: 2, 0.9: (4, 5)})])
    >>> algo = otc.RobustExpectationAlgorithm(ot.SymbolicFunction("x", "x"), inputs)
    >>> algo.run()
    >>> round(algo.getResult().getExpectation(), 6)
    4.0
    """

    def __init__(
        self,
        lower: float,
        upper: float,
        quantiles: Mapping[float, Stated],
        moments: Sequence[Stated] = (),
        name: str | None = "",
    ) -> None:
        self._known = MomentClass(lower, upper, [], name or None)
        self._name, self._label = self._known._name, self._known._label
        if not hasattr(quantiles, "items"):
            raise ValueError(f"{self._label}: the quantiles must be a dict such as {{0.5: 12.0}}, not {quantiles!r}")
        self._require_few(len(quantiles), "quantiles")
        stated = (
            (
                checks.probability_level(level, f"{self._label}: in {{level: value}}, each level"),
                checks.interval(value, f"{self._label}: the quantile of level {level}"),
            )
            for level, value in quantiles.items()
        )
        self._quantiles, self._moments = dict(sorted(stated)), moments
        self._require_order()
        lows, highs = np.clip(np.reshape(list(self._quantiles.values()), (-1, 2)).T, *self._known._set.span)
        make = partial(QuantileSet, levels=np.array(list(self._quantiles)), lows=lows, highs=highs)
        self._add_moments(moments, make, "the bounds and the quantiles")

    def _require_order(self) -> None:
        (least, upper), given = self._known._set.span, "the bounds"
        for level, (low, high) in self._quantiles.items():
            if high < least or low > upper:
                raise ValueError(
                    f"{self._label}: no distribution has these quantiles. Given {given}, the quantile of level "
                    f"{level:g} must lie in [{least:.15g}, {upper:.15g}]; got {checks.interval_text((low, high))}"
                )
            if low > least:
                least, given = low, f"the bounds and the quantile of level {level:g}"

    def _statements(self) -> Statements:
        return replace(self._known._statements(), quantiles=self._quantiles)

    def _describe(self) -> str:
        parts = [
            f"{100 * level:.10g} % quantile {checks.interval_text(ends)}" for level, ends in self._quantiles.items()
        ]
        return ", ".join([self._known._describe(), *parts])

    def _resembles(self, nominal: ot.Distribution) -> bool:
        return self._known._resembles(nominal) and all(
            nominal.computeCDF(np.nextafter(low, -np.inf)) - (slack := RESEMBLANCE * min(level, 1 - level))
            <= level
            <= nominal.computeCDF(high) + slack
            for level, (low, high) in self._quantiles.items()
        )

    def _with_next_moment(self, nominal: ot.Distribution | None) -> Marginal | None:
        moments = self._next_moments(self._moments, nominal)
        return QuantileClass(*self._set.span, self._quantiles, moments, self._name) if moments else None

    def _changed(self, change: Change) -> Marginal:
        stated = self._known._constraints
        quantiles = {
            level: tuple(end + change.quantiles.get(level, 0.0) for end in ends)
            for level, ends in self._quantiles.items()
        }
        return QuantileClass(*change.bounds(stated), quantiles, change.raw_moments(stated), self._name)
