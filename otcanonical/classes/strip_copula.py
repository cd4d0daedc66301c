"""A line of strips as an OpenTURNS copula."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.problem.strips import Strips

#: A drawn level stays this far from 0 and 1, where a quantile may be infinite.
LEAST_LEVEL = 1e-15


class StripCopula(ot.PythonDistribution):
    """All its mass lies on line segments, so it has no density. It is a *shuffle* of the comonotone copula."""

    def __init__(self, strips: Strips) -> None:
        super().__init__(strips.starts.shape[1])
        self._strips = strips

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """OpenTURNS copies a distribution at every turn, and this one never changes."""
        return self

    def __repr__(self) -> str:
        return f"StripCopula({self._strips.masses.size} strips)"

    __str__ = __repr__

    def isCopula(self) -> bool:
        return True

    def isContinuous(self) -> bool:
        return False

    def hasIndependentCopula(self) -> bool:
        return bool(self.getDimension() == 1)

    def getRange(self) -> ot.Interval:
        return ot.Interval(self.getDimension())

    def getMean(self) -> list[float]:
        return [0.5] * self.getDimension()

    def getMarginal(self, indices: Sequence[int]) -> ot.Distribution:
        columns = np.atleast_1d(indices)
        if columns.size == 1:
            return ot.Distribution(ot.IndependentCopula(1))
        return ot.Distribution(StripCopula(Strips(self._strips.starts[:, columns], self._strips.masses)))

    def getRealization(self) -> list[float]:
        return self._drawn(1)[0].tolist()

    def getSample(self, size: int) -> ot.Sample:
        return ot.Sample(self._drawn(size))

    def computeCDF(self, levels: Sequence[float]) -> float:
        """Along a strip, a rising input is under its level until some place, and a falling one from some place."""
        starts, masses = self._strips
        is_downward, asked = starts < 0, np.array(levels, dtype=float)
        firsts = np.where(is_downward, -starts - asked, 0.0).max(axis=1).clip(0, None)
        lasts = np.minimum(np.where(is_downward, np.inf, asked - starts).min(axis=1), masses)
        return float(min((lasts - firsts).clip(0, None).sum(), 1.0))

    def _drawn(self, size: int) -> Array:
        index, offsets = self._strips.locate(np.array(ot.RandomGenerator.Generate(size)))
        return np.abs(self._strips.starts[index] + offsets[:, None]).clip(LEAST_LEVEL, 1 - LEAST_LEVEL)
