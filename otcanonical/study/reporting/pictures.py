"""Graphs as PNG pictures that stay legible on a phone, and sharp on paper."""

import io
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import openturns as ot

from otcanonical.plots import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: In inches. A phone shows a plot, or two panels, at three quarters of this size, where 10 points are still 10 pixels.
PLOT, PANEL = (4.6, 3.3), (2.3, 1.7)
#: Where a panel's axes lie within it: left, bottom, width and height, which leave room for their labels.
PANEL_AXES = 0.25, 0.28, 0.67, 0.67
#: The height of a line of text, in inches, and how many such lines a plot's title and axis take.
LINE, FRAME_LINES = 0.2, 5
#: A plot with more lines would be taller than a page.
MOST_LINES = 40
#: The characters of a name within a plot. More would leave its bars no room.
LABEL = 28
#: An axis whose range is this share of its ends gets few labels, in full: an offset such as 1e-4+1e3 is easily
#: misread. On a narrower one they would not fit.
NARROW = 1e-8, 1e-2
#: More labels such as 0.0125 would run together.
MOST_TICKS = 6
DOTS_PER_INCH = 150


@dataclass(frozen=True)
class Picture:
    """The file, and the pieces that the page shows: a list of panels is cut up, to flow over any screen or page."""

    whole: bytes
    pieces: list[bytes]


def picture(graph: ot.Graph | list[ot.Graph], lines: int = 0) -> Picture:
    """Draw with no window or global figure. A plot grows to hold this many `lines` of labels."""
    from matplotlib.figure import Figure  # Slow to import, and `check` does without.

    if not isinstance(graph, list):
        size = PLOT[0], max(PLOT[1], LINE * (min(lines, MOST_LINES) + FRAME_LINES))
        figure = Figure(figsize=size, dpi=DOTS_PER_INCH, layout="constrained")
        _draw(graph, figure, axes := figure.add_subplot())
        low, high = axes.get_xlim()
        if NARROW[0] < (high - low) / max(abs(low), abs(high)) < NARROW[1]:
            axes.ticklabel_format(axis="x", useOffset=False)
            axes.locator_params(axis="x", nbins=3)
        elif axes.get_xscale() == "linear":
            axes.locator_params(axis="x", nbins=MOST_TICKS)
        whole = _png(_pixels(figure))
        return Picture(whole, [whole])
    columns = min(len(graph), 4 if len(graph) != 9 else 3)
    rows = -(-len(graph) // columns)
    figure = Figure(figsize=(PANEL[0] * columns, PANEL[1] * rows), dpi=DOTS_PER_INCH)
    places = [divmod(k, columns) for k in range(len(graph))]
    for panel, (row, column) in zip(graph, places, strict=True):
        x, y, width, height = (np.array(PANEL_AXES) + np.array([column, rows - 1 - row, 0, 0])) / ([columns, rows] * 2)
        _draw(panel, figure, axes := figure.add_axes((x, y, width, height)))
        axes.locator_params(nbins=3)
    pixels = _pixels(figure)
    cells = [np.array_split(strip, columns, axis=1) for strip in np.array_split(pixels, rows)]
    return Picture(_png(pixels), [_png(cells[row][column]) for row, column in places])


def shortened(name: str, room: int) -> str:
    """Long names mostly differ at one end or the other."""
    return name if len(name) <= room else f"{name[: room // 2]}…{name[len(name) - (room - 1) // 2 :]}"


def _draw(graph: ot.Graph, figure: "Figure", axes: "Axes") -> None:
    from openturns.viewer import View

    position, title = graph.getLegendPosition(), graph.getTitle()
    graph.setLegendPosition("")
    graph.setTitle("")
    View(graph, figure=figure, axes=[axes])
    axes.set_title(title, fontsize="medium", wrap=True)
    for label in axes.texts:
        label.set_text(plain(shortened(label.get_text().replace(r"\$", "$"), LABEL)))
    # Under the axes, a legend hides no curve.
    if position and axes.get_legend_handles_labels()[1]:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)


def _pixels(figure: "Figure") -> np.ndarray:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())


def _png(pixels: np.ndarray) -> bytes:
    from matplotlib.image import imsave

    content = io.BytesIO()
    imsave(content, np.ascontiguousarray(pixels), format="png", dpi=DOTS_PER_INCH, origin="upper")
    return content.getvalue()
