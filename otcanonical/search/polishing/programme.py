"""The polish's programme. Near one measure the problem is smooth, once it is fixed which cells fail.

Input i has atoms x_ik and weights w_ik. A *cell* c takes one atom of each input: it has the weight W_c = Π_i w_{i,c_i}
and the output y_c. The mass of a tail jumps whenever a cell crosses the level h, so its slope in the atoms is no use.
But for a fixed set F of failing cells, both of these programmes are smooth:

    a probability:   maximise Σ_{c in F} W_c   with y_c ≥ h for each c in F;
    a quantile:      maximise h                with y_c ≥ h for each c in F, and Σ_{c in F} W_c ≥ the tail's mass.

The other cells are free to fail too, which could only help. A functional with no tail is its own objective. Each
programme also holds every block's constraints, which are linear in its weights, and the constraints on the output.
"""

from enum import Enum, auto
from itertools import accumulate, pairwise

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.constraints import Constraint
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.law import Law
from otcanonical.search.polishing.interior import Evaluation, Solutions
from otcanonical.search.polishing.layout import Layout
from otcanonical.search.polishing.terms import BlockRows, Level, Mass, MomentRows, Objective, OutputRow, Score, Term
from otcanonical.search.polishing.trials import Trials
from otcanonical.search.polishing.variables import States, Variables
from otcanonical.search.polishing.watch import MARGIN, Side, Watch

#: A quantile needs more than its tail's mass, and round moments often allow exactly that. A rough polish asks this
#: share more, or its tolerance would take such a pattern for a winner.
ROUGH_SURPLUS = 2e-5
#: A rough polish keeps cells this far from a constraint's threshold, so that its errors leave them on their side.
ROUGH_MARGIN = 1e-4
#: The rows of cells for each atom. No more than one can hold a solution back.
ROWS_AN_ATOM = 1.5


class Stage(Enum):
    #: Close enough to rank many trials.
    ROUGH = auto()
    #: To rounding, from the end of a rough polish.
    FINAL = auto()
    #: To rounding, from anywhere, for one trial.
    CAREFUL = auto()


class Programme:
    """The programmes of a batch of trials. Row 0 is the objective, and the others lie between `low` and `high`."""

    def __init__(self, layout: Layout, risk: Functional, trials: Trials, spreads: Array, stage: Stage) -> None:
        self._layout, self._trials, self._stage, problem = layout, trials, stage, layout.grid.problem
        self.variables = Variables(layout, risk, trials, spreads, keeps_bounds=stage is Stage.FINAL)
        basic = [i for i in layout.grid.free if layout.sets[i].is_basic and not problem.block(i).is_group]
        self._terms: list[Term] = [MomentRows(layout, basic)] if basic else []
        self._terms += [BlockRows(self.variables, problem.block(i)) for i in layout.grid.free if i not in basic]
        self.objective: Objective
        if tail := risk.tail:
            side = Side(risk.sign, trials.y, trials.failing, trials.levels if risk.event else None, tail.is_open)
            self.watch = self._watch(side, MARGIN)
            self._terms.insert(0, self.watch)
            self.objective = Mass(self.variables, risk, trials) if risk.event else Level(trials.levels, spreads)
        else:
            self.objective = Score(self.variables, risk, law_of(layout, risk, trials))
        if tail and not risk.event:
            surplus = ROUGH_SURPLUS * min(tail.mass, 1 - tail.mass) if stage is Stage.ROUGH else tail.margin
            self._terms.append(Mass(self.variables, risk, trials, tail.mass + surplus))
        for constraint in problem.constraints:
            self._terms.append(OutputRow(self.variables, constraint, law_of(layout, risk, trials)))
            self._terms += self._sides(constraint, risk.sign * trials.y)
        self._terms.insert(0, self.objective)
        self._rows = [0, *accumulate(term.low.shape[-1] for term in self._terms)]
        self.low, self.high = np.empty((2, trials.size, self._rows[-1]))
        for term, (start, end) in zip(self._terms, pairwise(self._rows), strict=True):
            self.low[:, start:end], self.high[:, start:end] = term.low, term.high

    def evaluate(self, members: Array, states: Array) -> Evaluation:
        """For some of the trials. The first call must be for all of them, at their origin."""
        shape, here = (members.size, self.low.shape[1]), States(self.variables, members, states)
        found = Evaluation(np.zeros(shape), np.zeros((*shape, states.shape[1])), np.zeros(shape, dtype=bool))
        for term, row in zip(self._terms, self._rows, strict=False):
            term.fill(here, row, found)
        return found

    def cell_prices(self, found: Solutions) -> Array:
        """Those of the rows of the tail's watch, which come just after the objective."""
        return found.prices[:, self._rows[1] : self._rows[2]]

    def trials_at(self, states: Array) -> Trials:
        """With the measures and the levels of these states. Their y is still that of the origin."""
        count = self._layout.count
        weights = states[:, count:-1].take(self._layout.weight_places, axis=1)
        return self._trials._replace(atoms=states[:, :count], weights=weights, levels=states[:, -1])

    def _watch(self, side: Side, margin: float) -> Watch:
        counts = (ROWS_AN_ATOM * np.count_nonzero(self._trials.weights, axis=1)).astype(int)
        return Watch(self.variables, side, counts, margin, seeks_edges=self._stage is Stage.CAREFUL)

    def _sides(self, constraint: Constraint, outputs: Array) -> list[Watch]:
        """For a stated probability: the cells inside its event if it has a least value, and outside if a greatest."""
        if not (event := constraint.functional.event):
            return []
        y, levels = constraint.functional.sign * outputs, np.full(len(outputs), event.level)
        is_inside, sides = event.holds(y), []
        if constraint.low > 0:
            sides.append(Side(constraint.functional.sign, y, is_inside, levels, event.is_open))
        if constraint.high < 1:
            sides.append(Side(-constraint.functional.sign, -y, ~is_inside & ~np.isnan(y), -levels, not event.is_open))
        margin = ROUGH_MARGIN if self._stage is Stage.ROUGH else MARGIN
        return [self._watch(side, margin) for side in sides if side.cells.any()]


def law_of(layout: Layout, risk: Functional, trials: Trials) -> Law:
    masses = layout.masses(trials.weights)
    factors = {i: own / own.sum(axis=1, keepdims=True) for i, own in layout.factors(trials.weights).items()}
    return Law(np.nan_to_num(risk.sign * trials.y), masses / masses.sum(axis=1, keepdims=True), factors=factors)
