"""Polish a batch of trials, then look at their whole grids to see what each has really reached."""

from typing import NamedTuple

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.search.trials.batch import Trials
from otcanonical.search.trials.layout import Layout
from otcanonical.search.trials.solve import TrialProgrammes

#: Scores within this share of the resolution are the same: five times the polish's tolerance.
SAME = 1e-4
#: After a polish, atoms within this many strides are twins that have all but met.
TWINS = 2e-3
#: A trial that ends within this share of the resolution under its bar is still looked at, for cells that fail unasked.
NEAR_MISS = 0.01
#: A cell that has lost its weight held its trial back if its price passed this.
LEAST_PRICE = 1e-3


class Judged(NamedTuple):
    """The trials that came near their bars, as they now stand. The rest is of shape (batch,)."""

    trials: Trials
    scores: Array
    #: Whether the score can be believed: the polish converged, and no cell that it did not watch has sunk.
    is_sound: Array
    #: What another polish might reach, or −∞ if it would change nothing.
    hopes: Array


def judge(
    layout: Layout,
    risk: Functional,
    trials: Trials,
    spreads: Array,
    bars: Array,
    groups: Array | None,
    resolutions: Array,
) -> Judged:
    """`bars` are the scores under which the trials are of no interest. Those of one group compete."""
    assert risk.tail
    trials, scores, doubts = TrialProgrammes(layout, risk, trials, spreads, is_final=False).solve(bars, groups)
    near = np.flatnonzero(scores >= bars - NEAR_MISS * resolutions)
    trials, scores, doubts, spreads = trials.take(near), scores[near], doubts[near], spreads[near]
    if not near.size:
        return Judged(trials, scores, scores > 0, scores)
    atoms, weights = layout.merged(trials.atoms, trials.weights, TWINS)
    masses = layout.masses(weights)
    y = risk.sign * layout.values(atoms, masses)
    heights, meant = (y - trials.levels[:, None]) / spreads[:, None], trials.failing & (masses > 0)
    failing = meant | (heights > 0)
    is_sound = (doubts < SAME) & meant.any(axis=1) & ~(meant & (heights < -SAME)).any(axis=1)

    held, unasked = (np.einsum("bc,bc->b", masses, cells) for cells in (meant, failing & ~meant))
    freed = np.einsum("bc,bc->b", trials.prices, masses == 0) > LEAST_PRICE
    is_settled = is_sound & (unasked <= SAME * np.minimum(held, 1 - held)) & ~freed
    gains = unasked if risk.event else spreads * unasked / min(risk.tail.mass, 1 - risk.tail.mass)
    hopes = np.where(is_settled | ~failing.any(axis=1), -np.inf, scores + gains)
    trials = trials._replace(passes=trials.passes + 1, atoms=atoms, weights=weights, y=y, failing=failing)
    return Judged(trials, scores, is_sound, hopes)
