"""Trials near an optimum: other sets of failing cells, for the polish to judge.

A *toggle* keeps the measure, and changes a few cells that the prices point to. A *shake* changes the measure at random,
and takes its highest cells up to about the optimum's mass.
A *growth* adds an atom and splits others at once, which no sweep can do. A *sharing* keeps the failing cells, and
spaces the atoms out.
"""

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.population import Population
from otcanonical.search.growth import growths
from otcanonical.search.polish import ON_LEVEL
from otcanonical.search.sharing import spaced
from otcanonical.search.trials.batch import Trials
from otcanonical.search.trials.layout import Layout

#: Each toggle, as the ranks of the cells that it adds and of those that it drops. Drops gain five times as often.
TOGGLES = [([0], []), ([1], []), ([2], []), ([], [0]), ([], [1]), ([], [2]), ([], [0, 1]), ([], [0, 1, 2, 3])]
RANKS = 4
#: The growths that are tried of a best optimum.
GROWTHS = 2
#: A cell is worth dropping only within this share of the spread from the level.
HOLDING = 1e-3
#: The least and the greatest reach of a shake, in strides.
SMALL_SHAKE, LARGE_SHAKE = 0.01, 0.3
#: The odds that a shake takes some inputs from another optimum, adds an atom, splits atoms, and moves atoms. Each gains
#: about as often as the others.
ODDS = np.array([0.25, 0.3, 0.4, 0.3])
#: A new atom starts with this share of the most weight that its class allows there.
SEED_SHARE = 0.2
#: A shake aims at up to this share less mass than the optimum has. Aiming at more seldom gains.
SHED_MASS = 0.3
#: Past this many cells, sorting only those with weight pays for a loop over the trials.
SORTED_CELLS = 500

_SWITCHES = np.array([[rank in ranks for ranks in toggle for rank in range(RANKS)] for toggle in TOGGLES])


def toggles(layout: Layout, optima: Trials, spreads: Array) -> Trials:
    """Cells are added for their mass over their gap to the level, and dropped for their price over their mass."""
    masses, gaps = layout.masses(optima.weights), np.abs(optima.levels[:, None] - optima.y) / spreads[:, None]
    to_add = np.where(optima.failing | (masses == 0), 0.0, masses / (gaps + ON_LEVEL))
    to_drop = np.divide(optima.prices, masses, out=np.zeros(masses.shape), where=optima.failing & (gaps < HOLDING))
    cells = np.hstack([_most_promising(to_add), _most_promising(to_drop)])
    members, kinds = np.nonzero(~((cells[:, None] < 0) & _SWITCHES).any(axis=2))
    trials, (rows, ranks) = optima.take(members), np.nonzero(_SWITCHES[kinds])
    trials.failing[rows, cells[members[rows], ranks]] ^= True
    return trials.take(np.flatnonzero(trials.failing.any(axis=1)))


def _most_promising(promise: Array) -> Array:
    """The first cells of each trial in order, of shape (batch, RANKS). It is −1 where none promises anything."""
    each, cells = np.arange(len(promise)), np.empty((len(promise), RANKS), dtype=int)
    for rank in range(RANKS):
        best = promise.argmax(axis=1)
        cells[:, rank], promise[each, best] = np.where(promise[each, best] > 0, best, -1), 0.0
    return cells


def grown(layout: Layout, risk: Functional, optimum: Trials) -> list[Trials]:
    """The growths of one optimum: a new atom at a bound, and a cell of split atoms that is to fail with it."""
    batches = []
    for growth in growths(
        layout.grid, risk, layout.population(optimum.atoms, optimum.weights), optimum.levels[0], GROWTHS
    ):
        atoms, weights = np.zeros((2, 1, layout.count))
        for start, x, w in zip(layout.starts, *growth.measure.first(), strict=True):
            atoms[0, start:], weights[0, start : start + w.size] = x[0], w
            atoms[0, start : start + x.size] = x
        masses = layout.masses(weights)
        y = risk.sign * layout.values(atoms, masses)
        failing = y >= optimum.y[optimum.failing].min()
        failing[0, np.flatnonzero(masses)[growth.cell]] = True
        batches.append(optimum._replace(atoms=atoms, weights=weights, y=y, failing=failing))
    return batches


def shared(layout: Layout, risk: Functional, optima: Trials) -> Trials:
    """The sharing of each optimum; and a second, with the cells that then fail too, if there are any."""
    measures = layout.population(optima.atoms, optima.weights)
    wide = Population.join([spaced(layout.grid, measures.take([k])) for k in range(optima.size)])
    atoms, weights = np.hstack(wide.atoms), np.hstack(wide.weights)
    y = risk.sign * layout.values(atoms, layout.masses(weights))
    same = optima._replace(atoms=atoms, weights=weights, y=y)
    more = same._replace(failing=same.failing | (y >= same.levels[:, None]))
    return Trials.join([same, more.take(np.flatnonzero((more.failing != same.failing).any(axis=1)))])


