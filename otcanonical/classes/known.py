"""An input whose distribution is known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import openturns as ot
import scipy

from otcanonical.arrays import JSON, Array
from otcanonical.classes import distributions
from otcanonical.classes.arguments import Distribution
from otcanonical.classes.marginal import Marginal
from otcanonical.moments.sets import FixedMeasure

#: A discrete law with at most this many atoms is put on the grid, and integrated exactly.
MAXIMUM_ATOMS = 32
_SCORES = np.linspace(-6.0, 6.0, 6145)
#: One quantile in this many is computed for a spline, which makes a slow law's table ten times sooner.
SPLINE_STEP = 32


@dataclass(frozen=True)
class Inverse:
    """The spread that ignores its atom, and draws from a distribution."""

    distribution: ot.Distribution

    def __call__(self, atoms: Array, levels: Array) -> Array:
        """From a table wherever that is good to 1e-5, as many of OpenTURNS' quantiles are slow."""
        table, is_good = self._table
        place = (scipy.special.ndtri(levels) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
        index = place.astype(int).clip(0, is_good.size - 1)
        x = table[index] + (place - index) * np.diff(table)[index]
        doubtful = ~is_good[index]
        if doubtful.any():
            x[doubtful] = self._exact(levels[doubtful])
        return x

    def _exact(self, levels: Array) -> Array:
        return distributions.quantiles(self.distribution, levels)

    def _smooth_or_exact(self, scores: Array) -> Array:
        """The quantiles at evenly spaced scores, from a spline through a few wherever it predicts others to 1e-7."""
        if not self.distribution.isContinuous():
            return self._exact(scipy.special.ndtr(scores))
        knots, checks = scores[::SPLINE_STEP], scores[SPLINE_STEP // 2 :: SPLINE_STEP]
        heights = self._exact(scipy.special.ndtr(knots))
        spline = scipy.interpolate.CubicSpline(knots, heights)
        is_rough = np.abs(spline(checks) - self._exact(scipy.special.ndtr(checks))) > 1e-7 * np.diff(heights) / np.diff(
            knots
        )
        values, doubtful = spline(scores), np.append(np.repeat(is_rough, SPLINE_STEP), True)
        values[doubtful] = self._exact(scipy.special.ndtr(scores[doubtful]))
        return values

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        values = self._smooth_or_exact(np.linspace(_SCORES[0], _SCORES[-1], 2 * _SCORES.size - 1))
        table, middles = values[::2], values[1::2]
        # One step of the table is 1/512 of a deviation, and the outer steps also stand for all beyond them.
        is_good = np.abs((table[1:] + table[:-1]) / 2 - middles) <= 5e-3 * np.diff(table)
        is_good &= (np.diff(table) == 0) | self.distribution.isContinuous()
        is_good[[0, -1]] = False
        return table, is_good


class Known(Marginal):
    """The class of one distribution."""

    def __init__(self, distribution: Distribution, name: str | None = None, is_joined: bool = False) -> None:
        """An input that `is_joined` to others by a copula is always sampled."""
        self.distribution = distribution = distributions.as_distribution(distribution, 1, "a known input")
        self.is_joined = is_joined
        self._set_name(name or distributions.given_name(distribution), "a known input")
        lower, upper = distributions.span(distribution)
        bounds = distribution.getRange()
        is_listed = distribution.isDiscrete() and bounds.getFiniteLowerBound()[0] and bounds.getFiniteUpperBound()[0]
        if is_listed and not is_joined and distribution.getSupport().getSize() <= MAXIMUM_ATOMS:
            self._set = FixedMeasure(lower, upper, *distributions.support_of(distribution))
        else:
            self._set = FixedMeasure(lower, upper, np.array([(lower + upper) / 2]), np.ones(1))
            self._set.spread = Inverse(distribution)

    def _describe(self) -> str:
        return f"known: {distributions.describe(self.distribution)}"

    def _statements(self) -> None:
        return None

    def _values(self) -> Array:
        return distributions.support_of(self.distribution)[0] if self.distribution.isDiscrete() else super()._values()

    def _describe_spread(self) -> str:
        return distributions.describe_spread(self.distribution)

    def _build(self, atoms: Array, weights: Array) -> Distribution:
        return self.distribution

    def _describe_measure(self, atoms: Array, weights: Array) -> str:
        return self._describe()

    def _record_measure(self, atoms: Array, weights: Array) -> JSON:
        return {"atoms": [], "weights": [], "distribution": distributions.describe(self.distribution)}
