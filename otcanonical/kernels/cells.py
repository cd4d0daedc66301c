"""Loops over the cells of a batch of grids.

Atoms and weights are flat, of shape (batch, atoms): those of input i lie from `starts[i]` to `starts[i + 1]`. An atom
with weight is *live*, and so is a cell whose atoms all are. The last axis of a grid is the fastest.
"""

from otcanonical.arrays import Array
from otcanonical.kernels.compiling import compiled, reordered


@compiled
def fill_points(atoms: Array, weights: Array, starts: Array, axes: Array, lengths: Array, columns: Array) -> None:
    """Write the live cells of all the grids, end to end, as columns of shape (inputs, cells).

    Input i lies along `axes[i]`. `lengths` is (batch, axes), and counts the live atoms along each.
    """
    for i in range(len(columns)):
        place = 0
        for k in range(len(atoms)):
            before = after = 1
            for axis in range(lengths.shape[1]):
                before *= lengths[k, axis] if axis < axes[i] else 1
                after *= lengths[k, axis] if axis > axes[i] else 1
            for _ in range(before):
                for atom in range(starts[i], starts[i + 1]):
                    if weights[k, atom] > 0:
                        x, run = atoms[k, atom], columns[i, place:]
                        for c in range(after):
                            run[c] = x
                        place += after


@compiled
def fill_lines(flat: Array, weights: Array, starts: Array, others: Array, values: Array, odds: Array) -> None:
    """Lay out the values of live cells as (batch, positions, scenarios), and write the scenarios' odds.

    A scenario takes a live atom of each of the `others`. A row that has too few is filled up with its first value.
    """
    place = 0
    for k in range(len(values)):
        odds[k, 0], count = 1.0, 1
        for j in range(others.size - 1, -1, -1):
            first, last, live = starts[others[j]], starts[others[j] + 1], 0
            for atom in range(first, last):
                live += weights[k, atom] > 0
            # The first live atom comes last, as its scenarios overwrite those that the others are made from.
            end = live * count
            for atom in range(last - 1, first - 1, -1):
                if weights[k, atom] > 0:
                    end -= count
                    for s in range(count):
                        odds[k, end + s] = weights[k, atom] * odds[k, s]
            count *= live
        for j in range(values.shape[1]):
            own = flat[place:]
            for s in range(count):
                values[k, j, s] = own[s]
            for s in range(count, values.shape[2]):
                values[k, j, s] = own[0]
            place += count


@reordered
def fill_gradients(tables: Array, rows: Array, weights: Array, starts: Array, room: Array, gradients: Array) -> None:
    """Write the gradient in the weights of Σ table × Π weights, for these rows of tables over the whole grid.

    Here `starts` tell where each axis's weights lie. `room` is (2, the sum of the sizes of the partial grids below).
    """
    # The weights of the grids of no axis, of the last one, of the last two, and so on, end to end.
    products, summed = room[0], room[1]
    for k in range(rows.size):
        products[0], place, count = 1.0, 0, 1
        for axis in range(starts.size - 2, 0, -1):
            end = place + count
            for atom in range(starts[axis], starts[axis + 1]):
                weight, earlier, later = weights[k, atom], products[place:], products[end:]
                for c in range(count):
                    later[c] = weight * earlier[c]
                end += count
            place, count = place + count, end - place - count
        # Each axis in turn is summed out of the table.
        table = tables[rows[k]]
        for axis in range(starts.size - 1):
            rest = products[place:]
            for atom in range(starts[axis], starts[axis + 1]):
                own, weight, total = table[(atom - starts[axis]) * count :], weights[k, atom], 0.0
                for c in range(count):
                    total += own[c] * rest[c]
                gradients[k, atom] = total
                for c in range(count):
                    summed[c] = weight * own[c] + (summed[c] if atom > starts[axis] else 0.0)
            table = summed
            if axis + 2 < starts.size:
                count //= starts[axis + 2] - starts[axis + 1]
                place -= count


@compiled
def mark_minimal(y: Array, sizes: Array, is_minimal: Array) -> None:
    """In whole grids, unmark each cell that has a lower one beside it along some axis. Other cells have y = ∞."""
    for k in range(len(y)):
        for c in range(y.shape[1]):
            stride, axis = 1, sizes.size - 1
            while is_minimal[k, c] and axis >= 0:
                first = c - c // stride % sizes[axis] * stride
                for pick in range(sizes[axis]):
                    if y[k, first + pick * stride] < y[k, c]:
                        is_minimal[k, c] = False
                stride, axis = stride * sizes[axis], axis - 1


@compiled
def merge_twins(atoms: Array, weights: Array, distances: Array, pieces: Array) -> None:
    """In place, join live atoms of the same piece that are within the distance of either, at their centre of mass.

    All are of shape (batch, atoms).
    """
    for k in range(len(atoms)):
        for first in range(atoms.shape[1]):
            for second in range(first + 1, atoms.shape[1]):
                gap, are_live = atoms[k, second] - atoms[k, first], weights[k, first] > 0 and weights[k, second] > 0
                is_close = abs(gap) <= distances[k, first] or abs(gap) <= distances[k, second]
                if are_live and is_close and pieces[k, first] == pieces[k, second]:
                    weights[k, first] += weights[k, second]
                    # From the heavier of the two, so that rounding cannot take it past either.
                    share = weights[k, second] / weights[k, first]
                    atoms[k, first] = (
                        atoms[k, first] + gap * share if share < 0.5 else atoms[k, second] - gap * (1 - share)
                    )
                    weights[k, second] = 0.0
