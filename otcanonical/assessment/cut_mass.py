"""Whether the mass that bounds cut from a nominal law matters beside an answer."""

from collections.abc import Sequence

from otcanonical.classes.admissible_set import AdmissibleSet
from otcanonical.classes.inputs import Inputs
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.search.run import Outcome

#: It matters past this share of a probability, or of the tail that a quantile or a superquantile rests on.
MATTERS = 0.05
#: A mean or a variance weighs a far tail by its distance, so it counts as resting on a tail of this mass.
TAIL_OF_A_MEAN = 0.05


def cut_mass(inputs: AdmissibleSet) -> float:
    """At most this share of the nominal law lies outside the bounds."""
    return min(sum(one.cut for one in Inputs(inputs).nominal if one), 1.0)


def cut_doubts(inputs: AdmissibleSet, outcomes: Sequence[Outcome]) -> list[Diagnostic]:
    mass, outcome = cut_mass(inputs), min(outcomes, key=_tail)
    if mass <= MATTERS * _tail(outcome):
        return []
    cuts = [(one.cut, name) for one, name in zip(Inputs(inputs).nominal, Inputs(inputs).names, strict=True) if one]
    largest = [{"name": name, "mass": cut} for cut, name in sorted(cuts, reverse=True)[:5] if cut]
    quantity = str(outcome.risk) if outcome.risk.event else f"value of the {outcome.risk}"
    return [catalogue.CUT_MASS(mass=mass, cuts=largest, quantity=quantity)]


def _tail(outcome: Outcome) -> float:
    """The mass on which a value rests. Cut mass could raise a greatest probability, and lower a least one."""
    risk = outcome.risk
    if risk.event:
        return 1 - outcome.value if risk.minimise else outcome.value
    alpha = getattr(risk, "alpha", TAIL_OF_A_MEAN)
    return min(alpha, 1 - alpha)
