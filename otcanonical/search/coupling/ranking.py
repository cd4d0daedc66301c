"""How bad each level of a known input is, as far as that can be told without the others."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from otcanonical.arrays import Array
from otcanonical.problem.sampling.importance import uniforms
from otcanonical.problem.strips import SLIVER, Strips
from otcanonical.search.coupling.bench import Bench

#: An input is looked at on this many normal scores, with the others in this many places.
PROBES, CONTEXTS = 65, 16
#: The others' scores are spread this many times wider than their own, as a worst case has several in their tails.
CONTEXT_DEVIATION = 1.5
#: Outside the tail that matters, strips end at these scores. The narrow outer ones let a sample find far tails.
EDGE_SCORES = np.linspace(-6.0, 6.0, 97)
#: A model counts as monotone if it never goes back by more than this share of what the strongest input does to it
#: between its quartiles, as a surrogate may; nor by more than this share of its size, which is rounding.
WIGGLE, ROUNDING = 0.02, 1e-11


@dataclass(frozen=True)
class Ranking:
    """The badness at some levels, in order. Only its order matters."""

    levels: Array
    badness: Array
    is_monotone: bool

    def at(self, levels: Array) -> Array:
        """Beyond the outer levels, it keeps its last slope."""
        return scipy.interpolate.make_interp_spline(self.levels, self.badness, k=1)(levels)

    def is_downward(self, lowers: Array, masses: Array | float) -> Array:
        """For intervals of levels, whether they get worse as they are crossed downwards."""
        return self.at(lowers) > self.at(lowers + masses)

    def line(self, taken: Array, mass: float) -> Strips:
        """Its levels from the mildest to the worst, but for the intervals of this mass that start at `taken`."""
        taken = np.sort(taken)
        is_apart = np.diff(taken) > mass + SLIVER
        firsts, lasts = np.append(taken[:1], taken[1:][is_apart]), np.append(taken[:-1][is_apart], taken[-1:]) + mass
        edges = np.unique(np.concatenate([[0.0, 1.0], scipy.special.ndtr(EDGE_SCORES), firsts, lasts]).clip(0, 1))
        lowers, masses = edges[:-1], np.diff(edges)
        middles = lowers + masses / 2
        is_left = np.searchsorted(firsts, middles) == np.searchsorted(lasts, middles)
        order = np.argsort(self.at(middles), kind="stable")
        strips = Strips.of(lowers[:, None], masses, self.is_downward(lowers, masses)[:, None])
        return strips.take(order[(is_left & (masses > SLIVER))[order]])


class Rankings(NamedTuple):
    #: Some ways to rank all the known inputs. A monotone model has only one.
    ways: list[list[Ranking]]
    #: Whether the model is like a sum or a product: each input moves it one way, and never reorders the others' places.
    is_like_a_sum: bool


def rankings(bench: Bench, reach: float, rng: np.random.Generator) -> Rankings:
    """From scores within `reach`.

    Unless the model is monotone, a level may be bad on average, bad at worst, or bad beside one place of the others.
    For a product of two centred inputs, both tails are bad at worst, and neither is on average.
    """
    levels = scipy.special.ndtr(np.linspace(-reach, reach, PROBES))
    scores = CONTEXT_DEVIATION * scipy.special.ndtri(uniforms(bench.size, CONTEXTS, rng)).T
    points = bench.points(scipy.special.ndtr(scores.clip(-reach, reach)))
    values = [bench.value(j, levels) for j in range(bench.size)]
    # For each input, of shape (levels, contexts).
    tables = [bench.y_along(points, j, own).reshape(PROBES, -1) for j, own in enumerate(values)]
    quartiles = np.searchsorted(levels, [0.25, 0.75])
    wiggle = WIGGLE * max(np.median(np.ptp(y[quartiles], axis=0)) for y in tables)
    each, is_like_a_sum = [], True
    for x, y in zip(values, tables, strict=True):
        way = 1.0 if (y[-1] - y[0]).sum() >= 0 else -1.0
        if is_monotone := _rises(way * y, wiggle):
            each.append([Ranking(levels, way * levels, True)] * 4)
        else:
            profiles = y.mean(axis=1), y.max(axis=1), y[:, 0], y[:, y.max(axis=0).argmax()]
            each.append([Ranking(levels, profile, False) for profile in profiles])
        is_flat = np.diff(y, axis=0)[np.diff(x) > 0] == 0
        keeps_order = _rises(y.T[np.argsort(y[PROBES // 2])], wiggle)
        is_like_a_sum &= is_monotone and keeps_order and bool(is_flat.all() or not is_flat.any())
    ways = [list(way) for way in zip(*each, strict=True)]
    return Rankings(ways[:1] if all(ranking.is_monotone for ranking in ways[0]) else ways, is_like_a_sum)


def _rises(y: Array, wiggle: float) -> bool:
    """Whether no column ever falls back by more than this."""
    return bool((np.maximum.accumulate(y) - y <= wiggle + ROUNDING * np.abs(y)).all())
