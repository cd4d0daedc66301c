"""A dependent group in which some inputs have known laws that are not short lists of values.

Their laws are infinitely many constraints, so no few points are an optimum. A measure of the group is a line of
`Strips` instead, with a value of each other member for each strip. In a `Population`, the atoms of a known input are
the strips' starts, and the weights are their masses. `search/coupling/` looks for the worst one.
"""

from typing import Self

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments import programmes
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.blocks import Block, Correlation
from otcanonical.problem.population import Population
from otcanonical.problem.strips import Strips, common_cuts


class CoupledBlock(Block):
    """`rest` is the block of its other members, with their correlations. It is None if it has no other."""

    is_coupled = True

    def __init__(self, known: dict[int, MomentSet], rest: Block | None) -> None:
        sets = known | (dict(zip(rest.inputs, rest.sets, strict=True)) if rest else {})
        self.known, self.rest, self.inputs = sorted(known), rest, sorted(sets)
        self.sets, self.is_group, self.is_free, self.size = [sets[i] for i in self.inputs], True, True, 1
        #: For each member, whether its law is known.
        self.is_known = np.isin(self.inputs, self.known)
        others = np.flatnonzero(~self.is_known).tolist()
        self.correlations = [
            Correlation(others[own.first], others[own.second], own.low, own.high)
            for own in (rest.correlations if rest else [])
        ]

    def with_spare_atom(self) -> Self:
        known = {i: own for i, own in zip(self.inputs, self.sets, strict=True) if i in self.known}
        return type(self)(known, self.rest and self.rest.with_spare_atom())

    def strips(self, measure: Population) -> Strips:
        return Strips(measure.points(self.known)[0], measure.weights[self.leader][0])

    def known_values(self, levels: Array, least_level: float) -> list[Array]:
        """For levels of shape (n, known inputs), each input's values. No level comes nearer than given to 0 or 1."""
        sets = [own for own, is_known in zip(self.sets, self.is_known, strict=True) if is_known]
        columns = (column.clip(least_level, 1 - least_level) for column in levels.T)
        return [own.emit(column, column) for own, column in zip(sets, columns, strict=True)]

    def values(self, points: Array, offsets: Array, least_level: float) -> Array:
        """Those of all the members, of shape (members, n), at these offsets along some strips: (members, n) too."""
        values = points.copy()
        values[self.is_known] = self.known_values(np.abs(points[self.is_known] + offsets).T, least_level)
        return values

    def beside(self, strips: Strips, points: Array, weights: Array) -> tuple[Array, Array]:
        """The measure in which the other members take these points one after another, along the line of strips."""
        points, weights = points[weights > 0], weights[weights > 0]
        cuts = common_cuts([strips.masses, weights])
        strips, (owners, _) = strips.cut(cuts), Strips(points, weights).locate((cuts[:-1] + cuts[1:]) / 2)
        whole = np.empty((owners.size, len(self.inputs)))
        whole[:, self.is_known], whole[:, ~self.is_known] = strips.starts, points[owners]
        # A far atom is very light, and its weight must keep its digits.
        return whole, strips.masses * weights[owners] / np.bincount(owners, strips.masses)[owners]

    def admits(self, points: Array, weights: Array) -> bool:
        has_laws = Strips(points[:, self.is_known], weights).tiles()
        return has_laws and (self.rest is None or self.rest.admits(points[:, ~self.is_known], weights))

    def quadrature(self, is_short: bool = False) -> tuple[Array, Array]:
        """The comonotone copula, under which all the members rise together."""
        whole = Strips(np.zeros((1, len(self.known))), np.ones(1))
        if not self.rest:
            return whole.starts, whole.masses
        points, weights = self.rest.quadrature(is_short)
        order = np.argsort(points[:, 0])
        return self.beside(whole, points[order], weights[order])

    def draw(self, count: int, rng: np.random.Generator, heed: programmes.Heed) -> tuple[Array, Array]:
        raise NotImplementedError("a group with known laws has no random starts")
