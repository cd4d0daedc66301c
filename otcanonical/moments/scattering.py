"""Points where admissible distributions may put their mass."""

from collections.abc import Sequence

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet


def extreme_atoms(sets: Sequence[MomentSet], count: int, rng: np.random.Generator) -> Array:
    """Atoms of random extreme measures, the light ones in the tails favoured. The shape is (count, inputs)."""
    columns = []
    for one, (x, w) in zip(sets, [one.draw(count, rng) for one in sets], strict=True):
        atoms = x[np.arange(count), (np.sqrt(w) / rng.exponential(size=w.shape)).argmax(axis=1)]
        atoms[rng.random(count) > np.sqrt(one.share)] = np.nan
        columns.append(one.emit(atoms, rng.beta(0.5, 0.5, count).clip(1e-4, 1 - 1e-4)))
    return np.column_stack(columns)
