"""Trials near an optimum: other sets of failing cells, for the polish to judge.

A *toggle* keeps the measure, and changes a few cells that the prices point to. A *sharing* keeps the failing cells, and
spaces the atoms out. A *growth* adds an atom and splits others at once. A *shake* changes the measure at random, and
takes its highest cells up to about the optimum's mass.
"""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import levels_of
from otcanonical.search.polishing.layout import Layout
from otcanonical.search.polishing.polish import SAME, heights
from otcanonical.search.polishing.trials import HOLDERS, Trials

#: Each toggle, as the ranks of the cells that it adds and of those that it drops. Drops gain five times as often.
TOGGLES = [([0], []), ([1], []), ([2], []), ([], [0]), ([], [1]), ([], [2]), ([], [0, 1]), ([], [0, 1, 2, 3])]
#: The least and the greatest reach of a shake, in strides.
SMALL_SHAKE, LARGE_SHAKE = 0.01, 0.3
#: The odds that a shake takes some blocks from another optimum, adds an atom, splits atoms, and moves atoms. Each gains
#: about as often as the others.
ODDS = np.array([0.25, 0.3, 0.4, 0.3])
#: A new atom starts with this share of the most weight that its class allows there.
SEED_SHARE = 0.2
#: A shake aims at up to this share less mass than the optimum has. Aiming at more seldom gains.
SHED_MASS = 0.3
#: A spaced atom keeps at least this weight, so that the grid keeps its cells.
LEAST_WEIGHT = 1e-12
#: For a growth, an atom is unused if it has under this share of the most weight that its class allows there.
SPARE_SHARE = 0.02

_SWITCHES = np.array([[rank in ranks for ranks in toggle for rank in range(HOLDERS)] for toggle in TOGGLES])


def some(size: int, count: int, rng: np.random.Generator) -> Array:
    """At most `count` of these many indices, at random and in order."""
    return np.sort(rng.choice(size, count, replace=False)) if count < size else np.arange(size)


def toggles(layout: Layout, optima: Trials, spreads: Array) -> Trials:
    """Cells are added for their mass over their gap to the level, and dropped for their price over their mass."""
    cells = np.hstack([_nearest_misses(optima, layout.masses(optima.weights), spreads, HOLDERS), optima.holders])
    members, kinds = np.nonzero(~((cells[:, None] < 0) & _SWITCHES).any(axis=2))
    trials, (rows, ranks) = optima.take(members), np.nonzero(_SWITCHES[kinds])
    trials.failing[rows, cells[members[rows], ranks]] ^= True
    return trials.take(np.flatnonzero(trials.failing.any(axis=1)))


def sharings(layout: Layout, risk: Functional, optima: Trials) -> Trials:
    """Each optimum with its inputs' outermost atoms as far apart as they may go; and with the cells that then fail too.

    Where cells could pass the level with room to spare, a sweep gives all of it to the input that it takes first. That
    may be several per cent under the optimum in which every input takes a share, which a polish reaches from here.
    """
    atoms, weights, each = optima.atoms.copy(), optima.weights.copy(), np.arange(optima.size)
    lows, highs = layout.limits(atoms)
    for marginal, part in zip(layout.sets, layout.parts, strict=True):
        if not layout.is_lone[part.start]:
            continue
        x, w = atoms[:, part], weights[:, part]
        means, has_two = marginal.rows(x) @ w[:, :, None], np.count_nonzero(w, axis=1) > 1
        first, last = np.where(w > 0, x, np.inf).argmin(axis=1), np.where(w > 0, x, -np.inf).argmax(axis=1)
        for place, ends in ((first, lows), (last, highs)):
            x[each, place] = np.where(has_two, ends[each, part.start + place], x[each, place])
        # With its old weights, the input that had taken all would be the first to take again.
        fitted = (np.linalg.pinv(marginal.rows(x) * (w > 0)[:, None]) @ means)[..., 0]
        w[:] = np.where(w > 0, fitted.clip(LEAST_WEIGHT), 0.0)
        w /= w.sum(axis=1, keepdims=True)
    same = optima._replace(atoms=atoms, weights=weights, y=heights(layout, risk, atoms, weights))
    more = same._replace(failing=same.failing | (same.y >= same.levels[:, None]))
    return Trials.join([same, more.take(np.flatnonzero((more.failing != same.failing).any(axis=1)))])


