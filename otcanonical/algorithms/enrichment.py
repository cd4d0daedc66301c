"""Spending runs of the real code where they most change the robust answer."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import openturns as ot

from otcanonical.algorithms.aims import Aim, open_aims
from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.controls import Controls
from otcanonical.algorithms.experiment import next_runs, surrogate_of
from otcanonical.algorithms.result import RobustResult
from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.arguments import AnyFunction
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.names import require_same_order
from otcanonical.diagnostics import catalogue
from otcanonical.models.calling import accept_model
from otcanonical.models.costly import CostlyCode
from otcanonical.problem.model import Budget, ModelError, Stop
from otcanonical.runnable import Runnable
from otcanonical.surrogate.exchange import sample
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import MAXIMUM_RUNS, KrigingSurrogate

BATCHES = 10
#: If this many first runs all fail, the code is tried where it is known to have worked.
HOPELESS = 3


class SurrogateEnrichment(Controls, Runnable[RobustResult]):
    """Runs the real code in batches to improve an algorithm's surrogate, then runs the algorithm on it.

    Most runs go to the doubtful cells of the extremal distribution and of a worse one that the surrogate finds
    plausible. The rest explore the tails. The algorithm and surrogate given are left unchanged.

    The result is the algorithm's own kind. The seed and the executor are the algorithm's, until set here. The limit on
    the calls counts runs of the code. A time limit or a stop callback acts between batches, and the algorithm is still
    run afterwards.

    Parameters
    ----------
    algorithm : robust algorithm
        Its model must be a `KrigingSurrogate`.
    code : OpenTURNS function
        The real code, with the surrogate's inputs. A run that raises, or is not finite, is recorded as failed.
    maximumCallsNumber : int
        The runs to spend, failed ones included, or their cap after `setLimit`. With the surrogate's own, they may be
        5,000.

    Examples
    --------
    >>> import numpy as np, openturns as ot, otcanonical as otc
    >>> code = ot.SymbolicFunction("x", "exp(x)")
    >>> x = np.linspace(0, 1, 6)[:, None]
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 3, [0.2])])
    >>> algo = otc.RobustQuantileAlgorithm(otc.KrigingSurrogate(x, code(x)), inputs, 0.9)
    >>> enrichment = otc.SurrogateEnrichment(algo, code, 6)
    >>> enrichment.run()
    >>> round(enrichment.getResult().getQuantile(), 1)
    7.4
    """

    _surrogate: KrigingSurrogate
    _fitted: int

    def __init__(self, algorithm: RobustAlgorithm[Any], code: AnyFunction, maximumCallsNumber: int) -> None:
        self._algorithm, self._initial = algorithm, surrogate_of(algorithm)
        self._code = code if isinstance(code, CostlyCode) else self._accept(code)
        self._seed = algorithm._seed
        self._batch_size: int | None = None
        self._executor = algorithm._executor
        #: The algorithm's limit, and a study's further algorithms with theirs, which the same runs serve.
        self._limit: float | None = None
        self._others: list[tuple[RobustAlgorithm[Any], float]] = []
        self.setMaximumCallsNumber(maximumCallsNumber)
        self._reset()

    def _accept(self, code: AnyFunction) -> CostlyCode:
        function, inputs = (
            accept_model(code, self._initial.getInputDimension()),
            Inputs(self._algorithm.getAdmissibleSet()),
        )
        names = list(function.getInputDescription())
        require_same_order("the code", names, "the surrogate", list(self._initial.getInputDescription()))
        inputs.require_order("the code", names)
        return CostlyCode(function, inputs.names)

    def setBatchSize(self, batchSize: int) -> None:
        """Set the runs between two fits.

        Parameters
        ----------
        batchSize : int
            At least 1. The default is a tenth of the runs to spend, rounded up.
        """
        self._batch_size = checks.whole_number(batchSize, "the batch size", 1)

    def setLimit(self, limit: float) -> None:
        """Aim the runs at a limit, and stop adding them once it is decided.

        That is checked before each batch, the first too. With the default basis of verdicts, a limit cannot be met
        before a bound is proved, so the runs also stop once the surrogate's error leaves that bound half of the way
        from the value to the limit, and no doubt stands.

        Parameters
        ----------
        limit : float
            What a maximum must not exceed, or a minimum fall below. An envelope has none.
        """
        if not isinstance(self._algorithm, ValueAlgorithm):
            raise ValueError("a limit needs an algorithm with one value, such as a quantile")
        self._limit = checks.finite_number(limit, "the limit")

    def _execute(self) -> None:
        if len(Fitted(self._initial).runs.y) + self._limits.calls > MAXIMUM_RUNS:
            raise ValueError(f"the surrogate would pass its limit of {MAXIMUM_RUNS} runs; lower the budget")
        self._reset()
        budget = Budget(self._limits)
        budget.has_result = True
        ending = []
        try:
            for _ in self._batches(budget):
                budget.report(0.9 * budget.calls / self._limits.calls)
        except Stop as stop:
            ending.append(catalogue.ENRICHMENT_STOPPED(reason=str(stop), count=len(self._y)))
        except KeyboardInterrupt:
            if self._history:
                self._result = self._history[-1]
                self._result._stop_early("interrupted")
            raise
        try:
            for aim in self._aims:
                aim.conclude(self.getSurrogate())
        finally:
            self._result = self._aims[0].result
        self._history.append(self.getResult())
        if self._failures:
            failed, first = len(self._failures), self._failures[0]
            ending.append(catalogue.ADDED_RUNS_FAILED(count=failed, total=len(self._y), cause=first))
        self.getResult()._diagnostics += ending
        budget.report(1.0)

    def getSurrogate(self) -> KrigingSurrogate:
        """The enriched surrogate.

        Returns
        -------
        KrigingSurrogate
            It is fitted to the first runs and all those added. Before a run, it is the algorithm's.
        """
        if self._fitted < len(self._y):
            x, y = self._added()[self._fitted :], np.array(self._y[self._fitted :])
            self._surrogate, self._fitted = Fitted(self._surrogate).refitted(x, y), len(self._y)
        return self._surrogate

    def getInputSample(self) -> ot.Sample:
        """The points at which the code was run.

        Returns
        -------
        ot.Sample
            One row for each finished run, in order. They are kept after an error or Ctrl-C.
        """
        return sample(self._added()) if self._x else ot.Sample(0, self._initial.getInputDimension())

    def getOutputSample(self) -> ot.Sample:
        """The outputs of the code's runs.

        Returns
        -------
        ot.Sample
            One row for each of `getInputSample`, with NaN for a failed run.
        """
        return sample(np.array(self._y)) if self._y else ot.Sample(0, 1)

    def getCallsNumber(self) -> int:
        """The runs of the code that were spent.

        Returns
        -------
        int
            Failed runs count too.
        """
        return len(self._y)

    def getHistory(self) -> list[RobustResult]:
        """How the result moved as runs were added.

        Returns
        -------
        list of results
            That of the short search before each batch, then the final one.
        """
        return list(self._history)

    def _reset(self) -> None:
        self._surrogate, self._fitted = self._initial, 0
        self._x: list[Array] = []
        self._y: list[float] = []
        self._failures: list[str] = []
        self._history: list[RobustResult] = []
        self._aims = [self._aim(*pair) for pair in [(self._algorithm, self._limit), *self._others]]

    def _added(self) -> Array:
        return np.reshape(self._x, (len(self._x), self._initial.getInputDimension()))

    def _aim(self, algorithm: RobustAlgorithm[Any], limit: float | None) -> Aim:
        own = algorithm._variant()
        own._seed, own._executor = self._seed, self._executor
        return Aim(own, limit)

    def _batches(self, budget: Budget) -> Iterator[None]:
        rng = np.random.default_rng(self.getSeed())
        size = self._batch_size or -(-int(self._limits.calls) // BATCHES)
        while budget.remaining:
            budget.check()
            surrogate = self.getSurrogate()
            glances = [aim.glance(surrogate, rng) for aim in self._aims]
            needy = open_aims(self._aims, surrogate)
            # Runs that are already paid for are never left out.
            count = int(min(size, budget.remaining) if needy else min(size, self._code.waiting, budget.remaining))
            if not count:
                return
            self._history.append(glances[0])
            failed, explores = self._added()[np.isnan(self._y)], count < budget.remaining
            points = next_runs(needy or self._aims, surrogate, count, failed, explores, rng, self._code.rounded)
            if not len(points):
                return
            budget.spend(len(points))
            self._run_code(points)
            if len(self._failures) == len(self._y) >= HOPELESS and budget.remaining:
                self._require_a_working_code(budget)
            yield

    def _require_a_working_code(self, budget: Budget) -> None:
        """New runs go where the output is extreme, and a sound code may fail there. One among the good runs tells."""
        if self._code.has_worked:
            return
        x = Fitted(self._initial).runs.x
        distances = np.square((x - x.mean(axis=0)) / np.maximum(np.ptp(x, axis=0), 1e-300)).sum(axis=1)
        budget.spend(1)
        self._run_code(x[[distances.argmin()]])
        if len(self._failures) == len(self._y):
            raise ModelError(
                f"every one of the first {len(self._y) - 1} runs failed, and so did a repeat of one of the surrogate's "
                f"own. The first: {self._failures[0]}"
            )

    def _run_code(self, points: Array) -> None:
        for point, value, failure in self._code.run(points, self._executor):
            self._x.append(point)
            self._y.append(value)
            self._failures += [failure] * bool(failure)
