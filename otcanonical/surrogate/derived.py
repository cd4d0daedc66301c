"""The surrogate of an output that a formula derives from others: that formula, applied to their surrogates.

A fit to the derived values would not do. Of max(a, b), it would never learn of b if a won in every run.
"""

import pickle
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.diagnostics.diagnostic import Diagnostic, unique
from otcanonical.models.calling import outputs_of
from otcanonical.problem.model import Budget, InnerBudget, Model, ModelError, grid_points
from otcanonical.surrogate.band import LEAST_FACTOR, SIGMAS, Cells
from otcanonical.surrogate.kriging import KrigingSurrogate
from otcanonical.surrogate.process import Process
from otcanonical.surrogate.runs import Runs

#: The parts' bands make a box, at whose corners the formula is tried. Past six parts, this many are drawn at random.
CORNERS = 64


class Formula:
    """A function of all the code's inputs and of some outputs, called with the `kept` inputs alone."""

    def __init__(self, function: ot.Function, kept: Sequence[int]) -> None:
        # A formula that was already called gives stale values after this change, so it is read afresh.
        self._function, self._kept = ot.Function(pickle.loads(pickle.dumps(function))), kept
        evaluation = self._function.getEvaluation()
        evaluation.setCheckOutput(False)
        self._function.setEvaluation(evaluation)

    def __reduce__(self) -> tuple[Any, ...]:
        """OpenTURNS does not pickle that setting."""
        return Formula, (self._function, self._kept)

    def __call__(self, points: Array, outputs: Sequence[Array]) -> Array:
        """NaN where it has no value."""
        inputs = np.zeros((len(points), self._function.getInputDimension() - len(outputs)))
        inputs[:, self._kept] = points
        values = outputs_of(self._function, np.column_stack([inputs, *outputs]))[:, 0]
        return np.where(np.isfinite(values), values, np.nan)


class DerivedProcess(Process):
    """`formula` takes the output of each of the `parts`, whose runs include these.

    Its band reaches as far as the formula moves within the parts' bands, which have had their own test.
    """

    held_out_errors = 0.0, 0.0

    def __init__(self, x: Array, y: Array, formula: Formula, parts: Sequence[Process]) -> None:
        self.formula, self.parts = formula, parts
        means = [part.mean(x) for part in parts]
        deviations = [np.sqrt(part.noise_at(mean)) for part, mean in zip(parts, means, strict=True)]
        super().__init__(x, y, self._reach(x, means, deviations) ** 2)

    def mean(self, points: Array) -> Array:
        return self.combined(points, [part.mean(points) for part in self.parts])

    def combined(self, points: Array, outputs: Sequence[Array]) -> Array:
        """A surrogate may ripple out of the formula's domain, as under a root. It is then held to its runs' range."""
        values = self.formula(points, outputs)
        if np.isnan(values).any():
            held = [np.clip(y, part.y.min(), part.y.max()) for y, part in zip(outputs, self.parts, strict=True)]
            values = np.where(np.isnan(values), self.formula(points, held), values)
        if np.isnan(values).any():
            raise ModelError(
                f"the formula of a derived output has no value at the point {points[np.isnan(values)][0].tolist()}; "
                "it must be finite everywhere within the bounds, so mend it or narrow them"
            )
        return values

    def variance(self, points: Array) -> Array:
        cells = [Cells.of(part, points, np.ones(len(points))) for part in self.parts]
        widths = [SIGMAS * np.maximum(own.error(-1), own.error(1)) for own in cells]
        return (self._reach(points, [own.mean for own in cells], widths) / LEAST_FACTOR) ** 2

    def covariance(self, points: Array) -> Array:
        """Errors at two points are taken to be as alike as the parts' are, on average."""
        correlation = np.zeros((len(points), len(points)))
        for part in self.parts:
            covariance = part.covariance(points)
            deviations = np.sqrt(np.maximum(np.diag(covariance), 0.0) + part.noise_at(part.mean(points)) + 1e-300)
            correlation += covariance / deviations / deviations[:, None] / len(self.parts)
        deviations = np.sqrt(self.variance(points))
        return correlation * deviations * deviations[:, None]

    @cached_property
    def leave_one_out(self) -> tuple[Array, Array]:
        predictions, deviations = [], []
        for part in self.parts:
            places = {row.tobytes(): place for place, row in enumerate(part.x)}
            own = [places[row.tobytes()] for row in self.x]
            predictions.append(part.leave_one_out[0][own])
            deviations.append(np.sqrt(part.leave_one_out[1][own]))
        values = self.formula(self.x, predictions)
        variances = np.maximum(self._reach(self.x, predictions, deviations) ** 2, self.noise_at(self.y))
        return np.where(np.isfinite(values), values, self.y.mean()), variances

    def model(self, budget: Budget) -> Model:
        return DerivedModel(self, budget)

    def _reach(self, points: Array, outputs: Sequence[Array], distances: Sequence[Array]) -> Array:
        """The most that the formula moves, where it has a value, if each output moves by its distance."""
        count = len(outputs)
        corners: Any = product((-1, 1), repeat=count)
        if 2**count > CORNERS:
            corners = np.random.default_rng(0).choice([-1, 1], (CORNERS, count))
        centre, reach = self.formula(points, outputs), np.zeros(len(points))
        for signs in corners:
            moved = [y + sign * distance for y, sign, distance in zip(outputs, signs, distances, strict=True)]
            change = np.abs(self.formula(points, moved) - centre)
            reach = np.maximum(reach, np.where(np.isfinite(change), change, 0.0))
        return reach


