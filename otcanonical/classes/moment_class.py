"""The class of distributions with given bounds and moments."""

import numbers
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from math import sqrt
from typing import Any, Self

import numpy as np
import openturns as ot

from otcanonical.arrays import EPSILON, Array
from otcanonical.classes import checks, distributions
from otcanonical.classes.arguments import Distribution, Numbers, Stated
from otcanonical.classes.change import Change
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.names import column_names
from otcanonical.classes.statements import Statements
from otcanonical.diagnostics import catalogue
from otcanonical.moments.build import build_set
from otcanonical.moments.canonical import affine_moments, canonical_to_moments, moments_to_canonical
from otcanonical.moments.constraints import CollapsedClass, Constraints, InfeasibleMoment, MissingDigits, Moment
from otcanonical.moments.deviation import DeviationSet, means_allowing
from otcanonical.moments.estimation import betting_intervals, serial_correlation, student_intervals
from otcanonical.moments.intervals import IntervalSet

MAXIMUM_ORDER = 20
MAXIMUM_INTERVAL_ORDER = 8
#: How far from its constraints a distribution given to `computeParameter` may be.
MEMBERSHIP_TOLERANCE = 1e-7
#: A nominal law only gives the search a start, so its further moments are taken from this many bins.
NOMINAL_BINS = 200


