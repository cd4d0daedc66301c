"""The one place that decides whether a limit is met: for Python, studies, the exit status and the report.

A limit on a maximum is violated if the optimum is surely above it, and met if it is surely not. For a minimum, the
sides swap. An attained value is evidence for the first, and only a proof is evidence for the second.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from otcanonical.display import Rows

MET, VIOLATED, UNDECIDED = "met", "violated", "undecided"
#: An attained value meets its constraints only to rounding, and may pass the true optimum by this share.
ROUNDING = 1e-10


@dataclass(frozen=True)
class Doubt:
    """A reason why the optimum may be more extreme than every interval says, with what would settle it.

    It always stands against "met". It stands against "violated" too, unless the limit is further inside than `stretch`
    times the surrogate's error, or lies between the two `harmless` ends.
    """

    text: str
    stretch: float = 1.0
    harmless: tuple[float, float] = (inf, -inf)


@dataclass(frozen=True)
class Error:
    """How far one cause may move the value inwards, towards safety, and outwards; and what would shrink it."""

    cause: str
    inwards: float
    outwards: float
    remedy: str
    is_surrogates: bool = False


@dataclass(frozen=True)
class Evidence:
    """All that is known of one optimum."""

    value: float
    minimise: bool
    #: What the model's optimum is proved not to pass, or None; and how to get a proof, or a tighter one.
    proved: float | None
    proof_remedy: str
    errors: Sequence[Error]
    doubts: Sequence[Doubt]
    #: What no model can pass, such as 1 for a probability.
    extreme: float


@dataclass(frozen=True)
class Verdict:
    word: str
    limit: float
    reasons: list[str]


def decide(evidence: Evidence, limit: float) -> Verdict:
    sign = -1.0 if evidence.minimise else 1.0
    beyond, within = ("below", "at least") if evidence.minimise else ("above", "at most")
    if sign * limit >= sign * evidence.extreme:
        return Verdict(MET, limit, [f"No value can lie {beyond} {evidence.extreme:g}."])
    if sign * evidence.value > sign * limit:
        reasons = _against_violated(evidence, sign * (evidence.value - limit) - ROUNDING * abs(evidence.value), limit)
        found = f"An admissible distribution gives {_beside(evidence.value, limit)}, {beyond} the limit"
    else:
        room = sign * (limit - evidence.proved) if evidence.proved is not None else -inf
        reasons = _against_met(evidence, room, limit)
        found = f"The optimum is {within} {_beside(evidence.proved or 0.0, limit)}"
    if reasons:
        return Verdict(UNDECIDED, limit, reasons)
    causes = " and ".join(error.cause for error in evidence.errors)
    word = VIOLATED if sign * evidence.value > sign * limit else MET
    return Verdict(word, limit, [f"{found}, with room for {causes}." if causes else f"{found}."])


def verdict_rows(verdict: Verdict) -> Rows:
    return [
        ("Verdict", f"{verdict.word}, for the limit {verdict.limit:.15g}"),
        *(("Why", text) for text in verdict.reasons),
    ]


def _against_violated(evidence: Evidence, excess: float, limit: float) -> list[str]:
    if excess <= 0:
        return ["The value found is within rounding of the limit. Only another limit can settle it."]
    reasons = _reaching([(error, error.inwards) for error in evidence.errors], excess)
    surrogates = sum(error.inwards for error in evidence.errors if error.is_surrogates)
    others = sum(error.inwards for error in evidence.errors if not error.is_surrogates)
    for doubt in (one for one in evidence.doubts if not one.harmless[0] <= limit <= one.harmless[1]):
        if doubt.stretch == inf or (doubt.stretch > 1 and doubt.stretch * surrogates + others >= excess):
            reasons.append(doubt.text)
    return reasons


def _against_met(evidence: Evidence, room: float, limit: float) -> list[str]:
    reasons = []
    if evidence.proved is None:
        reasons.append(
            f"No distribution found passes the limit, but nothing proves that none does. {evidence.proof_remedy}"
        )
    elif room < 0:
        ends = [_beside(end, limit) for end in (evidence.value, evidence.proved)]
        reasons.append(
            f"The limit lies between the value found, {ends[0]}, and the bound, {ends[1]}. {evidence.proof_remedy}"
        )
    distance = room if room >= 0 else abs(limit - evidence.value)
    reasons += _reaching([(error, error.outwards) for error in evidence.errors if error.outwards], distance)
    return [text.strip() for text in reasons] + [doubt.text for doubt in evidence.doubts]


def _reaching(sizes: list[tuple[Error, float]], distance: float) -> list[str]:
    """If errors of these sizes together span the distance to the limit, the largest of them."""
    if not sizes or sum(size for _, size in sizes) < distance:
        return []
    error, size = max(sizes, key=lambda pair: pair[1])
    return [f"The limit lies within reach of {error.cause}, of up to {size:.3g}. {error.remedy}"]


def _beside(value: float, limit: float) -> str:
    """A number with enough digits to show on which side of the limit it lies."""
    texts = (f"{value:.{digits}g}" for digits in range(7, 18))
    return next(text for text in texts if (float(text) > limit, float(text) < limit) == (value > limit, value < limit))