def shakes(layout: Layout, risk: Functional, parents: Trials, mates: Trials, rng: np.random.Generator) -> Trials:
    """One for each parent, which may take some inputs from its mate."""
    kinds = rng.random((parents.size, ODDS.size)) < ODDS
    kinds[np.arange(parents.size), rng.integers(1, ODDS.size, size=parents.size)] |= ~kinds.any(axis=1)
    is_mixed, is_seeded, is_split, is_moved = kinds.T[:, :, None]
    reach = SMALL_SHAKE * (LARGE_SHAKE / SMALL_SHAKE) ** rng.random((parents.size, 1))

    is_taken = is_mixed & _some_inputs(layout, parents.size, rng)[:, layout.inputs]
    atoms, weights = np.where(is_taken, mates.atoms, parents.atoms), np.where(is_taken, mates.weights, parents.weights)
    atoms, weights = _seeded(layout, atoms, weights, is_seeded, rng)
    steps = reach * layout.strides(atoms) * layout.is_free
    _split(layout, atoms, weights, steps, is_split & _some_inputs(layout, parents.size, rng), rng)
    steps *= is_moved & _some_inputs(layout, parents.size, rng)[:, layout.inputs]
    atoms = np.clip(atoms + steps * rng.standard_normal(atoms.shape), layout.lower, layout.upper)

    masses = layout.masses(weights)
    y = risk.sign * layout.values(atoms, masses)
    held = np.einsum("bc,bc->b", layout.masses(parents.weights), parents.failing)
    wanted = held + np.minimum(held, 1 - held) * SHED_MASS * rng.uniform(-1, 0.3, parents.size) ** 3
    return parents._replace(atoms=atoms, weights=weights, y=y, failing=y >= level_of(y, masses, wanted)[:, None])


def _some_inputs(layout: Layout, count: int, rng: np.random.Generator) -> Array:
    """From a few of them to all, of shape (count, inputs)."""
    return rng.random((count, len(layout.sizes))) < rng.uniform(0.2, 1.3, (count, 1))


def _seeded(
    layout: Layout, atoms: Array, weights: Array, is_seeded: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A light atom takes the place of another, mostly of one with no weight. Two in three are on a bound."""
    slots = (rng.random(atoms.shape) * layout.is_free * (1 + 2 * (weights == 0))).argmax(axis=1)[:, None]
    shares = np.clip(rng.uniform(-1, 2, slots.shape), 0, 1)
    is_new = is_seeded & (np.arange(layout.count) == slots)
    atoms = np.where(is_new, layout.lower * (1 - shares) + layout.upper * shares, atoms)
    return atoms, np.where(is_new, SEED_SHARE * layout.heaviest(atoms), weights)


def _split(
    layout: Layout, atoms: Array, weights: Array, steps: Array, is_chosen: Array, rng: np.random.Generator
) -> None:
    """In place, each chosen input with an unused atom parts another in two, about their centre of mass."""
    views = layout.split(atoms), layout.split(weights), layout.split(steps)
    for i in layout.grid.free:
        x, w, step = (view[i] for view in views)
        k = np.flatnonzero(is_chosen[:, i] & (w.min(axis=1) == 0))
        spare, parted = w[k].argmin(axis=1), (w[k] * rng.random(w[k].shape) ** 3).argmax(axis=1)
        share, gap = rng.uniform(0.1, 0.9, k.size), step[k, parted] * rng.uniform(0, 3, k.size)
        x[k, spare], w[k, spare] = x[k, parted] + gap * (1 - share), w[k, parted] * share
        x[k, parted] -= gap * share
        w[k, parted] *= 1 - share
        w /= w.sum(axis=1, keepdims=True)


def level_of(y: Array, masses: Array, wanted: Array) -> Array:
    """For each trial, the highest value of y at or above which lies the mass wanted."""
    if y.shape[1] > SORTED_CELLS:
        lives = (np.flatnonzero(own) for own in masses)
        return np.concatenate(
            [_level_of(y[k, live][None], masses[k, live][None], wanted[[k]]) for k, live in enumerate(lives)]
        )
    return _level_of(y, masses, wanted)


def _level_of(y: Array, masses: Array, wanted: Array) -> Array:
    each, order = np.arange(len(y)), np.argsort(-y, axis=1)
    ranks = (np.cumsum(masses[each[:, None], order], axis=1) < wanted[:, None]).sum(axis=1)
    return y[each, order[each, np.minimum(ranks, np.count_nonzero(masses, axis=1) - 1)]]
