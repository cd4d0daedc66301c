"""Setting up the proof of one value: its goal, the set that it is proved over, and its cover."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from otcanonical.algorithms.grounds import Grounds
from otcanonical.algorithms.result import VERDICT_LEVEL
from otcanonical.algorithms.setting import Setting
from otcanonical.arrays import Array
from otcanonical.assessment.verdict import Evidence, reach_of_errors
from otcanonical.classes.inputs import Inputs
from otcanonical.classes.widening import UNSEEN_TAIL, axis_of, fine_axis, is_bounded, law_of, set_in_group
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.expression.shapes import core_of
from otcanonical.moments.functions import FunctionSet
from otcanonical.problem.blocks import Block
from otcanonical.problem.functionals.base import Functional
from otcanonical.problem.model import Budget, Model
from otcanonical.proof.axis import Axis
from otcanonical.proof.bracket import Bracket
from otcanonical.proof.cover import Cover
from otcanonical.proof.declaration import Contradiction, Tested
from otcanonical.proof.declared import Declared
from otcanonical.proof.formula import Formula
from otcanonical.proof.goals import Goal, LowerMean, Mean, TailLevel, TailMass, UpperMean
from otcanonical.proof.joint import JointBracket
from otcanonical.proof.law_axes import LawAxis
from otcanonical.proof.states import StateCover
from otcanonical.proof.sums import SumBracket
from otcanonical.proof.tree import TreeCover
from otcanonical.search.run import Outcome

#: The relative width at which an interval counts as closed.
CLOSED = 1e-5
#: Even once its limit is decided, a bound takes this share of its budget, so that its interval is of some use.
LEAST_SHARE = 0.02
#: A second bracket is given up after this share of its budget, if its gap is then this many times the first one's.
TRIAL_SHARE, HOPELESS = 0.2, 2.0
#: A model with no graph is not called in a tail whose mass is under this share of the probability at stake.
NEGLECTED = 1e-4
#: On a sum of more known inputs than this, boxes cannot come near the bound of its terms.
FEW_TERMS = 4


def is_dependent(inputs: Inputs) -> bool:
    return inputs.problem.has_groups or bool(inputs.problem.known_laws)


def widenings(setting: Setting, uses_laws: bool) -> list[Diagnostic]:
    """What the proof cannot use, so that it bounds a wider set."""
    inputs, unused = Inputs(setting.inputs), []
    if setting.facts:
        unused.append("what is stated of the output")
    unused += [f"the stated means of {one.name}" for one in inputs if isinstance(one.set, FunctionSet)]
    if is_dependent(inputs):
        if inputs.problem.known_laws:
            unused.append("the known copula")
        if sum(not block.sets[0].is_constant or block.is_group for block in inputs.problem.blocks) > 1:
            unused.append("the independence of any input")
        unused += [
            f"the full law of {one.name}" if law_of(one) else f"the mode of {one.name}"
            for one in inputs
            if one.set.spread and not uses_laws
        ]
    return [catalogue.BOUND_OF_WIDER_SET(unused=unused)] if unused else []


class Bracketing:
    """Passes between a risk's value and its bracket, in which more is always worse."""

    def __init__(self, outcome: Outcome, evidence: Evidence, limit: float | None, scale: float) -> None:
        self._risk = risk = outcome.risk
        self._total = float(bool(risk.event))
        self._inner = outcome.estimate.interval(VERDICT_LEVEL)[risk.minimise] if outcome.estimate else outcome.value
        self._floor = 1e-12 if self._total else 1e-6 * CLOSED * scale
        self._attained, self._scale, self._aim = self._turn(self._inner), scale, -np.inf
        if limit is not None:
            self._aim = self._turn(limit) - reach_of_errors(evidence) * (1 + 1e-9)
        #: The brackets that have not ended, and the least bound of those that have.
        self._pending: list[Bracket | JointBracket | SumBracket] = []
        self._proved = np.inf
        self._of_sum: SumBracket | None = None
        #: Why there is no bracket, if there is none.
        self.notes: list[Diagnostic] = []

    def prepare(self, inputs: Inputs, grounds: Grounds, tested: Tested, budget: Budget, test_points: Array) -> None:
        """A formula's states and a tree of boxes each give a bracket, and neither is always the tighter."""
        tail, laws = self._risk.tail, list(filter(None, map(law_of, inputs)))
        goal = partial(_goal, self._risk, self._attained, self._scale, 2 * UNSEEN_TAIL * len(laws), self._aim)
        formula = grounds.formula.signed(self._risk.sign) if grounds.formula else None
        self._blamed = "what is declared of it" if grounds.assumed else "its formula as that was read"
        model = Model(tested, budget)

        def declared(reach: Array) -> Declared:
            return Declared(model, tested.declaration, self._risk.sign, tested.noise, tested.slack, reach, test_points)

        if not tail and (names := _too_heavy(inputs, formula, declared)):
            self.notes.append(catalogue.NO_BOUND_FOR_TAIL(names=names))
            return
        if is_dependent(inputs):
            if tail and grounds.formula and (cells := _terms_of_a_sum(inputs, grounds.formula)):
                centre = np.array([own.set.emit(own.set.landmarks[:1], np.array([0.5]))[0] for own in inputs])
                of_sum = goal(SumBracket.least_stride)
                self._of_sum = SumBracket(grounds.formula.graph, self._risk.sign, cells, centre, of_sum, budget)
                self._pending = [self._of_sum] if self._of_sum.applies else []
                if self._pending and len(cells) > FEW_TERMS:
                    return
            at_stake = (tail.mass or self._attained) if tail and inputs.problem.coupled else 0.0
            block = _as_one_group(inputs, min(at_stake, 1 - at_stake))
            enclosure = formula or declared(np.array([one.span for one in block.sets]).T)
            self._pending.append(JointBracket(enclosure, block, goal(JointBracket.least_stride), budget))
            return
        covers: list[Cover] = [StateCover(formula, grounds.axes, budget)] if formula else []
        if formula and not grounds.is_declared:
            with_model = replace(formula, at_points=lambda points: self._risk.sign * model.points(points))
            covers.append(TreeCover(with_model, [axis_of(one, 1, 0.0) for one in inputs], budget))
        else:
            at_stake = max(tail.mass or min(self._attained, 1 - self._attained), 1e-9) if tail else 0.0
            axes = [axis_of(one, 1, NEGLECTED * at_stake) for one in inputs]
            covers.append(TreeCover(declared(np.array([axis.reach for axis in axes]).T), axes, budget))
        self._pending = [Bracket(cover, goal(cover.least_stride), budget) for cover in covers]

    def tighten(self, calls: float, report: Callable[[float], None]) -> None:
        """Each bracket in turn, until one is enough. Only the bound of a finished one is kept, to free its memory."""
        count = len(self._pending)
        for k in range(count):
            self._pending[0].tighten(calls, self._may_stop, partial(report_part, report, k, count))
            self._proved = self._bound
            del self._pending[0]
            if self._is_enough(self._proved, 1.0):
                break

    @property
    def is_closed(self) -> bool:
        return self._is_close(self._bound)

    @property
    def uses_laws(self) -> bool:
        """Whether the bound is that of a sum, which takes the known laws of a group as they are."""
        return self._of_sum is not None and self._of_sum.applies and self._of_sum.bound <= self._bound

    @property
    def is_decided(self) -> bool:
        """Whether no better bound could change the verdict on the limit."""
        return self._decides(self._bound)

    @property
    def _bound(self) -> float:
        return min([self._proved, *(bracket.bound for bracket in self._pending)])

    def _is_enough(self, bound: float, spent: float) -> bool:
        return self._is_close(bound) or (spent > LEAST_SHARE and self._decides(bound))

    def _may_stop(self, bound: float, spent: float) -> bool:
        is_far_behind = bound - self._attained > HOPELESS * (self._proved - self._attained)
        return self._is_enough(bound, spent) or (spent > TRIAL_SHARE and is_far_behind)

    def outer(self) -> float:
        bound = self._bound
        if bound < self._attained - 1e-8 * abs(bound) - self._floor:
            raise Contradiction(
                f"a distribution gives {self._inner!r}, beyond the bound {self._turn(bound)!r}, so the "
                f"model contradicts {self._blamed}"
            )
        return self._turn(max(bound, self._attained))

    def _turn(self, value: float) -> float:
        return self._total - value if self._risk.minimise else value

    def _is_close(self, bound: float) -> bool:
        return bound - self._attained <= CLOSED * abs(self._inner) + self._floor

    def _decides(self, bound: float) -> bool:
        return bound <= self._aim or -np.inf < self._aim < self._attained


