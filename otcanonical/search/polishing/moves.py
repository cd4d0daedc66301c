"""Trials near an optimum: other sets of failing cells, for the polish to judge.

A *toggle* keeps the measure, and changes a few cells that the prices point to. A *sharing* keeps the failing cells, and
spaces the atoms out. A *growth* adds an atom and splits others at once.
"""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.search.polishing.layout import Layout
from otcanonical.search.polishing.polish import SAME, heights
from otcanonical.search.polishing.trials import HOLDERS, Trials

#: Each toggle, as the ranks of the cells that it adds and of those that it drops. Drops gain five times as often.
TOGGLES = [([0], []), ([1], []), ([2], []), ([], [0]), ([], [1]), ([], [2]), ([], [0, 1]), ([], [0, 1, 2, 3])]
#: A new atom starts with this share of the most weight that its class allows there.
SEED_SHARE = 0.2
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
    """An input puts an unused atom on a bound, the others split their heaviest, and a cell of the new atom is to fail.

    Neither change may gain alone, so no sweep makes them.
    """
    is_spare = layout.is_lone & (optima.weights < SPARE_SHARE * _heaviest(layout, optima.atoms))
    members, slots = np.nonzero(is_spare)
    # Each spare atom may go to either bound.
    spares, is_upper = np.divmod(some(2 * members.size, count, rng), 2)
    members, slots = members[spares], slots[spares, None]
    if not members.size:
        return optima.take(members)
    grown, spreads = optima.take(members), spreads[members]
    is_new, is_beside_new = np.arange(layout.count) == slots, layout.inputs == layout.inputs[slots]
    atoms = np.where(is_new, np.where(is_upper[:, None], layout.upper, layout.lower), grown.atoms)
    weights = np.where(is_new, SEED_SHARE * _heaviest(layout, atoms), grown.weights * ~is_spare[members])
    _split(layout, atoms, weights, ~is_beside_new, rng)
    y = heights(layout, risk, atoms, weights)
    grown = grown._replace(atoms=atoms, weights=weights, y=y, failing=y >= (grown.levels - SAME * spreads)[:, None])
    cells = _nearest_misses(grown, layout.masses(weights * (is_new | ~is_beside_new)), spreads, 1)[:, 0]
    grown.failing[np.arange(grown.size), cells] = True
    return grown.take(np.flatnonzero(cells >= 0))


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


def _heaviest(layout: Layout, atoms: Array) -> Array:
    """About the most weight that each atom's class allows there."""
    return layout.heaviest(atoms)[:, layout.weight_places]


def _split(layout: Layout, atoms: Array, weights: Array, is_chosen: Array, rng: np.random.Generator) -> None:
    """In place, each chosen input with an unused atom makes that a twin of its heaviest. The polish parts them."""
    for part in (part for part in layout.parts if layout.is_lone[part.start]):
        x, w = atoms[:, part], weights[:, part]
        k = np.flatnonzero(is_chosen[:, part.start] & (w.min(axis=1) == 0))
        spare, heaviest = w[k].argmin(axis=1), w[k].argmax(axis=1)
        x[k, spare], w[k, spare] = x[k, heaviest], w[k, heaviest] * rng.uniform(0.1, 0.9, k.size)
        w[k, heaviest] -= w[k, spare]
        w /= w.sum(axis=1, keepdims=True)
