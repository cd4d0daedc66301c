"""The worst copula of a group with known laws, in the forms that a result shows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import openturns as ot
import scipy

from otcanonical.arrays import Array
from otcanonical.plots import BLUE, cloud, new_graph
from otcanonical.problem.coupled import CoupledBlock
from otcanonical.problem.population import Population
from otcanonical.problem.strips import Strips


@dataclass(frozen=True)
class Copula:
    block: CoupledBlock
    measure: Population
    #: Those of all the inputs.
    names: Sequence[str]

    @property
    def strips(self) -> Strips:
        return self.block.strips(self.measure)

    def describe(self) -> str:
        members, count = ", ".join(self.names[i] for i in self.block.inputs), self.strips.masses.size
        strips = "one strip" if count == 1 else f"{count:,} strips"
        return f"{members} have a copula of {strips}"

    def table(self) -> tuple[list[str], Array]:
        """For each strip: its mass, each known input's first and last levels, and the other members' values."""
        strips, header, columns = self.strips, ["weight"], [self.strips.masses]
        for i, first, last in zip(self.block.known, strips.levels(0.0).T, strips.levels(1.0).T, strict=True):
            header += [f"{self.names[i]}, from level", f"{self.names[i]}, to level"]
            columns += [first, last]
        for i in self.block.rest.inputs if self.block.rest else ():
            header.append(self.names[i])
            columns.append(self.measure.atoms[i][0])
        return header, np.column_stack(columns)

    def draw(self) -> ot.Graph:
        """Two members, the known ones first. Their levels are shown as normal scores, which spread out the tails."""
        scores = scipy.special.ndtri(self.strips.levels(0.5).clip(1e-15, 1 - 1e-15))
        axes = [(f"{self.names[i]} (normal score)", own) for i, own in zip(self.block.known, scores.T, strict=True)]
        axes += [(self.names[i], self.measure.atoms[i][0]) for i in (self.block.rest.inputs if self.block.rest else ())]
        (first, x), (second, y), *_ = axes
        graph = new_graph("Dependent inputs: each dot is a strip of the copula", first, second)
        dots = cloud(x, y, "", BLUE)
        dots.setPointStyle("dot" if x.size > 500 else "bullet")
        graph.add(dots)
        return graph
