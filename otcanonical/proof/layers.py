"""From a cover's bounds on y to the problems that the recursion solves for one question."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import Array
from otcanonical.proof.goals import Question


class Level(NamedTuple):
    """One input's part of a cover. Each open box or state of the earlier inputs, with each cell, leads to an entry.

    The first entries are the open ones of the next level, in its order.
    """

    input: int
    #: The entries' numbers, of shape (open boxes or states, cells).
    table: Array
    #: For each entry, a bound on y.
    tops: Array

    @staticmethod
    def open_first(i: int, tops: Array, is_open: Array, cells: int, labels: Array | None = None) -> "Level":
        """From entries in any order. `labels` gives the entry of each row and cell, unless each has its own."""
        numbers = np.empty(tops.size, dtype=np.int32)
        opened = np.count_nonzero(is_open)
        numbers[is_open] = np.arange(opened, dtype=np.int32)
        numbers[~is_open] = np.arange(opened, tops.size, dtype=np.int32)
        table = numbers if labels is None else numbers[labels]
        return Level(i, table.reshape(-1, cells), np.concatenate([tops[is_open], tops[~is_open]]))


class Layer(NamedTuple):
    """As a `Level`, whose rows are now problems: each is to bound the mean of its entries' payoffs."""

    input: int
    table: Array
    #: For each entry, a bound on its payoff.
    ceilings: Array


def layers_of(levels: Sequence[Level], question: Question) -> list[Layer]:
    if question.tail:
        return _distinct_problems(levels, question.payoff)
    return [Layer(i, table, np.asarray(question.payoff(tops), dtype=float)) for i, table, tops in levels]


def _distinct_problems(levels: Sequence[Level], may_fail: Callable[[Array], Array]) -> list[Layer]:
    """Where payoffs are 0 or 1, many rows of a level are equal, and those are one problem.

    A layer's entries are then the next layer's problems, one that is safe, and one that fails.
    """
    layers: list[Layer] = []
    # For each open entry of the level at hand: its problem in the next layer, and whether any cell of that may fail.
    problems, is_at_risk = np.empty(0, dtype=np.int32), np.empty(0, dtype=bool)
    for i, table, tops in reversed(levels):
        count = len(layers[0].table) if layers else 0
        safe, failing = np.int32(count), np.int32(count + 1)
        entries = np.where(may_fail(tops), failing, safe)
        opened = entries[: problems.size]
        opened[:] = np.where((opened == failing) & is_at_risk, problems, safe)
        rows, problems = kernels.hashing.distinct_rows(table, entries)
        is_at_risk = (rows != safe).any(axis=1)[problems]
        layers.insert(0, Layer(i, rows, np.append(np.ones(count), [0.0, 1.0])))
    return layers
