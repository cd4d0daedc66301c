"""Ranking the inputs by their influence, from the same runs as the surrogate."""

from itertools import combinations

import numpy as np
import openturns as ot
import scipy

from otcanonical.arrays import JSON, Array
from otcanonical.classes import checks
from otcanonical.classes.arguments import Numbers
from otcanonical.diagnostics.diagnostic import labelled
from otcanonical.display import Rows
from otcanonical.plots import BLUE, GREY, bars, label_bars, new_graph
from otcanonical.results import AnyResult
from otcanonical.runnable import Runnable
from otcanonical.surrogate.exchange import sample
from otcanonical.surrogate.runs import Runs, clean_runs

MAXIMUM_RUNS = 20_000
#: OpenTURNS' estimator is cubic in the runs, so it is averaged over blocks of at most this many.
BLOCK = 350
#: An input is selected if its independence is rejected at this level and its index is at least this share of all.
LEVEL, LEAST_SHARE = 0.05, 0.01


class InputScreeningResult(AnyResult):
    """The inputs in order of influence, and those worth keeping.

    Examples
    --------
    >>> import numpy as np, otcanonical as otc
    >>> x = np.random.default_rng(0).random((100, 3))
    >>> screening = otc.InputScreening(x, x[:, 0] + 3 * x[:, 2])
    >>> screening.run()
    >>> print(screening.getResult().getRanking())
    [2,0,1]
    """

    def __init__(self, runs: Runs, indices: Array, p_values: Array, size: int | None) -> None:
        self._names, self._indices, self._p_values = runs.names, indices, p_values
        self._diagnostics = runs.dropped_warnings()
        self._ranking = [int(i) for i in np.argsort(-indices, kind="stable")]
        clear = [i for i in self._ranking if p_values[i] < LEVEL and indices[i] >= LEAST_SHARE * indices.sum()]
        self._selected = sorted(self._ranking[:size] if size else clear or self._ranking[:1])

    def getRanking(self) -> ot.Indices:
        """The inputs in order of influence.

        Returns
        -------
        ot.Indices
            All the sample's columns, counted from 0, with the greatest index first.
        """
        return ot.Indices(self._ranking)

    def getSelectedIndices(self) -> ot.Indices:
        """The inputs to keep.

        Returns
        -------
        ot.Indices
            At least one, in the order of the sample's columns.
        """
        return ot.Indices(self._selected)

    def getIndices(self) -> ot.Point:
        """The measures of influence.

        Returns
        -------
        ot.Point
            For each input, its scaled R²-HSIC: roughly, the share of the output's variance that it explains.
        """
        return ot.Point(self._indices)

    def getPValues(self) -> ot.Point:
        """The tests of independence.

        Returns
        -------
        ot.Point
            For each input, the p-value of the test that it has no influence.
        """
        return ot.Point(self._p_values)

    def draw(self) -> ot.Graph:
        """Draw the indices.

        Returns
        -------
        ot.Graph
            One bar for each input, by rank, coloured by whether it is selected.
        """
        graph = new_graph("Influence of the inputs", "HSIC index", "rank", "upper right")
        ranks, heights = np.arange(1, len(self._ranking) + 1), self._indices[self._ranking]
        kept = np.isin(self._ranking, self._selected)
        for group, legend, colour in ((kept, "selected", BLUE), (~kept, "dropped", GREY)):
            if group.any():
                graph.add(bars(ranks[group], heights[group], 0.7, legend, colour))
        label_bars(graph, ranks, heights, [self._names[i] for i in self._ranking])
        return graph

    def _entry(self) -> JSON:
        return {
            "inputs": list(self._names),
            "indices": self._indices.tolist(),
            "p_values": self._p_values.tolist(),
            "selected": [self._names[i] for i in self._selected],
        }

    def _rows(self) -> Rows:
        fates = {i: "selected" if i in self._selected else "dropped" for i in self._ranking}
        rows = [
            (self._names[i], f"index {self._indices[i]:.4f}, p-value {self._p_values[i]:.2g}, {fates[i]}")
            for i in fates
        ]
        return rows + labelled(self._diagnostics)


