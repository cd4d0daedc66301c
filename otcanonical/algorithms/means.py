"""The worst-case expectation and superquantile."""

from otcanonical.algorithms.base import LevelAlgorithm, ValueAlgorithm
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.problem.functionals.means import Expectation, Superquantile


class RobustExpectationResult(ValueResult):
    """The most extreme mean found, with a distribution that attains it.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> algo = otc.RobustExpectationAlgorithm(ot.SymbolicFunction("x", "x^2"), inputs)
    >>> algo.run()
    >>> print(algo.getResult().getExtremalDistribution().getSupport().asPoint())
    [0,10]
    """

    def getExpectation(self) -> float:
        """The mean. It is attained, so the true optimum may be more extreme."""
        return self._outcomes[0].value


class RobustExpectationAlgorithm(ValueAlgorithm[RobustExpectationResult]):
    """The greatest mean of the output, over every admissible distribution.

    Parameters
    ----------
    model : OpenTURNS function with one output
    inputs : AdmissibleSet

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> algo = otc.RobustExpectationAlgorithm(ot.SymbolicFunction("x", "x^2"), inputs)
    >>> algo.run()
    >>> round(algo.getResult().getExpectation(), 6)
    10.0
    """

    _result_class = RobustExpectationResult

    @property
    def _risk(self) -> Expectation:
        return Expectation(self._minimise)


class RobustSuperquantileResult(ValueResult):
    """The most extreme superquantile found, with a distribution that attains it.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 100, [1])])
    >>> algo = otc.RobustSuperquantileAlgorithm(ot.SymbolicFunction("x", "x"), inputs, 0.9)
    >>> algo.run()
    >>> round(algo.getResult().getSuperquantile(), 6)
    10.0
    """

    def getSuperquantile(self) -> float:
        """The superquantile. It is attained, so the true optimum may be more extreme."""
        return self._outcomes[0].value


class RobustSuperquantileAlgorithm(LevelAlgorithm[RobustSuperquantileResult]):
    """The greatest mean of the output over its upper tail of mass 1 − alpha, also called CVaR.

    An input with N moments may take N + 2 atoms here, so the parameter of its `CanonicalProblem` is longer
    by two for each input. That problem's `getAdmissibleSet` reads it.

    Parameters
    ----------
    model : OpenTURNS function with one output
    inputs : AdmissibleSet
    alpha : float
        The level, strictly between 0 and 1.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(-10, 10, [0, 1])])
    >>> algo = otc.RobustSuperquantileAlgorithm(ot.SymbolicFunction("x", "x"), inputs, 0.9)
    >>> algo.run()
    >>> round(algo.getResult().getSuperquantile(), 4)
    3.0
    """

    _result_class = RobustSuperquantileResult

    @property
    def _risk(self) -> Superquantile:
        return Superquantile(self._minimise, self._alpha)
