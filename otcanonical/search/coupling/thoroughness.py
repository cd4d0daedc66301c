"""Whether a model is one on which the matching of cells is known to find the worst copula."""

import numpy as np

from otcanonical.expression.claims import prove
from otcanonical.expression.intervals import Interval
from otcanonical.expression.shapes import core_of
from otcanonical.problem.integrator import Integrator
from otcanonical.search.coupling.bench import Bench


def is_monotone_sum(grid: Integrator, bench: Bench) -> bool:
    """Whether it is a sum or a product of terms in one input each, and is monotone in each of the known inputs.

    Only a formula can show that. Probes miss the corners, ridges and bumps that a copula can fill.
    """
    graph, known = grid.model.graph, bench.block.known
    random = {i for i, own in enumerate(grid.sets) if not own.is_constant}
    if graph is None or not any(core_of(graph, random).shape):
        return False
    box = np.array([own.span for own in grid.sets]).T
    box[:, known] = np.column_stack([bench.value(j, np.array([0.0, 1.0])) for j in range(bench.size)])
    anything = np.full(len(grid.sets), np.inf)
    zero_if_known = np.where(np.isin(range(anything.size), known), 0.0, np.inf)
    rises = prove(graph, box, box, Interval(-zero_if_known, anything))
    falls = prove(graph, box, box, Interval(-anything, zero_if_known))
    return bool((rises | falls).all())
