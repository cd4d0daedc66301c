"""What users state of the output, as constraints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

import numpy as np
import openturns as ot

from otcanonical.arrays import Array
from otcanonical.classes import checks
from otcanonical.classes.arguments import Operator, Stated
from otcanonical.moments.canonical import affine_moments
from otcanonical.problem.constraints import Constraint
from otcanonical.problem.functionals.means import OutputMoment
from otcanonical.problem.functionals.tails import Probability

OPERATORS = {"<": ot.Less, "<=": ot.LessOrEqual, ">": ot.Greater, ">=": ot.GreaterOrEqual}
COMPARISONS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
#: Each fact adds an atom to every input, so the grid grows fast with them.
MAXIMUM_FACTS, MAXIMUM_ORDER = 4, 4


def operator_symbol(operator: Operator) -> str:
    given = operator.getImplementation() if isinstance(operator, ot.ComparisonOperator) else operator
    for symbol, kind in OPERATORS.items():
        if isinstance(given, kind) or (isinstance(given, str) and given == symbol):
            return symbol
    raise ValueError(
        f"the operator must be ot.Less(), ot.LessOrEqual(), ot.Greater() or ot.GreaterOrEqual(), "
        f"or one of {', '.join(OPERATORS)}; got {operator!r}"
    )


@dataclass(frozen=True)
class Fact:
    """A constraint, with its functional and its interval as users stated them."""

    constraint: Constraint
    symbol: str
    ends: tuple[float, float]
    #: The function of the output whose mean it states.
    term: Callable[[Array], Array] = field(compare=False)

    @property
    def offset(self) -> float:
        """From a value of the constraint's functional to that of the stated one."""
        return self.ends[0] - self.constraint.low

    def __str__(self) -> str:
        return f"{self.symbol} {'=' if self.ends[0] == self.ends[1] else 'in'} {checks.interval_text(self.ends)}"


def moment_fact(order: int, value: Stated, earlier: Sequence[Fact]) -> Fact:
    """If all the lower moments are exact, it is taken about the mean, which keeps the digits of a small variance."""
    order = checks.whole_number(order, "the order of the output's moment", 1, MAXIMUM_ORDER)
    ends = checks.interval(value, _symbol(order))
    exact = {fact.symbol: Fraction(fact.ends[0]) for fact in earlier if fact.ends[0] == fact.ends[1]}
    lower = [exact[_symbol(k)] for k in range(1, order) if _symbol(k) in exact]
    origin = lower[0] if len(lower) == order - 1 > 0 else Fraction(0)
    low, high = (
        float(affine_moments([*lower, Fraction(end)], -origin, Fraction(1))[-1]) if origin else end for end in ends
    )
    if order % 2 == 0 and high < 0:
        given = "Given the lower moments, " * bool(origin)
        raise ValueError(
            f"no output has these moments. {given}{_symbol(order)} must be at least {ends[1] - high:.12g}; got "
            f"{checks.interval_text(ends)}. A moment is raw: for a variance, add the square of the mean"
        )
    return Fact(Constraint(OutputMoment(order, float(origin)), low, high), _symbol(order), ends, partial(_power, order))


def probability_fact(operator: Operator, threshold: float, value: Stated) -> Fact:
    symbol = operator_symbol(operator)
    event = Probability(checks.finite_number(threshold, "the threshold"), ">" in symbol, "=" not in symbol)
    ends = checks.interval(value, str(event))
    if ends[0] < 0 or ends[1] > 1:
        raise ValueError(f"{event} must lie in [0, 1]; got {checks.interval_text(ends)}")
    return Fact(Constraint(event, *ends), str(event), ends, partial(_in_event, symbol, event.threshold))


def with_fact(facts: Sequence[Fact], fact: Fact) -> tuple[Fact, ...]:
    if any(one.symbol == fact.symbol for one in facts):
        raise ValueError(f"{fact.symbol} is constrained already; give one interval for it")
    if len(facts) == MAXIMUM_FACTS:
        raise ValueError(f"{MAXIMUM_FACTS + 1} constraints on the output is past the limit of {MAXIMUM_FACTS}")
    return (*facts, fact)


def _power(order: int, outputs: Array) -> Array:
    return outputs**order


def _in_event(symbol: str, threshold: float, outputs: Array) -> Array:
    return COMPARISONS[symbol](outputs, threshold).astype(float)


def _symbol(order: int) -> str:
    return "E[output]" if order == 1 else f"E[output^{order}]"
