"""Merging many states into few. Any merging is valid, as a hull only loosens the bound; this one tries to lose little.

States are first sorted into coarse bins. Each of those is then cut along each axis, the finer the more it has at stake
there. Every side is a power of 2, so the bins of all the levels nest: a partial result that is only carried along loses
by the widest bin that it meets, and not by each.
"""

from collections.abc import Callable

import numpy as np

from otcanonical.arrays import Array

#: A coarse bin is cut into about this many.
FINE_PER_COARSE = 16
#: The count of bins is sought in this many tries. Each aims at this share of what is allowed, and the third is enough.
TRIES, AIM, ENOUGH = 6, 0.9, 0.75
#: That count is an estimate, so this many times more bins are let through.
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
    from otcanonical.kernels.hashing import label_bins

    alike, size = np.zeros(len(coordinates), dtype=np.int32), min(coordinates.shape[1], 3)
    wanted, step = max(most // FINE_PER_COARSE, 1), 2 * (len(coordinates) // SAMPLE) + 1
    sample = np.ascontiguousarray(coordinates[::step])
    scale = _fitted_scale(sample, alike[::step].copy(), worths[None], 4 * wanted ** (1 / size), wanted, size)
    # The sample misses some bins, so the scale may have to come down.
    scale = _fitted_scale(coordinates, alike, worths[None], scale, max(most // 3, 1), size, tries=1)
    coarse, count = label_bins(coordinates, alike, _powers(scale * worths[None]), most)
    # A bin loses its stakes times its sides. For a given count, that is least if every side of every bin loses the same
    # for each bin that it saves.
    at_stake = np.maximum(stakes(coarse, count), 1e-100)
    main_stakes = np.sort(at_stake, axis=1)[:, -size:].prod(axis=1, keepdims=True)
    densities = at_stake / main_stakes ** (1 / (size + 1))
    scale *= (most / (main_stakes ** (1 / (size + 1))).sum()) ** (1 / size) * worths.max()
    scale = _fitted_scale(coordinates, coarse, densities, scale, most, size)
    return label_bins(coordinates, coarse, _powers(scale * densities), int(SPARE * most) + 1)


def _powers(densities: Array) -> Array:
    """The powers of 2 just below."""
    with np.errstate(divide="ignore"):
        return 2.0 ** np.floor(np.log2(np.minimum(densities, DENSEST)))


def _fitted_scale(
    coordinates: Array, groups: Array, densities: Array, scale: float, most: int, size: int, tries: int = TRIES
) -> float:
    """The factor on the densities that comes near to `most` bins without passing it. `scale` is a first guess."""
    from otcanonical.kernels.hashing import count_bins

    best_scale, best_count, too_fine = None, 0, np.inf
    while tries > 0 or best_scale is None:
        tries -= 1
        count = round(count_bins(coordinates, groups, _powers(scale * densities), most))
        if count > most:
            too_fine = scale
        else:
            has_stalled = best_scale is not None and count <= 1.05 * best_count and scale > 2 * best_scale
            best_scale, best_count = scale, count
            if count >= ENOUGH * most or has_stalled or too_fine < 1.2 * scale:
                break
        scale *= (AIM * most / count) ** (1 / size)
        if best_scale is not None and not best_scale < scale < too_fine:
            scale = np.sqrt(best_scale * too_fine)
    return best_scale
