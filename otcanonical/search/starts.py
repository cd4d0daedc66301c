"""The starts of a round: random extreme measures, and children of the optima found so far."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments import programmes
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.search.pursuit import Pursuit
from otcanonical.search.settings import Settings
from otcanonical.search.surveying.survey import Survey

#: The best measure so far has next to no smoothing, which would only take it away. This is a share of the spread.
FROZEN = 1e-5
#: The place of the best measure so far in a first round. A round with fewer starts keeps them all for exploring.
WARM_RANK = 3
#: If the survey has met a spike, one start in this many begins on it.
SPIKE_PERIOD = 4


class Starts(NamedTuple):
    population: Population
    #: Of shape (batch,): the risk that each is for, by its place among those of its round; that risk's spread; the
    #: first smoothing width, as a share of that; and whether it is a child.
    owners: Array
    spreads: Array
    widths: Array
    is_child: Array
    #: Of shape (batch, inputs): the inputs that its first sweep holds.
    held: Array

    @property
    def size(self) -> int:
        return self.owners.size

    def take(self, members: Array) -> "Starts":
        return Starts(self.population.take(members), *(part[members] for part in self[1:]))


def make_starts(
    grid: Integrator,
    pursuits: Sequence[Pursuit],
    parents: Sequence[Sequence[Population]],
    count: int,
    settings: Settings,
    survey: Survey,
    rng: np.random.Generator,
) -> Starts:
    """`count` for each risk, some of which are children of its parents, if it has any.

    A first round also has the best measure so far, which may be a warm start, and one that is like the nominal law.
    """
    problem, is_first = grid.problem, not pursuits[0].rounds
    owners, ranks = np.divmod(np.arange(len(pursuits) * count), count)
    population = problem.draw(owners.size, rng, grid.model.budget.heed)
    every_input = np.ones((1, len(grid.sets)), dtype=bool)
    if is_first and any(marginal.nominal is not None for marginal in grid.sets):
        _replace(population, problem.quadrature(), ranks == 0, every_input)
    if survey.spike is not None:
        _draw_towards(population, grid, survey.spike, ranks % SPIKE_PERIOD == 1)
    is_kept = is_first & (ranks == WARM_RANK)
    if is_kept.any():
        _replace(population, Population.join([pursuit.measure for pursuit in pursuits]), is_kept, every_input)

    # A child has a block or two drawn anew, or now and then none.
    is_child = np.array([bool(own) for own in parents])[owners] & (ranks < settings.children * count)
    order = rng.random((owners.size, len(problem.blocks))).argsort(axis=1)
    is_new = (order < rng.choice(3, (owners.size, 1), p=[0.25, 0.5, 0.25]))[:, problem.owners]
    if is_child.any():
        copies = [parents[k][rank % len(parents[k])] for k, rank in zip(owners[is_child], ranks[is_child], strict=True)]
        _replace(population, Population.join(copies), is_child, ~is_new[is_child])
    # In half of them, the other inputs must first adapt to the new ones, which would otherwise go straight back.
    held = is_new & (is_child & (rng.random(owners.size) < 0.5))[:, None]

    low, high = np.where(is_child[:, None], settings.warm, settings.hot).T
    widths = low * (high / low) ** rng.random(owners.size)
    widths[is_kept] = FROZEN
    spreads = np.array([pursuit.spread for pursuit in pursuits])[owners]
    return Starts(population, owners, spreads, widths, is_child | is_kept, held)


def _draw_towards(population: Population, grid: Integrator, point: Array, members: Array) -> None:
    """Give these members as much mass on a point as their atoms leave room for. No input is in a group."""
    for i in grid.free if members.any() else ():
        marginal, atoms = grid.sets[i], population.atoms[i][members]
        positions = np.hstack([atoms, np.tile([*marginal.landmarks, point[i]], (len(atoms), 1))])
        rows = marginal.reply_rows(positions, population.weights[i][members], np.zeros(len(atoms)))
        found = programmes.maximise((positions == point[i]).astype(float), *rows)
        columns, weights = programmes.resized(found.columns, found.weights, marginal.size)
        solved = np.flatnonzero(members)[found.solved]
        population.atoms[i][solved] = np.take_along_axis(positions, columns, axis=1)[found.solved]
        population.weights[i][solved] = weights[found.solved]


def _replace(population: Population, others: Population, members: Array, is_taken: Array) -> None:
    """Give some members the inputs of `others` that `is_taken`, of shape (others, inputs), marks."""
    for own, new in ((population.atoms, others.atoms), (population.weights, others.weights)):
        for i, taken in enumerate(is_taken.T):
            own[i][members] = np.where(taken[:, None], new[i], own[i][members])
