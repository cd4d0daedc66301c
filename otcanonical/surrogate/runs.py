"""Checking and cleaning the runs that a surrogate or a screening starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy

from otcanonical.arrays import JSON, Array
from otcanonical.classes import checks
from otcanonical.classes.names import column_names
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.moments.sets import MomentSet

#: Repeats that differ by less than this share of the output's deviation differ by rounding or a solver's tolerance.
SCATTER = 0.01
#: A run's nearest neighbour is a twin within this share of the distance to its fourth, or less where a random design
#: would have such twins with more than these odds.
TWIN_GAP, TWIN_ODDS = 0.05, 1e-3
#: It must also be within this share of the runs' range, as after rounding to four digits. Enrichment makes wider pairs.
ROUNDED_GAP = 3e-4
#: Fewer twins than this count, or this share of the runs, hardly move Q².
LEAST_TWINS, TWIN_SHARE = 4, 0.1
#: An inner plateau has this many times the runs of the next outputs, and this share of all. Chance ties have fewer.
PLATEAU_RATIO, PLATEAU_SHARE = 4, 0.05


@dataclass(frozen=True)
class Runs:
    """Distinct input rows and their finite outputs, with the indices of the rows that had failed."""

    x: Array
    y: Array
    names: list[str]
    output: str
    failed: list[int]
    #: The inputs of every run that failed, of shape (runs, inputs). NaN where they are not known.
    failures: Array
    #: The code's other inputs, which screening left out.
    dropped: list[str] = field(default_factory=list)
    #: Why the runs may not show what the code does within the bounds.
    doubts: list[Diagnostic] = field(default_factory=list)
    #: Whether each fit to them chooses its transforms: "auto" or "none".
    transform: str = "none"
    #: Whether the code has other outputs, from which this one must be told apart. A file does not keep it.
    has_siblings: bool = False

    def dropped_warnings(self) -> list[Diagnostic]:
        return [catalogue.DROPPED_RUNS(count=len(self.failed), rows=self.failed)] if self.failed else []


def least_runs(dimension: int) -> int:
    return max(5, dimension + 2)


def clean_runs(inputs: Any, outputs: Any, most: int) -> Runs:
    """Drop failed runs, and replace the runs of one point by their mean."""
    x, y = (
        checks.float_array(sample, f"the {side} sample") for sample, side in ((inputs, "input"), (outputs, "output"))
    )
    x, y = (array[:, None] if array.ndim == 1 else array for array in (x, y))
    if x.ndim != 2 or y.ndim != 2 or not x.shape[1]:
        raise ValueError(f"the samples must have one row for each run, not shapes {x.shape} and {y.shape}")
    if y.shape[1] != 1:
        raise ValueError(f"the output sample has {y.shape[1]} columns but must have one; choose it with getMarginal(i)")
    if len(x) != len(y):
        raise ValueError(f"the input sample has {len(x)} rows and the output sample {len(y)}; give one of each a run")
    _require_aligned(inputs, outputs)
    good = np.isfinite(x).all(axis=1) & np.isfinite(y[:, 0])
    _, first, group = np.unique(x[good], axis=0, return_index=True, return_inverse=True)
    least = least_runs(x.shape[1])
    if first.size < least:
        raise ValueError(
            f"too few runs: {first.size} are distinct and did not fail, and {x.shape[1]} inputs need at least "
            f"{least}; ten for each input is a usual start"
        )
    if first.size > most:
        raise ValueError(f"{first.size} runs is past the limit of {most}; give a subset")
    means = np.bincount(group.ravel(), y[good, 0]) / np.bincount(group.ravel())
    order = np.argsort(first)
    names = sample_names(inputs, outputs, x.shape[1])
    doubts = _disagreement(y[good, 0], means, group.ravel())
    return Runs(x[good][first[order]], means[order], *names, np.flatnonzero(~good).tolist(), x[~good], [], doubts)


def _disagreement(y: Array, means: Array, group: Array) -> list[Diagnostic]:
    """A doubt if runs at the same point differ. `group` gives each run's index in `means`."""
    scatter = np.sqrt(np.square(y - means[group]).sum() / max(y.size - means.size, 1))
    is_scattered = np.ptp(y) and scatter > SCATTER * y.std()
    return [catalogue.UNEQUAL_REPEATS(deviation=float(scatter))] if is_scattered else []


