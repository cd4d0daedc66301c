"""What a polish may change. A *state* is the atoms, the blocks' weights, then the level."""

from functools import cached_property

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.law import Law
from otcanonical.search.polishing.layout import Layout
from otcanonical.search.polishing.trials import Trials

#: The step of finite differences, as a share of a large move: near the root of a float's precision.
STEP = 1e-7
#: A quantile's level may move by this many spreads.
LEVEL_RANGE = 10.0


class Variables:
    """The states of a batch of trials, their limits, and their `units`: a large move, or 0 for what must stay."""

    def __init__(self, layout: Layout, risk: Functional, trials: Trials, spreads: Array, keeps_bounds: bool) -> None:
        """If it `keeps_bounds`, an atom that is on one stays there."""
        self.layout, self.spreads = layout, spreads
        atoms, weights, levels = trials.atoms, trials.weights[:, layout.leading_atoms], trials.levels[:, None]
        self.is_used = layout.used(trials.weights)
        (low, high), strides = layout.limits(atoms), layout.strides(atoms, trials.weights)
        is_variable = self.is_used & layout.is_free
        may_move = is_variable & ((low < atoms) & (atoms < high) if keeps_bounds else low < high)
        weight_units = layout.heaviest(atoms) * is_variable[:, layout.leading_atoms]
        level_units = spreads[:, None] if risk.tail and not risk.event else np.zeros(levels.shape)
        self.origin = np.hstack([atoms, weights, levels])
        self.units = np.hstack([strides * may_move, weight_units, level_units])
        self.low = np.hstack([low, np.zeros(weights.shape), levels - LEVEL_RANGE * level_units])
        self.high = np.hstack([high, np.full(weights.shape, 2.0), levels + LEVEL_RANGE * level_units])
        # Far from 0, a step must still span many floats.
        lengths = np.maximum(STEP * strides, 1e4 * np.spacing(np.abs(atoms)))
        #: The length of each atom's step for finite differences, and the place that it goes towards.
        self.lengths, self.middles = np.zeros(self.origin.shape), (self.low + self.high) / 2
        self.lengths[:, : layout.count] = np.minimum(lengths, (high - low) / 2) * may_move


class States:
    """The states of some `members` of a batch, and what the model gives there."""

    def __init__(self, variables: Variables, members: Array, states: Array) -> None:
        self.variables, self.members, self._layout = variables, members, variables.layout
        count = self._layout.count
        self.atoms, self.weights, self.levels = states[:, :count], states[:, count:-1], states[:, -1]
        self.whole = states
        #: For each atom, a step for finite differences that stays within its limits; 0 for one that cannot move.
        self.whole_steps = np.copysign(variables.lengths.take(members, 0), variables.middles.take(members, 0) - states)
        self.steps = self.whole_steps[:, :count]

    @cached_property
    def law(self) -> Law:
        weights = self.weights[:, self._layout.weight_places]
        factors = {i: own / own.sum(axis=1, keepdims=True) for i, own in self._layout.factors(weights).items()}
        masses = self._layout.masses(weights)
        return Law(self._values(self.atoms), masses / masses.sum(axis=1, keepdims=True), factors=factors)

    def weight_slopes(self, tables: Array) -> Array:
        """Those of Σ table × masses."""
        return self._layout.gradients(np.ascontiguousarray(tables), np.arange(len(tables)), self.weights)

    def atom_slopes(self, pulls: Array) -> Array:
        """Those of Σ pull × output over the cells. The first call takes one more grid for each input."""
        layout, slopes = self._layout, np.zeros(self.atoms.shape)
        for i, rises in self._rises.items():
            axis = layout.grid.problem.owners[i]
            shape = len(pulls), layout.shape[:axis].prod(), layout.shape[axis], -1
            slopes[:, layout.parts[i]] = (pulls * rises).reshape(shape).sum(axis=(1, 3))
        lengths = self.atoms + self.steps - self.atoms
        return slopes / np.where(lengths, lengths, np.inf)

    @cached_property
    def _rises(self) -> dict[int, Array]:
        """For each input that can move, how the output changes in each cell when its atoms take their steps."""
        inputs = self._layout.inputs
        return {
            i: self._values(self.atoms + self.steps * (inputs == i)) - self.law.values
            for i in set(inputs[self.steps.any(axis=0)].tolist())
        }

    def _values(self, atoms: Array) -> Array:
        return np.nan_to_num(self._layout.values(atoms, self.variables.is_used[self.members]), copy=False)
