"""Several criteria as one model, whose output is the system's *margin*: it reaches 0 where the system fails.

A criterion's margin is the distance from its threshold to its output, over the usual size of that distance. So it has
no unit, and is about −1 at a usual point. Of a system that fails when k criteria hold, the margin is the k-th greatest.
The sizes only help the search: where the system fails does not depend on them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from otcanonical.arrays import Array
from otcanonical.expression import terms
from otcanonical.expression.terms import Value
from otcanonical.models.array_function import ArrayFunction
from otcanonical.models.calling import Checked, Function, outputs_of
from otcanonical.models.formula_model import search_model
from otcanonical.models.graphs import term_of
from otcanonical.problem.cells import Cells
from otcanonical.problem.model import Budget, InnerBudget, Model

#: Each criterion is evaluated at every point of a search.
MOST_CRITERIA = 20
#: Beside criteria that hold on their threshold, a strict one has its margin lowered by this, so that it does not.
TINY = 1e-300

Margin = TypeVar("Margin")


class Criterion(NamedTuple):
    function: Function
    symbol: str
    threshold: float

    @property
    def sign(self) -> float:
        """The way in which the output moves towards holding."""
        return 1.0 if ">" in self.symbol else -1.0

    @property
    def is_strict(self) -> bool:
        return "=" not in self.symbol


@dataclass(frozen=True)
class Gate:
    """It holds when at least `needed` of its members do. Each is the index of a criterion, or another gate."""

    needed: int
    members: tuple["int | Gate", ...]

    def margin(
        self,
        margins: Sequence[Margin],
        greater: Callable[[Margin, Margin], Margin],
        lesser: Callable[[Margin, Margin], Margin],
    ) -> Margin:
        """From the criteria's margins, as arrays or as terms. They are ranked from the end that takes fewer steps."""
        from_below = len(self.members) - self.needed + 1
        rank, first, second = self.needed, greater, lesser
        if from_below < rank:
            rank, first, second = from_below, lesser, greater
        ranked: list[Margin] = []
        for member in self.members:
            value = margins[member] if isinstance(member, int) else member.margin(margins, greater, lesser)
            for place, held in enumerate(ranked):
                ranked[place] = first(held, value)
                if place + 1 < rank:
                    value = second(held, value)
            if len(ranked) < rank:
                ranked.append(value)
        return ranked[-1]

    def describe(self, criteria: Sequence[str]) -> str:
        """From the words for each criterion."""
        texts = [criteria[own] if isinstance(own, int) else f"({own.describe(criteria)})" for own in self.members]
        if self.needed in (1, len(texts)):
            return (" or " if self.needed == 1 else " and ").join(texts)
        return f"at least {self.needed} of {', '.join(texts)}"


