"""From a swept start to a verified local optimum, from there to its neighbours, and at last to its plainest form."""

from collections.abc import Iterator
from itertools import chain
from math import prod

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population, merge, merge_points
from otcanonical.search.growth import growths
from otcanonical.search.polish import ON_LEVEL, TailPolish, polishes
from otcanonical.search.race import COLD, LONG_REACH, NEAR_WIDTHS
from otcanonical.search.records import Records, Verified
from otcanonical.search.sharing import spaced
from otcanonical.search.sketch import Sketch
from otcanonical.search.sketch_grid import SketchGrid
from otcanonical.search.sweep import Pace, coarsened, sweep

#: Before a polish, atoms count as one as they do for a sweep of this reach. They most often stand for one.
MERGING_REACH = 0.04
#: A climb tries this many cells to add and as many to drop, and moves at most this often.
NEIGHBOURS, MOVES = 2, 12
#: Many neighbours cannot be reached at all, so each gets only this many steps of the polish.
TRIAL_STEPS = 16
#: A tail has a surplus if it holds this many times the mass that it needs.
SURPLUS = 1.05
#: A move must gain this share of the resolution: less is the polish's own noise.
LEAST_GAIN = 1e-6
#: A result loses the atoms that add less than the first to every constraint, and merges those closer than the second
#: on their class's scale, if that costs less than the third share of the resolution.
LIGHT, CLOSE, PLAIN_LOSS = 1e-6, 1e-3, 2e-9
#: A polish evaluates about this many grids.
POLISH_GRIDS = 5
#: An even share puts many cells on the level at once, and a polish that misses some is lost. For a sum of twelve
#: inputs they number up to 924.
SHARING_CELLS = 1000


def finish(risk: Functional, measure: Population, spread: float, grid: Integrator, records: Records) -> Verified | None:
    """Polish a start with its close atoms merged, which is quicker and mostly right; failing that, as it is."""
    # A polish by slopes takes many grids, so a budget could end it with nothing to show.
    if not risk.tail and grid.model.budget.affordable < np.inf:
        records.offer(measure, risk)
    merged = coarsened(grid, measure, np.array([MERGING_REACH]))
    swept, best = float(risk.score(grid.law(merged))[0]), None
    for start in (merged, measure) if _atoms(merged) < _atoms(measure) else (measure,):
        for form in polishes(grid, risk, start, spread, NEAR_WIDTHS * COLD * spread):
            found = records.offer(form, risk)
            if found and found.score(risk) >= swept:
                return found
            best = _better(risk, best, found)
    return _better(risk, best, records.offer(measure, risk))


def finish_cheaply(
    risk: Functional,
    measure: Population,
    spread: float,
    sketch: Sketch,
    effects: Array,
    grid: Integrator,
    records: Records,
) -> Verified | None:
    """The same when the calls left are worth only a few grids. `effects` rank the inputs.

    The start is polished on the sketch, and its weakest inputs give up atoms until its grid is affordable. It is
    verified before its true polish, which the budget may cut short.
    """
    sketched, cells = SketchGrid(grid, sketch, False), grid.model.budget.affordable / POLISH_GRIDS
    on_sketch = finish(risk, measure, spread, sketched, Records(sketched))
    start = _plain(on_sketch.measure if on_sketch else measure, grid)
    for i in sorted(grid.free, key=lambda i: effects[i]):
        if prod(map(np.count_nonzero, start.weights)) > cells:
            start.atoms[i][0], start.weights[i][0] = grid.sets[i].shortened(start.atoms[i][0], start.weights[i][0])
    start = next(polishes(sketched, risk, start, spread, NEAR_WIDTHS * COLD * spread), start)
    found = records.offer(start, risk)
    if not risk.tail:
        return _better(risk, found, finish(risk, start, spread, grid, records))
    # The sketch's error has put some cells just under the level, so it is the sketch that says which are to fail.
    intended = TailPolish(sketched, risk, risk.tail, start, spread)
    polished = TailPolish(grid, risk, risk.tail, start, spread, intended.level).run(intended.failing, TRIAL_STEPS)
    return _better(risk, found, records.offer(polished, risk))


def has_surplus(risk: Functional, found: Verified) -> bool:
    """Whether a quantile's tail holds far more than its mass. At an optimum it does only if it can go no higher."""
    tail, y = risk.tail, risk.sign * found.law.values
    if not tail or tail.level is not None:
        return False
    return bool(found.law.weights[y >= risk.sharp_level(found.law)].sum() > SURPLUS * tail.mass)


