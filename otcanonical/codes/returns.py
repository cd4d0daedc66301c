"""Telling apart the outputs that a user's function returns: by their names if it gives any, or else by their places."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from otcanonical.classes.names import is_made_up

#: An output's name; its place, from 0; or None for a value that comes alone.
Label = str | int | None


def labels_of(output: str, outputs: Sequence[str]) -> list[Label]:
    """Those under which one of a study's outputs may come. A call that fails is recorded under the first."""
    return [None, output] if len(outputs) == 1 else [output, outputs.index(output)]


def of_point(returned: Any, outputs: Sequence[str]) -> dict[Label, Any]:
    """From a call on one point. `outputs` are those that the study takes from the function."""
    if named := _named(returned):
        # A lone column is the study's lone output, whatever it is called.
        return dict(zip([None], named.values(), strict=True)) if len(named) == len(outputs) == 1 else named
    if len(outputs) == 1:
        return {None: returned}
    values = list(returned) if hasattr(returned, "__len__") else [returned]
    if len(values) != len(outputs):
        raise ValueError(
            f"it returned {len(values)} value{'' if len(values) == 1 else 's'}, and the study takes {len(outputs)} "
            f"from it ({', '.join(outputs)}); return a dict of the outputs by name, or a tuple of them in that order. "
            "An array must have a row for each point"
        )
    return dict(enumerate(values))


def of_points(returned: Any, outputs: Sequence[str]) -> dict[Label, Any]:
    """The same from a call on many. An array has a row for each point, and a tuple an item for each output."""
    is_table = isinstance(returned, np.ndarray) and not returned.dtype.names and len(outputs) > 1
    if is_table:
        returned = list(returned.T) if returned.ndim == 2 else [returned]
    return of_point(returned, outputs)


def of_openturns(values: np.ndarray, names: list[str], outputs: Sequence[str]) -> dict[Label, Any]:
    """The same for an OpenTURNS function, whose outputs always have names. `values` is (points, names)."""
    if len(names) == 1 or (is_made_up(names) and not set(names) & set(outputs)):
        return of_points(values, outputs)
    return dict(zip(names, values.T, strict=True))


def stacked(rows: Sequence[dict[Label, Any]]) -> dict[Label, Any]:
    """The columns of several points' outputs. What a point lacks is NaN."""
    labels = dict.fromkeys(label for row in rows for label in row)
    return {label: [row.get(label, np.nan) for row in rows] for label in labels}


def _named(returned: Any) -> dict[Label, Any]:
    """From a dict, a data frame, a named tuple or a structured array. The index of a pandas column holds no names."""
    if hasattr(returned, "_asdict"):
        return dict(returned._asdict())
    names = returned.keys() if hasattr(returned, "keys") else getattr(getattr(returned, "dtype", None), "names", None)
    return {name: returned[name] for name in (() if names is None else names) if isinstance(name, str)}
