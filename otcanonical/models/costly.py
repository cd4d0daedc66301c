"""A costly code, as enrichment runs it: point by point, and with a cause for each failure."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

from otcanonical.arrays import Array
from otcanonical.models.calling import Checked, Function, heed_ctrl_c


class CostlyCode:
    """A plain function. A study's code also rounds its points, and has runs in store."""

    #: Whether it is known to have given a value before.
    has_worked = False

    def __init__(self, function: Function, names: Sequence[str], columns: list[int]) -> None:
        """`columns` are the function's outputs that are wanted, in order."""
        self._checked, self._columns = Checked(function, names), columns

    @property
    def waiting(self) -> int:
        """How many runs it has in store, which it gives in place of the next points that are asked for."""
        return 0

    def rounded(self, points: Array) -> Array:
        """Points of shape (n, inputs) as the code would be given them."""
        return points

    def run(self, points: Array, executor: Executor | None) -> Iterator[tuple[Array, Array, str]]:
        """For each point, in order: the point that was run in its place, its outputs or NaN, and why any is NaN."""
        heed_ctrl_c()
        outcomes = (executor.map if executor else map)(self._checked.attempt, points)
        for point, (values, failure) in zip(points, outcomes, strict=True):
            yield point, values[self._columns], failure
