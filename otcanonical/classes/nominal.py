"""From a nominal law to a class for each of its inputs."""

from dataclasses import dataclass

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes import distributions
from otcanonical.classes.discrete_class import MAXIMUM_VALUES, DiscreteClass
from otcanonical.classes.known import Known
from otcanonical.classes.marginal import Marginal
from otcanonical.classes.moment_class import MomentClass
from otcanonical.moments.canonical import measure_moments


@dataclass(frozen=True)
class NominalInput:
    """An input's nominal law within its bounds, the mass that those cut away, and its class."""

    law: ot.Distribution
    cut: float
    marginal: Marginal

    @property
    def is_count(self) -> bool:
        return _is_count(self.law)


def nominal_inputs(joint: ot.Distribution, order: int, bounds: ot.Interval | None) -> list[NominalInput]:
    size = joint.getDimension()
    if not (bounds is None or (isinstance(bounds, ot.Interval) and bounds.getDimension() == size)):
        raise ValueError(f"the bounds must be an ot.Interval of dimension {size}, not {bounds!r}")
    # OpenTURNS numbers the inputs that have no name.
    names = [None if name in ("", f"X{i}") else name for i, name in enumerate(joint.getDescription())]
    return [
        _nominal_input(
            joint.getMarginal(i), order, None if bounds is None else bounds.getMarginal(i), name, name or f"X{i}"
        )
        for i, name in enumerate(names)
    ]


def _nominal_input(
    law: ot.Distribution, order: int, bounds: ot.Interval | None, name: str | None, label: str
) -> NominalInput:
    own = _ends(law.getRange())
    given = own if bounds is None else _ends(bounds)
    lower, upper = (mine if np.isinf(theirs) else theirs for mine, theirs in zip(own, given, strict=True))
    if np.isinf(upper - lower):
        raise ValueError(
            f"the law of {label} is unbounded; give bounds, as an ot.Interval, at what is physically possible"
        )
    below = law.computeCDF(np.nextafter(lower, -np.inf)) if lower > own[0] else 0.0
    if law.isDiscrete() and lower > own[0]:
        atoms, weights = distributions.support_of(law)
        below = float(weights[atoms < lower].sum())
    cut = below + (law.computeComplementaryCDF(upper) if upper < own[1] else 0.0)
    if lower > upper or cut > 1 - 1e-9:
        raise ValueError(
            f"the bounds of {label}, [{lower:.15g}, {upper:.15g}], hold none of its law; check their order and units"
        )
    if law.isDiscrete():
        atoms, weights = distributions.support_of(law)
        is_kept = (lower <= atoms) & (atoms <= upper)
        with distributions.exact_support():
            law = ot.Distribution(
                ot.FiniteDiscreteDistribution(ot.Sample(atoms[is_kept, None]), ot.Point(weights[is_kept]))
            )
    elif lower > own[0] or upper < own[1]:
        law = ot.Distribution(ot.TruncatedDistribution(law, ot.Interval(max(lower, own[0]), min(upper, own[1]))))
    law.setDescription([name or "X0"])
    if not (law.isDiscrete() and (values := _values(law, lower, upper)).size):
        return NominalInput(law, cut, MomentClass._like(law, order, lower, upper, name))
    if values.size <= order + 1:
        return NominalInput(law, cut, Known(law, name))
    return NominalInput(
        law, cut, DiscreteClass(values, measure_moments(*distributions.support_of(law), order, 0.0), name)
    )


def _values(law: ot.Distribution, lower: float, upper: float) -> Array:
    """Those of a discrete law, and whole numbers from there to the bounds. Empty if they cannot be listed.

    OpenTURNS ends the support of a Poisson law where its mass is too small to matter, which is far within a worst case.
    """
    atoms = np.array(law.getSupport())[:, 0]
    low, high = atoms.min(), atoms.max()
    beyond = (low - lower) + (upper - high)
    if atoms.size + beyond > MAXIMUM_VALUES:
        return np.empty(0)
    if _is_count(law):
        return np.unique([*np.arange(low, lower - 1e-9, -1), *atoms, *np.arange(high, upper + 1e-9)])
    return np.empty(0) if upper - lower > high - low else np.unique(atoms)


def _is_count(law: ot.Distribution) -> bool:
    """OpenTURNS' `isIntegral` is false for any law that was built with exact atoms."""
    return bool(law.isDiscrete() and (np.array(law.getSupport()) % 1 == 0).all())


def _ends(bounds: ot.Interval) -> tuple[float, float]:
    lower = bounds.getLowerBound()[0] if bounds.getFiniteLowerBound()[0] else -np.inf
    return lower, bounds.getUpperBound()[0] if bounds.getFiniteUpperBound()[0] else np.inf
