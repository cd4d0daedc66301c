"""Products over the inputs of Matérn 5/2 correlations, (1 + s + s² / 3) e^−s at a scaled distance s.

The exponentials of a product are one, of the sum of the distances. Callers take it, as NumPy's is the faster.
"""

from otcanonical.arrays import Array
from otcanonical.kernels.compiling import reordered

#: Centres are taken this many at a time, so that their partial results stay in the nearest cache.
BLOCK = 128


@reordered
def fill_factors(points: Array, centres: Array, factors: Array, distances: Array) -> None:
    """For scaled points (n, inputs) and centres (inputs, m), write the polynomial factors and the sums of distances."""
    for k in range(len(points)):
        factor, distance = factors[k], distances[k]
        for j in range(centres.shape[1]):
            factor[j], distance[j] = 1.0, 0.0
        for i in range(len(centres)):
            x, own = points[k, i], centres[i]
            for j in range(own.size):
                s = abs(x - own[j])
                factor[j] *= (s * (1 / 3) + 1) * s + 1
                distance[j] += s


@reordered
def fill_products(tables: Array, rows: Array, products: Array) -> None:
    """Write the product of the `rows` of the tables that each point names. Each names a multiple of four."""
    for start in range(0, tables.shape[1], BLOCK):
        for k in range(len(rows)):
            product = products[k, start : start + BLOCK]
            for i in range(0, rows.shape[1], 4):
                a, b = tables[rows[k, i], start:], tables[rows[k, i + 1], start:]
                c, d = tables[rows[k, i + 2], start:], tables[rows[k, i + 3], start:]
                for j in range(product.size):
                    product[j] = a[j] * b[j] * c[j] * d[j] * (product[j] if i else 1.0)


@reordered
def fill_length_gradient(columns: Array, weights: Array, gradient: Array) -> None:
    """For each input, the sum over the pairs of runs of their weight times the slope of log correlation in log length.

    `columns` are the scaled runs, (inputs, n). Only the upper triangle of the weights, (n, n), is read.
    """
    for k in range(len(weights)):
        own_weights = weights[k, k + 1 :]
        for i in range(len(columns)):
            x, own, total = columns[i, k], columns[i, k + 1 :], 0.0
            for j in range(own.size):
                s = abs(x - own[j])
                total += own_weights[j] * s * s * (1 + s) / ((s + 3) * s + 3)
            gradient[i] += total
