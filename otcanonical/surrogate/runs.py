"""Checking and cleaning the runs that a surrogate or a screening starts from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.names import column_names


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

    def warnings(self) -> list[str]:
        if not self.failed:
            return []
        rows = ", ".join(map(str, self.failed[:20])) + (", …" if len(self.failed) > 20 else "")
        return [
            f"{len(self.failed)} failed runs (NaN or infinite) were dropped: rows {rows}, counted from 0. "
            "If runs fail where the output is extreme, the worst case is understated."
        ]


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
    return Runs(x[good][first[order]], means[order], *names, np.flatnonzero(~good).tolist(), x[~good])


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
