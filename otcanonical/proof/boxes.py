"""The bounds of a dependent group cut into boxes, and the least that a sum of its constrained functions is on each."""

import numpy as np

from otcanonical.arrays import EPSILON, Array
from otcanonical.problem.blocks import Block
from otcanonical.proof.axis import MomentAxis
from otcanonical.proof.enclosure import Enclosure

#: The finest cells of an input: this many even ones, and as many on the scale of its class.
CELLS = 1950


class _Halves:
    """An axis halved again and again. Node 1 is all of it, and node k has the halves 2k and 2k + 1."""

    def __init__(self, axis: MomentAxis) -> None:
        self.axis = axis
        #: The cell at each leaf. Some come twice, to fill the tree.
        self._leaves = np.linspace(0, axis.size - 1, 2 ** (axis.size - 1).bit_length()).round().astype(int)
        self.lows, self.highs = self._tree(axis.lows, np.minimum), self._tree(axis.highs, np.maximum)

    def _tree(self, of_cells: Array, combine: np.ufunc) -> Array:
        levels = [of_cells[self._leaves]]
        while levels[0].size > 1:
            levels.insert(0, combine(levels[0][::2], levels[0][1::2]))
        return np.concatenate([levels[0], *levels])

    def least(self, prices: Array) -> tuple[Array, Array]:
        """For each node, the least of the priced rows after the mass, and the column that has it."""
        rows, errors = self.axis.control
        costs = prices @ rows[1:] - np.abs(prices[: len(errors) - 1]) @ errors[1:]
        order = np.argsort(costs)
        ranks = np.argsort(order).reshape(self.axis.size, -1).min(axis=1)
        columns = order[self._tree(ranks, np.minimum)]
        return costs[columns], columns


class Boxes:
    """They cover the bounds. A box is a node of each input, and has a bound `top` on y = sign × output."""

    def __init__(self, enclosure: Enclosure, block: Block) -> None:
        self._enclosure, self._block, shares = enclosure, block, np.linspace(0, 1, CELLS)
        axes = [MomentAxis(one, np.append(one.place(shares), one.on_own_scale(shares))) for one in block.sets]
        self._halves = list(map(_Halves, axes))
        self._starts = np.cumsum([1, *(axis.set.low.size - 1 for axis in axes)])
        self.low, self.high = (
            np.concatenate(
                [[1.0], *(getattr(a.set, end)[1:] for a in axes), [getattr(one, end) for one in block.correlations]]
            )
            for end in ("low", "high")
        )
        self.nodes = np.ones((1, len(axes)), dtype=np.int16)
        self.tops = enclosure.tops(*self._ends(self.nodes))
        self._products = self._product_ranges(self.nodes)

    def measure_effects(self) -> None:
        """Call once before any split. It takes a few calls of the model."""
        widths = np.maximum(np.ptp(self._ends(np.ones_like(self.nodes[:1])), axis=0)[0], 1e-300)
        self._slopes = self._enclosure.effects([one.axis for one in self._halves]) / widths

    def costs(self, prices: Array) -> Array:
        """On each box, the sum of the rows times these prices is at least this."""
        total, sizes = np.full(len(self.nodes), prices[0]), abs(prices[0])
        for j, (own, _) in enumerate(self._least(prices)):
            total += own[self.nodes[:, j]]
            sizes += np.abs(own)[self.nodes[:, j]]
        for price, (lows, highs) in zip(prices[self._starts[-1] :], self._products, strict=True):
            own = price * (lows if price > 0 else highs)
            total, sizes = total + own, sizes + np.abs(own)
        return total - 8 * prices.size * EPSILON * sizes

    def columns(self, prices: Array, boxes: Array) -> Array:
        """The values of the rows that give those least costs, of shape (rows, boxes)."""
        parts = zip(self._halves, self._least(prices), self.nodes[boxes].T, strict=True)
        own = [one.axis.control[0][1:, columns[nodes]] for one, (_, columns), nodes in parts]
        products = self._products[np.arange(len(self._products)), (prices[self._starts[-1] :] <= 0).astype(int)]
        return np.vstack([np.ones(boxes.size), *own, products[:, boxes]])

    def split(self, boxes: Array) -> Array:
        """Halve each where it is widest in output. One half takes its place. Returns those that could be halved."""
        lows, highs = self._ends(self.nodes[boxes])
        is_leaf = self.nodes[boxes] >= [one.lows.size // 2 for one in self._halves]
        widths = (highs - lows) * self._slopes * ~is_leaf
        boxes, widths = boxes[widths.any(axis=1)], widths[widths.any(axis=1)]
        halves = np.tile(self.nodes[boxes], (2, 1))
        where = np.arange(len(halves)), np.tile(widths.argmax(axis=1), 2)
        halves[where] = 2 * halves[where] + np.repeat([0, 1], boxes.size).astype(np.int16)
        if boxes.size:
            tops, products = self._enclosure.tops(*self._ends(halves)), self._product_ranges(halves)
            first, second = slice(boxes.size), slice(boxes.size, None)
            nodes, all_tops = np.vstack([self.nodes, halves[second]]), np.append(self.tops, tops[second])
            ranges = np.concatenate([self._products, products[..., second]], axis=2)
            nodes[boxes], all_tops[boxes], ranges[..., boxes] = halves[first], tops[first], products[..., first]
            self.nodes, self.tops, self._products = nodes, all_tops, ranges
        return boxes

    def _least(self, prices: Array) -> list[tuple[Array, Array]]:
        return [one.least(prices[a:b]) for one, a, b in zip(self._halves, self._starts, self._starts[1:], strict=False)]

    def _ends(self, nodes: Array) -> Array:
        """The low and the high corners, of shape (2, boxes, inputs)."""
        return np.array([(one.lows[k], one.highs[k]) for one, k in zip(self._halves, nodes.T, strict=True)]).transpose(
            1, 2, 0
        )

    def _product_ranges(self, nodes: Array) -> Array:
        """The least and the greatest of each correlation's row, which are at corners: (correlations, 2, boxes)."""
        ranges = np.empty((len(self._block.correlations), 2, len(nodes)))
        scores = self._block.scores(self._ends(nodes)) if len(ranges) else ranges
        for k, (i, j, _, _) in enumerate(self._block.correlations):
            corners = (scores[:, None, :, i] * scores[None, :, :, j]).reshape(4, -1)
            # The means and the deviations are those of a measure that is right to 1e-11.
            slack = 1e-9 * (1 + np.abs(corners).max(axis=0))
            ranges[k] = corners.min(axis=0) - slack, corners.max(axis=0) + slack
        return ranges
