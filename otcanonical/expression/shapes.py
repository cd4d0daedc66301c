"""Whether a graph is a sum or a product of terms that each hold one random input."""

from typing import NamedTuple

from otcanonical.expression.graph import Graph


class Shape(NamedTuple):
    is_sum: bool
    is_product: bool


def _shapes(graph: Graph, random: set[int]) -> list[Shape]:
    """That of each node."""
    shapes: list[Shape] = []
    for node, support in zip(graph.nodes, graph.supports, strict=True):
        varying = [shapes[k] for k in node.operands if graph.supports[k] & random]
        are_sums, are_products = all(own.is_sum for own in varying), all(own.is_product for own in varying)
        is_linear = node.operation in ("add", "negate") or (node.operation == "multiply" and len(varying) == 1)
        is_term = len(support & random) <= 1
        shapes.append(
            Shape(
                is_term or (is_linear and are_sums),
                is_term or (node.operation in ("multiply", "power", "negate", "absolute") and are_products),
            )
        )
    return shapes


class Core(NamedTuple):
    """The output is `sign` times the node at `place`, plus what holds no random input."""

    place: int
    sign: float
    shape: Shape


def core_of(graph: Graph, random: set[int]) -> Core:
    """So that a margin such as h − x y is seen as the product that it turns on."""
    place, sign = graph.output, 1.0
    while (node := graph.nodes[place]).operation in ("add", "negate"):
        varying = [k for k in node.operands if graph.supports[k] & random]
        if len(varying) != 1:
            break
        place, sign = varying[0], -sign if node.operation == "negate" else sign
    return Core(place, sign, _shapes(graph, random)[place])
