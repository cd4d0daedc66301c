"""A first look at the model, which tells the search what to expect and how to spend its calls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from otcanonical.arrays import Array
from otcanonical.moments.sets import MomentSet
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import Model
from otcanonical.search.polishing.variables import STEP
from otcanonical.search.surveying.profiles import FINE_NODES, FIRST_NODES, trace
from otcanonical.search.surveying.sketch import Sketch
from otcanonical.search.sweeping.positions import usual_cost

#: The fresh points on which a sketch is tested, for each input. They also find spikes that its profiles missed. A large
#: problem, whose sweeps could not afford to look for those on the model, gets half a sweep's worth, up to the second.
TEST_POINTS, MOST_TEST_POINTS = 250, 30_000
#: A sketch has missed a spike if its largest error is this many times what all but a hundredth of the points keep to.
SPIKE = 6.0
#: The scenarios of a profile. With two or three inputs, the table has room for more anchors, which need more.
SCENARIOS, FEW_INPUTS_SCENARIOS = 12, 24
#: A sketch's table has this many times the grid's cells, within these limits. A larger one is slower than the model.
TABLE_GRIDS, TABLE_CELLS = 4, (2_000, 20_000)
#: The most that a survey takes of a budget.
BUDGET_SHARE = 0.3
#: A profile usually ends with about this many nodes.
USUAL_NODES = 60
#: With up to this many inputs, the sketch is also tested on a lattice of this many cells. It has missed nothing if its
#: errors there stay under the last share of the scale.
LATTICE_INPUTS, LATTICE_CELLS, SURPRISE = 6, 20_000, 0.3
#: That lattice and the fine lines are evaluated only if they take under this share of the survey's calls.
FINE_SHARE = 0.2
#: A sketch whose error passes this share of the output's spread would mislead even the hottest sweep.
USELESS = 0.5
#: The steps of a polish overshoot a threshold by up to this share of the output's scale.
BESIDE = 0.3
#: At this many points, slopes over the polish's step and over this longer one may differ by this share.
NOISE_POINTS, LONG_STEP, NOISE = 6, 1e-4, 0.02


@dataclass(frozen=True)
class Survey:
    #: Whether slopes mislead, so that the polish needs help.
    is_rough: bool = False
    #: For each input, both sides of its jumps, of shape (jumps, 2). Empty if they were not sought.
    jumps: Sequence[Array] = ()
    sketch: Model | None = None
    #: The typical distance of the output from its median, if there is a sketch.
    scale: float = 0.0
    #: The sketch's typical error, as a share of that. It is infinite if the sketch hides a spike.
    error: float = np.inf
    #: The point at which that spike was met.
    spike: Array | None = None
    #: Whether a fine lattice showed nothing that the sketch misses, such as a narrow peak.
    is_checked: bool = False
    #: For each input that is not monotone, the summits of its narrow peaks.
    turns: Mapping[int, Array] = field(default_factory=dict)
    #: Whether many points give the very same output, as on a staircase in every input.
    has_plateau: bool = False
    #: The floor and the cap that the output is clipped to. They are infinite if it has none.
    clips: tuple[float, float] = -np.inf, np.inf
    #: The outputs that were met at scattered points: the least and the greatest, if any.
    extremes: tuple[float, ...] = ()

    @property
    def has_jumps(self) -> bool:
        return any(map(len, self.jumps))

    def about(self, risks: Sequence[Functional]) -> "Survey":
        """A floor or a cap makes the model rough only for a threshold that is beside it, or beyond."""
        thresholds = [risk.sign * risk.event.level for risk in risks if risk.event and risk.event.level is not None]
        floor, cap = self.clips
        is_beside = any(not floor + BESIDE * self.scale < level < cap - BESIDE * self.scale for level in thresholds)
        return replace(self, is_rough=self.is_rough or is_beside)

    def sketched(self, grid: Integrator) -> Integrator | None:
        """The grid with the sketch in place of its model."""
        return grid.with_model(self.sketch.under(grid.model.budget)) if self.sketch else None


def survey(grid: Integrator, calls: float, rng: np.random.Generator) -> Survey:
    """With a sketch if the integrator is exact, and a search of this many `calls` can afford one."""
    count, allowed = len(grid.sets), BUDGET_SHARE * calls
    # The profiles may take a third of the survey's calls. If those are few, one scenario still shows sums and products.
    line_calls = allowed / (3 * count)
    scenarios = int(np.clip(line_calls / USUAL_NODES, 1, FEW_INPUTS_SCENARIOS if count <= 3 else SCENARIOS))
    if not (grid.is_exact and grid.free):
        return Survey()
    if line_calls < FIRST_NODES:
        return _glance(grid, rng)
    tests = max(TEST_POINTS * count, min(usual_cost(grid) / 2, MOST_TEST_POINTS))
    points = scatter(grid.sets, int(min(tests, allowed / 6)), rng)
    values = grid.model.points(points)
    gaps = np.abs(values - np.median(values))
    scale = float(np.median(gaps[gaps > 0])) if gaps.any() else abs(float(values[0])) or 1.0
    # The extremes are among the scenarios, as the worst case is likelier to be near them.
    chosen = points[[values.argmax(), values.argmin(), *range(scenarios - 2)] if scenarios > 2 else range(scenarios)]
    chosen, nodes = chosen[: 1 if count == 1 else None], np.inf if scenarios > 2 else line_calls / scenarios
    is_fine = count * FINE_NODES + LATTICE_CELLS <= FINE_SHARE * allowed and not grid.model.is_smooth
    profiles = [trace(grid.model, i, marginal, chosen, scale, nodes, is_fine) for i, marginal in enumerate(grid.sets)]
    sketch = Sketch(grid.model, profiles, scale, min(np.clip(TABLE_GRIDS * grid.cells, *TABLE_CELLS), allowed / 2))
    errors = np.abs(sketch.points(points) - values) / (scale + gaps)
    # Where most of the box is flat, the little that is not decides.
    is_flat = (gaps == 0).mean() > 0.5
    # A sweep reads a sketch one input at a time, so a group cannot use one.
    is_usable = not (is_flat or grid.problem.has_groups)
    has_plateau = _repeats(grid.sets, points, values)
    clips = _clips(values) if has_plateau else (-np.inf, np.inf)
    is_inner = (clips[0] < values) & (values < clips[1])
    is_stepped = not is_inner.any() or _repeats(grid.sets, points[is_inner], values[is_inner])
    jumps = [profile.jumps for profile in profiles]
    is_rough = any(profile.is_rough for profile in profiles) or (is_stepped and not any(map(len, jumps)))
    is_rough = is_rough or _is_noisy(grid, points[:NOISE_POINTS], scale)
    error = max(float(np.hypot.reduce(errors)) / errors.size**0.5, errors.max() / 10)
    has_spike = is_usable and errors.max() > max(SURPRISE, SPIKE * np.quantile(errors, 0.99))
    may_check = is_usable and is_fine and count <= LATTICE_INPUTS
    is_checked = may_check and _lattice_error(grid, sketch, float(np.median(values)), scale, rng) < SURPRISE
    turns = {i: profile.peaks for i, profile in enumerate(profiles) if not profile.is_monotone}
    return Survey(
        is_rough=is_rough,
        jumps=jumps,
        # Jobs charge it to their own budgets. This one may hold callbacks, which no worker can be sent.
        sketch=sketch.unbudgeted() if is_usable else None,
        scale=scale,
        error=np.inf if has_spike else error,
        spike=points[errors.argmax()] if has_spike else None,
        is_checked=is_checked,
        turns=turns,
        has_plateau=has_plateau,
        clips=clips,
        extremes=(float(values.min()), float(values.max())),
    )


def _repeats(sets: Sequence[MomentSet], points: Array, values: Array) -> bool:
    """Whether a tenth of the points give the output of another, with which they share no continuous coordinate.

    Points do share some, and a maximum of the inputs then repeats with no plateau.
    """
    order = np.argsort(values, kind="stable")
    is_moved = np.diff(points[order], axis=0) != 0
    is_continuous = [not (marginal.is_single or marginal.values.size) for marginal in sets]
    is_apart = is_moved.any(axis=1) & is_moved[:, is_continuous].all(axis=1)
    return bool(np.count_nonzero(is_apart & (np.diff(values[order]) == 0)) > 0.1 * len(points))


def _clips(values: Array) -> tuple[float, float]:
    """The least and the greatest output, each if it was met more than once."""
    lowest, highest = float(values.min()), float(values.max())
    has_floor, has_cap = (np.count_nonzero(values == end) > 1 for end in (lowest, highest))
    return lowest if has_floor else -np.inf, highest if has_cap else np.inf


def _lattice_error(grid: Integrator, sketch: Sketch, middle: float, scale: float, rng: np.random.Generator) -> float:
    """The sketch's largest error on a lattice, which costs both it and the model far less than as many points."""
    count = round(LATTICE_CELLS ** (1 / len(grid.sets)))
    shares = (np.arange(count) + rng.random((len(grid.sets), count))) / count
    axes = [
        np.unique(marginal.nearest(marginal.on_own_scale(own)))[None]
        for marginal, own in zip(grid.sets, shares, strict=True)
    ]
    values = grid.model.grids(axes)
    return float((np.abs(sketch.grids(axes) - values) / (scale + np.abs(values - middle))).max())


