"""The pieces of our OpenTURNS graphs, in one style."""

from typing import TypeAlias

import numpy as np
import openturns as ot
from numpy.typing import ArrayLike

from otcanonical.arrays import Array

#: By name, a graph or a list of small panels.
Graphs: TypeAlias = dict[str, ot.Graph | list[ot.Graph]]

BLUE, RED, GREY, ORANGE = "#1f77b4", "#d62728", "#444444", "#ff7f0e"


def plain(text: str) -> str:
    """Text that Matplotlib will not read as a formula."""
    return text.replace("$", r"\$")


def new_graph(title: str, x: str, y: str, legend: str = "") -> ot.Graph:
    graph = ot.Graph(plain(title), plain(x), plain(y))
    graph.setAxes(True)
    graph.setGrid(True)
    graph.setLegendPosition(legend)
    return graph


def _styled(drawable: ot.DrawableImplementation, legend: str, colour: str) -> ot.Drawable:
    drawable.setLegend(plain(legend))
    drawable.setColor(colour)
    return drawable


def cloud(x: ArrayLike, y: ArrayLike, legend: str, colour: str, style: str = "bullet") -> ot.Drawable:
    drawable = ot.Cloud(ot.Sample(np.column_stack([x, y]).astype(float)))
    drawable.setPointStyle(style)
    return _styled(drawable, legend, colour)


def curve(x: ArrayLike, y: ArrayLike, legend: str, colour: str, style: str = "solid") -> ot.Drawable:
    """A line, or a dot if there is one point."""
    if np.size(x) == 1:
        return cloud(x, y, legend, colour)
    drawable = ot.Curve(ot.Sample(np.column_stack([x, y]).astype(float)))
    drawable.setLineStyle(style)
    drawable.setLineWidth(2)
    return _styled(drawable, legend, colour)


def stairs(x: ArrayLike, y: ArrayLike, upper: bool) -> tuple[Array, Array]:
    """The corners of the lowest or the highest rising curve through these points."""
    x, y = np.repeat(x, 2), np.repeat(y, 2)
    return (x[:-1], y[1:]) if upper else (x[1:], y[:-1])


def band(x: Array, ends: Array, legend: str, colour: str) -> ot.Drawable:
    """A pale area that holds every rising curve that passes between the two columns of `ends`."""
    under, over = (np.column_stack(stairs(x, ends[:, side], upper=bool(side))) for side in (0, 1))
    drawable = ot.Polygon(ot.Sample(np.vstack([under, over[::-1]])))
    drawable.setEdgeColor(colour + "40")
    return _styled(drawable, legend, colour + "40")


def stems(name: str, atoms: ArrayLike, weights: ArrayLike, lower: float, upper: float) -> ot.Graph:
    """A discrete distribution between its bounds. Atoms too close to tell apart are stacked."""
    graph = new_graph("", name, "weight")
    _, first, group = np.unique(np.round(200 * (np.array(atoms) - lower) / (upper - lower)), True, True)
    atoms, weights = np.array(atoms)[first], np.bincount(group, weights)
    for x, w in zip(atoms, weights, strict=True):
        graph.add(curve([x, x], [0, w], "", BLUE))
    graph.add(cloud(atoms, weights, "", BLUE))
    margin = 0.05 * (upper - lower)
    graph.setBoundingBox(ot.Interval([lower - margin, 0.0], [upper + margin, 1.05]))
    return graph


def threads(names: list[str], places: Array, weights: Array) -> ot.Graph:
    """A line for each point of a group, through its place between the bounds of each input. `places` is (n, inputs)."""
    graph = new_graph("Dependent inputs: each line is a point, wider if heavier", "input", "place between the bounds")
    steps = np.arange(1.0, len(names) + 1)
    for row, weight in zip(places, weights, strict=True):
        line = curve(steps, row, "", BLUE + "a0")
        line.setLineWidth(0.5 + 9 * float(weight))
        graph.add(line)
    labels = ot.Text(ot.Sample(np.column_stack([steps, 0 * steps + 1.04])), list(map(plain, names)), "top")
    labels.setColor(GREY)
    labels.setTextSize(1.0 if len(names) < 10 else 0.6)
    graph.add(labels)
    graph.setBoundingBox(ot.Interval([0.5, -0.05], [len(names) + 0.5, 1.15]))
    graph.setIntegerXTick(True)
    return graph


def cdf_panel(name: str, distribution: ot.Distribution, lower: float, upper: float) -> ot.Graph:
    """The CDF of a distribution that has a continuous part."""
    graph = new_graph("", name, "CDF")
    x = lower + (upper - lower) * np.linspace(-0.05, 1.05, 441)
    graph.add(curve(x, np.array(distribution.computeCDF(ot.Sample(x[:, None])))[:, 0], "", BLUE))
    return graph


def gauge(quantity: str, intervals: dict[str, tuple[float, float]], limit: float | None) -> ot.Graph:
    """A line for each named interval, from the top down. An infinite end runs off the plot, and has no dot."""
    graph = new_graph("", quantity, "", "upper center")
    numbers = np.array([*np.ravel(list(intervals.values())), *([] if limit is None else [limit])])
    numbers = numbers[np.isfinite(numbers)]
    room = 0.15 * (np.ptp(numbers) or abs(numbers[0]) or 1.0)
    low, high = numbers.min() - room, numbers.max() + room
    for rank, ((legend, ends), colour) in enumerate(zip(intervals.items(), (GREY, BLUE, ORANGE), strict=False)):
        dots = [end for end in ends if np.isfinite(end)]
        graph.add(curve(np.unique(np.clip(ends, low, high)), [-rank] * len(set(ends)), legend, colour))
        graph.add(cloud(dots, [-rank] * len(dots), "", colour, "fcircle"))
    bottom, top = 0.5 - len(intervals), 1.5  # The legend goes above the first line.
    if limit is not None:
        graph.add(curve([limit] * 2, [bottom, top], "limit", RED, "dashed"))
    graph.setBoundingBox(ot.Interval([low, bottom], [high, top]))
    graph.setTickLocation(ot.GraphImplementation.TICKX)
    return graph


def bars(positions: Array, heights: Array, width: float, legend: str, colour: str) -> ot.Drawable:
    """Horizontal bars, as one outline that returns to the axis between them."""
    x = np.outer(heights, [0, 1, 1, 0]).ravel()
    y = np.add.outer(positions, np.array([-1, -1, 1, 1]) * width / 2).ravel()
    drawable = ot.Polygon(ot.Sample(np.column_stack([x, y])))
    drawable.setEdgeColor(colour)
    return _styled(drawable, legend, colour)


def label_bars(graph: ot.Graph, positions: Array, ends: Array, names: list[str]) -> None:
    """Write each name after its bars, and make room for it."""
    ends = np.maximum(ends, 0.0)
    text = ot.Text(
        ot.Sample(np.column_stack([ends, positions]).astype(float)), [" " + plain(name) for name in names], "right"
    )
    text.setColor(GREY)
    text.setTextSize(1.0)
    graph.add(text)
    graph.setGrid(False)
    graph.setBoundingBox(ot.Interval([0.0, min(positions) - 0.8], [1.5 * (ends.max() or 1.0), max(positions) + 0.8]))
    graph.setIntegerYTick(True)
    if not graph.getYTitle():
        graph.setTickLocation(ot.GraphImplementation.TICKX)
