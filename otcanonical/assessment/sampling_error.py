"""What a sample could not tell about a value."""

from collections.abc import Iterator, Sequence

from otcanonical.classes.output_facts import Fact
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.problem.sampling.estimate import Estimate
from otcanonical.search.run import Outcome

#: A value other than a probability is unresolved if its interval is wider than this share of the output's spread.
UNRESOLVED = 0.5
#: Tails that were not looked at matter to a probability if they pass this share of it.
UNEXPLORED = 0.01


def sampling_warnings(outcomes: Sequence[Outcome]) -> list[Diagnostic]:
    """One warning of each kind, for the first value that has it."""
    found: dict[str, Diagnostic] = {}
    for outcome in outcomes:
        for warning in _warnings(outcome, outcome.estimate) if outcome.estimate else ():
            found.setdefault(warning.code, warning)
    return list(found.values())


def sampled_fact_doubts(facts: Sequence[Fact], outcomes: Sequence[Outcome]) -> list[Diagnostic]:
    """A sample cannot show that a distribution meets a constraint at its end, and an optimum mostly sits there."""
    found = [outcome.estimate.constrained for outcome in outcomes if outcome.estimate]
    rough = []
    for fact, ranges in zip(facts, zip(*found, strict=True), strict=False):
        low, high = min(low for low, _ in ranges) + fact.offset, max(high for _, high in ranges) + fact.offset
        if low < fact.ends[0] or high > fact.ends[1]:
            rough.append({"fact": str(fact), "low": low, "high": high})
    return [catalogue.CONSTRAINTS_SAMPLED(facts=rough)] if rough else []


def _warnings(outcome: Outcome, estimate: Estimate) -> Iterator[Diagnostic]:
    risk, value, (low, high) = outcome.risk, outcome.value, estimate.interval(0.95)
    is_probability = bool(risk.event)
    # A probability, or the complement of a least one, should be known to within a factor of two.
    scale = min(value, 1 - value if risk.minimise else 1) if is_probability else UNRESOLVED * estimate.spread
    if not (estimate.spread or is_probability):
        yield catalogue.SAMPLE_FLAT(value=value, quantity=str(risk))
    elif high - low > scale:
        yield catalogue.SAMPLE_UNRESOLVED(quantity=str(risk) if is_probability else f"the {risk}", low=low, high=high)
    if estimate.is_heavy_tailed:
        yield catalogue.HEAVY_TAIL(quantity=str(risk))
    if estimate.is_surprising:
        yield catalogue.SAMPLE_SURPRISED(quantity=str(risk))
    if estimate.failure and (risk.is_unbounded or (is_probability and estimate.unexplored > UNEXPLORED * scale)):
        yield catalogue.TAILS_UNEXPLORED(mass=estimate.unexplored, cause=estimate.failure)
