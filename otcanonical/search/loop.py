"""The search's loop. Each round starts, anneals, polishes, perturbs and verifies, until the stopping rule is met."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from otcanonical.arrays import Array
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import spread_of
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.sample import Sample
from otcanonical.search.annealing import Annealed, Heat
from otcanonical.search.jobs import Job, Jobs
from otcanonical.search.plain import simplify
from otcanonical.search.polishing.lines import Entry
from otcanonical.search.polishing.tournament import Standings, hold
from otcanonical.search.pursuit import Pursuit
from otcanonical.search.records import Finished
from otcanonical.search.settings import Settings
from otcanonical.search.sharpening import sharpen, shortlist
from otcanonical.search.starts import Starts, make_starts
from otcanonical.search.surveying.survey import USELESS, Survey
from otcanonical.search.zoom import zoom_on_leaders

#: Model values in one job of sweeps, which has no fewer starts than the second. The jobs are the same on any executor.
JOB_VALUES, LEAST_HEAT = 12_000_000, 6
#: The cells of the starts of all the risks that share their jobs.
SHARED_CELLS = 2**18
#: The output's spread is measured on this many random measures, whose grids have at most this many cells in all.
SPREAD_MEASURES, SPREAD_CELLS = 12, 2**16
#: The spread is at most this many times the scale that a constraint leaves the output. It is replaced by that of the
#: best measure if that is this many times more, as random starts may lie far from a rare level.
MISJUDGED = 5.0
#: Besides the best measure, and those of the risks beside it, this many distinct optima are parents of new starts.
RIVAL_PARENTS = 3
#: The shares of the calls left that a round's sweeps may take, and then its polishes.
SWEEPS_SHARE, POLISHES_SHARE = 0.3, 0.5
#: While the sketch is in doubt, this many calls of a round go to starts that ignore it.
CHECK_CALLS = 250_000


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
        self._grid, self._survey, self._jobs, self._rng = grid, survey, jobs, rng
        self._settings = settings if grid.is_exact else settings.sampled(grid)
        #: Where slopes tell nothing, starts are only verified, and the best are improved by further sweeps at the end.
        self._polishes = grid.is_exact and not (survey.is_rough and grid.problem.is_plain)
        if not self._polishes:
            self._settings = replace(self._settings, agreement=self._settings.unpolished_agreement)
        if isinstance(grid, Sample):
            grid.interpolates = settings.interpolates
        self._records, self._budget = jobs.records, grid.model.budget
        self._sketch = survey.sketch if settings.sketches else None
        atoms = sum(grid.problem.block(i).size for i in grid.free)
        self.pursuits = [
            Pursuit(risk, spread, atoms, self._records, self._settings)
            for risk, spread in zip(risks, self._spreads(risks), strict=True)
        ]
        #: Whether the limits took starts from a round, or cut their work short.
        self.was_rationed = False

    def run(self, share: float) -> None:
        """`share` is how much of the whole run is done once this search is."""
        while active := [pursuit for pursuit in self.pursuits if not pursuit.is_over]:
            done = np.mean([1.0 if one.is_over else one.rounds / (one.rounds + 2) for one in self.pursuits])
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
        has_plateaus = self._survey.is_rough or self._survey.has_jumps or not self._grid.is_exact
        spreads = [pursuit.spread for pursuit in team]
        return make_starts(self._grid, parents, spreads, count, self._settings, has_plateaus, self._rng)

    def _parents(self, pursuit: Pursuit) -> list[Population]:
        k = self.pursuits.index(pursuit)
        lenders = [pursuit, *self.pursuits[max(k - 1, 0) : k], *self.pursuits[k + 1 : k + 2]]
        rivals = [optimum.measure for optimum in pursuit.leaders(RIVAL_PARENTS)]
        latest = [optimum.measure for optimum in pursuit.latest[:2]]
        return [self._records.best[lender.risk].measure for lender in lenders] + latest + rivals

    def _anneal(
        self, teams: list[list[Pursuit]], starts: list[Starts], report: Callable[[float], None]
    ) -> list[Annealed]:
        cost = self._settings.start_cost(self._grid)
        calls = SWEEPS_SHARE * self._budget.affordable / sum(own.size for own in starts)
        heats, places = [], []
        for k, (team, own) in enumerate(zip(teams, starts, strict=True)):
            # Some random starts check a sketch that may miss something, as far as the calls allow.
            is_doubted = np.array([not one.trusts_sketch for one in team])
            candidates = np.flatnonzero(is_doubted[own.owners] & ~own.is_child & bool(team[0].rounds))
            checks = candidates[: int(min(CHECK_CALLS * len(team), calls * own.size / 2) // cost)]
            others = np.setdiff1d(np.arange(own.size), checks)
            least = LEAST_HEAT if self._grid.is_exact else 1
            parts = np.array_split(others, np.clip(others.size * cost // JOB_VALUES, 1, max(others.size // least, 1)))
            error, risks = max(map(self._sketch_error, team)), [pursuit.risk for pursuit in team]
            for members, own_error in [*((part, error) for part in parts), (checks, np.inf)]:
                if members.size:
                    rng = self._rng.spawn(1)[0]
                    allowed = calls * members.size / (2 if checks.size else 1)
                    heats.append(Heat(risks, own.take(members), self._settings, self._survey, own_error, allowed, rng))
                    places.append((k, members))
        results: list[Annealed] = self._jobs.run(heats, report)
        self.was_rationed |= any(result.was_rationed for result in results)
        annealed = []
        for k in range(len(teams)):
            own_results = [result for result, (team, _) in zip(results, places, strict=True) if team == k]
            order = np.argsort(np.concatenate([members for team, members in places if team == k]))
            population = Population.join([result.population for result in own_results]).take(order)
            annealed.append(
                Annealed(population, np.concatenate([result.hopes for result in own_results])[order], False)
            )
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
        return partial(hold, entries, self._settings, self._survey, calls * len(team), self._rng.spawn(1)[0])

    def _learn(self, pursuit: Pursuit, standings: Standings, is_child: Array) -> None:
        self.was_rationed |= standings.was_rationed
        spread = spread_of(pursuit.risk, self._records.best[pursuit.risk].law)
        if spread > MISJUDGED * pursuit.spread:
            pursuit.spread = spread
        pursuit.trusts_sketch = self._survey.is_checked and not (self._survey.has_jumps or pursuit.is_lost)
        pursuit.end_round(standings.optima, standings.scores[~is_child])

    def _conclude(self) -> None:
        """Work on the best measures, once no more starts will be made."""
        grid, jobs, records = self._grid, self._jobs, self._records
        lacks_slopes = self._survey.is_rough or any(one.values.size and not one.is_single for one in grid.sets)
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
            plainer = [partial(simplify, one.risk, records.best[one.risk], one.spread) for one in self.pursuits]
            for pursuit, plain in zip(self.pursuits, jobs.run(plainer), strict=True):
                if plain:
                    records.prefer(plain, pursuit.risk)

    def _spreads(self, risks: Sequence[Functional]) -> list[float]:
        grid, sketch = self._grid, self._survey.sketch
        guide = grid.with_model(sketch.under(self._budget)) if sketch else grid
        cells = min(SPREAD_CELLS, SWEEPS_SHARE / 3 * self._budget.affordable) if not sketch else SPREAD_CELLS
        measures = grid.problem.draw(
            int(np.clip(cells // grid.cells, 2, SPREAD_MEASURES)), self._rng, self._budget.heed
        )
        law, spreads = None, []
        for risk in risks:
            law = law if law and grid.is_exact else guide.aimed(risk, self._rng).law(measures)
            # Random starts ignore the constraints on the output, which may hold it far closer than the bounds do.
            scales = [one.output_scale(self._records.best[risk].law) for one in grid.problem.constraints]
            spreads.append(min([spread_of(risk, law), *(MISJUDGED * scale for scale in scales if scale)]))
        return spreads

    def _sketch_error(self, pursuit: Pursuit) -> float:
        """In spreads: over the bounds or, if more, in the cells of the best measure."""
        if not self._sketch:
            return np.inf
        error = self._survey.error * max((self._survey.scale or 0.0) / pursuit.spread, 1.0)
        if not pursuit.rounds:
            return error
        risk, best = pursuit.risk, self._records.best[pursuit.risk]
        sketched = self._grid.with_model(self._sketch.under(self._budget)).law(best.measure)
        distances = np.abs(risk.sign * best.law.values - risk.sharp_level(best.law))
        errors = np.abs(sketched.values - best.law.values) / (pursuit.spread + distances)
        # The cell that is on the level decides, however light it is.
        return max(error, float((errors * best.law.weights).sum()), float(errors.flat[distances.argmin()]) / 2)

    def _report(self, start: float, length: float, share: float) -> None:
        self._budget.report(start + length * share)
