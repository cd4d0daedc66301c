"""What a user stated of one input, kept as it was given, so that a result can be checked against it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.constraints import Moment

Ends = tuple[float, float]


@dataclass(frozen=True)
class Statements:
    bounds: Ends
    #: E[(X − origin)^k] for k = 1, 2, …
    moments: Sequence[Moment] = ()
    origin: float = 0.0
    #: The standard deviation, if it was given as an interval or beside one for the mean.
    deviation: Ends | None = None
    values: Array = field(default_factory=lambda: np.empty(0))
    #: By their levels.
    quantiles: Mapping[float, Ends] = field(default_factory=dict)
    #: For each output of `function`, which maps n positions to (outputs, n): its symbol and its mean.
    means: Sequence[tuple[str, Ends]] = ()
    function: Callable[[Array], Array] | None = None
    mode: float | None = None
    #: The share that may be anything within the bounds, if the rest follows a trusted law.
    contamination: float | None = None
