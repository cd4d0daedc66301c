"""Rewriting a graph so that its sums, products and maxima take in the inputs in a given order.

Once the first inputs are fixed, the rest of the graph then sees them through few partial results: one for a long sum,
and not one for each of its terms. The new graph has the same exact value as the old, wherever that is defined.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from itertools import groupby

from otcanonical.expression.graph import CONSTANT, Builder, Graph, Node
from otcanonical.expression.intervals import Interval

#: A product of nodes, each to a power. A place below 0 is that of a number, counted from the end of `_numbers`.
Product = tuple[tuple[int, Fraction], ...]
#: A sum of products, each with its coefficient. The empty product is 1.
Sum = dict[Product, Fraction]
#: Numbers are folded exactly, for as long as their two parts stay within a float's range.
MOST_BITS = 1000


class Arranger:
    """`ranges` are the intervals of the nodes over all the inputs' bounds."""

    def __init__(self, graph: Graph, ranges: Mapping[int, Interval]) -> None:
        self._graph, self._ranges = graph, ranges
        self._uses = Counter(operand for node in graph.nodes for operand in node.operands)
        self._numbers: list[Fraction] = []
        #: Each node as a sum. That of an input or a function is the node itself.
        self._sums: list[Sum] = []
        #: The operands of each maximum, with those of the maxima among them.
        self._maxima: dict[int, list[int]] = {}
        for k, node in enumerate(graph.nodes):
            found = self._as_sum(node)
            self._sums.append(found if found is not None and _is_small(found) else _alone(k))
            if node.operation == "maximum":
                self._maxima[k] = [j for operand in node.operands for j in self._within_maximum(operand)]

    @cached_property
    def joins(self) -> list[tuple[bool, list[frozenset[int]]]]:
        """For each operation on several parts: whether it can take them one at a time, and the inputs of each part."""
        found = []
        for k in self._needed:
            if self._sums[k] == _alone(k):
                found.append((k in self._maxima, [self._support(j) for j in self._operands(k)]))
                continue
            products = [[self._support(j) for j, _ in product] for product in self._sums[k]]
            found += [(True, factors) for factors in products]
            found.append((True, [frozenset().union(*factors) for factors in products]))
        return [(is_gradual, list(filter(None, parts))) for is_gradual, parts in found if sum(map(bool, parts)) > 1]

    def arranged(self, order: Sequence[int]) -> Graph:
        positions = {i: position for position, i in enumerate(order)}
        writer = _Writer(self._graph.dimension, positions)
        places = {-k: writer.number(number) for k, number in enumerate(self._numbers, 1)}
        for k in self._needed:
            if k in self._maxima:
                places[k] = writer.joined("maximum", (places[j] for j in self._maxima[k]))
            elif self._sums[k] == _alone(k):
                node = self._graph.nodes[k]
                places[k] = writer.add(node._replace(operands=tuple(places[j] for j in node.operands)))
            else:
                terms = (self._distributed(self._sums[k], positions) or {(): Fraction(0)}).items()
                products = [writer.product(factor, [(places[j], power) for j, power in own]) for own, factor in terms]
                places[k] = writer.joined("add", products)
        return writer.builder.graph(places[self._graph.output])

    def _distributed(self, terms: Sum, positions: Mapping[int, int]) -> Sum:
        """In a + b (c + d), if b is known before c, then a + b c + b d needs no partial result for c + d."""
        found: Sum = {}
        for product, coefficient in terms.items():
            own = {product: coefficient}
            for k, power in product if len(terms) > 1 else ():
                others = {j: exponent for j, exponent in product if j != k}
                known = max((positions[i] for j in others for i in self._support(j)), default=-1)
                is_long = len(self._support(k)) > 1 and len(self._opened(k)) > 1
                if power == 1 and is_long and known < min(positions[i] for i in self._support(k)):
                    inner = self._sums[k].items()
                    own = {
                        tuple(sorted(_added(others, dict(part)).items())): coefficient * factor
                        for part, factor in inner
                    }
            found = _added(found, own)
        return found if _is_small(found) else terms

    @cached_property
    def _needed(self) -> list[int]:
        """The nodes that are not absorbed in a longer sum, product or maximum."""
        needed = {self._graph.output}
        for k in range(self._graph.output, -1, -1):
            needed.update(self._operands(k) if k in needed else ())
        return sorted(k for k in needed if k >= 0)

    def _operands(self, k: int) -> Sequence[int]:
        if self._sums[k] == _alone(k):
            return self._maxima.get(k, self._graph.nodes[k].operands)
        return [j for product in self._sums[k] for j, _ in product]

    def _support(self, k: int) -> frozenset[int]:
        return self._graph.supports[k] if k >= 0 else frozenset()

    def _opened(self, k: int) -> Sum:
        """A node of several inputs that is used twice stays whole, or its parts would be carried twice."""
        return self._sums[k] if self._uses[k] <= 1 or len(self._support(k)) <= 1 else _alone(k)

    def _within_maximum(self, k: int) -> list[int]:
        inner = next((j for product in self._opened(k) for j, _ in product), k)
        is_maximum = self._opened(k) == _alone(inner) and inner in self._maxima and self._uses[inner] <= 1
        return self._maxima[inner] if is_maximum else [k]

    def _as_product(self, k: int) -> tuple[Product, Fraction]:
        opened = self._opened(k)
        return next(iter((opened if len(opened) == 1 else _alone(k)).items()))

    def _as_sum(self, node: Node) -> Sum | None:
        """None for an operation that is kept as it is."""
        operands = [self._opened(k) for k in node.operands]
        if node.operation == CONSTANT:
            return {(): Fraction(node.number)}
        if node.operation == "negate":
            return _scaled(operands[0], Fraction(-1))
        if node.operation == "add":
            return _added(*operands)
        if node.operation == "power":
            return self._power(node.operands[0], Fraction(node.number))
        if node.operation != "multiply":
            return None
        for factor, other in (operands, operands[::-1]):
            if set(factor) == {()}:
                return _scaled(other, factor[()])
        (first, a), (second, b) = map(self._as_product, node.operands)
        return {tuple(sorted(_added(dict(first), dict(second)).items())): a * b}

    def _power(self, base: int, exponent: Fraction) -> Sum | None:
        """A power that is not whole spreads over a product only if no factor can be negative."""
        product, coefficient = self._as_product(base)
        spread = tuple((j, own * exponent) for j, own in product if exponent)
        if exponent.denominator == 1:
            return {spread: coefficient ** int(exponent)} if coefficient and abs(exponent) < MOST_BITS else None
        if coefficient <= 0 or any(j >= 0 and self._ranges[j].low < 0 for j, _ in product):
            return None
        if coefficient == 1:
            return {spread: coefficient}
        self._numbers.append(coefficient)
        return {((-len(self._numbers), exponent), *spread): Fraction(1)}


