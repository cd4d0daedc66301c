"""A costly code, as enrichment runs it: point by point, and with a cause for each failure."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from functools import partial

from otcanonical.arrays import Array
from otcanonical.models.calling import Checked, Function, attempt, heed_ctrl_c


class CostlyCode:
    """A plain function. A study's code also rounds its points, and has runs in store."""

    #: Whether it is known to have given a value before.
    has_worked = False

    def __init__(self, function: Function, names: Sequence[str]) -> None:
        self._checked = Checked(function, names)

    @property
    def waiting(self) -> int:
        """How many runs it has in store, which it gives in place of the next points that are asked for."""
        return 0

    def rounded(self, points: Array) -> Array:
        """Points of shape (n, inputs) as the code would be given them."""
        return points

    def run(self, points: Array, executor: Executor | None) -> Iterator[tuple[Array, float, str]]:
        """For each point, in order: the point that was run in its place, its value or NaN, and why it failed."""
        heed_ctrl_c()
        outcomes = (executor.map if executor else map)(partial(attempt, self._checked), points)
        return ((point, *outcome) for point, outcome in zip(points, outcomes, strict=True))
