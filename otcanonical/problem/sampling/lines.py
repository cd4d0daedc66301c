"""A model at many positions of one input in many scenarios, from its values at a few of those positions.

For most physical models that table has a low rank: each position's row is a combination of a few *anchor* rows. A few
scenarios show which rows will do, and with what coefficients. Only a sweep reads such a table, never a result.
"""

from collections.abc import Callable

import numpy as np
import scipy

from otcanonical.arrays import Array

#: The scenarios that are taken at every position, and the least number that makes this pay.
PROBES, LEAST_SCENARIOS = 48, 256
#: Anchors are added until each row is matched to this share of the output's deviation, in root mean square.
ERROR = 2e-4
#: An anchor that brings a gain of only a few probes may hide others, so at least this many probes back each.
PROBES_AN_ANCHOR = 6


def interpolated(values: Callable[[Array, Array], Array], positions: int, scenarios: int) -> Array:
    """The whole table, (positions, scenarios). `values` gives some of its rows in some of its columns."""
    rows, columns = np.arange(positions), np.arange(scenarios)
    if scenarios < LEAST_SCENARIOS:
        return values(rows, columns)
    # Scenarios come proposal by proposal, so these are from all. An odd step avoids Sobol' points' periods.
    probes = values(rows, columns[:: scenarios // PROBES | 1])
    centre, deviation = probes.mean(), probes.std()
    # The heavy column makes each row's coefficients add up to 1.
    table = np.column_stack([(probes - centre) / (deviation or 1.0), np.full(positions, 1e3)])
    triangle, order = scipy.linalg.qr(table.T, mode="r", pivoting=True, check_finite=False)
    rank = int(np.count_nonzero(np.abs(np.diag(triangle)) > ERROR * probes.shape[1] ** 0.5))
    if rank * PROBES_AN_ANCHOR > probes.shape[1] or not deviation:
        return values(rows, columns)
    coefficients = np.empty((positions, rank))
    coefficients[order] = scipy.linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank], check_finite=False).T
    return coefficients @ (values(order[:rank], columns) - centre) + centre