class System(ArrayFunction):
    """The margin of a gate. The criteria's usual distances are measured at the `usual` points, when first needed."""

    def __init__(self, criteria: Sequence[Criterion], gate: Gate, names: Sequence[str], usual: Array) -> None:
        super().__init__(len(names))
        self.setInputDescription(list(names))
        self.setOutputDescription(["margin"])
        self.criteria, self.gate, self.usual = list(criteria), gate, usual
        #: Whether the system holds on at a margin of exactly 0.
        self.is_strict = all(criterion.is_strict for criterion in criteria)

    def __repr__(self) -> str:
        """It shows each model, and so any metamodel among them."""
        events = [f"{own.function!r} {own.symbol} {own.threshold}" for own in self.criteria]
        return f"System({self.gate.describe(events)})"

    def with_functions(self, functions: Sequence[Function]) -> "System":
        pairs = zip(self.criteria, functions, strict=True)
        criteria = [criterion._replace(function=function) for criterion, function in pairs]
        return System(criteria, self.gate, self.getInputDescription(), self.usual)

    @property
    def labels(self) -> list[str]:
        """For each criterion, the name of its model's output if that tells the models apart, or else its number."""
        names = [criterion.function.getOutputDescription()[0] for criterion in self.criteria]
        if len(set(names)) == len({id(criterion.function) for criterion in self.criteria}):
            return names
        return [f"model {number}" for number in range(1, len(names) + 1)]

    def outputs(self, points: Array) -> list[Array]:
        names = list(self.getInputDescription())
        return [Checked(criterion.function, names)(points) for criterion in self.criteria]

    @cached_property
    def _scalings(self) -> list[tuple[float, float, float]]:
        """For each criterion, its margin is (output − the first) × the second − the third."""
        found = []
        for criterion, outputs in zip(self.criteria, self.outputs(self.usual), strict=True):
            distances = np.abs(outputs - criterion.threshold)
            usual = float(np.median(distances[distances > 0])) if distances.any() else 1.0
            # A power of two rounds nothing, in the search or in a proof.
            factor = criterion.sign * 2.0 ** -round(np.log2(usual))
            found.append((criterion.threshold, factor, TINY if criterion.is_strict != self.is_strict else 0.0))
        return found

    @property
    def factors(self) -> Array:
        """The slope of each criterion's margin in its output."""
        return np.array([factor for _, factor, _ in self._scalings])

    def margins(self, outputs: Sequence[Array]) -> list[Array]:
        pairs = zip(outputs, self._scalings, strict=True)
        return [(output - threshold) * factor - lowering for output, (threshold, factor, lowering) in pairs]

    def margin(self, outputs: Sequence[Array]) -> Array:
        return self.gate.margin(self.margins(outputs), np.maximum, np.minimum)

    def fails(self, margin: Array) -> Array:
        """Or, of a criterion's margin, whether it holds."""
        return margin > 0 if self.is_strict else margin >= 0

    def _evaluate(self, points: Array) -> Array:
        return self.margin([outputs_of(criterion.function, points)[:, 0] for criterion in self.criteria])

    def _term(self, inputs: Sequence[Value]) -> Value:
        outputs = [term_of(criterion.function, inputs) for criterion in self.criteria]
        margins = [
            terms.subtract(terms.multiply(terms.subtract(output, threshold), factor), lowering)
            for output, (threshold, factor, lowering) in zip(outputs, self._scalings, strict=True)
        ]
        return self.gate.margin(margins, terms.greatest, terms.minimum)

    def _search_model(self, checked: Callable[[Array], Array], budget: Budget) -> Model:
        if not isinstance(checked, Checked):  # Each value must be watched.
            return Model(checked, budget)
        names = list(self.getInputDescription())
        return SystemModel(self, [search_model(own.function, names, None, budget) for own in self.criteria], budget)


class SystemModel(Model):
    """Each criterion keeps its own fast path. A point counts as one call, however many criteria there are."""

    def __init__(self, system: System, parts: Sequence[Model], budget: Budget) -> None:
        self._system, self._parts = system, parts
        self.is_smooth, self.is_costly = all(part.is_smooth for part in parts), any(part.is_costly for part in parts)
        self._charge(budget)

    def _charge(self, budget: Budget) -> None:
        super()._charge(budget)
        self._function = self._margin_at
        self._parts = [part.under(InnerBudget(budget)) for part in self._parts]

    def _margin_at(self, points: Array) -> Array:
        return self._system.margin([part.points(points) for part in self._parts])

    def grids(self, axes: Sequence[Array]) -> Array:
        self.budget.spend(len(axes[0]) * int(np.prod([axis.shape[1] for axis in axes])))
        return self._system.margin([part.grids(axes) for part in self._parts])

    def cells(self, cells: Cells) -> Array:
        self.budget.spend(int(cells.counts.sum()))
        return self._system.margin([part.cells(cells) for part in self._parts])

    def lines(self, points: Array, i: int, column: Array) -> Array:
        self.budget.spend(len(points) * len(column))
        return self._system.margin([part.lines(points, i, column) for part in self._parts])

    def slopes(self, points: Array, values: Array | None, steps: Array) -> Array:
        """Those of the criterion that sets the margin at each point."""
        self.budget.spend(points.size)
        outputs = [part.points(points) for part in self._parts]
        governing = (np.array(self._system.margins(outputs)) == self._system.margin(outputs)).argmax(axis=0)
        slopes, steps = np.empty(points.shape), np.broadcast_to(steps, points.shape)
        for k in np.unique(governing).tolist():
            own = governing == k
            slopes[own] = self._system.factors[k] * self._parts[k].slopes(points[own], outputs[k][own], steps[own])
        return slopes
