"""Polishing trials: roughly, to rank many at once; or to rounding, so that one passes verification."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import levels_of
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.search.polishing import interior
from otcanonical.search.polishing.layout import Layout
from otcanonical.search.polishing.linear_steps import FURTHEST, LinearSteps
from otcanonical.search.polishing.programme import Programme, Stage, law_of
from otcanonical.search.polishing.trials import HOLDERS, Trials

#: A smooth programme takes about ten steps, and one with a kink several times as many.
ROUGH = interior.Tolerance(barrier=3e-3, objective=2e-5, rows=1e-3, steps=30)
FINAL = interior.Tolerance(barrier=1e-5, objective=1e-10, rows=1e-13, steps=30)
#: Scores within this share of the resolution are the same: five times a rough polish's tolerance.
SAME = 1e-4
#: After a polish, atoms within this many strides are twins that have all but met.
TWINS = 2e-3
#: An atom this near a bound that pulls it, in large moves, is put on it. So is a weight this near 0.
NEAR_BOUND, NEAR_NOTHING = 1e-3, 3e-5
#: A trial that ends within this share of the resolution under its bar is still looked at, for cells that fail unasked.
NEAR_MISS = 0.01
#: A cell held its trial back if its price passed this, in resolutions for a large move.
LEAST_PRICE = 1e-3
#: A trial is polished at most this often. Each time, it watches the cells that are lowest then.
PASSES = 4
#: A step of the interior-point method costs the cube of the variables, so larger programmes take linear steps alone.
MOST_VARIABLES = 200


class Polished(NamedTuple):
    """The trials that came near their bars, as they now stand. The rest is of shape (batch,)."""

    trials: Trials
    scores: Array
    #: Whether the score can be believed: the polish converged, and no cell that it did not watch has sunk.
    is_sound: Array
    #: What another polish might reach, or −∞ if it would change nothing.
    hopes: Array


def suits_interior(layout: Layout) -> bool:
    return layout.count + layout.leading_atoms.size <= MOST_VARIABLES


def heights(layout: Layout, risk: Functional, atoms: Array, weights: Array) -> Array:
    """y in the cells of measures that a polish uses, and NaN in the others."""
    return risk.sign * layout.values(atoms, layout.used(weights))


def trials_of(
    layout: Layout, risk: Functional, atoms: Array, weights: Array, lineages: Array, levels: Array, slacks: Array
) -> Trials:
    """Each fails where it does or comes within its slack of doing, and at least in its highest cell.

    `levels` are those of a probability. A quantile takes its own, and a functional with no tail needs none.
    """
    y = heights(layout, risk, atoms, weights)
    if not risk.tail:
        return Trials.new(lineages, levels, atoms, weights, y, np.zeros(y.shape, dtype=bool))
    if not risk.event:
        levels = levels_of(y, layout.masses(weights), risk.tail.mass, slacks / 10)
    failing = y >= np.minimum(levels - slacks, np.fmax.reduce(y, axis=1))[:, None]
    if risk.event:
        failing = _without_plateau(y, failing, y > levels[:, None] if risk.event.is_open else y >= levels[:, None])
    return Trials.new(lineages, levels, atoms, weights, y, failing)


def _without_plateau(y: Array, failing: Array, holds: Array) -> Array:
    """Near misses that share the very same output are on a plateau, from which no slope could lift them."""
    misses = np.where(failing & ~holds, y, np.nan)
    is_lowest = misses == np.fmin.reduce(misses, axis=1)[:, None]
    is_dropped = (is_lowest.sum(axis=1) > 1) & (failing & ~is_lowest).any(axis=1)
    return failing & ~(is_lowest & is_dropped[:, None])


def polish_roughly(
    layout: Layout, risk: Functional, trials: Trials, spreads: Array, bars: Array, resolutions: Array
) -> Polished:
    """Then look at the whole grids. `bars` are the scores under which the trials are of no interest."""
    programme = Programme(layout, risk, trials, spreads, Stage.ROUGH)
    found = _minimise(programme, programme.objective.of_scores(bars), ROUGH)
    trials, scores = programme.trials_at(_snapped(programme, found)), programme.objective.scores(found.objectives)
    near = np.flatnonzero(scores >= bars - NEAR_MISS * resolutions)
    trials, scores, spreads, is_sound = trials.take(near), scores[near], spreads[near], found.doubts[near] < SAME
    if not near.size:
        return Polished(trials, scores, is_sound, scores)
    atoms, weights = layout.merged(trials.atoms, trials.weights, TWINS)
    y = heights(layout, risk, atoms, weights)
    trials = trials._replace(passes=trials.passes + 1, atoms=atoms, weights=weights, y=y)
    for constraint in layout.grid.problem.constraints:
        is_sound &= constraint.misses(law_of(layout, risk, trials)) < 10 * ROUGH.rows
    if not risk.tail:
        return Polished(trials, scores, is_sound, np.where(is_sound, -np.inf, scores))

    masses, levels = layout.masses(weights), trials.levels[:, None]
    # The cells that were to fail and still have weight, and those that have come to fail too.
    meant = trials.failing & (masses > 0)
    unasked = (y > levels) & ~meant
    has_sunk = (meant & (y < levels - SAME * spreads[:, None])).any(axis=1)
    is_sound &= meant.any(axis=1) & ~has_sunk
    holders, is_freed = _holders(programme.watch.cells[near], programme.cell_prices(found)[near], masses)
    held, gained = (np.einsum("bc,bc->b", masses, cells) for cells in (meant, unasked))
    is_settled = is_sound & (gained <= SAME * np.minimum(held, 1 - held)) & ~is_freed
    # More mass raises a quantile by about a spread for each tail's worth of it.
    gains = gained if risk.event else spreads * gained / min(risk.tail.mass, 1 - risk.tail.mass)
    hopes = np.where(is_settled | (held + gained == 0), -np.inf, scores + gains)
    return Polished(trials._replace(failing=meant | unasked, holders=holders), scores, is_sound, hopes)


def _holders(cells: Array, prices: Array, masses: Array) -> tuple[Array, Array]:
    """The `holders` of trials whose rows have these cells and prices; and whether one has since lost its weight."""
    is_holding, own_masses = prices > LEAST_PRICE, np.take_along_axis(masses, cells, axis=1)
    burdens = np.divide(prices, own_masses, out=np.zeros(prices.shape), where=is_holding & (own_masses > 0))
    heaviest = np.argsort(-burdens, axis=1)[:, :HOLDERS]
    holders = np.full((len(cells), HOLDERS), -1)
    holders[:, : heaviest.shape[1]] = np.take_along_axis(np.where(burdens > 0, cells, -1), heaviest, axis=1)
    return holders, (is_holding & (own_masses == 0)).any(axis=1)


def polish_finally(layout: Layout, risk: Functional, trials: Trials, spreads: Array) -> Iterator[Population | None]:
    """The measure of each trial that has had a rough polish, or None if it does not converge."""
    programme = Programme(layout, risk, trials, spreads, Stage.FINAL)
    found = _minimise(programme, np.full(trials.size, np.inf), FINAL)
    ends = programme.trials_at(found.states)
    for k, doubt in enumerate(found.doubts):
        yield layout.population(ends.atoms[[k]], ends.weights[[k]]) if doubt < SAME**2 else None


def polish_carefully(layout: Layout, risk: Functional, trial: Trials, spread: float, is_near: bool) -> Population:
    """One trial, by linear steps. They are made again while cells sink that were no rows."""
    for _ in range(PASSES):
        programme = Programme(layout, risk, trial, np.array([spread]), Stage.CAREFUL)
        state, violation = LinearSteps(programme).solve(is_near)
        trial = programme.trials_at(state)
        # If even the watched cells fall short, no measure fails in all of these, and watching others is no use.
        if not risk.tail or violation > FURTHEST / 10:
            break
        y = heights(layout, risk, trial.atoms, trial.weights)
        trial = trial._replace(y=y, failing=trial.failing & ~np.isnan(y))
        if not np.setdiff1d(np.flatnonzero(trial.failing & (y < trial.levels[0])), programme.watch.cells).size:
            break
    return layout.population(trial.atoms, trial.weights)


def polish_measure(
    grid: Integrator, risk: Functional, measure: Population, spread: float, slack: float = 0.0
) -> Population:
    """One measure, to rounding. Cells within `slack` spreads of the level are to fail too."""
    layout, spreads = Layout(grid), np.array([spread])
    atoms, weights = np.hstack(measure.atoms), np.hstack(measure.weights)
    levels = np.array([risk.event.level if risk.event else 0.0], dtype=float)
    trial = trials_of(layout, risk, atoms, weights, np.zeros(1, dtype=int), levels, max(slack, 1e-9) * spreads)
    found = None
    if grid.problem.is_plain and suits_interior(layout):
        [found] = polish_finally(layout, risk, trial, spreads)
    return found or polish_carefully(layout, risk, trial, spread, is_near=False)


def _minimise(programme: Programme, ceilings: Array, tolerance: interior.Tolerance) -> interior.Solutions:
    own = programme.variables
    box = interior.Box(own.origin, own.low, own.high, own.units)
    return interior.minimise(programme.evaluate, programme.low, programme.high, box, ceilings, tolerance)


def _snapped(programme: Programme, found: interior.Solutions) -> Array:
    """An interior point never reaches a bound, so what is near one that pulls it is put there."""
    box, count = programme.variables, programme.variables.layout.count
    near = np.minimum(np.abs(found.pulls), NEAR_NOTHING)
    near[:, :count], near[:, -1] = np.minimum(np.abs(found.pulls[:, :count]), NEAR_BOUND), 0.0
    states = np.where(found.states - box.low < near * box.units, box.low, found.states)
    return np.where(box.high - found.states < near * box.units, box.high, states)
