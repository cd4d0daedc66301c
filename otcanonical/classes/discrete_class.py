"""The class of distributions on a list of values."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.arguments import Numbers, Stated
from otcanonical.classes.change import Change
from otcanonical.classes.features import FeatureClass
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.moment_class import MomentClass
from otcanonical.classes.statements import Statements
from otcanonical.moments.features import DiscreteSet
from otcanonical.moments.sets import FixedMeasure

MAXIMUM_VALUES = 10_000
#: A description lists this many values at most.
LISTED = 12


class DiscreteClass(FeatureClass):
    """All the distributions on some values that have the given moments: a count, or a switch.

    The model is only ever given these values.

    Parameters
    ----------
    values : sequence of float
        From 2 to 10,000 distinct ones, in any order.
    moments : sequence, optional
        As for `MomentClass`. The default is none.
    name : str, optional
        The input's name, for errors and results.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.DiscreteClass([0, 1, 2, 3], [0.6])])
    >>> algo = otc.RobustProbabilityAlgorithm(ot.SymbolicFunction("n", "n"), inputs, ">", 1.0)
    >>> algo.run()
    >>> round(algo.getResult().getProbability(), 6)
    0.3
    """

    def __init__(self, values: Numbers, moments: Sequence[Stated] = (), name: str | None = "") -> None:
        label = f"input {name}" if name else "a discrete input"
        self._listed = np.unique(checks.finite_vector(values, f"{label}: the values"))
        if not 1 < self._listed.size <= MAXIMUM_VALUES:
            raise ValueError(
                f"{label}: it needs from 2 to {MAXIMUM_VALUES:,} distinct values, not {self._listed.size:,}; "
                "a fixed input needs no class, only its value"
            )
        self._known = MomentClass(float(self._listed[0]), float(self._listed[-1]), [], name or None)
        self._name, self._label, self._moments = self._known._name, self._known._label, moments
        self._add_moments(moments, partial(DiscreteSet, values=self._listed), "the values")
        if not self._set.is_single and self._set.shared_moments + 1 >= self._listed.size:
            # With as many exact moments as the masses have freedom, one distribution is left.
            atoms, weights = self._set.simplest()
            self._set = FixedMeasure(*self._set.span, atoms[weights > 0], weights[weights > 0])

    def _values(self) -> Array:
        return self._listed

    def _statements(self) -> Statements:
        return replace(self._known._statements(), values=self._listed)

    def _describe(self) -> str:
        texts = [f"{x:.15g}" for x in self._listed]
        listed = ", ".join(texts if len(texts) <= LISTED else [*texts[:3], "…", f"{texts[-1]} ({len(texts)} values)"])
        return ", ".join([f"in {{{listed}}}", *self._known._describe_moments()])

    def _resembles(self, nominal: ot.Distribution) -> bool:
        is_on_values = nominal.isDiscrete() and sum(nominal.computePDF(x) for x in self._listed.tolist()) > 0.999
        return is_on_values and self._known._resembles(nominal)

    def _with_next_moment(self, nominal: ot.Distribution | None) -> Marginal | None:
        moments = self._next_moments(self._moments, nominal)
        return DiscreteClass(self._listed, moments, self._name) if moments else None

    def _changed(self, change: Change) -> Marginal:
        return DiscreteClass(self._listed, change.raw_moments(self._known._constraints), self._name)
