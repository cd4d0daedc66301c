"""Merging many states into few. Any merging is valid, as a hull only loosens the bound; this one tries to lose little.

States are first sorted into coarse bins. Each of those is then cut along each axis, the finer the more it has at stake
there. Every side is a power of 2, so the bins of all the levels nest: a partial result that is only carried along loses
by the widest bin that it meets, and not by each.
"""

from collections.abc import Callable

import numpy as np

from otcanonical import kernels
from otcanonical.arrays import Array

#: A coarse bin is cut into about this many on average, and never fewer than the second number.
FINE_PER_COARSE, LEAST_FINE_PER_COARSE = 16, 3
#: The count of bins is taken to grow as a power of their density: the number of axes, up to this. States with more axes
#: seldom fill them, as the two ends of an interval move together.
MOST_DIMENSIONS = 3
#: The right density is sought in this many tries.
TRIES = 6
#: Each try aims at this share of the bins that are allowed. From the second share up, it is good enough.
AIM, ENOUGH = 0.9, 0.75
#: Sides come in powers of 2, so densities within this ratio are not worth telling apart.
CLOSE = 1.2
#: A count of bins is an estimate, so this many times more bins are let through.
SPARE = 1.2
#: The coarse bins' size is sought on about this many states.
SAMPLE = 30_000
#: With a finer grid than this, the bins' numbers would overflow.
DENSEST = 1e15


def merged_labels(
    coordinates: Array, worths: Array, stakes: Callable[[Array, int], Array], most: int
) -> tuple[Array, int]:
    """Labels for states in the unit cube, of shape (states, axes), and their count, which is up to about `most`.

    `worths` say how much each axis matters on the whole. For some labels and their count, `stakes` says what the states
    of each would lose by a shift along each axis.
    """
    dimension = min(coordinates.shape[1], MOST_DIMENSIONS)
    coarse, count, coarse_density = _coarse_bins(coordinates, worths / worths.max(), most)
    # A bin loses its stakes times its sides. For a given count, that is least if every side of every bin loses the same
    # for each bin that it saves. The floor keeps the product of a decided bin's stakes within a float's range.
    at_stake = np.maximum(stakes(coarse, count), 1e-100)
    pieces = np.sort(at_stake, axis=1)[:, -dimension:].prod(axis=1, keepdims=True) ** (1 / (dimension + 1))
    densities = at_stake / pieces
    guess = coarse_density * (most / pieces.sum()) ** (1 / dimension)
    scale = _fitted_scale(coordinates, coarse, densities, guess, most)
    return kernels.hashing.label_bins(coordinates, coarse, _powers(scale * densities), int(SPARE * most) + 1)


def _coarse_bins(coordinates: Array, worths: Array, most: int) -> tuple[Array, int, float]:
    """Their labels, their count, and their density along an axis whose worth is 1."""
    alike = np.zeros(len(coordinates), dtype=np.int32)
    wanted = max(most // FINE_PER_COARSE, 1)
    # An odd step does not fall in time with an even number of cells.
    step = 2 * (len(coordinates) // SAMPLE) + 1
    sample = np.ascontiguousarray(coordinates[::step])
    # States usually fill about a quarter of each side of the cube.
    guess = 4 * wanted ** (1 / min(coordinates.shape[1], MOST_DIMENSIONS))
    density = _fitted_scale(sample, alike[::step].copy(), worths[None], guess, wanted)
    # The sample misses some bins, so the density may have to come down.
    density = _fitted_scale(coordinates, alike, worths[None], density, max(most // LEAST_FINE_PER_COARSE, 1), tries=1)
    labels, count = kernels.hashing.label_bins(coordinates, alike, _powers(density * worths[None]), most)
    return labels, count, density


def _powers(densities: Array) -> Array:
    """The powers of 2 just below."""
    with np.errstate(divide="ignore"):
        return 2.0 ** np.floor(np.log2(np.minimum(densities, DENSEST)))


def _fitted_scale(
    coordinates: Array, groups: Array, densities: Array, scale: float, most: int, tries: int = TRIES
) -> float:
    """The factor on the densities that comes near to `most` bins without passing it. `scale` is a first guess."""
    best_scale, best_count, too_fine = None, 0, np.inf
    while tries > 0 or best_scale is None:
        tries -= 1
        count = round(kernels.hashing.count_bins(coordinates, groups, _powers(scale * densities), most))
        if count > most:
            too_fine = scale
        else:
            # Once each state has a bin to itself, twice the density adds only the noise of the count.
            has_stalled = best_scale is not None and count <= 1.05 * best_count and scale > 2 * best_scale
            best_scale, best_count = scale, count
            if count >= ENOUGH * most or has_stalled or too_fine < CLOSE * scale:
                break
        scale *= (AIM * most / count) ** (1 / min(coordinates.shape[1], MOST_DIMENSIONS))
        if best_scale is not None and not best_scale < scale < too_fine:
            scale = np.sqrt(best_scale * too_fine)
    return best_scale
