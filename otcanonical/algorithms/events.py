"""Reading OpenTURNS' events: a threshold on a model, or unions and intersections of those."""

from typing import Any, NamedTuple

import openturns as ot

from otcanonical.models.system import Gate

_GATES = ("UnionEvent", "IntersectionEvent")


class Event(NamedTuple):
    #: Each is a model, an operator and a threshold.
    criteria: list[tuple[ot.Function, Any, float]]
    #: How they combine, or 0 for a lone one.
    logic: int | Gate
    distribution: ot.Distribution


def read_event(event: Any) -> Event:
    criteria: list[tuple[ot.Function, Any, float]] = []
    sources: list[ot.RandomVector] = []

    def read(part: Any) -> int | Gate:
        own = part.getImplementation() if isinstance(part, ot.RandomVector) else part
        if isinstance(own, ot.RandomVectorImplementation) and own.getClassName() in _GATES:
            members = tuple(map(read, own.getEventCollection()))
            return Gate(1 if own.getClassName() == "UnionEvent" else len(members), members)
        if not (isinstance(part, (ot.RandomVector, ot.RandomVectorImplementation)) and _has_threshold(part)):
            raise ValueError(
                "the event must be an ot.ThresholdEvent, or an ot.UnionEvent or ot.IntersectionEvent of those, not "
                f"this {type(part).__name__}"
            )
        model, source = part.getFunction(), part.getAntecedent()
        while source.isComposite():
            model, source = ot.ComposedFunction(model, source.getFunction()), source.getAntecedent()
        criteria.append((model, part.getOperator(), part.getThreshold()))
        sources.append(source)
        return len(criteria) - 1

    logic = read(event)
    # OpenTURNS refuses to combine events that have different sources.
    return Event(criteria, logic, sources[0].getDistribution())


def _has_threshold(event: ot.RandomVector | ot.RandomVectorImplementation) -> bool:
    """An event of another kind only says so by refusing."""
    try:
        event.getThreshold()
    except (TypeError, RuntimeError, NotImplementedError):
        return False
    return bool(event.isComposite())
