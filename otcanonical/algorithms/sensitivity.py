"""Which stated number matters: how much worse the value gets if each is a little wrong."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.controls import Followed
from otcanonical.algorithms.margins import Margin, find_margin
from otcanonical.algorithms.nearby import search_nearby
from otcanonical.algorithms.sensitivity_result import AssumptionSensitivityResult, Effect
from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.classes import checks
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.loosening import LOWER, UPPER, Move, moves, subject, unmoved
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.problem.constraints import NoneFound
from otcanonical.problem.model import ModelError
from otcanonical.runnable import Runnable
from otcanonical.surrogate.fitted import Fitted
from otcanonical.surrogate.model_band import band_of

#: A margin takes several searches, so it is only sought for this many of the numbers that matter most.
LEADING = 3
#: It is sought as far as this many widths or deviations.
FURTHEST = 10.0
#: The searches of the moves may take this share of the calls that are planned. The rest is for carrying measures over.
SEARCHES_SHARE = 0.8

#: For each stated number, what each way of moving it does.
Sides = dict[tuple[str, str], list[Effect]]


class AssumptionSensitivityAlgorithm(Followed, Runnable[AssumptionSensitivityResult]):
    """Loosens each stated bound, mean, deviation, quantile and correlation in turn, to say which of them matter.

    A run gives an `AssumptionSensitivityResult`. It runs a copy of the algorithm, then a short search for each move,
    with the algorithm's seed, executor and limits. :doc:`/sensitivity` says how far each kind of number moves.

    Parameters
    ----------
    algorithm : robust algorithm
        Any but an envelope. It need not have been run.
    share : float, default 0.1
        The size of each move, strictly between 0 and 1: a bound goes out by this share of the width, a mean by this
        share of the standard deviation, and a deviation by this share of itself.

    Examples
    --------
    >>> import openturns as ot, otcanonical as otc
    >>> inputs = otc.AdmissibleSet([otc.MomentClass.FromMeanAndStandardDeviation(-10, 10, 0, 1)])
    >>> algo = otc.RobustQuantileAlgorithm(ot.SymbolicFunction("x", "x"), inputs, 0.9)
    >>> sensitivity = otc.AssumptionSensitivityAlgorithm(algo)
    >>> sensitivity.run()
    >>> round(sensitivity.getResult().getChanges()["x", "deviation"], 4)
    0.3
    """

    def __init__(self, algorithm: RobustAlgorithm[Any], share: float = 0.1) -> None:
        if not isinstance(algorithm, ValueAlgorithm):
            raise ValueError(
                f"a sensitivity needs an algorithm with one value, such as a quantile, not {type(algorithm).__name__}"
            )
        self._algorithm, self._share = algorithm, checks.finite_number(share, "the share")
        if not 0 < self._share < 1:
            raise ValueError(f"the share must lie strictly between 0 and 1, as 0.1 does for 10 %; got {share!r}")
        self._inputs = Inputs(algorithm.getAdmissibleSet())
        if len(set(self._inputs.names)) < len(self._inputs.names):
            raise ValueError(
                f"a sensitivity goes by the inputs' names, which must all differ; got {self._inputs.names}"
            )
        self._moves = list(moves(self._inputs, self._share))
        if not self._moves:
            raise ValueError("a sensitivity needs a bound, a moment or a quantile to move; every input here is known")
        self._limit: float | None = None

    def setLimit(self, limit: float) -> None:
        """Also find how far each of the three leading numbers can move before this limit is violated.

        Parameters
        ----------
        limit : float
            What a maximum must not exceed, or a minimum fall below.
        """
        self._limit = checks.finite_number(limit, "the limit")

    def _execute(self, base: ValueResult | None = None) -> None:
        if base is None:
            search = self._algorithm._variant()
            search._limits = replace(search._limits, progress=None)
            search._execute()
            base = search.getResult()
        reruns = _Reruns(self._algorithm, base, len(self._moves))
        sides: Sides = {}
        for done, move in enumerate(self._moves):
            self._report(done)
            sides.setdefault(move.key, []).append(reruns.effect(move))
        # The greatest change first, and those that are not known last.
        effects = sorted(map(_worse_side, sides.values()), key=lambda effect: -np.nan_to_num(effect.change, nan=-1))
        notes = self._notes([effect for pair in sides.values() for effect in pair])
        if self._limit is not None:
            notes += self._add_margins(effects, sides, reruns, self._limit)
        effects = [replace(effect, is_past_runs=self._is_past_runs(effect)) for effect in effects]
        if past := [effect.label for effect in effects if effect.is_past_runs]:
            notes.append(catalogue.MOVED_PAST_RUNS(facts=past))
        calls = base._calls + reruns.calls
        self._result = AssumptionSensitivityResult(base, effects, self._share, self._limit, notes, calls)
        self._report(len(self._moves) + LEADING)

    def _add_margins(self, effects: list[Effect], sides: Sides, reruns: "_Reruns", limit: float) -> list[Diagnostic]:
        """Give the leading effects their margins, or say why there is none."""
        base = reruns.base
        room = base._outcomes[0].risk.direction * limit - base._score - base._surrogate_error - base._sampling_error
        if room <= 0:
            return [catalogue.NO_MARGIN(limit=limit)]
        for rank, effect in enumerate(effects[:LEADING]):
            self._report(len(self._moves) + rank)
            if effect.change > base._resolution:
                effects[rank] = replace(effect, margin=self._shortest_margin(sides[effect.move.key], reruns, room))
        return []

    def _shortest_margin(self, sides: list[Effect], reruns: "_Reruns", room: float) -> Margin | None:
        """The side that is milder after one move may still be the first to reach the limit."""
        shortest = None
        for side in sorted((side for side in sides if side.result), key=lambda side: -side.change):
            furthest = FURTHEST / self._share
            if shortest and shortest.is_violated_beyond:
                furthest = abs(shortest.distance / side.move.step)
            margin = find_margin(side.move, reruns.along(side), side.change, room, furthest)
            if not shortest or (margin.is_violated_beyond and margin.times < furthest):
                shortest = margin
        return shortest

    def _notes(self, effects: list[Effect]) -> list[Diagnostic]:
        notes = [effect.obstacle for effect in effects if effect.obstacle]
        if kept := [{"name": one.name, "facts": facts} for one in self._inputs if (facts := unmoved(one))]:
            notes.append(catalogue.NOT_MOVED(inputs=kept))
        return notes

    def _is_past_runs(self, effect: Effect) -> bool:
        """Whether a bound was taken, for its change or for its margin, beyond all the runs of a surrogate."""
        band, move = band_of(self._algorithm._setting.function), effect.move
        if not band or move.fact not in (LOWER, UPPER):
            return False
        reached = move.number(max(effect.margin.times, 1.0) if effect.margin else 1.0)
        runs = (Fitted(surrogate).runs.x[:, move.index] for surrogate in band.surrogates.values())
        return any(not x.min() <= reached <= x.max() for x in runs)

    def _report(self, done: int) -> None:
        if self._limits.progress:
            self._limits.progress(100 * done / (len(self._moves) + LEADING))


class _Reruns:
    """The short searches. With the first result's, they are planned to take one search's calls for each input."""

    def __init__(self, algorithm: ValueAlgorithm[Any], base: ValueResult, count: int) -> None:
        self._algorithm, self.base, self.calls = algorithm._variant(), base, 0
        if not base._outcomes[0].estimate:
            self._algorithm.setSearchMethod("grid")
        searches = max(algorithm.getAdmissibleSet().getDimension() - 1, 1)
        self._allowed = SEARCHES_SHARE * searches * base._calls / base._searches // count

    def effect(self, move: Move) -> Effect:
        figures = {"name": move.key[0], "fact": subject(move.fact), "value": move.number(1.0)}
        try:
            inputs = move.applied(1.0)
        except ValueError as error:
            return Effect(move, obstacle=catalogue.MOVE_LEAVES_NOTHING(cause=str(error).rstrip("."), **figures))
        try:
            result = self._search(move, inputs, self.base, 1.0)
        except ModelError as error:
            return Effect(move, obstacle=catalogue.MOVE_FAILS_MODEL(cause=str(error).split("; ")[0], **figures))
        except NoneFound as error:
            return Effect(move, obstacle=catalogue.MOVE_LEAVES_NOTHING(cause=str(error).rstrip("."), **figures))
        return Effect(move, max(result._score - self.base._score, 0.0), result)

    def along(self, effect: Effect) -> Callable[[float], float]:
        """How much worse the value is after any number of that move. It is NaN if there is no value."""
        assert effect.result
        reached = {0.0: self.base, 1.0: effect.result}

        def change(times: float) -> float:
            nearest = min(reached, key=lambda other: abs(other - times))
            try:
                inputs = effect.move.applied(times)
            except ValueError:
                return np.nan
            with suppress(ModelError, NoneFound):
                reached[times] = self._search(effect.move, inputs, reached[nearest], times - nearest)
                return reached[times]._score - self.base._score
            return np.nan

        return change

    def _search(self, move: Move, inputs: AdmissibleSet, start: ValueResult, times: float) -> ValueResult:
        """From a result that was found so many moves short of these inputs."""
        guesses = [move.guess(start._measure, times), start._measure]
        result = search_nearby(self._algorithm, inputs, guesses, start._spread, self._allowed)
        self.calls += result._calls
        return result


def _worse_side(sides: list[Effect]) -> Effect:
    """If one side has no value, and the other is no worse than what is stated, the worse side is the first."""
    return max(sides, key=lambda effect: np.nextafter(0, inf) if effect.obstacle else effect.change)
