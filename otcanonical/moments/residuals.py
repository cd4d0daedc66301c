"""Functions that all but follow from each other, as powers of x do far from 0.

If E g = m is stated exactly, then E f and E[f − c (g − m)] are the same for any c. So f can be replaced by what is left
of it once the functions with exact means are taken out. That residual is small, and shows the constraint's digits.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from otcanonical.arrays import EPSILON, Array


@dataclass(frozen=True)
class Residuals:
    """From n positions to (outputs, n): each output of `function`, less a combination that has a mean of 0."""

    function: Callable[[Array], Array]
    #: What each output is measured from. For one whose mean is exact, that mean.
    origins: Array
    #: Of shape (outputs, outputs): how much of each other output is taken from each.
    shares: Array

    @classmethod
    def of(cls, function: Callable[[Array], Array], origins: Array) -> Self:
        return cls(function, origins, np.zeros((origins.size, origins.size)))

    def __call__(self, x: Array) -> Array:
        gaps = self.function(x) - self.origins[:, None]
        return gaps - self.shares @ gaps

    def noise(self, x: Array) -> Array:
        """How far rounding alone may move each residual, over these positions."""
        sizes = np.abs(self.function(x)).max(axis=1)
        return EPSILON * (sizes + np.abs(self.shares) @ sizes)

    def reduced(self, k: int, exact: Sequence[int], x: Array) -> Self:
        """With output k less its least-squares fit, over these positions, by the `exact` outputs."""
        gaps = self(x)
        scaled = gaps[exact] / np.abs(gaps[exact]).max(axis=1, keepdims=True)
        # The constant is fitted too, but not taken out: it has a mean of 1.
        fit = np.linalg.lstsq(np.vstack([scaled, np.ones(x.size)]).T, gaps[k], rcond=None)[0][:-1]
        shares = self.shares.copy()
        shares[k] += fit / np.abs(gaps[exact]).max(axis=1) @ (np.eye(len(shares)) - self.shares)[exact]
        return replace(self, shares=shares)
