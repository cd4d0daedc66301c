"""Choosing the next runs of a code, whether or not it is at hand."""

from collections.abc import Callable

import numpy as np
import openturns as ot

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.result import RobustResult
from otcanonical.algorithms.solver import CanonicalSolver
from otcanonical.arrays import Array
from otcanonical.assessment.surrogate_error import Edges
from otcanonical.classes import checks
from otcanonical.problem.model import Limits
from otcanonical.search.run import Run
from otcanonical.search.settings import BRIEF
from otcanonical.surrogate.acquisition import choose_runs
from otcanonical.surrogate.band import SIGMAS
from otcanonical.surrogate.exchange import sample
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import MAXIMUM_RUNS, KrigingSurrogate


def surrogate_of(algorithm: RobustAlgorithm[RobustResult]) -> KrigingSurrogate:
    if not isinstance(algorithm, RobustAlgorithm) or not isinstance(algorithm._setting.function, KrigingSurrogate):
        raise ValueError("enrichment needs a robust algorithm whose model is a KrigingSurrogate")
    return algorithm._setting.function


def search_briefly(step: RobustAlgorithm[RobustResult], rng: np.random.Generator) -> RobustResult:
    """Run a copy of an algorithm, which this changes, with less effort and no limit."""
    step._solver, step._limits, step._seed = CanonicalSolver(), Limits(), int(rng.integers(2**32))
    step._solver._settings = BRIEF
    step._search(with_errors=True)
    return step.getResult()


def next_runs(
    step: RobustAlgorithm[RobustResult],
    count: int,
    failed: Array,
    explores: bool,
    rng: np.random.Generator,
    rounded: Callable[[Array], Array],
) -> Array:
    """Up to `count` points, for an algorithm that has been run. `choose_runs` tells the other arguments."""
    grid, outcomes, process = (
        step._setting.grid(Limits()),
        step.getResult()._outcomes,
        Fitted(surrogate_of(step)).process,
    )
    run = Run(grid, step.getSeed(), (), step._executor)
    # The stretched band of the interval would draw too many runs to remote corners.
    worse = Edges(process, run, outcomes, 1.0).optimise([outcome.risk for outcome in outcomes], SIGMAS)
    run.finish()
    targets = [(outcome.risk, outcome.measure, worse[outcome.risk].measure) for outcome in outcomes]
    targets += [(one.functional, *targets[0][1:]) for one in grid.problem.constraints]
    return choose_runs(process, grid, targets, count, failed, explores, rng, rounded)


class EnrichmentExperiment:
    """The next runs to make, for a code that cannot be called from here, chosen as `SurrogateEnrichment` does.

    Make the runs, fit a new surrogate to all that you have, with NaN for those that failed, and ask again.

    Parameters
    ----------
    algorithm : robust algorithm
        Its model must be a `KrigingSurrogate`.
    size : int
        The number of runs, at least 1. With the surrogate's own, they may be 5,000.

    Examples
    --------
    >>> import numpy as np, otcanonical as otc
    >>> x = np.linspace(0, 1, 6)[:, None]
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 3, [0.2])])
    >>> algo = otc.RobustQuantileAlgorithm(otc.KrigingSurrogate(x, np.exp(x)), inputs, 0.9)
    >>> round(otc.EnrichmentExperiment(algo, 1).generate()[0, 0], 1)
    2.0
    """

    def __init__(self, algorithm: RobustAlgorithm[RobustResult], size: int) -> None:
        self._algorithm, room = algorithm, MAXIMUM_RUNS - len(Fitted(surrogate_of(algorithm)).runs.y)
        self._size = checks.whole_number(size, "the number of runs to add", 1, room)

    def generate(self) -> ot.Sample:
        """Choose the runs. The algorithm's seed and the surrogate's runs fix them.

        Returns
        -------
        ot.Sample
            One row for each run, with the inputs in the model's order. There are fewer than `size` if the inputs take
            no more new points.
        """
        step, runs = self._algorithm._variant(), Fitted(surrogate_of(self._algorithm)).runs
        rng = np.random.default_rng([step.getSeed(), len(runs.y) + len(runs.failures)])
        search_briefly(step, rng)
        failed = runs.failures[np.isfinite(runs.failures).all(axis=1)]
        points = next_runs(step, self._size, failed, True, rng, lambda points: points)
        found = sample(points) if len(points) else ot.Sample(0, runs.x.shape[1])
        found.setDescription(step.getAdmissibleSet().getDescription())
        return found
