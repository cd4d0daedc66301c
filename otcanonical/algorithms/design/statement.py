"""What a user asks of a design, checked before any work."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from otcanonical.algorithms.base import RobustAlgorithm
from otcanonical.algorithms.design.variables import Variables
from otcanonical.algorithms.nearby import OneValue
from otcanonical.algorithms.slips import slips
from otcanonical.algorithms.value import ValueAlgorithm
from otcanonical.classes import checks
from otcanonical.classes.names import require_same_order
from otcanonical.diagnostics.issuing import issue
from otcanonical.models.calling import Function, accept_function

#: Each is searched at every step.
MOST_REQUIREMENTS = 20


class Asked(NamedTuple):
    """A requirement, or with no limit a cost that is a worst case."""

    label: str
    algorithm: OneValue
    limit: float | None


def read_demands(cost: Any, requirements: Any) -> list[Asked]:
    """The requirements in their order, and then the cost if it is an algorithm. Each algorithm is copied."""
    if isinstance(requirements, str) or not isinstance(requirements, Sequence):
        raise ValueError(f"the requirements must be a list of (algorithm, limit), not {type(requirements).__name__}")
    if len(requirements) > MOST_REQUIREMENTS:
        raise ValueError(f"{len(requirements)} requirements is past the limit of {MOST_REQUIREMENTS}; give fewer")
    demands = [_requirement(given, f"requirement {number}") for number, given in enumerate(requirements, 1)]
    if isinstance(cost, RobustAlgorithm):
        demands.append(Asked("the cost", require_supported(cost, "the cost"), None))
    if not demands:
        raise ValueError("a design needs a requirement, or a cost that is a robust algorithm")
    return demands


def read_cost(cost: Any, variables: Variables) -> Function | None:
    """None if it is an algorithm."""
    if isinstance(cost, RobustAlgorithm):
        return None
    names = ", ".join(variables.names)
    if not hasattr(cost, "getInputDimension"):
        raise ValueError(f"the cost must be an OpenTURNS function of {names}, or a robust algorithm, not {cost!r}")
    if (shape := (cost.getInputDimension(), cost.getOutputDimension())) != (len(variables.names), 1):
        raise ValueError(
            f"the cost must take the design variables alone ({names}) and give one output; it has {shape[0]} inputs "
            f"and {shape[1]} outputs"
        )
    function = accept_function(cost, len(variables.names))
    require_same_order("the cost", list(function.getInputDescription()), "the design variables", variables.names)
    return function


def _requirement(given: Any, label: str) -> Asked:
    if not isinstance(given, (list, tuple)) or len(given) != 2:
        raise ValueError(f"{label} must be a pair (algorithm, limit), not {type(given).__name__}")
    algorithm, limit = require_supported(given[0], label), checks.finite_number(given[1], f"the limit of {label}")
    if algorithm._risk.event and not 0 < limit < 1:
        raise ValueError(
            f"the limit of {label} is on a probability, so it must lie strictly between 0 and 1: {limit:g}"
        )
    issue(slips(algorithm._question(), limit, label.capitalize()))
    return Asked(label, algorithm, limit)


def require_supported(algorithm: Any, label: str) -> OneValue:
    if not isinstance(algorithm, ValueAlgorithm) or algorithm._risk.reads_inputs:
        raise ValueError(
            f"{label} must be a probability, system, quantile, superquantile, expectation or variance algorithm, not "
            f"{type(algorithm).__name__}"
        )
    if algorithm._setting.facts:
        raise ValueError(f"{label} has constraints on the output, which would not hold at another design; remove them")
    return algorithm
