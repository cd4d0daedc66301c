"""Printing a number with the digits that its error supports, rounded so that it never flatters."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from math import inf, isfinite, ulp

from otcanonical.assessment.verdict import ROUNDING

#: A value ends at the last place that goes this many times into its error: units for ±18, and tens for ±40.
#: So rounding moves it by a third of that error at most.
STEPS_IN_ERROR = 3
#: Starts of a search agree to about 0.1 %, so even an exact value has only four digits that mean anything.
SEARCH_DIGITS = 4
#: An output such as 1000.0032 varies in its last digits only. It keeps this many of its spread, and nine at most.
SPREAD_DIGITS, MOST_DIGITS = 3, 9
#: A probability such as 0.99985 keeps this many digits of its distance from 1.
COMPLEMENT_DIGITS = 2
#: A sum of many weights is off by some tens of units in the last place.
SUM_ULPS = 64
#: Numbers whose first digit has one of these places are written without an exponent.
PLAIN = range(-4, 7)
#: Wide enough for any float at the place of any other.
_WIDE = Context(prec=800)


@dataclass(frozen=True)
class Digits:
    """How one quantity is printed. No number is rounded onto `limit` or across it: it gets more digits instead."""

    #: The power of ten of the last digit.
    place: int
    #: Zeros at the end are kept only where they show the size of an error.
    keeps_zeros: bool = False
    limit: float | None = None
    #: A probability or an index, whose distances from 0 and from 1 both matter.
    is_share: bool = False

    @staticmethod
    def of(
        value: float, error: float = 0.0, limit: float | None = None, is_share: bool = False, spread: float = 0.0
    ) -> "Digits":
        """For a value that may be off by `error`, of an output that varies over `spread`."""
        place = _place(value or error or spread or 1.0, SEARCH_DIGITS)
        if is_share and value < 1:
            place = min(place, _place(1 - value, COMPLEMENT_DIGITS))
        if spread and value:
            place = max(min(place, _place(spread, SPREAD_DIGITS)), _place(value, MOST_DIGITS))
        if error:
            place = max(place, (_decimal(error) / STEPS_IN_ERROR).adjusted())
        return Digits(place, bool(error), limit, is_share)

    def worst(self, value: float, minimise: bool) -> str:
        """A worst case, rounded to its worse side once the noise of arithmetic is gone, or 0.28 would be 0.2801."""
        value = min(max(value, 0.0), 1.0) if self.is_share else value
        noise = max(ROUNDING / 2 * _size(value, self.is_share), SUM_ULPS * ulp(value))
        if self.limit is not None and abs(value - self.limit) <= noise:
            return stated(self.limit)
        if self.is_share and 1 - value <= noise:
            return "1"
        if abs(float(nearest := self.nearest(value)) - value) <= noise:
            return nearest
        return self.down(value) if minimise else self.up(value)

    def nearest(self, value: float) -> str:
        return self._rounded(value, ROUND_HALF_EVEN)

    def down(self, value: float) -> str:
        return self._rounded(value, ROUND_FLOOR)

    def up(self, value: float) -> str:
        return self._rounded(value, ROUND_CEILING)

    def outwards(self, low: float, high: float, between: str = "to") -> str:
        return f"{self.down(low)} {between} {self.up(high)}"

    def _rounded(self, value: float, way: str) -> str:
        if not isfinite(value):
            return "∞" if value > 0 else "-∞"
        place = self.place
        # A small probability keeps a digit whatever its error, or it would read as impossible.
        if self.is_share and (size := _size(value, True)):
            place = min(place, _place(size, 1))
        while True:
            number = _decimal(value).quantize(Decimal(1).scaleb(place), way, _WIDE)
            if self._side(number) == self._side(_decimal(value)):
                return _text(number if self.keeps_zeros else number.normalize(_WIDE))
            place -= 1

    def _side(self, number: Decimal) -> int:
        return 0 if self.limit is None else int(number.compare(_decimal(self.limit)))


def stated(value: float) -> str:
    """A number that the user gave, with all its digits."""
    return _text(_decimal(value).normalize(_WIDE)) if isfinite(value) else "∞" if value > 0 else "-∞"


def percent(level: float) -> str:
    return f"{(100 * _decimal(level)).normalize(_WIDE):f} %"


def error_of(value: float, *intervals: tuple[float, float]) -> float:
    """The errors of these intervals add up, as they do in a verdict. An infinite end says nothing of the digits."""
    return sum(max((abs(end - value) for end in ends if abs(end) < inf), default=0.0) for ends in intervals)


def _size(value: float, is_share: bool) -> float:
    return max(min(value, 1 - value), 0.0) if is_share else abs(value)


def _place(size: float, digits: int) -> int:
    """That of the last of a number's first digits."""
    return _decimal(size).adjusted() - digits + 1


def _decimal(value: float) -> Decimal:
    """The shortest decimal that reads back as this float, which is what result.json holds."""
    return Decimal(repr(float(value)))


def _text(number: Decimal) -> str:
    if not number:
        return "0"
    return f"{number:f}" if number.adjusted() in PLAIN else f"{number:e}".replace("e+", "e")