class DerivedModel(Model):
    """Each part keeps its fast paths."""

    is_costly = True

    def __init__(self, process: DerivedProcess, budget: Budget) -> None:
        self._process, self._parts = process, [part.model(budget) for part in process.parts]
        super().__init__(process.mean, budget)

    def _charge(self, budget: Budget) -> None:
        super()._charge(budget)
        self._parts = [part.under(InnerBudget(budget)) for part in self._parts]

    def grids(self, axes: Sequence[Array]) -> Array:
        return self._combined(grid_points(axes), lambda part: part.grids(axes)).reshape(len(axes[0]), -1)

    def lines(self, points: Array, i: int, column: Array) -> Array:
        moved = np.tile(points, (len(column), 1))
        moved[:, i] = np.broadcast_to(column, (len(column), len(points))).ravel()
        return self._combined(moved, lambda part: part.lines(points, i, column)).reshape(len(column), -1)

    def _combined(self, points: Array, values_of: Callable[[Model], Array]) -> Array:
        self.budget.spend(len(points))
        return self._process.combined(points, [values_of(part).ravel() for part in self._parts])


class DerivedSurrogate(KrigingSurrogate):
    """It has the doubts of its parts, and cannot be saved."""

    _process: DerivedProcess
    parts: Sequence[KrigingSurrogate]

    @staticmethod
    def of(runs: Runs, formula: Formula, parts: Sequence[KrigingSurrogate]) -> "DerivedSurrogate":
        surrogate = DerivedSurrogate._from(
            runs, DerivedProcess(runs.x, runs.y, formula, [one._process for one in parts])
        )
        surrogate.parts = parts
        return surrogate

    def _describe_transform(self) -> str:
        described = {part._runs.output: part._describe_transform() for part in self.parts}
        return "; ".join(f"for {output}, {text}" for output, text in described.items() if text)

    def _fit_doubts(self) -> list[Diagnostic]:
        return unique([*self._runs.doubts, *(doubt for part in self.parts for doubt in part._fit_doubts())])


def refitted_together(surrogates: Sequence[KrigingSurrogate], x: Array, outputs: Array) -> list[KrigingSurrogate]:
    """With further runs, whose `outputs` are (runs, surrogates). A derived one comes after its parts."""
    renewed: dict[int, KrigingSurrogate] = {}
    for surrogate, y in zip(surrogates, outputs.T, strict=True):
        if isinstance(surrogate, DerivedSurrogate):
            parts = [renewed[id(part._process)] for part in surrogate.parts]
            new: KrigingSurrogate = surrogate.of(surrogate._runs_with(x, y), surrogate._process.formula, parts)
        else:
            new = surrogate._refitted(x, y)
        renewed[id(surrogate._process)] = new
    return list(renewed.values())
