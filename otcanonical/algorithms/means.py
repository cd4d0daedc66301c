"""The worst-case expectation and superquantile."""

from otcanonical.algorithms.value import LevelAlgorithm, ValueAlgorithm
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
        """The most extreme mean found.

        Returns
        -------
        float
            It is attained, so the true optimum may be more extreme.
        """
        return self._outcomes[0].value


class RobustExpectationAlgorithm(ValueAlgorithm[RobustExpectationResult]):
    """The greatest mean of the output, over every admissible distribution.

    A run gives a `RobustExpectationResult`.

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
    >>> algo = otc.RobustExpectationAlgorithm(ot.SymbolicFunction("x", "x^2"), inputs)
    >>> algo.run()
    >>> round(algo.getResult().getExpectation(), 6)
    10.0
    """

    _kind, _result_class = "expectation", RobustExpectationResult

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
        """The most extreme superquantile found.

        Returns
        -------
        float
            It is attained, so the true optimum may be more extreme.
        """
        return self._outcomes[0].value


class RobustSuperquantileAlgorithm(LevelAlgorithm[RobustSuperquantileResult]):
    """The greatest mean of the output over its upper tail of mass 1 − alpha, also called CVaR.

    A run gives a `RobustSuperquantileResult`. An input with N moments may take N + 2 atoms here, so the parameter of
    its `CanonicalProblem` is longer by two for each input. `CanonicalProblem.getAdmissibleSet` reads it.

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
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(-10, 10, [0, 1])])
    >>> algo = otc.RobustSuperquantileAlgorithm(ot.SymbolicFunction("x", "x"), inputs, 0.9)
    >>> algo.run()
    >>> round(algo.getResult().getSuperquantile(), 4)
    3.0
    """

    _kind, _result_class = "superquantile", RobustSuperquantileResult

    @property
    def _risk(self) -> Superquantile:
        return Superquantile(self._minimise, self._alpha)
