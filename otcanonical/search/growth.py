"""Neighbours of a local optimum that have more atoms than it does.

An optimum may leave some of an input's atoms unused. A new atom at a bound may then pay only if another input splits
one of its own, and moves one half to fail with it. Neither change gains alone, so no sweep makes it. Here both are made
at once, for the polish to judge.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array, cell_indices
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population, product_weights

#: With more inputs, a cell whose atoms are all halved is too light to matter.
MOST_INPUTS = 4
#: A new atom starts with this share of the most weight that its class allows there.
SEED_SHARE = 0.2


class Growth(NamedTuple):
    """A measure, which meets its constraints only roughly, and the cell of its weighted atoms that is to fail."""

    measure: Population
    cell: int


def growths(grid: Integrator, risk: Functional, measure: Population, level: float, count: int) -> list[Growth]:
    """The `count` that promise the most: a heavy new cell that is near to failing. `level` is that of y."""
    atoms, weights = ([row[w > 0] for row, w in zip(rows, measure.first()[1], strict=True)] for rows in measure.first())
    roomy = [i for i in grid.free if atoms[i].size < grid.sets[i].size]
    options = []
    for i in roomy if 1 < len(grid.free) <= MOST_INPUTS and not grid.problem.has_groups else ():
        one = grid.sets[i]
        for end in {one.lower, one.upper} - set(atoms[i].tolist()):
            seed = SEED_SHARE / np.abs(one.rows(np.array([end]))).max(axis=0)
            axes, odds = ([*rows[:i], own, *rows[i + 1 :]] for rows, own in ((atoms, np.array([end])), (weights, seed)))
            gaps = level - risk.sign * grid.model.grids([axis[None] for axis in axes])[0]
            promise = product_weights([w[None] for w in odds], 1)[0] / np.where(gaps > 0, gaps, np.inf)
            picks = [int(k) for k in cell_indices(np.array(promise.argmax()), [axis.size for axis in axes])]
            options.append((promise.max(), i, end, float(seed[0]), picks))
    options = sorted((option for option in options if option[0] > 0), reverse=True)[:count]
    return [_grown(atoms, weights, roomy, *option[1:]) for option in options]


def _grown(
    atoms: list[Array], weights: list[Array], roomy: list[int], i: int, end: float, seed: float, picks: list[int]
) -> Growth:
    """Input i gets an atom at `end`. Each other input with room halves its atom among `picks`."""
    atoms, weights, cell = list(atoms), [w.copy() for w in weights], list(picks)
    for j in roomy:
        if j == i:
            weights[j] = np.append(weights[j] * (1 - seed), seed)
        else:
            weights[j][cell[j]] /= 2
            weights[j] = np.append(weights[j], weights[j][cell[j]])
        atoms[j] = np.append(atoms[j], end if j == i else atoms[j][cell[j]])
        cell[j] = atoms[j].size - 1
    index = sum(k * prod(x.size for x in atoms[j + 1 :]) for j, k in enumerate(cell))
    return Growth(Population.single(atoms, weights), index)
