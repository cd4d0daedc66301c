"""What a sample could not tell about a value."""

from collections.abc import Sequence
from math import inf

from otcanonical.algorithms.output_facts import Fact
from otcanonical.algorithms.verdict import Doubt
from otcanonical.problem.sampling.estimate import Estimate
from otcanonical.search.run import Outcome

#: A value other than a probability is unresolved if its interval is wider than this share of the output's spread.
UNRESOLVED = 0.5
#: Tails that were not looked at matter to a probability if they pass this share of it.
UNEXPLORED = 0.01


def sampling_warnings(outcomes: Sequence[Outcome]) -> list[str]:
    """One warning of each kind, for the first value that has it."""
    found: dict[str, str] = {}
    for outcome in outcomes[::-1]:
        found |= _warnings(outcome, outcome.estimate) if outcome.estimate else {}
    return list(found.values())


def sampled_fact_doubts(facts: Sequence[Fact], outcomes: Sequence[Outcome]) -> list[Doubt]:
    """A sample cannot show that a distribution meets a constraint at its end, and an optimum mostly sits there."""
    found = [outcome.estimate.constrained for outcome in outcomes if outcome.estimate]
    texts = []
    for fact, ranges in zip(facts, zip(*found, strict=True), strict=False):
        low, high = min(low for low, _ in ranges) + fact.offset, max(high for _, high in ranges) + fact.offset
        if low < fact.ends[0] or high > fact.ends[1]:
            texts.append(f"{fact} is only known to lie in [{low:.6g}, {high:.6g}]")
    text = (
        f"A sample meets constraints on the output only roughly: {'; '.join(texts)}. The value's interval does not "
        "allow for that, so it may be off either way. Use the exact grid if the inputs allow one."
    )
    return [Doubt(text, inf)] * bool(texts)


def _warnings(outcome: Outcome, estimate: Estimate) -> dict[str, str]:
    risk, value, (low, high) = outcome.risk, outcome.value, estimate.interval(0.95)
    is_probability = bool(risk.event)
    # A probability, or the complement of a least one, should be known to within a factor of two.
    scale = min(value, 1 - value if risk.minimise else 1) if is_probability else UNRESOLVED * estimate.spread
    found = {}
    if not (estimate.spread or is_probability):
        found["flat"] = (
            f"The sample saw no variation: every scenario gave {value:.10g}. An event too rare for it may still "
            f"change the {risk}."
        )
    elif high - low > scale:
        found["wide"] = (
            f"The sample cannot resolve {'' if is_probability else 'the '}{risk}: it lies between {low:.10g} and "
            f"{high:.10g}, and the search may have missed a rarer event."
        )
    if estimate.is_heavy_tailed:
        found["heavy"] = (
            f"The output's tail is so heavy that part of the {risk} lies beyond any sample, and it may be infinite. "
            "Its interval extrapolates that tail: truncate the inputs' laws at what is physically possible."
        )
    if estimate.is_surprising:
        found["surprise"] = (
            f"The last, largest sample of {risk} met a rare event that the search had missed, so the optimum may be "
            "far more extreme. Try other seeds, or more calls."
        )
    if estimate.failure and (risk.is_unbounded or (is_probability and estimate.unexplored > UNEXPLORED * scale)):
        found["tails"] = (
            f"The inputs' far tails, of probability {estimate.unexplored:.1g}, were not looked at, because "
            f"{estimate.failure}."
        )
    return found
