"""The worst-case Sobol' index."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import JSON
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.arguments import AnyFunction
from otcanonical.classes.dependence import input_index
from otcanonical.classes.inputs import Inputs
from otcanonical.moments.sets import TOLERANCE
from otcanonical.problem.functionals.sobol import SobolIndex
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import Limits
from otcanonical.problem.population import Population
from otcanonical.search.run import Run

#: Inputs get two spare atoms if the grid then has at most this many cells, and otherwise one.
ROOMY_CELLS = 50_000
#: The output must vary this many times more than its rounding, which then makes at most a millionth of an index.
ABOVE_ROUNDING = 1e3
#: The rounding is tried at this many points. Its upper quartile is taken, as the output may be flat at many, and jump
#: at a few.
PROBES = 16


class RobustSobolResult(ValueResult):
    """The most extreme Sobol' index found, with a distribution that attains it.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(-9, 9, [0, 1]), otc.MomentClass(-9, 9, [0, 3])])
    >>> algo = otc.RobustSobolAlgorithm(ot.SymbolicFunction(["a", "b"], ["a + b"]), inputs, 0)
    >>> algo.run()
    >>> round(algo.getResult().getSobolIndex(), 6)
    0.25
    """

    def getSobolIndex(self) -> float:
        """The most extreme Sobol' index found.

        Returns
        -------
        float
            It is attained, so the true optimum may be more extreme.
        """
        return self._outcomes[0].value


class RobustSobolAlgorithm(ValueAlgorithm[RobustSobolResult]):
    """The greatest Sobol' index of one input, over every admissible distribution of independent inputs.

    A run gives a `RobustSobolResult`. It needs the exact grid, on which an input with N constraints takes N + 3 atoms,
    or N + 2 if the grid would pass 50,000 cells.

    Parameters
    ----------
    model : OpenTURNS function
        It has one output, which must be finite everywhere within the bounds.
    inputs : AdmissibleSet
        Independent inputs, none of them known and continuous, unimodal or contaminated.
    index : int or str
        The input's place, counted from 0, or its name.
    total : bool, default False
        Whether to take the total index, in place of the first-order one.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass(-9, 9, [0, 1]), otc.MomentClass(-9, 9, [0, (1, 3)])])
    >>> algo = otc.RobustSobolAlgorithm(ot.SymbolicFunction(["a", "b"], ["a + b"]), inputs, "a", total=True)
    >>> algo.run()
    >>> round(algo.getResult().getSobolIndex(), 6)
    0.5
    """

    _kind, _result_class = "sobol", RobustSobolResult

    def __init__(self, model: AnyFunction, inputs: AdmissibleSet, index: int | str, total: bool = False) -> None:
        self._given_index, self._is_total = index, bool(total)
        super().__init__(model, inputs)

    def setSearchMethod(self, method: str) -> None:
        """Choose how the output's law is computed, which here is always on the exact grid.

        Parameters
        ----------
        method : {"auto", "grid"}
            The two are the same. "sample" is refused.
        """
        if method == "sample":
            raise ValueError("a Sobol' index needs the exact grid, and has no sampled search")
        super().setSearchMethod("grid" if method == "auto" else method)

    def _question_settings(self) -> JSON:
        return {"input": self._name, "total": self._is_total}

    def _prepare(self, inputs: AdmissibleSet) -> AdmissibleSet:
        own = Inputs(inputs)
        if dependence := own.describe_dependence():
            raise ValueError(f"a Sobol' index needs independent inputs, but {dependence[0]}")
        if spread := [one.name for one in own if one.set.spread]:
            raise ValueError(
                "a Sobol' index needs the exact grid, which a known continuous, unimodal or contaminated input does "
                f"not have: {', '.join(spread)}. State each by moments, as MomentClass.FromDistribution does"
            )
        self._index = input_index(self._given_index, own.names)
        self._name, self._setting.method = own.names[self._index], "grid"
        self._more_atoms = 2 if own.problem.with_spare_atom().with_spare_atom().cells <= ROOMY_CELLS else 1
        return super()._prepare(inputs)

    def _conclude(self, grid: Integrator, warm_start: Sequence[Population]) -> tuple[RobustSobolResult, Run]:
        result, run = super()._conclude(grid, warm_start)
        if not 0 <= result.getSobolIndex() <= 1:
            raise ValueError("the output was constant under every distribution tried, so it has no Sobol' index")
        return result, run

    @property
    def _risk(self) -> SobolIndex:
        return SobolIndex(self._index, self._name, self._is_total, self._more_atoms, self._minimise)

    def _risk_on(self, grid: Integrator | None) -> SobolIndex:
        rounding = _rounding_of_output(grid or self._setting.grid(Limits()))
        return replace(self._risk, least_deviation=ABOVE_ROUNDING * rounding)


def _rounding_of_output(grid: Integrator) -> float:
    """How far the output typically moves when the inputs move by what their constraints tolerate."""
    rng = np.random.default_rng(0)
    points, moved = np.empty((2, PROBES, len(grid.sets)))
    for i, own in enumerate(grid.sets):
        points[:, i] = own.nearest(own.centre + own.scale * rng.uniform(-1, 1, PROBES))
        step = TOLERANCE * own.scale + np.spacing(np.abs(points[:, i]))
        moved[:, i] = own.nearest(points[:, i] + step * rng.choice([-1, 1], PROBES))
    return float(np.quantile(np.abs(grid.model.points(moved) - grid.model.points(points)), 0.75))
