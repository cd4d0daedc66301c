"""The one place that decides whether a limit is met: for Python, studies, the exit status and the report.

A limit on a maximum is violated if the optimum is surely above it, and met if it is surely not. For a minimum, the
sides swap. An attained value is evidence for the first. For the second it takes a proof, unless the user has asked
for the basis "search", on which independent searches that agree are enough.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from otcanonical.arrays import JSON
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Against, Diagnostic, Kind, Level
from otcanonical.display import Rows

MET, VIOLATED, UNDECIDED = "met", "violated", "undecided"
MET_BY_SEARCH = "met by search"
PROOF, SEARCH = BASES = "proof", "search"
#: An attained value meets its constraints only to rounding, and may pass the true optimum by this share.
ROUNDING = 1e-10
#: Where a surrogate is in doubt, a violation must still stand with this many times its error.
DOUBTED = 3.0
_AGAINST_MET = Against.MET, Against.MET_AND_NARROW, Against.BOTH


@dataclass(frozen=True)
class Error:
    """How far one cause may move the value inwards, towards safety, and outwards."""

    cause: str
    inwards: float
    outwards: float
    #: The reason to give if a limit lies within its reach.
    reason: Kind
    is_surrogates: bool = False
    #: How much further outwards a surrogate's error may reach, if its band is in doubt.
    further: float = 0.0


@dataclass(frozen=True)
class Searches:
    """What stands in for a proof, on the basis "search"."""

    #: Whether the user has asked for that basis. If not, a verdict only says where it would help.
    is_basis: bool
    count: int
    #: Those that count outwards only where there is no proof.
    errors: Sequence[Error]


@dataclass(frozen=True)
class Evidence:
    """All that is known of one optimum."""

    value: float
    minimise: bool
    #: What the model's optimum is proved not to pass, or None; and then why there is no proof.
    proved: float | None
    obstacles: Sequence[Diagnostic]
    errors: Sequence[Error]
    #: Each says which verdicts it stands against, if any.
    diagnostics: Sequence[Diagnostic]
    #: What no model can pass, such as 1 for a probability.
    extreme: float
    #: None for a value that cannot have the basis "search".
    searches: Searches | None = None

    @property
    def sign(self) -> float:
        """The way in which values get worse."""
        return -1.0 if self.minimise else 1.0


@dataclass(frozen=True)
class Verdict:
    word: str
    limit: float
    minimise: bool
    reasons: list[Diagnostic]
    #: What "met" rests on. Any other verdict has none.
    basis: str | None = None

    @property
    def label(self) -> str:
        """The verdict as it is shown, so that a search is never taken for a proof."""
        return MET_BY_SEARCH if self.basis == SEARCH else self.word

    @property
    def texts(self) -> list[str]:
        return [reason.message for reason in self.reasons]

    def record(self) -> JSON:
        """As result.json holds it."""
        return {
            "limit": self.limit,
            "at_least" if self.minimise else "at_most": self.limit,
            "verdict": self.word,
            "verdict_reasons": self.texts,
            "verdict_basis": self.basis,
            "verdict_codes": [reason.code for reason in self.reasons],
        }


def direction(minimise: bool) -> str:
    """What a limit asks of the optimum."""
    return "at least" if minimise else "at most"


def decide(evidence: Evidence, limit: float) -> Verdict:
    def verdict(word: str, reasons: list[Diagnostic], basis: str | None = None) -> Verdict:
        return Verdict(word, limit, evidence.minimise, [_on_their_sides(reason, limit) for reason in reasons], basis)

    sign = evidence.sign
    if sign * limit >= sign * evidence.extreme:
        return verdict(MET, [catalogue.MET_BY_RANGE(beyond=_beyond(evidence), extreme=evidence.extreme)], PROOF)
    if sign * evidence.value > sign * limit:
        against = _against_violated(evidence, limit)
        return verdict(UNDECIDED, against) if against else verdict(VIOLATED, [_why_violated(evidence)])
    against_proof = _against_met(evidence, limit)
    if not against_proof:
        return verdict(MET, [_why_met(evidence)], PROOF)
    if not evidence.searches:
        return verdict(UNDECIDED, against_proof)
    against_search = _in_the_way(evidence, limit) + _doubts(evidence, Against.MET_BY_SEARCH)
    if not evidence.searches.is_basis:
        return verdict(UNDECIDED, against_proof if against_search else [*against_proof, catalogue.SEARCH_MAY_SETTLE()])
    return verdict(UNDECIDED, against_search) if against_search else verdict(MET, [_why_searched(evidence)], SEARCH)


def needs_runs(evidence: Evidence, limit: float, basis: str) -> bool:
    """Whether the limit is undecided for a reason that more runs of the code may remove."""
    verdict = decide(evidence, limit)
    if verdict.word != UNDECIDED:
        return False
    if evidence.sign * evidence.value > evidence.sign * limit:
        reasons = verdict.reasons
    else:
        # If a proof is still to come, the errors must leave it half of the way to the limit.
        reasons = _in_the_way(evidence, limit if basis == SEARCH else (evidence.value + limit) / 2)
    return any(reason.kind in catalogue.CURED_BY_RUNS for reason in reasons)


def reach_of_errors(evidence: Evidence) -> float:
    """How far short of a limit a bound must stay."""
    is_in_doubt = any(doubt.kind.is_of_band for doubt in evidence.diagnostics)
    return sum(error.outwards + (error.further if is_in_doubt else 0.0) for error in evidence.errors)


def reach_without_proof(evidence: Evidence) -> float:
    """How far short of a limit a value must stay to meet it by search."""
    return sum(error.outwards for error in _errors_without_proof(evidence))


def verdict_rows(verdict: Verdict) -> Rows:
    return [
        (
            "Verdict",
            f"{verdict.label}, for the limit {verdict.limit:.15g} ({direction(verdict.minimise)})",
        ),
        *(("Why", text) for text in verdict.texts),
    ]


def _beyond(evidence: Evidence) -> str:
    return "below" if evidence.minimise else "above"


def _why_met(evidence: Evidence) -> Diagnostic:
    assert evidence.proved is not None
    errors = [error for error in evidence.errors if error.outwards]
    bound = evidence.proved + evidence.sign * sum(error.outwards for error in errors)
    figures = {"within": direction(evidence.minimise), "bound": bound}
    return catalogue.MET_WITH_ERRORS(causes=_causes(errors), **figures) if errors else catalogue.MET_BY_BOUND(**figures)


def _why_searched(evidence: Evidence) -> Diagnostic:
    assert evidence.searches
    errors = _errors_without_proof(evidence)
    return catalogue.MET_BY_SEARCH(
        count=evidence.searches.count,
        within="at or above" if evidence.minimise else "at or below",
        bound=evidence.value + evidence.sign * sum(error.outwards for error in errors),
        causes=_causes(errors),
    )


def _errors_without_proof(evidence: Evidence) -> list[Error]:
    errors = [error for error in evidence.errors if error.outwards]
    return [*errors, *evidence.searches.errors] if evidence.searches else errors


def _why_violated(evidence: Evidence) -> Diagnostic:
    errors = [error for error in evidence.errors if error.inwards]
    attained = evidence.value - evidence.sign * sum(error.inwards for error in errors)
    figures = {"beyond": _beyond(evidence), "attained": attained}
    if errors:
        return catalogue.VIOLATED_WITH_ERRORS(causes=_causes(errors), **figures)
    return catalogue.VIOLATED_BY_VALUE(**figures)


def _causes(errors: Sequence[Error]) -> str:
    return " and ".join(error.cause for error in errors)


def _against_violated(evidence: Evidence, limit: float) -> list[Diagnostic]:
    excess = abs(evidence.value - limit) - ROUNDING * abs(evidence.value)
    if excess <= 0:
        return [catalogue.ON_THE_LIMIT()]
    reasons = _reaching([(error, error.inwards) for error in evidence.errors], excess)
    stretched = sum(error.inwards * (DOUBTED if error.is_surrogates else 1) for error in evidence.errors)
    standing = [Against.VIOLATED, Against.BOTH]
    if stretched >= excess:
        standing.append(Against.MET_AND_NARROW)
    for doubt in evidence.diagnostics:
        is_harmless = doubt.harmless and doubt.harmless[0] <= limit <= doubt.harmless[1]
        if doubt.against in standing and not is_harmless:
            reasons.append(doubt)
    return reasons


def _against_met(evidence: Evidence, limit: float) -> list[Diagnostic]:
    sign = evidence.sign
    reasons, distance = [], abs(limit - evidence.value)
    if evidence.proved is None or (math.isinf(evidence.proved) and evidence.obstacles):
        reasons = [catalogue.UNPROVED(), *evidence.obstacles]
    elif sign * evidence.proved > sign * limit:
        percent = 100 - 100 * (limit - evidence.value) / (evidence.proved - evidence.value)
        reasons = [
            catalogue.WITHIN_GAP(value=evidence.value, bound=evidence.proved, percent=percent),
            *evidence.obstacles,
        ]
    else:
        distance = abs(limit - evidence.proved)
    return reasons + _spanning(evidence, evidence.errors, distance)


def _in_the_way(evidence: Evidence, limit: float) -> list[Diagnostic]:
    """What stands between the value and a limit beyond it, even if the search found the optimum."""
    return _spanning(evidence, _errors_without_proof(evidence), abs(limit - evidence.value))


def _spanning(evidence: Evidence, errors: Sequence[Error], distance: float) -> list[Diagnostic]:
    """The errors and the doubts that could carry the optimum this far outwards."""
    reasons = _reaching([(error, error.outwards) for error in errors if error.outwards], distance)
    reach = sum(error.outwards for error in errors) + sum(error.further for error in evidence.errors)
    return reasons + [
        doubt for doubt in _doubts(evidence, *_AGAINST_MET) if reach >= distance or not doubt.kind.is_of_band
    ]


def _doubts(evidence: Evidence, *standing: Against) -> list[Diagnostic]:
    return [doubt for doubt in evidence.diagnostics if doubt.against in standing]


def _reaching(sizes: list[tuple[Error, float]], distance: float) -> list[Diagnostic]:
    """If errors of these sizes together span the distance to the limit, the largest of them."""
    if not sizes or sum(size for _, size in sizes) < distance:
        return []
    error, size = max(sizes, key=lambda pair: pair[1])
    return [error.reason(size=size)]


def _on_their_sides(reason: Diagnostic, limit: float) -> Diagnostic:
    """A doubt reads the same here as among the warnings."""
    if reason.level != Level.NOTE:
        return reason
    compared = [name for name in ("value", "attained", "bound") if name in reason.figures]
    return reason.spelled(**{name: _beside(reason.figures[name], limit) for name in compared})


def _beside(value: float, limit: float) -> str:
    """A number with enough digits to show on which side of the limit it lies."""
    texts = (f"{value:.{digits}g}" for digits in range(7, 18))
    return next(text for text in texts if (float(text) > limit, float(text) < limit) == (value > limit, value < limit))
