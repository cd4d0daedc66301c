"""Choosing the next runs of a code, whether or not it is at hand."""

from collections.abc import Callable, Sequence

import numpy as np
import openturns as ot

from otcanonical.algorithms.aims import Aim, open_aims
from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.result import RobustResult
from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.surrogate.acquisition import choose_runs
from otcanonical.surrogate.exchange import sample
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import MAXIMUM_RUNS, KrigingSurrogate


def surrogate_of(algorithm: RobustAlgorithm[RobustResult]) -> KrigingSurrogate:
    if not isinstance(algorithm, RobustAlgorithm) or not isinstance(algorithm._setting.function, KrigingSurrogate):
        raise ValueError("enrichment needs a robust algorithm whose model is a KrigingSurrogate")
    return algorithm._setting.function


def next_runs(
    aims: Sequence[Aim],
    surrogate: KrigingSurrogate,
    count: int,
    failed: Array,
    explores: bool,
    rng: np.random.Generator,
    rounded: Callable[[Array], Array],
) -> Array:
    """Up to `count` points, for aims that have been run on this surrogate. `choose_runs` tells the other arguments."""
    targets = [target for aim in aims for target in aim.targets(surrogate)]
    return choose_runs(Fitted(surrogate).process, targets, count, failed, explores, rng, rounded)


def proposal(aims: Sequence[Aim], size: int) -> tuple[Array, bool]:
    """The next runs on the surrogate that the aims share, and whether any of them needs runs.

    If none does, the runs serve them all.
    """
    surrogate = surrogate_of(aims[0].algorithm)
    runs = Fitted(surrogate).runs
    checks.whole_number(size, "the number of runs to add", 1, MAXIMUM_RUNS - len(runs.y))
    rng = np.random.default_rng([aims[0].algorithm.getSeed(), len(runs.y) + len(runs.failures)])
    for aim in aims:
        aim.glance(surrogate, rng)
    needy = open_aims(aims, surrogate)
    failed = runs.failures[np.isfinite(runs.failures).all(axis=1)]
    return next_runs(needy or aims, surrogate, size, failed, True, rng, lambda points: points), bool(needy)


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
        points, _ = proposal([Aim(self._algorithm, None)], self._size)
        inputs = self._algorithm.getAdmissibleSet()
        found = sample(points) if len(points) else ot.Sample(0, inputs.getDimension())
        found.setDescription(inputs.getDescription())
        return found
