"""The pictures of the README and the manual."""

import re
from typing import Any

import numpy as np
import openturns as ot
from matplotlib.figure import Figure
from openturns.viewer import View

import otcanonical as otc
from benchmarks.common import ROOT, save, sized, solve
from otcanonical.surrogate.band import BAND
from otcanonical.surrogate.model_band import band_of
from otcanonical.usecases import FloodModel

LEVEL, DRAWS, HIGHEST = 0.95, sized(1_000_000, 1000), 7.0
NOMINAL, WORST = "#1f5fa8", "#c62828"


def worst_case() -> None:
    """The flood's height under its nominal law, and under the worst one found with two moments."""
    flood = FloodModel()
    ot.RandomGenerator.SetSeed(0)
    nominal = np.sort(np.ravel(flood.model(flood.distribution.getSample(DRAWS))))
    usual = float(np.quantile(nominal, LEVEL))
    result = solve(otc.RobustQuantileAlgorithm(flood.model, flood.getAdmissibleSet(2), LEVEL))
    worst, law = result.getQuantile(), result.getExtremalDistribution()
    heights, weights = np.ravel(flood.model(law.getSupport())), np.array(law.getProbabilities())
    print(f"The 95 % quantile of the flood's height is {usual:.2f} m under the nominal law, from {DRAWS:,} draws.")
    print(f"With the bounds and two moments of each input, the greatest found is {worst:.2f} m.")

    figure = Figure(figsize=(8.5, 3.2), layout="constrained")
    axis = figure.add_subplot(xlabel="height h of the river, m", ylabel="P(H > h)", xlim=(0, HIGHEST), ylim=(0, 1.03))
    fine, steps = np.linspace(0, HIGHEST, 400), np.unique([0, *heights, HIGHEST])
    axis.plot(fine, 1 - np.searchsorted(nominal, fine, "right") / DRAWS, color=NOMINAL, lw=2, label="nominal law")
    label = "worst law found for the 95 % quantile,\ngiven each input's bounds and two moments"
    axis.step(steps, (heights > steps[:, None]) @ weights, where="post", color=WORST, lw=2, label=label)
    axis.axhline(1 - LEVEL, color="grey", ls=":", lw=1)
    axis.text(0.05, 1 - LEVEL + 0.02, "5 %", color="dimgrey")
    for value, name, colour in ((usual, "nominal", NOMINAL), (worst, "worst found", WORST)):
        axis.plot(value, 1 - LEVEL, "o", color=colour, zorder=3)
        axis.annotate(
            f"95 % quantile,\n{name}: {value:.2f} m",
            (value, 1 - LEVEL),
            (value, 0.36),
            color=colour,
            ha="center",
            weight="bold",
            arrowprops={"arrowstyle": "->", "color": colour, "shrinkB": 5},
        )
    axis.legend(loc="upper right", frameon=False)
    axis.spines[["top", "right"]].set_visible(False)
    save(figure, "worst_case")


def atoms() -> None:
    known, figure = otc.MomentClass(0, 1, [0.5, 0.3]), Figure(figsize=(8.5, 2.2), layout="constrained")
    parameters = [0.5, 0.5, 0.5], [0.85, 0.3, 0.6], [0.2, 0.8, 0.8]
    for axis, parameter in zip(figure.subplots(1, 3, sharey=True), parameters, strict=True):
        law = known.buildDistribution(parameter)
        axis.stem(np.ravel(law.getSupport()), law.getProbabilities(), "C0-", basefmt=" ")
        axis.set(xlim=(-0.05, 1.05), ylim=(0, 1), xlabel="value of the input")
    figure.axes[0].set_ylabel("weight")
    save(figure, "atoms")


def proof() -> None:
    """Cantelli's bound on P(X ≥ 2), for a mean of 0 and a deviation of 1."""
    x, figure = np.linspace(-3, 3, 601), Figure(figsize=(7, 3), layout="constrained")
    axis = figure.add_subplot(xlabel="input, with a mean of 0 and a deviation of 1", ylim=(-0.1, 1.7))
    axis.step(x, x >= 2, where="post", color=WORST, lw=2, label="1 where the model fails")
    axis.plot(x, ((x + 0.5) / 2.5) ** 2, color=NOMINAL, lw=2, label="a parabola above it, whose mean is 0.2")
    axis.plot([-0.5, 2], [0, 1], "ko", label="the worst law, with weights 0.8 and 0.2")
    axis.legend(loc="upper center", frameon=False)
    save(figure, "proof")


def band() -> None:
    """Of a synthetic code of one input."""
    x, runs = np.linspace(0, 10, 400)[:, None], np.array([[2.0], [2.7], [3.6], [4.2], [5.1], [6.0], [6.6], [7.4]])
    code = ot.SymbolicFunction("x", "x + sin(1.3 * x) / 2")
    support = band_of(otc.KrigingSurrogate(runs, code(runs))).support(x, np.ones(len(x)))
    low, middle, high = (support.law(BAND.towards(side)).values[0] for side in (-1, 0, 1))
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axis = figure.add_subplot(xlabel="input", ylabel="output", xlim=(0, 10), ylim=(-2, 13))
    axis.fill_between(x[:, 0], low, high, color=NOMINAL, alpha=0.15, label="band")
    axis.plot(x, middle, color=NOMINAL, label="surrogate")
    axis.plot(x, code(x), color=WORST, ls="--", label="code")
    axis.plot(runs, code(runs), "ko", label="runs")
    axis.legend(loc="upper center", ncols=2, frameon=False)
    save(figure, "band")


def of_the_manual() -> None:
    """The plots that the manual's own code draws."""
    for page in ("design", "sensitivity"):
        names: dict[str, Any] = {"print": lambda *_: None}
        exec(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / f"{page}.md").read_text("utf-8"), re.DOTALL)[0], names)
        figure = Figure(figsize=(7, 3.6), layout="constrained")
        View(names["graph"], figure=figure, axes=[figure.add_subplot()])
        save(figure, page)


def main() -> None:
    for draw in (worst_case, atoms, proof, band, of_the_manual):
        draw()