class _Writer:
    """Builds a graph, and knows the last input of each node."""

    def __init__(self, dimension: int, positions: Mapping[int, int]) -> None:
        self.builder = Builder(dimension, is_limited=False)
        self._positions = positions
        #: For each node, the positions of its first and its last input.
        self._spans: dict[int, tuple[float, float]] = {}

    def add(self, node: Node) -> int:
        place, spans = self.builder.add(node), [self._spans[k] for k in node.operands]
        if node.operation == "input":
            spans = [(self._positions[int(node.number)],) * 2]
        firsts, lasts = zip(*spans, (float("inf"), -1), strict=True)
        self._spans[place] = min(firsts), max(lasts)
        return place

    def number(self, number: Fraction) -> int:
        place = self.add(Node(CONSTANT, (), float(number)))
        return place if float(number) == number else self.add(Node("inexact", (place,)))

    def product(self, coefficient: Fraction, factors: list[tuple[int, Fraction]]) -> int:
        places = [k if power == 1 else self.add(Node("power", (k,), float(power))) for k, power in factors]
        if coefficient != 1 or not places:
            # It goes with the last factor, or each multiple of an earlier one would be a partial result of its own.
            last = max(places, key=lambda k: self._spans[k][::-1], default=None)
            number = self.number(coefficient)
            if last is None:
                return number
            places[places.index(last)] = self.add(Node("multiply", (number, last)))
        return self.joined("multiply", places)

    def joined(self, operation: str, places: Iterable[int]) -> int:
        """Parts come with their last input. Those of that input alone are joined first, as they are few numbers."""

        def rank(k: int) -> tuple[float, bool]:
            first, last = self._spans[k]
            return last, first < last

        def join(a: int, b: int) -> int:
            return self.add(Node(operation, (a, b)))

        return reduce(join, (reduce(join, alike) for _, alike in groupby(sorted(places, key=rank), rank)))


def _alone(k: int) -> Sum:
    return {((k, Fraction(1)),): Fraction(1)}


def _scaled(terms: Sum, factor: Fraction) -> Sum:
    return {product: factor * coefficient for product, coefficient in terms.items() if factor}


def _added(first: dict, second: dict) -> dict:
    """By their keys, and without those that cancel."""
    total = first | {key: first.get(key, 0) + number for key, number in second.items()}
    return {key: number for key, number in total.items() if number}


def _is_small(terms: Sum) -> bool:
    numbers = [*terms.values(), *(power for product in terms for _, power in product)]
    return all(max(abs(number.numerator), number.denominator).bit_length() < MOST_BITS for number in numbers)
