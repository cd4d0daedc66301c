"""The model along each input, against a few scenarios of the others.

These profiles show where the model jumps and whether it is rough, and a sketch takes its shapes from them. Each starts
on a coarse lattice, and an interval is halved for as long as its middle is off the chord. An interval in which the
whole change keeps to one half holds a jump, which is then followed to the last bit. If calls allow, a fine line in one
scenario is scanned first, for the narrow peaks and the small steps that a coarse lattice passes over.
"""

from dataclasses import dataclass

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.model import Model

#: The first lattice, which with its middles resolves about four waves, and how often an interval may be halved.
FIRST_NODES, HALVINGS = 13, 5
#: A chord is good enough within this share of the output's scale: a fifth of the sweeps' least smoothing.
CHORD_ERROR = 2e-3
#: Past this many nodes a model is noisy, and more would tell nothing.
MOST_NODES = 260
#: More jumps than this in one input are too many to try in turn, and count as roughness.
MOST_JUMPS = 16
#: An interval may hold a jump if one half has this share of its change. A smooth model gives about a half.
ONE_SIDED = 0.9
#: Enough halvings to go from any interval to neighbouring floats, save near 0.
BISECTIONS = 52
#: The nodes of a fine line, and the most peaks that are taken from it.
FINE_NODES, MOST_PEAKS = 4000, 3
#: A step on it is this many times the change of slope across it, which tells it from a kink or a steep curve.
OUTSTANDING = 4.0


@dataclass(frozen=True)
class Profile:
    """Sorted nodes of shape (n,), and the model's values there, of shape (n, scenarios)."""

    nodes: Array
    values: Array
    #: The two sides of each jump that stays in place whatever the other inputs, of shape (jumps, 2).
    jumps: Array
    #: Whether the model has other jumps, or noise, so that its slopes mislead.
    is_rough: bool
    #: The summits of narrow peaks and troughs, which random positions would seldom meet.
    peaks: Array

    @property
    def is_monotone(self) -> bool:
        rises = np.diff(self.values, axis=0)
        return not rises.size or not rises.min() < 0 < rises.max()


def trace(
    model: Model, i: int, marginal: MomentSet, scenarios: Array, scale: float, most_nodes: float, is_fine: bool
) -> Profile:
    """The profile along input i. `scenarios` is (count, inputs), and `scale` the size of the output's variations."""
    if marginal.is_single or marginal.values.size:
        evenly = np.linspace(0, marginal.values.size - 1, min(marginal.values.size, MOST_NODES)).round().astype(int)
        nodes = np.unique(marginal.landmarks if marginal.is_single else marginal.values[evenly])
        return Profile(nodes, model.lines(scenarios, i, nodes[:, None]), np.empty((0, 2)), False, np.empty(0))
    shares = np.linspace(0.0, 1.0, FIRST_NODES)
    is_narrow = marginal.upper - marginal.lower > 12 * marginal.scale
    peaks, steps = _scan(model, i, marginal, scenarios, scale) if is_fine else np.empty((2, 0, 3))
    central = marginal.on_own_scale(shares[1:-1]) if is_narrow else ()
    nodes = np.unique([*marginal.place(shares), *central, *peaks.ravel()])
    values = model.lines(scenarios, i, nodes[:, None])
    is_open = np.ones(nodes.size - 1, dtype=bool)
    last_halving, middle = None, np.median(values)
    for _ in range(HALVINGS):
        if not is_open.any() or nodes.size > MOST_NODES or nodes.size + is_open.sum() > most_nodes:
            break
        k = np.flatnonzero(is_open)
        middles = (nodes[k] + nodes[k + 1]) / 2
        found = model.lines(scenarios, i, middles[:, None])
        # Of shape (2, intervals, scenarios): the change in each half.
        halves = np.array([found - values[k], values[k + 1] - found])
        sizes = scale + np.abs(found - middle)
        is_bent = np.abs(halves[0] - halves[1]) / 2 > CHORD_ERROR * sizes
        last_halving = nodes[k], middles, nodes[k + 1], np.abs(halves) * is_bent
        is_open[k] = is_bent.any(axis=1)
        order = np.argsort(np.concatenate([np.arange(nodes.size), k]), kind="stable")
        nodes, values = np.concatenate([nodes, middles])[order], np.concatenate([values, found])[order]
        is_open = np.concatenate([is_open, [False], is_open[k]])[order[:-1]]
    suspects = _one_sided(*last_halving) if last_halving else np.empty((0, 3))
    is_new = ~((suspects[:, [0]] < steps[:, 1]) & (steps[:, 0] < suspects[:, [1]])).any(axis=1)
    suspects = np.vstack([steps, suspects[is_new]])[: 2 * MOST_JUMPS]
    sides, is_jump, is_fixed = _follow(model, i, scenarios, suspects, CHORD_ERROR * scale)
    # Of too many jumps, those of a fine line are still of use, as they are the nearest to the mean.
    jumps = np.sort(sides[is_fixed][: MOST_JUMPS if is_fixed.sum() <= MOST_JUMPS or len(steps) else 0], axis=0)
    if len(jumps):
        nodes, order = np.unique(np.append(nodes, jumps), return_index=True)
        values = np.vstack([values, model.lines(scenarios, i, jumps.reshape(-1, 1))])[order]
    is_noisy = nodes.size > MOST_NODES and is_open.mean() > 0.5
    summits = np.array([_summit(nodes, values[:, -1], low, high) for low, _, high in peaks])
    return Profile(nodes, values, jumps, bool(is_noisy or is_jump.sum() > len(jumps)), summits)


