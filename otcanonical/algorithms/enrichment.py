"""Spending runs of the real code where they most change the robust answer."""

from collections.abc import Iterator, Sequence

import numpy as np
import openturns as ot

from otcanonical.algorithms.aims import Surrogates
from otcanonical.algorithms.controls import Controls
from otcanonical.algorithms.design.result import RobustDesignResult
from otcanonical.algorithms.experiment import AnyAim, Served, aim_of, most_runs, next_runs, surrogates_in, undecided
from otcanonical.algorithms.result import RobustResult
from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.arguments import AnyFunction
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.names import is_made_up, places, require_same_order
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.models.calling import accept_function
from otcanonical.models.costly import CostlyCode
from otcanonical.problem.model import Budget, ModelError, Stop
from otcanonical.runnable import Runnable
from otcanonical.surrogate.derived import refitted_together
from otcanonical.surrogate.exchange import sample
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.kriging import MAXIMUM_RUNS, KrigingSurrogate

BATCHES = 10
#: If this many first runs all fail, the code is tried where it is known to have worked.
HOPELESS = 3


class SurrogateEnrichment(Controls, Runnable[RobustResult | RobustDesignResult]):
    """Runs the real code in batches to improve an algorithm's surrogate, then runs the algorithm on it.

    Most runs go to the doubtful cells of the extremal distribution and of a worse one that the surrogate finds
    plausible. The rest explore the tails. The algorithm and surrogate given are left unchanged.

    The result is the algorithm's own kind. The seed and the executor are the algorithm's, until set here. The limit on
    the calls counts runs of the code. A time limit or a stop callback acts between batches, and the algorithm is still
    run afterwards.

    Parameters
    ----------
    algorithm : robust algorithm or RobustDesignAlgorithm
        Its model must be a `KrigingSurrogate`, or a system that holds some. For a design, the runs go to the design
        that seems best after each batch, and some explore the ranges of its variables.
    code : OpenTURNS function
        The real code, with the surrogate's inputs. A run that raises, or is not finite, is recorded as failed. For a
        system or a design, it has an output for each surrogate: under that one's name, or else in the order of the
        criteria or requirements. A run may then fail for one output only.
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

    _surrogates: Surrogates
    _fitted: int

    def __init__(self, algorithm: Served, code: AnyFunction, maximumCallsNumber: int) -> None:
        self._algorithm, self._initial = algorithm, surrogates_in(algorithm)
        self._dimension = self._initial[0].getInputDimension()
        self._code = code if isinstance(code, CostlyCode) else self._accept(code)
        self._seed = algorithm._seed
        self._batch_size: int | None = None
        self._executor = algorithm._executor
        #: What the runs serve: algorithms, each with its limit if it has one. Only a study gives more than one.
        self._goals: Sequence[tuple[Served, float | None]] = [(algorithm, None)]
        self._ends_when_decided = False
        self.setMaximumCallsNumber(maximumCallsNumber)
        self._reset()

    def _accept(self, code: AnyFunction) -> CostlyCode:
        function = accept_function(code, self._dimension)
        inputs = Inputs(aim_of(self._algorithm, None, self._initial).inputs)
        names = list(function.getInputDescription())
        require_same_order("the code", names, "the surrogate", list(self._initial[0].getInputDescription()))
        inputs.require_order("the code", names)
        wanted = [surrogate.getOutputDescription()[0] for surrogate in self._initial]
        return CostlyCode(function, inputs.names, _columns(wanted, list(function.getOutputDescription())))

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
            What a maximum must not exceed, or a minimum fall below. An envelope has none, and a design has its own.
        """
        if not isinstance(self._algorithm, ValueAlgorithm):
            raise ValueError("a limit needs an algorithm with one value, such as a quantile")
        self._goals, self._ends_when_decided = [(self._algorithm, checks.finite_number(limit, "the limit"))], True

    def _execute(self) -> None:
        if most_runs(self._initial) + self._limits.calls > MAXIMUM_RUNS:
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
                aim.conclude(self._refitted())
        finally:
            self._result = self._aims[0].result
        self._history.append(self.getResult())
        for aim in self._aims:
            assert aim.result
            aim.result._diagnostics += ending + self._failure_warning(aim.places)
        budget.report(1.0)

    def getSurrogate(self, index: int = 0) -> KrigingSurrogate:
        """The enriched surrogate.

        Parameters
        ----------
        index : int, default 0
            For a system or a design, which of its surrogates, in their order. One that is shared counts once.

        Returns
        -------
        KrigingSurrogate
            It is fitted to the first runs and all those added. Before a run, it is the algorithm's.
        """
        return self._refitted()[checks.whole_number(index, "the surrogate's index", 0, len(self._initial) - 1)]

    def getInputSample(self) -> ot.Sample:
        """The points at which the code was run.

        Returns
        -------
        ot.Sample
            One row for each finished run, in order. They are kept after an error or Ctrl-C.
        """
        return sample(self._added()) if self._x else ot.Sample(0, self._dimension)

    def getOutputSample(self) -> ot.Sample:
        """The outputs of the code's runs.

        Returns
        -------
        ot.Sample
            One row for each of `getInputSample`, and one column for each surrogate, with NaN for a failed run.
        """
        return sample(np.array(self._y)) if self._y else ot.Sample(0, len(self._initial))

    def getCallsNumber(self) -> int:
        """The runs of the code that were spent.

        Returns
        -------
        int
            Failed runs count too.
        """
        return len(self._y)

    def getHistory(self) -> list[RobustResult | RobustDesignResult]:
        """How the result moved as runs were added.

        Returns
        -------
        list of results
            That of the short search before each batch, then the final one.
        """
        return list(self._history)

    def _failure_warning(self, places: list[int]) -> list[Diagnostic]:
        """If added runs failed for any of these surrogates."""
        causes = [cause for cause, y in zip(self._causes, self._y, strict=True) if np.isnan(y[places]).any()]
        return [catalogue.ADDED_RUNS_FAILED(count=len(causes), total=len(self._y), cause=causes[0])] if causes else []

    def _reset(self) -> None:
        self._surrogates, self._fitted = self._initial, 0
        self._x: list[Array] = []
        #: For each run, the output of each surrogate.
        self._y: list[Array] = []
        #: For each run, why it lacks an output, if it does.
        self._causes: list[str] = []
        self._history: list[RobustResult | RobustDesignResult] = []
        self._aims = [self._aim(algorithm, limit) for algorithm, limit in self._goals]

    def _added(self) -> Array:
        return np.reshape(self._x, (len(self._x), self._dimension))

    def _refitted(self) -> Surrogates:
        if self._fitted < len(self._y):
            x, outputs = self._added()[self._fitted :], np.array(self._y[self._fitted :])
            self._surrogates = refitted_together(self._surrogates, x, outputs)
            self._fitted = len(self._y)
        return self._surrogates

    def _aim(self, algorithm: Served, limit: float | None) -> AnyAim:
        own = algorithm._variant()
        own._seed, own._executor = self._seed, self._executor
        return aim_of(own, limit, self._initial)

    def _batches(self, budget: Budget) -> Iterator[None]:
        rng = np.random.default_rng(self.getSeed())
        size = self._batch_size or -(-int(self._limits.calls) // BATCHES)
        while budget.remaining:
            budget.check()
            surrogates, count = self._refitted(), int(min(size, budget.remaining))
            glances = [aim.glance(surrogates, rng) for aim in self._aims]
            needy = [aim for aim in self._aims if aim.is_undecided]
            if self._ends_when_decided and not (needy := undecided(self._aims, surrogates)):
                # Runs that are already paid for are never left out.
                count = min(count, self._code.waiting)
            if not count:
                return
            self._history.append(glances[0])
            explores = count < budget.remaining
            points = next_runs(needy or self._aims, surrogates, count, explores, rng, self._code.rounded)
            if not len(points):
                return
            budget.spend(len(points))
            self._run_code(points)
            if self._have_all_failed and len(self._y) >= HOPELESS and budget.remaining:
                self._require_a_working_code(budget)
            yield

    @property
    def _have_all_failed(self) -> bool:
        """Whether no added run gave one of the outputs."""
        return bool(np.isnan(self._y).all(axis=0).any())

    def _require_a_working_code(self, budget: Budget) -> None:
        """New runs go where the output is extreme, and a sound code may fail there. One among the good runs tells."""
        if self._code.has_worked:
            return
        x = Fitted(self._initial[0]).runs.x
        distances = np.square((x - x.mean(axis=0)) / np.maximum(np.ptp(x, axis=0), 1e-300)).sum(axis=1)
        budget.spend(1)
        self._run_code(x[[distances.argmin()]])
        if self._have_all_failed:
            raise ModelError(
                f"every one of the first {len(self._y) - 1} runs failed, and so did a repeat of one of the surrogate's "
                f"own. The first: {self._causes[0]}"
            )

    def _run_code(self, points: Array) -> None:
        for point, values, failure in self._code.run(points, self._executor):
            self._x.append(point)
            self._y.append(values)
            self._causes.append(failure)


def _columns(wanted: list[str], given: list[str]) -> list[int]:
    """For each surrogate, its output among the code's: by name if all have one there, and otherwise by place."""
    found = [place for place in places(wanted, given) if place is not None]
    if len(set(found)) == len(wanted) and not is_made_up(given):
        return found
    if len(given) != len(wanted):
        raise ValueError(
            f"the code has {len(given)} outputs but must have {len(wanted)}, one for each surrogate; choose with "
            "code.getMarginal, or give the surrogates' outputs the same names as the code's"
        )
    require_same_order("the code", given, "the surrogates", wanted)
    return list(range(len(wanted)))
