"""The band of a whole model: a surrogate, or a system that holds some.

A system fails the more as any of its criteria moves towards holding. So its band's edges are those of its surrogates,
each moved to that side, and each surrogate is judged only in the cells where it may decide whether the system fails.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from otcanonical.arrays import Array
from otcanonical.models.calling import Checked, Function
from otcanonical.models.formula_model import search_model
from otcanonical.models.system import System, SystemModel
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import Probability
from otcanonical.problem.law import Law
from otcanonical.problem.model import Budget, Model
from otcanonical.surrogate import hidden
from otcanonical.surrogate.band import BAND, Cells, Edge, Shifted
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import KrigingSurrogate
from otcanonical.surrogate.process import Process

#: From a surrogate's place among the members, and a side, to what `emulate_width` gives.
Widths = Callable[[int, float], Process]


class ModelBand:
    """That of a lone surrogate."""

    def __init__(self, members: Sequence[Function], signs: Sequence[float]) -> None:
        #: The functions that make up the model, and the way in which each moves its output.
        self.members, self.signs = members, signs
        self.surrogates = {k: own for k, own in enumerate(members) if isinstance(own, KrigingSurrogate)}

    @property
    def scale(self) -> float:
        """The size of a large change of the output."""
        return float(np.ptp(Fitted(self.surrogates[0]).runs.y))

    def support(self, points: Array, weights: Array) -> "Support":
        return Support(self, [self._cells(k, points, weights) for k in range(len(self.members))])

    def label(self, k: int) -> str:
        """What a surrogate is called where it must be told from others, and otherwise nothing."""
        return Fitted(self.surrogates[k]).label

    def hides_a_surrogate(self) -> bool:
        """Whether a member that is not a surrogate is built on one."""
        return False

    def rebuilt(self, members: Sequence[Function]) -> Function:
        """The model with other members."""
        return members[0]

    def outputs(self, cells: Sequence[Cells], edge: Edge) -> Array:
        """The model's values on an edge, from each member's cells."""
        return cells[0].at(edge)

    def model(self, widths: Widths, edge: Edge, budget: Budget) -> Model:
        """The same for a search."""
        return Shifted(Fitted(self.surrogates[0]).process, widths(0, edge.side), edge, budget)

    def share(self, k: int, cells: Sequence[Cells], risk: Functional) -> tuple[Functional, Cells]:
        """The risk as one member sees it, and its cells with no weight where it cannot matter."""
        return risk, cells[k]

    def _cells(self, k: int, points: Array, weights: Array) -> Cells:
        if k in self.surrogates:
            return Cells.of(Fitted(self.surrogates[k]).process, points, weights)
        values = Checked(self.members[k], list(self.members[k].getInputDescription()))(points)
        return Cells.exact(points, weights, values)


class SystemBand(ModelBand):
    def __init__(self, system: System) -> None:
        super().__init__([own.function for own in system.criteria], [own.sign for own in system.criteria])
        self._system = system

    @property
    def scale(self) -> float:
        """A margin is about −1 at a usual point."""
        return 1.0

    def label(self, k: int) -> str:
        return self._system.labels[k]

    def hides_a_surrogate(self) -> bool:
        for member in (member for k, member in enumerate(self.members) if k not in self.surrogates):
            with hidden.watching(member) as sightings:
                Checked(member, list(self._system.getInputDescription()))(self._system.usual)
            if sightings:
                return True
        return False

    def rebuilt(self, members: Sequence[Function]) -> Function:
        return self._system.with_functions(members)

    def outputs(self, cells: Sequence[Cells], edge: Edge) -> Array:
        return self._system.margin(self._each_at(cells, edge))

    def model(self, widths: Widths, edge: Edge, budget: Budget) -> Model:
        parts: list[Model] = []
        for k, criterion in enumerate(self._system.criteria):
            if k in self.surrogates:
                own = edge.towards(criterion.sign)
                parts.append(Shifted(Fitted(self.surrogates[k]).process, widths(k, own.side), own, budget))
            else:
                parts.append(search_model(criterion.function, list(self._system.getInputDescription()), None, budget))
        return SystemModel(self._system, parts, budget)

    def share(self, k: int, cells: Sequence[Cells], risk: Functional) -> tuple[Functional, Cells]:
        """`risk` is the probability that the margin passes some level, which is usually 0."""
        system, criterion = self._system, self._system.criteria[k]
        level = risk.sign * cells[k].level(risk)

        def fails(side: float) -> Array:
            """If this criterion holds, or does not, and the others lie on the same side of their bands."""
            outputs = self._each_at(cells, BAND.towards(side))
            outputs[k] = np.full_like(outputs[k], side * criterion.sign * np.inf)
            return system.fails(system.margin(outputs) - level)

        threshold = criterion.threshold + level / float(system.factors[k])
        own = Probability(threshold, criterion.sign > 0, criterion.is_strict, risk.minimise)
        return own, replace(cells[k], weights=cells[k].weights * (fails(1.0) & ~fails(-1.0)))

    def _each_at(self, cells: Sequence[Cells], edge: Edge) -> list[Array]:
        pairs = zip(cells, self._system.criteria, strict=True)
        return [own.at(edge.towards(criterion.sign)) for own, criterion in pairs]


@dataclass(frozen=True)
class Support:
    """The points of one measure, with each member's prediction and error there."""

    band: ModelBand
    cells: Sequence[Cells]

    def law(self, edge: Edge) -> Law:
        return Law(self.band.outputs(self.cells, edge)[None], self.cells[0].weights[None])

    def share(self, k: int, risk: Functional) -> tuple[Functional, Cells]:
        return self.band.share(k, self.cells, risk)


def band_of(function: Function) -> ModelBand | None:
    """None if the model holds no surrogate that can be seen."""
    band = SystemBand(function) if isinstance(function, System) else ModelBand([function], [1.0])
    return band if band.surrogates else None