def _summit(nodes: Array, values: Array, low: float, high: float) -> float:
    """The node between these two that is furthest from their chord's middle."""
    inside = np.flatnonzero((low <= nodes) & (nodes <= high))
    return float(nodes[inside[np.abs(values[inside] - values[inside[[0, -1]]].mean()).argmax()]])


def _scan(model: Model, i: int, marginal: MomentSet, scenarios: Array, scale: float) -> tuple[Array, Array]:
    """Three nodes about each peak of a fine line; and its steps as `_one_sided` gives them, from the mean out."""
    nodes, last = marginal.on_own_scale(np.linspace(0.0, 1.0, FINE_NODES)), len(scenarios) - 1
    rises = np.diff(model.lines(scenarios[last:], i, nodes[:, None])[:, 0])
    bends = np.diff(rises)
    if np.abs(bends).max() <= CHORD_ERROR * scale:
        return np.empty((0, 3)), np.empty((0, 3))
    # Rise k + 1 is a step if the bends on either side of it undo each other.
    heights = np.minimum(np.abs(bends[:-1]), np.abs(bends[1:]))
    least = np.maximum(CHORD_ERROR * scale, OUTSTANDING * np.abs(bends[:-1] + bends[1:]))
    k = np.array(sorted(np.flatnonzero(heights > least) + 1, key=lambda k: abs(nodes[k] - marginal.centre)), dtype=int)
    # Node j + 1 is a peak if the line turns back there.
    sharpness = np.abs(bends) * (np.sign(rises[:-1]) != np.sign(rises[1:]))
    sharpness[k - 1] = sharpness[k] = 0.0
    j = np.flatnonzero(sharpness > CHORD_ERROR * scale)
    peaks = nodes[j[np.argsort(-sharpness[j])[:MOST_PEAKS], None] + np.arange(3)]
    return peaks, np.column_stack([nodes[k], nodes[k + 1], np.full(k.size, last)])


def _one_sided(lows: Array, middles: Array, highs: Array, changes: Array) -> Array:
    """Rows of (low end, high end, scenario) for the halves that hold nearly all of their interval's change."""
    lopsided = np.where(changes.max(axis=0) > ONE_SIDED * changes.sum(axis=0), changes.max(axis=0), 0.0)
    k = np.flatnonzero(lopsided.any(axis=1))
    scenario = lopsided[k].argmax(axis=1)
    is_first = changes[0, k, scenario] > changes[1, k, scenario]
    return np.column_stack(
        [np.where(is_first, lows[k], middles[k]), np.where(is_first, middles[k], highs[k]), scenario]
    )


def _follow(model: Model, i: int, scenarios: Array, suspects: Array, least: float) -> tuple[Array, Array, Array]:
    """Bisect towards the greater change. Gives each last interval, if it jumps, and if it does in others too."""
    sides, points = suspects[:, :2].T.copy(), scenarios[suspects[:, 2].astype(int)]
    is_jump = np.ones(len(suspects), dtype=bool)
    values = model.lines(points, i, sides) if len(suspects) else sides
    for _ in range(BISECTIONS):
        if not (k := np.flatnonzero(is_jump)).size:
            break
        middles = sides[:, k].mean(axis=0)
        found = model.lines(points[k], i, middles[None])[0]
        replaced = (np.abs(found - values[0, k]) > np.abs(values[1, k] - found)).astype(int)
        sides[replaced, k], values[replaced, k] = middles, found
        is_jump[k] = np.abs(values[1, k] - values[0, k]) > least
    is_fixed = is_jump.copy()
    if is_jump.any():
        below, above = model.lines(scenarios, i, sides[:, is_jump].reshape(-1, 1)).reshape(2, -1, len(scenarios))
        # Scenarios may share a bound or an atom, so a slanted jump can show in a few.
        is_fixed[is_jump] = (np.abs(above - below) > least / 10).mean(axis=1) > 0.4
    return sides.T, is_jump, is_fixed
