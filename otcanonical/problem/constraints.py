"""What is known of the output: functionals that are held in intervals.

Each is the mean of a function of the output, its *integrand*. So it is linear in each block's measure, and adds a row
to that block's programme and an atom to its optimum.
"""

from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.features import mass_tolerance
from otcanonical.problem.functionals.means import OutputMoment
from otcanonical.problem.functionals.tails import Probability
from otcanonical.problem.law import Law

#: A moment is met to this share of its unit, and to this share of its terms, whose sum rounds.
TOLERANCE, ROUNDING = 1e-9, 1e-12


@dataclass(frozen=True)
class Constraint:
    functional: OutputMoment | Probability
    low: float
    high: float

    def excess(self, means: Array) -> Array:
        """How far each lies outside the interval."""
        return np.abs(means - np.clip(means, self.low, self.high))

    def unit(self, law: Law) -> Array:
        """What counts as a large miss under each law: the mean distance of the integrand from where it should be."""
        terms = self.functional.integrand(law.values)
        means = np.einsum("bc,bc->b", terms, law.weights)
        distances = np.einsum("bc,bc->b", np.abs(terms - np.clip(means, self.low, self.high)[:, None]), law.weights)
        # An output that is all but constant would leave no unit at all.
        return np.maximum(
            distances, 1e-3 * (self.high - self.low) + 1e-6 * max(abs(self.low), abs(self.high)) or 1e-300
        )

    def output_scale(self, law: Law) -> float:
        """How far from its origin a moment lets the bulk of the output lie, given one law that meets it; or else 0."""
        return self.functional.scale_within(self.low, self.high, law)

    def misses(self, law: Law) -> Array:
        """The excess under each law, in units."""
        return self.excess(self.functional.value(law)) / self.unit(law)

    def loosened(self, law: Law, distances: Array) -> list["Constraint"]:
        """What is left of it if the output, in each cell of one law, may be off by these distances."""
        return [Constraint(*one) for one in self.functional.loosened(self.low, self.high, law, distances)]

    def is_met(self, law: Law) -> bool:
        if self.functional.event:
            value = self.functional.value(law)
            return bool(self.excess(value)[0] <= mass_tolerance(np.clip(value, self.low, self.high))[0])
        rounding = ROUNDING * float(np.abs(self.functional.integrand(law.values[0])) @ law.weights[0])
        return bool(self.excess(self.functional.value(law))[0] <= TOLERANCE * self.unit(law)[0] + rounding)


class NoneFound(ValueError):
    """The search found no measure that meets the constraints on the output."""
