"""Inputs that are not random: one that is fixed at a value, and one whose value a study is to choose."""

import openturns as ot

from otcanonical.classes import checks
from otcanonical.classes.known import Known
from otcanonical.classes.moment_class import MomentClass


class Fixed(Known):
    """What a plain number stands for in an admissible set."""

    def __init__(self, value: float, name: str | None = None) -> None:
        self._value = checks.finite_number(value, f"the value of {name or 'a fixed input'}")
        super().__init__(ot.Dirac(self._value), name)

    def _describe(self) -> str:
        return f"fixed at {self._value:.15g}"

    def _describe_spread(self) -> str:
        return "it does not vary"


class DesignRange(MomentClass):
    """A design variable as the runs of a code see it: they must cover its whole range. No search is given one."""

    def _describe(self) -> str:
        return f"to be chosen {super()._describe()}"

    def _describe_freedom(self) -> str:
        return "a design variable"

    def _describe_spread(self) -> str:
        return "it does not vary once it is chosen"
