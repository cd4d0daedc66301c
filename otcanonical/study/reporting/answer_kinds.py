"""The answer of each kind of analysis. An envelope and a design are not one worst value, so they have their own."""

from functools import cached_property

import numpy as np

from otcanonical.arrays import JSON
from otcanonical.study.reading.analyses import DESIGN
from otcanonical.study.reporting.answers import ERRORS, Answer, Span, ends_of, unit_suffix, with_unit
from otcanonical.study.reporting.digits import Digits, error_of, stated
from otcanonical.study.running.findings import Findings


class EnvelopeAnswer(Answer):
    """That of an envelope, which has two values at each threshold and no limit."""

    def __init__(self, findings: Findings, record: JSON, index: int) -> None:
        super().__init__(findings, record, index)
        self._are_stated = findings.study.analyses[index].settings["thresholds"] is not None

    @property
    def question(self) -> str:
        return f"Between which curves can the distribution function of {self._subject} lie?"

    @cached_property
    def spans(self) -> list[Span]:
        return []

    @property
    def sentence(self) -> list[tuple[str, bool]]:
        if not self.was_run:
            return super().sentence
        k = int(np.argmax(np.subtract(self.record["upper_value"], self.record["value"])))
        early = f" before the search stopped ({self.record['stop_reason']})" * self.record["stopped_early"]
        curves = f"the curves found{self._on_surrogate}{early}"
        lead = f"Among the thresholds tried, {curves} are furthest apart at {self._thresholds[k]}"
        event = f"{self.output_unit}, where the probability that {self._subject} is at most that goes from "
        return [(lead + event, False), (self.rows[k][1], True), (".", False)]

    @property
    def headline(self) -> str:
        if not self.was_run:
            return "not run"
        text = f"envelope of the CDF from {self._thresholds[0]} to {self._thresholds[-1]}{self.output_unit}"
        if not self.has_bound:
            return text + "; no bound" * ("guaranteed_interval" in self.record)
        width = max(b - a for key in ("guaranteed_interval", "upper_guaranteed_interval") for a, b in self.record[key])
        return f"{text}; {self.bound_label.lower()} to within {Digits.of(width, width).up(width)}"

    @property
    def _columns(self) -> dict[str, str]:
        bound = {"guaranteed_interval": self.bound_label} if self.has_bound else {}
        return {key: label for key, label in (ERRORS | bound).items() if key in self.record}

    @property
    def header(self) -> list[str]:
        found = f"P({self.output} ≤ threshold), least to greatest found"
        return [with_unit("Threshold", self.output_unit), found, *self._columns.values()]

    @cached_property
    def rows(self) -> list[list[str]]:
        """For each threshold: the two values, then the outer ends of each kind of interval."""
        rows, record = [], self.record
        for k, threshold in enumerate(self._thresholds):
            lower, upper = (self._digits_at(side, k) for side in ("", "upper_"))
            found = f"{lower.worst(record['value'][k], True)} to {upper.worst(record['upper_value'][k], False)}"
            outer = [(record[key][k][0], record[f"upper_{key}"][k][1]) for key in self._columns]
            rows.append([threshold, found, *(f"{lower.down(low)} to {upper.up(high)}" for low, high in outer)])
        return rows

    def _digits_at(self, side: str, k: int) -> Digits:
        value = self.record[f"{side}value"][k]
        intervals = [ends_of(self.record[side + key][k]) for key in ERRORS if key in self.record]
        return Digits.of(value, error_of(value, *intervals), is_share=True)

    @cached_property
    def _thresholds(self) -> list[str]:
        """The user's as they were given. Ours are evenly spaced, and keep the digits of their step."""
        values = self.record["thresholds"]
        if self._are_stated:
            return list(map(stated, values))
        return list(map(Digits.of(values[1] - values[0] or values[0]).nearest, values))


class DesignAnswer(Answer):
    """That of a design. Its verdicts are those of its requirements."""

    def __init__(self, findings: Findings, record: JSON, index: int) -> None:
        super().__init__(findings, record, index)
        self._study, design = findings.study, findings.study.design
        assert design
        #: The answers that it rests on: the requirements, then a cost that is a worst case.
        self.checks = [Answer(findings, record, own) for own in design.checked]
        self._requirements = self.checks[: len(design.requirements)]
        self._cost = self.checks[-1] if isinstance(design.cost, int) else None
        self.unit = self._cost.unit if self._cost else ""

    @property
    def quantity(self) -> str:
        return f"worst-case {self._cost.quantity}" if self._cost else f"cost ({self.record['cost']})"

    @property
    def question(self) -> str:
        asked = f"Which design has the {'least' if self.minimise else 'greatest'} {self.quantity}"
        numbers = ", ".join(str(own.number) for own in self._requirements)
        limits = (
            f"the limits of questions {numbers}" if len(self._requirements) > 1 else f"the limit of question {numbers}"
        )
        return f"{asked}, and meets {limits}?" if numbers else f"{asked}?"

    @cached_property
    def spans(self) -> list[Span]:
        return []

    @property
    def value_text(self) -> str:
        return self._cost.value_text if self._cost else Digits.of(self.record["value"]).up(self.record["value"])

    @property
    def sentence(self) -> list[tuple[str, bool]]:
        if not self.was_run:
            return super().sentence
        early = f" before the search stopped ({self.record['stop_reason']})" if self.record["stopped_early"] else ""
        pieces = [(f"The best design found{self._on_surrogate}{early} is ", False)]
        if not self.record["passes"]:
            pieces = [(f"No design was found{early} that meets every limit.", True), (" The nearest is ", False)]
        pieces += [(self.design, True), (f", with a {self.quantity} of {self.value_text}. ", False)]
        for own in self._requirements:
            pieces += [(f"The limit of question {own.number} is ", False), (own.verdict, True), (". ", False)]
        return [*pieces, ("Every other question is answered at this design.", False)]

    @property
    def headline(self) -> str:
        if not self.was_run:
            return "not run"
        found = "best design found" if self.record["passes"] else "NO DESIGN FOUND PASSES; the nearest is"
        verdicts = [f"limit of question {own.number}: {own.verdict}" for own in self._requirements]
        return "; ".join([f"{found} {self.design}", f"{self.quantity}: {self.value_text}", *verdicts])

    @property
    def variables(self) -> list[list[str]]:
        """For each: its name, its range, and the value chosen with all its digits."""
        return [
            [
                with_unit(name, unit_suffix(self._study.remarks[name].unit)),
                " to ".join(map(stated, self._study.variables.ranges[name])),
                stated(value),
            ]
            for name, value in self.record["design"].items()
        ]


def answers(findings: Findings, record: JSON) -> list[Answer]:
    kinds: dict[str, type[Answer]] = {"envelope": EnvelopeAnswer, DESIGN: DesignAnswer}
    return [kinds.get(own["kind"], Answer)(findings, record, index) for index, own in enumerate(record["analyses"])]
