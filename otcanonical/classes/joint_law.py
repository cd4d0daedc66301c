"""Inputs whose joint law is known, and is not a product."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import openturns as ot
import scipy

from otcanonical.arrays import Array
from otcanonical.classes import distributions
from otcanonical.classes.distributions import masses
from otcanonical.classes.known import Inverse
from otcanonical.problem.model import ModelError
from otcanonical.problem.sampling.importance import uniforms

#: Levels are kept this far from 0 and 1, where a quantile may be infinite.
LEAST_LEVEL = 1e-15
#: A map is tried on this many even points against this many random draws, whose CDFs then differ by under half of this.
MAPPED, DRAWS, CDF_ERROR = 256, 4000, 0.08


@dataclass(frozen=True)
class JointLaw:
    """`inputs` are the places of the law's components in the model. Called, it maps scores to values: (inputs, n)."""

    inputs: Sequence[int]
    distribution: ot.Distribution

    def __call__(self, scores: Array) -> Array:
        law, copula = self.distribution, _copula(self.distribution)
        if copula is None and law.isDiscrete():
            odds = np.cumsum(masses(law))[:-1]
            return np.array(law.getSupport())[np.searchsorted(odds, scipy.special.ndtr(scores[0]))].T
        if (shape := _normal_shape(copula)) is not None:
            levels = scipy.special.ndtr(np.linalg.cholesky(shape) @ scores)
        else:
            transform = ot.Function(ot.InverseRosenblattEvaluation(law if copula is None else copula))
            try:
                levels = np.array(transform(ot.Sample(np.ascontiguousarray(scores.T)))).T
            except (TypeError, RuntimeError) as error:
                raise ModelError(f"OpenTURNS cannot invert {self.describe()}: {error}") from None
            if not np.isfinite(levels).all():
                raise ModelError(f"OpenTURNS cannot invert {self.describe()} so far out in its tails")
            if copula is None:
                return levels
        levels = np.clip(levels, LEAST_LEVEL, 1 - LEAST_LEVEL)
        return np.array([inverse(own, own) for inverse, own in zip(self._inverses, levels, strict=True)])

    def require_faithful(self) -> None:
        """OpenTURNS inverts some laws wrongly, or not at all. So the map is tried against the law's own draws."""
        law, size = self.distribution, len(self.inputs)
        if _normal_shape(_copula(law)) is not None or (law.isDiscrete() and _copula(law) is None):
            return
        with distributions.own_generator(0):
            drawn = np.array(law.getSample(DRAWS)).T
        with suppress(ModelError):
            mapped = self(scipy.special.ndtri(uniforms(size, MAPPED, np.random.default_rng(0))))
            # Of shape (inputs, n), for each level: which points are below it. Pairs of those give the CDFs of pairs.
            cuts = np.quantile(drawn, [0.2, 0.5, 0.8], axis=1)
            below = [np.vstack([x <= cut[:, None] for cut in cuts]).astype(float) for x in (mapped, drawn)]
            if np.abs(np.subtract(*(one @ one.T / one.shape[1] for one in below))).max() < CDF_ERROR:
                return
        raise ValueError(
            f"OpenTURNS cannot turn independent numbers into draws of {self.describe()}, as the sampled search needs. "
            "Take another copula or, if one input fixes another, write that in the model"
        )

    @cached_property
    def _inverses(self) -> list[Inverse]:
        return [Inverse(self.distribution.getMarginal(j)) for j in range(len(self.inputs))]

    def describe(self) -> str:
        copula = _copula(self.distribution)
        return distributions.describe(self.distribution if copula is None else copula)


def dependent_parts(law: ot.Distribution) -> list[list[int]]:
    """The groups of two components or more that are independent of each other, as far as the kind of copula shows."""
    size, copula = law.getDimension(), _copula(law)
    if size == 1 or law.hasIndependentCopula():
        return []
    if (shape := _normal_shape(copula)) is not None:
        labels = scipy.sparse.csgraph.connected_components(shape != 0)[1]
        return [part.tolist() for k in range(size) if (part := np.flatnonzero(labels == k)).size > 1]
    if copula is not None and copula.getImplementation().getClassName() == "BlockIndependentCopula":
        parts, start = [], 0
        for own in copula.getImplementation().getCopulaCollection():
            parts += [[start + j for j in part] for part in dependent_parts(own)]
            start += own.getDimension()
        return parts
    return [list(range(size))]


def _copula(law: ot.Distribution) -> ot.Distribution | None:
    """The copula, if OpenTURNS has it as such and need not derive it from the law."""
    if law.isCopula():
        return law
    return law.getCopula() if law.getImplementation().getClassName() in ("JointDistribution", "Normal") else None


def _normal_shape(copula: ot.Distribution | None) -> Array | None:
    """The correlation matrix of the scores, if the copula is normal."""
    is_normal = copula is not None and copula.getImplementation().getClassName() == "NormalCopula"
    return np.array(copula.getShapeMatrix()) if copula is not None and is_normal else None
