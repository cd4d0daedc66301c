"""A start from which a polish shares out the room that failing cells have to spare.

Where cells could pass the level with room to spare, a sweep gives all of it to the input that it takes first. That is a
local optimum, and it may be several per cent under the one in which every input takes a share. The same cells fail in
both, so the polish needs only another start: one in which no input has taken anything yet.
"""

import numpy as np

from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.search.programme import pieces

#: An atom keeps at least this weight, so that the grid keeps its cells.
LEAST_WEIGHT = 1e-12


def spaced(grid: Integrator, measure: Population) -> Population:
    """One measure with each input's outermost atoms as far apart as they may go. It meets its moments only roughly."""
    wide = measure.take([0])
    for i in grid.free:
        one, live = grid.sets[i], np.flatnonzero(wide.weights[i][0])
        if live.size < 2 or grid.problem.block(i).is_group:
            continue
        atoms = wide.atoms[i][0, live]
        means, (lows, highs) = one.rows(atoms) @ wide.weights[i][0, live], pieces(one, grid.jumps[i], atoms)
        first, last = atoms.argmin(), atoms.argmax()
        atoms[first], atoms[last] = lows[first], highs[last]
        # With its old weights, the input that had taken all would be the first to take again.
        weights = np.linalg.lstsq(one.rows(atoms), means, rcond=None)[0].clip(LEAST_WEIGHT)
        wide.atoms[i][0, live], wide.weights[i][0, live] = atoms, weights / weights.sum()
    return wide