class MomentClass(Marginal):
    """All the distributions on [lower, upper] that have the given raw moments.

    Moments that no distribution has are refused, with the range that would be valid.

    Parameters
    ----------
    lower, upper : float
        Finite bounds of the input, with lower < upper.
    moments : sequence, optional
        E[X], E[X²], … in order, each a number or a pair (low, high): at most 20, or 8 if any is a pair. The default is
        none, for bounds alone. Integers, fractions and decimals are taken as exact, and floats as rounded.
    name : str, optional
        The input's name, for errors and results.

    Examples
    --------
    >>> import otcanonical as otc
    >>> known = otc.MomentClass(0, 1, [0.5, 0.35])
    >>> print(known.getCanonicalMoments())
    [0.5,0.4]
    >>> print(known.buildDistribution([0.2, 0.0, 0.0]).getSupport().asPoint())
    [0.0812144,0.738786]
    """

    #: The mean and the deviation, if they were given as such and either is an interval.
    _spreads: tuple[tuple[float, float], ...] = ()

    def __init__(self, lower: float, upper: float, moments: Sequence[Stated] = (), name: str | None = None) -> None:
        self._set_bounds(lower, upper, name)
        checks.moment_list(moments, self._label)
        self._check_order(len(moments))
        self._constrain([self._typed_moment(value, k) for k, value in enumerate(moments, 1)])

    @classmethod
    def FromMeanAndStandardDeviation(
        cls, lower: float, upper: float, mean: Stated, standardDeviation: Stated, name: str | None = None
    ) -> Self:
        """The class with this mean and standard deviation. Unlike E[X²], they lose no digit far from 0.

        Parameters
        ----------
        lower, upper : float
            Finite bounds of the input, with lower < upper.
        mean, standardDeviation : float or pair
            Each is exact, or lies in a pair (low, high).
        name : str, optional
            The input's name, for errors and results.

        Returns
        -------
        MomentClass
            With an interval for the mean, it has no canonical parameter in general.
        """
        self = cls._blank(lower, upper, name)
        means = checks.interval(mean, f"{self._label}: the mean")
        deviations = checks.interval(standardDeviation, f"{self._label}: the standard deviation")
        if means[0] > self._upper or means[1] < self._lower:
            raise self._refusal("mean (order 1)", checks.interval_text(means), self._lower, self._upper)
        allowed = means_allowing(self._lower, self._upper, means, max(deviations[0], 0.0))
        origin, half = sum(allowed) / 2, Fraction(allowed[1] - allowed[0]) / 2
        if deviations[0] < 0:
            most = sqrt((origin - self._lower) * (self._upper - origin))
            raise self._refusal("standard deviation (order 2)", checks.interval_text(deviations), 0, most)
        low, high = (Fraction(end) * abs(Fraction(end)) for end in deviations)
        moments = [Moment(-half, half, EPSILON * abs(origin) / 2), Moment(low, high + half**2, EPSILON * float(high))]
        try:
            self._constrain(moments, origin)
        except ValueError as error:
            if not isinstance(error.__cause__, InfeasibleMoment):
                raise
            given = checks.interval_text(deviations)
            raise self._refusal("standard deviation (order 2)", given, 0, sqrt(error.__cause__.high)) from None
        if half or low < high:
            self._spreads = means, deviations
        if half and not self._set.is_single:
            self._set = DeviationSet(self._set, allowed, deviations)
        return self

    @classmethod
    def FromDistribution(cls, distribution: Distribution, order: int, name: str | None = None) -> Self:
        """The class with the range and the first moments of a distribution.

        Parameters
        ----------
        distribution : ot.Distribution
            Bounded, and of dimension 1.
        order : int
            How many moments to keep, from 0 to 20.
        name : str, optional
            The input's name. The default is the distribution's description, if it was given one.

        Returns
        -------
        MomentClass
            It holds the distribution.
        """
        what = f"the distribution of {name}" if name else "the distribution"
        distribution = distributions.as_distribution(distribution, 1, what)
        lower, upper = distributions.finite_range(distribution, what)
        if lower == upper:
            lower, upper = lower - (abs(lower) or 1.0), upper + (abs(upper) or 1.0)
        return cls._like(distribution, order, lower, upper, name or distributions.given_name(distribution))

    @classmethod
    def _like(cls, distribution: ot.Distribution, order: int, lower: float, upper: float, name: str | None) -> Self:
        """The same on bounds that hold the distribution's range."""
        self = cls._blank(lower, upper, name)
        order = self._check_order(order)
        mean, moments = distributions.central_moments(distribution, order)
        self._constrain([Moment(value, value) for value in moments], origin=mean)
        if not self._set.is_single:
            edges = self._set.on_own_scale(np.linspace(0, 1, NOMINAL_BINS + 1))
            self._set.nominal = self._set.parameter(*distributions.binned(distribution, edges))
        return self

    @classmethod
    def FromSample(
        cls,
        sample: Numbers,
        order: int,
        lower: float,
        upper: float,
        level: float = 0.95,
        name: str | None = None,
        method: str = "betting",
    ) -> Self:
        """The class whose first moments lie in confidence intervals estimated from measurements.

        Parameters
        ----------
        sample : sequence of float or ot.Sample
            One column of independent measurements, all within the bounds. The class warns if neighbours are correlated.
        order : int
            How many moments to bound, from 0 to 8.
        lower, upper : float
            Finite bounds of the input itself, not of the sample.
        level : float, default 0.95
            The confidence of all the intervals together, strictly between 0 and 1.
        name : str, optional
            The input's name. The default is the column's.
        method : {"betting", "student"}, default "betting"
            With "betting", the class holds the true law with probability at least `level`, whatever that law and the
            sample's size. "student" gives narrower intervals that only hold for large samples: from 30 measurements of
            a skewed law, its 95 % class may hold the law 80 % of the time.

        Returns
        -------
        MomentClass
            Results computed on it list the sample's size and the confidence among their assumptions.
        """
        own = [text for text in column_names(sample) if text != "X0"]
        self = cls._blank(lower, upper, name or (own[0] if own else None))
        order = self._check_order(order)
        level = checks.probability_level(level, f"{self._label}: the confidence level")
        values = checks.finite_vector(sample, f"{self._label}: the sample")
        if values.min() < self._lower or values.max() > self._upper:
            raise ValueError(f"{self._label}: the sample spans [{values.min()}, {values.max()}]; widen the bounds")
        mean = float(values.mean())
        if method == "betting":
            intervals = betting_intervals(values - mean, self._lower - mean, self._upper - mean, order, level)
        elif method != "student":
            raise ValueError(f'{self._label}: the method must be "betting" or "student", not {method!r}')
        elif np.unique(values).size <= max(order, 1):
            raise ValueError(f"{self._label}: the sample needs more than {max(order, 1)} distinct values")
        else:
            intervals = student_intervals(values - mean, order, level)
        if order and (serial := serial_correlation(values)):
            self._cautions = (catalogue.CORRELATED_MEASUREMENTS(correlation=serial[0], step=serial[1]),)
        self._constrain([Moment(Fraction(low), Fraction(high)) for low, high in intervals], origin=mean)
        confidence = f"{100 * level:.10g} %" + " for large samples only" * (method == "student")
        self._estimation = f"{values.size} independent measurements, with a confidence of {confidence}" * bool(order)
        return self

    def getCanonicalMoments(self) -> ot.Point:
        """The canonical moments that the whole class shares.

        Returns
        -------
        ot.Point
            Those of the moments before its first interval, each in [0, 1].
        """
        return ot.Point(self._shared)

    def computeParameter(self, distribution: Distribution) -> ot.Point:
        """The inverse of `buildDistribution`.

        Parameters
        ----------
        distribution : ot.Distribution
            A discrete member of the class, to 1e-7, with at most N + 1 atoms for N moments.

        Returns
        -------
        ot.Point
            Its parameter. Coordinates that no longer matter are 0.
        """
        self._require_parameter()
        distribution = distributions.as_distribution(distribution, 1, f"{self._label}: the distribution")
        limit = max(self._set.size, len(self._constraints.moments) + 1)
        if not distribution.isDiscrete() or distributions.support_of(distribution)[0].size > limit:
            raise ValueError(f"{self._label}: only a discrete distribution with at most {limit} atoms has a parameter")
        atoms, weights = distributions.support_of(distribution)
        if not self._set.admits(atoms, weights, MEMBERSHIP_TOLERANCE):
            raise ValueError(f"{self._label}: the distribution does not have the bounds and moments of {self!r}")
        return ot.Point(self._set.parameter(atoms, weights))

    def _describe(self) -> str:
        return ", ".join([f"in [{_text(self._lower)}, {_text(self._upper)}]", *self._describe_moments()])

    def _statements(self) -> Statements:
        deviation = self._spreads[1] if self._spreads else None
        return Statements((self._lower, self._upper), self._constraints.moments, self._constraints.origin, deviation)

    def _describe_moments(self) -> list[str]:
        if self._spreads:
            return [
                f"{what} {checks.interval_text(ends)}"
                for what, ends in zip(("mean", "standard deviation"), self._spreads, strict=True)
            ]
        parts = []
        for k, moment in enumerate(self._constraints.moments, 1):
            if (
                k == 2
                and moment.is_exact
                and self._constraints.moments[0].low == self._constraints.moments[0].high == 0
            ):
                parts.append(f"standard deviation {sqrt(max(float(moment.low), 0.0)):.12g}")
            else:
                parts.append(f"{self._symbol(k)} {'=' if moment.is_exact else 'in'} {self._value(k, moment)}")
        return parts

    def _describe_freedom(self) -> str:
        shared = ", ".join(f"{p:.4g}" for p in self._shared)
        return f"canonical moments {shared}" if shared and not self._set.is_single else super()._describe_freedom()

    def _describe_spread(self) -> str:
        if self._spreads:
            return ", ".join(self._describe_moments())
        texts = [(f"{low:.6g}", f"{high:.6g}") for low, high in self._spread_ranges()]
        return "mean {}, standard deviation {}".format(*(a if a == b else f"{a} to {b}" for a, b in texts))

    def _spread_ranges(self) -> tuple[tuple[float, float], tuple[float, float]]:
        means, (least, most) = self._constraints.mean_and_variance()
        return means, (sqrt(least), sqrt(most))

    def _build(self, atoms: Array, weights: Array) -> Distribution:
        return ot.FiniteDiscreteDistribution(ot.Sample(atoms[:, None]), ot.Point(weights))

    def _resembles(self, nominal: ot.Distribution) -> bool:
        if not self._encloses(nominal):
            return False
        canonical = moments_to_canonical(self._constraints.to_unit(self._moments_of(nominal, len(self._shared))))
        return bool(np.allclose(np.array(canonical, dtype=float), self._shared, rtol=0.02, atol=1e-6))

    def _encloses(self, nominal: ot.Distribution) -> bool:
        """Whether next to none of a law's mass lies outside the bounds."""
        slack = 1e-9 * (self._upper - self._lower)
        return bool(
            nominal.computeCDF(self._lower - slack) + nominal.computeComplementaryCDF(self._upper + slack) < 1e-3
        )

    def _moments_of(self, nominal: ot.Distribution, order: int) -> list[Fraction]:
        """The moments about this class's origin."""
        mean, moments = distributions.central_moments(nominal, order)
        return affine_moments(moments, Fraction(mean) - Fraction(self._constraints.origin), Fraction(1))

    def _with_next_moment(self, nominal: ot.Distribution | None) -> "MomentClass | None":
        """The new moment has the nominal law's canonical moment, so it is feasible even if the earlier ones differ."""
        stated, one = self._constraints, self._set
        if (
            one.is_single
            or not one.is_convex
            or len(stated.moments) == (MAXIMUM_INTERVAL_ORDER if isinstance(one, IntervalSet) else MAXIMUM_ORDER)
        ):
            return None
        canonical = [*one.canonical, Fraction(1, 2)]
        if nominal is not None and self._encloses(nominal):
            own = moments_to_canonical(stated.to_unit(self._moments_of(nominal, len(canonical))))
            canonical = own if isinstance(one, IntervalSet) else [*one.canonical, own[-1]]
        value = stated.from_unit(canonical_to_moments(canonical))[-1]
        other = self._blank(self._lower, self._upper, self._name)
        try:
            other._constrain([*stated.moments, Moment(value, value)], stated.origin)
        except ValueError:
            return None
        return other

    def _changed(self, change: Change) -> "MomentClass":
        stated = self._constraints
        if self._spreads:
            means, deviations = np.array(self._spreads)
            spreads = (means + change.shift).tolist(), (deviations * change.stretch).tolist()
            return self.FromMeanAndStandardDeviation(*change.bounds(stated), *spreads, self._name)
        other = self._blank(*change.bounds(stated), self._name)
        other._constrain(change.moments(stated), stated.origin)
        return other

    @classmethod
    def _blank(cls, lower: float, upper: float, name: str | None) -> Self:
        self = cls.__new__(cls)
        self._set_bounds(lower, upper, name)
        return self

    def _set_bounds(self, lower: float, upper: float, name: str | None) -> None:
        self._set_name(name, f"the input on [{lower}, {upper}]")
        self._lower = checks.finite_number(lower, f"{self._label}: the lower bound")
        self._upper = checks.finite_number(upper, f"{self._label}: the upper bound")
        if self._lower >= self._upper:
            raise ValueError(
                f"{self._label}: the lower bound {lower} must be below the upper bound {upper}; "
                "a fixed input needs no class, only its value"
            )
        if self._upper - self._lower < 1e-10 * max(abs(self._lower), abs(self._upper)):
            raise ValueError(f"{self._label}: the bounds share over 10 digits; subtract a constant from this input")

    def _check_order(self, order: int) -> int:
        order = checks.whole_number(order, f"{self._label}: the order", 0)
        if order > MAXIMUM_ORDER:
            raise ValueError(f"{self._label}: {order} moments is past the limit of {MAXIMUM_ORDER}; give fewer")
        return order

    def _typed_moment(self, value: Any, order: int) -> Moment:
        what = f"{self._label}: the moment of order {order}"
        ends = list(value) if isinstance(value, (tuple, list, ot.Point)) or np.ndim(value) == 1 else [value, value]
        if len(ends) != 2:
            raise ValueError(f"{what} must be a number or a pair (low, high), not {value!r}")
        floats = [checks.finite_number(end, what) for end in ends]
        if all(isinstance(end, (numbers.Rational, Decimal)) for end in ends):
            moment = Moment(Fraction(str(ends[0])), Fraction(str(ends[1])))
        else:
            moment = Moment(Fraction(floats[0]), Fraction(floats[1]), EPSILON / 2 * max(map(abs, floats)))
        if moment.low > moment.high:
            raise ValueError(f"{what} has the reversed interval {value!r}; give (low, high)")
        return moment

    def _constrain(self, moments: list[Moment], origin: float = 0.0) -> None:
        self._constraints = constraints = Constraints(self._lower, self._upper, tuple(moments), origin)
        if len(moments) > MAXIMUM_INTERVAL_ORDER and not all(moment.is_exact for moment in moments):
            raise ValueError(f"{self._label}: with intervals, the limit is {MAXIMUM_INTERVAL_ORDER} moments")
        try:
            self._set, canonical = build_set(constraints)
        except InfeasibleMoment as error:
            k = error.order
            shift = Fraction(origin if k == 1 else 0)
            what = f"moment of order {k}, {self._symbol(k)},"
            raise self._refusal(what, self._value(k, moments[k - 1]), error.low + shift, error.high + shift) from error
        except CollapsedClass as error:
            raise ValueError(
                f"{self._label}: the raw moment of order {error.order} lacks the digits to tell a single distribution "
                f"from a class that spreads {error.blur:.1g} about its atoms. Use FromMeanAndStandardDeviation or "
                "FromDistribution, give exact fractions, or subtract a constant from this input"
            ) from None
        except MissingDigits as error:
            raise ValueError(
                f"{self._label}: the raw moment of order {error.order} lacks the digits to fix the class: rounding "
                f"alone moves it by {error.blur:.1g} of its feasible range. Use FromMeanAndStandardDeviation or "
                "FromDistribution, give exact fractions, or subtract a constant from this input"
            ) from None
        self._shared = [float(p) for p in canonical]
        self._warn()

    def _symbol(self, order: int) -> str:
        origin = self._constraints.origin
        return "E[X]" if order == 1 else f"E[(X - {_text(origin)})^{order}]" if origin else f"E[X^{order}]"

    def _value(self, order: int, moment: Moment) -> str:
        shift = Fraction(self._constraints.origin if order == 1 else 0)
        low, high = _text(moment.low + shift), _text(moment.high + shift)
        return low if moment.is_exact else f"[{low}, {high}]"

    def _refusal(self, what: str, given: str, low: float | Fraction, high: float | Fraction) -> ValueError:
        return ValueError(
            f"{self._label}: no distribution has these moments. Given the bounds and any lower moments, "
            f"the {what} must lie in [{float(low):.12g}, {float(high):.12g}]; got {given}"
        )


def _text(value: float | Fraction) -> str:
    return f"{float(value):.15g}"
