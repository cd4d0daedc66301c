"""The law of the output under one measure, or under each of a batch."""

from dataclasses import dataclass

from otcanonical.arrays import Array


@dataclass(frozen=True)
class Law:
    """Output values and their weights, of shape (batch, cells)."""

    values: Array
    weights: Array
    #: For a sampled law, the share by which a tail must exceed its mass before a quantile is scored on it.
    caution: float = 0.0
    #: On a grid, the weights (batch, atoms) along each of its axes in turn, by the first input of the axis's block.
    factors: dict[int, Array] | None = None

    def take(self, members: Array | list[int]) -> "Law":
        factors = self.factors and {i: weights[members] for i, weights in self.factors.items()}
        return Law(self.values[members], self.weights[members], self.caution, factors)