def raise_level(
    risk: Functional, start: Verified, spread: float, rng: np.random.Generator, grid: Integrator, records: Records
) -> Verified | None:
    """Trade a tail's surplus of mass for height, which a race does only a few widths at a time."""
    assert risk.tail
    measure = start.measure.take([0])
    pace = Pace(np.array([COLD * spread]), np.array([LONG_REACH]), 2, kept_mass=risk.tail.mass)
    sweep(grid, risk, measure, rng.permutation(grid.free), pace, rng)
    is_higher = risk.score(grid.law(measure))[0] > start.score(risk)
    return finish(risk, measure, spread, grid, records) if is_higher else None


def climb(risk: Functional, start: Verified, spread: float, grid: Integrator, records: Records) -> Verified:
    """Go from one set of failing cells to the next, one cell at a time, for as long as the polish finds a gain."""
    best = start
    for _ in range(MOVES):
        score = best.score(risk)
        tries = (records.offer(form, risk) for form in _neighbours(risk, best.measure, spread, grid))
        needed = score + LEAST_GAIN * risk.resolution(score, spread)
        if not (found := next((one for one in tries if one and one.score(risk) > needed), None)):
            break
        best = found
    # The last move may have been cut short.
    return best if best is start else _better(risk, best, finish(risk, best.measure, spread, grid, records)) or best


def _neighbours(risk: Functional, measure: Population, spread: float, grid: Integrator) -> Iterator[Population]:
    assert risk.tail
    polish = TailPolish(grid, risk, risk.tail, measure, spread)
    yield from (polish.run(cells, TRIAL_STEPS) for cells in polish.neighbours(NEIGHBOURS))
    for growth in growths(grid, risk, _plain(measure, grid), polish.level, NEIGHBOURS):
        grown = TailPolish(grid, risk, risk.tail, growth.measure, spread, polish.level)
        yield grown.run(grown.toggled(growth.cell), TRIAL_STEPS)


def share_slack(risk: Functional, start: Verified, spread: float, grid: Integrator, records: Records) -> None:
    """Polish again from spaced atoms: the same failing cells, then those that now fail too, if the calls allow it."""
    assert risk.tail
    plain = _plain(start.measure, grid)
    calls = TRIAL_STEPS * (len(grid.sets) + 1) * min(grid.cells, SHARING_CELLS) + 2 * POLISH_GRIDS * grid.cells
    if grid.model.budget.affordable < 2 * calls:
        return
    held = TailPolish(grid, risk, risk.tail, plain, spread)
    polish = TailPolish(grid, risk, risk.tail, spaced(grid, plain), spread, held.level)
    for same in held.patterns(ON_LEVEL * spread)[:1]:
        for cells in [same, same | polish.failing] if (polish.failing & ~same).any() else [same]:
            finish(risk, polish.run(cells, TRIAL_STEPS, SHARING_CELLS), spread, grid, records)


def _plain(measure: Population, grid: Integrator) -> Population:
    plain = grid.problem.without_light_atoms(measure, LIGHT)
    for block in map(grid.problem.block, grid.free):
        i, sets, points = block.leader, block.sets, plain.points(block.inputs)[0]
        if block.is_group:
            pieces = np.array([np.searchsorted(one.edges, x, "right") for one, x in zip(sets, points.T, strict=True)]).T
            points, weights = merge_points(
                points, plain.weights[i][0], CLOSE * np.array([s.scale for s in sets]), pieces
            )
            plain.put(block.inputs, points[None], weights[None])
        else:
            plain.atoms[i], plain.weights[i] = merge(
                plain.atoms[i], plain.weights[i], CLOSE * sets[0].scale, sets[0].edges
            )
    return plain


def simplify(risk: Functional, start: Verified, spread: float, grid: Integrator, records: Records) -> Verified | None:
    """The measure without its negligible atoms and with its twins merged, if it has any and loses nothing by that."""
    plain = _plain(start.measure, grid)
    if _atoms(plain) == _atoms(start.measure):
        return None
    score = start.score(risk)
    for form in chain([plain], polishes(grid, risk, plain, spread, CLOSE * spread, may_grow=False)):
        found = records.verify(form, risk)
        if found and found.score(risk) >= score - (PLAIN_LOSS if risk.tail else LEAST_GAIN) * risk.resolution(
            score, spread
        ):
            return found
    return None


def _atoms(measure: Population) -> int:
    return sum(map(np.count_nonzero, measure.weights))


def _better(risk: Functional, first: Verified | None, second: Verified | None) -> Verified | None:
    return max(filter(None, (first, second)), key=lambda found: found.score(risk), default=None)
