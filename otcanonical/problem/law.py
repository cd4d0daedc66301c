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
