"""The polynomials that measure moments, with their slopes."""

from otcanonical.arrays import Array
from otcanonical.kernels.compiling import compiled


@compiled
def fill_basis(x: Array, facts: Array, both: Array) -> None:
    """For x of shape (batch, n), write the values and the slopes of a `moments.basis.Basis`: (2, batch, rows, n)."""
    for k in range(len(x)):
        for j in range(x.shape[1]):
            _fill_at(x[k, j], facts, both.shape[2], both[0, k], both[1, k], j, j)


@compiled
def fill_moments(states: Array, places: Array, facts: Array, first: int, values: Array, slopes: Array) -> None:
    """Write the means of several bases under a batch of measures, and their slopes in the states, from row `first` on.

    For each basis, `places` has its rows, its atoms, and where those and their weights start in a state.
    """
    for k in range(len(states)):
        row = first
        for i in range(len(places)):
            count, own = places[i, 0], slopes[k, row:]
            for j in range(places[i, 1]):
                atom, weight = places[i, 2] + j, places[i, 3] + j
                _fill_at(states[k, atom], facts[i], count, own, own, weight, atom)
                for r in range(count):
                    values[k, row + r] += own[r, weight] * states[k, weight]
                    own[r, atom] *= states[k, weight]
            row += count


@compiled
def _fill_at(x: float, facts: Array, count: int, values: Array, slopes: Array, place: int, slope_place: int) -> None:
    """Row 0 of `facts` holds the centre and the width. The next have a norm, and the recurrence's two coefficients."""
    u = (x - facts[0, 0]) / facts[0, 1]
    values[0, place], slopes[0, slope_place] = 1.0, 0.0
    before, value, slope_before, slope = 0.0, 1.0, 0.0, 0.0
    for row in range(1, count):
        other, other_slope = value, slope
        if row % 2:
            shifted, coupling = u - facts[row, 1], facts[row, 2]
            slope_before, slope = slope, value / facts[0, 1] + shifted * slope - coupling * slope_before
            before, value = value, shifted * value - coupling * before
        values[row, place] = value * other / facts[row, 0]
        slopes[row, slope_place] = (slope * other + value * other_slope) / facts[row, 0]