def report_part(report: Callable[[float], None], done: int, count: int, share: float) -> None:
    """The progress of one of `count` equal tasks, after `done` others."""
    report((done + share) / count)


def _too_heavy(inputs: Inputs, formula: Formula | None, declared: Callable[[Array], Declared]) -> list[str]:
    """The inputs with an unbounded law whose tail keeps a mean from being bounded. In a group, any such tail does."""
    unbounded = {i: one.name for i, one in enumerate(inputs) if (law := law_of(one)) and not is_bounded(law)}
    if not unbounded or is_dependent(inputs):
        return list(unbounded.values())
    axes, names = [axis_of(one, 1, 0.0) for one in inputs], []
    enclosure = formula or declared(np.array([axis.reach for axis in axes]).T)
    for i, name in unbounded.items():
        axis = axes[i]
        lows, highs = np.tile([other.core for other in axes], (axis.size, 1, 1)).transpose(2, 0, 1).copy()
        lows[:, i], highs[:, i] = axis.lows, axis.highs
        if isinstance(axis, LawAxis) and axis.has_heavy_tail(enclosure.tops(lows, highs)):
            names.append(name)
    return names


def _goal(risk: Functional, attained: float, scale: float, lost: float, aim: float, least_stride: int) -> Goal:
    if risk.event:
        return TailMass(attained, scale, lost, aim, tail=risk.event)
    if risk.tail:
        mass = risk.tail.mass - risk.tail.tie if risk.minimise else risk.tail.mass + risk.tail.tie
        return TailLevel(attained, scale, lost, aim, mass=mass, least_stride=least_stride)
    if risk.averaged_mass == 1:
        return Mean(attained, scale, lost, aim)
    return (LowerMean if risk.minimise else UpperMean)(attained, scale, lost, aim, mass=risk.averaged_mass)


def _terms_of_a_sum(inputs: Inputs, formula: Formula) -> dict[int, Axis]:
    """The cells of each random input, if all have known laws and the model is a sum or a product of terms in each."""
    random = {i: own for i, own in enumerate(inputs) if not own.set.is_constant}
    if not (all(own.is_known for own in random.values()) and any(core_of(formula.graph, set(random)).shape)):
        return {}
    return {i: fine_axis(own) for i, own in random.items()}


def _as_one_group(inputs: Inputs, at_stake: float) -> Block:
    """Any dependence at all, but for the stated correlations."""
    blocks: Sequence[Block] = inputs.problem.blocks
    if len(blocks) == 1 and not any(one.spread or isinstance(one, FunctionSet) for one in inputs.sets):
        return blocks[0]
    sets = [set_in_group(own, at_stake) for own in inputs]
    # A correlation is stated about means and deviations, which a wider set may no longer fix.
    correlations = [
        own._replace(first=block.inputs[own.first], second=block.inputs[own.second])
        for block in blocks
        for own in block.correlations
        if all(sets[block.inputs[k]] is inputs.sets[block.inputs[k]] for k in own[:2])
    ]
    return Block(range(len(sets)), sets, correlations)
