"""Searches on the edges of a model's band, starting from what a run found on its prediction."""

from collections.abc import Callable, Sequence
from functools import partial

from otcanonical.problem.constraints import Constraint, NoneFound
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.means import Expectation
from otcanonical.problem.model import CALLS, Budget, Model, Stop
from otcanonical.search.run import Outcome, Run
from otcanonical.search.settings import BRIEF, BRIEF_FOR_MANY, Settings
from otcanonical.search.solve import Options, Task, solve
from otcanonical.surrogate.band import BAND, Edge, Shifted, emulate_width
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.model_band import ModelBand, Support
from otcanonical.surrogate.process import Process


class Edges:
    def __init__(self, band: ModelBand, run: Run, outcomes: Sequence[Outcome]) -> None:
        self._band, self._run, self._outcomes = band, run, outcomes
        self._supports: dict[int, tuple[Outcome, Support]] = {}
        self._widths: dict[tuple[int, float], Process] = {}
        #: Whether time ran out, or the run was stopped. The edges spend no call of the run's budget.
        self.is_halted = run.is_halted and run.stop_reason != CALLS

    def support(self, outcome: Outcome) -> Support:
        if id(outcome.measure) not in self._supports:
            cells = self._run.grid.aimed(outcome.risk).support(outcome.measure)
            self._supports[id(outcome.measure)] = outcome, self._band.support(*cells)
        return self._supports[id(outcome.measure)][1]

    def optimise(
        self, risks: Sequence[Functional], edge: Edge, settings: Settings | None = None
    ) -> dict[Functional, Outcome]:
        """Search for each risk, by default briefly, with the edge turned to its worse side.

        Once the run is stopped, a risk keeps the outcome that it had on the prediction.
        """
        found = {outcome.risk: outcome for outcome in self._outcomes if outcome.risk in risks}
        for sign in sorted({risk.sign for risk in risks}):
            same = [risk for risk in dict.fromkeys(risks) if risk.sign == sign]
            effort = settings or (BRIEF if len(same) == 1 else BRIEF_FOR_MANY)
            model = partial(self._band.model, self._width, edge.towards(sign))
            found.update(zip(same, self._search(model, same, effort, self._loosened()), strict=False))
        return found

    def on_prediction(self, risk: Functional) -> list[Outcome]:
        """The optimum of another risk on the prediction itself, unless the run was stopped."""
        return self._search(self._run.grid.model.under, [risk], BRIEF, self._loosened())

    def least_known(self) -> list[Outcome]:
        """For a lone surrogate, the measure under which its band is widest on average, unless the run was stopped."""
        process = Fitted(self._band.surrogates[0]).process
        return self._search(
            lambda budget: Shifted(process, self._width(0, 1.0), BAND, budget, has_mean=False),
            [Expectation()],
            BRIEF,
            [],
        )

    def _width(self, k: int, side: float) -> Process:
        if (k, side) not in self._widths:
            process, run = Fitted(self._band.surrogates[k]).process, self._run
            found = [self.support(outcome).cells[k] for outcome in self._outcomes]
            self._widths[k, side] = emulate_width(process, side, run.grid, found, run.rng)
        return self._widths[k, side]

    def _loosened(self) -> list[Constraint]:
        """The constraints bind the code, which may lie on the other edge from the one that is searched."""
        found = [self.support(outcome).cells[0] for outcome in self._outcomes]
        pairs = [(cells, cells.width(1) + cells.width(-1)) for cells in found]
        cells, distances = max(pairs, key=lambda pair: float(pair[0].weights @ pair[1]))
        stated = self._run.grid.problem.constraints
        return [looser for constraint in stated for looser in constraint.loosened(cells.law(), distances)]

    def _search(
        self,
        model: Callable[[Budget], Model],
        risks: list[Functional],
        settings: Settings,
        constraints: list[Constraint],
    ) -> list[Outcome]:
        """An outcome for each risk, or an empty list once the run is stopped."""
        run = self._run
        if self.is_halted:
            return []
        try:
            task = Task(run.grid.with_model(model(Budget(run.budget.unspent()))).with_constraints(constraints), risks)
            brief = solve(task, Options(settings, run.seed, run.executor), [own.measure for own in self._outcomes])
        except NoneFound:
            return self._search(model, risks, settings, [])
        except Stop as stop:
            self._halt(str(stop))
            return []
        if brief.is_halted:
            self._halt(brief.stop_reason)
        return [brief.outcome(risk) for risk in risks]

    def _halt(self, reason: str) -> None:
        self.is_halted = True
        self._run.halt(reason)
