"""The plainest form of a result: no negligible atom, and no twins."""

import numpy as np

from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population, merge, merge_points
from otcanonical.search.polishing.polish import polish_measure
from otcanonical.search.records import Records, Verified

#: A result loses the atoms that add less than the first of a pair to every constraint, and merges those closer than
#: the second on their class's scale. A tail's polish leaves no such crumbs, so it only tries the finer pair.
COARSE, FINE = (1e-2, 2e-2), (1e-6, 1e-3)
#: That may cost this share of the resolution: for a tail, and for a functional whose polish is noisier.
TAIL_LOSS, OTHER_LOSS = 2e-9, 1e-6


def simplify(risk: Functional, start: Verified, spread: float, grid: Integrator, records: Records) -> Verified | None:
    """None if the measure is plain already, or would lose by it."""
    score, atoms = start.score(risk), _atoms(start.measure)
    needed = score - (TAIL_LOSS if risk.tail else OTHER_LOSS) * risk.resolution(score, spread)
    for light, close in [FINE] if risk.tail else [COARSE, FINE]:
        plain = _plain(start.measure, grid, light, close)
        if _atoms(plain) == atoms:
            break
        found = records.verify(plain, risk)
        if not (found and found.score(risk) >= needed):
            found = records.verify(polish_measure(grid, risk, plain, spread, close), risk)
        if found and found.score(risk) >= needed:
            return found
    return None


def _atoms(measure: Population) -> int:
    return sum(map(np.count_nonzero, measure.weights))


def _plain(measure: Population, grid: Integrator, light: float, close: float) -> Population:
    plain = grid.problem.without_light_atoms(measure, light)
    for block in map(grid.problem.block, grid.free):
        i, sets, points = block.leader, block.sets, plain.points(block.inputs)[0]
        if block.is_group:
            pieces = np.array([marginal.piece_of(x) for marginal, x in zip(sets, points.T, strict=True)]).T
            points, weights = merge_points(
                points, plain.weights[i][0], close * np.array([s.scale for s in sets]), pieces
            )
            plain.put(block.inputs, points[None], weights[None])
        else:
            plain.atoms[i], plain.weights[i] = merge(
                plain.atoms[i], plain.weights[i], close * sets[0].scale, sets[0].piece_of(plain.atoms[i])
            )
    return plain
