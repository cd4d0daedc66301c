"""The search's loop. Each round starts, anneals, polishes, perturbs and verifies, until the stopping rule is met."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.sample import Sample
from otcanonical.search.annealing import Annealed, Heat, gather_heats, split_starts
from otcanonical.search.jobs import Job, Jobs
from otcanonical.search.plain import simplify
from otcanonical.search.polishing.lineages import Entry
from otcanonical.search.polishing.tournament import Standings, polish_round
from otcanonical.search.pursuit import Pursuit
from otcanonical.search.records import Finished
from otcanonical.search.scales import first_spreads, revised_spread, sketch_error
from otcanonical.search.settings import Settings
from otcanonical.search.sharpening import sharpen, shortlist
from otcanonical.search.starts import Starts, make_starts
from otcanonical.search.surveying.survey import USELESS, Survey
from otcanonical.search.zoom import zoom_on_leaders

#: On a grid, a job of sweeps has at least this many starts, which share the cost of each NumPy call.
LEAST_HEAT = 6
#: The cells of the starts of all the risks that share their jobs.
SHARED_CELLS = 2**18
#: Besides the best measure, and those of the risks beside it, this many distinct optima are parents of new starts.
RIVAL_PARENTS = 3
#: The shares of the calls left that a round's sweeps may take, and then its polishes.
SWEEPS_SHARE, POLISHES_SHARE = 0.3, 0.5
#: One round can be enough only if the sketch's error is under this share of the spread.
TRUSTED = 0.03


class Search:
    """For one or several risks. Those beside each other in the list lend each other their optima."""

    def __init__(
        self,
        grid: Integrator,
        risks: Sequence[Functional],
        survey: Survey,
        settings: Settings,
        jobs: Jobs,
        rng: np.random.Generator,
    ) -> None:
        self._grid, self._jobs, self._rng = grid, jobs, rng
        survey = survey.about(risks)
        self._survey = survey if settings.sketches else replace(survey, sketch=None)
        self._settings = settings if grid.is_exact else settings.sampled(grid)
        #: Where slopes tell nothing, starts are only verified, and the best are improved by further sweeps at the end.
        self._polishes = grid.is_exact and not (survey.is_rough and grid.problem.is_plain)
        if not self._polishes:
            self._settings = replace(self._settings, agreement=self._settings.unpolished_agreement)
        if isinstance(grid, Sample):
            grid.interpolates = settings.interpolates
        self._records, self._budget = jobs.records, grid.model.budget
        size = sum(grid.problem.block(i).size for i in grid.free) + sum(map(len, survey.jumps))
        self.pursuits = [
            Pursuit(risk, spread, size, self._records, self._settings)
            for risk, spread in zip(risks, first_spreads(grid, self._survey, risks, self._records, rng), strict=True)
        ]
        #: Whether the limits took starts from a round, or cut their work short.
        self.was_rationed = False

    def run(self, share: float) -> None:
        """`share` is how much of the whole run is done once this search is."""
        while active := [pursuit for pursuit in self.pursuits if not pursuit.is_over]:
            done = np.mean([pursuit.progress for pursuit in self.pursuits])
            self._round(active, partial(self._report, share * done, share * (1 - done) / 4))
        self._conclude()

    def _round(self, active: list[Pursuit], report: Callable[[float], None]) -> None:
        count = self._round_size(active)
        teams = self._teams(active, count)
        starts = [self._start(team, count) for team in teams]
        annealed = self._anneal(teams, starts, report)
        # For each risk, its starts in the order of their hopes.
        orders = [
            np.lexsort((-own.hopes, start.owners)).reshape(-1, count)
            for own, start in zip(annealed, starts, strict=True)
        ]
        calls = POLISHES_SHARE * self._budget.affordable / len(active)
        polishes = [self._polish(*own, calls) for own in zip(teams, annealed, orders, strict=True)]
        for team, own, order, standings in zip(teams, starts, orders, self._jobs.run(polishes), strict=True):
            for pursuit, members, standing in zip(team, order, standings, strict=True):
                self._learn(pursuit, standing, own.is_child[members])

    def _round_size(self, active: list[Pursuit]) -> int:
        """With no sketch to read, it is cut down to what the calls afford."""
        wanted, cost = self._settings.round_size(self._grid), self._settings.start_cost(self._grid)
        affordable = SWEEPS_SHARE * self._budget.affordable / len(active) / cost
        if affordable >= wanted or max(map(self._sketch_error, active)) < USELESS:
            return wanted
        self.was_rationed = True
        return max(int(affordable), 1)

    def _teams(self, active: list[Pursuit], count: int) -> list[list[Pursuit]]:
        """Risks that differ only in a fixed level share their jobs, and so the cost of each NumPy call."""

        def kind(pursuit: Pursuit) -> Hashable:
            risk = pursuit.risk
            return (risk.sign, risk.minimise, risk.event.is_open) if risk.event and self._grid.is_exact else risk

        size = max(SHARED_CELLS // (count * self._grid.cells), 1)
        alike = [list(own) for _, own in groupby(active, kind)]
        return [own[k : k + size] for own in alike for k in range(0, len(own), size)]

    def _start(self, team: list[Pursuit], count: int) -> Starts:
        parents = [self._parents(pursuit) if pursuit.rounds % 2 and self._settings.breeds else [] for pursuit in team]
        return make_starts(self._grid, team, parents, count, self._settings, self._survey, self._rng)

    def _parents(self, pursuit: Pursuit) -> list[Population]:
        k = self.pursuits.index(pursuit)
        lenders = [pursuit, *self.pursuits[max(k - 1, 0) : k], *self.pursuits[k + 1 : k + 2]]
        rivals = [optimum.measure for optimum in pursuit.leaders(RIVAL_PARENTS)]
        latest = [optimum.measure for optimum in pursuit.latest[:2]]
        return [lender.measure for lender in lenders] + latest + rivals

    def _anneal(
        self, teams: list[list[Pursuit]], starts: list[Starts], report: Callable[[float], None]
    ) -> list[Annealed]:
        grid, settings = self._grid, self._settings
        calls = SWEEPS_SHARE * self._budget.affordable / sum(own.size for own in starts)
        heats, splits = [], []
        for team, own in zip(teams, starts, strict=True):
            error, risks = max(map(self._sketch_error, team)), [pursuit.risk for pursuit in team]
            is_doubted = np.array(
                [error < USELESS and pursuit.rounds > 0 and not pursuit.trusts_sketch for pursuit in team]
            )
            split = split_starts(
                own, is_doubted, error, settings.start_cost(grid), calls, LEAST_HEAT if grid.is_exact else 1
            )
            splits.append([members for members, _ in split])
            for (members, is_check), rng in zip(split, self._rng.spawn(len(split)), strict=True):
                own_error = np.inf if is_check else error
                heats.append(
                    Heat(risks, own.take(members), settings, self._survey, own_error, calls * members.size, rng)
                )
        results = iter(self._jobs.run(heats, report))
        annealed = [gather_heats(split, [next(results) for _ in split]) for split in splits]
        self.was_rationed |= any(own.was_rationed for own in annealed)
        return annealed

    def _polish(self, team: list[Pursuit], annealed: Annealed, orders: Array, calls: float) -> Job:
        entries = [
            Entry(
                pursuit.risk,
                annealed.population.take(order),
                annealed.hopes[order],
                pursuit.spread,
                pursuit.best,
                [optimum.score for optimum in pursuit.optima],
            )
            for pursuit, order in zip(team, orders, strict=True)
        ]
        if not self._polishes:
            return partial(shortlist, entries)
        return partial(polish_round, entries, self._settings, self._survey, calls * len(team), self._rng.spawn(1)[0])

    def _learn(self, pursuit: Pursuit, standings: Standings, is_child: Array) -> None:
        self.was_rationed |= standings.was_rationed
        is_checked = self._survey.is_checked and not (self._survey.has_jumps or pursuit.is_lost)
        pursuit.trusts_sketch = is_checked and self._sketch_error(pursuit, is_found=True) < TRUSTED
        pursuit.end_round(standings.optima, standings.scores[~is_child])
        pursuit.rescale(revised_spread(pursuit.spread, pursuit.risk, self._records.best[pursuit.risk]))

    def _conclude(self) -> None:
        """Work on the best measures, once no more starts will be made."""
        grid, jobs, records = self._grid, self._jobs, self._records
        has_discrete = any(marginal.values.size and not marginal.is_single for marginal in grid.sets)
        lacks_slopes = self._survey.is_rough or self._survey.has_plateau or has_discrete
        last: list[Job] = []
        for pursuit in (pursuit for pursuit in self.pursuits if not pursuit.is_unbeatable):
            risk, best = pursuit.risk, Finished.of(records.best[pursuit.risk], pursuit.risk)
            leaders = [best, *pursuit.leaders(RIVAL_PARENTS)[1:]]
            rng = self._rng.spawn(1)[0]
            if not grid.is_exact and self._settings.sharpens:
                last.append(partial(sharpen, risk, best, pursuit.spread, rng))
            elif grid.is_exact and self._settings.zooms and lacks_slopes:
                last.append(partial(zoom_on_leaders, risk, leaders, pursuit.spread, rng))
        jobs.run(last)
        if grid.is_exact:
            plainer = [
                partial(simplify, pursuit.risk, records.best[pursuit.risk], pursuit.spread) for pursuit in self.pursuits
            ]
            for pursuit, plain in zip(self.pursuits, jobs.run(plainer), strict=True):
                if plain:
                    records.prefer(plain, pursuit.risk)

    def _sketch_error(self, pursuit: Pursuit, is_found: bool = False) -> float:
        """Once a round has found something, the error in the best measure's cells counts too."""
        best = self._records.best[pursuit.risk] if pursuit.rounds or is_found else None
        return sketch_error(self._grid, self._survey, pursuit.risk, pursuit.spread, best)

    def _report(self, start: float, length: float, share: float) -> None:
        self._budget.report(start + length * share)
