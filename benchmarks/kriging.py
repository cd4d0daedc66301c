"""The surrogate against OpenTURNS' own fit and metamodel, on 1,000 synthetic reactor runs."""

import warnings

import numpy as np
import openturns as ot

import otcanonical as otc
from benchmarks.common import header, row, sized, timed
from otcanonical.problem.model import grid_points
from otcanonical.usecases import ReactorModel

SIZE = sized(9, 2)


def main() -> None:
    warnings.simplefilter("ignore")
    runs, fresh = ReactorModel(27).buildRuns(sized(1000, 20)), np.array(ReactorModel(27).buildRuns(5000, seed=1))
    x, y = runs[:, :SIZE], runs[:, 27]
    axes = list(np.linspace(x.getMin(), x.getMax(), 3).T)
    cells = ot.Sample(np.ascontiguousarray(grid_points([axis[None] for axis in axes])))
    fitter = ot.GaussianProcessFitter(x, y, ot.MaternModel([1.0] * SIZE, 2.5), ot.ConstantBasisFactory(SIZE).build())
    _, their_fit = timed(fitter.run)

    header("Kernel", "Q² on fresh points", "Fit: seconds", "times faster", "3⁹ cells: ms", "times faster")
    for kernel in ("radial", "product"):
        surrogate, fit = timed(otc.KrigingSurrogate, x, y, kernel)
        q2 = 1 - np.mean((np.ravel(surrogate(fresh[:, :SIZE])) - fresh[:, 27]) ** 2) / fresh[:, 27].var()
        ours = min(timed(surrogate.evaluateGrid, axes)[1] for _ in range(5))
        theirs = min(timed(surrogate.getGaussianProcessResult().getMetaModel(), cells)[1] for _ in range(2))
        row(kernel, f"{q2:.3f}", f"{fit:.1f}", f"{their_fit / fit:.0f}", f"{1e3 * ours:.1f}", f"{theirs / ours:.1f}")