def twin_doubts(x: Array) -> list[Diagnostic]:
    """A doubt if many runs have a twin, which then predicts them in a validation that leaves out one at a time."""
    widths = np.ptp(x, axis=0)
    points = (x - x.min(axis=0))[:, widths > 0] / widths[widths > 0]
    nearest, further = scipy.spatial.KDTree(points).query(points, [2, 5])[0].T
    share = min(TWIN_GAP, TWIN_ODDS ** (1 / points.shape[1]))
    twins = int((nearest < np.minimum(share * further, ROUNDED_GAP)).sum())
    are_many = twins >= max(LEAST_TWINS, TWIN_SHARE * len(x))
    return [catalogue.TWIN_RUNS(count=twins, total=len(x))] if are_many else []


def plateaus(y: Array) -> Array:
    """The outputs that far more runs share than share the next ones, as a floor, a cap or a dead zone makes them.

    Rounding, or a grid with an idle input, repeats neighbouring outputs alike. It also leaves a tail sparse, so two
    runs are enough at either end.
    """
    values, counts = np.unique(y, return_counts=True)
    beside = np.maximum(np.append(counts[1:], 0), np.append(0, counts[:-1]))
    is_end = (values == values[0]) | (values == values[-1])
    is_inner = counts >= np.maximum(PLATEAU_RATIO * beside, PLATEAU_SHARE * len(y))
    return values[np.where(is_end, counts >= 2 * beside, is_inner) & (beside > 0)]


def sample_names(inputs: Any, outputs: Any, dimension: int) -> tuple[list[str], str]:
    """The names of the inputs and of the output, made up where the samples have none."""
    return column_names(inputs) or [f"X{i}" for i in range(dimension)], (column_names(outputs) or ["y0"])[0]


def _require_aligned(inputs: Any, outputs: Any) -> None:
    """Data frames label their rows. The same labels in another order show that one was sorted without the other."""
    if all(hasattr(table, "iloc") for table in (inputs, outputs)):
        first, second = list(inputs.index), list(outputs.index)
        if first != second and set(first) == set(second):
            raise ValueError(
                "the input and output samples list the same rows in another order; "
                "align them with outputSample.loc[inputSample.index]"
            )


def spans_among(x: Array, sets: Sequence[MomentSet]) -> Array:
    """The inputs' spans, of shape (inputs, 2). A fixed input has next to none, so it takes in these points too."""
    spans = np.array([one.span for one in sets], dtype=float).reshape(-1, 2)
    for span, one, column in zip(spans, sets, x.T, strict=False):
        if one.is_constant:
            values = np.append(span, column[np.isfinite(column)])
            span[:] = values.min(), values.max()
    return spans


def beyond_runs(x: Array, names: Sequence[str], sets: Sequence[MomentSet]) -> list[JSON]:
    """The inputs whose bounds lie further beyond runs of shape (runs, inputs) than the gaps of any design explain."""
    is_reached = np.ravel(reaches_bounds(x, sets, len(x)).any(axis=0).all(axis=0))
    return [
        {"name": name, "lower": one.span[0], "upper": one.span[1], "low": low, "high": high}
        for name, one, low, high, is_covered in zip(
            names, sets, x.min(axis=0).tolist(), x.max(axis=0).tolist(), is_reached, strict=True
        )
        if not is_covered
    ]


def reaches_bounds(x: Array, sets: Sequence[MomentSet], size: int) -> Array:
    """Whether each point is as near to each bound as a design of this size should come: (points, 2, inputs)."""
    lower, upper = np.reshape([_reach(one) for one in sets], (-1, 2)).T
    gaps = np.clip(5 / size, 0.02, 0.1) * np.ptp(spans_among(x, sets), axis=1)
    return np.stack([x - lower <= gaps, upper - x <= gaps], axis=1)


def _reach(one: MomentSet) -> tuple[float, float]:
    """Where an input's values lie. Those of a single discrete law may keep well inside its bounds."""
    return (one.landmarks.min(), one.landmarks.max()) if one.is_single and not one.spread else one.span
