"""The worst-case variance."""

from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.problem.functionals.variance import Variance


class RobustVarianceResult(ValueResult):
    """The most extreme variance found, with a distribution that attains it.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 1, [])])
    >>> algo = otc.RobustVarianceAlgorithm(ot.SymbolicFunction("x", "x"), inputs)
    >>> algo.run()
    >>> print(algo.getResult().getExtremalDistribution().getSupport().asPoint())
    [0,1]
    """

    def getVariance(self) -> float:
        """The most extreme variance found.

        Returns
        -------
        float
            It is attained, so the true optimum may be more extreme.
        """
        return self._outcomes[0].value


class RobustVarianceAlgorithm(ValueAlgorithm[RobustVarianceResult]):
    """The greatest variance of the output, over every admissible distribution.

    A run gives a `RobustVarianceResult`. An input with N moments may take N + 2 atoms here, as for a superquantile.

    Parameters
    ----------
    model : OpenTURNS function
        It has one output, which must be finite everywhere within the bounds.
    inputs : AdmissibleSet
        What is known of the model's inputs, in their order.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> algo = otc.RobustVarianceAlgorithm(ot.SymbolicFunction("x", "x"), inputs)
    >>> algo.run()
    >>> round(algo.getResult().getVariance(), 6)
    9.0
    """

    _kind, _result_class = "variance", RobustVarianceResult

    @property
    def _risk(self) -> Variance:
        return Variance(self._minimise)