def _is_noisy(grid: Integrator, points: Array, scale: float) -> bool:
    """Whether slopes over the polish's tiny steps differ from those over longer ones, as in single precision."""
    mismatches = []
    for i, marginal in enumerate(grid.sets):
        if marginal.is_single or marginal.values.size:
            continue
        x = points[:, i]
        inwards = np.where(x < (marginal.lower + marginal.upper) / 2, 1, -1)
        strides = inwards * np.minimum(marginal.stride(x), marginal.upper - marginal.lower)
        # Far from 0, a step must still span many floats.
        step = np.maximum(STEP, 1e4 * np.abs(np.spacing(x) / strides))
        positions = x + np.array([0 * step, step, np.maximum(LONG_STEP, 10 * step)]) * strides
        values = grid.model.lines(points, i, np.clip(positions, marginal.lower, marginal.upper))
        short, long = (values[1:] - values[0]) / (positions[1:] - x) * strides
        mismatches.append(np.abs(short - long) > NOISE * (np.abs(long) + NOISE * scale))
    # A kink or a root spoils a slope here and there, and noise spoils most.
    return any(mismatch.mean() > 0.5 for mismatch in mismatches)


def scatter(sets: Sequence[MomentSet], count: int, rng: np.random.Generator) -> Array:
    """Points of shape (count, inputs). Each coordinate is an atom of a random extreme measure, or lies anywhere."""
    columns = []
    measures = [marginal.draw(min(count // 4 + 1, 24), rng) for marginal in sets]
    for marginal, (atoms, _) in zip(sets, measures, strict=True):
        column = rng.choice(atoms.ravel(), count)
        shares = rng.random(count)
        spread = np.where(rng.random(count) < 0.5, marginal.on_own_scale(shares), marginal.place(shares))
        is_spread = (rng.random(count) < 0.6) & (not marginal.is_single)
        columns.append(np.where(is_spread, marginal.nearest(spread), column))
    return np.column_stack(columns)


def _glance(grid: Integrator, rng: np.random.Generator) -> Survey:
    """Look along a few lines, for steps."""
    lows, highs = np.array([marginal.span for marginal in grid.sets]).T
    points = rng.uniform(lows, highs, (4, lows.size))
    for i, marginal in enumerate(grid.sets):
        points[:, i] = rng.choice(marginal.landmarks, 4) if marginal.is_single and not marginal.spread else points[:, i]
        points[:, i] = marginal.nearest(points[:, i]) if marginal.values.size else points[:, i]
    nodes = {i: np.linspace(lows[i], highs[i], FIRST_NODES - 1) for i in grid.free}
    nodes |= {i: np.unique(grid.sets[i].nearest(nodes[i])) for i in grid.free if grid.sets[i].values.size}
    lines = [grid.model.lines(points, i, nodes[i][:, None]) for i in grid.free]
    rises = [np.diff(values, axis=0) for values in lines]
    is_stepped = any(rise.any() and not rise.all() for rise in rises) or not any(rise.any() for rise in rises)
    return Survey(is_rough=is_stepped)
