"""A requirement, or a cost that is a worst case, with what the searches have shown of it so far."""

from collections.abc import Sequence

import numpy as np

from otcanonical.algorithms.design.guide import matching_quantile, tail_mass
from otcanonical.algorithms.design.scenarios import Scenario
from otcanonical.algorithms.design.variables import Variables
from otcanonical.algorithms.nearby import OneValue, search_nearby
from otcanonical.algorithms.value_result import ValueResult
from otcanonical.arrays import Array
from otcanonical.assessment.verdict import reach_without_proof
from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs
from otcanonical.problem.model import Limits
from otcanonical.problem.population import Population

#: A design keeps this many times the reach of the errors from each limit. What is over 1 allows for a check whose
#: errors are a little larger, and a change that is smaller than half of that is not worth another step.
ALLOWANCE = 1.2
#: Only the latest scenarios are polished at each design that is tried. The older ones are valued as they stand.
FOLLOWED = 3
#: A design keeps this share of a search's resolution from a threshold, as a mass may sit exactly there. Each check
#: that it fails multiplies that by the second number.
FIRST_CLEARANCE, CLEARANCE_GROWTH = 0.01, 4.0
#: Errors that were measured at designs closer than this share of the ranges differ only by chance.
SAME_DESIGN = 0.01


class Demand:
    """Scores are those of its *guide*: the algorithm itself or, for a probability, the matching quantile."""

    def __init__(self, algorithm: OneValue, limit: float | None, variables: Variables, with_errors: bool) -> None:
        """A cost has no limit. Unless it is `with_errors`, a surrogate is taken at its word."""
        self.limit, self._variables, self._places = limit, variables, variables.places(algorithm._inputs)
        self._algorithm = algorithm._rescaled(self._inputs_at(algorithm, variables.start))
        self._event, self._with_errors = algorithm._risk.event, with_errors and limit is not None
        self._guide, self._mass = self._algorithm, 0.0
        self._scenarios: list[Scenario] = []
        #: Designs, as points of the unit cube, each with how far the errors reached there.
        self._reaches: list[tuple[Array, float]] = []
        #: The last short search of the guide, and for a cost that of the algorithm itself.
        self._guided: ValueResult | None = None
        self._expected: ValueResult | None = None
        #: What a design keeps from the limit besides the errors, and the least change of score that is worth a step.
        self._clearance, self._tolerance = 0.0, 0.0
        self.calls = 0
        if self._event and limit is not None:
            # A verdict needs the probability to be this share of its smaller tail short of the limit.
            margin = ALLOWANCE * algorithm._setting.agreement * min(limit, 1 - limit)
            self._aim_at(tail_mass(algorithm, limit) - margin)

    def at(self, design: Array) -> OneValue:
        """The algorithm at a design, starting from the worst cases that are known."""
        algorithm = self._algorithm._variant(inputs=self._inputs_at(self._algorithm, design))
        algorithm._hints = self._hints(design)
        return algorithm

    def standing(self, design: Array) -> Array:
        """For each scenario: a cost's score, or by how many spreads a requirement passes its limit."""
        assert self._guided
        scores = self._scores(design)
        if self.limit is None:
            return scores
        return (scores + self._margin(design) - self._limiting_score) / self._guided._spread

    def learn(self, design: Array, guesses: Sequence[Population] = ()) -> bool:
        """Search briefly at a design. Returns whether that showed something that bears on the choice."""
        is_first, has_moved = not self._scenarios, False
        if self._event and self.limit is None:
            has_moved = self._follow_probability(design, guesses)
        scores = np.empty(0) if is_first else self._scores(design)
        before = scores.max(initial=-np.inf) + self._margin(design)
        found = self._guided = self.glance(design, self._guide, guesses)
        self._expected = self._expected if self._event else found
        reach = self._note_reach(design, found)
        tolerance = self._tolerance = (ALLOWANCE - 1) / 2 * max(reach, found._resolution) + found._sampling_error
        # A scenario that foretold the value is this one, a little out of date.
        kept = [own for own, score in zip(self._scenarios, scores, strict=True) if score < found._score - tolerance]
        self._scenarios = [*kept, Scenario(found, self._guide_at(design), self._places)]
        self.calls += self._scenarios[-1].calls
        after = found._score + self._margin(design)
        is_slack = self.limit is not None and max(before, after) < self._limiting_score - tolerance
        return is_first or has_moved or (abs(after - before) > tolerance and not is_slack)

    def glance(self, design: Array, guide: OneValue | None = None, guesses: Sequence[Population] = ()) -> ValueResult:
        """A short search of the algorithm itself, with no error of a surrogate, or else of a guide."""
        guesses = [*guesses, *(scenario.measure for scenario in self._scenarios[-FOLLOWED:])]
        inputs, spread = self._inputs_at(self._algorithm, design), self._guided._spread if self._guided else 1.0
        with_errors = self._with_errors and guide is not None
        found = search_nearby(guide or self._algorithm, inputs, guesses, spread, with_errors=with_errors)
        self.calls += found._calls
        return found

    def check(self, design: Array) -> ValueResult:
        """The algorithm's own run, in full. The known worst cases only see to it that it finds none milder."""
        algorithm = self.at(design)
        algorithm._execute()
        self.calls += algorithm.getResult().getCallsNumber()
        return algorithm.getResult()

    def shortfall(self, checked: ValueResult) -> float:
        """How far a check is from clearing the limit with all its errors, or a cost from what was expected."""
        if self.limit is None:
            assert self._expected
            noise = checked._resolution + checked._sampling_error + self._expected._sampling_error
            return checked._score - self._expected._score - noise
        limit = self._algorithm._risk.direction * self.limit
        return checked._score + reach_without_proof(checked._evidence(0)) - limit

    def may_pass(self, design: Array) -> bool:
        """Whether the design was chosen as one that passes. If not, it is the nearest, and a check adds nothing."""
        assert self._guided
        return self.limit is None or self.standing(design).max() * self._guided._spread <= self._tolerance

    def correct(self, design: Array, checked: ValueResult) -> None:
        """After a check that fell short: take in its worst case or, if that was known, keep further from the limit."""
        shortfall = self.shortfall(checked)
        if self.learn(design, [checked._measure]) or self.limit is None:
            return
        if self._event:
            self._aim_at(max(self._mass - ALLOWANCE * shortfall, self._mass / 2))
            self._clearance *= CLEARANCE_GROWTH
        else:
            self._clearance += ALLOWANCE * shortfall

    @property
    def _limiting_score(self) -> float:
        assert self.limit is not None
        if self._event and self._event.level is not None:
            return self._event.level
        return self._algorithm._risk.direction * self.limit

    def _aim_at(self, mass: float) -> None:
        self._mass, self._guide = mass, matching_quantile(self._algorithm, mass)

    def _follow_probability(self, design: Array, guesses: Sequence[Population]) -> bool:
        """A design that lowers the quantile of the present probability lowers that. Returns whether it has changed."""
        earlier, found = self._expected, self.glance(design, guesses=guesses)
        self._expected = found
        self._aim_at(tail_mass(self._algorithm, found._value))
        return not earlier or abs(found._value - earlier._value) > found._resolution + 2 * found._sampling_error

    def _note_reach(self, design: Array, found: ValueResult) -> float:
        """That of the guide's errors. A probability's resolution is in its guide's level already."""
        if self.limit is None:
            return 0.0
        reach = reach_without_proof(found._evidence(0))
        if self._event:
            reach -= found._resolution
            self._clearance = self._clearance or FIRST_CLEARANCE * found._resolution
        shares = self._variables.shares(design)
        others = [(own, size) for own, size in self._reaches if np.abs(own - shares).max() > SAME_DESIGN]
        self._reaches = [*others, (shares, reach)]
        return reach

    def _margin(self, design: Array) -> float:
        """What a design keeps from the limit. The errors are those at the nearest designs, by Shepard's weights."""
        if not self._reaches:
            return 0.0
        shares, reaches = map(np.array, zip(*self._reaches, strict=True))
        distances = np.square(shares - self._variables.shares(design)).sum(axis=1)
        return ALLOWANCE * float(np.average(reaches, weights=(distances + 1e-30) ** -2)) + self._clearance

    def _scores(self, design: Array) -> Array:
        guide = self._guide_at(design)
        grid, first_followed = guide._setting.grid(Limits()), len(self._scenarios) - FOLLOWED
        scores = [own.score(grid, guide, design, k >= first_followed) for k, own in enumerate(self._scenarios)]
        self.calls += grid.model.budget.calls
        return np.array(scores)

    def _hints(self, design: Array) -> list[Population]:
        """The latest worst cases, with the variables at a design."""
        hints = [found._measure.copy() for found in (self._guided, self._expected) if found]
        for hint in hints:
            for place, value in zip(self._places, design, strict=True):
                hint.atoms[place] = np.full_like(hint.atoms[place], value)
        return hints

    def _guide_at(self, design: Array) -> OneValue:
        return self._guide._variant(inputs=self._inputs_at(self._guide, design))

    def _inputs_at(self, algorithm: OneValue, design: Array) -> AdmissibleSet:
        return Inputs(algorithm._inputs).fixed_at(dict(zip(self._places, design.tolist(), strict=True)))
