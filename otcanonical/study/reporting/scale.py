"""The axis on which a report draws an answer's value, intervals and limit."""

from dataclasses import dataclass
from math import ceil, floor, isfinite, log10

from otcanonical.study.reporting.answers import Answer
from otcanonical.study.reporting.digits import Digits, stated

#: The room left at each end, as a share of the range, so that no mark sits on the edge.
MARGIN = 0.08
#: Probabilities that differ by more than this factor would pile up at 0 on an even axis.
LOGARITHMIC = 100
#: More steps than this would make their labels touch on a phone. Labels longer than `LONG` get half as many.
STEPS, LONG = 5, 6
#: A range narrower than this share of its ends would be lost in the rounding of floats.
FINEST = 1e-12


@dataclass(frozen=True)
class Scale:
    """`low` and `high` are the ends of the axis, or their logarithms."""

    low: float
    high: float
    is_logarithmic: bool
    is_share: bool

    @staticmethod
    def of(answer: Answer) -> "Scale":
        marks = [end for one in answer.spans for end in (one.low, one.high)]
        marks = [x for x in (*marks, answer.limit) if x is not None and isfinite(x)]
        # An interval that starts at 0 runs off a logarithmic axis, but a value or a limit must be on it.
        points = [x for x in (answer.limit, *(one.point for one in answer.spans)) if x is not None]
        positive = [x for x in marks if x > 0]
        is_logarithmic = answer.is_share and min(points) > 0 and max(positive) > LOGARITHMIC * min(positive)
        marks = list(map(log10, positive)) if is_logarithmic else marks
        low, high = min(marks), max(marks)
        # Marks that differ only beyond the printed digits are drawn together.
        room = MARGIN * (high - low) if is_logarithmic else max(MARGIN * (high - low), 10.0**answer.digits.place)
        room = max(room, FINEST * max(abs(low), abs(high)))
        return Scale(low - room, high + room, is_logarithmic, answer.is_share)

    def at(self, x: float) -> str:
        """The place of a number across the plot, in per cent."""
        if self.is_logarithmic:
            x = log10(x) if x > 0 else self.low
        return f"{100 * min(max((x - self.low) / (self.high - self.low), 0.0), 1.0):.2f}%"

    @property
    def ticks(self) -> list[tuple[str, str]]:
        """The place and the label of each."""
        labels = self._labels(STEPS)
        if max(map(len, labels), default=0) > LONG:
            labels = self._labels(STEPS / 2)
        return [(self.at(float(text)), text) for text in labels if not self.is_share or 0 <= float(text) <= 1]

    def _labels(self, steps: float) -> list[str]:
        # A label is centred on its tick, so the margins have none.
        inset = MARGIN / 2 * (self.high - self.low)
        low, high, least = self.low + inset, self.high - inset, (self.high - self.low) / steps
        if self.is_logarithmic:
            return [stated(float(f"1e{power}")) for power in range(ceil(low), floor(high) + 1, ceil(least))]
        place = floor(log10(least))
        step = next(size for factor in (1, 2, 5, 10) if (size := factor * 10.0**place) >= 0.8 * least)
        return [Digits(place).nearest(k * step) for k in range(ceil(low / step), floor(high / step) + 1)]
