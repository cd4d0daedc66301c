"""The worst-case quantile."""

from otcanonical.algorithms.value import LevelAlgorithm
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.problem.functionals.tails import Quantile


class RobustQuantileResult(ValueResult):
    """The most extreme quantile found, with a distribution that attains it.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 100, [1])])
    >>> algo = otc.RobustQuantileAlgorithm(ot.SymbolicFunction("x", "x"), inputs, 0.9)
    >>> algo.run()
    >>> print(algo.getResult().getExtremalDistribution().getSupport().asPoint())
    [0,10]
    """

    def getQuantile(self) -> float:
        """The most extreme quantile found.

        Returns
        -------
        float
            It is attained, so the true optimum may be more extreme.
        """
        return self._outcomes[0].value


class RobustQuantileAlgorithm(LevelAlgorithm[RobustQuantileResult]):
    """The greatest quantile of level `alpha` of the output, over every admissible distribution.

    The quantile is the least h with P(output ≤ h) ≥ alpha. A run gives a `RobustQuantileResult`.

    Parameters
    ----------
    model : OpenTURNS function
        It has one output, which must be finite everywhere within the bounds.
    inputs : AdmissibleSet
        What is known of the model's inputs, in their order.
    alpha : float
        The level, strictly between 0 and 1.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass.FromMeanAndStandardDeviation(-10, 10, 0, 1)])
    >>> algo = otc.RobustQuantileAlgorithm(ot.SymbolicFunction("x", "x"), inputs, 0.9)
    >>> algo.run()
    >>> round(algo.getResult().getQuantile(), 6)
    3.0
    """

    _kind, _result_class = "quantile", RobustQuantileResult

    @property
    def _risk(self) -> Quantile:
        return Quantile(self._alpha, self._minimise)