def growths(
    layout: Layout, risk: Functional, optima: Trials, spreads: Array, count: int, rng: np.random.Generator
) -> Trials:
    """An input with an unused atom puts it on a bound, the others split their heaviest, and a cell of the new atom is to fail.

    Neither change may gain alone, so no sweep makes them.
    """
    is_spare = layout.is_lone & (optima.weights < SPARE_SHARE * layout.heaviest(optima.atoms)[:, layout.weight_places])
    optima = optima._replace(weights=np.where(is_spare, 0.0, optima.weights))
    members, slots = np.nonzero(is_spare)
    chosen = some(2 * members.size, count, rng)
    grown, slots, spreads = optima.take(members[chosen // 2]), slots[chosen // 2, None], spreads[members[chosen // 2]]
    if not grown.size:
        return grown
    atoms, weights, is_new = grown.atoms, grown.weights, np.arange(layout.count) == slots
    is_beside_new = layout.inputs == layout.inputs[slots]
    _seed(layout, atoms, weights, is_new, chosen[:, None] % 2)
    _split(layout, atoms, weights, np.zeros(atoms.shape), weights * ~is_beside_new, rng)
    y = heights(layout, risk, atoms, weights)
    grown = grown._replace(y=y, failing=y >= (grown.levels - SAME * spreads)[:, None])
    cells = _nearest_misses(grown, layout.masses(weights * (is_new | ~is_beside_new)), spreads, 1)[:, 0]
    grown.failing[np.arange(grown.size), cells] = True
    return grown.take(np.flatnonzero(cells >= 0))


def shakes(
    layout: Layout, risk: Functional, parents: Trials, mates: Trials, spreads: Array, rng: np.random.Generator
) -> Trials:
    """One for each parent, which may take some blocks from its mate."""
    kinds = rng.random((parents.size, ODDS.size)) < ODDS
    kinds[np.arange(parents.size), rng.integers(1, ODDS.size, size=parents.size)] |= ~kinds.any(axis=1)
    is_mixed, is_seeded, is_split, is_moved = kinds.T[:, :, None]
    is_taken = is_mixed & _some_blocks(layout, parents.size, rng)
    atoms, weights = np.where(is_taken, mates.atoms, parents.atoms), np.where(is_taken, mates.weights, parents.weights)
    # A new atom mostly takes the place of one with no weight. Two in three are on a bound.
    slots = (rng.random(atoms.shape) * layout.is_lone * (1 + 2 * (weights == 0))).argmax(axis=1)[:, None]
    is_new = is_seeded & (np.arange(layout.count) == slots) & layout.is_lone
    _seed(layout, atoms, weights, is_new, np.clip(rng.uniform(-1, 2, slots.shape), 0, 1))
    reach = SMALL_SHAKE * (LARGE_SHAKE / SMALL_SHAKE) ** rng.random((parents.size, 1))
    steps = reach * layout.strides(atoms, weights) * layout.is_free
    is_split = is_split & _some_blocks(layout, parents.size, rng)
    _split(layout, atoms, weights, steps, is_split * weights * rng.random(weights.shape) ** 3, rng)
    atoms += steps * (is_moved & _some_blocks(layout, parents.size, rng)) * rng.standard_normal(atoms.shape)
    atoms = np.hstack([marginal.nearest(x) for marginal, x in zip(layout.sets, layout.split(atoms), strict=True)])
    shaken = parents._replace(atoms=atoms, weights=weights, y=heights(layout, risk, atoms, weights))
    if not risk.tail:
        return shaken
    held = np.einsum("bc,bc->b", layout.masses(parents.weights), parents.failing)
    wanted = held + np.minimum(held, 1 - held) * SHED_MASS * rng.uniform(-1, 0.3, parents.size) ** 3
    cuts = levels_of(shaken.y, layout.masses(weights), wanted, SAME / 10 * spreads) - SAME * spreads
    return shaken._replace(failing=shaken.y >= cuts[:, None])


def _nearest_misses(trials: Trials, masses: Array, spreads: Array, count: int) -> Array:
    """The cells that do not fail, by their mass over their gap to the level, as (batch, count); or else −1."""
    gaps = np.abs(trials.levels[:, None] - trials.y) / spreads[:, None]
    promise = np.where(trials.failing | (masses == 0), 0.0, masses / (gaps + SAME / 10))
    each, cells = np.arange(trials.size), np.empty((trials.size, count), dtype=int)
    for rank in range(count):
        best = promise.argmax(axis=1)
        cells[:, rank] = np.where(promise[each, best] > 0, best, -1)
        promise[each, best] = 0.0
    return cells


def _some_blocks(layout: Layout, count: int, rng: np.random.Generator) -> Array:
    """The atoms of a few of them, or of all, as (count, atoms)."""
    return (rng.random((count, layout.shape.size)) < rng.uniform(0.2, 1.3, (count, 1)))[:, layout.blocks]


def _seed(layout: Layout, atoms: Array, weights: Array, is_new: Array, shares: Array) -> None:
    """In place, the atoms that are new become light ones, these shares of the way along their own scales."""
    inner = np.hstack([marginal.on_own_scale(shares) for marginal in layout.sets])[:, layout.inputs]
    np.copyto(atoms, np.select([shares == 0, shares == 1], [layout.lower, layout.upper], inner), where=is_new)
    np.copyto(weights, SEED_SHARE * layout.heaviest(atoms)[:, layout.weight_places], where=is_new)


def _split(layout: Layout, atoms: Array, weights: Array, steps: Array, merits: Array, rng: np.random.Generator) -> None:
    """In place, each input with an unused atom parts its atom of most merit in two, if any has merit."""
    for part in (part for part in layout.parts if layout.is_lone[part.start]):
        x, w, step = atoms[:, part], weights[:, part], steps[:, part]
        k = np.flatnonzero(merits[:, part].any(axis=1) & (w.min(axis=1) == 0))
        spare, parted = w[k].argmin(axis=1), merits[k, part].argmax(axis=1)
        share, gap = rng.uniform(0.1, 0.9, k.size), step[k, parted] * rng.uniform(0, 3, k.size)
        x[k, spare], w[k, spare] = x[k, parted] + gap * (1 - share), w[k, parted] * share
        x[k, parted] -= gap * share
        w[k, parted] *= 1 - share
        w /= w.sum(axis=1, keepdims=True)
