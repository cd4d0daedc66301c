"""Outputs that look like marks of a failed run, such as −999, and were not declared to be."""

import re
from collections.abc import Sequence

import numpy as np

from otcanonical.arrays import Array

#: A round value is apart if its gap to the others is this many times the span of the nearest few.
APART, NEAREST = 2.0, 5
#: Any value is apart if its gap is this many times the range of the others. Heavy tails stay below that.
FAR_APART = 50.0


def is_marked(values: Array, markers: Sequence[float]) -> Array:
    """Markers may have passed through single precision, as −999.9 or 1e30 do."""
    return np.asarray(np.isclose(values[..., None], markers, rtol=1e-7, atol=0).any(axis=-1))


def likely_markers(outputs: Array) -> list[float]:
    distinct, counts = np.unique(outputs[np.isfinite(outputs)], return_counts=True)
    is_round = np.array([_is_round(value) for value in distinct], dtype=bool)
    others = distinct[~is_round]
    if others.size < max(NEAREST, distinct.size / 2):
        return []
    # Among outputs that never repeat and have many digits, a round one that repeats did not come from the physics.
    is_smooth = (counts[~is_round] == 1).mean() > 0.9 and (others % 1 != 0).mean() > 0.9
    found = []
    for value, count in zip(distinct[is_round], counts[is_round], strict=True):
        nearest = others[np.argsort(np.abs(others - value))[:NEAREST]]
        is_inside = others[0] < value < others[-1]
        is_apart = not is_inside and abs(nearest[0] - value) > APART * np.ptp(nearest)
        if is_apart or (is_smooth and count > 1 and (is_inside or "999" in f"{value:g}")):
            found.append(float(value))
    low, high = others[min(2, others.size // 10)], others[-1 - min(2, others.size // 10)]
    for value, count in zip(others, counts[~is_round], strict=True):
        rest = (others[1], others[-1]) if value == others[0] else (others[0], others[-2])
        is_repeated_apart = is_smooth and count > 1 and max(rest[0] - value, value - rest[1]) > np.ptp(rest)
        is_far = max(low - value, value - high) > FAR_APART * (high - low)
        # An output that spans decades is far from its bulk too, but it gets there by steps.
        if is_repeated_apart or (is_far and not _spans_decades(others, value)):
            found.append(float(value))
    return sorted(found)


def _spans_decades(values: Array, value: float) -> bool:
    logs = np.log10(np.abs(values[values != 0]))
    low, high = np.percentile(logs, [10, 90])
    return bool(value and np.log10(abs(value)) - high < 2 * (high - low) and value * np.median(values) > 0)


def _is_round(value: float) -> bool:
    """0, a power of ten, a run of nines as in −999.25, or a marker of netCDF, Uranie or the largest floats."""
    digits = f"{abs(value):.6e}".partition("e")[0].replace(".", "").rstrip("0")
    return bool(re.fullmatch(r"|1|99+(25|5)?|1234568|996921|3402823|1797693", digits))
