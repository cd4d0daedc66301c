"""A model as a list of operations, each on earlier ones. The last is the output."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.expression.intervals import ONE, Interval, add, multiply
from otcanonical.expression.operations import DOMAINS, OPERATIONS

INPUT, CONSTANT = "input", "constant"
#: A proof goes through every operation many times over, so this many are as much as its budget can bear.
MOST_NODES = 10_000
#: Every operation's result is held until the last, so only this many results are computed at a time.
BATCH = 2_000_000


class Refusal(Exception):
    """The model has something that a graph cannot hold. The text names it, as in "it calls gamma"."""


class Node(NamedTuple):
    operation: str
    #: The places of earlier nodes.
    operands: tuple[int, ...] = ()
    #: An input's index, a constant's value, or a power's exponent.
    number: float = 0.0

    def arguments(self, values: Mapping[int, Any] | Sequence[Any]) -> list[Any]:
        operands = [values[k] for k in self.operands]
        return [*operands, self.number] if self.operation == "power" else operands


@dataclass(frozen=True)
class Graph:
    nodes: Sequence[Node]
    dimension: int

    @property
    def output(self) -> int:
        return len(self.nodes) - 1

    @cached_property
    def places(self) -> dict[int, int]:
        """The node of each input that the output depends on."""
        return {int(node.number): k for k, node in enumerate(self.nodes) if node.operation == INPUT}

    @cached_property
    def supports(self) -> list[frozenset[int]]:
        """For each node, the inputs that it depends on."""
        found: list[frozenset[int]] = []
        for node in self.nodes:
            own = frozenset([int(node.number)] if node.operation == INPUT else [])
            found.append(own.union(*(found[k] for k in node.operands)))
        return found

    def enclose(self, box: Sequence[Interval]) -> dict[int, Interval]:
        """An interval for every node, from one for each input."""
        values = {k: box[i] for i, k in self.places.items()}
        self.extend(values, (k for k, node in enumerate(self.nodes) if node.operation != INPUT))
        return values

    def enclose_points(self, points: Array) -> dict[int, Interval]:
        """The same, at points of shape (points, inputs)."""
        return self.enclose(list(map(Interval.at, points.T)))

    def extend(self, values: dict[int, Interval], places: Iterable[int]) -> None:
        """Enclose these nodes in turn, from the `values` of their operands."""
        with np.errstate(all="ignore"):
            for k in places:
                node = self.nodes[k]
                is_constant = node.operation == CONSTANT
                values[k] = (
                    Interval.at(node.number)
                    if is_constant
                    else OPERATIONS[node.operation].enclose(*node.arguments(values))
                )

    def evaluate(self, values: dict[int, Array], places: Iterable[int]) -> None:
        """The same for plain values, with no regard to rounding. The nodes are operations."""
        with np.errstate(all="ignore"):
            for k in places:
                values[k] = OPERATIONS[self.nodes[k].operation].value(*self.nodes[k].arguments(values))

    def require_no_hidden_nan(self, ranges: Mapping[int, Interval]) -> None:
        """A comparison or an extreme can turn a NaN into a number, where intervals take all values to be defined."""
        may_be_nan: list[bool] = []
        for node in self.nodes:
            operands = node.operands[:1] if node.operation == "choice" else node.operands
            is_inherited = any(may_be_nan[k] for k in operands)
            if is_inherited and node.operation in ("is_positive", "is_nonnegative", "sign", "maximum"):
                raise Refusal(
                    "it compares a value that may be undefined, as a root or a logarithm of a negative number is"
                )
            start, end = (
                (0.0, np.inf)
                if node.operation == "power" and node.number % 1
                else DOMAINS.get(node.operation, (-np.inf, np.inf))
            )
            is_outside = bool(operands) and (ranges[operands[0]].low < start or ranges[operands[0]].high > end)
            may_be_nan.append(bool(is_inherited or is_outside))

    def slopes(self, values: Mapping[int, Interval]) -> dict[int, Interval]:
        """For every node that varies, the output's slope along it, over the box that gave these `values`."""
        slopes = {self.output: ONE}
        self.pass_back(values, slopes, range(self.output, -1, -1))
        return slopes

    def pass_back(self, values: Mapping[int, Interval], slopes: dict[int, Interval], places: Iterable[int]) -> None:
        """Add to the `slopes` of these nodes' operands what passes through them, by the chain rule, last first."""
        with np.errstate(all="ignore"):
            for k in (k for k in places if self.nodes[k].operands and self.supports[k]):
                node = self.nodes[k]
                for operand, own in zip(
                    node.operands, OPERATIONS[node.operation].slopes(*node.arguments(values)), strict=True
                ):
                    through = slopes[k] if own is ONE else multiply(slopes[k], own)
                    slopes[operand] = add(slopes[operand], through) if operand in slopes else through


def batches(rows: int, results_per_row: int) -> list[slice]:
    step = max(BATCH // max(results_per_row, 1), 1)
    return [slice(start, start + step) for start in range(0, rows, step)]


class Builder:
    """Collects nodes, each only once. A node is known by its place."""

    def __init__(self, dimension: int, is_limited: bool = True) -> None:
        self.nodes: list[Node] = []
        self._is_limited = is_limited
        self._dimension, self._places = dimension, dict[Node, int]()

    def add(self, node: Node) -> int:
        if node not in self._places:
            if self._is_limited and len(self.nodes) >= MOST_NODES:
                raise Refusal(f"it has more than {MOST_NODES:,} operations")
            self._places[node] = len(self.nodes)
            self.nodes.append(node)
        return self._places[node]

    def graph(self, output: int) -> Graph:
        """With only the nodes that the output depends on."""
        needed = {output}
        for k in range(output, -1, -1):
            needed.update(self.nodes[k].operands if k in needed else ())
        places = {old: new for new, old in enumerate(sorted(needed))}
        nodes = [self.nodes[k]._replace(operands=tuple(places[j] for j in self.nodes[k].operands)) for k in places]
        if any(node.operation == CONSTANT and not np.isfinite(node.number) for node in nodes):
            raise Refusal("it may use a number that is not finite, or a value that it has not set")
        return Graph(nodes, self._dimension)
