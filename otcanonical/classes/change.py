"""A change of what is stated of one input, from which its class can be built anew."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from otcanonical.arrays import Array
from otcanonical.classes.statements import Ends
from otcanonical.moments.canonical import affine_moments
from otcanonical.moments.constraints import Constraints, Moment


@dataclass(frozen=True)
class Change:
    """The moments become those of centre + stretch (X − centre) + shift, so that the law's shape is kept."""

    #: What is added to each bound.
    lower: float = 0.0
    upper: float = 0.0
    shift: float = 0.0
    stretch: float = 1.0
    centre: float = 0.0
    #: What is added to the quantiles of some levels.
    quantiles: Mapping[float, float] = field(default_factory=dict)

    def bounds(self, stated: Constraints) -> Ends:
        return stated.lower + self.lower, stated.upper + self.upper

    def moments(self, stated: Constraints) -> list[Moment]:
        """About the same origin. A stretch leaves the mean alone, even if that is an interval."""
        stretch = Fraction(self.stretch)
        offset = Fraction(self.shift) + (1 - stretch) * (Fraction(self.centre) - Fraction(stated.origin))
        lows = affine_moments([moment.low for moment in stated.moments], offset, stretch)
        highs = affine_moments([moment.high for moment in stated.moments], offset, stretch)
        moved = [
            replace(moment, low=min(ends), high=max(ends))
            for moment, *ends in zip(stated.moments, lows, highs, strict=True)
        ]
        return moved if self.stretch == 1 else [*stated.moments[:1], *moved[1:]]

    def raw_moments(self, stated: Constraints) -> Sequence[tuple[Fraction, Fraction]]:
        """The same as a class's constructor takes them, if they were stated about 0."""
        return [(moment.low, moment.high) for moment in self.moments(stated)]

    def atoms(self, atoms: Array, bounds: Ends) -> Array:
        """Where the atoms of a worst case are likely to go. One that is on a bound stays on it."""
        moved = atoms + self.shift + (self.stretch - 1) * (atoms - self.centre)
        lower, upper = bounds[0] + self.lower, bounds[1] + self.upper
        moved[atoms == bounds[0]], moved[atoms == bounds[1]] = lower, upper
        return moved.clip(lower, upper)
