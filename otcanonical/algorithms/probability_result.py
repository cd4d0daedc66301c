"""The result of a worst-case probability."""

from otcanonical.algorithms.value_result import ValueResult


class RobustProbabilityResult(ValueResult):
    """The most extreme probability found, with a distribution that attains it.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(0, 10, [1])])
    >>> algo = otc.RobustProbabilityAlgorithm(ot.SymbolicFunction("x", "x"), inputs, ot.Greater(), 4.0)
    >>> algo.run()
    >>> algo.getResult().getStopReason()
    'converged'
    """

    def getProbability(self) -> float:
        """The most extreme probability found.

        Returns
        -------
        float
            It is attained, so the true optimum may be more extreme.
        """
        return self._outcomes[0].value
