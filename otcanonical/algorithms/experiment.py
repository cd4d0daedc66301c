"""Choosing the next runs of a code, whether or not it is at hand."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import openturns as ot

from otcanonical.algorithms.aims import Aim, Surrogates, surrogates_of
from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.design.aim import DesignAim, on_surrogates
from otcanonical.algorithms.design.algorithm import RobustDesignAlgorithm
from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.inputs import Inputs
from otcanonical.surrogate.acquisition import choose_runs
from otcanonical.surrogate.exchange import sample
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import MAXIMUM_RUNS, KrigingSurrogate

#: What new runs can serve, and the same as it is followed from one fit to the next.
Served: TypeAlias = RobustAlgorithm[Any] | RobustDesignAlgorithm
AnyAim: TypeAlias = Aim | DesignAim


def surrogates_in(algorithm: Served) -> list[KrigingSurrogate]:
    if isinstance(algorithm, RobustDesignAlgorithm):
        return surrogates_of(list(on_surrogates(algorithm).values()))
    return surrogates_of([algorithm])


def aim_of(algorithm: Served, limit: float | None, surrogates: Surrogates) -> AnyAim:
    if isinstance(algorithm, RobustDesignAlgorithm):
        return DesignAim(algorithm, surrogates)
    return Aim(algorithm, limit, surrogates)


def undecided(aims: Sequence[AnyAim], surrogates: Surrogates) -> list[AnyAim]:
    """Once each aim has had a glance at these surrogates. Only full runs can say that none is."""
    for aim in aims:
        if any(other.is_undecided for other in aims):
            break
        aim.conclude(surrogates)
    return [aim for aim in aims if aim.is_undecided]


def most_runs(surrogates: Surrogates) -> int:
    """The runs of the surrogate that has the most."""
    return max(len(Fitted(surrogate).runs.y) for surrogate in surrogates)


def next_runs(
    aims: Sequence[AnyAim],
    surrogates: Surrogates,
    count: int,
    explores: bool,
    rng: np.random.Generator,
    rounded: Callable[[Array], Array],
) -> Array:
    """Up to `count` points, for aims that have been run on these surrogates. `choose_runs` tells the rest."""
    sets = Inputs(aims[0].inputs).sets
    targets = [target for aim in aims for target in aim.targets()]
    return choose_runs(surrogates, sets, targets, count, explores, rng, rounded)


def proposal(aims: Sequence[AnyAim], surrogates: Surrogates, size: int) -> tuple[Array, bool]:
    """The next runs, and whether any is needed. They serve the undecided limits or, if there is none, all the aims."""
    checks.whole_number(size, "the number of runs to add", 1, MAXIMUM_RUNS - most_runs(surrogates))
    runs = Fitted(surrogates[0]).runs
    rng = np.random.default_rng([aims[0].algorithm.getSeed(), len(runs.y) + len(runs.failures)])
    for aim in aims:
        aim.glance(surrogates, rng)
    has_limits = all(aim.limit is not None for aim in aims)
    needy = undecided(aims, surrogates) if has_limits else aims
    return next_runs(needy or aims, surrogates, size, True, rng, lambda points: points), bool(needy)


class EnrichmentExperiment:
    """The next runs to make, for a code that cannot be called from here, chosen as `SurrogateEnrichment` does.

    Make the runs, fit a new surrogate to all that you have, with NaN for those that failed, and ask again.

    Parameters
    ----------
    algorithm : robust algorithm or RobustDesignAlgorithm
        Its model must be a `KrigingSurrogate`. A design's runs also cover the ranges of its variables.
    size : int
        The number of runs, at least 1. With the surrogate's own, they may be 5,000.

    Examples
    --------
    >>> import numpy as np, otcanonical as otc
    >>> x = np.linspace(0, 1, 6)[:, None]
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 3, [0.2])])
    >>> algo = otc.RobustQuantileAlgorithm(otc.KrigingSurrogate(x, np.exp(x)), inputs, 0.9)
    >>> runs = otc.EnrichmentExperiment(algo, 2).generate()  # the bound that no run is near, then the worst case
    >>> [round(point[0], 1) for point in runs]
    [3.0, 2.0]
    """

    def __init__(self, algorithm: Served, size: int) -> None:
        self._algorithm, room = algorithm, MAXIMUM_RUNS - most_runs(surrogates_in(algorithm))
        self._size = checks.whole_number(size, "the number of runs to add", 1, room)

    def generate(self) -> ot.Sample:
        """Choose the runs. The algorithm's seed and the surrogate's runs fix them.

        Returns
        -------
        ot.Sample
            One row for each run, with the inputs in the model's order. There are fewer than `size` if the inputs take
            no more new points.
        """
        surrogates = surrogates_in(self._algorithm)
        aim = aim_of(self._algorithm, None, surrogates)
        points, inputs = proposal([aim], surrogates, self._size)[0], aim.inputs
        found = sample(points) if len(points) else ot.Sample(0, inputs.getDimension())
        found.setDescription(inputs.getDescription())
        return found
