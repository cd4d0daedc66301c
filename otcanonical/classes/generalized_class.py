"""The class of distributions under which some functions of the input have given means."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes import checks, distributions
from otcanonical.classes.arguments import AnyFunction, Stated
from otcanonical.classes.change import Change
from otcanonical.classes.features import FeatureClass
from otcanonical.classes.moment_class import MomentClass
from otcanonical.classes.statements import Statements
from otcanonical.moments.constraints import MAXIMUM_BLUR, ROUNDINGS
from otcanonical.moments.features import FeatureSet, Reach
from otcanonical.moments.functions import FunctionSet
from otcanonical.moments.residuals import Residuals

#: A nominal law, cut into this many bins, fits if its means are within this share of their units.
BINS, RESEMBLANCE = 2000, 0.02
#: A mean that the earlier ones confine to this share of its function's size is stated anew, on its residual.
#: Two rows that are each confined to a thousandth are enough to stall the polish, and a residual costs nothing.
CONFINED = 0.05
#: A function follows from the earlier ones if its residual varies by less than this share of what it does itself.
IMPLIED = 1e-11


@dataclass(frozen=True)
class _Outputs:
    """From n positions to (outputs, n)."""

    function: AnyFunction
    label: str

    def __call__(self, x: Array) -> Array:
        advice = "it must be finite everywhere within the bounds, so mend it or narrow them"
        try:
            values = np.array(self.function(ot.Sample(np.ascontiguousarray(x, dtype=float)[:, None]))).T
        except (TypeError, RuntimeError) as error:
            raise ValueError(f"{self.label}: its function failed ({error}); {advice}") from error
        if not (is_finite := np.isfinite(values).all(axis=0)).all():
            raise ValueError(f"{self.label}: its function is not finite at {float(x[is_finite.argmin()])!r}; {advice}")
        return values


class GeneralizedMomentClass(FeatureClass):
    """All the distributions on [lower, upper] under which the outputs of a function have the given means.

    The function is looked at on a lattice of about a thousand points, so a narrower feature of it may be missed.

    Parameters
    ----------
    lower, upper : float
        Finite bounds of the input, with lower < upper.
    function : OpenTURNS function
        It has one input and at most 30 outputs. It must be finite within the bounds, and cheap.
    values : sequence
        For each output, its mean or a pair (low, high).
    name : str, optional
        The input's name, for errors and results.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> known = otc.GeneralizedMomentClass(0.1, 10, ot.SymbolicFunction(["x"], ["x", "log(x)"]), [1.0, -0.25])
    >>> algo = otc.RobustProbabilityAlgorithm(ot.SymbolicFunction("x", "x"), otc.AdmissibleSet([known]), ">=", 3.0)
    >>> algo.run()
    >>> round(algo.getResult().getProbability(), 4)
    0.1697
    """

    def __init__(
        self, lower: float, upper: float, function: AnyFunction, values: Sequence[Stated], name: str | None = ""
    ) -> None:
        self._known = MomentClass(lower, upper, [], name or None)
        self._name, self._label = self._known._name, self._known._label
        kinds = ot.Function, ot.FunctionImplementation, ot.OpenTURNSPythonFunction
        if not isinstance(function, kinds) or function.getInputDimension() != 1:
            raise ValueError(
                f"{self._label}: the function must be an OpenTURNS function of one input, not {function!r}"
            )
        count = function.getOutputDimension()
        if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != count:
            raise ValueError(
                f"{self._label}: the values must list a mean or a pair for each of {count} outputs; got {values!r}"
            )
        self._require_few(count, "functions")
        self._symbols = _symbols(function)
        self._means = [
            checks.interval(*one) for one in zip(values, (f"{self._label}: {s}" for s in self._symbols), strict=True)
        ]
        self._outputs = _Outputs(function, self._label)
        self._set = self._constrained()

    def _constrained(self) -> FeatureSet:
        """Each mean becomes a row, unless it is a linear combination of earlier exact ones, which then hold it."""
        base, (lows, highs) = self._known._set, np.transpose(self._means)
        found = FeatureSet(base, np.empty(0), np.empty(0), 0).rested_on(np.empty(0))
        assert found
        lattice = found.lattice()
        kept: list[int] = []
        values = self._outputs(lattice)
        origins = np.clip((lows + highs) / 2, values.min(axis=1), values.max(axis=1))
        origins = np.where(lows == highs, lows, origins)
        residuals, ends = Residuals.of(self._outputs, origins), (lows - origins, highs - origins)
        for k, symbol in enumerate(self._symbols):
            reach = _reach(found, FunctionSet(base, residuals, [k], *ends))
            exact = [j for j in kept if lows[j] == highs[j]]
            if reach.high - reach.low < CONFINED and exact:
                # The second fit takes out the rounding of the first.
                residuals = residuals.reduced(k, exact, lattice).reduced(k, exact, lattice)
            variation = np.ptp(residuals(lattice)[k])
            is_implied = variation <= IMPLIED * np.ptp(values[k])
            rounding = None
            if residuals.shares[k].any() and not is_implied:
                self._require_digits(symbol, residuals.noise(lattice)[k] / variation)
                rounding = ROUNDINGS * residuals.noise(lattice)[k]
                reach = _reach(found, FunctionSet(base, residuals, [k], *ends))
            low, high = origins[k] + reach.weights @ residuals(reach.atoms)[k]
            given = f"the bounds and {', '.join(self._symbols[:k])}" if k else "the bounds"
            self._require_within(self._means[k], reach._replace(low=low, high=high), f"mean {symbol}", given, rounding)
            if not is_implied:
                kept = [*kept, k]
                found = self._rested(FunctionSet(base, residuals, kept, *ends), found, reach, f"mean {symbol}")
        return found

    def _require_digits(self, symbol: str, blur: float) -> None:
        if blur > MAXIMUM_BLUR:
            raise ValueError(
                f"{self._label}: {symbol} lacks the digits to add to the earlier means: rounding alone moves it by "
                f"{blur:.1g} of what they leave open. Write the functions about the middle of the bounds, as (x - c)^2 "
                "in place of x^2, or leave this one out if it follows from the others"
            )

    def _statements(self) -> Statements:
        return replace(
            self._known._statements(), means=list(zip(self._symbols, self._means, strict=True)), function=self._outputs
        )

    def _describe(self) -> str:
        parts = [
            f"{symbol} {'=' if ends[0] == ends[1] else 'in'} {checks.interval_text(ends)}"
            for symbol, ends in zip(self._symbols, self._means, strict=True)
        ]
        return ", ".join([self._known._describe(), *parts])

    def _changed(self, change: Change) -> FeatureClass:
        bounds = change.bounds(self._known._constraints)
        return GeneralizedMomentClass(*bounds, self._outputs.function, self._means, self._name)

    def _resembles(self, nominal: ot.Distribution) -> bool:
        atoms, weights = distributions.binned(nominal, np.linspace(*self._set.span, BINS + 1))
        return self._known._resembles(nominal) and self._set.admits(self._set.nearest(atoms), weights, RESEMBLANCE)


def _reach(found: FeatureSet, alone: FunctionSet) -> Reach:
    """The range, over the set found so far, of the one row of another."""
    found.landmarks = np.union1d(found.landmarks, alone.special)
    return found.reach(lambda x: alone.further_rows(x)[0])


def _symbols(function: AnyFunction) -> list[str]:
    """Each mean by its formula if the function has them, and else by the name of its output."""
    names = list(function.getOutputDescription())
    if isinstance(function, ot.SymbolicFunction) and (found := re.fullmatch(r"\[.*?\]->\[(.*)\]", str(function))):
        formulas = re.split(r",(?![^(]*\))", found[1])
        names = formulas if len(formulas) == len(names) else names
    return [f"E[{name}]" for name in names]
