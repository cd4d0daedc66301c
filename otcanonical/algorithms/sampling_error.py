"""What a sample could not tell about a value."""

from collections.abc import Sequence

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
