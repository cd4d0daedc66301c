"""Merging many states into few. Any merging is valid, as a hull only loosens the bound; this one tries to lose little.

States are first sorted into coarse bins. Those on which the model is already decided stay whole, and the others are cut
the finer the more weight they hold. Every side is a power of 2, so the bins of all the levels nest: a partial result
that is only carried along loses by the widest bin that it meets, and not by each.
"""

from collections.abc import Callable

import numpy as np

from otcanonical.arrays import Array

#: A coarse bin is cut into about this many.
FINE_PER_COARSE = 16
#: The count of bins is sought in this many tries, and is good enough from this share of the most that is allowed.
TRIES, ENOUGH = 6, 0.6
#: The coarse bins' size is sought on about this many states.
SAMPLE = 30_000
#: With a finer grid than this, the bins' numbers would overflow.
DENSEST = 1e15


def merged_labels(
    coordinates: Array, worths: Array, weights: Array, most: int, openness: Callable[[Array, int], Array]
) -> tuple[Array, int]:
    """Labels for states in the unit cube, of shape (states, axes), and their count, which is `most` at the most.

    `worths` say how much each axis matters to the output. `openness` says how undecided some labels are.
    """
    if len(coordinates) <= most:
        return np.arange(len(coordinates), dtype=np.int32), len(coordinates)
    alike, size = np.zeros(len(coordinates), dtype=np.int32), min(coordinates.shape[1], 3)
    wanted, step = max(most // FINE_PER_COARSE, 1), 2 * (len(coordinates) // SAMPLE) + 1
    sample = np.ascontiguousarray(coordinates[::step])
    scale = _fitted(sample, alike[::step].copy(), worths[None], 4 * wanted ** (1 / size), wanted, size)[2]
    coarse, count, scale = _fitted(coordinates, alike, worths[None], scale, max(most // 3, 1), size, tries=1)
    # A bin loses its weight times its side, and its count grows as a power of 1 over that side.
    densities = (np.bincount(coarse, weights, count) * openness(coarse, count)) ** (1 / (size + 1))
    first = scale * (most / max((densities**size).sum(), 1e-100)) ** (1 / size)
    return _fitted(coordinates, coarse, np.outer(densities, worths), first, most, size)[:2]


def _fitted(
    coordinates: Array, groups: Array, densities: Array, scale: float, most: int, size: int, tries: int = TRIES
) -> tuple[Array, int, float]:
    """The labels, their count and the scale of the densities that comes near to `most` bins without passing it."""
    from otcanonical.kernels.hashing import label_bins

    best, too_fine = None, np.inf
    while tries > 0 or best is None:
        tries -= 1
        with np.errstate(divide="ignore"):
            powers = 2.0 ** np.floor(np.log2(np.minimum(scale * densities, DENSEST)))
        labels, count = label_bins(coordinates, groups, powers, 2 * most)
        if count > most:
            too_fine = scale
        else:
            has_stalled = best is not None and count <= 1.05 * best[1] and scale > 2 * best[2]
            best = labels, count, scale
            if count >= ENOUGH * most or has_stalled or too_fine < 1.2 * scale:
                break
        scale *= (0.8 * most / count) ** (1 / size) if count <= 2 * most else 0.25 ** (1 / size)
        if best and not best[2] < scale < too_fine:
            scale = np.sqrt(best[2] * too_fine)
    return best