class InputScreening(Runnable[InputScreeningResult]):
    """Ranks inputs by OpenTURNS' HSIC dependence measure, and selects those that matter.

    Strong inputs drown the others in noise. So each input is compared with what is left of the output
    once a polynomial in the other inputs is removed, and its R²-HSIC is scaled by that remainder's
    share of the variance. A run gives an `InputScreeningResult`.

    Parameters
    ----------
    inputSample, outputSample : ot.Sample, data frame or array
        One row for each run, and one column of outputs, which must vary. The inputs must have been drawn independently.
        With d inputs, it takes from max(10, d + 2) to 20,000 distinct runs that did not fail.

    Examples
    --------
    >>> import numpy as np, otcanonical as otc
    >>> x = np.random.default_rng(0).random((100, 3))
    >>> screening = otc.InputScreening(x, x[:, 0] + 3 * x[:, 2])
    >>> screening.run()
    >>> print(screening.getResult().getSelectedIndices())
    [0,2]
    """

    def __init__(self, inputSample: Numbers, outputSample: Numbers) -> None:
        self._runs = clean_runs(inputSample, outputSample, MAXIMUM_RUNS)
        if len(self._runs.y) < 10:
            raise ValueError(f"too few runs: screening needs at least 10, not {len(self._runs.y)}")
        if not np.ptp(self._runs.y):
            raise ValueError("the output is the same in every run, so no input has any influence to rank")
        self._size: int | None = None

    def setSelectionSize(self, size: int) -> None:
        """Select the first inputs of the ranking, whatever the tests say.

        By default, an input is selected if its test rejects independence at 5 % and it holds 1 % of the summed indices.
        If none does, the first is.

        Parameters
        ----------
        size : int
            From 1 to the number of inputs.
        """
        if checks.whole_number(size, "the number of inputs to select", 1) > len(self._runs.names):
            raise ValueError(f"cannot select {size} inputs out of {len(self._runs.names)}")
        self._size = int(size)

    def _execute(self) -> None:
        y = (self._runs.y - self._runs.y.mean()) / self._runs.y.std()
        ranks = 2 * scipy.stats.rankdata(self._runs.x, axis=0) / (len(y) + 1) - 1
        terms = _polynomial_terms(ranks, y)
        indices, p_values = np.zeros(ranks.shape[1]), np.ones(ranks.shape[1])
        for i in np.flatnonzero(np.ptp(ranks, axis=0)):
            others = np.column_stack([np.ones(len(y)), *(column for inputs, column in terms if i not in inputs)])
            rest = y - others @ np.linalg.lstsq(others, y, rcond=None)[0]
            if rest.std() > 1e-10:
                dependence, p_values[i] = _hsic(ranks[:, i], rest)
                indices[i] = max(dependence, 0.0) * rest.var()
        self._result = InputScreeningResult(self._runs, indices, p_values, self._size)


def _polynomial_terms(x: Array, y: Array) -> list[tuple[tuple[int, ...], Array]]:
    """Powers of each input and products of the strongest, with at least five runs for each term."""
    room = len(y) // 5
    degree = min(3, room // x.shape[1])
    powers = np.polynomial.legendre.legvander(x, degree)[:, :, 1:]
    terms: list[tuple[tuple[int, ...], Array]] = [
        ((i,), powers[:, i, k]) for i in range(x.shape[1]) for k in range(degree)
    ]
    strongest = np.argsort(-np.square(np.einsum("nik,n->ik", powers, y)).sum(axis=1))[:8]
    products = [((int(i), int(j)), x[:, i] * x[:, j]) for i, j in combinations(strongest, 2)]
    return (terms + products)[:room] if degree else []


def _hsic(x: Array, y: Array) -> tuple[float, float]:
    """The R²-HSIC index and the p-value of independence."""
    kernels = [ot.SquaredExponential([0.7 * x.std()]), ot.SquaredExponential([2 * y.std()])]
    count = -(-len(x) // BLOCK)
    indices, p_values = [], []
    for block in (slice(k, None, count) for k in range(count)):
        if np.ptp(x[block]) and np.ptp(y[block]):
            estimator = ot.HSICEstimatorGlobalSensitivity(kernels, sample(x[block]), sample(y[block]), ot.HSICUStat())
            indices.append(estimator.getR2HSICIndices()[0])
            p_values.append(max(estimator.getPValuesAsymptotic()[0], 1e-300))
    return (float(np.mean(indices)), float(scipy.stats.combine_pvalues(p_values).pvalue)) if indices else (0.0, 1.0)
