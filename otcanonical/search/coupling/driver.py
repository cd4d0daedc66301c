"""The search of a problem that has known laws in a dependent group, for one risk."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from otcanonical.problem.coupled import CoupledBlock
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.functionals.tails import Quantile, spread_of
from otcanonical.problem.grid import LARGEST_USUAL_GRID, Grid
from otcanonical.problem.integrator import Integrator
from otcanonical.problem.model import CALLS, TIME, ModelError, Stop
from otcanonical.problem.population import Population
from otcanonical.problem.sampling.sample import CAUTION, LEAST_CALLS, REACHES, Sample
from otcanonical.search.coupling.bench import Bench
from otcanonical.search.coupling.bins import Stakes, bin_edges, binned
from otcanonical.search.coupling.matching import ROUGH_STRIPS, Line, Matching
from otcanonical.search.coupling.reduction import Binned, BinnedModel, held
from otcanonical.search.coupling.roots import last_mass
from otcanonical.search.coupling.scenarios import outer_scenarios, typical_point
from otcanonical.search.coupling.thoroughness import is_monotone_sum
from otcanonical.search.records import Verified
from otcanonical.search.run import CONVERGED, Run

#: The ordinary search, which is told whether it may be brief.
Solver = Callable[[Integrator, Functional, bool], Run]
Lines = dict[CoupledBlock, Line]

#: On a sum of heavy tails, a tier falls short by about a quarter of its inputs over its strips. So it has this many
#: strips for each input, within these limits. A surrogate's has this many times fewer, and so has a mean's scenario.
STRIPS_AN_INPUT, STRIPS, COSTLY = 128, (2048, 16384), 4
#: A tier takes about this many model values for each of its cells.
CALLS_A_CELL = 100
#: A quantile collapses if a sample finds its tail short of mass. So a tier has the first of these surpluses, and the
#: next whenever the sample gives less than was expected, by the share `COLLAPSE` of the spread. If anything else is
#: sampled too, or the rest is the lighter part, it starts from `NOISY`.
SURPLUSES, NOISY, COLLAPSE = (0.002, 0.004, 1.5 * CAUTION, 0.03, 0.1), 1.5 * CAUTION, 0.02
#: The draws of the other blocks on which lines are compared, and on which a mean's tier is settled.
JUDGING_SCENARIOS, MEAN_SCENARIOS = 256, 16
#: The tier of a greatest superquantile has this many times its tail's mass, which other inputs may blur.
TAILS_IN_TIER = 4.0
#: The bins of a line, in a search that only guides the next one and in the last. Each is a constraint of its group,
#: whose search slows with their square.
ROUGH_BINS, BINS = 10, 28
#: Bins are cut anew until that changes the score by less than this share of the resolution, which is about what
#: rough bins lose. A cut can close in tenfold, so this many reach the thinnest tail that strips can hold.
SETTLED, MOST_CUTS = 0.1, 8
#: A probability's tier is sought roughly and then finely: its first step and its precision, on the logit scale.
#: The last pair is for when each trial is a search.
ROUGHLY, FINELY, BY_SEARCHES = (1.0, 0.02), (0.02, 5e-4), (0.2, 0.01)


def search_coupled(run: Run, risk: Functional, solver: Solver) -> None:
    """As for a sample, a model need not be defined far out in the tails."""
    try:
        _Driver(run, risk, solver, REACHES[0]).search()
    except ModelError:
        _Driver(run, risk, solver, REACHES[-1]).search()


class _Driver:
    def __init__(self, run: Run, risk: Functional, solver: Solver, reach: float) -> None:
        self._run, self._risk, self._solver = run, risk, solver
        self._grid, self._blocks = run.grid, run.grid.problem.coupled
        self._least_level = float(scipy.special.ndtr(-reach))
        problem = run.grid.problem
        #: Whether anything but the known inputs' copulas is to be chosen.
        self._has_more = any(block.rest for block in self._blocks) or len(self._grid.free) > len(self._blocks)
        #: Whether one group holds every random input, so that its tier is the tail itself.
        self._is_alone = not problem.varies_outside(self._blocks[0])
        self._stakes: dict[CoupledBlock, Stakes] = {}
        self._matchings: dict[CoupledBlock, Matching] = {}

    def search(self) -> None:
        """The inputs first get worse together, which shows the tiers where the other inputs will be."""
        risk = self._risk
        self._rank()
        lines = {block: Line(matching.aligned()) for block, matching in self._matchings.items()}
        self._offer(self._completed(risk.cautious(NOISY), lines, is_rough=True)[0])
        has_turns = self._has_more or len(self._blocks) > 1
        if risk.tail and self._has_more and all(len(block.known) == 1 for block in self._blocks):
            self._between_bins()
            return
        for is_rough in (True, False) if has_turns else (False,):
            if has_turns:
                self._rank()
            if risk.event and self._is_alone and len(self._blocks[0].known) > 1:
                found = self._offer(self._for_event())
                self._run.is_copula_rough |= found is None
                return
            self._for_mass(is_rough, is_noisy=has_turns or not self._is_alone or self._tail_mass() > 0.5)

    def _between_bins(self) -> None:
        """With no inputs to match up, only the bins lose anything. Those taken at their worst show how much."""
        self._rank()
        self._hope(is_rough=True, most_cuts=MOST_CUTS)
        hope = self._hope(is_rough=False, most_cuts=1)
        self._for_mass(is_rough=False, is_noisy=True)
        self._run.unresolved[self._risk] = hope - self._run.records.scores[self._risk]

    def _hope(self, is_rough: bool, most_cuts: int) -> float:
        """The score if each bin were as bad as its worse end. The tail that this gives holds the true one.

        So the bins close in on the true tail, however thin it is, as they are cut anew about that one.
        """
        risk, hope = self._risk, np.inf
        spread = spread_of(risk, self._run.records.best[risk].law)
        for _ in range(most_cuts):
            before, hope = hope, self._completed(risk, self._lines(risk), is_rough, is_hopeful=True)[1]
            # A reliability is told by what it lacks of 1.
            resolution = min(abs(hope), 1 - abs(hope)) if risk.event else risk.resolution(hope, spread)
            if before - hope < SETTLED * resolution or hope == before:
                break
        return hope

    def _for_mass(self, is_rough: bool, is_noisy: bool) -> None:
        """The tiers' masses follow from the risk, or are those that make it worst."""
        risk = self._risk
        for surplus in SURPLUSES[SURPLUSES.index(NOISY) if is_noisy else 0 :]:
            careful = risk.cautious(surplus)
            measure, score = self._completed(careful, self._lines(careful), is_rough)
            found = self._offer(measure)
            if found and (careful is risk or found.score(risk) >= score - COLLAPSE * spread_of(risk, found.law)):
                return
        self._run.is_copula_rough = True

    def _rank(self) -> None:
        self._matchings = {block: self._matching(block) for block in self._blocks}
        for block, matching in self._matchings.items():
            is_matched_alone = len(block.known) == 1 or (self._is_alone and not block.rest)
            is_thorough = is_matched_alone and matching.is_like_a_sum and is_monotone_sum(self._grid, matching.bench)
            self._run.is_copula_rough |= not is_thorough

    def _for_event(self) -> Population:
        """The tier's mass is the greatest whose quantile is still past the threshold."""
        risk, [block] = self._risk, self._blocks
        event, count = risk.event, self._count(self._matchings[block].bench)
        assert event and event.level is not None
        threshold, holding = event.level, list[Lines]()

        def excess(mass: float, strips: int) -> float:
            # The quantile's mass is a little short of the tier's, so that rounding cannot take it off the tier.
            quantile = (Quantile(1 - mass) if risk.sign > 0 else Quantile(mass, minimise=True)).cautious(-1e-4)
            lines = {block: Line(self._matchings[block].with_tier(quantile, mass, strips), mass)}
            level = self._completed(quantile, lines, is_rough=True)[1]
            holds = bool(event.holds(np.array(level)))
            holding.extend([lines] if holds else [])
            # On the threshold itself, the sign must still tell the root finder whether the event holds.
            return (level - threshold) or float(np.nextafter(0.0, 1.0 if holds else -1.0))

        if self._has_more:
            last_mass(partial(excess, strips=count), self._tail_mass(), *BY_SEARCHES)
        else:
            mass = last_mass(partial(excess, strips=min(count, ROUGH_STRIPS)), self._tail_mass(), *ROUGHLY)
            last_mass(partial(excess, strips=count), mass, *FINELY)
        if not holding:
            return self._run.records.best[risk].measure.copy()
        return self._completed(risk, max(holding, key=lambda lines: lines[block].tier), is_rough=False)[0]

    def _lines(self, risk: Functional) -> Lines:
        lines = {}
        for block, matching in self._matchings.items():
            if len(block.known) == 1:
                lines[block] = Line(matching.aligned())
                continue
            if not risk.tail:
                is_upper_tail = risk.averaged_mass > 0 and not risk.minimise
                mass = min(TAILS_IN_TIER * risk.averaged_mass, 1.0) if is_upper_tail else 1.0
            elif self._is_alone:
                mass = risk.tail.mass + 1e-6 * min(risk.tail.mass, 1 - risk.tail.mass)
            else:
                mass = matching.best_mass(risk, self._tail_mass())
            lines[block] = Line(matching.with_tier(risk, mass, self._count(matching.bench)), mass)
        return lines

    def _completed(
        self, risk: Functional, lines: Lines, is_rough: bool, is_hopeful: bool = False
    ) -> tuple[Population, float]:
        """The worst measure that has these lines, and about its score."""
        measure = self._run.records.best[self._risk].measure.copy()
        if not self._has_more:
            for block, (strips, _) in lines.items():
                measure.put(block.inputs, strips.starts[None], strips.masses[None])
            return measure, self._matchings[block].score(risk, strips)
        parts = []
        for block, line in lines.items():
            if risk.tail and line.tier and self._is_alone:
                self._stakes[block] = Stakes(np.array([0, 1 - line.tier, 1]), np.array([0, line.tier]))
            edges = bin_edges(line, self._stakes.get(block), ROUGH_BINS if is_rough else BINS, self._tail_mass())
            parts.append(binned(self._matchings[block].bench, line.strips, edges, bool(risk.tail), is_hopeful))
        inner = self._solved(risk, parts, is_rough or is_hopeful, is_hopeful)
        found = inner.records.best[risk]
        measure = found.measure.copy()
        for part in parts:
            points, weights = part.restored(found.measure)
            measure.put(part.block.inputs, points[None], weights[None])
        if risk.tail:
            points, weights = inner.grid.aimed(risk).support(found.measure)
            y = risk.sign * inner.grid.model.points(points)
            at_stake = weights * (y >= risk.sharp_level(found.law)[0])
            for part in parts:
                bins = points[:, part.column].round().astype(int)
                self._stakes[part.block] = Stakes(part.edges, np.bincount(bins, at_stake, part.edges.size - 1))
        return measure, found.score(risk)

    def _solved(self, risk: Functional, parts: Sequence[Binned], is_brief: bool, is_hopeful: bool) -> Run:
        """The ordinary search of the reduced problem, within this run's own budget."""
        run, budget = self._run, self._run.budget
        problem = held(self._grid.problem, self._blocks, [part.reduced() for part in parts])
        model = BinnedModel(self._grid.model, parts, (-risk.sign if is_hopeful else risk.sign) if risk.tail else None)
        reserved = budget.reserved, budget.reserved_seconds
        is_sampled = any(own.spread for own in problem.sets) or problem.cells > LARGEST_USUAL_GRID
        grid = Sample(model, problem, run.seed, 1) if is_sampled else Grid(model, problem)
        budget.reserved = reserved[0]
        budget.check(len(parts[0].stand_ins) * max(grid.cells, LEAST_CALLS * is_sampled))
        try:
            inner = self._solver(grid, risk, is_brief)
        finally:
            budget.reserved, budget.reserved_seconds = reserved
        if inner.stop_reason != CONVERGED and not is_brief:
            run.stop_reason = inner.stop_reason
        if inner.is_halted:
            run.halt(inner.stop_reason)
        return inner

    def _offer(self, measure: Population) -> Verified | None:
        """Each line is first put in the order of its outputs, so that a sample can aim at its tail."""
        for block, matching in self._matchings.items():
            points, masses, bench = measure.points(block.inputs)[0], measure.weights[block.leader][0], matching.bench
            rows = np.tile(bench.scenarios[bench.odds.argmax()], (masses.size, 1))
            rows[:, block.inputs] = block.values(points.T, masses / 2, self._least_level).T
            order = np.argsort(bench.sign * bench.model.points(rows), kind="stable")
            measure.put(block.inputs, points[None, order], masses[None, order])
        found = self._run.records.offer(measure, self._risk)
        if self._run.is_halted:
            raise Stop(self._run.stop_reason)
        return found

    def _matching(self, block: CoupledBlock) -> Matching:
        grid, risk, rng = self._grid, self._risk, self._run.rng
        measure, mass = self._run.records.best[risk].measure, self._tail_mass()
        point = typical_point(grid, risk, block, measure, mass)
        bench = judge = Bench(grid.model, block, risk.sign, point[None], np.ones(1), self._least_level)
        if grid.problem.varies_outside(block):
            count = JUDGING_SCENARIOS if risk.tail else MEAN_SCENARIOS
            scenarios, odds = outer_scenarios(grid, block, measure, point, count, rng)
            judge = replace(bench, scenarios=scenarios, odds=odds)
        return Matching.of(bench if risk.tail else judge, judge, mass, rng)

    def _tail_mass(self) -> float:
        """That of the outputs on which the risk depends, as far as is known."""
        risk = self._risk
        if not risk.event:
            return risk.tail.mass if risk.tail else risk.averaged_mass or 1.0
        # The score is the probability, or else what it lacks of the tail's mass.
        return float(np.clip(self._run.records.scores[risk] + risk.minimise, 1e-6, 1 - 1e-6))

    def _count(self, bench: Bench) -> int:
        """The strips of a tier. They are fewer if the calls or the time that are left afford fewer."""
        budget = self._run.budget
        wanted = int(np.clip(STRIPS_AN_INPUT * bench.size, *STRIPS))
        wanted //= COSTLY if bench.model.is_costly or bench.odds.size > 1 else 1
        affordable = budget.affordable / (CALLS_A_CELL * bench.size * bench.odds.size)
        if affordable < wanted:
            self._run.stop_reason = TIME if budget.affordable < budget.remaining else CALLS
        return int(np.clip(affordable, 16, wanted))
